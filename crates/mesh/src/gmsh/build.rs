//! From the nodes and elements of a file to a checked mesh.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use fissura_case::InputError;

use super::{Contents, Element};
use crate::vector::{difference, length, scaled};
use crate::{Group, Mesh, face_key};

/// A cell whose area or volume is less than this, for its length, has none but for rounding.
const FLAT: f64 = 1e-13;

impl Element {
    fn corners(&self) -> &[u32] {
        &self.corners[..self.count.into()]
    }
}

impl Contents {
    /// The names of an element's groups. One without a name goes by its tag.
    fn groups(&self, dimension: usize, element: &Element) -> impl Iterator<Item = String> {
        // A negative tag stands for the same group, with the entity turned round.
        let tags = self
            .physicals
            .get(element.physical as usize)
            .into_iter()
            .flatten()
            .map(|tag| tag.saturating_abs());
        tags.map(move |tag| self.names.get(&(dimension, tag)).cloned().unwrap_or_else(|| tag.to_string()))
    }

    pub(super) fn build(self, path: &Path, scale: f64) -> Result<Mesh, InputError> {
        let refuse = |cause: String, help: &str| InputError::new(path.display(), cause).help(help);
        let Some(dimension) = [3, 2].into_iter().find(|&dimension| !self.elements[dimension].is_empty())
        else {
            let help =
                "once there is a physical group, Gmsh saves only what is in one; add the surfaces or volumes";
            return Err(refuse("there are no triangles, quadrangles or solids".into(), help));
        };
        let points = self.nodes.iter().map(|&node| scaled(scale, node)).collect();
        let mut mesh = Mesh { dimension, points, ..Mesh::default() };
        let (mut groups, mut known) = (BTreeMap::<String, Group>::new(), HashMap::new());
        for element in &self.elements[dimension] {
            let mut key = [u32::MAX; 8];
            key[..element.corners().len()].copy_from_slice(element.corners());
            key.sort_unstable();
            // The older layout repeats an element for each of its groups.
            let cell = *known.entry(key).or_insert(mesh.cells() as u32);
            if cell as usize == mesh.cells() {
                let fullness = mesh.push(element.corners());
                let has_twins = key.windows(2).any(|pair| pair[0] == pair[1] && pair[0] != u32::MAX);
                if fullness < FLAT || fullness.is_nan() || has_twins {
                    let cause =
                        format!("element {} at {:?} is flat", element.tag, mesh.centre(element.corners()));
                    return Err(refuse(
                        cause,
                        "a plane mesh must lie along x and y, and a solid one needs its volumes saved",
                    ));
                }
            }
            self.groups(dimension, element).for_each(|name| groups.entry(name).or_default().cells.push(cell));
        }
        for element in &self.elements[dimension - 1] {
            let key = face_key(element.corners());
            self.groups(dimension - 1, element)
                .for_each(|name| groups.entry(name).or_default().faces.push(key));
        }

        let [low, high] = mesh.bounds();
        if dimension == 2 && high[2] - low[2] > 1e-9 * length(difference(high, low)) {
            let help = "for a solid mesh, put the volumes into a physical group and mesh with `gmsh -3`";
            return Err(refuse("there are only surface elements, and they do not lie at one z".into(), help));
        } else if dimension == 2 {
            mesh.points.iter_mut().for_each(|point| point[2] = low[2]);
        }
        for (name, mut group) in groups {
            group.faces.sort_unstable();
            mesh.groups.push(Group { name, ..group });
        }
        Ok(mesh)
    }
}
