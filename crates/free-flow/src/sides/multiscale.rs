//! The multiscale basis of the rock (Hou and Wu 1997; with conduits, Hong, Zhang, Zhao and Zheng).
//!
//! In each coarse simplex, the function of a corner solves `-div(K grad e) = 0` by linear elements on the pieces,
//! and is the corner's linear function on the simplex's rim. So the functions are continuous, sum to 1, and have the
//! traces of linear elements on every wall. Each continuum has its own. No cell needs a message.

use std::collections::HashMap;
use std::time::Instant;

use fissura_algebra::{Compressed, Dense};
use fissura_case::schema::free_flow::RockBasis;
use fissura_fem::{Basis, Quadrature, Rule, Shape};
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, moved};

use super::rock::Matrices;
use crate::layout::{Simplex, Subgrid};
use crate::setting::Setting;

/// Of the rule on each piece.
const DEGREE: usize = 4;
/// A point is sought this share of the way nearer to its cell's centre, so that one on the rim is found inside.
const INWARD: f64 = 1e-6;

/// The vertices of the pieces of all cells with one route.
struct Template {
    /// For each vertex of the box, its number if the cell has it.
    numbers: Vec<u32>,
    /// Of each piece, along its route.
    corners: Vec<[u32; 4]>,
    /// Each vertex's linear function of each stop of the cell's route.
    linear: Dense,
    inner: Vec<usize>,
}

fn place(ratio: u32, [i, j, k]: [u32; 3]) -> usize {
    (i + (ratio + 1) * (j + (ratio + 1) * k)) as usize
}

impl Template {
    fn new(subgrid: &Subgrid, route: usize) -> Self {
        let (ratio, count) = (subgrid.ratio, subgrid.dimension + 1);
        let (mut numbers, mut vertices) =
            (vec![u32::MAX; (ratio as usize + 1).pow(count as u32 - 1)], Vec::new());
        let mut number = |stop: [u32; 3]| {
            let own = &mut numbers[place(ratio, stop)];
            if *own == u32::MAX {
                *own = vertices.len() as u32;
                vertices.push(stop);
            }
            *own
        };
        let corners =
            subgrid.pieces[route].iter().map(|&piece| subgrid.stops(piece).map(&mut number)).collect();
        let linear = Dense::from_fn(vertices.len(), count, |vertex, stop| {
            shares(subgrid.axes(route), vertices[vertex].map(f64::from), ratio.into())[stop]
                / f64::from(ratio)
        });
        let inner = (0..vertices.len()).filter(|&vertex| (0..count).all(|stop| linear[(vertex, stop)] > 0.0));
        Self { numbers, corners, inner: inner.collect(), linear }
    }
}

/// The barycentric coordinates, times `width`, of a place in a box of that width.
fn shares(axes: &[usize], place: Point, width: f64) -> [f64; 4] {
    let mut shares = [width, 0.0, 0.0, 0.0];
    for (step, &axis) in axes.iter().enumerate() {
        (shares[step], shares[step + 1]) = (shares[step] - place[axis], place[axis]);
    }
    shares
}

/// What the pieces of a cell hold of one continuum.
#[derive(Default)]
struct Integrals {
    /// For each step of each piece's route; a diagonal permeability ties no other pair of corners.
    conductances: Vec<f64>,
    /// Each piece's matrices, row by row.
    storage: Vec<f64>,
    exchange: Vec<f64>,
}

pub(crate) struct Multiscale<'a> {
    pub subgrid: &'a Subgrid,
    kind: RockBasis,
    templates: Vec<Template>,
    samples: Vec<Quadrature>,
    /// By cell and continuum: the values at the template's vertices, a column for each corner.
    functions: HashMap<u32, Vec<Dense>>,
    /// What this rank has spent on them.
    pub seconds: f64,
}

impl<'a> Multiscale<'a> {
    pub(super) fn new(subgrid: &'a Subgrid, kind: RockBasis) -> Self {
        let templates = (0..subgrid.pieces.len()).map(|route| Template::new(subgrid, route)).collect();
        let samples = subgrid.samples(&Rule::new(DEGREE));
        Self { subgrid, kind, templates, samples, functions: HashMap::new(), seconds: 0.0 }
    }

    fn in_cells(&self, way: Point) -> Point {
        [0, 1, 2].map(|axis| way[axis] / self.subgrid.spacing[axis])
    }

    fn integrate(&self, setting: &Setting, cell: Shape, continuum: usize, pores: &mut f64) -> Integrals {
        let (subgrid, count, mut all) = (self.subgrid, cell.corners.len(), Integrals::default());
        let (route, low) = subgrid.frame(cell);
        for piece in &subgrid.pieces[route] {
            let (sample, axes) = (&self.samples[piece.route], subgrid.axes(piece.route));
            let start = moved(cell.origin(), 1.0, moved(low, 1.0, subgrid.reach(piece.at)));
            let (mut mobility, mut storage, mut exchange) = ([0.0; 3], [0.0; 16], [0.0; 16]);
            for (&offset, &weight) in sample.offsets.iter().zip(&sample.weights) {
                let here = setting.continuum(continuum, moved(start, 1.0, offset));
                let values = shares(axes, self.in_cells(offset), 1.0);
                (mobility, *pores) =
                    (moved(mobility, weight, here.mobility), *pores + weight * here.porosity);
                for row in 0..count {
                    for column in 0..count {
                        let product = weight * values[row] * values[column];
                        storage[count * row + column] += here.storage * product;
                        exchange[count * row + column] += here.exchange * product;
                    }
                }
            }
            all.conductances.extend(axes.iter().map(|&axis| mobility[axis] / subgrid.spacing[axis].powi(2)));
            all.storage.extend(&storage[..count * count]);
            all.exchange.extend(&exchange[..if continuum > 0 { count * count } else { 0 }]);
        }
        all
    }

    /// Builds the functions of a cell, and returns their matrices.
    pub(super) fn add(&mut self, setting: &Setting, cell: Shape) -> Matrices {
        let (started, count) = (Instant::now(), cell.corners.len());
        let (route, low) = self.subgrid.frame(cell);
        let template = &self.templates[route];
        // A corner is the stop of the route with as many steps as it has high coordinates.
        let stop = |corner: usize| {
            let place = self.in_cells(difference(cell.offset(corner), low));
            (place.iter().sum::<f64>() / f64::from(self.subgrid.ratio)).round() as usize
        };
        let columns = (0..count).flat_map(|corner| template.linear.column(stop(corner))).copied().collect();
        let linear = Dense::from_values(template.linear.rows(), count, columns);

        let (mut matrices, mut functions) = (Matrices::default(), Vec::<Dense>::new());
        for continuum in 0..setting.continua() {
            let integrals = self.integrate(setting, cell, continuum, &mut matrices.pores);
            let pairs = template.corners.iter().flat_map(|corners| corners[..count].windows(2));
            let ties: Vec<Tie> = pairs
                .zip(&integrals.conductances)
                .map(|(pair, &conductance)| (pair[0] as usize, pair[1] as usize, conductance))
                .collect();
            let own = match (self.kind, functions.first()) {
                (RockBasis::Linear, _) => linear.clone(),
                // Blocks that are not connected follow their fractures.
                (_, Some(fractures)) if !setting.description.blocks[0].connected => fractures.clone(),
                _ => harmonic(&ties, &template.inner, linear.clone()).unwrap_or_else(|| {
                    setting.complain("reduction", || {
                        format!(
                            "the permeability varies too much for a basis around {}",
                            setting.place(cell.centre())
                        )
                    });
                    linear.clone()
                }),
            };
            functions.push(own);
            let own = &functions[continuum];
            matrices.stiffness.push((continuum, continuum, energies(&ties, own)));
            matrices.mass.push(products(template, &integrals.storage, [own; 2]));
            if continuum > 0 {
                matrices.add_exchange(|test, trial| {
                    products(template, &integrals.exchange, [&functions[test], &functions[trial]])
                });
            }
        }
        self.functions.insert(cell.number(), functions);
        self.seconds += started.elapsed().as_secs_f64();
        matrices
    }

    /// The functions of a continuum at offsets from a cell's first corner.
    pub(crate) fn basis(&self, continuum: usize, cell: Shape, offsets: &[Point]) -> Basis {
        let (subgrid, count, centre) =
            (self.subgrid, cell.corners.len(), difference(cell.centre(), cell.origin()));
        let ((route, low), functions) = (subgrid.frame(cell), &self.functions[&cell.number()][continuum]);
        let mut basis = Basis::new(count, offsets.len());
        for &offset in offsets {
            let inside = moved(offset, INWARD, difference(centre, offset));
            let piece: Simplex = subgrid.around(self.in_cells(difference(inside, low)), 1);
            let vertices =
                subgrid.stops(piece).map(|stop| self.templates[route].numbers[place(subgrid.ratio, stop)]);
            let axes = subgrid.axes(piece.route);
            let weights = shares(
                axes,
                self.in_cells(difference(offset, moved(low, 1.0, subgrid.reach(piece.at)))),
                1.0,
            );
            for corner in 0..count {
                let (values, mut gradient) =
                    (vertices.map(|vertex| functions[(vertex as usize, corner)]), [0.0; 3]);
                for (step, &axis) in axes.iter().enumerate() {
                    gradient[axis] = (values[step + 1] - values[step]) / subgrid.spacing[axis];
                }
                basis.push((0..count).map(|stop| weights[stop] * values[stop]).sum(), gradient);
            }
        }
        basis
    }
}

/// Two vertices, and the conductance between them.
type Tie = (usize, usize, f64);

/// Changes the inner values of some functions that sum to 1, so that nothing flows out of an inner vertex.
fn harmonic(ties: &[Tie], inner: &[usize], mut functions: Dense) -> Option<Dense> {
    let (mut rows, last) = (vec![None; functions.rows()], functions.columns() - 1);
    inner.iter().enumerate().for_each(|(row, &vertex)| rows[vertex] = Some(row));
    let (mut entries, mut changes) = (Vec::with_capacity(4 * ties.len()), Dense::zeros(inner.len(), last));
    for &(one, other, conductance) in ties {
        for (from, to) in [(one, other), (other, one)] {
            let Some(row) = rows[from] else { continue };
            entries.push((row, row, conductance));
            entries.extend(rows[to].map(|column| (row, column, -conductance)));
            (0..last).for_each(|own| {
                changes[(row, own)] += conductance * (functions[(to, own)] - functions[(from, own)])
            });
        }
    }
    Compressed::from_entries(inner.len(), inner.len(), &entries).cholesky()?.solve(&mut changes);
    for (row, &vertex) in inner.iter().enumerate() {
        for own in 0..last {
            functions[(vertex, own)] += changes[(row, own)];
            functions[(vertex, last)] -= changes[(row, own)];
        }
    }
    Some(functions)
}

/// `(K grad e_i, grad e_j)`, with a diagonal that makes each row sum to zero whatever the rounding.
fn energies(ties: &[Tie], functions: &Dense) -> Vec<f64> {
    let (count, mut matrix) = (functions.columns(), vec![0.0; functions.columns().pow(2)]);
    for (row, column) in (0..count).flat_map(|row| (0..row).map(move |column| (row, column))) {
        let [one, other] = [row, column].map(|own| functions.column(own));
        let entry: f64 =
            ties.iter().map(|&(from, to, tie)| tie * (one[to] - one[from]) * (other[to] - other[from])).sum();
        for (test, trial) in [(row, column), (column, row)] {
            matrix[count * test + trial] = entry;
            matrix[count * test + test] -= entry;
        }
    }
    matrix
}

/// The pieces' matrices between two sets of functions.
fn products(template: &Template, pieces: &[f64], [tests, trials]: [&Dense; 2]) -> Vec<f64> {
    let count = tests.columns();
    let mut weighed = Dense::zeros(trials.rows(), count);
    for own in 0..count {
        let (sums, values) = (weighed.column_mut(own), trials.column(own));
        for (corners, matrix) in template.corners.iter().zip(pieces.chunks(count * count)) {
            for (&vertex, row) in corners.iter().zip(matrix.chunks(count)) {
                sums[vertex as usize] += row
                    .iter()
                    .zip(corners)
                    .map(|(entry, &other)| entry * values[other as usize])
                    .sum::<f64>();
            }
        }
    }
    weighed.transposed_times(tests).values().to_vec()
}
