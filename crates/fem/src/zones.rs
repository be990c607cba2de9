//! The faces and cells that a case's names stand for on the whole mesh, and the values that it lists for cells.

use std::collections::BTreeMap;

use fissura_case::schema::{Region, Side};
use fissura_case::{ArrayFile, InputError, Origins, nearest, shortened};
use fissura_mesh::{FaceKey, Group, Mesh, Point};

/// What a name stands for.
#[derive(Clone, Copy)]
pub enum Zone<'a> {
    /// Twice the axis, and one more for the high side.
    Side(usize),
    Group(&'a Group),
    Box(&'a Region),
}

/// The sides, the physical groups and the boxes, in that order. Where two have one name or overlap, the later rules.
#[derive(Clone, Copy)]
pub struct Zones<'a> {
    pub case: &'a Origins,
    pub regions: &'a [Region],
    pub mesh: &'a Mesh,
    /// Where the sides lie, and how far from a side or a box a face may be and still belong to it (m).
    pub bounds: [Point; 2],
    pub slack: f64,
}

/// Whether a box holds a point, or comes within `slack` of it.
pub fn holds(region: &Region, point: Point, slack: f64) -> bool {
    let mut ranges = region.corners[0].iter().zip(&region.corners[1]).zip(point);
    ranges.all(|((low, high), at)| (low.si - slack..=high.si + slack).contains(&at))
}

/// The error for a name that is none of `names`.
pub fn unknown_name(case: &Origins, key: &str, name: &str, names: &[&str]) -> InputError {
    let error = case.error(key, format!("nothing is named `{}`", shortened(name)));
    let Some(similar) = nearest(name, names.iter().copied()).map(shortened) else { return error };
    error.help(format!("did you mean `{similar}`? The names are {}", shortened(&names.join(", "))))
}

/// The values of an array that must have `count` entries, in SI.
pub fn array_values(
    case: &Origins,
    key: &str,
    array: &ArrayFile,
    count: usize,
) -> Result<Vec<f64>, InputError> {
    let mut values = Vec::new();
    case.array(key, &array.file, &array.keyword, count as u64)?.read(count, &mut values)?;
    values.iter_mut().for_each(|value| *value *= array.scale);
    Ok(values)
}

impl<'a> Zones<'a> {
    /// The names of the mesh's sides.
    pub fn sides(self) -> &'static [&'static str] {
        &Side::NAMES[..2 * self.mesh.dimension]
    }

    /// All but the sides, with their names.
    fn of_cells(self) -> impl Iterator<Item = (&'a str, Zone<'a>)> {
        let groups = self.mesh.groups.iter().map(|group| (group.name.as_str(), Zone::Group(group)));
        groups.chain(self.regions.iter().map(|region| (region.name.as_str(), Zone::Box(region))))
    }

    /// Those that have a name, the ruling one last.
    pub fn named(self, name: &str) -> Vec<Zone<'a>> {
        let side = self.sides().iter().position(|side| *side == name).map(Zone::Side);
        side.into_iter().chain(self.of_cells().filter(|zone| zone.0 == name).map(|zone| zone.1)).collect()
    }

    /// The error for a name that is neither one of `others` nor a physical group or a box.
    pub fn unknown(self, key: &str, name: &str, others: &[&'a str]) -> InputError {
        let names: Vec<&str> = others.iter().copied().chain(self.of_cells().map(|zone| zone.0)).collect();
        let error = unknown_name(self.case, key, name, &names);
        if names.is_empty() { error.help("define it in [[regions]]") } else { error }
    }

    /// A side takes the faces that lie in it, and a box those whose centres it holds.
    pub fn has_face(self, zone: Zone, key: FaceKey, vertices: &[u32]) -> bool {
        match zone {
            Zone::Side(side) => vertices.iter().all(|&vertex| {
                let along = self.mesh.points[vertex as usize][side / 2];
                (along - self.bounds[side % 2][side / 2]).abs() <= self.slack
            }),
            Zone::Group(group) => group.faces.binary_search(&key).is_ok(),
            Zone::Box(region) => holds(region, self.mesh.centre(vertices), self.slack),
        }
    }

    /// A box takes the cells whose centres come within `slack` of it.
    pub fn cells(self, zone: Zone, slack: f64) -> Vec<u32> {
        let mesh = self.mesh;
        match zone {
            Zone::Side(_) => Vec::new(),
            Zone::Group(group) => group.cells.clone(),
            Zone::Box(region) => (0..mesh.cells() as u32)
                .filter(|&cell| holds(region, mesh.centre(mesh.cell(cell as usize)), slack))
                .collect(),
        }
    }

    /// The cells of the box or the physical group that `key` names.
    pub fn region(self, key: &str, name: &str) -> Result<Vec<u32>, InputError> {
        match self.named(name).pop() {
            None | Some(Zone::Side(_)) => Err(self.unknown(key, name, &[])),
            Some(Zone::Group(group)) if group.cells.is_empty() && !group.faces.is_empty() => {
                Err(self.case.error(key, format!("`{}` has faces only", shortened(name))))
            }
            Some(zone) => Ok(self.cells(zone, 0.0)),
        }
    }

    /// The value in every cell of a property that is given by region.
    pub fn by_region(
        self,
        key: &str,
        values: &BTreeMap<String, f64>,
        elsewhere: f64,
    ) -> Result<Vec<f64>, InputError> {
        let order: Vec<&str> = self.of_cells().map(|zone| zone.0).collect();
        let (mut named, mut all) = (Vec::from_iter(values), vec![elsewhere; self.mesh.cells()]);
        named.sort_by_key(|entry| order.iter().rposition(|name| *name == entry.0.as_str()));
        for (name, &value) in named {
            self.region(key, name)?.into_iter().for_each(|cell| all[cell as usize] = value);
        }
        Ok(all)
    }
}
