//! The rock and the blocks as one solute meets them.

use fissura_case::schema::miscible::{BySolute, Description, Scheme, Sorption, of_solute};
use fissura_case::schema::single_phase::Transfer;
use fissura_case::units::Pure;
use fissura_case::{MiscibleCase, Property};
use fissura_diffusion::{Dispersion, Modes, Shells, StagedBlocks, SteppedBlocks, Stepping, Storage, Store};
use fissura_parallel::Failure;

use crate::setup::domain::Domain;
use crate::setup::properties::{Allowed, Properties};
use crate::single_phase::families::Family;
use crate::single_phase::media::Medium;

const DIFFUSION: Allowed = Allowed::between(0.0, 1e3, "between 0 and 1000 m2/s");
const DISPERSIVITY: Allowed = Allowed::between(0.0, 1e6, "between 0 and 1e6 m");
const RETARDATION: Allowed = Allowed::between(1e-3, 1e12, "between 0.001 and 1e12");
const COEFFICIENT: Allowed = Allowed::between(0.0, 1e6, "between 0 and 1e6 m3/kg");
const BULK_DENSITY: Allowed = Allowed::between(1e-3, 1e5, "between 0.001 and 1e5 kg/m3");
const SHARE: Allowed = Allowed::between(0.0, 1.0, "between 0 and 1, since the solute has a `viscosity`");

/// How a solute spreads in a continuum.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Pores {
    /// Porosity times retardation, per volume of the continuum.
    pub capacity: f64,
    pub dispersion: Dispersion,
}

/// Samples one solute's properties at the owned cells. Its methods are collective.
pub(super) struct Survey<'b, 'a> {
    pub case: &'a MiscibleCase,
    pub properties: &'b mut Properties<'a>,
    pub domain: &'b Domain,
    pub solute: usize,
    /// The largest share of a family's storage that a truncated kernel has been found to lose.
    pub lost_storage: Option<f64>,
}

/// `absent` everywhere if the property is not given.
fn sample<D>(
    properties: &mut Properties,
    key: String,
    given: Option<(&Property<D>, String)>,
    cells: &[u64],
    (absent, allowed): (f64, Allowed),
) -> Result<Vec<f64>, Failure> {
    given.map_or(Ok(vec![absent; cells.len()]), |(given, end)| {
        properties.sample(&(key + &end), given, cells, allowed)
    })
}

fn alone<T>(given: &Option<T>) -> Option<(&T, String)> {
    given.as_ref().map(|given| (given, String::new()))
}

/// Those of a family, or else of the continuum that carries the flow.
fn pores(
    properties: &mut Properties,
    (description, solute): (&Description, usize),
    family: Option<usize>,
    cells: &[u64],
) -> Result<Vec<Pores>, Failure> {
    let (own, (rock, name)) = (&description.solutes()[solute], description.continuum());
    let (table, mixer, porosity, sorption, diffusion, lengths) =
        match family.map(|index| (index, &description.blocks[index])) {
            Some((index, given)) => (
                format!("blocks.{index}"),
                format!("blocks.{index}"),
                &given.porosity,
                given.sorption(),
                of_solute(&given.diffusion, solute),
                [&given.longitudinal_dispersivity, &given.transverse_dispersivity],
            ),
            None => (
                name.into(),
                description.solute_table(solute),
                &rock.porosity,
                rock.sorption(),
                alone(&own.diffusion),
                [&own.longitudinal_dispersivity, &own.transverse_dispersivity],
            ),
        };
    let (Sorption { retardation, distribution_coefficient: coefficient, bulk_density }, key) =
        (sorption, |end: &str| format!("{table}.{end}"));
    let porosity = properties.sample(&key("porosity"), porosity, cells, Allowed::POROSITY)?;
    let retardation =
        sample(properties, key("retardation"), of_solute(retardation, solute), cells, (1.0, RETARDATION))?;
    let coefficient = sample(
        properties,
        key("distribution_coefficient"),
        of_solute(coefficient, solute),
        cells,
        (0.0, COEFFICIENT),
    )?;
    let density = sample(properties, key("bulk_density"), alone(bulk_density), cells, (0.0, BULK_DENSITY))?;
    let key = |end: &str| format!("{mixer}.{end}");
    let diffusion = sample(properties, key("diffusion"), diffusion, cells, (0.0, DIFFUSION))?;
    let along =
        sample(properties, key("longitudinal_dispersivity"), alone(lengths[0]), cells, (0.0, DISPERSIVITY))?;
    let across =
        sample(properties, key("transverse_dispersivity"), alone(lengths[1]), cells, (0.0, DISPERSIVITY))?;
    let one = |cell: usize| Pores {
        capacity: porosity[cell] * retardation[cell] + density[cell] * coefficient[cell],
        dispersion: Dispersion {
            diffusion: porosity[cell] * diffusion[cell],
            along: along[cell],
            across: across[cell],
        },
    };
    Ok((0..cells.len()).map(one).collect())
}

impl Survey<'_, '_> {
    /// Of the continuum that carries the flow.
    pub(super) fn fractures(&mut self) -> Result<Vec<Pores>, Failure> {
        pores(self.properties, (&self.case.description, self.solute), None, &self.domain.owned)
    }

    /// The concentrations at the start: of the fractures, or of the blocks.
    pub(super) fn start(&mut self, is_of_blocks: bool) -> Result<Vec<f64>, Failure> {
        let (description, solute) = (&self.case.description, self.solute);
        let (key, given): (_, &BySolute<Property<Pure>>) = match &description.initial {
            initial if is_of_blocks && initial.block_concentration.is_some() => {
                ("initial.block_concentration", &initial.block_concentration)
            }
            initial => ("initial.concentration", &initial.concentration),
        };
        let allowed = if description.solutes()[solute].viscosity.is_some() { SHARE } else { Allowed::ANY };
        sample(self.properties, key.into(), of_solute(given, solute), &self.domain.owned, (0.0, allowed))
    }

    /// The solute's own source at the start (1/s), if it has one.
    pub(super) fn source(&mut self) -> Result<Option<Vec<f64>>, Failure> {
        let key = format!("{}.source", self.case.description.solute_table(self.solute));
        let given = &self.case.description.solutes()[self.solute].source;
        given
            .as_ref()
            .map(|given| self.properties.sample(&key, given, &self.domain.owned, Allowed::ANY))
            .transpose()
    }

    /// A family at its start, and the pores of each of its members.
    pub(super) fn family(&mut self, index: usize) -> Result<(Family, Vec<Pores>), Failure> {
        let (case, solute, mut found) = (self.case, self.solute, Vec::new());
        let rock = |properties: &mut Properties, held: &[u64]| {
            found = pores(properties, (&case.description, solute), Some(index), held)?;
            Ok(Medium {
                storages: found.iter().map(|own| Storage { pores: 0.0, capacity: own.capacity }).collect(),
                mobilities: [(); 3].map(|()| found.iter().map(|own| own.dispersion.diffusion).collect()),
            })
        };
        let given = (&format!("blocks.{index}")[..], &case.flow.description.blocks[index]);
        let (mut family, start) =
            (Family::of(self.properties, given, &self.domain.owned, rock)?, self.start(true)?);
        family.members.iter_mut().for_each(|member| member.potential = start[member.cell]);
        Ok((family, found))
    }

    /// A family as modes, whose members name their places in `fractures`, the concentrations at the start. It
    /// takes each step by `stepping` if that is given or it has a rule of its own, and else stage by stage.
    pub(super) fn store(
        &mut self,
        (index, family): (usize, Family),
        (resolved, stepping): (fn(&Shells) -> Modes, Option<Stepping>),
        fractures: &[f64],
    ) -> Result<Box<dyn Store>, Failure> {
        let (description, given) = (&self.case.description, &self.case.flow.description.blocks[index]);
        let modes = family.modes(given, resolved);
        let has_rule = match given.transfer {
            Transfer::TruncatedConvolution | Transfer::TransientShapeFactor => true,
            Transfer::Convolution => description.solver.scheme == Scheme::Split,
            _ => false,
        };
        if stepping.is_none() && !(has_rule && description.time.is_some()) {
            let interior = family.interior(given);
            let mut blocks = StagedBlocks::new(family.members, &modes);
            blocks.interior = interior;
            return Ok(Box::new(blocks));
        }
        let (blocks, lost) = family.linear(
            self.properties,
            description.time.as_ref(),
            (&format!("blocks.{index}"), given),
            (modes, stepping.unwrap_or(Stepping::BackwardEuler)),
            fractures,
        )?;
        self.lost_storage = lost.into_iter().chain(self.lost_storage).reduce(f64::max);
        Ok(Box::new(SteppedBlocks::new(blocks)))
    }
}
