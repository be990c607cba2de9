//! The terms that couple the sides on the open walls. The conduits' ranks assemble them, against the trace
//! of the fractures' pressure, so only values on the wall ever pass between the sides:
//!
//! ```text
//! in the rock's equations      -B u        B = <u.n, s>
//! in the conduits' equations   B^T p + S p   S = <beta (K grad p)_t, v>, for the full slip law
//! ```
//!
//! Where the sides have different meshes, each face of the finer one is integrated, so the exchange still balances.

use fissura_algebra::{add_scaled, zip_with};
use fissura_case::schema::free_flow::Slip;
use fissura_fem::{Assembly, Border, Rule, Space};
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, dot, moved};
use fissura_parallel::Failure;
use fissura_petsc::{Petsc, Sparse};

use super::{Side, VELOCITY};
use crate::layout::{CONDUIT, ROCK, on_face};
use crate::setting::{Continuum, Setting};

/// The fractures just behind a point of a wall, since a formula may jump there.
pub(super) fn behind(setting: &Setting, border: &Border, point: Point) -> Continuum {
    setting.continuum(0, moved(point, 1e-6 * border.shape().diameter(), border.normal))
}

/// The lists are for the owned nodes of the trace.
pub(crate) struct Wall<'a> {
    pub space: Space<'a>,
    pub flux: Sparse<'a>,
    pub slip: Option<Sparse<'a>>,
    /// m2
    pub areas: Vec<f64>,
    /// Of the faces (m).
    pub widths: Vec<f64>,
    /// Of the fractures: across the wall, and their storage.
    pub mobilities: Vec<f64>,
    pub storages: Vec<f64>,
    /// 0 where the pressure is prescribed, and otherwise 1.
    pub free: Vec<f64>,
}

impl<'a> Wall<'a> {
    /// `free` is left for the caller, who can ask the rock. Collective over the conduits' ranks.
    pub(crate) fn new(
        setting: &Setting,
        petsc: &'a Petsc,
        conduit: &Side<'a>,
        contacts: &[[Border; 2]],
    ) -> Result<Self, Failure> {
        let ([velocity, _, trace], dimension) = (setting.resolution.elements(), setting.dimension);
        let (finer, ratios) = (setting.resolution.finer(), setting.resolution.ratios);
        let faces = contacts.iter().map(|contact| contact[ROCK].shape());
        let space = Space::new(conduit.space.communicator, faces, &[(trace, 1)]);
        let rule = Rule::new(2 * velocity.degree(dimension).max(trace.degree(dimension)));
        let (mut flux, mut slip) =
            (Assembly::new(&space, &conduit.space), Assembly::new(&conduit.space, &space));
        let is_full = setting.description.conduit.slip == Slip::BeaversJoseph;
        let mut sums = [(); 4].map(|()| vec![0.0; space.local()]);
        for contact in contacts {
            let (border, faces) = (&contact[finer], contact.each_ref().map(Border::shape));
            let (face, normal, quadrature) =
                (faces[finer], border.normal, on_face(&rule, faces[finer], ratios[finer]));
            let (speeds, nodes) =
                (&conduit.space.nodes(VELOCITY, faces[CONDUIT])[..], &space.nodes(0, faces[ROCK])[..]);
            let [basis, traces] = [(velocity, faces[CONDUIT]), (trace, faces[ROCK])].map(|(element, own)| {
                let shift = difference(face.origin(), own.origin());
                element.basis(
                    own,
                    &quadrature.offsets.iter().map(|&offset| moved(offset, 1.0, shift)).collect::<Vec<_>>(),
                )
            });
            let mixed = quadrature.matrix([traces.count, basis.count], |point, row, column| {
                traces.values(point)[row] * basis.values(point)[column]
            });
            let here = quadrature.sample(|point| {
                let mobility = behind(setting, border, point).mobility;
                (setting.friction(point, mobility), mobility)
            });
            for axis in 0..dimension {
                flux.add_block((nodes, 0), (speeds, axis), normal[axis], &mixed);
                // The gradient across the wall is the one that carries no flux; `friction` has the rest.
                let term = |point: usize, row: usize, column: usize| {
                    let ((friction, mobility), gradient) = (here[point], traces.gradients(point)[column]);
                    let across = [0, 1, 2].map(|axis| mobility[axis] * normal[axis]);
                    let along = mobility[axis] * gradient[axis]
                        - across[axis] * dot(across, gradient) / dot(across, normal);
                    friction * along * basis.values(point)[row]
                };
                if is_full {
                    slip.add_block(
                        (speeds, axis),
                        (nodes, 0),
                        1.0,
                        &quadrature.matrix([basis.count, traces.count], term),
                    );
                }
            }
            let rock = behind(setting, border, face.centre());
            let across = (0..3).map(|axis| rock.mobility[axis] * normal[axis].powi(2)).sum();
            let width =
                (rule.on(faces[ROCK]).measure() * (dimension - 1) as f64).powf(1.0 / (dimension - 1) as f64);
            for (&node, area) in nodes.iter().zip(quadrature.lumped(&traces)) {
                sums.iter_mut()
                    .zip([1.0, width, across, rock.storage])
                    .for_each(|(sum, value)| sum[node] += area * value);
            }
        }
        let [areas, widths, mobilities, storages] = sums.map(|sum| space.sum(sum));
        let [widths, mobilities, storages] =
            [widths, mobilities, storages].map(|sum| zip_with(&sum, &areas, |sum, area| sum / area));
        let (flux, slip) = (flux.finish(petsc)?, is_full.then(|| slip.finish(petsc)).transpose()?);
        Ok(Self { space, flux, slip, areas, widths, mobilities, storages, free: Vec::new() })
    }

    /// The force of a normal stress on the conduits, with that of the slip law for a pressure. Collective.
    pub(crate) fn force(&self, stress: &[f64], pressure: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut force = self.flux.transposed_times(stress)?;
        if let Some(slip) = &self.slip {
            add_scaled(&mut force, 1.0, &slip.times(pressure)?);
        }
        Ok(force)
    }

    /// The velocity at the free nodes that has these rates.
    pub(crate) fn per_area(&self, rates: &[f64]) -> Vec<f64> {
        (0..rates.len()).map(|node| self.free[node] * rates[node] / self.areas[node]).collect()
    }
}
