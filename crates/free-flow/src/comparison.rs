//! How far a reduced model lies from the fine one that runs beside it.
//!
//! Each cell of the fine model lies in one of the reduced model, and is sent with its coefficients to the rank that
//! has that one. Both solutions are polynomials there, so the integrals are exact.

use std::collections::HashMap;

use fissura_algebra::add_scaled;
use fissura_fem::{Corner, Rule, Shape};
use fissura_mesh::vector::{difference, dot, moved};

use crate::FreeFlow;
use crate::layout::{CONDUIT, ROCK};
use crate::sides::{PRESSURE, VELOCITY};

#[derive(Clone, Debug)]
pub struct Departure {
    pub field: &'static str,
    /// Of the difference, and of its gradient.
    pub l2: f64,
    pub h1: f64,
    /// The same of the fine solution; a pressure is taken less its column of fluid and less its mean.
    pub fine_l2: f64,
    pub fine_h1: f64,
}

impl Departure {
    /// In both norms; zero where the fine solution is uniform.
    pub fn relative(&self) -> [f64; 2] {
        [(self.l2, self.fine_l2), (self.h1, self.fine_h1)]
            .map(|(apart, size)| if size > 0.0 { apart / size } else { 0.0 })
    }
}

impl FreeFlow<'_> {
    /// Empty without `reduction.compare`. Collective.
    pub fn departures(&self) -> &[Departure] {
        self.departures.get_or_init(|| {
            let sides = |fine| [ROCK, CONDUIT].into_iter().flat_map(move |side| self.compare(fine, side));
            self.fine.as_deref().into_iter().flat_map(sides).collect()
        })
    }

    /// For each of the fine model's cells within this rank's: its number, its corners and its coefficients.
    fn fetch(&self, fine: &Self, side: usize) -> (Vec<f64>, usize) {
        let (layout, reader) = (self.layout(), fine.reader());
        let mut owners = vec![0.0; layout.survey.meshes[side] as usize];
        let own = layout.patches[side].iter().flat_map(|patch| patch.cells());
        own.for_each(|cell| owners[cell.number() as usize] = layout.world.rank() as f64);
        let (owners, mut sent, mut width) = (layout.world.max_each(&owners), Vec::new(), 1);
        for cell in fine.layout().patches[side].iter().flat_map(|patch| patch.cells()) {
            let around = layout.subgrids[side].ancestor(cell.number(), fine.layout().resolution.ratios[side]);
            let (rank, before) = (owners[around as usize] as usize, sent.len());
            let corners = cell.corners.iter().flat_map(|corner| corner.point);
            let coefficients = (0..=side).flat_map(|field| reader.coefficients(side, field, cell)).flatten();
            sent.extend(
                [around.into()].into_iter().chain(corners).chain(coefficients).map(|value| (rank, value)),
            );
            width = sent.len() - before;
        }
        let received = layout.world.route(sent).into_iter().map(|sent| sent.1).collect();
        (received, layout.world.max([width as f64])[0] as usize)
    }

    fn compare(&self, fine: &Self, number: usize) -> Vec<Departure> {
        let (coupled, reader, (received, width)) = (self.coupled(), self.reader(), self.fetch(fine, number));
        let (side, dimension) = (coupled.sides[number].as_ref(), coupled.setting.dimension);
        let side = side.expect("in a reduced model every rank has both sides");
        let [velocity, pressure, rock] = fine.layout().resolution.elements();
        // The name, the field, its element in the fine model, and the components of each thing that is compared.
        let mut parts = match number {
            ROCK => vec![("fracture_pressure", 0, rock, 0..1), ("block_pressure", 0, rock, 1..2)],
            _ => vec![
                ("velocity", VELOCITY, velocity, 0..dimension),
                ("conduit_pressure", PRESSURE, pressure, 0..1),
            ],
        };
        parts.truncate(if number == ROCK { coupled.setting.continua() } else { 2 });
        let degree = parts[0].2.degree(dimension).max(side.space.element(0).degree(dimension));
        let (rule, fall) =
            (Rule::new(2 * degree), coupled.setting.column.datum - fine.coupled().setting.column.datum);

        let own =
            |cell| (0..=number).map(|field| reader.coefficients(number, field, cell)).collect::<Vec<_>>();
        let cells: HashMap<u32, _> =
            side.patch.cells().map(|cell| (cell.number(), (cell, own(cell)))).collect();
        let mut sums = vec![[0.0; 5]; parts.len()];
        for record in received.chunks(width) {
            let ((around, reduced), (points, mut rest)) =
                (&cells[&(record[0] as u32)], record[1..].split_at(3 * dimension + 3));
            let corners: Vec<Corner> =
                points.as_chunks().0.iter().map(|&point| Corner { point, ..Corner::default() }).collect();
            let cell = Shape { corners: &corners, dimension, is_face: false };
            let (quadrature, shift) = (rule.on(cell), difference(cell.origin(), around.origin()));
            let offsets: Vec<_> =
                quadrature.offsets.iter().map(|&offset| moved(shift, 1.0, offset)).collect();
            for ((name, field, element, components), sums) in parts.iter().zip(&mut sums) {
                let bases = [
                    element.basis(cell, &quadrature.offsets),
                    side.functions().basis(*field, components.start, *around, &offsets),
                ];
                let is_pressure = f64::from(*name != "velocity");
                for component in components.clone() {
                    let coefficients = rest.split_off(..bases[0].count).expect("a record has every field");
                    for (point, &weight) in quadrature.weights.iter().enumerate() {
                        let (wanted, slope) = bases[0].combine(point, coefficients);
                        let (found, own) = bases[1].combine(point, &reduced[*field][component]);
                        let (apart, tilt) = (found + is_pressure * fall - wanted, difference(own, slope));
                        let terms = [
                            apart * apart,
                            dot(tilt, tilt),
                            wanted * wanted,
                            dot(slope, slope),
                            is_pressure * wanted,
                        ];
                        add_scaled(sums, weight, &terms);
                    }
                }
            }
        }
        let departure = |(part, sums): (&(&'static str, _, _, _), [f64; 5])| {
            let [apart, tilt, size, slope, total] = coupled.world.sum(sums);
            let spread = size - total * total / coupled.layout.survey.volumes[number];
            let [l2, h1, fine_l2, fine_h1] =
                [apart, tilt, spread, slope].map(|square| square.max(0.0).sqrt());
            Departure { field: part.0, l2, h1, fine_l2, fine_h1 }
        };
        parts.iter().zip(sums).map(departure).collect()
    }
}
