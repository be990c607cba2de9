//! The assembled equations. For a liquid without wells, on the unknowns that are not fixed,
//!
//! ```text
//! mass x' + stiffness x = load(t)
//! ```
//!
//! Rows are in m3/s. A vector has the unknowns that this rank owns, the fixed ones included, and no matrix has
//! had a row or a column changed for them. A well adds its index to the diagonal of `stiffness`, and that times its
//! own potential to the load.

use fissura_case::SinglePhaseCase as Case;
use fissura_fem::{Assembly, Local};
use fissura_flow::single_phase::Well;
use fissura_parallel::Failure;
use fissura_petsc::{Petsc, Sparse};

use crate::Layout;
use crate::law::Law;
use crate::loads::Loads;
use crate::media::{Media, Medium};
use crate::wells::{Tap, wells};

pub struct Discrete<'a> {
    pub case: &'a Case,
    pub layout: &'a Layout<'a>,
    pub(crate) petsc: &'a Petsc<'a>,
    /// For a gas this multiplies the density, and `stiffness` the potential.
    pub mass: Sparse<'a>,
    pub stiffness: Sparse<'a>,
    /// Of a gas: what compressible rock stores, and what diffuses.
    pub(crate) swelling: Option<Sparse<'a>>,
    pub(crate) diffusion: Option<Sparse<'a>>,
    /// Whether each unknown is given: held by a boundary, or in a continuum that is absent there.
    pub is_fixed: Vec<bool>,
    /// At the start. A steady case has a first guess here.
    pub initial: Vec<f64>,
    /// The bulk volume that each unknown's node stands for (m3), and the room of its continuum there.
    pub volumes: Vec<f64>,
    pub(crate) rooms: Vec<f64>,
    /// Each unknown that a boundary holds, with that boundary.
    pub(crate) held: Vec<(usize, usize)>,
    /// Those in which nothing is stored and to which nothing flows.
    pub(crate) is_idle: Vec<bool>,
    pub(crate) law: Law,
    pub(crate) media: Media,
    pub(crate) loads: Loads<'a>,
    pub(crate) wells: Vec<Well>,
    pub(crate) taps: Vec<Tap>,
}

impl Layout<'_> {
    /// Adds `factor` times a matrix of some nodes, between two continua.
    pub(crate) fn scatter(
        &self,
        sum: &mut Assembly,
        nodes: &[u32],
        continua: [usize; 2],
        factor: f64,
        matrix: &Local,
    ) {
        for (&test, row) in nodes.iter().zip(matrix).filter(|_| factor != 0.0) {
            for (&trial, entry) in nodes.iter().zip(row) {
                sum.add(self.unknown(test, continua[0]), self.unknown(trial, continua[1]), factor * entry);
            }
        }
    }
}

/// With each row's sum on the diagonal.
fn lumped(mass: Local) -> Local {
    std::array::from_fn(|row| {
        std::array::from_fn(|column| f64::from(row == column) * mass[row].iter().sum::<f64>())
    })
}

/// The mass, stiffness, swelling and diffusion; and the room of each local unknown.
fn assemble<'s, 'a>(
    case: &Case,
    layout: &'s Layout<'a>,
    media: &Media,
    is_gas: bool,
) -> ([Assembly<'s, 'a>; 4], Vec<f64>) {
    let (mut sums, thickness) =
        ([(); 4].map(|()| Assembly::new(&layout.space, &layout.space)), layout.survey.thickness);
    let ([masses, flows, swelling, diffusion], mut rooms) = (&mut sums, vec![0.0; layout.space.local()]);
    for piece in layout.pieces() {
        let (nodes, shape) = (piece.nodes, layout.shape(piece.nodes, piece.face.is_some()));
        let mass = if case.description.solver.lumped_mass { lumped(shape.mass()) } else { shape.mass() };
        for continuum in 0..layout.continua {
            let (Medium { room, capacity, mobility, diffusivity }, own) =
                (media.of(piece, continuum), [continuum; 2]);
            let [stored, swelled] = if is_gas { [room, capacity] } else { [capacity, 0.0] };
            layout.scatter(masses, nodes, own, thickness * stored, &mass);
            layout.scatter(swelling, nodes, own, thickness * swelled, &mass);
            layout.scatter(flows, nodes, own, thickness, &shape.stiffness(mobility));
            if diffusivity > 0.0 {
                layout.scatter(diffusion, nodes, own, thickness, &shape.stiffness([diffusivity; 3]));
            }
            for (&node, row) in nodes.iter().zip(&mass) {
                rooms[layout.unknown(node, continuum)] += thickness * room * row.iter().sum::<f64>();
            }
        }
        for exchange in media.exchanges.iter().filter(|_| piece.face.is_none()) {
            for (sum, rate) in [&mut *flows, &mut *diffusion].into_iter().zip(exchange.rates[piece.cell]) {
                for (ends, sign) in [([0, 0], 1.0), ([0, 1], -1.0), ([1, 0], -1.0), ([1, 1], 1.0)] {
                    layout.scatter(
                        sum,
                        nodes,
                        ends.map(|end| exchange.between[end]),
                        sign * thickness * rate,
                        &mass,
                    );
                }
            }
        }
    }
    (sums, rooms)
}

impl<'a> Discrete<'a> {
    /// Collective.
    pub fn new(case: &'a Case, layout: &'a Layout<'a>, petsc: &'a Petsc) -> Result<Self, Failure> {
        let (law, description) = (Law::new(case, layout)?, &case.description);
        let media = Media::new(case, layout, &law)?;
        let loads = Loads::new(case, layout, &media, petsc)?;
        let holders = loads.holders();
        let (wells, taps) = wells(case, layout, (&media, &law), &holders)?;

        let is_gas = !law.fluid.is_liquid();
        let ([mass, mut stiffness, swelling, diffusion], rooms) = assemble(case, layout, &media, is_gas);
        taps.iter().flatten().for_each(|&(unknown, index)| stiffness.add(unknown, unknown, index));
        let (mass, stiffness) = (mass.finish(petsc)?, stiffness.finish(petsc)?);
        let unless_empty = |sum: Assembly<'_, 'a>| -> Result<_, Failure> {
            let Some(matrix) = is_gas.then(|| sum.finish(petsc)).transpose()? else { return Ok(None) };
            let has_entries = matrix.diagonal()?.iter().any(|&entry| entry > 0.0);
            Ok((layout.world.count(has_entries.into()) > 0).then_some(matrix))
        };
        let (swelling, diffusion) = (unless_empty(swelling)?, unless_empty(diffusion)?);

        let mut is_idle = vec![true; holders.len()];
        for matrix in
            [&stiffness].into_iter().chain(&diffusion).chain(description.time.as_ref().map(|_| &mass))
        {
            is_idle.iter_mut().zip(matrix.diagonal()?).for_each(|(is_idle, entry)| *is_idle &= entry == 0.0);
        }
        let held =
            holders.iter().enumerate().filter_map(|(unknown, holder)| Some((unknown, (*holder)? as usize)));
        let mut discrete = Self {
            is_fixed: holders
                .iter()
                .zip(&is_idle)
                .map(|(holder, &is_idle)| is_idle || holder.is_some())
                .collect(),
            initial: loads.start(&law)?.unwrap_or_else(|| vec![0.0; holders.len()]),
            volumes: layout.integrals(|_, _| 1.0),
            rooms: layout.space.sum(rooms),
            held: held.collect(),
            case,
            layout,
            petsc,
            mass,
            stiffness,
            swelling,
            diffusion,
            is_idle,
            law,
            media,
            loads,
            wells,
            taps,
        };
        // So that a mistake in the data is found before a result is touched.
        let end = description.time.as_ref().map_or(0.0, |time| time.end.si);
        let (load, given) = (discrete.load(end)?, discrete.fixed(end)?);
        discrete.check_continua(&load)?;
        if is_gas && description.initial.is_none() {
            let limits = description.wells.iter().filter_map(|well| Some(well.bhp?.si));
            let [highest] = layout.world.max([given.into_iter().chain(limits).fold(0.0, f64::max)]);
            discrete.initial.fill(highest);
        }
        Ok(discrete)
    }

    /// Refuses a load that has nowhere to go, and a continuum whose pressure could be any.
    fn check_continua(&self, load: &[f64]) -> Result<(), Failure> {
        let (Self { case, layout, .. }, world) = (self, self.layout.world);
        if world.count(load.iter().zip(&self.is_idle).any(|(&load, &is_idle)| is_idle && load != 0.0).into())
            > 0
        {
            let cause = "a source or a flux enters a continuum where that neither conducts nor stores";
            return Err(Failure::input(case.error("", cause)));
        }
        let (mut anchors, mut free) = (vec![0.0; layout.continua], vec![0.0; layout.continua]);
        let stores =
            self.mass.diagonal()?.into_iter().enumerate().filter(|_| case.description.time.is_some());
        let stores = stores.filter(|entry| entry.1 > 0.0).map(|entry| entry.0);
        let tapped = self.taps.iter().flatten().map(|entry| entry.0);
        for unknown in self.held.iter().map(|entry| entry.0).chain(stores).chain(tapped) {
            anchors[unknown % layout.continua] = 1.0;
        }
        (0..load.len()).filter(|&at| !self.is_fixed[at]).for_each(|at| free[at % layout.continua] = 1.0);
        let exchanges = self.media.exchanges.iter();
        let ties =
            exchanges.filter(|own| world.count(own.rates.iter().any(|rates| *rates != [0.0; 2]).into()) > 0);
        let ties: Vec<[usize; 2]> = ties.map(|exchange| exchange.between).collect();
        let (mut anchors, free) = (world.max_each(&anchors), world.max_each(&free));
        for &[one, other] in ties.iter().cycle().take(layout.continua * ties.len()) {
            anchors[one] = anchors[one].max(anchors[other]);
            anchors[other] = anchors[one];
        }
        let Some(loose) = (0..layout.continua).find(|&own| free[own] > anchors[own]) else { return Ok(()) };
        let key =
            loose.checked_sub(1).map_or(case.description.continuum().1.into(), |at| format!("blocks.{at}"));
        let help = "give it a boundary with a `pressure`, or an exchange with a continuum that has one";
        Err(Failure::input(case.error(&key, "nothing fixes the pressure of this continuum").help(help)))
    }

    /// Whether `mass`, `stiffness` and `load` are the whole of the equations.
    pub fn is_linear(&self) -> bool {
        self.law.fluid.is_liquid() && self.wells.is_empty()
    }

    /// Whether the load or a fixed value depends on time.
    pub fn changes_in_time(&self) -> bool {
        self.loads.change_in_time()
    }

    /// Of the sources and the fluxes. Collective.
    pub fn load(&self, time: f64) -> Result<Vec<f64>, Failure> {
        Ok(self.loads.at(time)?.0)
    }

    /// The values of the fixed unknowns, and zero for the others. Collective.
    pub fn fixed(&self, time: f64) -> Result<Vec<f64>, Failure> {
        let kept =
            self.initial.iter().zip(&self.is_idle).map(|(&value, &is_idle)| f64::from(is_idle) * value);
        let mut values: Vec<f64> = kept.collect();
        let filled = self.held.iter().try_for_each(|&(unknown, boundary)| {
            self.loads.held(&self.law, boundary, unknown, time).map(|value| values[unknown] = value)
        });
        self.layout.world.agree(filled).map(|()| values)
    }

    /// For each account, the sum of a vector over the unknowns that it holds. Collective.
    pub(crate) fn booked(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.case.description.boundaries.len() + 1];
        self.held.iter().for_each(|&(unknown, boundary)| sums[boundary] += values[unknown]);
        self.layout.world.sum_each(&sums)
    }

    /// What the user should know of the coefficients.
    pub fn notes(&self) -> Vec<String> {
        let note = "some fractures conduct less than the rock; continuous elements do not let them block the flow \
                    across them, as solver.discretisation = \"volumes\" does";
        Vec::from_iter(self.media.has_barriers.then(|| note.into()))
    }
}
