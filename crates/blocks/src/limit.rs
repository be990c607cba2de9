//! The limit of vanishing block size: a block has its fracture's oil pressure and capillary pressure,
//!
//! ```text
//! p = P,   s = pc^-1(Pc(S))
//! ```
//!
//! Source: Douglas and Arbogast (1990), section 3.5.
//!
//! A block cannot take a phase that does not move in its fracture: there the fracture's capillary curve
//! continues vertically. So a fracture without capillary pressure gives its blocks all its water, until
//! theirs has vanished too. That vertical branch is given a width: in one step a block may take at most its
//! pore volume times the phase's mobile saturation in the fracture, over [`BRANCH`].

use fissura_physics::pair::{self, Pair};
use fissura_physics::{Curves, Medium, OIL, PRESSURE, SATURATION, WATER};

use crate::{Block, BlockModel, Content, Effort, Exchange, Request};

const BRANCH: f64 = 1e-6;

/// A block's saturation, and its derivatives by the fracture's unknowns.
type Response = (f64, Pair);

struct Member {
    cell: usize,
    pores: f64,
    unknowns: Pair,
    /// The fracture's unknowns at the last linearisation of this step, and the response there.
    last: Option<(Pair, Response)>,
}

pub struct LimitBlocks {
    medium: Medium,
    /// Fracture saturations from 0 to 1, and the block saturations in equilibrium with them.
    equilibrium: Vec<(f64, f64)>,
    /// The fracture saturations at which water and oil stop moving.
    ends: Pair,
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
            ends: fracture.range(),
            medium,
            members: blocks.iter().map(member).collect(),
        }
    }

    /// The two rows of the equilibrium between which a rising function of them reaches `value`.
    fn segment(&self, function: impl Fn((f64, f64)) -> f64, value: f64) -> [(f64, f64); 2] {
        let row = self
            .equilibrium
            .partition_point(|&row| function(row) <= value)
            .clamp(1, self.equilibrium.len() - 1);
        [self.equilibrium[row - 1], self.equilibrium[row]]
    }

    /// The saturation at which a block at a new pressure holds as much of a phase as before, and its
    /// derivative by that pressure.
    fn sealed(&self, member: &Member, phase: usize, pressure: f64) -> (f64, f64) {
        let (held, mut found) =
            (self.medium.storage_at(member.unknowns, 1.0).amount[phase], (member.unknowns[SATURATION], 0.0));
        if self.ends[phase] != [0.0, 1.0][phase] {
            // A fracture that keeps some of the phase immobile can spare the little that compression asks for.
            return found;
        }
        // The amount is so nearly linear that two Newton steps reach rounding.
        for _ in 0..2 {
            let storage = self.medium.storage_at([pressure, found.0], 1.0);
            let [by_pressure, by_saturation] = storage.derivative[phase];
            found = (found.0 + (held - storage.amount[phase]) / by_saturation, -by_pressure / by_saturation);
        }
        found
    }

    fn respond(&self, member: &Member, [pressure, saturation]: Pair) -> Response {
        let [start, end] = self.segment(|row| row.0, saturation);
        let slope = (end.1 - start.1) / (end.0 - start.0);
        let balanced = start.1 + slope * (saturation - start.0);
        for (phase, direction) in [(WATER, 1.0), (OIL, -1.0)] {
            let mobile = direction * (saturation - self.ends[phase]);
            if mobile < BRANCH {
                let (sealed, by_pressure) = self.sealed(member, phase, pressure);
                let bound = sealed + direction * mobile.max(0.0) / BRANCH;
                if direction * (balanced - bound) > 0.0 {
                    return (bound, [by_pressure, if mobile < 0.0 { 0.0 } else { 1.0 / BRANCH }]);
                }
            }
        }
        (balanced, [0.0, slope])
    }

    fn exchange(&self, member: &Member, pressure: f64, (saturation, slopes): Response) -> Exchange {
        let before = self.medium.storage_at(member.unknowns, member.pores).amount;
        let after = self.medium.storage_at([pressure, saturation], member.pores);
        Exchange {
            amount: [WATER, OIL].map(|phase| after.amount[phase] - before[phase]),
            derivative: pair::product(after.derivative, [[1.0, 0.0], slopes]),
        }
    }

    /// The fracture saturation at which cell and block together take the water that was promised.
    fn share_out(&self, member: &Member, fracture: Pair, stiffness: f64) -> f64 {
        let Some((at, (block, slopes))) = member.last else { return fracture[SATURATION] };
        let block = block
            + slopes[PRESSURE] * (fracture[PRESSURE] - at[PRESSURE])
            + slopes[SATURATION] * (fracture[SATURATION] - at[SATURATION]);
        let water = |(fracture, block): (f64, f64)| stiffness * fracture + member.pores * block;
        let promised = water((fracture[SATURATION], block));
        let [start, end] = self.segment(water, promised);
        let balanced = start.0 + (end.0 - start.0) * (promised - water(start)) / (water(end) - water(start));
        let on_branch = |phase: usize, direction: f64| {
            let surplus =
                promised - water((self.ends[phase], self.sealed(member, phase, fracture[PRESSURE]).0));
            self.ends[phase]
                + surplus / (stiffness + if direction * surplus > 0.0 { member.pores / BRANCH } else { 0.0 })
        };
        let mut saturation = balanced;
        if balanced < self.ends[WATER] + BRANCH {
            saturation = saturation.max(on_branch(WATER, 1.0));
        } else if balanced > self.ends[OIL] - BRANCH {
            saturation = saturation.min(on_branch(OIL, -1.0));
        }
        saturation.clamp(0.0, 1.0)
    }
}

fn equilibrium(fracture: &Curves, block: &Curves) -> Vec<(f64, f64)> {
    let from_block = block.points().iter().map(|point| fracture.saturation_at(point.capillary));
    let mut corners: Vec<f64> =
        fracture.points().iter().map(|point| point.saturation).chain(from_block).chain([0.0, 1.0]).collect();
    corners.sort_unstable_by(f64::total_cmp);
    corners.dedup_by(|later, earlier| *later - *earlier < 1e-12);
    corners
        .into_iter()
        .map(|saturation| (saturation, block.saturation_at(fracture.at(saturation).capillary)))
        .collect()
}

impl BlockModel for LimitBlocks {
    fn begin(&mut self, _: f64, _: f64) {
        self.members.iter_mut().for_each(|member| member.last = None);
    }

    fn linearize(&mut self, fractures: &mut [Pair], request: Request, exchange: &mut [Exchange]) -> Effort {
        for index in 0..self.members.len() {
            let member = &self.members[index];
            let (fracture, total) = (&mut fractures[member.cell], &mut exchange[member.cell]);
            if let Some(stiffness) = request.stiffness {
                fracture[SATURATION] = self.share_out(member, *fracture, stiffness[member.cell]);
            }
            let response = self.respond(member, *fracture);
            let own = self.exchange(member, fracture[PRESSURE], response);
            total.amount = [WATER, OIL].map(|phase| total.amount[phase] + own.amount[phase]);
            total.derivative = pair::sum(total.derivative, own.derivative);
            self.members[index].last = Some((*fracture, response));
        }
        Effort::default()
    }

    fn commit(&mut self, fractures: &[Pair], taken: &mut [Pair]) {
        for index in 0..self.members.len() {
            let member = &self.members[index];
            let (pressure, response) =
                (fractures[member.cell][PRESSURE], self.respond(member, fractures[member.cell]));
            let rise = self.exchange(member, pressure, response).amount;
            taken[member.cell] = [WATER, OIL].map(|phase| taken[member.cell][phase] + rise[phase]);
            self.members[index].unknowns = [pressure, response.0];
        }
    }

    fn shift_saturations(&mut self, shifts: &[f64]) {
        for Member { cell, unknowns, .. } in &mut self.members {
            unknowns[SATURATION] = (unknowns[SATURATION] + shifts[*cell]).clamp(0.0, 1.0);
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
