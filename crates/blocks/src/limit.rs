//! The limit of vanishing block size: a block has its fracture's oil pressure and capillary pressure,
//!
//! ```text
//! p = P,   s = pc^-1(Pc(S))
//! ```
//!
//! Source: Douglas and Arbogast (1990), section 3.5.
//!
//! Both capillary curves continue vertically at their ends. So a fracture without capillary pressure gives
//! its blocks all its water until theirs has vanished too, and a block that is squeezed takes in only the
//! phase that its fracture has. Each vertical branch is given the width [`BRANCH`].

use fissura_physics::pair::Pair;
use fissura_physics::{Curves, Medium, OIL, PRESSURE, SATURATION, WATER};

use crate::{Block, BlockModel, Content, Effort, Exchange, Request};

/// The range of fracture saturation that stands for a vertical branch.
const BRANCH: f64 = 1e-6;

struct Member {
    cell: usize,
    pores: f64,
    unknowns: Pair,
    /// The fracture's saturation at the last linearisation of this step.
    linearised_at: Option<f64>,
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
            linearised_at: None,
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
        let row = rows.partition_point(|row| row.0 <= fracture).clamp(1, rows.len() - 1);
        let (start, end) = (rows[row - 1], rows[row]);
        let slope = (end.1 - start.1) / (end.0 - start.0);
        (start.1 + slope * (fracture - start.0), slope)
    }

    fn exchange(&self, member: &Member, fracture: Pair) -> Exchange {
        let (saturation, slope) = self.saturation(fracture[SATURATION]);
        let before = self.medium.storage_at(member.unknowns, member.pores).amount;
        let after = self.medium.storage_at([fracture[PRESSURE], saturation], member.pores);
        Exchange {
            amount: [WATER, OIL].map(|phase| after.amount[phase] - before[phase]),
            derivative: after.derivative.map(|row| [row[PRESSURE], row[SATURATION] * slope]),
        }
    }

    /// The fracture saturation at which cell and block together take the water that was promised.
    fn share_out(&self, member: &Member, fracture: f64, stiffness: f64) -> f64 {
        let Some(at) = member.linearised_at else { return fracture };
        let water = |(fracture, block): (f64, f64)| stiffness * fracture + member.pores * block;
        let (block, slope) = self.saturation(at);
        let (promised, rows) = (water((fracture, block + slope * (fracture - at))), &self.equilibrium);
        let row = rows.partition_point(|&row| water(row) < promised).clamp(1, rows.len() - 1);
        let (start, end) = (rows[row - 1], rows[row]);
        (start.0 + (end.0 - start.0) * (promised - water(start)) / (water(end) - water(start)))
            .clamp(0.0, 1.0)
    }
}

fn equilibrium(fracture: &Curves, block: &Curves) -> Vec<(f64, f64)> {
    let [dry, wet] = fracture.range();
    let from_block = block.points().iter().map(|point| fracture.saturation_at(point.capillary));
    let corners = fracture.points().iter().map(|point| point.saturation).chain(from_block);
    let mut corners: Vec<f64> =
        corners.map(|saturation| saturation.max(dry + BRANCH).min(wet - BRANCH)).collect();
    corners.sort_unstable_by(f64::total_cmp);
    corners.dedup_by(|later, earlier| *later - *earlier < 1e-3 * BRANCH);
    let balanced = corners
        .into_iter()
        .map(|saturation| (saturation, block.saturation_at(fracture.at(saturation).capillary)));
    // A fracture that keeps an immobile phase has some to give, and its blocks stay on their own curve.
    let [low, high] = block.range();
    let start = if dry > 0.0 { vec![(0.0, low), (dry, low)] } else { vec![(0.0, 0.0)] };
    let mut rows: Vec<(f64, f64)> = start.into_iter().chain(balanced).collect();
    rows.extend(if wet < 1.0 { vec![(wet, high), (1.0, high)] } else { vec![(1.0, 1.0)] });
    rows
}

impl BlockModel for LimitBlocks {
    fn begin(&mut self, _: f64, _: f64) {
        self.members.iter_mut().for_each(|member| member.linearised_at = None);
    }

    fn linearize(&mut self, fractures: &mut [Pair], request: Request, exchange: &mut [Exchange]) -> Effort {
        for index in 0..self.members.len() {
            let member = &self.members[index];
            let (fracture, total) = (&mut fractures[member.cell], &mut exchange[member.cell]);
            if let Some(stiffness) = request.stiffness {
                fracture[SATURATION] = self.share_out(member, fracture[SATURATION], stiffness[member.cell]);
            }
            let own = self.exchange(member, *fracture);
            for phase in 0..2 {
                total.amount[phase] += own.amount[phase];
            }
            total.derivative = fissura_physics::pair::sum(total.derivative, own.derivative);
            self.members[index].linearised_at = Some(fracture[SATURATION]);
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
                (&mut contents[member.cell], self.medium.storage_at(member.unknowns, member.pores).amount);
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
