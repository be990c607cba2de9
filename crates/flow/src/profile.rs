//! The inside of one block of each family, for the report. All of it is collective.

use fissura_parallel::Communicator;
use fissura_time::BlockProfile;

use crate::TwoPhase;
use crate::single_phase::SinglePhase;

/// From the centre of a block.
const RAYS: [&str; 3] = ["outwards", "upwards", "downwards"];

/// A rank's candidate: how uneven it is, its cell's number, and its points along the first of the [`RAYS`].
type Candidate = (f64, u64, Vec<Vec<[f64; 2]>>);

/// The member whose mean is farthest from its fractures' value, and how far.
pub(crate) fn most_lagging(lags: impl Iterator<Item = f64>) -> Option<(usize, f64)> {
    lags.map(f64::abs).enumerate().max_by(|one, other| one.1.total_cmp(&other.1))
}

/// The most uneven of all ranks' candidates.
pub(crate) fn chosen(
    communicator: &Communicator,
    own: Option<Candidate>,
    quantity: &str,
    label: impl Fn(u64) -> String,
) -> Option<BlockProfile> {
    let (unevenness, cell, rays) = own.unwrap_or((-1.0, 0, Vec::new()));
    let bids = communicator.gather_all(unevenness);
    let rank = (0..bids.len()).max_by(|&one, &other| bids[one].total_cmp(&bids[other]))?;
    let cell = communicator.gather_all(cell)[rank];
    let mut rays = rays.into_iter();
    let shared = RAYS.map(|name| {
        let mut points = rays.next().unwrap_or_default();
        communicator.broadcast(rank, &mut points);
        (name, points)
    });
    let rays: Vec<_> = shared.into_iter().filter(|ray| ray.1.len() > 1).collect();
    (!rays.is_empty()).then(|| BlockProfile { cell: label(cell), quantity: quantity.into(), rays })
}

impl TwoPhase<'_> {
    pub fn block_profiles(&self) -> Vec<BlockProfile> {
        let reservoir = &self.reservoir;
        let profiles = reservoir.blocks.iter().filter_map(|family| {
            let own =
                family.most_uneven().map(|block| (block.spread, reservoir.cells[block.cell], block.rays));
            chosen(reservoir.communicator, own, "water_saturation", |cell| reservoir.grid.label(cell))
        });
        profiles.collect()
    }
}

impl SinglePhase<'_> {
    pub fn block_profiles(&self) -> Vec<BlockProfile> {
        let field = &self.field;
        let fractures = field.of_fractures(&field.potentials);
        let profiles = field.blocks.iter().filter_map(|family| {
            let surface = |member: usize| fractures[family.members()[member].cell];
            let lags = (0..family.members().len()).map(|member| family.content(member)[1] - surface(member));
            let own = most_lagging(lags).map(|(member, lag)| {
                let points = family.profile(member, surface(member)).into_iter();
                let points = points.map(|[radius, potential]| [radius, field.fluid.pressure(potential)]);
                (lag, field.cells[family.members()[member].cell], vec![points.collect()])
            });
            chosen(self.communicator(), own, "pressure_Pa", |cell| field.grid.label(cell))
        });
        profiles.collect()
    }
}
