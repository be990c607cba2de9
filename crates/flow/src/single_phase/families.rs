//! From a `[[blocks]]` entry to its method.

use fissura_case::schema::single_phase::{Blocks as Given, Description, Regime, Transfer};
use fissura_case::schema::{Author, Shape, ShapeFactor, Time};
use fissura_diffusion::release::History;
use fissura_diffusion::{
    Blocks, Chain, Fluid, Interior, LinearBlocks, Member, Modes, Shells, Stepping, Storage, TruncatedBlocks,
};
use fissura_parallel::Failure;

use super::media::{Medium, medium};
use crate::setup::properties::{Allowed, Properties};

/// The sizes that stand for a distribution: a liquid's merge into one set of modes, and a gas's are all solved.
const POINTS: [usize; 2] = [8, 200];

/// One for a liquid, and one for each size for a gas.
type Parts = Vec<Box<dyn Blocks>>;

/// A family in some cells.
pub(crate) struct Family {
    /// Those of the cells that have it, by their place in the list.
    pub members: Vec<Member>,
    /// For each of the cells: its share of the bulk, and the medium per block volume.
    pub fractions: Vec<f64>,
    pub medium: Medium,
    /// How each axis of a box conducts, over the mean of all.
    ratios: Vec<f64>,
}

/// One value that all ranks have alike, to rounding. Collective.
fn uniform(properties: &Properties, values: impl Iterator<Item = f64>) -> Option<f64> {
    let [most, least] = properties
        .communicator
        .max(values.fold([f64::MIN; 2], |[most, least], value| [most.max(value), least.max(-value)]));
    if most == f64::MIN { Some(1.0) } else { (most + least <= 1e-9 * most).then_some(most) }
}

/// For the `held` cells, whose medium is `own`: what the exchange of a unit volume of block is a multiple of. And for
/// all of them, how each axis of a box conducts over the mean. Collective.
fn exchange(
    properties: &mut Properties,
    (table, given): (&str, &Given),
    held: &[u64],
    own: &Medium,
) -> Result<(Vec<f64>, Vec<f64>), Failure> {
    let key = |end: &str| format!("{table}.{end}");
    let (shape, is_lumped) = (given.shape.unwrap_or(Shape::Slab), given.transfer == Transfer::WarrenRoot);
    let (mut sizes, mut factors) = (Vec::new(), None);
    match &given.shape_factor {
        Some(ShapeFactor::Given(factor)) => {
            factors = Some(properties.sample(&key("shape_factor"), factor, held, Allowed::SHAPE_FACTOR)?)
        }
        _ => given.size.iter().flat_map(|size| size.as_slice()).try_for_each(|size| {
            properties.sample(&key("size"), size, held, Allowed::SIZE).map(|size| sizes.push(size))
        })?,
    }

    let axes = if shape == Shape::Box && factors.is_none() { shape.directions(sizes.len()) } else { 1 };
    let along =
        |member: usize, axis: usize| own.mobilities[axis][member] / sizes[axis % sizes.len()][member].powi(2);
    let author =
        if let Some(ShapeFactor::Named(author)) = given.shape_factor { author } else { Author::WarrenRoot };
    let conductance = |member: usize| match &factors {
        Some(factors) => factors[member] * own.mobilities[0][member],
        // In lengths that make an anisotropic box isotropic.
        None if is_lumped => {
            let edges: Vec<f64> = (0..axes).map(|axis| along(member, axis).powf(-0.5)).collect();
            author.factor(shape, &edges)
        }
        None => (0..axes).map(|axis| along(member, axis)).sum::<f64>() / axes as f64,
    };
    let ratio = |axis: usize| {
        uniform(
            properties,
            (0..held.len())
                .filter(|&member| conductance(member) > 0.0)
                .map(|member| along(member, axis) / conductance(member)),
        )
    };
    let ratios: Vec<Option<f64>> = (0..axes).filter(|_| !is_lumped).map(ratio).collect();
    let Some(ratios) = ratios.into_iter().collect() else {
        let cause = "the boxes of a family must all have the same proportions and anisotropy";
        return Err(Failure::input(
            properties
                .case
                .error(&key("size"), cause)
                .help("give each kind its own family, with a `region` or a `fraction`"),
        ));
    };

    Ok(((0..held.len()).map(conductance).collect(), ratios))
}

impl Family {
    /// `table` is its key. Collective.
    pub(crate) fn new(
        properties: &mut Properties,
        (description, fluid): (&Description, &Fluid),
        (table, given): (&str, &Given),
        cells: &[u64],
    ) -> Result<Self, Failure> {
        let weight = fluid.density * description.gravity.si;
        let rock = |properties: &mut Properties, held: &[u64]| {
            medium(properties, (fluid, weight), (table, &given.medium()), held)
        };
        Self::of(properties, (table, given), cells, rock)
    }

    /// With the medium that `rock` gives for the cells that have the family. Collective.
    pub(crate) fn of(
        properties: &mut Properties,
        (table, given): (&str, &Given),
        cells: &[u64],
        rock: impl FnOnce(&mut Properties, &[u64]) -> Result<Medium, Failure>,
    ) -> Result<Self, Failure> {
        let key = |end: &str| format!("{table}.{end}");
        let mut fractions = properties.sample(&key("fraction"), &given.fraction, cells, Allowed::FRACTION)?;
        if let Some(region) = &given.region {
            properties.confine(&key("region"), region, cells, &mut fractions)?;
        }
        // Elsewhere the family's values need not be valid.
        let (places, held): (Vec<usize>, Vec<u64>) =
            cells.iter().enumerate().filter(|(place, _)| fractions[*place] > 0.0).unzip();
        let own = rock(properties, &held)?;
        let (conductances, ratios) = exchange(properties, (table, given), &held, &own)?;
        let mut medium = Medium {
            storages: vec![Storage::default(); cells.len()],
            mobilities: [(); 3].map(|()| vec![0.0; cells.len()]),
        };
        let mut members = Vec::with_capacity(places.len());
        for (member, &cell) in places.iter().enumerate() {
            let volume = fractions[cell] * properties.grid.volume(cells[cell]);
            members.push(Member {
                cell,
                storage: own.storages[member].times(volume),
                conductance: volume * conductances[member],
                potential: 0.0,
            });
            (0..3).for_each(|axis| medium.mobilities[axis][cell] = own.mobilities[axis][member]);
            medium.storages[cell] = own.storages[member];
        }
        Ok(Self { members, fractions, medium, ratios })
    }

    /// The blocks behind the seam, and the share of their storage that a truncated kernel loses. `fractures` are
    /// the potentials at the start. Collective.
    pub(crate) fn models(
        self,
        properties: &Properties,
        (description, fluid): (&Description, &Fluid),
        (table, given): (&str, &Given),
        fractures: &[f64],
    ) -> Result<(Parts, Option<f64>), Failure> {
        if !fluid.is_liquid() {
            return Ok((self.chains(given, fluid), None));
        }
        let modes = self.modes(given, Modes::finite_volumes);
        self.linear(
            properties,
            description.time.as_ref(),
            (table, given),
            (modes, Stepping::BackwardEuler),
            fractures,
        )
        .map(|(blocks, lost)| (vec![blocks], lost))
    }

    /// The blocks of a gas, size by size.
    fn chains(&self, given: &Given, fluid: &Fluid) -> Parts {
        let (shells, sizes) = (shells(given, directions(given)), sizes(given, false));
        let conductances =
            if given.transfer == Transfer::WarrenRoot { vec![1.0] } else { shells.conductances() };
        let chain = |&(size, share): &(f64, f64)| {
            let part = |whole: &Member| Member {
                storage: whole.storage.times(share),
                conductance: share * whole.conductance / (size * size),
                ..*whole
            };
            let members = self.members.iter().map(part).collect();
            let mut chain = Chain::new(fluid.clone(), members, shells.volumes(), conductances.clone());
            // The report shows the inside of the largest.
            if sizes.iter().all(|other| other.0 <= size) {
                chain.radii = shells.centres();
            }
            Box::new(chain) as Box<dyn Blocks>
        };
        sizes.iter().map(chain).collect()
    }

    /// Of a linear block. `resolved` gives those of a mesh of shells.
    pub(crate) fn modes(&self, given: &Given, resolved: fn(&Shells) -> Modes) -> Modes {
        modes(given, &self.ratios, resolved).mixture(&sizes(given, true))
    }

    /// A coarse mesh shows its own shells, and any other method those of a fine one.
    pub(crate) fn interior(&self, given: &Given) -> Option<Interior> {
        let is_box = given.shape == Some(Shape::Box);
        let own = given.cells.filter(|&cells| cells <= 64 && given.transfer == Transfer::Resolved);
        let (cells, grading) = own.map_or((48, 1.05), |cells| (cells, given.grading.unwrap_or(1.0)));
        let shells = Shells::new(
            if is_box { 1 } else { directions(given) },
            cells,
            grading,
            given.skin.unwrap_or(0.0),
        );
        let is_lumped = matches!(given.transfer, Transfer::WarrenRoot | Transfer::TransientShapeFactor);
        (!is_lumped)
            .then(|| Interior { shells, ratios: if is_box { self.ratios.clone() } else { Vec::new() } })
    }

    /// As [`Family::models`], for linear blocks. Those without a rule of their own take steps by `stepping`.
    pub(crate) fn linear(
        self,
        properties: &Properties,
        time: Option<&Time>,
        (table, given): (&str, &Given),
        (modes, stepping): (Modes, Stepping),
        fractures: &[f64],
    ) -> Result<(Box<dyn Blocks>, Option<f64>), Failure> {
        let directions = directions(given);
        let stepping = match (given.transfer, given.regime.unwrap_or_default()) {
            (Transfer::TruncatedConvolution, _) => {
                let rates = self.members.iter().map(|member| member.conductance / member.storage.capacity);
                let Some(rate) = uniform(properties, rates).filter(|rate| *rate > 0.0 && rate.is_finite())
                else {
                    let cause =
                        "a truncated convolution needs blocks that are all alike, permeable and compressible";
                    return Err(Failure::input(
                        properties
                            .case
                            .error(&format!("{table}.transfer"), cause)
                            .help("\"convolution\" does not, and loses nothing"),
                    ));
                };
                let step = time.and_then(|time| Some(time.end.si / time.steps? as f64)).unwrap_or(1.0);
                let blocks = TruncatedBlocks::new(
                    self.members,
                    modes,
                    (rate, step, given.memory.unwrap_or(1)),
                    fractures,
                );
                let lost = blocks.lost();
                return Ok((Box::new(blocks), Some(lost)));
            }
            (Transfer::Convolution, _) => Stepping::Exact,
            (Transfer::TransientShapeFactor, Regime::Constant) => {
                Stepping::Transient(directions, History::Constant)
            }
            (Transfer::TransientShapeFactor, Regime::Linear) => {
                Stepping::Transient(directions, History::Linear)
            }
            (Transfer::TransientShapeFactor, _) => {
                Stepping::Transient(directions, History::Exponential(given.decline.unwrap_or_default().si))
            }
            _ => stepping,
        };
        let interior = self.interior(given);
        let mut blocks = LinearBlocks::new(self.members, modes, stepping);
        blocks.interior = interior;
        Ok((Box::new(blocks), None))
    }
}

/// In how many directions a family's blocks are bounded.
pub fn directions(given: &Given) -> usize {
    given.shape.unwrap_or(Shape::Slab).directions(given.size.as_ref().map_or(1, |size| size.as_slice().len()))
}

/// The sizes of a family, as shares of its `size`, with their shares of its volume.
pub fn sizes(given: &Given, is_liquid: bool) -> Vec<(f64, f64)> {
    given.distribution.as_ref().map_or(vec![(1.0, 1.0)], |distribution| {
        distribution.nodes(directions(given), POINTS[usize::from(is_liquid)])
    })
}

fn shells(given: &Given, directions: usize) -> Shells {
    Shells::new(directions, given.cells.unwrap_or(1), given.grading.unwrap_or(1.0), given.skin.unwrap_or(0.0))
}

fn modes(given: &Given, ratios: &[f64], resolved: fn(&Shells) -> Modes) -> Modes {
    let (is_box, cells, skin) =
        (given.shape == Some(Shape::Box), given.cells.unwrap_or(1), given.skin.unwrap_or(0.0));
    let directions = if is_box { 1 } else { directions(given) };

    let modes = match given.transfer {
        Transfer::WarrenRoot | Transfer::TransientShapeFactor => return Modes::lumped(),
        Transfer::Resolved => resolved(&shells(given, directions)),
        Transfer::Mixed => Modes::mixed(&shells(given, directions)),
        Transfer::Spectral => Modes::spectral(directions, cells, skin),
        Transfer::Convolution | Transfer::TruncatedConvolution => Modes::exact(directions).compressed(),
    };
    // In single precision, so that the count of modes does not depend on the partition's rounding.
    let ratios: Vec<f64> = ratios.iter().map(|&ratio| f64::from(ratio as f32)).collect();
    if is_box { modes.cuboid(&ratios) } else { modes }
}
