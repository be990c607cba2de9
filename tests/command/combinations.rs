//! The table of docs/combinations.md, cell by cell, against `fissura check`.

use std::fs;

use toml::{Table, Value};

use crate::support::{Job, in_project};

/// What all cases start from. Here and below, a dotted key in quotes sets one key, and `false` removes one.
const COMMON: &str = "
    format = 1
    grid = { kind = 'cartesian', cells = [8, 8], size = [8, 8] }
    time = { end = 1, steps = 2 }";
const POROUS: &str = "
    gravity = 0
    fluid = { density = 1000, viscosity = 1e-3, compressibility = 1e-9 }
    rock = { porosity = 0.2, permeability = 1e-13 }
    initial = { pressure = 1e5 }
    boundaries = [{ at = 'x-', pressure = 2e5 }, { at = 'x+', pressure = 1e5 }]";

/// For each column, a small case, and the keys of its `[[blocks]]`.
const MODELS: [(&str, &[&str], &str); 7] = [
    (
        "Waterflood",
        &[
            POROUS,
            "model = 'two-phase'
             fluid = false
             water = { density = 1000, viscosity = 1e-3 }
             oil = { density = 800, viscosity = 2e-3 }
             'rock.curves' = { law = 'corey', water_exponent = 2, oil_exponent = 2 }
             'initial.water_saturation' = 0.2",
        ],
        "curves = { law = 'formulas', krw = 's', kro = '1 - s', pc = '1e4 * (1 - s)' }",
    ),
    ("One phase", &[POROUS, "model = 'single-phase'"], ""),
    ("The same by elements", &[POROUS, "model = 'single-phase'\n'solver.discretisation' = 'elements'"], ""),
    (
        "Solutes",
        &[
            POROUS,
            "model = 'miscible'
             'fluid.compressibility' = false
             solute = { diffusion = 1e-9 }
             'boundaries.0.concentration' = 1",
        ],
        "diffusion = 1e-10",
    ),
    (
        "Free flow",
        &[
            POROUS,
            "model = 'free-flow'
             regions = [{ name = 'pipe', box = [[0, 0, -1], [8, 4, 9]] }]
             conduit = { region = 'pipe' }",
        ],
        "",
    ),
    (
        "Deforming rock",
        &[
            POROUS,
            "model = 'poroelastic'
             'rock.young_modulus' = 1e9
             'rock.poisson_ratio' = 0.25
             'boundaries.0.displacement' = { x = 0, y = 0 }",
        ],
        "young_modulus = 1e10\npoisson_ratio = 0.25",
    ),
    (
        "Pores",
        &["model = 'pore-flow'
           'time.steps' = false
           phases = [{ viscosity = 1 }, { viscosity = 2 }]
           boundaries = [{ at = 'x-', velocity = [1, 0], concentration = 1 }, { at = 'x+', pressure = 0 }]"],
        "",
    ),
];

const RANDOM: &str = "'ensemble.samples' = 2\nrandom = [{ key = 'boundaries.1.pressure', law = 'uniform', low = 1, high = 2 }]";
const CONNECTED: &str = "transfer = 'warren-root'\nconnected = true\nname = 'matrix'";
const GMSH: &str = "grid = { kind = 'gmsh', file = 'square.msh' }";

/// One thing that a row is about.
struct Feature {
    row: &'static str,
    /// What a cell calls it, if the row has several.
    word: &'static str,
    keys: Vec<&'static str>,
    /// The keys of a family of blocks, if it needs one.
    blocks: Option<&'static str>,
    /// A refusal must name one of these.
    culprits: &'static [&'static str],
}

fn features() -> Vec<Feature> {
    let plain = |row, word, keys: &[&'static str], culprits| Feature {
        row,
        word,
        keys: keys.into(),
        blocks: None,
        culprits,
    };
    let dual = |row, word, blocks, keys, culprits| Feature {
        blocks: Some(blocks),
        ..plain(row, word, keys, culprits)
    };
    let reduced = |word, keys| plain("[reduction]", word, &[keys], &["reduction"]);
    vec![
        plain("Cartesian grids", "2-D", &[], &[]),
        plain(
            "Cartesian grids",
            "3-D",
            &["grid = { kind = 'cartesian', cells = [2, 2, 2], size = [8, 8, 8] }"],
            &["grid"],
        ),
        plain("Gmsh meshes", "", &[GMSH], &["grid"]),
        plain(
            "Radial and corner-point grids",
            "radial",
            &["grid = { kind = 'radial', cells = 4, inner_radius = 1, outer_radius = 8, thickness = 1 }
               'boundaries.0.at' = 'inner'
               'boundaries.1.at' = 'outer'"],
            &["grid", "discretisation"],
        ),
        plain(
            "Radial and corner-point grids",
            "corner-point",
            &["grid = { kind = 'corner-point', file = 'pair.grdecl' }"],
            &["grid", "discretisation"],
        ),
        plain("ECLIPSE decks", "", &["deck = 'FRACTURED.DATA'"], &["deck"]),
        plain(
            "A gas",
            "",
            &["fluid = { kind = 'ideal-gas', molar_mass = 0.016, temperature = 300, viscosity = 1e-5 }"],
            &["fluid"],
        ),
        dual("Resolved blocks", "", "transfer = 'resolved'", &[], &["blocks", "fractures"]),
        dual("Blocks of one pressure", "isolated", "transfer = 'warren-root'", &[], &["blocks", "fractures"]),
        dual(
            "Blocks of one pressure",
            "connected",
            "transfer = 'warren-root'\nconnected = true",
            &[],
            &["blocks", "fractures"],
        ),
        plain(
            "[network]",
            "embedded",
            &["network = { file = 'oblique.csv', aperture = 1e-3, permeability = 1e-9 }"],
            &["network", "oblique.csv"],
        ),
        plain(
            "[network]",
            "conforming",
            &[GMSH, "network = { group = 'crack', aperture = 1e-3, permeability = 1e-9 }"],
            &["network", "grid"],
        ),
        dual(
            "[[exchanges]]",
            "",
            CONNECTED,
            &["exchanges = [{ between = ['fractures', 'matrix'], coefficient = 1e-15 }]"],
            &["exchanges", "blocks", "fractures"],
        ),
        dual(
            "Steps that decouple",
            "continua",
            "transfer = 'warren-root'\nconnected = true",
            &["'solver.coupling' = 'upper'"],
            &["solver", "blocks", "fractures"],
        ),
        plain("Steps that decouple", "rock and conduits", &["'solver.coupling' = 'decoupled'"], &["solver"]),
        plain("Parareal", "", &["'time.parareal' = { slices = 2 }"], &["parareal"]),
        reduced("GMsFEM", "reduction = { method = 'gmsfem', coarse = [2, 2] }"),
        reduced("MsFEM", "reduction = { method = 'msfem', coarse = [2, 2] }"),
        reduced("NLMC", "reduction = { method = 'nlmc', coarse = [2, 2] }"),
        reduced("POD", "reduction = { method = 'pod', snapshots = 'earlier' }"),
        reduced("MC-GMsFEM", "reduction = { method = 'mc-gmsfem', coarse = [2, 1] }"),
        plain("Ensembles", "Monte Carlo", &[RANDOM], &["ensemble"]),
        plain(
            "Ensembles",
            "separation",
            &[RANDOM, "'ensemble.method' = 'variable-separation'\n'ensemble.training' = 4"],
            &["ensemble.method"],
        ),
    ]
}

fn apply(case: &mut Value, keys: &str) {
    for (key, value) in keys.parse::<Table>().unwrap() {
        let mut path: Vec<&str> = key.split('.').collect();
        let (last, mut table) = (path.pop().unwrap(), &mut *case);
        for part in path {
            table = match part.parse::<usize>() {
                Ok(index) => &mut table[index],
                Err(_) => table.as_table_mut().unwrap().entry(part).or_insert(Table::new().into()),
            };
        }
        let table = table.as_table_mut().unwrap();
        if value == Value::Boolean(false) {
            table.remove(last)
        } else {
            table.insert(last.into(), value)
        };
    }
}

/// The square of the cases as four quadrangles, with a group of two edges through its middle.
fn square() -> String {
    let nodes: String =
        (0..9).map(|node| format!("{} {} {} 0\n", node + 1, 4 * (node % 3), 4 * (node / 3))).collect();
    let cells: String =
        [1, 2, 4, 5].map(|at| format!("{} 3 2 2 1 {at} {} {} {}\n", at + 2, at + 1, at + 4, at + 3)).concat();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"crack\"\n2 2 \"ground\"\n$EndPhysicalNames\n\
         $Nodes\n9\n{nodes}$EndNodes\n$Elements\n6\n1 1 2 1 1 4 5\n2 1 2 1 1 5 6\n{cells}$EndElements\n"
    )
}

/// Two cells side by side.
fn pair() -> String {
    let pillars: String =
        (0..6).map(|at| format!("{0} {1} 0 {0} {1} 1\n", 4 * (at % 3), 8 * (at / 3))).collect();
    format!("SPECGRID\n2 1 1 1 F /\nCOORD\n{pillars}/\nZCORN\n8*0 8*1 /\n")
}

fn job((column, base, family): (&str, &[&str], &str), feature: &Feature) -> Job {
    let mut case = Value::Table(COMMON.parse().unwrap());
    base.iter().for_each(|keys| apply(&mut case, keys));
    if feature.row == "ECLIPSE decks" {
        case.as_table_mut().unwrap().retain(|key, _| ["model", "solver"].contains(&key));
        apply(&mut case, "time = { end = '1 d', report_at = [] }");
    }
    if let Some(keys) = feature.blocks {
        let blocks =
            format!("shape = 'slab'\nsize = 1\nporosity = 0.2\npermeability = 1e-15\n{family}\n{keys}");
        let tables = case.as_table_mut().unwrap();
        if let Some(rock) = tables.remove("rock") {
            tables.insert("fractures".into(), rock);
        }
        tables.insert("blocks".into(), vec![blocks.parse::<Table>().unwrap()].into());
    }
    feature.keys.iter().for_each(|keys| apply(&mut case, keys));
    match (column, feature.word) {
        ("Deforming rock", "3-D") => apply(&mut case, "'boundaries.0.displacement.z' = 0"),
        ("The same by elements", "MC-GMsFEM") => apply(
            &mut case,
            "time = false\n'reduction.continua' = 1\n'boundaries.0.pressure' = 1e5\n'rock.source' = 1e-6",
        ),
        // The lagged wall is stable only for short steps.
        ("Free flow", "rock and conduits") => apply(&mut case, "'time.end' = 1e-4"),
        _ => {}
    }
    let job = Job::written(&toml::to_string(&case).unwrap());
    let files = [
        ("square.msh", square()),
        ("pair.grdecl", pair()),
        ("oblique.csv", "start_x,start_y,end_x,end_y\n0.3,1.2,7.4,5.7\n".into()),
        ("FRACTURED.DATA", fs::read_to_string(in_project("cases/decks/FRACTURED.DATA")).unwrap()),
    ];
    files.iter().for_each(|(name, text)| fs::write(job.scratch.path().join(name), text).unwrap());
    job
}

/// The page's table, row by row, without its links and marks.
fn table() -> Vec<Vec<String>> {
    let plain = |cell: &str| {
        let cell = cell.trim().split_once("](").map_or(cell.trim(), |link| &link.0[1..]);
        cell.replace('`', "")
    };
    let page = fs::read_to_string(in_project("docs/combinations.md")).unwrap();
    let rows = page.lines().filter(|line| line.starts_with("| "));
    rows.map(|row| row[1..row.len() - 1].split('|').map(plain).collect()).collect()
}

/// Each case, with its name, what it is about, and whether the table accepts it.
fn cells(mut visit: impl FnMut(&str, Job, &Feature, bool)) {
    let (table, features) = (table(), features());
    assert_eq!(table[0][1..], MODELS.map(|model| model.0));
    assert!(features.iter().all(|feature| table.iter().any(|row| row[0] == feature.row)));
    for row in &table[1..] {
        let own: Vec<&Feature> = features.iter().filter(|feature| feature.row == row[0]).collect();
        assert!(!own.is_empty() && row.len() == table[0].len(), "{row:?}");
        for (cell, model) in row[1..].iter().zip(MODELS) {
            let is_listed =
                |feature: &Feature| cell.split(", ").any(|word| word.eq_ignore_ascii_case(feature.word));
            let listed = own.iter().filter(|feature| is_listed(feature)).count();
            assert!(cell.is_empty() || cell == "Yes" || listed == cell.split(", ").count(), "{cell}");
            for feature in &own {
                let (job, is_accepted) =
                    (job(model, feature), cell == "Yes" || !cell.is_empty() && is_listed(feature));
                if feature.word == "POD" && is_accepted {
                    let earlier = self::job(model, &features[0]).run(&[]);
                    fs::rename(earlier.out(), job.scratch.path().join("earlier")).unwrap();
                }
                visit(
                    &format!("{} with {} {}", model.0, feature.row, feature.word),
                    job,
                    feature,
                    is_accepted,
                );
            }
        }
    }
}

/// The exit status and the first line of the error.
fn verdict(job: &Job, subcommand: &str) -> (Option<i32>, String) {
    let output = job.command(subcommand, &[]).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    (output.status.code(), said.lines().find(|line| line.starts_with("error: ")).unwrap_or(&said).into())
}

#[test]
fn check_accepts_what_the_table_says_and_locates_the_rest() {
    let mut wrong = Vec::new();
    cells(|name, job, feature, is_accepted| {
        let (status, error) = verdict(&job, "check");
        let place =
            error.strip_prefix(&format!("error: {}/", job.scratch.path().display())).unwrap_or_default();
        let is_located = place.split(':').nth(1).is_some_and(|line| line.parse::<u32>().is_ok());
        let is_refused =
            status == Some(2) && is_located && feature.culprits.iter().any(|culprit| place.contains(culprit));
        if !(if is_accepted { status == Some(0) } else { is_refused }) {
            wrong.push(format!("{name}: the table says {is_accepted}, and `check` {status:?} {error}"));
        }
    });
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
#[ignore = "runs some seventy cases on two ranks"]
fn what_the_table_accepts_runs() {
    let mut wrong = Vec::new();
    cells(|name, job, _, is_accepted| {
        let failure = is_accepted.then(|| verdict(&job.on(2), "run")).filter(|verdict| verdict.0 != Some(0));
        wrong.extend(failure.map(|(status, error)| format!("{name}: {status:?} {error}")));
    });
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
