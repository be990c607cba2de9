//! The mechanical conditions: prescribed displacements, rigid plates, tractions and weight.

use fissura_algebra::add_scaled;
use fissura_mesh::vector::moved;
use fissura_parallel::{Communicator, Failure};

use crate::domain::Domain;
use crate::layout::{NONE, is_plate};
use crate::materials::Materials;

pub(crate) struct Constraints<'a> {
    world: &'a Communicator,
    /// For each local unknown: whether it is prescribed, or part of a plate.
    pub is_held: Vec<bool>,
    /// The owned unknowns that are prescribed, each with its entry of the boundaries.
    prescribed: Vec<(usize, usize)>,
    /// For each plate and axis: its owned unknowns, and their count over all ranks.
    pub plates: Vec<(Vec<usize>, f64)>,
}

impl<'a> Constraints<'a> {
    /// Collective.
    pub(crate) fn new(domain: &Domain<'a>) -> Self {
        let (nodes, layout) = (&domain.nodes, domain.layout);
        let (axes, boundaries) = (nodes.dimension, &layout.case.description.boundaries);
        let pairs = (0..boundaries.len()).flat_map(|entry| (0..axes).map(move |axis| (entry, axis)));
        let names: Vec<(usize, usize)> =
            pairs.filter(|&(entry, axis)| is_plate(&boundaries[entry], axis)).collect();
        let (mut is_held, mut prescribed) = (vec![false; axes * nodes.vertices.len()], Vec::new());
        let mut plates = vec![Vec::new(); names.len()];
        for (hold, &node) in
            layout.holds.iter().filter_map(|hold| Some((hold, nodes.places.get(&hold.vertex)?)))
        {
            for axis in (0..axes).filter(|&axis| hold.entries[axis] != NONE) {
                let (unknown, entry) = (axes * node as usize + axis, hold.entries[axis] as usize);
                is_held[unknown] = true;
                match names.iter().position(|&name| name == (entry, axis)) {
                    _ if unknown >= nodes.unknowns() => {}
                    Some(plate) => plates[plate].push(unknown),
                    None => prescribed.push((unknown, entry)),
                }
            }
        }
        let counted = |own: Vec<usize>| {
            let count = layout.world.count(own.len() as u64) as f64;
            (own, count)
        };
        Self { world: layout.world, is_held, prescribed, plates: plates.into_iter().map(counted).collect() }
    }

    /// Sets all that is held to zero.
    pub(crate) fn clamp(&self, values: &mut [f64]) {
        let plates = self.plates.iter().flat_map(|plate| &plate.0);
        self.prescribed.iter().map(|held| &held.0).chain(plates).for_each(|&unknown| values[unknown] = 0.0);
    }

    /// Projects a vector on the displacements that the conditions leave free. Collective.
    pub(crate) fn project(&self, values: &mut [f64]) {
        self.prescribed.iter().for_each(|&(unknown, _)| values[unknown] = 0.0);
        self.level(values);
    }

    fn level(&self, values: &mut [f64]) {
        for (own, count) in &self.plates {
            let [sum] = self.world.sum([own.iter().map(|&unknown| values[unknown]).sum()]);
            own.iter().for_each(|&unknown| values[unknown] = sum / count);
        }
    }

    /// Makes a displacement meet the conditions at a time. Collective.
    pub(crate) fn impose(&self, domain: &Domain, time: f64, values: &mut [f64]) -> Result<(), Failure> {
        let (axes, layout) = (domain.nodes.dimension, domain.layout);
        self.level(values);
        self.world.agree(self.prescribed.iter().try_for_each(|&(unknown, entry)| {
            let (point, given) = (domain.points[unknown / axes], &layout.case.description.boundaries[entry]);
            let value = given.displacement(unknown % axes).map_or(0.0, |load| load.at(point, time));
            values[unknown] =
                layout.finite(|| format!("boundaries.{entry}.displacement"), value, point, time)?;
            Ok(())
        }))
    }
}

/// The forces of the tractions on the owned nodes (N): at a time, or else those from before the start. Collective.
pub(crate) fn tractions(domain: &Domain, time: Option<f64>) -> Result<Vec<f64>, Failure> {
    let (axes, layout, mut local) = (domain.nodes.dimension, domain.layout, domain.nodes.zeros());
    let (boundaries, now) = (&layout.case.description.boundaries, time.unwrap_or(0.0));
    let added = domain.outlets.iter().try_for_each(|outlet| {
        let (entry, key) = match time {
            Some(_) => (outlet.border.traction, "traction"),
            None => (outlet.border.initial_traction, "initial_traction"),
        };
        let Some(given) = boundaries.get(entry as usize) else { return Ok(()) };
        let given = if time.is_some() { &given.traction } else { &given.initial_traction };
        let (face, loads) =
            (&outlet.face, given.as_ref().map(|given| given.components()).unwrap_or_default());
        let [x, y, z, normal] = loads.map(|load| load.map_or(0.0, |load| load.at(face.centre, now)));
        layout.finite(|| format!("boundaries.{entry}.{key}"), x + y + z + normal, face.centre, now)?;
        let traction = moved([x, y, z], normal, face.normal);
        face.corners
            .iter()
            .for_each(|&(node, area)| add_scaled(&mut local[axes * node..][..axes], area, &traction));
        Ok(())
    });
    layout.world.agree(added).map(|()| domain.nodes.sum(local))
}

/// The weight of rock and fluid on the owned nodes (N). Collective.
pub(crate) fn weight(domain: &Domain, materials: &Materials) -> Vec<f64> {
    let (axes, layout, mut local) = (domain.nodes.dimension, domain.layout, domain.nodes.zeros());
    for cell in 0..domain.owned() {
        let (corners, mass) = (domain.corners(cell), materials[cell].density * domain.volumes[cell]);
        let share = mass * layout.case.description.gravity.si / corners.len() as f64;
        corners
            .iter()
            .for_each(|&node| add_scaled(&mut local[axes * node as usize..][..axes], share, &layout.down()));
    }
    domain.nodes.sum(local)
}
