//! The coefficients of each continuum, exchange and fracture in this rank's cells.

use fissura_algebra::zip_with;
use fissura_case::schema::single_phase::{Blocks, Rock};
use fissura_case::schema::{Author, Shape, ShapeFactor};
use fissura_case::{Property, SinglePhaseCase as Case};
use fissura_flow::Allowed;
use fissura_mesh::Point;
use fissura_parallel::Failure;

use crate::Layout;
use crate::law::Law;

const DIFFUSIVITY: Allowed = Allowed::between(0.0, 1.0, "between 0 and 1 m2/s");
const ADSORPTION: Allowed = Allowed::between(0.0, 1e4, "between 0 and 10,000");
const EXCHANGE: Allowed = Allowed::between(0.0, 1e10, "between 0 and 1e10");

/// For each unit of a cell's bulk volume, or of a fracture's area.
#[derive(Clone, Copy, Default)]
pub(crate) struct Medium {
    /// The pores, and for a gas the room that would hold what is adsorbed.
    pub room: f64,
    /// As in [`fissura_diffusion::Storage`].
    pub capacity: f64,
    /// Permeability over viscosity along each axis.
    pub mobility: Point,
    /// Of a gas, through the pores and along their surface.
    pub diffusivity: f64,
}

impl Medium {
    fn times(self, factor: f64) -> Self {
        Self {
            room: factor * self.room,
            capacity: factor * self.capacity,
            mobility: self.mobility.map(|along| factor * along),
            diffusivity: factor * self.diffusivity,
        }
    }
}

pub(crate) struct Exchange {
    pub between: [usize; 2],
    /// In each cell, the flow per bulk volume for a unit difference of the potential, and of the density.
    pub rates: Vec<[f64; 2]>,
}

pub(crate) struct Media {
    /// For each continuum and cell.
    pub fractions: Vec<Vec<f64>>,
    cells: Vec<Vec<Medium>>,
    pub exchanges: Vec<Exchange>,
    /// For each face of a fracture, and the share of that which each continuum has.
    fractures: Vec<Medium>,
    shares: Vec<f64>,
    /// Whether a fracture conducts less than the rock beside it.
    pub has_barriers: bool,
}

/// A cell, or a face of a fracture.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    pub nodes: &'a [u32],
    /// The cell, or the one that has the face.
    pub cell: usize,
    pub face: Option<usize>,
}

impl Layout<'_> {
    pub(crate) fn pieces(&self) -> impl Iterator<Item = Piece<'_>> {
        let faces = self.fractures.iter().enumerate();
        let faces =
            faces.map(|(face, own)| Piece { nodes: own.nodes(), cell: own.cell as usize, face: Some(face) });
        (0..self.cells()).map(|cell| Piece { nodes: self.nodes(cell), cell, face: None }).chain(faces)
    }
}

/// Reads one table's properties where its continuum is present. Every method is collective.
struct Reader<'b> {
    case: &'b Case,
    layout: &'b Layout<'b>,
    law: &'b Law,
    table: String,
    fractions: Vec<f64>,
}

impl Reader<'_> {
    /// Zero if the key is not given.
    fn sample<D>(
        &self,
        key: &str,
        given: Option<&Property<D>>,
        allowed: Allowed,
    ) -> Result<Vec<f64>, Failure> {
        let Some(given) = given else { return Ok(vec![0.0; self.layout.cells()]) };
        let key = format!("{}.{key}", self.table);
        self.layout.sample(self.case, (&key, given), allowed, &|cell| self.fractions[cell] > 0.0)
    }

    fn mobility(&self, rock: &Rock, axis: usize) -> Result<Vec<f64>, Failure> {
        let (values, divisor) = match (&rock.permeability, &rock.conductivity) {
            (Some(given), _) => {
                let (along, end) = given.along(axis).unzip();
                if along.is_none() && axis < self.layout.survey.dimension {
                    let cause = format!("the key `{}` is missing", ["x", "y", "z"][axis]);
                    return Err(Failure::input(
                        self.case.error(&format!("{}.permeability", self.table), cause),
                    ));
                }
                let key = format!("permeability{}", end.unwrap_or_default());
                (self.sample(&key, along, Allowed::PERMEABILITY)?, self.law.fluid.viscosity)
            }
            (None, given) => {
                let along = given.as_ref().and_then(|given| given.as_slice().iter().cycle().nth(axis));
                (self.sample("conductivity", along, Allowed::CONDUCTIVITY)?, self.law.weight())
            }
        };
        Ok(values.into_iter().map(|value| value / divisor).collect())
    }

    /// For each unit of the continuum's own volume.
    fn media(&self, rock: &Rock) -> Result<Vec<Medium>, Failure> {
        let mobilities = [self.mobility(rock, 0)?, self.mobility(rock, 1)?, self.mobility(rock, 2)?];
        let pores = self.sample("porosity", rock.porosity.as_ref(), Allowed::POROSITY)?;
        let specific =
            self.sample("specific_storage", rock.specific_storage.as_ref(), Allowed::SPECIFIC_STORAGE)?;
        let adsorption = self.sample("adsorption", rock.adsorption.as_ref(), ADSORPTION)?;
        let in_pores = self.sample("diffusion", rock.diffusion.as_ref(), DIFFUSIVITY)?;
        let on_surface = self.sample("surface_diffusion", rock.surface_diffusion.as_ref(), DIFFUSIVITY)?;
        let medium = |cell: usize| {
            let adsorbed = (1.0 - pores[cell]) * adsorption[cell];
            Medium {
                room: pores[cell] + adsorbed,
                capacity: match rock.specific_storage {
                    Some(_) => specific[cell] / self.law.weight(),
                    None => pores[cell] * compressibility(self.case, rock),
                },
                mobility: [0, 1, 2].map(|axis| mobilities[axis][cell]),
                diffusivity: pores[cell] * in_pores[cell] + adsorbed * on_surface[cell],
            }
        };
        Ok((0..self.layout.cells()).map(medium).collect())
    }

    /// A family's exchange with the first continuum, by its shape factor.
    fn exchange(&self, given: &Blocks, media: &[Medium]) -> Result<Vec<[f64; 2]>, Failure> {
        let author = match &given.shape_factor {
            Some(ShapeFactor::Given(factor)) => {
                let factors = self.sample("shape_factor", Some(factor), Allowed::SHAPE_FACTOR)?;
                let rates =
                    |(own, factor): (&Medium, f64)| [factor * own.mobility[0], factor * own.diffusivity];
                return Ok(media.iter().zip(factors).map(rates).collect());
            }
            Some(ShapeFactor::Named(author)) => *author,
            None => Author::WarrenRoot,
        };
        let sizes = given.size.iter().flat_map(|sizes| sizes.as_slice());
        let sizes = sizes.map(|size| self.sample("size", Some(size), Allowed::SIZE));
        let (sizes, shape) = (sizes.collect::<Result<Vec<_>, _>>()?, given.shape.unwrap_or(Shape::Slab));
        let axes = if shape == Shape::Box { shape.directions(sizes.len()) } else { 1 };
        let rates = |(cell, own): (usize, &Medium)| {
            // In lengths that make an anisotropic box isotropic.
            let rate = |along: Point| {
                let edge = |axis: usize| sizes[axis % sizes.len()][cell] / along[axis].sqrt();
                author.factor(shape, &(0..axes).map(edge).collect::<Vec<_>>())
            };
            let is_present = self.fractions[cell] > 0.0 && !sizes.is_empty();
            if is_present { [own.mobility, [own.diffusivity; 3]].map(rate) } else { [0.0; 2] }
        };
        Ok(media.iter().enumerate().map(rates).collect())
    }
}

fn compressibility(case: &Case, rock: &Rock) -> f64 {
    rock.compressibility.si + case.description.fluid.compressibility.unwrap_or_default().si
}

impl Media {
    /// Collective.
    pub(crate) fn new(case: &Case, layout: &Layout, law: &Law) -> Result<Self, Failure> {
        let (description, everywhere) = (&case.description, |_: usize| true);
        let (rock, table) = description.continuum();
        let mut reader =
            Reader { case, layout, law, table: table.into(), fractions: vec![1.0; layout.cells()] };
        let (mut cells, mut fractions) = (vec![reader.media(rock)?], vec![reader.fractions.clone()]);
        let (mut exchanges, mut shares) = (Vec::new(), vec![1.0]);
        for (index, given) in description.blocks.iter().enumerate() {
            reader.table = format!("blocks.{index}");
            let key = format!("blocks.{index}.fraction");
            reader.fractions =
                layout.sample(case, (&key, &given.fraction), Allowed::FRACTION, &everywhere)?;
            if let Some(name) = &given.region {
                let inside = Property::<()>::ByRegion([(name.clone(), 1.0)].into(), 0.0);
                let inside = reader.sample("region", Some(&inside), Allowed::FRACTION)?;
                reader.fractions = zip_with(&reader.fractions, &inside, |fraction, inside| fraction * inside);
            }
            fractions.push(reader.fractions.clone());
            let is_overfull =
                |cell: usize| fractions[1..].iter().map(|own| own[cell]).sum::<f64>() > 1.0 + 1e-6;
            if layout.world.count((0..layout.cells()).any(is_overfull).into()) > 0 {
                let error = case.error(&key, "the families of a cell fill more than its volume");
                return Err(Failure::input(error.help("each takes all of it by default")));
            }
            let own = reader.media(&given.medium())?.into_iter().zip(&reader.fractions);
            cells.push(own.map(|(medium, &fraction)| medium.times(fraction)).collect());
            exchanges.push(Exchange {
                between: [0, index + 1],
                rates: reader.exchange(given, &cells[index + 1])?,
            });
            shares.push(given.network_share.unwrap_or_default().si);
            shares[0] = (shares[0] - shares[index + 1]).max(0.0);
        }
        for (index, given) in description.exchanges.iter().enumerate() {
            let mut between = [0, 1].map(|end| description.layer(&given.between[end]).unwrap_or(0));
            between.sort_unstable();
            let has_both = |cell: usize| between.iter().all(|&end| fractions[end][cell] > 0.0);
            let key = format!("exchanges.{index}.coefficient");
            let values = layout.sample(case, (&key, &given.coefficient), EXCHANGE, &has_both)?;
            exchanges.retain(|exchange| exchange.between != between);
            let rates = values.into_iter().map(|value| [value / law.fluid.viscosity, 0.0]).collect();
            exchanges.push(Exchange { between, rates });
        }
        let fractures = Self::of_fractures(case, layout, law, &cells[0])?;
        let has_barriers = layout.world.count(fractures.iter().any(|own| own.1).into()) > 0;
        let fractures = fractures.into_iter().map(|own| own.0).collect();
        Ok(Self { fractions, cells, exchanges, fractures, shares, has_barriers })
    }

    /// Each face's medium, and whether it is a barrier. It has the compressibility of the rock.
    fn of_fractures(
        case: &Case,
        layout: &Layout,
        law: &Law,
        rocks: &[Medium],
    ) -> Result<Vec<(Medium, bool)>, Failure> {
        let (rock, Some(network)) = (case.description.continuum().0, &case.description.network) else {
            return Ok(Vec::new());
        };
        let has_conductivity = rock.conductivity.is_some();
        let values: Vec<[f64; 3]> = if network.group.is_some() {
            let along =
                network.permeability.map_or(network.conductivity.unwrap_or_default().si, |given| given.si);
            vec![[network.aperture.unwrap_or_default().si, along, network.porosity.si]]
        } else {
            let listed = layout.world.agree(network.read(case, has_conductivity).map_err(Failure::input))?.1;
            listed.iter().map(|one| [one.aperture, one.permeability, one.porosity]).collect()
        };
        let media = layout.fractures.iter().map(|face| {
            let ([aperture, along, room], beside) = (values[face.of as usize], rocks[face.cell as usize]);
            let along = along / if has_conductivity { law.weight() } else { law.fluid.viscosity };
            let capacity = rock
                .specific_storage
                .as_ref()
                .map_or(room * compressibility(case, rock), |_| beside.capacity);
            let is_barrier =
                beside.mobility[..layout.survey.dimension].iter().all(|&rock| along < 0.5 * rock);
            (Medium { room, capacity, mobility: [along; 3], diffusivity: 0.0 }.times(aperture), is_barrier)
        });
        Ok(media.collect())
    }

    pub(crate) fn of(&self, piece: Piece, continuum: usize) -> Medium {
        match piece.face {
            Some(face) => self.fractures[face].times(self.shares[continuum]),
            None => self.cells[continuum][piece.cell],
        }
    }
}
