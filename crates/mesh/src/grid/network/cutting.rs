//! Cuts the fractures at the planes of the lattice, and joins slivers to their neighbours.
//!
//! Coordinates count from the lattice's origin. Its inner planes are moved by about a millionth of a cell, and
//! differently along each axis, so that no fracture lies in one or passes through an edge.

use std::collections::HashMap;

use fissura_case::Fracture;

use super::polygon::{Segment, area_vector, clip, edges, holds, moment, quadrilateral, span, unit};
use super::{FractureCell, Network, Sheet};
use crate::vector::{bounds, difference, dot, length, mean, moved, scaled};
use crate::{CartesianGrid, Point};

/// In cells.
pub(super) const NUDGE: Point = [1e-6, 1.618e-6, 2.347e-6];
/// What lies this close, in cells, touches.
pub(super) const SLACK: f64 = 1e-8;
/// A part with less than this share of the area of its fracture's largest is no cell of its own.
const SLIVER: f64 = 0.05;
/// How far a corner may lie off its polygon's plane, or inside its hull, as a share of the polygon's size.
const WARP: f64 = 1e-3;
/// Every rank holds them all.
const MOST_PARTS: usize = 1_000_000;

/// What one cell of the lattice has of one fracture.
pub(super) struct Part {
    pub host: u64,
    pub fracture: usize,
    pub corners: Vec<Point>,
    /// Its place among the fracture cells.
    pub cell: usize,
}

/// A network whose cells have no faces yet.
pub struct Cutting {
    pub(super) network: Network,
    /// By host.
    pub(super) parts: Vec<Part>,
    /// Where two cells of one fracture meet.
    pub(super) seams: Vec<([usize; 2], Segment)>,
}

fn sheet(lattice: &CartesianGrid, given: &Fracture) -> Result<Sheet, String> {
    let mut corners: Vec<Point> = given.corners.iter().map(|&at| difference(at, lattice.vertex(0))).collect();
    if let [[x, y, _], [u, v, _]] = corners[..] {
        let bottom = lattice.spacing()[2] * lattice.counts()[2] as f64;
        corners = vec![[x, y, 0.0], [u, v, 0.0], [u, v, bottom], [x, y, bottom]];
    }
    let ([low, high], middle) = (bounds(corners.iter().copied()), mean(corners.iter().copied()));
    let size = length(difference(high, low));
    corners = edges(&corners).filter(|&edge| span(edge) > 1e-9 * size).map(|edge| edge[0]).collect();
    let vector = area_vector(&corners);
    if size > 1e9 {
        return Err("the fracture is larger than 1e9 m".into());
    } else if length(vector) <= 1e-12 * size * size {
        return Err("the fracture has no extent, or its corners are out of order".into());
    }
    let normal = unit(vector);
    let height = |corner: Point| dot(difference(corner, middle), normal);
    if corners.iter().any(|&corner| height(corner).abs() > WARP * size) {
        return Err("the polygon is not flat; split it into triangles".into());
    } else if !corners.iter().all(|&corner| holds(&corners, normal, corner, WARP * size)) {
        return Err("the polygon is not convex, or its corners are out of order; split it".into());
    }
    let corners = corners.iter().map(|&corner| moved(corner, -height(corner), normal)).collect();
    Ok(Sheet { corners, normal, given: given.clone() })
}

/// Adds the parts of a polygon, which lies in the cells of `at` along the axes before `axis`.
fn slice(
    lattice: &CartesianGrid,
    corners: &[Point],
    (axis, mut at): (usize, [u64; 3]),
    parts: &mut Vec<(u64, Vec<Point>)>,
) {
    if corners.len() < 3 || parts.len() > MOST_PARTS {
        return;
    } else if axis == 3 {
        return parts
            .extend((length(area_vector(corners)) > 0.0).then(|| (lattice.number(at), corners.into())));
    }
    let (width, count) = (lattice.spacing()[axis], lattice.counts()[axis]);
    let index = |end: Point| ((end[axis] / width - NUDGE[axis]) as u64).min(count - 1);
    let [first, last] = bounds(corners.iter().copied()).map(index);
    for index in first..=last {
        let (above, _) = clip(corners, |point| point[axis] - plane(lattice, axis, index));
        let (between, _) = clip(&above, |point| plane(lattice, axis, index + 1) - point[axis]);
        at[axis] = index;
        slice(lattice, &between, (axis + 1, at), parts);
    }
}

/// The coordinate of the plane before the cells of an index.
fn plane(lattice: &CartesianGrid, axis: usize, index: u64) -> f64 {
    let shift = match index {
        0 => -0.1 * SLACK,
        _ if index == lattice.counts()[axis] => 0.1 * SLACK,
        _ => NUDGE[axis],
    };
    lattice.spacing()[axis] * (index as f64 + shift)
}

/// The edges between the parts of one fracture, from the longest down.
fn seams(lattice: &CartesianGrid, parts: &[(u64, Vec<Point>)]) -> Vec<([usize; 2], Segment)> {
    let places: HashMap<u64, usize> = parts.iter().map(|part| part.0).zip(0..).collect();
    let mut seams = Vec::new();
    for (place, (host, corners)) in parts.iter().enumerate() {
        for axis in 0..3 {
            let mut at = lattice.indices(*host);
            at[axis] += 1;
            let beyond = places.get(&lattice.number(at)).filter(|_| at[axis] < lattice.counts()[axis]);
            let (level, slack) = (plane(lattice, axis, at[axis]), 0.1 * SLACK * lattice.spacing()[axis]);
            let shared =
                edges(corners).filter(|edge| edge.iter().all(|end| (end[axis] - level).abs() <= slack));
            seams.extend(shared.filter_map(|edge| Some(([place, *beyond?], edge))));
        }
    }
    seams.sort_by(|one, other| span(other.1).total_cmp(&span(one.1)));
    seams
}

/// For each part, the one that leads its cell.
fn leaders(areas: &[f64], seams: &[([usize; 2], Segment)]) -> Vec<usize> {
    let least = SLIVER * areas.iter().copied().fold(0.0, f64::max);
    let (mut leads, mut joined): (Vec<usize>, _) = ((0..areas.len()).collect(), areas.to_vec());
    let first = |leads: &[usize], mut part: usize| {
        while leads[part] != part {
            part = leads[part];
        }
        part
    };
    for (ends, _) in seams {
        let [one, other] = ends.map(|part| first(&leads, part));
        if one != other && joined[one].min(joined[other]) < least {
            let [small, large] = if joined[one] < joined[other] { [one, other] } else { [other, one] };
            (leads[small], joined[large]) = (large, joined[large] + joined[small]);
        }
    }
    (0..areas.len()).map(|part| first(&leads, part)).collect()
}

impl Cutting {
    /// The lattice must not dip. An error is a line of the file, and the cause.
    pub fn new(lattice: &CartesianGrid, fractures: &[Fracture]) -> Result<Self, (usize, String)> {
        let mut network = Network::empty(lattice);
        let (mut parts, mut all_seams) = (Vec::new(), Vec::new());
        let least = (1e-4 * network.finest()).powi(2);
        for (fracture, given) in fractures.iter().enumerate() {
            let (sheet, mut own) = (sheet(lattice, given).map_err(|cause| (given.line, cause))?, Vec::new());
            slice(lattice, &sheet.corners, (0, [0; 3]), &mut own);
            if parts.len() + own.len() > MOST_PARTS {
                return Err((
                    given.line,
                    format!("the grid cuts the fractures into more than {MOST_PARTS} parts"),
                ));
            }
            let areas: Vec<f64> = own.iter().map(|part| length(area_vector(&part.1))).collect();
            let (seams, mut places) = (seams(lattice, &own), vec![0; own.len()]);
            // One that only touches the grid from outside leaves a strip as wide as the slack.
            let rim: f64 = own.iter().flat_map(|part| edges(&part.1)).map(span).sum();
            if areas.iter().sum::<f64>() > least.max(10.0 * SLACK * network.finest() * rim) {
                let leaders = leaders(&areas, &seams);
                for (part, (host, corners)) in
                    own.iter().enumerate().filter(|(part, _)| leaders[*part] == *part)
                {
                    places[part] = network.cells.len();
                    let outline = quadrilateral(corners);
                    network.cells.push(FractureCell {
                        host: *host,
                        fracture,
                        area: 0.0,
                        centre: [0.0; 3],
                        outline,
                    });
                }
                for (part, (host, corners)) in own.into_iter().enumerate() {
                    let cell = &mut network.cells[places[leaders[part]]];
                    (cell.area, cell.centre) =
                        (cell.area + areas[part], moved(cell.centre, 1.0, moment(&corners)));
                    parts.push(Part { host, fracture, corners, cell: places[leaders[part]] });
                }
                all_seams.extend(
                    seams.into_iter().map(|(ends, edge)| (ends.map(|end| places[leaders[end]]), edge)),
                );
            }
            network.sheets.push(sheet);
        }
        network.cells.iter_mut().for_each(|cell| cell.centre = scaled(1.0 / cell.area, cell.centre));
        parts.sort_by_key(|part| part.host);
        network.hosted = parts.iter().map(|part| (part.host, part.cell)).collect();
        Ok(Self { network, parts, seams: all_seams })
    }

    pub fn cells(&self) -> &[FractureCell] {
        &self.network.cells
    }
}
