//! One solute at the corners, with its blocks at the Gauss points.

use std::time::Instant;

use fissura_case::Property;
use fissura_case::schema::miscible::{Coupling, of_solute};
use fissura_diffusion::{Exchange, Member, Modes, Stepping, Storage, Store, Trace, WholeBlocks};
use fissura_parallel::Failure;
use fissura_time::Step;

use super::corners::Corners;
use super::levels::Ground;
use super::system::{Motion, Solved, System};
use crate::transport::estimate::Estimate;
use crate::transport::ledger::{Moved, Sample};
use crate::transport::media::{Pores, Survey};
use crate::transport::{Content, Setting};

pub(super) struct Solute<'a> {
    pub index: usize,
    /// Of each owned cell.
    pores: Vec<Pores>,
    source: Option<Vec<f64>>,
    /// At each corner; and the last step's change there, and of the mean of the blocks at the Gauss point beside it.
    pub values: Vec<f64>,
    pub changes: Vec<[f64; 2]>,
    /// The lowest and the highest concentration so far.
    pub extremes: [f64; 2],
    /// Their members name Gauss points.
    pub stores: Vec<Box<dyn Store>>,
    pub wholes: Vec<WholeBlocks<'a, Failure>>,
    /// The step that has been solved, and what each point's blocks take in it.
    trial: Option<(Solved, Vec<f64>, [f64; 2])>,
}

impl<'a> Solute<'a> {
    /// Collective.
    pub(super) fn new(
        setting: &Setting,
        survey: &mut Survey,
        corners: &Corners,
        ground: &Ground,
    ) -> Result<Self, Failure> {
        let (description, count) = (&setting.case.description, corners.count());
        let mut values = corners.smoothed(&survey.start(false)?);
        if let Some((given @ Property::Formula(_), _)) =
            of_solute(&description.initial.concentration, survey.solute)
        {
            // The formula has been found good at the centres only.
            let exact =
                values.iter_mut().zip(&corners.points).map(|(value, &point)| (value, given.at(point, 0.0)));
            exact.filter(|own| own.1.is_finite()).for_each(|(value, exact)| *value = exact);
        }
        let traces = corners.traces(&values);
        let start = |member: &Member| match description.initial.block_concentration {
            Some(_) => [member.potential, 0.0, 0.0, 0.0],
            None => traces[member.cell],
        };
        let (mut stores, mut wholes, at_points) =
            (Vec::new(), Vec::new(), traces.iter().map(|trace| trace[0]).collect::<Vec<_>>());
        for index in 0..description.blocks.len() {
            let (mut family, pores) = survey.family(index)?;
            let part = |whole: Member, point: usize| {
                let storage = Storage { pores: 0.0, capacity: whole.storage.capacity / count as f64 };
                let member = Member {
                    cell: whole.cell * count + point,
                    storage,
                    conductance: whole.conductance / count as f64,
                    ..whole
                };
                Member { potential: start(&member)[0], ..member }
            };
            family.members = family
                .members
                .iter()
                .flat_map(|&whole| (0..count).map(move |point| part(whole, point)))
                .collect();
            let Some(whole) = ground.families.iter().find(|whole| whole.index == index) else {
                let stepping = Some(Stepping::Substeps(description.solver.block_steps));
                stores.push(survey.store((index, family), (Modes::galerkin, stepping), &at_points)?);
                continue;
            };
            let pores =
                corners.repeated(&pores.iter().map(|own| (own.capacity, own.dispersion)).collect::<Vec<_>>());
            let axes = if description.solver.coupling == Coupling::ZerothOrder {
                &[][..]
            } else {
                &corners.brick.axes
            };
            wholes.push(WholeBlocks::new(whole.lattice.clone(), (family.members, pores), axes, start));
        }
        let (pores, source, changes) = (survey.fractures()?, survey.source()?, vec![[0.0; 2]; values.len()]);
        Ok(Self {
            index: survey.solute,
            pores,
            source,
            values,
            changes,
            extremes: [f64::MAX, f64::MIN],
            stores,
            wholes,
            trial: None,
        })
    }

    /// What each Gauss point's blocks hold, and would at the concentration 1.
    fn holdings(&self) -> Vec<[f64; 2]> {
        let mut holdings = vec![[0.0; 2]; self.values.len()];
        self.stores.iter().for_each(|store| store.add_holdings(&mut holdings));
        self.wholes.iter().for_each(|blocks| blocks.add_holdings(&mut holdings));
        holdings
    }

    pub(super) fn contents(&self, corners: &Corners) -> Vec<Content> {
        let content = |((value, pores), blocks): ((f64, &Pores), &[[f64; 2]])| {
            let [in_blocks, block_capacity] = [0, 1].map(|part| blocks.iter().map(|own| own[part]).sum());
            Content {
                value,
                amount: pores.capacity * corners.lattice.cell_volume() * value,
                in_blocks,
                block_capacity,
            }
        };
        corners
            .means(&self.values)
            .into_iter()
            .zip(&self.pores)
            .zip(self.holdings().chunks(corners.count()))
            .map(content)
            .collect()
    }

    /// Of all blocks at each Gauss point. Collective.
    fn exchanges(
        &mut self,
        setting: &Setting,
        step: Step,
        traces: &[Trace],
    ) -> Result<Vec<Exchange>, Failure> {
        let (stages, before) =
            (setting.stages(self.index, step), traces.iter().map(|trace| trace[0]).collect::<Vec<_>>());
        let (mut contents, mut held) = (vec![[0.0; 2]; traces.len()], vec![[0.0; 2]; traces.len()]);
        for store in &mut self.stores {
            store.begin(stages, &before);
            store.add_contents(None, &mut contents);
            store.add_holdings(&mut held);
        }
        // They also take what decays in them.
        let of_modes = |point: usize| {
            let ([base, slope], mut exchange) =
                (contents[point].map(|part| part / stages.damping()), Exchange::default());
            (exchange.base[0], exchange.slopes[0][0]) =
                (base + slope * before[point] - held[point][0], slope);
            exchange
        };
        let mut exchanges: Vec<Exchange> = (0..traces.len()).map(of_modes).collect();
        for blocks in &mut self.wholes {
            for (own, member) in blocks.respond(traces)?.into_iter().zip(&blocks.members) {
                let Exchange { base, slopes } = &mut exchanges[member.cell];
                base.iter_mut()
                    .chain(slopes.as_flattened_mut())
                    .zip(own.base.iter().chain(own.slopes.as_flattened()))
                    .for_each(|(sum, own)| *sum += own);
            }
        }
        Ok(exchanges)
    }

    /// Returns the step's error, or why it failed. `stretch` is its length over the last one's, or 0. Collective.
    pub(super) fn attempt(
        &mut self,
        setting: &mut Setting<'a>,
        (corners, motion): (&Corners<'a>, &Motion),
        step: Step,
        stretch: f64,
    ) -> Result<Result<f64, String>, Failure> {
        let (started, traces) = (Instant::now(), corners.traces(&self.values));
        let exchanges = self.exchanges(setting, step, &traces)?;
        setting.work.block_seconds += started.elapsed().as_secs_f64();
        let (started, factoring, mut sources) = (Instant::now(), setting.work.linear_seconds, Vec::new());
        if let Some(start) = &self.source {
            sources = setting
                .source_at(self.index, corners.gauss_points().into_iter(), step.end())?
                .unwrap_or_else(|| corners.repeated(start));
        }
        let system = System {
            corners,
            motion,
            solute: self.index,
            step,
            pores: &self.pores,
            old: &self.values,
            traces: &traces,
            exchanges: &exchanges,
            sources: &sources,
        };
        let solved = match system.solve(setting)? {
            Ok(solved) => solved,
            Err(why) => return Ok(Err(why)),
        };
        setting.work.assembly_seconds +=
            started.elapsed().as_secs_f64() - (setting.work.linear_seconds - factoring);

        let (mut estimate, mut taken, mut extremes) =
            (Estimate::new(stretch), Vec::new(), [-self.extremes[0], self.extremes[1]]);
        for (point, (new, [amount, capacity])) in
            corners.traces(&solved.values).into_iter().zip(self.holdings()).enumerate()
        {
            let (Exchange { base, slopes }, values) =
                (&exchanges[point], [self.values[point], solved.values[point]]);
            taken.push(
                base[0] + (0..4).map(|part| slopes[part][0] * (new[part] - traces[point][part])).sum::<f64>(),
            );
            let [old, gain] = [amount, taken[point]].map(|own| own / (capacity + f64::MIN_POSITIVE));
            estimate.see(values[0], values[1], Some(self.changes[point][0]));
            estimate.see(old, old + gain, Some(self.changes[point][1]));
            extremes = values
                .into_iter()
                .chain((capacity > 0.0).then_some(old))
                .fold(extremes, |most, value| [most[0].max(-value), most[1].max(value)]);
        }
        // The feet outrun a front that the blocks hold back, and smear it by that much.
        let outruns = motion.has_feet && !setting.case.description.blocks.is_empty();
        let shifts = if outruns { system.shifts() } else { Vec::new() };
        let courant = fissura_algebra::largest(shifts.iter().flatten().flatten().copied());
        let [lowest, high, courant] = setting.communicator.max([extremes[0], extremes[1], courant]);
        self.trial = Some((solved, taken, [-lowest, high]));
        Ok(Ok(estimate.finish(setting, self.index, step, (high + lowest, courant))))
    }

    /// The concentration of an owned cell after the step that has been solved.
    pub(super) fn solved(&self, corners: &Corners, cell: usize) -> f64 {
        let values = &self.trial.as_ref().expect("a step has been solved").0.values;
        values[cell * corners.count()..][..corners.count()].iter().sum::<f64>() / corners.count() as f64
    }

    pub(super) fn accept(&mut self, setting: &Setting, corners: &Corners, step: Step) -> Moved {
        let (Solved { values, rates }, taken, extremes) = self.trial.take().expect("a step has been solved");
        let (before, old, new) = (self.holdings(), corners.traces(&self.values), corners.traces(&values));
        let at_points: Vec<f64> = new.iter().map(|trace| trace[0]).collect();
        self.stores.iter_mut().for_each(|store| store.commit([&at_points; 2], [f64::MIN, f64::MAX]));
        let changes: Vec<Trace> =
            new.iter().zip(old).map(|(new, old)| std::array::from_fn(|part| new[part] - old[part])).collect();
        self.wholes.iter_mut().for_each(|blocks| blocks.commit(&changes));
        for (point, change) in self.changes.iter_mut().enumerate() {
            *change =
                [values[point] - self.values[point], taken[point] / (before[point][1] + f64::MIN_POSITIVE)];
        }
        (self.values, self.extremes) = (values, extremes);

        let (contents, decay) = (self.contents(corners), setting.stages(self.index, step).decay);
        let [in_fractures, in_blocks] =
            contents.iter().fold([0.0; 2], |sums, own| [sums[0] + own.amount, sums[1] + own.in_blocks]);
        // What the blocks have taken and not kept.
        let lost =
            taken.iter().zip(&before).map(|(taken, before)| taken + before[0]).sum::<f64>() - in_blocks;
        Moved {
            samples: vec![Sample { time: step.end(), weight: step.length, rates }],
            decayed: if decay > 0.0 { decay * step.length * in_fractures + lost } else { 0.0 },
            stages: vec![contents.iter().map(|own| own.value).collect()],
        }
    }
}
