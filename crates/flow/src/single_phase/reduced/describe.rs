//! The nodes and ties, as the multiscale methods take them.

use fissura_reduce::multiscale::{Fine, Layout, Link, LinkKind, Unknown};

use crate::single_phase::Field;
use crate::single_phase::graph::Tie;

impl Field<'_> {
    /// Where each owned cell is taken to lie, the box around all, and their kind. A corner-point grid is
    /// straightened, so that its coarse cells are blocks of its cells.
    fn places(&self) -> (Vec<[f64; 3]>, [[f64; 3]; 2], Layout) {
        let (grid, counts) = (&self.grid, self.grid.counts());
        let centres = || self.cells.iter().map(|&cell| grid.centre(cell)).collect();
        let (origin, spacing) = (grid.lattice().vertex(0), grid.lattice().spacing());
        let boxes = [origin, [0, 1, 2].map(|axis| origin[axis] + counts[axis] as f64 * spacing[axis])];
        let mut bounds = grid.bounds.unwrap_or(boxes);
        if let Some(groups) = &grid.groups {
            (groups.dimension..3).for_each(|axis| bounds[1][axis] = bounds[0][axis]);
            return (centres(), bounds, Layout::Cells);
        } else if grid.network.is_some() {
            return (centres(), bounds, Layout::Boxes(counts));
        }
        let place = |&cell: &u64| {
            let shares = [0, 1, 2].map(|axis| (grid.indices(cell)[axis] as f64 + 0.5) / counts[axis] as f64);
            [0, 1, 2].map(|axis| bounds[0][axis] + shares[axis] * (bounds[1][axis] - bounds[0][axis]))
        };
        (self.cells.iter().map(place).collect(), bounds, Layout::Boxes(counts))
    }

    /// The owned nodes that are present.
    fn unknowns(&self, places: &[[f64; 3]], by_openings: bool) -> Vec<Unknown> {
        let (graph, description) = (&self.graph, &self.case.description);
        let layers = graph.layers;
        let unknown = |node: usize| Unknown {
            name: layers as u64 * self.cells[node / layers] + (node % layers) as u64,
            row: graph.rows[node],
            place: places[node / layers],
            weight: self.grid.volume(self.cells[node / layers]),
            continuum: (node % layers) as u16,
            flags: if self.label(node) == 1 { Unknown::MAPPED } else { 0 },
            ..Unknown::default()
        };
        let mut unknowns: Vec<Unknown> = (0..graph.owned).map(unknown).collect();
        let mut open = |node: usize, number: usize, weight: f64, flags: u16| {
            let (unknown, opening) = (&mut unknowns[node], 1 + number as u32);
            if by_openings {
                unknown.weight = weight + if unknown.opening == opening { unknown.weight } else { 0.0 };
            }
            (unknown.opening, unknown.flags) = (opening, unknown.flags | flags);
        };
        for outlet in &self.outlets {
            let weight = if self.is_held(outlet.boundary) { outlet.conductance } else { outlet.area };
            open(outlet.node, outlet.boundary, weight, Unknown::OUTER);
        }
        for one in self.completions.iter().filter(|one| one.index > 0.0) {
            open(one.node, description.boundaries.len() + one.well, one.index, Unknown::WELL);
        }
        for outlet in self.outlets.iter().filter(|outlet| self.is_held(outlet.boundary)) {
            unknowns[outlet.node].leak += outlet.conductance;
        }

        unknowns.into_iter().zip(&self.is_present).filter(|one| *one.1).map(|one| one.0).collect()
    }

    /// With `by_openings`, a mean at a side or a well weighs its nodes by their flows. Collective.
    pub fn describe(&self, by_openings: bool) -> Fine {
        let (graph, (places, bounds, layout)) = (&self.graph, self.places());
        let (layers, labels) = (graph.layers, graph.spread(&self.labels()));
        let link = |tie: &Tie| {
            let nodes = tie.ends();
            let kind = match nodes.map(|node| labels[node]) {
                [1, 1] => LinkKind::Fracture,
                _ if nodes[0] / layers == nodes[1] / layers => LinkKind::Exchange,
                _ => LinkKind::Rock,
            };
            // A tie to a ghost is listed by both ranks.
            let rows = nodes.map(|node| graph.rows[node]);
            (nodes[1] < graph.owned || rows[0] < rows[1]).then_some(Link {
                rows,
                weight: tie.conductance,
                kind,
                anchor: None,
            })
        };
        let first = graph.communicator.count_before(graph.owned as u64);
        Fine {
            rows: first..first + graph.owned as u64,
            unknowns: self.unknowns(&places, by_openings),
            links: graph.ties.iter().filter_map(link).collect(),
            bounds,
            layout,
        }
    }
}
