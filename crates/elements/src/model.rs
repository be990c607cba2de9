//! The model as the driver sees it.

use std::rc::Rc;

use fissura_case::SinglePhaseCase as Case;
use fissura_parallel::Failure;
use fissura_petsc::Petsc;
use fissura_time::{Attempt, Correctable, Evolution, State, Step};
use xxhash_rust::xxh3::xxh3_64;

use crate::march::March;
use crate::span::Span;
use crate::{Discrete, Layout, Work, dot, zip};

pub struct Elements<'a> {
    pub discrete: Rc<Discrete<'a>>,
    pub(crate) march: March<'a>,
    /// What was in place at the start (m3), and the wells' potentials then.
    pub(crate) origin: (f64, Vec<f64>),
}

impl<'a> Elements<'a> {
    /// Collective.
    pub fn new(case: &'a Case, layout: &'a Layout<'a>, petsc: &'a Petsc) -> Result<Self, Failure> {
        let discrete = Rc::new(Discrete::new(case, layout, petsc)?);
        let march = March::new(discrete.clone(), Span::free(&discrete))?;
        let origin = (discrete.in_place(&discrete.initial).iter().sum(), march.ledger.potentials.clone());
        Ok(Self { discrete, march, origin })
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
        self.march.fine().expect("a product of vectors that fit cannot fail")
    }

    pub fn work(&self) -> Work {
        self.march.solver.work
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
            ("rock properties", layout.world.xor(storage) ^ hash(&[layout.survey.thickness]) ^ hash(&bores)),
            ("fluid", hash(&[fluid.density, fluid.reference, fluid.potential(1e7), law.weight()])),
        ]
    }
}

impl Evolution for Elements<'_> {
    fn attempt(&mut self, step: Step, _: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        self.march.attempt(step)
    }

    fn accept(&mut self) {
        self.march.accept();
    }

    fn state(&self) -> State {
        let mut state = State::default();
        self.march.save("", &mut state).expect("a product of vectors that fit cannot fail");
        state.shared.push(("origin".into(), [&[self.origin.0], &self.origin.1[..]].concat()));
        state
    }

    fn set_state(&mut self, state: &State) {
        self.march.restore(0, state);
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
        let square = |from: &[f64]| dot(&zip(values, from, |one, other| (one - other).powi(2)), volumes);
        let size = 1e-20 * square(&vec![0.0; values.len()]) + square(initial);
        let [apart, size] = layout.world.sum([square(&other.cells[0].values), size]);
        (apart / (size + f64::MIN_POSITIVE)).sqrt()
    }
}
