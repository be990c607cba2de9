//! The faces of fracture cells: along their fracture, to other fractures, to the rock, and on the grid's sides.
//!
//! A *link* is the line from the centre of a cell to that of its neighbour, or to a side of the grid. One that
//! fractures cross becomes a chain through them, with the area of its face. No way then leads around a barrier,
//! which is the aim of the projection of Tene et al. (2017), and a conductive fracture drains the rock from its
//! true distance. A fracture of aperture `a` and normal `n` takes the length `a / |n_axis|` of a link.

use std::collections::BTreeMap;

use super::Network;
use super::cutting::{Cutting, NUDGE, Part, SLACK};
use super::polygon::{Segment, area_vector, chord, edges, holds, span, unit, within};
use crate::vector::{cross, difference, dot, length, mean, moved, scaled};
use crate::{Face, Half, Point};

/// A fracture keeps this share of a cell's width from its centre, which bounds the transmissibility.
const NEAREST: f64 = 0.01;

/// Each pair of cells with their faces, as the lower number sees them.
#[derive(Default)]
struct Pairs(BTreeMap<[u64; 2], Vec<Face>>);

fn turned(face: Face, neighbour: u64) -> Face {
    let (normal, halves) = (scaled(-1.0, face.normal), [face.halves[1], face.halves[0]]);
    Face { side: face.side ^ 1, neighbour: Some(neighbour), normal, halves, ..face }
}

impl Pairs {
    fn add(&mut self, [own, other]: [u64; 2], face: Face) {
        let face = if own < other { Face { neighbour: Some(other), ..face } } else { turned(face, own) };
        if own != other && face.area > 0.0 {
            self.0.entry([own.min(other), own.max(other)]).or_default().push(face);
        }
    }
}

/// One face for several side by side. Each of its halves conducts as theirs do together.
fn joined(faces: &[Face]) -> Face {
    let area: f64 = faces.iter().map(|face| face.area).sum();
    let half = |end: usize| {
        let shares =
            faces.iter().map(|face| (face.area / face.halves[end].distance, face.halves[end].weights));
        let (sum, weights) =
            shares.fold((0.0, [0.0; 3]), |(sum, all), (share, own)| (sum + share, moved(all, share, own)));
        Half { distance: area / sum, weights: scaled(1.0 / sum, weights) }
    };
    let centre = faces.iter().fold([0.0; 3], |sum, face| moved(sum, face.area / area, face.centre));
    let largest = faces.iter().fold(faces[0], |best, face| if face.area > best.area { *face } else { best });
    Face { area, centre, halves: [half(0), half(1)], ..largest }
}

/// Within a fracture, whose permeability is the same along every axis.
fn inside(distance: f64, weight: f64) -> Half {
    Half { distance, weights: [weight, 0.0, 0.0] }
}

impl Network {
    /// The direction in a cell's plane from its centre across a line, and the distance to it.
    fn way(&self, cell: usize, line: Segment) -> (Point, f64) {
        let across = unit(cross(difference(line[1], line[0]), self.sheet(cell).normal));
        let distance = dot(difference(line[0], self.cells[cell].centre), across);
        (scaled(distance.signum(), across), distance.abs())
    }

    /// The face on an edge of two cells. At a `junction`, the line may run through a cell's middle.
    fn on_edge(&self, cells: [usize; 2], edge: Segment, is_junction: bool) -> Face {
        let apertures = cells.map(|cell| self.sheet(cell).given.aperture);
        let aperture = apertures[0].min(apertures[1]);
        let half = |end: usize| {
            let area = self.cells[cells[end]].area;
            let width = area / span(edge).max(0.1 * area.sqrt());
            let least = if is_junction { 0.25 * width } else { 0.01 * width.min(area.sqrt()) };
            inside(self.way(cells[end], edge).1.max(least), apertures[end] / aperture)
        };
        Face {
            area: aperture * span(edge),
            normal: self.way(cells[0], edge).0,
            centre: self.placed(mean(edge)),
            halves: [half(0), half(1)],
            multiplier: 1.0,
            ..Face::default()
        }
    }

    /// The face through which a cell exchanges with rock at a distance from its plane.
    fn drawing(&self, cell: usize, area: f64, distance: f64) -> Face {
        let sheet = self.sheet(cell);
        let half = Half { distance, weights: sheet.normal.map(|part| part * part) };
        Face {
            area,
            normal: sheet.normal,
            centre: self.placed(self.cells[cell].centre),
            halves: [half, inside(0.5 * sheet.given.aperture, 1.0)],
            multiplier: 1.0,
            ..Face::default()
        }
    }

    /// Where the parts of two fractures in one host cross or touch.
    fn junction(&self, one: &Part, other: &Part) -> Option<Segment> {
        let (sheet, slack) = (&self.sheets[other.fracture], SLACK * self.finest());
        let inner = |line: Segment| within(&other.corners, sheet.normal, line, slack);
        let line = if one.corners.iter().all(|&corner| sheet.height(corner).abs() <= slack) {
            edges(&one.corners).filter_map(inner).max_by(|&one, &other| span(one).total_cmp(&span(other)))
        } else {
            inner(chord(&one.corners, |corner| sheet.height(corner), slack)?)
        };
        line.filter(|&line| span(line) > 1e4 * slack)
    }

    /// The faces of a part on the sides of the grid.
    fn ends(&self, part: &Part) -> Vec<Face> {
        let (normal, mut faces) = (self.sheets[part.fracture].normal, Vec::new());
        for side in (0..6).filter(|side| normal[side / 2].abs() < 1.0 - 1e-9) {
            let (axis, width) = (side / 2, self.lattice.spacing()[side / 2]);
            let level = (side as u64 % 2 * self.lattice.counts()[axis]) as f64 * width;
            let lies_on = |edge: &Segment| {
                edge.iter().all(|end| (end[axis] - level).abs() <= SLACK * width)
                    && span(*edge) > 1e-4 * self.finest()
            };
            let face = |edge| Face { side, ..self.on_edge([part.cell; 2], edge, false) };
            faces.extend(edges(&part.corners).filter(lies_on).map(face));
        }
        faces
    }

    /// The coordinate at which a part crosses the line through its host's centre along an axis.
    fn crossing(&self, part: &Part, axis: usize) -> Option<f64> {
        let (sheet, at, widths) =
            (&self.sheets[part.fracture], self.lattice.indices(part.host), self.lattice.spacing());
        let mut point = [0, 1, 2].map(|axis| (at[axis] as f64 + 0.5 + NUDGE[axis]) * widths[axis]);
        point[axis] -= sheet.height(point) / sheet.normal[axis];
        let [low, high] = crate::vector::bounds(part.corners.iter().copied());
        let slack = 1e-3 * SLACK * self.finest();
        let is_near = (0..3).all(|axis| (low[axis] - slack..=high[axis] + slack).contains(&point[axis]));
        (is_near && holds(&sheet.corners, sheet.normal, point, slack)).then_some(point[axis])
    }

    /// Leads the link through a side of a cell by way of fracture cells, each at its distance from the centre.
    fn chain(
        &mut self,
        (cell, side): (u64, usize),
        stops: &[(f64, usize)],
        rock: &[Point],
        pairs: &mut Pairs,
    ) {
        let (whole, axis, first) = (self.lattice.faces(cell)[side], side / 2, self.lattice.cells());
        let at = |distance: f64| moved(self.lattice.centre(cell), distance, whole.normal);
        // From the middle of a fracture through some rock, which is no cell's.
        let out = |own: usize, gap: f64| {
            let sheet = self.sheet(own);
            let thickness = 0.5 * sheet.given.aperture / sheet.normal[axis].abs();
            let like = if gap > 0.0 { gap * sheet.given.permeability / rock[own][axis] } else { 0.0 };
            inside(thickness + gap, (thickness + gap) / (thickness + like))
        };
        let ((near, entry), (far, exit)) = (stops[0], stops[stops.len() - 1]);
        let halves = [Half::along(axis, near), out(entry, 0.0)];
        pairs.add([cell, first + entry as u64], Face { centre: at(near), halves, ..whole });
        for pair in stops.windows(2) {
            let gap = 0.5 * (pair[1].0 - pair[0].0);
            let halves = [out(pair[0].1, gap), out(pair[1].1, gap)];
            let ends = [pair[0].1, pair[1].1].map(|own| first + own as u64);
            pairs.add(ends, Face { centre: at(pair[0].0 + gap), halves, ..whole });
        }
        let width = self.lattice.spacing()[axis];
        if let Some(other) = whole.neighbour {
            let halves = [out(exit, 0.0), Half::along(axis, width - far)];
            pairs.add([first + exit as u64, other], Face { centre: at(far), halves, ..whole });
            self.touched.entry(other).or_default().0[side ^ 1] = true;
        } else {
            let halves = [out(exit, (0.5 * width - far).max(0.0)); 2];
            self.touched.entry(first + exit as u64).or_default().1.push(Face { halves, ..whole });
        }
        self.touched.entry(cell).or_default().0[side] = true;
    }
}

impl Cutting {
    /// `rock` has the permeability of each fracture cell's host along each axis. With a `distance`, no link is
    /// touched, and each part draws on its host from there (Li and Lee 2008).
    pub fn tied(self, rock: &[Point], distance: Option<f64>) -> Network {
        let (Self { mut network, parts, seams }, mut pairs) = (self, Pairs::default());
        let lattice = network.lattice.clone();
        let number = |cell: usize| lattice.cells() + cell as u64;
        for (cells, edge) in seams.into_iter().filter(|seam| span(seam.1) > SLACK * network.finest()) {
            pairs.add(cells.map(number), network.on_edge(cells, edge, false));
        }
        for hosted in parts.chunk_by(|one, other| one.host == other.host) {
            for (place, one) in hosted.iter().enumerate() {
                for (other, line) in
                    hosted[..place].iter().filter_map(|other| Some((other, network.junction(one, other)?)))
                {
                    let cells = [one.cell, other.cell];
                    pairs.add(cells.map(number), network.on_edge(cells, line, true));
                }
            }
        }

        let (mut links, mut meets_rock) = (BTreeMap::<_, Vec<_>>::new(), vec![false; network.sheets.len()]);
        for part in &parts {
            let ends = network.ends(part);
            network.touched.entry(number(part.cell)).or_default().1.extend(ends);
            if let Some(distance) = distance {
                let area = length(area_vector(&part.corners));
                pairs.add([part.host, number(part.cell)], network.drawing(part.cell, area, distance));
                meets_rock[part.fracture] = true;
                continue;
            }
            for (axis, at) in (0..3).filter_map(|axis| Some((axis, network.crossing(part, axis)?))) {
                let offset = at / lattice.spacing()[axis] - lattice.indices(part.host)[axis] as f64 - 0.5;
                let (is_beyond, distance) = (offset > NUDGE[axis], offset.abs().max(NEAREST));
                // An inner link goes by the cell before it.
                let (link, distance) = match lattice.faces(part.host)[2 * axis].neighbour {
                    Some(before) if !is_beyond => ((before, 2 * axis + 1), 1.0 - distance),
                    _ => ((part.host, 2 * axis + usize::from(is_beyond)), distance),
                };
                let order = if link.1 % 2 == 1 { at } else { -at };
                links.entry(link).or_default().push((order, distance * lattice.spacing()[axis], part.cell));
                meets_rock[part.fracture] = true;
            }
        }
        for (link, mut stops) in links {
            stops.sort_by(|one, other| one.0.total_cmp(&other.0));
            let stops: Vec<_> = stops.into_iter().map(|(_, distance, cell)| (distance, cell)).collect();
            network.chain(link, &stops, rock, &mut pairs);
        }
        // A fracture that slips between the links draws on its hosts from both faces, at about their mean distance.
        for (place, cell) in network.cells.iter().enumerate().filter(|(_, cell)| !meets_rock[cell.fracture]) {
            let sheet = network.sheet(place);
            let distance = 0.25 * length([0, 1, 2].map(|axis| sheet.normal[axis] * lattice.spacing()[axis]));
            pairs.add([cell.host, number(place)], network.drawing(place, 2.0 * cell.area, distance));
        }
        for ([own, other], faces) in pairs.0 {
            let face = joined(&faces);
            network.touched.entry(own).or_default().1.push(face);
            network.touched.entry(other).or_default().1.push(turned(face, own));
        }
        network
    }
}
