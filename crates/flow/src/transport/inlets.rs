//! The concentration of what enters through each well, side and source.

use fissura_case::schema::miscible::{Entry, Inlet, of_solute};
use fissura_case::units::Pure;
use fissura_case::{InputError, MiscibleCase, Property, Series};
use fissura_mesh::Point;
use fissura_parallel::{Communicator, Failure};
use fissura_time::Step;

use crate::setup::refused;
use crate::single_phase::carrier::{Flows, Opening};

/// The parts of a step in which a formula is looked at.
const SAMPLES: usize = 8;

enum History {
    Given(Property<Pure>),
    /// Each value holds from its time on.
    Jumps(Vec<[f64; 2]>),
    Series(Series),
}

impl History {
    fn new(case: &MiscibleCase, key: &str, inlet: &Inlet) -> Result<Self, InputError> {
        Ok(match inlet {
            Inlet::Given(given) => Self::Given(given.clone()),
            Inlet::File { file, column } => {
                let path = case.file(&format!("{key}.file"), file)?;
                Self::Series(Series::read(&path, column.as_deref().unwrap_or("concentration"))?)
            }
            _ => Self::Jumps(inlet.jumps()),
        })
    }

    /// No step crosses a jump, so its `middle` tells the side of one that a time at its end is on.
    fn at(&self, point: Point, time: f64, middle: f64) -> f64 {
        match self {
            Self::Given(given) => given.at(point, time),
            Self::Series(series) => series.at(time),
            Self::Jumps(jumps) => Self::passed(jumps, middle).map_or(0.0, |jump| jump[1]),
        }
    }

    /// The last jump by a time.
    fn passed(jumps: &[[f64; 2]], time: f64) -> Option<&[f64; 2]> {
        jumps[..jumps.partition_point(|jump| jump[0] <= time)].last()
    }

    /// The times within a step at which it may leave a straight line.
    fn turns(&self, Step { from, length, .. }: Step) -> Vec<f64> {
        match self {
            Self::Given(given) if given.changes_in_time() => {
                (1..SAMPLES).map(|part| from + length * part as f64 / SAMPLES as f64).collect()
            }
            Self::Series(Series { times, .. }) => {
                let [first, end] = [from, from + length].map(|end| times.partition_point(|&time| time < end));
                times[first..end].into()
            }
            _ => Vec::new(),
        }
    }
}

/// The concentrations outside at some time.
pub(super) struct Outside {
    /// At each opening, and in each well's injected fluid.
    pub openings: Vec<f64>,
    pub wells: Vec<f64>,
}

/// One solute's, by account.
pub(super) struct Inlets {
    histories: Vec<(String, History)>,
    /// Whether an account is a side on which the concentration is fixed.
    pub are_fixed: Vec<bool>,
    /// Whether the solute changes the viscosity, whose law holds from 0 to 1.
    is_share: bool,
}

impl Inlets {
    pub(super) fn new(case: &MiscibleCase, solute: usize) -> Result<Self, InputError> {
        let description = &case.description;
        let history = |(table, given)| {
            let clean = Inlet::Given(Property::uniform(0.0));
            let (inlet, end) = of_solute(given, solute).unwrap_or((&clean, String::new()));
            let key = format!("{table}.concentration{end}");
            History::new(case, &key, inlet).map(|history| (key, history))
        };
        let sides = description.boundaries.iter();
        let sides = sides.map(|side| side.concentration.is_some() && side.inlet == Entry::Fixed);
        Ok(Self {
            histories: description.inlets().into_iter().map(history).collect::<Result<_, InputError>>()?,
            are_fixed: description.wells.iter().map(|_| false).chain(sides).chain([false]).collect(),
            is_share: description.solutes()[solute].viscosity.is_some(),
        })
    }

    /// At some places, each with its account, at a time in a step. Collective.
    pub(super) fn at(
        &self,
        (case, communicator): (&MiscibleCase, &Communicator),
        places: impl Iterator<Item = (usize, Point)>,
        time: f64,
        step: Step,
    ) -> Result<Vec<f64>, Failure> {
        let value = |(account, point): (usize, Point)| {
            let (key, history) = &self.histories[account];
            let value = history.at(point, time, step.middle());
            if value.is_finite() && (!self.is_share || (0.0..=1.0).contains(&value)) {
                return Ok(value);
            }
            let rule =
                if self.is_share { "from 0 to 1, since the solute has a `viscosity`" } else { "finite" };
            Err(refused(case.error(key, format!("is {value} at t = {time} s, but must be {rule}"))))
        };
        communicator.agree(places.map(value).collect())
    }

    /// The latest time before another at which an inlet has jumped, or the start.
    pub(crate) fn last_jump(&self, before: f64) -> f64 {
        let last = |(_, history): &(String, History)| match history {
            History::Jumps(jumps) => History::passed(jumps, before).map(|jump| jump[0]),
            _ => None,
        };
        self.histories.iter().filter_map(last).fold(before.min(0.0), f64::max)
    }

    /// How far an inlet strays from a straight line within a step, and its largest size there, on this rank. The
    /// stages alone could miss a short pulse.
    pub(crate) fn roughness(&self, openings: &[Opening], step: Step) -> [f64; 2] {
        let (turns, mut most): (Vec<Vec<f64>>, _) =
            (self.histories.iter().map(|history| history.1.turns(step)).collect(), [0.0_f64; 2]);
        for opening in openings.iter().filter(|opening| !turns[opening.account].is_empty()) {
            let at = |time: f64| self.histories[opening.account].1.at(opening.centre, time, time);
            let (first, last) = (at(step.from), at(step.end()));
            for &time in &turns[opening.account] {
                let (value, straight) = (at(time), first + (last - first) * (time - step.from) / step.length);
                most = [most[0].max((value - straight).abs()), most[1].max(value.abs())];
            }
        }
        most
    }
}

/// What the wells' bores mix: the fluid from the surface with that which some completions let in.
pub(super) struct Bores {
    /// For each well: what comes from the surface, and all that enters the bore (m3/s).
    supplies: Vec<[f64; 2]>,
    /// The completions that let fluid into a bore which feeds others: node, well and flow.
    intakes: Vec<(usize, usize, f64)>,
    has_crossflow: bool,
}

impl Bores {
    /// Collective.
    pub(super) fn new(communicator: &Communicator, openings: &[Opening], flows: &Flows) -> Self {
        let completions =
            openings.iter().zip(&flows.openings).filter(|own| own.0.account < flows.wells.len());
        let mut sums = vec![[0.0; 2]; flows.wells.len()];
        completions
            .clone()
            .for_each(|(opening, flow)| sums[opening.account][usize::from(*flow > 0.0)] += flow.abs());
        let sums: Vec<[f64; 2]> = communicator.sum_each(sums.as_flattened()).as_chunks().0.into();
        let crosses = |well: usize| sums[well][0] > 0.0 && sums[well][1] > 0.0;
        let intakes = completions.filter(|(opening, flow)| **flow < 0.0 && crosses(opening.account));
        let supply =
            |(rate, sums): (&f64, &[f64; 2])| [rate.max(0.0), rate.max(0.0) + sums[0] + f64::MIN_POSITIVE];
        Self {
            supplies: flows.wells.iter().zip(&sums).map(supply).collect(),
            intakes: intakes.map(|(opening, flow)| (opening.node, opening.account, -flow)).collect(),
            has_crossflow: (0..sums.len()).any(crosses),
        }
    }

    pub(super) fn wells(&self) -> usize {
        self.supplies.len()
    }

    /// The share of a bore's fluid that comes from the surface.
    pub(super) fn fresh(&self, well: usize) -> f64 {
        self.supplies[well][0] / self.supplies[well][1]
    }

    /// What the rock's fluid adds to each bore's concentration. Collective.
    pub(crate) fn mixed_in(&self, communicator: &Communicator, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.wells()];
        self.intakes
            .iter()
            .for_each(|&(node, well, flow)| sums[well] += flow / self.supplies[well][1] * value(node));
        if self.has_crossflow { communicator.sum_each(&sums) } else { sums }
    }
}
