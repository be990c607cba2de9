//! From a case to this rank's flow and solutes, at the start.

use fissura_case::MiscibleCase;
use fissura_case::schema::miscible::PressureScheme;
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;
use fissura_time::Step;

use super::elements::Elements;
use super::inlets::Inlets;
use super::ledger::Ledger;
use super::media::Survey;
use super::profiles::Profile;
use super::volumes::Volumes;
use super::{Scheme, Setting, Transport};
use crate::Work;
use crate::setup::Fingerprints;
use crate::setup::domain::Domain;
use crate::setup::properties::Properties;
use crate::setup::refused;
use crate::single_phase::Field;
use crate::single_phase::carrier::Carrier;
use crate::single_phase::ground;
use crate::single_phase::media::medium;

impl<'a> Transport<'a> {
    /// Collective. `admit` is told the number of active cells before anything large is allocated.
    pub fn new(
        case: &'a MiscibleCase,
        (communicator, petsc): (&'a Communicator, &'a Petsc),
        admit: impl FnOnce(u64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let (description, flow, solutes) =
            (&case.description, &case.flow.description, 0..case.description.solutes().len());
        let inlets = communicator
            .agree(solutes.clone().map(|solute| Inlets::new(case, solute).map_err(refused)).collect())?;
        let mut properties = Properties::new(case, communicator, ground(flow))?;
        let domain = Domain::even(&mut properties, admit)?;
        let field = Field::on(&case.flow, &mut properties, &domain)?;
        let ((rock, table), weight) = (flow.continuum(), field.fluid.density * flow.gravity.si);
        let mobilities =
            medium(&mut properties, (&field.fluid, weight), (table, rock), &domain.local())?.mobilities;
        let mut carrier = Carrier::new(field, (&properties, &domain), &mobilities, petsc)?;
        carrier.is_mixed = description.solver.pressure == Some(PressureScheme::Mixed);
        let mut setting = Setting { case, communicator, petsc, carrier, inlets, work: Work::default() };

        let mut survey =
            Survey { case, properties: &mut properties, domain: &domain, solute: 0, lost_storage: None };
        let scheme: Box<dyn Scheme> = match description.solver.scheme.has_elements() {
            true => Box::new(Elements::new(&mut setting, &mut survey, mobilities)?),
            false => Box::new(Volumes::new(&mut setting, &mut survey)?),
        };
        // So that a mistake in the data is found before a result is touched. An inlet's jumps are listed reports.
        let listed = description.time.iter().flat_map(|time| time.report_at.iter().map(|at| at.si));
        for step in
            [0.0].into_iter().chain(listed).take(100).map(|from| Step { from, length: 0.0, horizon: from })
        {
            solutes.clone().try_for_each(|solute| setting.outside(solute, step.from, step).map(drop))?;
        }
        let (mut profiles, mut prints) =
            (Vec::new(), Fingerprints::new(&survey.properties.grid, &domain.owned));
        for solute in solutes.clone() {
            survey.solute = solute;
            let capacities: Vec<f64> = survey.fractures()?.iter().map(|pores| pores.capacity).collect();
            prints.add_cells("rock properties", 2 * solute as u64, &capacities);
            let capacities: Vec<f64> = scheme.contents(solute).iter().map(|own| own.block_capacity).collect();
            prints.add_cells("rock properties", 2 * solute as u64 + 1, &capacities);
            for family in
                (0..description.blocks.len()).filter(|&family| !description.blocks[family].depths.is_empty())
            {
                profiles.push(Profile::new(&setting, (solute, family), &survey.family(family)?.0.members));
            }
        }
        let (lost_storage, solver) = (survey.lost_storage, &description.solver);
        prints.add_shared(
            "block families or their meshes",
            &[solver.scheme.has_elements().into(), solver.coupling as usize as f64],
        );
        let own = prints.finish(communicator).into_iter().zip(&setting.carrier.model.field.fingerprints);
        // The grid's are the same, and must not cancel.
        let fingerprints =
            own.map(|((subject, own), (_, flow))| (subject, own.rotate_left(1) ^ flow)).collect();

        let start = |solute: usize| {
            let contents = scheme.contents(solute);
            (
                contents.iter().map(|own| own.amount + own.in_blocks).sum(),
                contents.iter().map(|own| own.value).collect(),
            )
        };
        let ledger = Ledger::new(&setting, solutes.map(start));
        Ok(Self { fingerprints, lost_storage, setting, scheme, ledger, profiles })
    }
}
