//! The order in which the nodes of a block are eliminated, and the fill that results. It is found once for
//! a mesh, by minimum degree, and serves every block of the family.

use std::ops::Range;

/// The pattern of the factors. Rows and columns are places in the order of elimination; an *entry* stands
/// for a position right of the diagonal together with its mirror image.
#[derive(Clone, Debug)]
pub(crate) struct Elimination {
    /// The place of each node.
    pub places: Vec<usize>,
    /// The node at each place.
    pub nodes: Vec<usize>,
    /// The column of each entry, row by row and ascending.
    pub columns: Vec<u32>,
    row_starts: Vec<usize>,
    /// For each column, the earlier rows that reach it, with their entry there.
    pub above: Vec<Vec<(u32, u32)>>,
}

impl Elimination {
    pub(crate) fn new(count: usize, links: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut neighbours = vec![vec![0_u64; count.div_ceil(64)]; count];
        for (first, second) in links {
            neighbours[first][second / 64] |= 1 << (second % 64);
            neighbours[second][first / 64] |= 1 << (first % 64);
        }
        let mut degrees: Vec<Option<usize>> = neighbours.iter().map(|set| Some(size(set))).collect();
        let (mut nodes, mut reached) = (Vec::new(), Vec::new());
        while let Some((_, node)) = (0..count).filter_map(|node| Some((degrees[node]?, node))).min() {
            let clique = std::mem::take(&mut neighbours[node]);
            let members: Vec<usize> =
                (0..count).filter(|other| clique[other / 64] >> (other % 64) & 1 == 1).collect();
            for &member in &members {
                let set = &mut neighbours[member];
                set.iter_mut().zip(&clique).for_each(|(word, more)| *word |= more);
                set[member / 64] &= !(1 << (member % 64));
                set[node / 64] &= !(1 << (node % 64));
                degrees[member] = Some(size(set));
            }
            degrees[node] = None;
            nodes.push(node);
            reached.push(members);
        }

        let mut places = vec![0; count];
        for (place, &node) in nodes.iter().enumerate() {
            places[node] = place;
        }
        let (mut columns, mut row_starts, mut above) = (Vec::new(), vec![0], vec![Vec::new(); count]);
        for (row, members) in reached.iter().enumerate() {
            let mut later: Vec<usize> = members.iter().map(|&node| places[node]).collect();
            later.sort_unstable();
            for column in later {
                above[column].push((row as u32, columns.len() as u32));
                columns.push(column as u32);
            }
            row_starts.push(columns.len());
        }
        Self { places, nodes, columns, row_starts, above }
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> Range<usize> {
        self.row_starts[row]..self.row_starts[row + 1]
    }

    /// The entry that joins two linked places, of which `row` is the earlier.
    pub(crate) fn entry(&self, row: usize, column: usize) -> usize {
        self.row_starts[row] + self.columns[self.row(row)].partition_point(|&other| (other as usize) < column)
    }
}

fn size(set: &[u64]) -> usize {
    set.iter().map(|word| word.count_ones() as usize).sum()
}
