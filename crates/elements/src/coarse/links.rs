//! The model as the multiscale bases take it: its unknowns, and the links between them. A gas is taken at its start.

use fissura_mesh::vector::{difference, length, mean};
use fissura_reduce::multiscale::{Fine, Layout as Lying, Link, LinkKind, Unknown};

use crate::Discrete;
use crate::law::Quantity;

/// An entry this small beside the diagonal is rounding, as that along the hypotenuse of a right triangle.
const ROUNDING: f64 = 1e-12;

impl Discrete<'_> {
    fn unknowns(&self, first: u64) -> Vec<Unknown> {
        let (layout, names) = (self.layout, self.layout.names());
        let unknown = |own: usize| Unknown {
            name: names[own],
            row: first + own as u64,
            place: layout.points[own / layout.continua],
            weight: self.volumes[own],
            continuum: (own % layout.continua) as u16,
            flags: if self.is_fixed[own] { Unknown::FIXED } else { 0 },
            ..Unknown::default()
        };
        let mut all: Vec<Unknown> = (0..names.len()).map(unknown).collect();
        for &node in &layout.outside {
            let own = all.iter_mut().skip(layout.unknown(node, 0)).take(layout.continua);
            own.for_each(|unknown| unknown.flags |= Unknown::OUTER);
        }
        for (number, (well, tap)) in (1..).zip(self.wells.iter().zip(&self.taps)) {
            for &(own, index) in tap {
                (all[own].opening, all[own].weight) = (number, index / well.index);
                all[own].flags |= Unknown::WELL;
            }
        }
        all.into_iter().zip(&self.is_idle).filter(|entry| !entry.1).map(|entry| entry.0).collect()
    }

    /// Collective.
    pub(crate) fn linked(&self) -> Fine {
        let (Self { layout, law, media, .. }, mut links) = (self, Vec::new());
        let (start, survey) = (layout.space.spread(&self.initial), &layout.survey);
        let nudge = 1e-7 * length(difference(survey.bounds[1], survey.bounds[0]));
        for piece in layout.pieces() {
            let (nodes, shape) = (piece.nodes, layout.shape(piece.nodes, piece.face.is_some()));
            let centre = mean(nodes.iter().map(|&node| layout.points[node as usize]));
            let pressure =
                nodes.iter().map(|&node| start[layout.unknown(node, 0)]).sum::<f64>() / nodes.len() as f64;
            let [flows, diffuses] = match law.fluid.is_liquid() {
                true => [1.0, 0.0],
                false => {
                    [Quantity::Potential, Quantity::Density].map(|quantity| law.of_gas(quantity, pressure)[1])
                }
            };
            // A fracture on the wall between two coarse cells gives each of them half.
            let (kind, sides) = match piece.face {
                Some(_) => (LinkKind::Fracture, &[-nudge, nudge][..]),
                None => (LinkKind::Rock, &[0.0][..]),
            };
            let row = |corner: usize, continuum| layout.space.row(layout.unknown(nodes[corner], continuum));
            for continuum in 0..layout.continua {
                let medium = media.of(piece, continuum);
                let matrix = shape
                    .stiffness(medium.mobility.map(|along| flows * along + diffuses * medium.diffusivity));
                let pairs = (0..nodes.len()).flat_map(|one| (0..one).map(move |other| [one, other]));
                for [one, other] in
                    pairs.filter(|&[one, other]| matrix[one][other].abs() > ROUNDING * matrix[one][one])
                {
                    let weight = -survey.thickness * matrix[one][other] / sides.len() as f64;
                    let rows = [row(one, continuum), row(other, continuum)];
                    links.extend(sides.iter().map(|side| Link {
                        rows,
                        weight,
                        kind,
                        anchor: Some(centre.map(|at| at + side)),
                    }));
                }
            }
            for exchange in media.exchanges.iter().filter(|_| piece.face.is_none()) {
                let rate = flows * exchange.rates[piece.cell][0] + diffuses * exchange.rates[piece.cell][1];
                for (corner, share) in layout.shares(piece.cell).iter().enumerate().filter(|_| rate > 0.0) {
                    let rows = exchange.between.map(|continuum| row(corner, continuum));
                    links.push(Link {
                        rows,
                        weight: rate * share,
                        kind: LinkKind::Exchange,
                        anchor: Some(centre),
                    });
                }
            }
        }
        let first = layout.world.count_before(self.initial.len() as u64);
        let rows = first..first + self.initial.len() as u64;
        Fine { unknowns: self.unknowns(first), rows, links, bounds: survey.bounds, layout: Lying::Vertices }
    }
}
