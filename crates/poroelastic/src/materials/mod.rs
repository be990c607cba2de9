//! The coefficients of the equations in each cell, from the keys of the case.
//!
//! A set of fractures of aperture a and spacing s has the permeability `a^2 / 12` of parallel plates within it, and
//! so `a^3 / (12 s)` in the bulk. Its shape factor is `pi^2 / s^2` (Lim and Aziz 1995).

mod elastic;

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use fissura_case::schema::poroelastic::{Description, Medium, Set};
use fissura_case::schema::{Shape, ShapeFactor};
use fissura_mesh::Point;
use fissura_parallel::Failure;
use fissura_petsc::Petsc;

use self::elastic::Periods;
use crate::Layout;
use crate::law::tensor::Stiffness;
use crate::law::{Constituent, Law, mixing};
use crate::samples::{Row, Samples};

/// All per bulk volume. Of two, the first is of the fractures or the rock, and the second of the blocks.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Material {
    pub stiffness: [[f64; 6]; 6],
    pub biot: [[f64; 6]; 2],
    /// The fluid that each takes in for each pressure, at a fixed strain (1/Pa).
    pub storage: [[f64; 2]; 2],
    /// The blocks' volumetric strain for each strain of the bulk, and for each pressure.
    pub block_strain: [f64; 6],
    pub block_swelling: [f64; 2],
    /// Permeability over viscosity; zero for blocks that are not connected.
    pub mobility: [Point; 2],
    /// 1/(Pa s)
    pub exchange: f64,
    pub porosity: [f64; 2],
    /// The fractures' part of the volume, with their filling.
    pub share: f64,
    /// With the fluid.
    pub density: f64,
}

/// Each distinct material, and that of each owned cell and ghost.
pub(crate) struct Materials {
    pub distinct: Vec<Material>,
    kinds: Vec<u32>,
}

impl std::ops::Index<usize> for Materials {
    type Output = Material;

    fn index(&self, cell: usize) -> &Material {
        &self.distinct[self.kinds[cell] as usize]
    }
}

impl Materials {
    /// Collective.
    pub(crate) fn new(samples: &Samples, petsc: &Petsc) -> Result<Self, Failure> {
        let (domain, identity) = (samples.domain, samples.identity());
        let mut own = Self { distinct: Vec::new(), kinds: Vec::new() };
        let (mut known, mut periods) = (HashMap::new(), Periods::new());
        let found = (0..domain.owned()).try_for_each(|cell| {
            let kind = *known.entry(identity(cell)).or_insert(own.distinct.len());
            if kind == own.distinct.len() {
                let here = Cell { samples, description: &domain.layout.case.description, cell };
                own.distinct.push(here.material((petsc, &mut periods))?);
            }
            own.kinds.push(kind as u32);
            Ok(())
        });
        domain.layout.world.agree(found)?;
        for ghost in
            domain.spread((0..domain.owned()).map(|cell| own[cell]).collect()).split_off(domain.owned())
        {
            own.kinds.push(own.distinct.len() as u32);
            own.distinct.push(ghost);
        }
        Ok(own)
    }
}

struct FractureSet {
    normal: usize,
    spacing: f64,
    aperture: f64,
    /// These three are of its own volume.
    porosity: f64,
    permeability: f64,
    stiffness: Option<Stiffness>,
}

impl FractureSet {
    fn share(&self) -> f64 {
        self.aperture / self.spacing
    }
}

struct Cell<'s> {
    samples: &'s Samples<'s, 's>,
    description: &'s Description,
    cell: usize,
}

impl<'s> Cell<'s> {
    fn layout(&self) -> &Layout<'s> {
        self.samples.domain.layout
    }

    fn row<'t>(&'t self, table: &'t str) -> Row<'t> {
        self.samples.row(table, self.cell)
    }

    fn refuse(&self, table: &str, name: &str, cause: &str) -> Failure {
        let key = if name.is_empty() { table.into() } else { format!("{table}.{name}") };
        self.layout().refuse(&key, self.samples.domain.centroids[self.cell], cause)
    }

    fn permeability(&self, row: Row) -> Result<Option<Point>, Failure> {
        let along = ["permeability.x", "permeability.y", "permeability.z"].map(|name| row.get(name));
        match along[..self.layout().survey.dimension].iter().position(Option::is_none) {
            None => Ok(Some(along.map(Option::unwrap_or_default))),
            Some(0) => Ok(row.get("permeability").map(|value| [value; 3])),
            Some(axis) => Err(self.refuse(
                row.table,
                "permeability",
                &format!("the key `{}` is missing", ["x", "y", "z"][axis]),
            )),
        }
    }

    fn constituent(&self, row: Row, solid: &Stiffness, porosity: f64) -> Constituent {
        let biot = row.list("biot");
        let biot = (!biot.is_empty()).then(|| [0, 1, 2].map(|axis| biot[axis % biot.len()]));
        Constituent::new(solid, biot, row.get("grain_modulus"), porosity, self.layout().is_plane_stress())
    }

    fn sets(&self, fractures: &Medium, filling: Option<Stiffness>) -> Result<Vec<FractureSet>, Failure> {
        let set = |(index, given): (usize, &Set)| {
            let table = format!("fractures.sets.{index}");
            let row = self.row(&table);
            let (spacing, aperture) = (row.need("spacing"), row.need("aperture"));
            if !(1e-8..0.99).contains(&(aperture / spacing)) {
                return Err(self.refuse(
                    &table,
                    "aperture",
                    "it must be between 1e-8 and 0.99 times the spacing",
                ));
            }
            let own = given
                .young_modulus
                .as_ref()
                .map(|_| self.isotropic([row, self.row("fractures")]))
                .transpose()?;
            Ok(FractureSet {
                normal: given.normal as usize,
                spacing,
                aperture,
                porosity: row.get("porosity").unwrap_or(1.0),
                permeability: row.get("permeability").unwrap_or(aperture * aperture / 12.0),
                stiffness: own.or(filling),
            })
        };
        fractures.sets.iter().enumerate().map(set).collect()
    }

    /// The shape factor times the blocks' permeability.
    fn exchange(&self, blocks: &Medium, permeability: Point, sets: &[FractureSet]) -> f64 {
        let (row, axes) = (self.row("blocks.0"), self.layout().survey.dimension);
        let mean = permeability[..axes].iter().sum::<f64>() / axes as f64;
        let Some(ShapeFactor::Named(author)) = blocks.shape_factor else {
            return mean * row.need("shape_factor");
        };
        if let Some(shape) = blocks.shape {
            return mean * author.factor(shape, &row.list("size"));
        }
        let spacings: Vec<f64> = sets.iter().map(|set| set.spacing).collect();
        let shape = if sets.len() == 1 { Shape::Slab } else { Shape::Box };
        // Each set drains the block along its own normal.
        let weighted = |value: &dyn Fn(&FractureSet) -> f64| {
            sets.iter().map(|set| value(set) / set.spacing.powi(2)).sum::<f64>()
        };
        author.factor(shape, &spacings) * weighted(&|set| permeability[set.normal]) / weighted(&|_| 1.0)
    }

    fn material(&self, solver: (&Petsc, &mut Periods)) -> Result<Material, Failure> {
        let (first, table) = self.description.media().next().expect("a checked case has a rock");
        let (row, fluid, mut material) = (self.row(table), &self.description.fluid, Material::zeroed());
        let solid = self.stiffness(row, first.elasticity())?;
        let law = match self.description.blocks.first() {
            Some(blocks) => self.dual([first, blocks], solid, &mut material, solver)?,
            None => {
                (material.porosity[0], material.share) = (row.need("porosity"), 1.0);
                material.mobility[0] = self.permeability(row)?.unwrap_or_default();
                Law::single(&self.constituent(
                    row,
                    &solid.expect("a checked rock is stiff"),
                    material.porosity[0],
                ))
            }
        };
        material.mobility.as_flattened_mut().iter_mut().for_each(|along| *along /= fluid.viscosity.si);
        material.exchange /= fluid.viscosity.si;
        (material.stiffness, material.biot, material.storage) =
            (law.stiffness.into(), law.biot.map(Into::into), law.compliance);
        (material.block_strain, material.block_swelling) = (law.block_strain.0.into(), law.block_strain.1);
        for (own, ((_, table), share)) in
            self.description.media().zip([material.share, 1.0 - material.share]).enumerate()
        {
            let (pores, grains) = (material.porosity[own], self.row(table).need("grain_density"));
            material.storage[own][own] += pores * fluid.compressibility.si;
            material.density += pores * fluid.density.si + (share - pores) * grains;
        }
        self.judge_storage(&material, table).map(|()| material)
    }

    fn judge_storage(&self, material: &Material, table: &str) -> Result<(), Failure> {
        let [[own, cross], [_, other]] = material.storage;
        let largest = |values: &[f64]| fissura_algebra::largest(values.iter().copied());
        let rounding = 1e-9 * (own.abs() + other.abs()) + 1e-12 / largest(material.stiffness.as_flattened());
        let is_idle = |continuum: usize| {
            material.storage[continuum][continuum] <= 0.0 && largest(&material.biot[continuum]) < 1e-9
        };
        if own.min(other) < -rounding || cross * cross > (own + rounding) * (other + rounding) {
            return Err(match self.description.continua() {
                1 => self.refuse(table, "biot", "the rock would give up fluid as the pressure rises: Biot's coefficient cannot be below the porosity"),
                _ => self.refuse(
                    "bulk",
                    "",
                    &format!(
                        "the storage matrix [[{own:.3e}, {cross:.3e}], [{cross:.3e}, {other:.3e}]] 1/Pa is not positive \
                         definite: the bulk must be softer than the mean of blocks and fractures, and stiffer than the two \
                         in series, and each Biot coefficient above its porosity"
                    ),
                ),
            });
        }
        match self.description.media().enumerate().find(|found| is_idle(found.0)) {
            Some((_, (_, table))) => {
                Err(self.refuse(table, "", "nothing can store fluid; give the fluid a compressibility"))
            }
            None => Ok(()),
        }
    }

    /// Fills in the porosities, and the permeabilities in place of the mobilities.
    fn dual(
        &self,
        [fractures, blocks]: [&Medium; 2],
        filling: Option<Stiffness>,
        material: &mut Material,
        solver: (&Petsc, &mut Periods),
    ) -> Result<Law, Failure> {
        let (rows, sets) = ([self.row("fractures"), self.row("blocks.0")], self.sets(fractures, filling)?);
        let over_sets = |value: &dyn Fn(&FractureSet) -> f64| {
            sets.iter().map(|set| set.share() * value(set)).sum::<f64>()
        };
        let of_sets =
            (!sets.is_empty()).then(|| 1.0 - sets.iter().map(|set| 1.0 - set.share()).product::<f64>());
        let share = rows[1].get("fraction").map(|fraction| 1.0 - fraction).or(of_sets);
        let share = share.unwrap_or_else(|| rows[0].need("porosity"));
        let pores = rows[0]
            .get("porosity")
            .unwrap_or_else(|| share * over_sets(&|set| set.porosity) / over_sets(&|_| 1.0));
        if !(share > 0.0 && share < 1.0 && pores <= share * (1.0 + 1e-6)) {
            let cause = format!(
                "the blocks leave the fractures {share:.4e} of the volume, which must be below 1 and hold their porosity of {pores:.4e}"
            );
            return Err(self.refuse("blocks.0", "fraction", &cause));
        }
        (material.share, material.porosity) = (share, [pores, (1.0 - share) * rows[1].need("porosity")]);

        let cubic_law = || {
            [0, 1, 2].map(|axis| over_sets(&|set| if set.normal == axis { 0.0 } else { set.permeability }))
        };
        let within = self.permeability(rows[1])?.unwrap_or_default().map(|along| (1.0 - share) * along);
        let connected = if blocks.connected == Some(true) { within } else { [0.0; 3] };
        material.mobility = [self.permeability(rows[0])?.unwrap_or_else(cubic_law), connected];
        material.exchange = self.exchange(blocks, within, &sets);

        let fillings: Vec<_> = sets.iter().filter_map(|set| Some((set.share(), set.stiffness?))).collect();
        let filling = if fillings.is_empty() { filling } else { Some(mixing::in_series(&fillings)) };
        let solid = self.stiffness(rows[1], blocks.elasticity())?.expect("checked blocks are stiff");
        let stiffness = self.composite([&filling.unwrap_or_default(), &solid], (share, &sets), solver)?;
        let is_plane_stress = self.layout().is_plane_stress();
        let parts = [
            filling.map_or(Constituent::void(is_plane_stress), |filling| {
                self.constituent(rows[0], &filling, pores / share)
            }),
            self.constituent(rows[1], &solid, rows[1].need("porosity")),
        ];
        Law::dual(parts.each_ref(), &stiffness, share, is_plane_stress).ok_or_else(|| {
            let cause = "some strain meets the same stiffness in blocks and fractures, so their shares of it are not defined";
            self.refuse("fractures", "", cause)
        })
    }
}
