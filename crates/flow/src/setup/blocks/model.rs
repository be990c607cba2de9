//! Chooses and builds the model of a family of blocks that stay within their cells.

use std::collections::BTreeMap;

use fissura_blocks::{
    Block, BlockModel, Clock, Diffusion, LimitBlocks, LinearBlocks, MeshedBlocks, Patchwork, Reach, Settings,
    Unknown,
};
use fissura_case::schema::{Curves, Diffusivity, Law, Shape, Transfer};
use fissura_lanes::Path;
use fissura_parallel::Failure;
use fissura_physics::{CurvePoint, Medium};

use super::Family;
use crate::setup::initial::Start;
use crate::setup::sampler::Sampler;
use crate::setup::{Media, refused};

/// A stretch of saturation without a fall of pc that is no more than the run-out at the end of a table.
const WIDEST_FLAT: f64 = 1.5e-3;

/// Blocks, and the conductances of their surfaces if those resist.
type Group = (Vec<Block>, Vec<[f64; 3]>);

impl Family<'_> {
    /// Reads the blocks' rock types at the given cells. Collective.
    pub(crate) fn place(
        &self,
        sampler: &mut Sampler,
        cells: &[u64],
        media: &mut Media,
    ) -> Result<(), Failure> {
        media.place(sampler, &format!("blocks.{}", self.index), self.given.rock_type.as_ref(), cells)
    }

    /// `media` are those of the blocks and of the fractures. It fails on all ranks or on none.
    pub(crate) fn model(
        &self,
        members: &[Block],
        surfaces: &[[f64; 3]],
        media: [&Media; 2],
        start: &Start,
        path: Path,
    ) -> Result<Box<dyn BlockModel>, Failure> {
        if self.given.transfer.is_linearised() {
            media[0].all.iter().try_for_each(|medium| self.check_capillarity(medium))?;
        }
        let mut groups: BTreeMap<[usize; 2], Group> = BTreeMap::new();
        for (place, block) in members.iter().enumerate() {
            let group = groups.entry(media.map(|media| media.type_of(block.cell))).or_default();
            group.0.push(*block);
            group.1.extend(surfaces.get(place));
        }
        if groups.is_empty() {
            // A rank without blocks must still know the width of their state.
            groups.insert([0; 2], Default::default());
        }
        let patch = |(types, (members, surfaces)): ([usize; 2], Group)| {
            let both = [0, 1].map(|side| media[side].all[types[side]].clone());
            self.patch(&members, &surfaces, (both, types[0]), start, path)
        };
        let mut patches: Vec<_> = groups.into_iter().map(patch).collect();
        Ok(if patches.len() == 1 { patches.remove(0) } else { Box::new(Patchwork(patches)) })
    }

    /// For blocks of one rock type in fractures of one.
    fn patch(
        &self,
        members: &[Block],
        surfaces: &[[f64; 3]],
        ([medium, fracture_medium], rock_type): ([Medium; 2], usize),
        start: &Start,
        path: Path,
    ) -> Box<dyn BlockModel> {
        let initial = |block: &Block, fall: f64| start.block(&medium, self.index, block.cell, fall);
        let (level, fracture) = (|block: &Block| initial(block, 0.0), &fracture_medium.curves);
        if let (Some(unknown), Some(mesh)) = (self.frozen(), self.mesh.clone()) {
            let media = [medium.clone(), fracture_medium.clone()];
            return Box::new(LinearBlocks::frozen(media, unknown, mesh, members, initial));
        }
        match self.mesh.clone() {
            None if self.given.transfer == Transfer::Limit => {
                Box::new(LimitBlocks::new(medium.clone(), fracture, members, level))
            }
            None => Box::new(LinearBlocks::with_kernel(
                medium.clone(),
                fracture,
                self.diffusion(&medium, rock_type),
                members,
                level,
            )),
            Some(mesh) => {
                let settings =
                    Settings { medium: medium.clone(), fracture_medium, weighting: self.weighting(), path };
                Box::new(MeshedBlocks::new(settings, mesh, members, initial).resisting(surfaces))
            }
        }
    }

    fn check_capillarity(&self, medium: &Medium) -> Result<(), Failure> {
        let points = medium.curves.points();
        let is_flat = |pair: &[CurvePoint]| {
            pair[1].capillary >= pair[0].capillary && pair[1].saturation - pair[0].saturation > WIDEST_FLAT
        };
        let cause = if points[0].capillary <= points[points.len() - 1].capillary {
            "have no capillary pressure that falls, and nothing else drives this `transfer`"
        } else if self.frozen() == Some(Unknown::Potentials) && points.windows(2).any(is_flat) {
            "have a stretch of constant capillary pressure, and this `transfer` inverts that curve"
        } else {
            return Ok(());
        };
        Err(refused(self.case.error(&self.key("curves"), cause).help("use transfer = \"resolved\"")))
    }

    fn diffusion(&self, medium: &Medium, rock_type: usize) -> Diffusion {
        let [low, high] = medium.curves.range();
        // The table of a law stops short of an end where its capillary pressure is unbounded.
        let span = match &self.given.curves.as_slice()[rock_type] {
            Curves::Law(law) if law.law != Law::Table => 1.0 - law.residual_water.si - law.residual_oil.si,
            _ => high - low,
        };
        let is_constant = self.given.diffusivity == Some(Diffusivity::Constant);
        Diffusion {
            shape: match self.given.shape {
                Some(Shape::Slab) => Some(fissura_blocks::Shape::Slab),
                Some(Shape::Cylinder) => Some(fissura_blocks::Shape::Cylinder),
                Some(Shape::Sphere) => Some(fissura_blocks::Shape::Sphere),
                Some(Shape::Box) | None => None,
            },
            reach: if self.given.transfer == Transfer::ThinFissure { Reach::HalfSpace } else { Reach::Block },
            clock: if is_constant { Clock::Constant { span } } else { Clock::History },
        }
    }
}
