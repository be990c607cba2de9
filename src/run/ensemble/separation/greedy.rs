//! Finds the terms one by one. Each is kept in `terms/NUMBER.h5`, a checkpoint whose one array, `term`, has its
//! values at every step on the unknowns of the mesh. A resumed run reads those instead of solving.

use std::fs;
use std::path::PathBuf;

use fissura_algebra::Dense;
use fissura_output::{Checkpoint, Header, cannot_write};
use fissura_parallel::Failure;
use fissura_reduce::separation::{Expansion, System};
use fissura_time::{CellArray, State};
use serde_json::{Value, json};

use super::Setting;
use crate::console::{counted, say};
use crate::run::ensemble::folder::TERMS;
use crate::run::record::VERSION;
use crate::{models, status};

pub(super) struct Greedy {
    pub expansion: Expansion,
    /// For the record: where each term was solved for, and the largest estimate after it, over the first.
    pub terms: Vec<Value>,
    pub estimate: f64,
    /// The point that has the last.
    pub worst: usize,
}

impl Setting<'_, '_> {
    fn path(&self, number: usize) -> PathBuf {
        self.study.launch.out().join(TERMS).join(format!("{number}.h5"))
    }

    /// Collective.
    fn is_saved(&self, number: usize) -> bool {
        let world = self.study.launch.world;
        world.count((world.is_root() && self.path(number).exists()).into()) > 0
    }

    /// The error of an expansion at a point. Collective.
    fn term(&self, expansion: &Expansion, number: usize, point: usize) -> Result<Dense, Failure> {
        let (launch, layout, steps) = (self.study.launch, self.parametric.central.layout, self.steps.len());
        let (path, [_, order]) = (self.path(number), models::elements::orders(layout));
        let mut case = self.study.identities.of(&self.points.draws[point]);
        case["ensemble"] = json!({ "progressive": self.settings.progressive });
        let state = |values: Vec<f64>| State {
            cells: vec![CellArray::new("term", steps, values)],
            ..State::default()
        };
        let nodes = self.parametric.central.initial.len();
        if self.is_saved(number) {
            let fits = |saved: &Header| {
                let cases = [saved.case.clone(), case];
                launch.world.on_root(|| self.study.identities.compare(&path, "term", cases)).map(drop)
            };
            let mut saved = Checkpoint::read(&path, &order, state(vec![0.0; steps * nodes]), fits)?;
            return self
                .parametric
                .fitted(&Dense::from_values(steps, nodes, saved.state.cells.remove(0).values).transposed());
        }
        let weights = self.weights.column(point);
        let term = self.pieces.solve(weights, &expansion.residual(&self.pieces, weights)?)?;
        let folder = launch.out().join(TERMS);
        launch.world.on_root(|| fs::create_dir_all(&folder).map_err(cannot_write(&folder)))?;
        let header = Header {
            version: VERSION.into(),
            controller: Default::default(),
            fingerprints: Vec::new(),
            columns: Vec::new(),
            tallies: Vec::new(),
            case: if launch.world.is_root() { self.study.identities.with_files(case) } else { case },
        };
        let values = self.parametric.expanded(&term)?.transposed().values().to_vec();
        Checkpoint { header, state: state(values), summary: Vec::new() }.write(&path, &order)?;
        Ok(term)
    }

    /// `None` if it was interrupted. Collective.
    fn greedy(&self) -> Result<Option<Greedy>, Failure> {
        let (study, world, settings) = (self.study, self.study.launch.world, self.settings);
        let mut expansion = Expansion::new(&self.pieces, settings.estimator_steps, settings.progressive)?;
        let mut left: Vec<usize> = (self.points.numbers.len()..self.points.draws.len()).collect();
        let (mut terms, mut first, mut draws) = (Vec::new(), None, study.ensemble.central());
        loop {
            let training: Vec<&[f64]> = left.iter().map(|&point| self.weights.column(point)).collect();
            let (worst, estimate) =
                if left.is_empty() { (0, 0.0) } else { expansion.worst(world, &training) };
            if !estimate.is_finite() {
                return Err(Failure::solver(
                    "the separation of variables broke down: its estimate is not finite",
                ));
            }
            let estimate = estimate / (*first.get_or_insert(estimate) + f64::MIN_POSITIVE);
            let inputs = study.ensemble.inputs().iter().zip(&draws).map(|(input, &draw)| input.shown(draw));
            terms.push(json!({ "inputs": inputs.collect::<Vec<f64>>(), "estimate": estimate }));
            study.speaks().then(|| {
                say(format_args!(
                    "  term {:<3}    the largest estimate is {estimate:.1e} of the first",
                    terms.len()
                ))
            });
            if estimate <= settings.tolerance || terms.len() == settings.terms {
                return Ok(Some(Greedy {
                    expansion,
                    terms,
                    estimate,
                    worst: left.get(worst).copied().unwrap_or(0),
                }));
            }
            let (point, is_new) = (left.remove(worst), !self.is_saved(terms.len() + 1));
            let term = self.term(&expansion, terms.len() + 1, point)?;
            // Without one new term, a job that requeues itself would never get anywhere.
            if is_new && study.must_stop(world) {
                return Ok(None);
            }
            expansion.add(&self.pieces, term)?;
            draws.clone_from(&self.points.draws[point]);
        }
    }

    /// Collective.
    pub(super) fn run(&self) -> Result<u8, Failure> {
        let study = self.study;
        // Earlier results stay until the saved terms are known to fit.
        study.launch.arguments.overwrite.then(|| study.begin(true)).transpose()?;
        let unknowns = self.parametric.unknowns();
        if study.speaks() {
            crate::run::ensemble::describe(study.ensemble);
            let (pieces, unknowns) =
                (counted(self.pieces.pieces() as u64, "piece"), counted(unknowns, "unknown"));
            say(format_args!(
                "  separating  {pieces} on {unknowns} and {}",
                counted(self.steps.len() as u64, "step")
            ));
        }
        let greedy = self.greedy()?;
        study.begin(false)?;
        let Some(greedy) = greedy else {
            study.speaks().then(|| {
                say(format_args!(
                    "Stopped. --resume goes on from the terms in {}",
                    study.launch.out().display()
                ))
            });
            return Ok(status::INTERRUPTED);
        };
        self.report(&greedy)
    }
}
