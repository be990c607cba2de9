//! The model as the driver sees it.

use std::rc::Rc;
use std::time::Instant;

use fissura_algebra::{dot, zip_with};
use fissura_case::SinglePhaseCase as Case;
use fissura_parallel::Failure;
use fissura_petsc::Petsc;
use fissura_time::{Attempt, Correctable, Evolution, State, Step};
use xxhash_rust::xxh3::xxh3_64;

use crate::march::March;
use crate::span::Span;
use crate::{Coarse, Discrete, Finder, Layout, Macroscopic, Work};

pub struct Elements<'a> {
    pub discrete: Rc<Discrete<'a>>,
    pub(crate) march: March<'a>,
    /// The fine model, if it takes the same steps beside a reduced one.
    pub(crate) reference: Option<March<'a>>,
    /// To find the basis and to project onto it.
    offline_seconds: f64,
    /// What was in place at the start (m3), and the wells' potentials then.
    pub(crate) origin: (f64, Vec<f64>),
}

impl<'a> Elements<'a> {
    /// Collective.
    pub fn new(
        case: &'a Case,
        layout: &'a Layout<'a>,
        petsc: &'a Petsc,
        find: Finder,
    ) -> Result<Self, Failure> {
        let discrete = Rc::new(Discrete::new(case, layout, petsc)?);
        let (reduction, started) = (case.description.reduction.as_ref(), Instant::now());
        let fine = || March::new(discrete.clone(), Span::free(&discrete));
        let march = reduction.map_or_else(fine, |given| {
            March::new(discrete.clone(), Span::of(&discrete, Coarse::new(&discrete, given, find)?)?)
        })?;
        let offline_seconds = started.elapsed().as_secs_f64();
        let reference = reduction.is_some_and(|given| given.compare).then(fine).transpose()?;
        let origin = (discrete.in_place(&discrete.initial).iter().sum(), march.ledger.potentials.clone());
        Ok(Self { discrete, march, reference, offline_seconds, origin })
    }

    /// Solves a steady case. Collective.
    pub fn settle(&mut self) -> Result<(), Failure> {
        match self
            .attempt(Step { from: 0.0, length: f64::INFINITY, horizon: f64::INFINITY }, &mut || false)?
        {
            Attempt::Failed(why) => return Err(Failure::solver(format!("no steady state was found: {why}"))),
            _ => self.accept(),
        }
        Ok(())
    }

    /// The present values of the owned unknowns. Collective.
    pub fn values(&self) -> Vec<f64> {
        self.march.fine()
    }

    pub fn work(&self) -> Work {
        self.march.solver.work
    }

    /// Of a reduced model: its unknowns, and this rank's time offline, in its own steps, and in the fine ones.
    pub fn reduction(&self) -> Option<(u64, [f64; 3])> {
        let fine = self.reference.as_ref().map_or(0.0, |fine| fine.solver.work.seconds);
        Some((
            self.march.equations.span.coarse()?.space.size,
            [self.offline_seconds, self.work().seconds, fine],
        ))
    }

    pub fn macroscopic(&self) -> Option<&Macroscopic> {
        self.march.equations.span.coarse()?.macroscopic.as_ref()
    }

    pub fn is_direct(&self) -> bool {
        self.march.solver.is_direct()
    }

    /// Hashes of what a checkpoint's numbers depend on, each with what it covers. Collective.
    pub fn fingerprints(&self) -> Vec<(&'static str, u64)> {
        let Discrete { layout, law, media, wells, .. } = &*self.discrete;
        let hash = |numbers: &[f64]| xxh3_64(bytemuck::cast_slice(numbers));
        let mut storage = 0_u64;
        for piece in layout.pieces() {
            let name = piece.nodes.iter().map(|&node| f64::from(layout.vertices[node as usize]));
            let own =
                (0..layout.continua).map(|own| media.of(piece, own)).flat_map(|own| [own.room, own.capacity]);
            storage ^= hash(&name.chain(own).collect::<Vec<f64>>());
        }
        let (fluid, bores) = (&law.fluid, wells.iter().map(|well| well.storage).collect::<Vec<f64>>());
        vec![
            ("mesh", layout.survey.fingerprint),
            ("choice of reduction.compare", self.reference.is_some().into()),
            ("rock properties", layout.world.xor(storage) ^ hash(&[layout.survey.thickness]) ^ hash(&bores)),
            ("fluid", hash(&[fluid.density, fluid.reference, fluid.potential(1e7), law.weight()])),
        ]
    }
}

impl Evolution for Elements<'_> {
    fn attempt(&mut self, step: Step, _: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        let attempt = self.march.attempt(step)?;
        let reference = self.reference.as_mut().filter(|_| matches!(attempt, Attempt::Solved { .. }));
        match reference.map(|fine| fine.attempt(step)).transpose()? {
            Some(Attempt::Failed(why)) => Ok(Attempt::Failed(format!("in the fine model, {why}"))),
            _ => Ok(attempt),
        }
    }

    fn accept(&mut self) {
        self.march.accept();
        self.reference.iter_mut().for_each(March::accept);
    }

    fn state(&self) -> State {
        let mut state = State::default();
        self.march.save("", &mut state);
        self.reference.iter().for_each(|fine| fine.save("fine_", &mut state));
        state.shared.push(("origin".into(), [&[self.origin.0], &self.origin.1[..]].concat()));
        state
    }

    fn set_state(&mut self, state: &State) {
        self.march.restore(0, state);
        self.reference.iter_mut().for_each(|fine| fine.restore(1, state));
        let origin = &state.shared[state.shared.len() - 1].1;
        self.origin = (origin[0], origin[1..].into());
    }
}

impl Correctable for Elements<'_> {
    fn corrected(&mut self, fine: &State, new: &State, old: &State) -> State {
        let (mut state, mut change) = (fine.clone(), new.clone());
        change.add_scaled(-1.0, old);
        state.add_scaled(1.0, &change);
        // The times, and the changes that go with the last step's length, stay those of the fine run.
        for (own, fine) in state.cells.iter_mut().zip(&fine.cells).skip(1).step_by(2) {
            own.clone_from(fine);
        }
        for (own, fine) in state.shared.iter_mut().zip(&fine.shared).step_by(4) {
            own.clone_from(fine);
        }
        state
    }

    fn distance(&mut self, one: &State, other: &State) -> f64 {
        let (Discrete { initial, volumes, layout, .. }, values) = (&*self.discrete, &one.cells[0].values);
        let square = |from: &[f64]| dot(&zip_with(values, from, |one, other| (one - other).powi(2)), volumes);
        let size = 1e-20 * square(&vec![0.0; values.len()]) + square(initial);
        let [apart, size] = layout.world.sum([square(&other.cells[0].values), size]);
        (apart / (size + f64::MIN_POSITIVE)).sqrt()
    }
}
