//! How finely each side is resolved, and how sides on different lattices meet.

use std::collections::HashMap;

use fissura_case::schema::free_flow::{Description, Discretisation, Method, RockBasis, Slip};
use fissura_case::{FreeFlowCase, InputError};
use fissura_fem::Element;

use super::nesting::Subgrid;
use super::{CONDUIT, OPEN, ROCK, Whole};

#[derive(Clone, Copy)]
pub struct Resolution {
    pub method: Method,
    /// Of the velocity, and of the rock's pressures.
    pub degrees: [usize; 2],
    /// For the rock and the conduits: how many cells of the grid lie along an edge of one of theirs.
    pub ratios: [u32; 2],
    /// Of a reduced model.
    pub basis: Option<RockBasis>,
    has_full_slip: bool,
}

fn ratio(description: &Description, cells: Option<&Vec<u64>>) -> u32 {
    description.grid.cells.as_ref().zip(cells).map_or(1, |(fine, coarse)| (fine[0] / coarse[0]) as u32)
}

impl Resolution {
    /// That of the case without its `[reduction]`.
    pub(super) fn fine(description: &Description) -> Self {
        Self {
            method: description.discretisation.method,
            degrees: description.discretisation.degrees(),
            ratios: [1, ratio(description, description.conduit.cells.as_ref())],
            basis: None,
            has_full_slip: description.conduit.slip == Slip::BeaversJoseph,
        }
    }

    pub fn of(description: &Description) -> Self {
        let fine = Self::fine(description);
        let Some(reduction) = &description.reduction else { return fine };
        let method = reduction.conduit_method.unwrap_or(fine.method);
        let usual = Discretisation { method, ..Discretisation::default() }.degrees();
        Self {
            method,
            degrees: [if method == fine.method { fine.degrees[0] } else { usual[0] }, 1],
            ratios: [Some(&reduction.coarse), reduction.conduit_cells.as_ref()]
                .map(|cells| ratio(description, cells)),
            basis: Some(reduction.basis),
            ..fine
        }
    }

    /// Of the velocity, the conduits' pressure, and the rock's.
    pub(crate) fn elements(&self) -> [Element; 3] {
        let [degree, rock] = self.degrees;
        match self.method {
            Method::TaylorHood => [degree, degree - 1, rock].map(Element::Lagrange),
            Method::Mini => [Element::Bubbled, Element::Lagrange(1), Element::Lagrange(rock)],
            Method::WeakGalerkin => {
                // The full slip law takes a derivative along the faces, which costs them a degree.
                let face_degree = rock - usize::from(!self.has_full_slip);
                [
                    Element::Weak { degree, face_degree: degree },
                    Element::Broken(degree - 1),
                    Element::Weak { degree: rock, face_degree },
                ]
            }
        }
    }

    /// Whether the sides share their faces on the wall.
    pub(crate) fn is_matching(&self) -> bool {
        self.ratios[ROCK] == self.ratios[CONDUIT]
    }

    /// The side whose faces on the wall lie within the other's.
    pub(crate) fn finer(&self) -> usize {
        if self.ratios[ROCK] < self.ratios[CONDUIT] { ROCK } else { CONDUIT }
    }
}

/// For each open face of the finer side's wall, the places among the edges of the rock's mesh and of the
/// conduits' of the faces that meet there.
pub(super) fn contacts(
    case: &FreeFlowCase,
    resolution: &Resolution,
    wholes: [&Whole; 2],
    subgrids: &[Subgrid; 2],
) -> Result<Vec<[usize; 2]>, InputError> {
    let (finer, coarser) = (resolution.finer(), 1 - resolution.finer());
    let walls = |side: usize| wholes[side].edges.iter().enumerate().filter(|(_, edge)| edge.is_wall());
    let places: HashMap<_, _> = walls(coarser).map(|(place, edge)| (edge.cells, place)).collect();
    let mut contacts = Vec::new();
    for (place, edge) in walls(finer) {
        let cells = edge.cells.map(|cell| Some(subgrids[coarser].ancestor(cell?, resolution.ratios[finer])));
        let Some(&other) = places.get(&cells).filter(|&&other| wholes[coarser].edges[other].tag == edge.tag)
        else {
            let cause = "a condition on the wall ends within a face of the coarser side";
            return Err(case
                .error("boundaries", cause)
                .help("let its region end on the lines of the coarser grid"));
        };
        contacts.extend((edge.tag == OPEN).then_some(if finer == ROCK {
            [place, other]
        } else {
            [other, place]
        }));
    }
    Ok(contacts)
}
