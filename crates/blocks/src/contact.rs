//! What blocks without a mesh share: they have their fracture's oil pressure, and at their surface the
//! saturation pc^-1(Pc(S)).
//!
//! A block cannot take a phase that does not move in its fracture: there the fracture's capillary curve
//! continues vertically. So a fracture without capillary pressure gives its blocks all its water, until
//! theirs has vanished too. That vertical branch is given a width: in one step a block may take at most its
//! pore volume times the phase's mobile saturation in the fracture, over [`BRANCH`].

use fissura_physics::pair::{self, Pair};
use fissura_physics::{Curves, Medium, OIL, PRESSURE, SATURATION, WATER};

use crate::{Content, Exchange};

const BRANCH: f64 = 1e-6;

/// A block's mean saturation, and its derivatives by the fracture's unknowns.
pub(crate) type Response = (f64, Pair);

pub(crate) struct Member {
    pub cell: usize,
    pub pores: f64,
    pub unknowns: Pair,
    /// The fracture's unknowns at the last linearisation of this step, and the response there.
    pub last: Option<(Pair, Response)>,
}

impl Member {
    /// The saturation that the last linearisation gives the block at these unknowns of its fracture.
    pub(crate) fn promised(&self, fracture: Pair) -> Option<f64> {
        let (at, (block, slopes)) = self.last?;
        Some(
            block
                + slopes[PRESSURE] * (fracture[PRESSURE] - at[PRESSURE])
                + slopes[SATURATION] * (fracture[SATURATION] - at[SATURATION]),
        )
    }
}

pub(crate) struct Contact {
    pub medium: Medium,
    /// Fracture saturations from 0 to 1, and the block saturations in equilibrium with them.
    equilibrium: Vec<(f64, f64)>,
    /// The fracture saturations at which water and oil stop moving.
    ends: Pair,
}

impl Contact {
    pub(crate) fn new(medium: Medium, fracture: &Curves) -> Self {
        Self { equilibrium: equilibrium(fracture, &medium.curves), ends: fracture.range(), medium }
    }

    /// The two rows of the equilibrium between which a rising function of them reaches `value`.
    pub(crate) fn segment(&self, function: impl Fn((f64, f64)) -> f64, value: f64) -> [(f64, f64); 2] {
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

    /// The saturation in equilibrium with a fracture's, and its slope.
    pub(crate) fn balanced(&self, saturation: f64) -> (f64, f64) {
        let [start, end] = self.segment(|row| row.0, saturation);
        let slope = (end.1 - start.1) / (end.0 - start.0);
        (start.1 + slope * (saturation - start.0), slope)
    }

    /// The saturation that a block wants, with its slope, held to what the fracture can supply.
    pub(crate) fn limited(
        &self,
        member: &Member,
        [pressure, saturation]: Pair,
        (wanted, slope): (f64, f64),
    ) -> Response {
        for (phase, direction) in [(WATER, 1.0), (OIL, -1.0)] {
            let mobile = direction * (saturation - self.ends[phase]);
            if mobile < BRANCH {
                let (sealed, by_pressure) = self.sealed(member, phase, pressure);
                let bound = sealed + direction * mobile.max(0.0) / BRANCH;
                if direction * (wanted - bound) > 0.0 {
                    return (bound, [by_pressure, if mobile < 0.0 { 0.0 } else { 1.0 / BRANCH }]);
                }
            }
        }
        (wanted, [0.0, slope])
    }

    /// The fracture saturation at which cell and block take the promised water, given the one at which they
    /// would if the supply had no limit.
    pub(crate) fn onto_branch(
        &self,
        member: &Member,
        pressure: f64,
        balanced: f64,
        [stiffness, promised]: Pair,
    ) -> f64 {
        let on_branch = |phase: usize, direction: f64| {
            let surplus = promised
                - (stiffness * self.ends[phase] + member.pores * self.sealed(member, phase, pressure).0);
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

    pub(crate) fn exchange(
        &self,
        member: &Member,
        pressure: f64,
        (saturation, slopes): Response,
    ) -> Exchange {
        let before = self.medium.storage_at(member.unknowns, member.pores).amount;
        let after = self.medium.storage_at([pressure, saturation], member.pores);
        Exchange {
            amount: [WATER, OIL].map(|phase| after.amount[phase] - before[phase]),
            derivative: pair::product(after.derivative, [[1.0, 0.0], slopes]),
        }
    }

    pub(crate) fn survey(&self, member: &Member, content: &mut Content) {
        let amount = self.medium.storage_at(member.unknowns, member.pores).amount;
        content.pores += member.pores;
        for index in 0..2 {
            content.amount[index] += amount[index];
            content.unknowns[index] += member.pores * member.unknowns[index];
        }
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
