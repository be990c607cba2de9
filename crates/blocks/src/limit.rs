//! The limit of vanishing block size: a block has its fracture's oil pressure and capillary pressure,
//!
//! ```text
//! p = P,   s = pc^-1(Pc(S))
//! ```
//!
//! Source: Douglas and Arbogast (1990), section 3.5.
//!
//! Where the fracture's curve ends below the block's highest capillary pressure, as it does if it is zero,
//! it continues vertically at its dry end: the blocks take all water until their capillary pressure has
//! fallen to the fracture's. That vertical branch is given the width [`DRY_BRANCH`].

use fissura_physics::pair::Pair;
use fissura_physics::{Curves, Medium, OIL, PRESSURE, SATURATION, Storage, WATER};

use crate::{Block, BlockModel, Content, Effort, Exchange};

/// The range of fracture saturation that stands for the vertical branch.
const DRY_BRANCH: f64 = 1e-4;

struct Member {
    cell: usize,
    pores: f64,
    unknowns: Pair,
    /// The rise of content at the last linearisation, and where that was.
    last: Option<(Exchange, Pair)>,
}

pub struct LimitBlocks {
    medium: Medium,
    /// Fracture saturations, and the block saturations in equilibrium with them; linear in between.
    equilibrium: Vec<(f64, f64)>,
    members: Vec<Member>,
}

impl LimitBlocks {
    /// The memory of one block, and of a copy of its state.
    pub const BYTES_PER_BLOCK: usize = size_of::<Member>() + size_of::<Pair>();

    pub fn new(
        medium: Medium,
        fracture: &Curves,
        blocks: &[Block],
        initial: impl Fn(&Block) -> Pair,
    ) -> Self {
        let member = |block: &Block| Member {
            cell: block.cell,
            pores: block.pores,
            unknowns: initial(block),
            last: None,
        };
        Self {
            equilibrium: equilibrium(fracture, &medium.curves),
            medium,
            members: blocks.iter().map(member).collect(),
        }
    }

    /// The block saturation, and its derivative by the fracture's.
    fn saturation(&self, fracture: f64) -> (f64, f64) {
        let rows = &self.equilibrium;
        let within = fracture.clamp(rows[0].0, rows[rows.len() - 1].0);
        let row = rows.partition_point(|row| row.0 <= within).clamp(1, rows.len() - 1);
        let (start, end) = (rows[row - 1], rows[row]);
        let slope = (end.1 - start.1) / (end.0 - start.0);
        (start.1 + slope * (within - start.0), if within == fracture { slope } else { 0.0 })
    }

    fn storage(&self, unknowns: Pair, pores: f64) -> Storage {
        self.medium.storage(&self.medium.node(unknowns), unknowns[SATURATION], pores)
    }

    fn exchange(&self, member: &Member, fracture: Pair) -> Exchange {
        let (saturation, slope) = self.saturation(fracture[SATURATION]);
        let before = self.storage(member.unknowns, member.pores).amount;
        let after = self.storage([fracture[PRESSURE], saturation], member.pores);
        Exchange {
            amount: [WATER, OIL].map(|phase| after.amount[phase] - before[phase]),
            derivative: after.derivative.map(|row| [row[PRESSURE], row[SATURATION] * slope]),
        }
    }

    /// The fracture saturation at which cell and block together take the water that was promised.
    fn share_out(&self, member: &Member, fracture: Pair, stiffness: f64) -> f64 {
        let Some((last, at)) = member.last else { return fracture[SATURATION] };
        let [by_pressure, by_saturation] = last.derivative[WATER];
        let promised = stiffness * fracture[SATURATION]
            + last.amount[WATER]
            + by_pressure * (fracture[PRESSURE] - at[PRESSURE])
            + by_saturation * (fracture[SATURATION] - at[SATURATION]);
        let surplus = |saturation| {
            stiffness * saturation + self.exchange(member, [fracture[PRESSURE], saturation]).amount[WATER]
                - promised
        };
        // The surplus rises with the saturation, and is linear between the rows of the equilibrium.
        let rows = &self.equilibrium;
        let row = rows.partition_point(|row| surplus(row.0) < 0.0);
        let low = row.checked_sub(1).map_or(0.0, |row| rows[row].0);
        let high = rows.get(row).map_or(1.0, |row| row.0);
        if high > low {
            (low - surplus(low) * (high - low) / (surplus(high) - surplus(low))).clamp(low, high)
        } else {
            low
        }
    }
}

fn equilibrium(fracture: &Curves, block: &Curves) -> Vec<(f64, f64)> {
    let from_block = block.points().iter().map(|point| fracture.saturation_at(point.capillary));
    let mut corners: Vec<f64> =
        fracture.points().iter().map(|point| point.saturation).chain(from_block).collect();
    let (dry, driest_block) = (fracture.points()[0], block.points()[0]);
    let has_branch = driest_block.capillary > dry.capillary;
    if has_branch {
        corners.retain(|&saturation| saturation > dry.saturation + DRY_BRANCH);
        corners.push(dry.saturation + DRY_BRANCH);
    }
    corners.sort_unstable_by(f64::total_cmp);
    corners.dedup_by(|later, earlier| *later - *earlier < 1e-12);
    let balanced = corners
        .into_iter()
        .map(|saturation| (saturation, block.saturation_at(fracture.at(saturation).capillary)));
    has_branch.then_some((dry.saturation, driest_block.saturation)).into_iter().chain(balanced).collect()
}

impl BlockModel for LimitBlocks {
    fn begin(&mut self, _: f64, _: f64) {
        self.members.iter_mut().for_each(|member| member.last = None);
    }

    fn linearize(
        &mut self,
        fractures: &mut [Pair],
        stiffness: Option<&[f64]>,
        exchange: &mut [Exchange],
    ) -> Effort {
        for index in 0..self.members.len() {
            let member = &self.members[index];
            let (fracture, total) = (&mut fractures[member.cell], &mut exchange[member.cell]);
            if let Some(stiffness) = stiffness {
                fracture[SATURATION] = self.share_out(member, *fracture, stiffness[member.cell]);
            }
            let own = self.exchange(member, *fracture);
            for phase in 0..2 {
                total.amount[phase] += own.amount[phase];
            }
            total.derivative = fissura_physics::pair::sum(total.derivative, own.derivative);
            self.members[index].last = Some((own, *fracture));
        }
        Effort::default()
    }

    fn commit(&mut self, fractures: &[Pair], taken: &mut [Pair]) {
        for index in 0..self.members.len() {
            let cell = self.members[index].cell;
            let rise = self.exchange(&self.members[index], fractures[cell]).amount;
            taken[cell] = [WATER, OIL].map(|phase| taken[cell][phase] + rise[phase]);
            self.members[index].unknowns =
                [fractures[cell][PRESSURE], self.saturation(fractures[cell][SATURATION]).0];
        }
    }

    fn survey(&self, contents: &mut [Content]) {
        for member in &self.members {
            let (content, amount) =
                (&mut contents[member.cell], self.storage(member.unknowns, member.pores).amount);
            content.pores += member.pores;
            for index in 0..2 {
                content.amount[index] += amount[index];
                content.unknowns[index] += member.pores * member.unknowns[index];
            }
        }
    }

    fn state_width(&self) -> usize {
        2
    }

    fn save(&self, state: &mut [f64]) {
        for member in &self.members {
            state.as_chunks_mut().0[member.cell] = member.unknowns;
        }
    }

    fn restore(&mut self, state: &[f64]) {
        for member in &mut self.members {
            member.unknowns = state.as_chunks().0[member.cell];
        }
    }
}
