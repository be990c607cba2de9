//! Gmsh's MSH files, versions 2.2 and 4.1, in text or binary (Geuzaine and Remacle 2009).
//!
//! The elements of the highest dimension are the cells, in the file's order. Those of one dimension less
//! put faces into physical groups. An element of higher order keeps its corners only.

mod build;
mod scanner;

use std::collections::HashMap;
use std::path::Path;

use fissura_case::{InputError, shortened};

use self::scanner::{Scanned, Scanner};
use crate::{Mesh, Point};

const MOST_TAGS: u64 = 10_000;

/// Gmsh's number for a kind of element, then its dimension, its corners and its nodes.
const KINDS: &[(i32, usize, usize, usize)] = &[
    (15, 0, 1, 1),
    (1, 1, 2, 2),
    (8, 1, 2, 3),
    (26, 1, 2, 4),
    (2, 2, 3, 3),
    (9, 2, 3, 6),
    (20, 2, 3, 9),
    (21, 2, 3, 10),
    (3, 2, 4, 4),
    (16, 2, 4, 8),
    (10, 2, 4, 9),
    (4, 3, 4, 4),
    (11, 3, 4, 10),
    (29, 3, 4, 20),
    (7, 3, 5, 5),
    (14, 3, 5, 14),
    (19, 3, 5, 13),
    (6, 3, 6, 6),
    (13, 3, 6, 18),
    (18, 3, 6, 15),
    (5, 3, 8, 8),
    (12, 3, 8, 27),
    (17, 3, 8, 20),
];

struct Element {
    tag: u64,
    /// Positions among the nodes; those past `count` are unused.
    corners: [u32; 8],
    count: u8,
    /// Its list of physical tags.
    physical: u32,
}

/// What a file says, before it is made a mesh.
#[derive(Default)]
struct Contents {
    /// By dimension and tag.
    names: HashMap<(usize, i32), String>,
    /// Which list of physical tags an entity has, by its dimension and tag.
    entities: HashMap<(usize, i32), u32>,
    physicals: Vec<Vec<i32>>,
    nodes: Vec<Point>,
    positions: HashMap<u64, u32>,
    /// By dimension.
    elements: [Vec<Element>; 4],
    is_curved: bool,
    /// Of an element that is read.
    most_corners: usize,
}

/// Returns the mesh with its coordinates times `scale`, and notes for the user. Its solids must be tetrahedra.
pub fn read(path: &Path, scale: f64) -> Result<(Mesh, Vec<String>), InputError> {
    read_up_to(4, path, scale)
}

/// The same with pyramids, prisms and hexahedra.
pub fn read_solids(path: &Path, scale: f64) -> Result<(Mesh, Vec<String>), InputError> {
    read_up_to(8, path, scale)
}

fn read_up_to(most_corners: usize, path: &Path, scale: f64) -> Result<(Mesh, Vec<String>), InputError> {
    let (mut file, mut contents) = (Scanner::open(path)?, Contents { most_corners, ..Contents::default() });
    let mut format = None;
    loop {
        file.is_binary = false;
        let heading = file.word()?.into_owned();
        match (heading.strip_prefix('$'), format) {
            (None, Some(_)) if heading.is_empty() || heading == "\x1a" => break,
            (Some("MeshFormat" | "Comments"), _) | (Some(_), Some(_)) => {
                file.section = shortened(&heading[1..])
            }
            (_, None) => {
                let help = "mesh the geometry in Gmsh, and export it as MSH version 4.1 or 2.2";
                return Err(file
                    .error("this is no Gmsh mesh: it does not begin with $MeshFormat")
                    .help(help));
            }
            (None, _) => {
                return Err(
                    file.error(format_args!("expected a section, and found `{}`", shortened(&heading)))
                );
            }
        }
        file.rest_of_line()?;
        let (is_old, is_binary) = format.unwrap_or_default();
        match (file.section.clone().as_str(), is_old) {
            ("MeshFormat", _) => format = Some(header(&mut file)?),
            ("PhysicalNames", _) => contents.names(&mut file)?,
            ("Entities", false) => contents.entities(in_body(&mut file, is_binary))?,
            ("Nodes", false) => contents.nodes(in_body(&mut file, is_binary))?,
            ("Elements", false) => contents.elements(in_body(&mut file, is_binary))?,
            ("Nodes", true) => contents.old_nodes(&mut file, is_binary)?,
            ("Elements", true) => contents.old_elements(&mut file, is_binary)?,
            ("PartitionedEntities", _) => {
                return Err(file
                    .error("the mesh is partitioned")
                    .help("save it whole; fissura partitions it itself"));
            }
            (other, _) => {
                skip(&mut file, other)?;
                continue;
            }
        }
        let end = file.word()?.into_owned();
        if end.strip_prefix("$End") != Some(&file.section) {
            let cause =
                format!("expected $End{}, and found `{}`; is a count wrong?", file.section, shortened(&end));
            return Err(file.error(cause));
        }
        file.section.clear();
    }
    let curved =
        contents.is_curved.then(|| format!("{}: the elements are taken as straight-sided", path.display()));
    Ok((contents.build(path, scale)?, curved.into_iter().collect()))
}

fn in_body<'a, 'b>(file: &'a mut Scanner<'b>, is_binary: bool) -> &'a mut Scanner<'b> {
    file.is_binary = is_binary;
    file
}

fn skip(file: &mut Scanner, section: &str) -> Scanned<()> {
    let end = format!("$End{section}");
    while !file.rest_of_line()?.ok_or_else(|| file.error(format_args!("{end} is missing")))?.ends_with(&end) {
    }
    file.section.clear();
    Ok(())
}

/// Whether the file has the older layout, and whether it is binary.
fn header(file: &mut Scanner) -> Scanned<(bool, bool)> {
    let version: f64 = file.text("the version")?;
    let is_old = (2.0..3.0).contains(&version);
    if !is_old && version != 4.1 {
        let help = "export it again with `gmsh -format msh41`, or `msh22`";
        return Err(file.error(format_args!("version {version} is not read")).help(help));
    }
    let (kind, width): (u8, usize) =
        (file.text("0 for text or 1 for binary")?, file.text("the size of a number")?);
    if kind == 0 {
        return Ok((is_old, false));
    } else if kind != 1 || !(width == 8 || width == 4 && !is_old) {
        return Err(file.error(format_args!("file type {kind} with numbers of {width} bytes is not read")));
    }
    file.rest_of_line()?;
    (file.is_binary, file.size_width) = (true, if is_old { 4 } else { width });
    match file.integer()? {
        1 => {}
        0x0100_0000 => file.is_big_endian = true,
        _ => {
            return Err(file
                .error("the mark of byte order is wrong")
                .help("was the file transferred as text?"));
        }
    }
    Ok((is_old, true))
}

fn dimension(file: &mut Scanner) -> Scanned<usize> {
    let given = file.integer()?;
    usize::try_from(given)
        .ok()
        .filter(|&given| given <= 3)
        .ok_or_else(|| file.error(format_args!("{given} is no dimension")))
}

/// `count` tags.
fn tags(file: &mut Scanner, count: u64) -> Scanned<Vec<i32>> {
    if count > MOST_TAGS {
        return Err(file.error(format_args!("{count} tags are more than the limit of {MOST_TAGS}")));
    }
    (0..count).map(|_| file.integer()).collect()
}

impl Contents {
    fn names(&mut self, file: &mut Scanner) -> Scanned<()> {
        for _ in 0..file.size()? {
            let key = (dimension(file)?, file.integer()?);
            self.names.insert(key, file.rest_of_line()?.unwrap_or_default().trim_matches('"').into());
        }
        Ok(())
    }

    fn entities(&mut self, file: &mut Scanner) -> Scanned<()> {
        let counts = [file.size()?, file.size()?, file.size()?, file.size()?];
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                self.entities.insert((dimension, file.integer()?), self.physicals.len() as u32);
                (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| file.real().map(drop))?;
                let count = file.size()?;
                self.physicals.push(tags(file, count)?);
                let borders = if dimension == 0 { 0 } else { file.size()? };
                (0..borders).try_for_each(|_| file.integer().map(drop))?;
            }
        }
        Ok(())
    }

    fn node(&mut self, file: &mut Scanner, tag: u64) -> Scanned<()> {
        let point = [file.real()?, file.real()?, file.real()?];
        if !point.iter().all(|coordinate| coordinate.abs() < 1e15) {
            return Err(file.error(format_args!("node {tag} lies at {point:?}")));
        } else if self.positions.insert(tag, self.nodes.len() as u32).is_some() {
            return Err(file.error(format_args!("node {tag} is given twice")));
        } else if self.nodes.len() >= 4 * Mesh::MOST_CELLS {
            return Err(
                file.error(format_args!("there are more nodes than the limit of {}", 4 * Mesh::MOST_CELLS))
            );
        }
        self.nodes.push(point);
        Ok(())
    }

    fn nodes(&mut self, file: &mut Scanner) -> Scanned<()> {
        for _ in 0..[file.size()?, file.size()?, file.size()?, file.size()?][0] {
            let (dimension, _, is_parametric) = (dimension(file)?, file.integer()?, file.integer()? != 0);
            for tag in (0..file.size()?).map(|_| file.size()).collect::<Scanned<Vec<u64>>>()? {
                self.node(file, tag)?;
                (0..dimension * usize::from(is_parametric)).try_for_each(|_| file.real().map(drop))?;
            }
        }
        Ok(())
    }

    fn old_nodes(&mut self, file: &mut Scanner, is_binary: bool) -> Scanned<()> {
        for _ in 0..old_count(file, is_binary)? {
            let tag = file.size()?;
            self.node(file, tag)?;
        }
        Ok(())
    }

    /// Reads an element's nodes.
    fn element(&mut self, file: &mut Scanner, tag: u64, kind: i32, physical: u32) -> Scanned<()> {
        let Some(&(_, dimension, count, nodes)) =
            KINDS.iter().find(|known| known.0 == kind && known.2 <= self.most_corners)
        else {
            let help = match self.most_corners {
                4 => "triangles, quadrangles and tetrahedra are; mesh without recombining volumes",
                _ => "mesh with elements of the first order",
            };
            return Err(file
                .error(format_args!("element {tag} has type {kind}, which is not read"))
                .help(help));
        };
        let mut corners = [0; 8];
        for place in 0..nodes {
            let node = file.size()?;
            let missing = || file.error(format_args!("element {tag} has node {node}, which $Nodes lacks"));
            let position = *self.positions.get(&node).ok_or_else(missing)?;
            corners[..count].get_mut(place).into_iter().for_each(|corner| *corner = position);
        }
        if self.elements[dimension].len() >= Mesh::MOST_CELLS / 2 {
            return Err(file
                .error(format_args!("there are more elements than the limit of {}", Mesh::MOST_CELLS / 2)));
        }
        self.is_curved |= nodes > count;
        self.elements[dimension].push(Element { tag, corners, count: count as u8, physical });
        Ok(())
    }

    fn elements(&mut self, file: &mut Scanner) -> Scanned<()> {
        for _ in 0..[file.size()?, file.size()?, file.size()?, file.size()?][0] {
            let (entity, kind) = ((dimension(file)?, file.integer()?), file.integer()?);
            let physical = self.entities.get(&entity).copied().unwrap_or(u32::MAX);
            for _ in 0..file.size()? {
                let tag = file.size()?;
                self.element(file, tag, kind, physical)?;
            }
        }
        Ok(())
    }

    fn old_elements(&mut self, file: &mut Scanner, is_binary: bool) -> Scanned<()> {
        // In binary, a run of elements shares its kind and its count of tags.
        let (mut kind, mut run, mut count) = (0, 0, 0);
        for _ in 0..old_count(file, is_binary)? {
            while is_binary && run == 0 {
                (kind, run, count) = (file.integer()?, file.size()?, file.size()?);
            }
            run = run.saturating_sub(1);
            let tag = file.size()?;
            if !is_binary {
                (kind, count) = (file.integer()?, file.size()?);
            }
            let first = tags(file, count)?.first().copied().unwrap_or(0);
            let physical = *self.entities.entry((0, first)).or_insert_with(|| {
                self.physicals.push(if first == 0 { Vec::new() } else { vec![first] });
                self.physicals.len() as u32 - 1
            });
            self.element(file, tag, kind, physical)?;
        }
        Ok(())
    }
}

/// The older layout starts a section with a count in text, even in a binary file.
fn old_count(file: &mut Scanner, is_binary: bool) -> Scanned<u64> {
    let count = file.size()?;
    file.rest_of_line()?;
    file.is_binary = is_binary;
    Ok(count)
}
