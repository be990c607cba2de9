//! Meshes from Gmsh's files and from lattices, against their geometry.

use std::path::{Path, PathBuf};

use fissura_mesh::vector::{length, moved};
use fissura_mesh::{Lattice, Mesh, fitted_lines, gmsh};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const FILES: [&str; 5] = ["2.2-text", "2.2-binary", "4.1-text", "4.1-binary", "second-order"];

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/gmsh/plate-{name}.msh"))
}

fn read(bytes: &[u8]) -> Result<Mesh, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    gmsh::read(file.path(), 1.0).map(|read| read.0).map_err(|error| error.to_string())
}

#[test]
fn every_version_and_encoding_gives_the_same_groups() {
    for name in FILES {
        let (mesh, notes) = gmsh::read(&sample(name), 10.0).unwrap();
        assert_eq!(
            (mesh.dimension, mesh.cells(), notes.len()),
            (2, 12, usize::from(name == "second-order")),
            "{name}"
        );
        for mesh in [mesh.clone(), mesh.triangulated()] {
            let sizes = mesh.groups.iter().map(|group| {
                let area: f64 = group.cells.iter().map(|&cell| mesh.measure(cell as usize)).sum();
                (group.name.as_str(), area.round() as u32, group.faces.len())
            });
            assert_eq!(
                sizes.collect::<Vec<_>>(),
                [("9", 0, 4), ("all", 300, 0), ("inlet", 0, 2), ("left part", 200, 0)],
                "{name}"
            );
        }
    }
}

#[test]
fn text_reads_the_same_however_it_was_saved() {
    for name in ["2.2-text", "4.1-text"] {
        let text = std::fs::read_to_string(sample(name)).unwrap();
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let (version, body) = text.split_at(text.find("$EndMeshFormat").unwrap());
        let commas = version.to_owned() + &body.replace('.', ",").replace("e-", "D-");
        for form in [text.replace('\n', "\r"), text.replace(' ', "\t").replace('\n', "\n\n"), commas] {
            assert_eq!(read(form.as_bytes()).unwrap().points, read(text.as_bytes()).unwrap().points);
        }
        let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let annotated = format!("$Comments\nby hand\n$EndComments\n{text}$NodeData\n1\n\"p\"\n$EndNodeData");
        for saved in [windows.as_bytes(), &wide, annotated.as_bytes()] {
            assert_eq!(read(saved), read(text.as_bytes()));
        }
    }
}

#[test]
fn mistakes_are_named() {
    let text = std::fs::read_to_string(sample("2.2-text")).unwrap();
    for (right, wrong, words) in [
        ("2.2 0 8", "4.0 0 8", ":2: in $MeshFormat: version 4 is not read"),
        ("$Nodes\n15", "$Nodes\n14", "expected $EndNodes"),
        ("\n2 2 0 0", "\n1 2 0 0", "node 1 is given twice"),
        ("\n2 2 0 0", "\n99 2 0 0", "node 2, which $Nodes lacks"),
        ("\n2 2 0 0", "\n2 2 0 1", "do not lie at one z"),
        ("\n2 2 0 0", "\n2 nan 0 0", "node 2 lies at"),
        ("$MeshFormat", "Point(1)", ":1: this is no Gmsh mesh"),
    ] {
        let said = read(text.replacen(right, wrong, 1).as_bytes()).unwrap_err();
        assert!(said.contains(words), "{said}");
    }
}

/// The cells fill the box, and the normals of each sum to nothing.
fn fills(mesh: &Mesh, sizes: &[f64]) -> bool {
    let (faces, mut sums) = (mesh.faces().unwrap(), vec![[0.0; 3]; mesh.cells()]);
    for (face, cell) in faces.iter().flat_map(|face| {
        [Some(face.cell), face.neighbour].into_iter().flatten().map(move |cell| (face, cell as usize))
    }) {
        sums[cell] = moved(sums[cell], 1.0, mesh.normal(cell, face.key));
    }
    let outside: f64 = faces
        .iter()
        .filter(|face| face.neighbour.is_none())
        .map(|face| length(mesh.normal(face.cell as usize, face.key)))
        .sum();
    let (volume, measures): (f64, Vec<f64>) =
        (sizes.iter().product(), (0..mesh.cells()).map(|cell| mesh.measure(cell)).collect());
    measures.iter().all(|&measure| measure > 0.0)
        && (measures.iter().sum::<f64>() / volume - 1.0).abs() < 1e-12
        && (outside / sizes.iter().map(|size| 2.0 * volume / size).sum::<f64>() - 1.0).abs() < 1e-12
        && sums.into_iter().all(|sum| length(sum) < 1e-12)
}

#[test]
fn lines_are_fitted_even_where_rounding_swallows_a_step() {
    let ends = [1e16, 1e16 + 64.0];
    let lines = fitted_lines(ends, 4.0, &[], 1);
    assert!(lines.is_sorted() && [lines[0], lines[lines.len() - 1]] == ends, "{lines:?}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), cases: 200, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_is_refused_or_read_but_never_a_panic(file in 0..FILES.len(), place: prop::sample::Index, byte: u8, is_cut: bool) {
        let mut bytes = std::fs::read(sample(FILES[file])).unwrap();
        let place = place.index(bytes.len() - 2);
        if is_cut {
            prop_assert!(read(&bytes[..place]).is_err());
        } else {
            bytes[place] = byte;
            prop_assert!(read(&bytes).map_or(true, |mesh| (0..mesh.cells()).all(|cell| mesh.measure(cell) > 0.0)));
        }
    }

    #[test]
    fn wrong_counts_and_tags_are_refused_or_read(
        file in prop::sample::select(&["2.2-text", "4.1-text", "second-order"][..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), r"(|0|1|2|3|4|15|-1|-2147483648|4294967296|18446744073709551615|1e14|nan|\$Nodes|\$EndElements)"), 1..4),
    ) {
        let text = std::fs::read_to_string(sample(file)).unwrap();
        let mut words: Vec<String> = text.split_inclusive([' ', '\n']).map(String::from).collect();
        for (place, word) in edits {
            let old = place.get_mut(&mut words);
            *old = word + &old[old.len() - 1..];
        }
        match read(words.concat().as_bytes()) {
            Ok(mesh) => prop_assert!((0..mesh.cells()).all(|cell| mesh.measure(cell) > 0.0)),
            Err(error) => prop_assert!(error.contains(": "), "{error}"),
        }
    }

    #[test]
    fn fitted_lattices_of_every_shape_fill_their_box(edges in prop::collection::vec(0.0..5.0, 0..3), least in 1..3_usize) {
        let lines = fitted_lines([0.0, 4.0], 1.0, &edges, least);
        let widths: Vec<f64> = lines.windows(2).map(|pair| pair[1] - pair[0]).collect();
        prop_assert!(edges.iter().all(|edge| *edge > 4.0 || lines.contains(edge)) && widths.iter().all(|&width| width <= 1.0 + 1e-9));
        prop_assert!(widths.windows(2).all(|pair| (pair[0] / pair[1]).ln().abs() < 1.2));
        let plane = Lattice { lines: vec![lines.clone(), vec![0.0, 0.5, 2.0, 3.0]], depth: 7.0 };
        let honeycomb = plane.hexagons(|_| true);
        prop_assert!((0..honeycomb.cells()).any(|cell| honeycomb.cell(cell).len() == 6));
        prop_assert!([plane.simplices(), plane.rectangles(), honeycomb].iter().all(|mesh| fills(mesh, &[4.0, 3.0])));
        let solid = Lattice { lines: vec![vec![0.0, 1.0, 3.0], lines, vec![1.0, 1.5, 3.0]], depth: 0.0 };
        prop_assert!(fills(&solid.simplices(), &[3.0, 4.0, 2.0]));
    }
}
