//! The saturations inside one block.

use fissura_physics::SATURATION;

use super::MeshedBlocks;
use crate::Uneven;

impl MeshedBlocks {
    pub(super) fn steepest(&self) -> Option<Uneven> {
        let (rays, count) = (&self.mesh.rays, self.mesh.nodes());
        let saturation = |batch: usize, lane: usize, node: usize| {
            self.committed[batch * count + node].unknowns[SATURATION].0[lane]
        };
        let spread = |batch: usize, lane: usize| {
            let ends = rays.iter().filter_map(|ray| ray.first().zip(ray.last()));
            ends.map(|(inner, outer)| {
                (saturation(batch, lane, inner.0) - saturation(batch, lane, outer.0)).abs()
            })
            .fold(0.0, f64::max)
        };
        let batches = self.batches.iter().enumerate().filter(|_| count > 1);
        let blocks = batches.flat_map(|(index, batch)| (0..batch.filled).map(move |lane| (index, lane)));
        let (spread, batch, lane) = blocks
            .map(|(batch, lane)| (spread(batch, lane), batch, lane))
            .max_by(|one, other| one.0.total_cmp(&other.0))?;
        let along = |ray: &Vec<(usize, f64)>| {
            ray.iter().map(|&(node, place)| [place, saturation(batch, lane, node)]).collect()
        };
        Some(Uneven {
            cell: self.batches[batch].cells[lane] as usize,
            spread,
            rays: rays.iter().map(along).collect(),
        })
    }
}
