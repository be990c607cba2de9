//! Wells in the fractures or the rock, with Peaceman's index (1983) and a column of fluid at rest in the bore.
//!
//! A well has no unknown. Its potential is either prescribed, or follows from its rate and its cells' potentials.

use std::f64::consts::TAU;

use bytemuck::{Pod, Zeroable};
use fissura_case::schema::WellKind;
use fissura_parallel::Failure;

use crate::coupling::Pair;
use crate::domain::Domain;
use crate::flow::Flow;
use crate::materials::Materials;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Control {
    /// Into the rock (m3/s).
    Rate(f64),
    /// Above the mean of its cells' at the start.
    Potential(f64),
}

impl Control {
    pub(crate) fn is_rate(&self) -> bool {
        matches!(self, Self::Rate(_))
    }
}

/// A well in one cell.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tap {
    pub well: usize,
    pub cell: usize,
    /// m3/(Pa s)
    pub index: f64,
}

pub(crate) struct Wells {
    /// In the owned cells.
    pub taps: Vec<Tap>,
    /// Of each well: the sum of its indices, and the mean of its cells' potentials at the start.
    pub indices: Vec<f64>,
    start: Vec<f64>,
    /// The pressure of the column of fluid at its top cell.
    columns: Vec<f64>,
}

impl Wells {
    /// Collective.
    pub(crate) fn new(domain: &Domain, materials: &Materials, flow: &Flow) -> Result<Self, Failure> {
        let (layout, given) = (domain.layout, &domain.layout.case.description.wells);
        let refuse = |well: usize, end: &str, cause: &str| {
            Failure::input(
                layout
                    .case
                    .error(&format!("wells.{well}{end}"), format!("well {} {cause}", given[well].name)),
            )
        };
        let own = layout.bores.iter().filter_map(|bore| Some((bore, *domain.places.get(&bore.cell)?)));
        let taps = own.map(|(bore, cell)| {
            let (well, [kx, ky, _], [dx, dy]) =
                (bore.well as usize, materials[cell].mobility[0], bore.widths);
            let equivalent = 0.28 * (ky * dx * dx + kx * dy * dy).sqrt() / (kx.sqrt() + ky.sqrt());
            let resistance =
                (equivalent / given[well].radius.unwrap_or_default().si).ln() + given[well].skin.si;
            match kx * ky > 0.0 {
                false => Ok(Tap { well, cell, index: 0.0 }),
                true if resistance > 0.0 => {
                    Ok(Tap { well, cell, index: TAU * (kx * ky).sqrt() * bore.length / resistance })
                }
                true => Err(refuse(
                    well,
                    ".radius",
                    "is too wide for its cell: ln(r0 / radius) + skin is not positive",
                )),
            }
        });
        let mut columns = vec![f64::INFINITY; given.len()];
        for bore in &layout.bores {
            columns[bore.well as usize] =
                columns[bore.well as usize].min(layout.column(layout.depth(bore.centroid)));
        }
        let mut wells = Self {
            taps: layout.world.agree(taps.collect())?,
            indices: vec![1.0; given.len()],
            start: Vec::new(),
            columns,
        };
        wells.indices = wells.means(domain, |_| 1.0);
        if let Some(well) = wells.indices.iter().position(|&index| index <= 0.0) {
            return Err(refuse(well, "", "is open only where nothing flows along x or along y"));
        }
        wells.start = wells.means(domain, |cell| flow.start[cell][0]);
        Ok(wells)
    }

    /// For each well, the mean of a value over its cells, by their indices. Collective.
    pub(crate) fn means(&self, domain: &Domain, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.indices.len()];
        self.taps
            .iter()
            .for_each(|tap| sums[tap.well] += tap.index / self.indices[tap.well] * value(tap.cell));
        if sums.is_empty() { sums } else { domain.layout.world.sum_each(&sums) }
    }

    /// The limit that binds in the step that ends at `time`, if the mean pressure of the well's cells has changed
    /// by `mean`. A well that could only flow the wrong way stands still. From `last`, it goes from one limit of
    /// its rate to the other only by way of its pressure, or it could swing between them for ever.
    pub(crate) fn control(
        &self,
        domain: &Domain,
        well: usize,
        (time, mean): (f64, f64),
        last: Option<Control>,
    ) -> Control {
        let given = &domain.layout.case.description.wells[well];
        let passed =
            given.changes().filter(|change| change.from.si < time * (1.0 - 1e-12) || change.from.si == 0.0);
        let (limits, sign) = (passed.last(), if given.kind == WellKind::Injector { 1.0 } else { -1.0 });
        let most = limits.and_then(|limits| limits.rate).map(|rate| rate.si);
        let Some(bhp) = limits.and_then(|limits| limits.bhp).filter(|_| most != Some(0.0)) else {
            return Control::Rate(sign * most.unwrap_or(0.0));
        };
        let potential = bhp.si - self.columns[well] - self.start[well];
        let open = sign * self.indices[well] * (potential - mean);
        let bound = Control::Rate(sign * open.clamp(0.0, most.unwrap_or(f64::INFINITY)));
        let is_between = open > 0.0 && most.is_none_or(|most| open < most);
        if is_between || last.is_some_and(|last| last.is_rate() && last != bound) {
            Control::Potential(potential)
        } else {
            bound
        }
    }

    /// A well's potential, above the mean of the start, and its rate into the rock.
    pub(crate) fn state(&self, well: usize, control: Control, mean: f64) -> Pair {
        match control {
            Control::Rate(rate) => [mean + rate / self.indices[well], rate],
            Control::Potential(potential) => [potential, self.indices[well] * (potential - mean)],
        }
    }

    /// At the centre of its top cell.
    pub(crate) fn pressure(&self, well: usize, potential: f64) -> f64 {
        potential + self.start[well] + self.columns[well]
    }

    /// Adds what the changes of the pressures drive out of the cells. Collective.
    pub(crate) fn outflow(
        &self,
        domain: &Domain,
        controls: &[Control],
        changes: &[Pair],
        outflow: &mut [Pair],
    ) {
        let means = self.means(domain, |cell| changes[cell][0]);
        for &Tap { well, cell, index } in &self.taps {
            outflow[cell][0] +=
                index * (changes[cell][0] - if controls[well].is_rate() { means[well] } else { 0.0 });
        }
    }

    /// Adds what would enter the cells at the pressures of the start.
    pub(crate) fn supply(&self, flow: &Flow, controls: &[Control], supply: &mut [Pair]) {
        for &Tap { well, cell, index } in &self.taps {
            supply[cell][0] +=
                index * (self.state(well, controls[well], 0.0)[0] + (self.start[well] - flow.start[cell][0]));
        }
    }
}
