//! Grid files as people have them, and mistakes in them.

use super::{Tables, beside, corner_point, grdecl, steady};
use crate::support::{fails, near};

fn boxes() -> String {
    grdecl([2, 1, 2], [10.0, 20.0], |_, [_, _, k]| 4.0 * k as f64)
}

#[test]
fn includes_encodings_units_and_map_axes_are_followed() {
    let (text, clean) = (boxes(), Tables::of(&corner_point(boxes())));
    let (head, corners) = text.split_at(text.find("ZCORN").unwrap());
    let split = corner_point(format!(
        "\u{feff}-- é\r\n{}include\r\n '.\\Corners.INC' / here\r\n",
        head.to_lowercase().replace('\n', "\r\n")
    ));
    beside(&split, "corners.inc", corners.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    assert_eq!(Tables::of(&split), clean);

    let arrays = steady(
        "kind = 'corner-point'\ncells = [2, 1, 2]\ncoord = { file = 'g', keyword = 'COORD' }\nzcorn = { file = 'g', keyword = 'ZCORN' }",
    );
    beside(&arrays, "g", &text);
    assert_eq!(Tables::of(&arrays), clean);

    let feet = Tables::of(&corner_point(format!("GRIDUNIT\n'FEET    ' /\n{text}")));
    near(&feet.pores, &[200.0 * 0.3048_f64.powi(3); 4], 1e-12);
    // The grid's x points north, and its y west.
    let mapped = Tables::of(
        &corner_point(format!("MAPAXES\n900 5000 1000 5000 1000 5050 /\n{text}"))
            .set(&["grid.map_axes=true"]),
    );
    assert_eq!(mapped.centres[..2], [[990.0; 4], [5005.0, 5015.0, 5005.0, 5015.0]]);
    assert_eq!(mapped.connections, clean.connections);
}

#[test]
fn junk_in_the_corners_of_an_inactive_cell_moves_no_active_one() {
    for junk in [-999.0, 1e30] {
        let text = grdecl(
            [2, 1, 3],
            [10.0, 20.0],
            |cell, [_, _, k]| if cell == [0, 0, 1] { junk } else { 4.0 * k as f64 },
        );
        let tables = Tables::of(&corner_point(text + "ACTNUM\n1 1 0 3*1 /\n"));
        near(&tables.pores, &[200.0; 5], 1e-12);
        tables.has_only(&[([111, 211], 8.0), ([113, 213], 8.0), ([211, 212], 50.0), ([212, 213], 50.0)]);
    }
}

#[test]
fn mistakes_in_a_grid_are_named_with_their_place() {
    let upside_down = grdecl([2, 1, 2], [10.0, 20.0], |_, [_, _, k]| -4.0 * k as f64);
    let files: [(String, &[&str]); 9] = [
        (boxes().replace("2 1 2 1 F /", "2 1 2.5 /"), &["grid.grdecl:2", "whole number"]),
        (boxes().replace("2 1 2 1 F", "2 1 3"), &["ZCORN ends after 32"]),
        (boxes().replace("2 1 2 1 F", "9000 9000 9000"), &["memory"]),
        (boxes().replace("ZCORN", "ZCRN"), &["has no array ZCORN"]),
        (format!("INCLUDE\ngrid.grdecl /\n{}", boxes()), &["grid.grdecl:2", "include itself"]),
        (format!("NNC\n1 1 1 2 1 2 5 /\n/\n{}", boxes()), &["grid.grdecl:1", "NNC changes the grid"]),
        (boxes() + "EQUALS\nPORO 0.2 /\nACTNUM 0 1 1 /\n/\n", &["EQUALS of ACTNUM"]),
        (boxes() + "FAULTS\nA 1 3 1 1 1 1 X /\n/\n", &["fault A reaches beyond"]),
        (upside_down, &["upside down"]),
    ];
    for (index, (text, words)) in files.into_iter().enumerate() {
        fails(&mut corner_point(text).on(1 + index % 2).command("check", &[]), 2, words);
    }
    let keys: [(&str, &[&str]); 7] = [
        ("grid.size=[1, 1]", &["grid.size", "Cartesian"]),
        ("grid.cells=[2, 2, 2]", &["the file has [2, 1, 2]"]),
        ("grid.net_to_gross=-1", &["grid.net_to_gross", "between 0"]),
        ("grid.faults=[{name='B', multiplier=0}]", &["needs `faces`"]),
        (
            "grid.connections=[{cells=[[1, 1, 1], [3, 1, 1]], transmissibility=0}]",
            &["grid.connections.0.cells"],
        ),
        ("grid.min_pore_volume=1e9", &["no cell is active"]),
        ("probes=[{name='P', at=[5, 5, 50]}]", &["outside the grid"]),
    ];
    for (key, words) in keys {
        fails(&mut corner_point(boxes()).set(&[key]).command("check", &[]), 2, words);
    }
}

#[test]
fn tables_replace_no_file() {
    let job = corner_point(boxes());
    let kept = beside(&job, "connections.csv", "mine");
    fails(
        &mut job.command("check", &["--tables", job.scratch.path().to_str().unwrap()]),
        2,
        &["exists already"],
    );
    assert_eq!(std::fs::read_to_string(kept).unwrap(), "mine");
}
