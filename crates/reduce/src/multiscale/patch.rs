//! A box of coarse cells as a problem of its own, with no flow through its border.

use fissura_algebra::{Compressed, Dense};

use super::region::Edge;
use super::{Cells, LinkKind, Region, Unknown};

/// How firmly a part that no given value reaches is held, over its own conductances.
pub(super) const TETHER: f64 = 1e-13;

pub(super) struct Patch<'a> {
    pub region: &'a Region,
    /// The places of its unknowns in the region, ascending.
    pub members: Vec<usize>,
    /// With their ends' places in that list.
    pub edges: Vec<Edge>,
    /// Whether a member has a link that leaves the patch.
    pub is_border: Vec<bool>,
}

impl<'a> Patch<'a> {
    /// Of all continua with their exchange, or of one alone.
    pub(super) fn new(region: &'a Region, cells: Cells, continuum: Option<u16>) -> Self {
        let has = |unknown: usize| continuum.is_none_or(|own| region.unknowns[unknown].continuum == own);
        let counts = |edge: &Edge| {
            continuum.is_none()
                || edge.kind != LinkKind::Exchange && edge.ends.iter().all(|&end| has(end as usize))
        };
        let is_inside = |edge: &Edge| {
            edge.cells.iter().all(|&cell| cells.contains(region.lattice.indices(cell as usize)))
        };
        let edges = cells.iter().flat_map(|cell| region.edges_from(cell));
        let mut edges: Vec<Edge> = edges.filter(|edge| counts(edge) && is_inside(edge)).copied().collect();
        let mut members: Vec<usize> =
            cells.iter().flat_map(|cell| region.inside(cell)).filter(|&one| has(one)).collect();
        let ends = edges.iter().flat_map(|edge| edge.ends).map(|end| end as usize);
        members.extend(ends.filter(|&end| !cells.contains(region.cell_of(end))).collect::<Vec<_>>());
        members.sort_unstable();
        members.dedup();
        let mut degrees = vec![0; members.len()];
        for end in edges.iter_mut().flat_map(|edge| &mut edge.ends) {
            *end = members.partition_point(|&member| member < *end as usize) as u32;
            degrees[*end as usize] += 1;
        }
        let leaves =
            |(&member, degree)| region.neighbours(member).filter(|(_, edge)| counts(edge)).count() > degree;
        let is_border = members.iter().zip(degrees).map(leaves).collect();
        Self { region, members, edges, is_border }
    }

    pub(super) fn unknown(&self, place: usize) -> &Unknown {
        &self.region.unknowns[self.members[place]]
    }

    pub(super) fn unknowns(&self) -> impl Iterator<Item = &Unknown> {
        self.members.iter().map(|&member| &self.region.unknowns[member])
    }

    /// That of its edges, plus a diagonal.
    pub(super) fn matrix(&self, diagonal: impl Fn(usize) -> f64) -> Compressed {
        let size = self.members.len();
        let (mut sums, mut entries) = ((0..size).map(diagonal).collect::<Vec<f64>>(), Vec::new());
        for &Edge { ends, weight, .. } in &self.edges {
            let [one, other] = ends.map(|end| end as usize);
            entries.extend([(one, other, -weight), (other, one, -weight)]);
            (sums[one], sums[other]) = (sums[one] + weight, sums[other] + weight);
        }
        entries.extend(sums.into_iter().enumerate().map(|(place, sum)| (place, place, sum)));
        Compressed::from_entries(size, size, &entries)
    }

    /// Where a harmonic function may take any value: on the border, on the model's outside, and at wells.
    pub(super) fn sources(&self) -> Vec<usize> {
        let is_open = |place: usize| self.unknown(place).is(Unknown::OUTER | Unknown::WELL | Unknown::FIXED);
        (0..self.members.len()).filter(|&place| self.is_border[place] || is_open(place)).collect()
    }

    /// The harmonic functions with given values at some members, which ascend.
    pub(crate) fn extended(&self, given: &[usize], values: &Dense) -> Option<Dense> {
        let own = self.matrix(|_| 0.0).diagonal();
        let matrix = self.matrix(|place| if own[place] > 0.0 { TETHER * own[place] } else { 1.0 });
        let free: Vec<usize> = (0..own.len()).filter(|place| given.binary_search(place).is_err()).collect();
        let mut inner = matrix.part(&free, given).times(values);
        matrix.part(&free, &free).cholesky()?.solve(&mut inner);
        let mut whole = Dense::zeros(own.len(), values.columns());
        for column in 0..values.columns() {
            let whole = whole.column_mut(column);
            given.iter().zip(values.column(column)).for_each(|(&place, &value)| whole[place] = value);
            free.iter().zip(inner.column(column)).for_each(|(&place, &value)| whole[place] = -value);
        }
        Some(whole)
    }
}
