//! Prescribed pressures and velocities, as a projection onto what is left free: `x = P x + g(t)`.
//!
//! Where conditions meet, a closed wall comes before every entry, and a later entry before an earlier one.

use fissura_algebra::{add_scaled, zip_with};
use fissura_case::units::{Length, Pure};
use fissura_case::{Property, Quantity};
use fissura_fem::{Assembly, Border, Patch, Rule, Space};
use fissura_mesh::vector::{dot, length, moved};
use fissura_parallel::Failure;
use fissura_petsc::{Petsc, Sparse};

use crate::layout::{CLOSED, EXACT, OPEN};
use crate::setting::Setting;

/// The value of one component on the faces with a tag.
pub(super) struct Given {
    pub key: String,
    pub tag: u32,
    pub component: usize,
    pub value: Property<Pure>,
    /// For a pressure, the depth at which it holds, if not everywhere.
    pub pressure: Option<Option<Quantity<Length>>>,
}

/// A flow into a conduit through the faces with a tag.
pub(super) struct Inflow {
    pub key: String,
    pub tag: u32,
    pub value: Property<Pure>,
    /// Whether the value is for each unit of area, and not the whole.
    pub is_flux: bool,
}

pub(crate) struct Constraints<'a> {
    pub projector: Sparse<'a>,
    /// For each local unknown, the precedence of its condition; 0 if it has none.
    precedences: Vec<f64>,
    givens: Vec<Given>,
    /// Each with the owned velocities that carry a unit rate.
    inflows: Vec<(Inflow, Vec<(usize, f64)>)>,
    rule: Rule,
}

fn precedence(tag: u32) -> f64 {
    match tag {
        EXACT => 1.0,
        CLOSED => f64::from(CLOSED),
        _ => f64::from(tag) + 2.0,
    }
}

/// For each owned velocity, the sum over the faces with a tag of their normal, times a factor for each of their nodes.
fn normals(patch: &Patch, space: &Space, tag: u32, factors: impl Fn(&Border) -> Vec<f64>) -> Vec<f64> {
    let mut sums = vec![0.0; space.local()];
    for border in patch.tagged(tag) {
        for (node, factor) in space.nodes(0, border.shape()).into_iter().zip(factors(border)) {
            add_scaled(&mut sums[node..][..patch.dimension], factor, &border.normal);
        }
    }
    space.sum(sums)
}

/// The outflow through the faces with a tag for a unit of each owned velocity.
pub(super) fn outflow(patch: &Patch, space: &Space, tag: u32) -> Vec<f64> {
    let rule = Rule::new(space.element(0).degree(patch.dimension));
    normals(patch, space, tag, |border| {
        let quadrature = rule.on(border.shape());
        let basis = space.element(0).basis(border.shape(), &quadrature.offsets);
        quadrature.matrix([1, basis.count], |point, _, function| basis.values(point)[function])
    })
}

/// The mean normal of the faces with a tag at each owned node of the velocity; zero at the other nodes.
fn directions(patch: &Patch, space: &Space, tag: u32) -> Vec<[f64; 3]> {
    let rule = Rule::new(0);
    let areas =
        |border: &Border| vec![rule.on(border.shape()).measure(); space.nodes(0, border.shape()).len()];
    let sums = normals(patch, space, tag, areas);
    let unit = |node: &[f64]| {
        let sum = [0, 1, 2].map(|axis| node.get(axis).copied().unwrap_or(0.0));
        moved([0.0; 3], 1.0 / length(sum).max(f64::MIN_POSITIVE), sum)
    };
    sums[space.range(0)].chunks(patch.dimension).map(unit).collect()
}

/// A uniform normal velocity that falls to zero on the rim, scaled so that the discrete inflow is exactly 1.
fn profile(setting: &Setting, patch: &Patch, space: &Space, inflow: &Inflow) -> Vec<(usize, f64)> {
    let mut rim = vec![0.0; space.local()];
    for border in patch.borders.iter().filter(|border| border.tag != inflow.tag) {
        space.nodes(0, border.shape()).into_iter().for_each(|node| rim[node] = 1.0);
    }
    let (rim, outflow, dimension) = (space.sum(rim), outflow(patch, space, inflow.tag), patch.dimension);
    let inner = directions(patch, space, inflow.tag)
        .into_iter()
        .enumerate()
        .filter(|(node, normal)| rim[dimension * node] == 0.0 && dot(*normal, *normal) > 0.0);
    let entries: Vec<(usize, f64)> = inner
        .flat_map(|(node, normal)| (0..dimension).map(move |axis| (dimension * node + axis, normal[axis])))
        .collect();
    let [rate] =
        space.communicator.sum([entries.iter().map(|&(unknown, along)| outflow[unknown] * along).sum()]);
    if rate <= 0.0 {
        setting.complain(&inflow.key, || {
            "every node of these faces is on their rim; refine the mesh there".into()
        });
    }
    entries.into_iter().map(|(unknown, along)| (unknown, -along / rate)).collect()
}

impl<'a> Constraints<'a> {
    /// Without slip, the open walls leave free only the velocity along each node's mean normal. Collective.
    pub(super) fn new(
        setting: &Setting,
        petsc: &'a Petsc,
        (patch, space): (&Patch, &Space<'a>),
        (givens, inflows): (Vec<Given>, Vec<Inflow>),
        has_slip: bool,
    ) -> Result<Self, Failure> {
        let mut precedences = vec![0.0_f64; space.local()];
        let whole =
            inflows.iter().flat_map(|inflow| (0..patch.dimension).map(|component| (inflow.tag, component)));
        for (tag, component) in givens.iter().map(|given| (given.tag, given.component)).chain(whole) {
            for node in patch.tagged(tag).flat_map(|border| space.nodes(0, border.shape())) {
                precedences[node + component] = precedences[node + component].max(precedence(tag));
            }
        }
        let precedences = space.spread(&space.merge(precedences, f64::max));

        let (mut projector, dimension) = (Assembly::new(space, space), patch.dimension);
        let normals = if has_slip { Vec::new() } else { directions(patch, space, OPEN) };
        for unknown in (0..space.owned()).filter(|&unknown| precedences[unknown] == 0.0) {
            let (node, own) = (unknown / dimension, unknown % dimension);
            match normals.get(node).filter(|&&normal| dot(normal, normal) > 0.0) {
                Some(normal) => (0..dimension).for_each(|axis| {
                    projector.add(unknown, dimension * node + axis, normal[own] * normal[axis])
                }),
                None => projector.add(unknown, unknown, 1.0),
            }
        }
        let with_profile = |inflow: Inflow| {
            let profile = profile(setting, patch, space, &inflow);
            (inflow, profile)
        };
        Ok(Self {
            projector: projector.finish(petsc)?,
            precedences,
            givens,
            inflows: inflows.into_iter().map(with_profile).collect(),
            rule: Rule::new(2 * space.element(0).degree(dimension) + 4),
        })
    }

    /// The tag of the faces that prescribe an owned unknown.
    pub(crate) fn tag(&self, unknown: usize) -> Option<u32> {
        match self.precedences[unknown] as u32 {
            0 => None,
            1 => Some(EXACT),
            CLOSED => Some(CLOSED),
            later => Some(later - 2),
        }
    }

    /// Drops the part of a vector that is prescribed. Collective.
    pub(crate) fn project(&self, values: &[f64]) -> Result<Vec<f64>, Failure> {
        Ok(self.projector.times(values)?)
    }

    /// The values with those of `time` in the prescribed part. Collective.
    pub(crate) fn impose(
        &self,
        setting: &Setting,
        patch: &Patch,
        space: &Space,
        time: f64,
        values: &[f64],
    ) -> Result<Vec<f64>, Failure> {
        let [mut sums, mut counts] = [(); 2].map(|()| vec![0.0; space.local()]);
        for given in self.givens.iter().filter(|given| given.tag != CLOSED) {
            let value = |point| {
                let offset = given.pressure.map_or(0.0, |datum| setting.column.below(datum, point));
                setting.finite(&given.key, given.value.at(point, time), point, time) - offset
            };
            for face in patch.tagged(given.tag).map(Border::shape) {
                for (node, value) in space
                    .nodes(0, face)
                    .into_iter()
                    .zip(space.element(0).interpolate(face, &self.rule, &value))
                {
                    if self.precedences[node + given.component] == precedence(given.tag) {
                        sums[node + given.component] += value;
                        counts[node + given.component] += 1.0;
                    }
                }
            }
        }
        let mut imposed = zip_with(&space.sum(sums), &space.sum(counts), |sum, count| sum / count.max(1.0));
        for (Inflow { key, tag, value, is_flux }, profile) in &self.inflows {
            let at = |point| setting.finite(key, value.at(point, time), point, time);
            let through = |border: &Border| {
                self.rule
                    .on(border.shape())
                    .points()
                    .map(|(_, point, weight)| weight * at(point))
                    .sum::<f64>()
            };
            let rate = if *is_flux {
                space.communicator.sum([patch.tagged(*tag).map(through).sum()])[0]
            } else {
                at([0.0; 3])
            };
            profile.iter().for_each(|&(unknown, along)| imposed[unknown] = rate * along);
        }
        add_scaled(&mut imposed, 1.0, &self.project(values)?);
        Ok(imposed)
    }

    /// `P A P`, with the diagonal of A on what is prescribed so that it stays regular. Collective.
    pub(crate) fn reduce(&self, matrix: Sparse<'a>) -> Result<Sparse<'a>, Failure> {
        let rest = matrix.diagonal_like(&vec![1.0; matrix.rows()])?.plus(-1.0, &self.projector)?;
        let kept = rest.product(&rest.copy()?.scaled(Some(&matrix.diagonal()?), None)?)?;
        let half = matrix.product(&self.projector)?;
        drop(matrix);
        Ok(self.projector.product(&half)?.plus(1.0, &kept)?)
    }
}
