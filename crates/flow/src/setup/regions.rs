//! The cells and faces that the names of a case stand for: boxes, sides, and a Gmsh mesh's physical groups.

use fissura_case::schema::{Region, Side};
use fissura_case::{nearest, shortened};
use fissura_mesh::vector::{difference, length, moved};
use fissura_mesh::{Border, Face};
use fissura_parallel::Failure;

use super::properties::Properties;
use super::refused;

#[derive(Clone, Copy)]
pub(super) enum Zone<'a> {
    Box(&'a Region),
    Group(u32),
}

impl<'a> Properties<'a> {
    fn groups(&self) -> impl Iterator<Item = &str> {
        self.grid.groups.iter().flat_map(|groups| &groups.names).map(String::as_str)
    }

    /// Every region with its name. Where they overlap, the later rules.
    pub(super) fn zones(&self) -> impl Iterator<Item = (&str, Zone<'a>)> {
        let boxes = self.ground.regions.iter().map(|region| (region.name.as_str(), Zone::Box(region)));
        self.groups().zip((0..).map(Zone::Group)).chain(boxes)
    }

    fn unknown(&self, key: &str, what: &str, name: &str, names: &[&str]) -> Failure {
        let help =
            nearest(name, names.iter().copied()).map_or("define it in [[regions]]".into(), |similar| {
                format!(
                    "did you mean `{}`? The names are {}",
                    shortened(similar),
                    shortened(&names.join(", "))
                )
            });
        refused(self.case.error(key, format!("there is no {what} `{}`", shortened(name))).help(help))
    }

    /// `key` is where the case names it. Fails on all ranks or on none.
    pub(super) fn zone(&self, key: &str, name: &str) -> Result<Zone<'a>, Failure> {
        let zone = self.zones().filter(|zone| zone.0 == name).last().map(|zone| zone.1);
        let names = || self.zones().map(|zone| zone.0).collect::<Vec<_>>();
        match (zone.ok_or_else(|| self.unknown(key, "region", name, &names()))?, &self.grid.groups) {
            (Zone::Group(group), Some(groups)) if !groups.have_cells[group as usize] => {
                let help =
                    "a region is a physical group of surfaces in a plane mesh, and of volumes in a solid one";
                Err(refused(self.case.error(key, format!("`{}` has faces only", shortened(name))).help(help)))
            }
            (zone, _) => Ok(zone),
        }
    }

    pub(super) fn lies_in(&self, cell: u64, zone: Zone) -> bool {
        match zone {
            Zone::Group(group) => self.grid.is_in_group(cell, None, group),
            Zone::Box(region) => {
                let mut ranges = region.corners[0].iter().zip(&region.corners[1]).zip(self.position(cell));
                ranges.all(|((low, high), at)| (low.si..=high.si).contains(&at))
            }
        }
    }

    /// A box takes a face by its centre, and a physical group by its cell.
    fn has_face(&self, zone: Zone, cell: u64, face: &Face) -> bool {
        let Zone::Box(region) = zone else { return self.lies_in(cell, zone) };
        let host = self.grid.host(cell);
        let centre = moved(self.position(host), 1.0, difference(face.centre, self.grid.centre(host)));
        // A box may end on the side, or be flat.
        let slack = 1e-6 * length(self.grid.extents(host));
        let mut ranges = region.corners[0].iter().zip(&region.corners[1]).zip(centre);
        ranges.all(|((low, high), at)| (low.si - slack..=high.si + slack).contains(&at))
    }

    /// Sets the values of the cells outside a region to zero. `key` is where the case names it.
    pub(crate) fn confine(
        &self,
        key: &str,
        name: &str,
        cells: &[u64],
        values: &mut [f64],
    ) -> Result<(), Failure> {
        let zone = self.zone(key, name)?;
        let outside = values.iter_mut().zip(cells).filter(|(_, cell)| !self.lies_in(**cell, zone));
        outside.for_each(|(value, _)| *value = 0.0);
        Ok(())
    }

    /// The faces on one of `[[boundaries]]`, each with the place of its cell in the list. Fails on all ranks or
    /// on none.
    pub(crate) fn open_faces(
        &self,
        boundary: usize,
        at: &Side,
        cells: &[u64],
    ) -> Result<Vec<(usize, Face)>, Failure> {
        let side = at.number().filter(|&side| self.grid.groups.is_none() || Side::NAMES[side] == at.name());
        let border =
            self.grid.group(at.name()).map(Border::Group).or(side.map(Border::Side)).ok_or_else(|| {
                let names: Vec<&str> = self.groups().chain(Side::NAMES[..6].iter().copied()).collect();
                self.unknown(
                    &format!("boundaries.{boundary}.at"),
                    "side or physical group",
                    at.name(),
                    &names,
                )
            })?;
        let faces =
            |(place, &cell)| self.grid.outer_faces(cell, border).into_iter().map(move |face| (place, face));
        let mut faces: Vec<(usize, Face)> = cells.iter().enumerate().flat_map(faces).collect();
        // Its own region keeps faces, and that of a later entry on the same side takes them away.
        for (index, &(side, region)) in self.ground.borders.iter().enumerate().skip(boundary) {
            if let Some(name) = region.filter(|_| side == at) {
                let zone = self.zone(&format!("boundaries.{index}.region"), name)?;
                faces.retain(|(place, face)| self.has_face(zone, cells[*place], face) == (index == boundary));
            }
        }
        Ok(faces)
    }

    /// The failure for one of `[[boundaries]]` through which nothing can flow.
    pub(crate) fn no_open_face(&self, boundary: usize) -> Failure {
        let (side, region) = self.ground.borders[boundary];
        let key = format!("boundaries.{boundary}.{}", if region.is_some() { "region" } else { "at" });
        if self.ground.borders.iter().all(|other| other.0 != side || other.1.is_none()) {
            return refused(self.case.error(&key, "no active, permeable cell lies on this side"));
        }
        let help =
            "a box takes the faces whose centres lie in it, and a later entry overrides an earlier one";
        refused(
            self.case.error(&key, "no face of an active, permeable cell is left to this entry").help(help),
        )
    }
}
