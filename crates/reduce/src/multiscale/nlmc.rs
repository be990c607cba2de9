//! Nonlocal multicontinuum upscaling (Vasilyeva, equation 18). A coarse unknown is the mean over a *piece*: the
//! part of a continuum in a coarse cell. Its function has the least energy among those that
//!
//! ```text
//! have the mean 1 over that piece and 0 over all others, and vanish beyond some layers of cells around it.
//! ```

use fissura_algebra::{Compressed, Dense, Saddle, components};

use super::basis::function;
use super::{Basis, Cells, LinkKind, Region, Unknown};

/// Neighbours whose best links differ by more than this are different media.
const CONTRAST: f64 = 100.0;

/// The places of a piece's unknowns in the region, with their weights in its mean.
type Piece = Vec<(usize, f64)>;

fn pieces(region: &Region, cell: [usize; 3], splits: bool) -> Vec<Piece> {
    let (members, unknowns) = (region.inside(cell), &region.unknowns);
    let alike = |member: usize| {
        region.neighbours(member).filter(move |&(other, edge)| {
            edge.kind != LinkKind::Exchange && unknowns[other].label() == unknowns[member].label()
        })
    };
    let best: Vec<f64> = members
        .clone()
        .map(|member| alike(member).fold(0.0, |most, (_, edge)| edge.weight.max(most)))
        .collect();
    let joins = |&[one, other]: &[usize; 2]| {
        let [own, beyond] = [one, other].map(|place| &unknowns[members.start + place]);
        // The parts of a fracture differ in length, and so in conductance, without being different.
        let is_even =
            own.is(Unknown::MAPPED) || best[one].max(best[other]) <= CONTRAST * best[one].min(best[other]);
        own.opening == beyond.opening && is_even
    };
    let pairs = members.clone().flat_map(|member| alike(member).map(move |(other, _)| [member, other]));
    let pairs =
        pairs.filter(|pair| members.contains(&pair[1])).map(|pair| pair.map(|end| end - members.start));
    let parts = components(members.len(), pairs.filter(joins));
    let key = |member: usize| {
        let (unknown, place) = (&unknowns[member], member - members.start);
        // A continuum that does not conduct has no connected parts.
        let part = if best[place] > 0.0 || unknown.is(Unknown::MAPPED) { parts[place] } else { usize::MAX };
        (unknown.label(), splits.then_some((unknown.opening, part)))
    };
    let mut sorted: Vec<usize> =
        members.clone().filter(|&member| !unknowns[member].is(Unknown::FIXED)).collect();
    sorted.sort_by_key(|&member| key(member));
    let piece = |own: &[usize]| {
        let sum: f64 = own.iter().map(|&member| unknowns[member].weight).sum();
        own.iter().map(|&member| (member, unknowns[member].weight / sum)).collect()
    };
    sorted.chunk_by(|&one, &other| key(one) == key(other)).map(piece).collect()
}

pub(super) fn basis(region: &Region, layers: usize, splits: bool) -> Result<Basis, String> {
    let (lattice, mut basis) = (&region.lattice, Basis::default());
    let all: std::collections::HashMap<[usize; 3], Vec<Piece>> =
        lattice.widened(region.own, layers).iter().map(|cell| (cell, pieces(region, cell, splits))).collect();
    let mut places = vec![usize::MAX; region.unknowns.len()];
    for cell in region.own.iter().filter(|cell| !all[cell].is_empty()) {
        let cells = lattice.widened(Cells::one(cell), layers);
        let is_free = |member: &usize| !region.unknowns[*member].is(Unknown::FIXED);
        let members: Vec<usize> = cells.iter().flat_map(|cell| region.inside(cell)).filter(is_free).collect();
        members.iter().enumerate().for_each(|(place, &member)| places[member] = place);
        let mut energy = Vec::with_capacity(7 * members.len());
        for (row, &member) in members.iter().enumerate() {
            let (mut sum, mut neighbours) = (0.0, region.neighbours(member).peekable());
            // Whatever an unknown without links weighs, it follows its mean.
            let own = f64::from(neighbours.peek().is_none());
            for (other, edge) in neighbours {
                sum += edge.weight;
                energy.extend((places[other] != usize::MAX).then_some((row, places[other], -edge.weight)));
            }
            energy.push((row, row, sum * (1.0 + 1e-14) + own));
        }
        let (mut means, mut count, mut first) = (Vec::with_capacity(members.len()), 0, 0);
        for other in cells.iter() {
            first = if other == cell { count } else { first };
            for piece in &all[&other] {
                means.extend(piece.iter().map(|&(member, weight)| (count, places[member], weight)));
                count += 1;
            }
        }
        members.iter().for_each(|&member| places[member] = usize::MAX);

        let size = members.len();
        let matrices = [(size, &energy), (count, &means)]
            .map(|(rows, entries)| Compressed::from_entries(rows, size, entries));
        let targets = Dense::from_fn(count, all[&cell].len(), |row, column| f64::from(row == first + column));
        let functions = Saddle::new(&matrices[0], &matrices[1])
            .map(|saddle| saddle.minimise(None, &targets))
            .filter(|functions| functions.values().iter().all(|value| value.is_finite()))
            .ok_or_else(|| format!("the patch of coarse cell {:?} is singular", cell.map(|at| at + 1)))?;
        for (column, piece) in all[&cell].iter().enumerate() {
            let values = members.iter().map(|&member| &region.unknowns[member]);
            basis.functions.push(function(values.zip(functions.column(column).iter().copied())));
            basis
                .means
                .push(function(piece.iter().map(|&(member, weight)| (&region.unknowns[member], weight))));
            basis.labels.push(region.unknowns[piece[0].0].label());
        }
    }
    Ok(basis)
}
