pub(super) struct Elements;
impl Elements {
    pub fn new<'a>(
        s: &mut super::Setting<'a>,
        v: &mut super::media::Survey,
        _: [Vec<f64>; 3],
    ) -> Result<super::volumes::Volumes<'a>, fissura_parallel::Failure> {
        super::volumes::Volumes::new(s, v)
    }
}
