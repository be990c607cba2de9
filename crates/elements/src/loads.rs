//! What is given: sources, fluxes, the pressures that boundaries hold, and the start. A formula is taken at the
//! nodes, and a listed property cell by cell.

use fissura_algebra::{add_scaled, zip_with};
use fissura_case::schema::single_phase::{Boundary, Description};
use fissura_case::units::Pure;
use fissura_case::{Property, SinglePhaseCase as Case};
use fissura_fem::Assembly;
use fissura_fem::meshing::shown;
use fissura_flow::Allowed;
use fissura_mesh::Point;
use fissura_parallel::Failure;
use fissura_petsc::{Petsc, Sparse};

use crate::Layout;
use crate::law::Law;
use crate::media::Media;

/// A source or a flux that is given at the nodes of one continuum.
struct Supply<'a> {
    key: String,
    account: usize,
    given: Property<Pure>,
    /// The mass matrix of where it acts, and the owned unknowns there.
    weights: Sparse<'a>,
    unknowns: Vec<usize>,
}

pub(crate) struct Loads<'a> {
    case: &'a Case,
    layout: &'a Layout<'a>,
    /// Of all that does not change: the load of the owned unknowns, and this rank's part of each account's.
    lasting: (Vec<f64>, Vec<f64>),
    changing: Vec<Supply<'a>>,
}

fn refusal(case: &Case, key: &str, cause: &str, (point, dimension): (Point, usize), time: f64) -> Failure {
    let when = if time > 0.0 { format!(" and {time:e} s") } else { String::new() };
    Failure::input(case.error(key, format!("{cause} at {}{when}", shown(point, dimension))))
}

impl<'a> Loads<'a> {
    /// The accounts are the boundaries, and then all sources together. Collective.
    pub(crate) fn new(
        case: &'a Case,
        layout: &'a Layout<'a>,
        media: &Media,
        petsc: &'a Petsc,
    ) -> Result<Self, Failure> {
        let Description { blocks, boundaries, .. } = &case.description;
        let lasting = (vec![0.0; layout.space.owned()], vec![0.0; boundaries.len() + 1]);
        let (mut loads, (rock, table)) =
            (Self { case, layout, lasting, changing: Vec::new() }, case.description.continuum());
        let families = blocks.iter().enumerate().map(|(index, own)| (format!("blocks.{index}"), &own.source));
        for (continuum, (table, given)) in
            [(table.into(), &rock.source)].into_iter().chain(families).enumerate()
        {
            let (Some(given), key, fractions) =
                (given, format!("{table}.source"), &media.fractions[continuum])
            else {
                continue;
            };
            if given.is_listed() {
                let rates =
                    layout.sample(case, (&key, given), Allowed::ANY, &|cell| fractions[cell] > 0.0)?;
                let load =
                    layout.integrals(|cell, own| f64::from(own == continuum) * fractions[cell] * rates[cell]);
                book(&mut loads.lasting, boundaries.len(), &load);
            } else {
                let cells = (0..layout.cells()).map(|cell| (layout.nodes(cell), false, fractions[cell]));
                loads.supply((key, boundaries.len()), given.bare(), continuum, cells, petsc)?;
            }
        }
        for (index, boundary) in boundaries.iter().enumerate() {
            let Some(given) = &boundary.flux else { continue };
            let continuum = boundary.continuum.as_ref().and_then(|name| case.description.layer(name));
            let faces = layout.inlets.iter().filter(|face| face.of as usize == index);
            let (faces, key) =
                (faces.map(|face| (face.nodes(), true, 1.0)), format!("boundaries.{index}.flux"));
            loads.supply((key, index), given.bare(), continuum.unwrap_or(0), faces, petsc)?;
        }
        Ok(loads)
    }

    /// `shapes` are the nodes of cells or faces, whether they are faces, and a factor.
    fn supply(
        &mut self,
        (key, account): (String, usize),
        given: Property<Pure>,
        continuum: usize,
        shapes: impl Iterator<Item = (&'a [u32], bool, f64)>,
        petsc: &'a Petsc,
    ) -> Result<(), Failure> {
        let layout = self.layout;
        let mut assembly = Assembly::new(&layout.space, &layout.space);
        for (nodes, is_face, factor) in shapes {
            let mass = layout.shape(nodes, is_face).mass();
            layout.scatter(&mut assembly, nodes, [continuum; 2], factor * layout.survey.thickness, &mass);
        }
        let weights = assembly.finish(petsc)?;
        let sums = weights.times(&vec![1.0; weights.columns()])?;
        let unknowns = (0..sums.len()).filter(|&unknown| sums[unknown] != 0.0).collect();
        let supply = Supply { key, account, given, weights, unknowns };
        if supply.given.changes_in_time() {
            self.changing.push(supply);
        } else {
            let load = self.supplied(&supply, 0.0)?;
            book(&mut self.lasting, account, &load);
        }
        Ok(())
    }

    fn supplied(&self, supply: &Supply, time: f64) -> Result<Vec<f64>, Failure> {
        let (layout, mut values) = (self.layout, vec![0.0; self.layout.space.owned()]);
        let filled = supply.unknowns.iter().try_for_each(|&unknown| {
            let point = layout.points[unknown / layout.continua];
            values[unknown] = supply.given.at(point, time);
            let refused =
                || refusal(self.case, &supply.key, "has no value", (point, layout.survey.dimension), time);
            values[unknown].is_finite().then_some(()).ok_or_else(refused)
        });
        layout.world.agree(filled)?;
        Ok(supply.weights.times(&values)?)
    }

    /// The load of the owned unknowns, and what each account supplies (m3/s). Collective.
    pub(crate) fn at(&self, time: f64) -> Result<(Vec<f64>, Vec<f64>), Failure> {
        let mut all = self.lasting.clone();
        for supply in &self.changing {
            book(&mut all, supply.account, &self.supplied(supply, time)?);
        }
        Ok((all.0, self.layout.world.sum_each(&all.1)))
    }

    /// Whether anything that is given depends on time.
    pub(crate) fn change_in_time(&self) -> bool {
        let moves = |given: &Boundary| {
            given.pressure.iter().any(Property::changes_in_time)
                || given.head.iter().any(Property::changes_in_time)
        };
        !self.changing.is_empty() || self.case.description.boundaries.iter().any(moves)
    }

    /// Whether the value that some boundary holds differs between its nodes.
    pub(crate) fn vary_along_a_boundary(&self, law: &Law) -> bool {
        let varies = |given: Property<Pure>| matches!(given, Property::Formula(own) if (0..3).any(|axis| own.uses(axis)));
        let has_weight = law.weight() > 0.0 && self.layout.survey.dimension == 3;
        self.case.description.boundaries.iter().any(|given| {
            given.pressure.iter().any(|own| varies(own.bare()) || has_weight && given.datum.is_none())
                || given.head.iter().any(|own| varies(own.bare()))
        })
    }

    /// The boundary that holds each owned unknown. Where two meet, the later rules.
    pub(crate) fn holders(&self) -> Vec<Option<u32>> {
        let (layout, description) = (self.layout, &self.case.description);
        let mut holders = vec![None; layout.space.local()];
        for &[boundary, node] in &layout.held {
            let named = description.boundaries[boundary as usize].continuum.as_ref();
            let one = named.and_then(|name| description.layer(name));
            let continua = one.map_or(0..layout.continua, |one| one..one + 1);
            continua.for_each(|continuum| holders[layout.unknown(node, continuum)] = Some(boundary));
        }
        holders.truncate(layout.space.owned());
        holders
    }

    /// The value at which a boundary holds an unknown.
    pub(crate) fn held(&self, law: &Law, boundary: usize, unknown: usize, time: f64) -> Result<f64, Failure> {
        let (given, layout) = (&self.case.description.boundaries[boundary], self.layout);
        let point = layout.points[unknown / layout.continua];
        let depth = given.datum.map_or(point[2], |datum| datum.si);
        let value = match (&given.pressure, &given.head) {
            (Some(pressure), _) => law.unknown(pressure.at(point, time), depth),
            (_, head) => head.as_ref().map(|head| law.under_head(head.at(point, time))),
        };
        value.filter(|value| value.is_finite()).ok_or_else(|| {
            let cause = "has no value at which the fluid's law holds";
            refusal(
                self.case,
                &format!("boundaries.{boundary}"),
                cause,
                (point, layout.survey.dimension),
                time,
            )
        })
    }

    /// The owned unknowns at the start, if the case has one. Collective.
    pub(crate) fn start(&self, law: &Law) -> Result<Option<Vec<f64>>, Failure> {
        let (case, layout) = (self.case, self.layout);
        let Some(initial) = &case.description.initial else { return Ok(None) };
        let mut values = vec![0.0; layout.space.owned()];
        for continuum in 0..layout.continua {
            let family = continuum.checked_sub(1);
            let own = family.and_then(|index| case.description.blocks[index].initial_pressure.as_ref());
            let (key, given) = match (own, family.and(initial.block_pressure.as_ref()), &initial.pressure) {
                (Some(given), ..) => (format!("blocks.{}.initial_pressure", continuum - 1), given.bare()),
                (_, Some(given), _) => ("initial.block_pressure".into(), given.bare()),
                (.., Some(given)) => ("initial.pressure".into(), given.bare()),
                _ => (
                    "initial.head".into(),
                    initial.head.as_ref().map_or(Property::uniform(0.0), Property::bare),
                ),
            };
            let listed =
                given.is_listed().then(|| layout.sample(case, (&key, &given), Allowed::PRESSURE, &|_| true));
            let means = listed.transpose()?.map(|listed| {
                zip_with(
                    &layout.integrals(|cell, _| listed[cell]),
                    &layout.integrals(|_, _| 1.0),
                    |sum, all| sum / all,
                )
            });
            let datum = given.as_uniform().map(|_| initial.datum.map_or(law.top, |datum| datum.si));
            let filled = (continuum..values.len()).step_by(layout.continua).try_for_each(|unknown| {
                let point = layout.points[unknown / layout.continua];
                let value = means.as_ref().map_or_else(|| given.at(point, 0.0), |means| means[unknown]);
                let found = match &key[..] {
                    "initial.head" => Some(law.under_head(value)).filter(|value| value.is_finite()),
                    _ => law.unknown(value, datum.unwrap_or(point[2])),
                };
                let cause = "has no value at which the fluid's law holds";
                let refused = || refusal(case, &key, cause, (point, layout.survey.dimension), 0.0);
                found.map(|found| values[unknown] = found).ok_or_else(refused)
            });
            layout.world.agree(filled)?;
        }
        Ok(Some(values))
    }
}

fn book((load, accounts): &mut (Vec<f64>, Vec<f64>), account: usize, part: &[f64]) {
    add_scaled(load, 1.0, part);
    accounts[account] += part.iter().sum::<f64>();
}
