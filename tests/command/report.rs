//! The page of a run and of several, and the profiles that it shows.

use std::f64::consts::PI;
use std::fs;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::support::{FISSURA, Job, fails, in_project, succeeds};

/// The rock is so tight that the pressure stays `1e5 + x + 2 y`.
const PLANE: &str = r#"
format = 1
model = "single-phase"
gravity = 0
grid = { kind = "cartesian", cells = [8, 4, 3], size = [80, 40, 9], top = 100, dip = "20 deg" }
fluid = { density = 1000, viscosity = 1e-3, compressibility = 1e-9 }
rock = { porosity = 0.1, permeability = 1e-30 }
initial = { pressure = { formula = "1e5 + x + 2 * y" } }
time = { end = 1, steps = 1 }
"#;

/// The fractures drop by 1 bar at once, and the blocks' diffusivity is 1e-4 m2/s.
const STEP: &str = r#"
format = 1
model = "single-phase"
gravity = 0
grid = { kind = "cartesian", cells = [2], size = [1] }
fluid = { density = 1000, viscosity = 1e-3, compressibility = 1e-9 }
fractures = { porosity = 1e-3, permeability = 1e-10 }
blocks = [{ shape = "slab", size = 2, porosity = 0.1, permeability = 1e-17 }]
initial = { pressure = "2 bar" }
boundaries = [{ at = "x-", pressure = "1 bar" }]
time = { end = 1000, steps = 500 }
"#;

/// The same for a solute, which a fast flow brings to all fractures at once.
const BATH: &str = r#"
format = 1
model = "miscible"
gravity = 0
grid = { kind = "cartesian", cells = [2], size = [1] }
solute = {}
fractures = { porosity = 1e-3, permeability = 1e-9 }
blocks = [{ shape = "slab", size = 2, porosity = 0.1, diffusion = 1e-7 }]
boundaries = [{ at = "x-", pressure = "2 bar", concentration = 1 }, { at = "x+", pressure = "1 bar" }]
time = { end = 1e6, steps = 200 }
"#;

fn page(job: &Job) -> String {
    fs::read_to_string(job.out().join("report.html")).unwrap()
}

fn has(page: &str, words: &[&str]) {
    words.iter().for_each(|words| assert!(page.contains(words), "the page lacks {words}"));
    assert!(!page.contains("NaN") && !page.contains("<script") && !page.contains("src=\"http"));
}

/// Each picture as rows of shades, from the top.
fn pictures(page: &str) -> Vec<Vec<Vec<u8>>> {
    let picture = |rest: &str| {
        let bytes = BASE64_STANDARD.decode(rest.split('"').next().unwrap()).unwrap();
        let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
        let mut shades = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut shades).unwrap().line_size;
        shades.chunks(width).map(Vec::from).collect()
    };
    page.split("image/png;base64,").skip(1).map(picture).collect()
}

#[test]
fn a_map_shows_each_cell_where_it_lies() {
    let job = Job::written(PLANE)
        .set(&["grid.dip=0", "grid.active={ formula = \"max(x - 10, 30 - y)\" }"])
        .on(2)
        .run(&[]);
    let [plan, section] = &pictures(&page(&job))[..] else { panic!("a plan and a section") };
    assert_eq!((plan[0].len(), plan.len()), (320, 160));
    for (row, column) in (0..160).flat_map(|row| (0..320).map(move |column| (row, column))) {
        // The cells' values are 15 to 145 above 1e5.
        let (i, j) = (column / 40, 3 - row / 40);
        let wanted = if (i, j) == (0, 3) { 128 } else { (128 * (10 * i + 20 * j) / 130).min(127) };
        assert!(
            usize::from(plan[row][column]).abs_diff(wanted) <= usize::from(wanted < 127),
            "{row} {column}"
        );
    }
    assert!(section.iter().all(|row| *row == plan[60]));

    // The plan follows dipping beds, and the section shows their slope.
    let [plan, section] = &pictures(&page(&Job::written(PLANE).run(&[])))[..] else { panic!("both views") };
    assert!(plan.iter().all(|row| row.is_sorted() && row[319] < 128));
    let (top, bottom) = (&section[8], &section[section.len() - 9]);
    assert!(top[10] < 128 && top[310] == 128 && bottom[10] == 128 && bottom[310] < 128);
}

#[test]
fn every_ending_and_model_has_a_page_in_the_users_units() {
    let named =
        ["title=<script>alert('&')</script>", "wells.0.name=<b onclick=\"x\">", "initial.pressure=2175 psi"];
    let stopped = Job::new("tall-blocks").set(&named).run(&["--stop-at", "900 d"]);
    let pressure = format!(">{:.0} psi<", stopped.last("mean_pressure_Pa") / 6894.757);
    let words = [
        "&#60;script&#62;",
        "&#60;b onclick=&#34;",
        "stopped at 900 d",
        "Rates (m³/d)",
        "upwards",
        "left:93.8%;bottom:75.0%\"><span>PROD",
        &pressure,
    ];
    has(&page(&stopped), &words);
    assert!(!page(&stopped).contains("<b onclick"));
    let resumed = stopped.run(&["--resume"]);
    assert!(page(&resumed).contains(">3000 d<") && !page(&resumed).contains("stopped at"));

    let well =
        "wells=[{ name = \"P\", kind = \"producer\", column = [8, 2], radius = 0.1, rate = \"300 bbl/d\" }]";
    let failed =
        Job::new("tall-blocks").set(&[well, "blocks.0.transfer=warren-root", "time.min_step=\"1 d\""]);
    fails(&mut failed.command("run", &[]), 3, &["gave up"]);
    has(&page(&failed), &["The run failed at", "gave up", "Rates (bbl/d)", "have no profile"]);

    has(&page(&Job::new("well-test").run(&[])), &["radius (m)", "Bottom-hole pressure (bar)"]);
    has(&page(&Job::new("one-block").set(&["output.fields=false"]).run(&[])), &["No maps", "Time by phase"]);
    let conduit = page(&Job::new("hou-2016/example-1").run(&[]));
    has(&conduit, &["L2 error of velocity", "Velocity (m/s)"]);
    // The triangles leave no pixel out.
    assert!(pictures(&conduit).iter().any(|picture| picture.iter().flatten().all(|&shade| shade < 128)));
}

#[test]
fn runs_of_this_release_and_of_the_first_share_a_page() {
    let (job, stored) = (Job::new("tall-blocks").run(&[]), in_project("tests/fixtures/format-1"));
    let report = |flags: &[&str]| {
        let mut command = job.program(FISSURA);
        command.current_dir(job.scratch.path()).args(["report", "out"]).arg(&stored).args(flags);
        command
    };
    let read = |name: &str| fs::read_to_string(job.scratch.path().join(name)).unwrap();
    succeeds(&mut report(&[]));
    let page = read("report.html");
    has(
        &page,
        &["</i>out<", "</i>format-1<", ">1316 m³<", "P: water saturation", "grid.cells", "<h4>format-1"],
    );
    fails(&mut report(&[]), 2, &["report.html exists", "--overwrite"]);
    fails(&mut report(&["nowhere"]), 2, &["nowhere", "summary.csv"]);
    succeeds(&mut report(&["--units", "field", "--out", "field"]));
    has(&read("field/report.html"), &[">8276 stb<"]);

    // What a kill leaves, and a damaged field file.
    fs::remove_file(job.out().join("run.json")).unwrap();
    fs::write(job.out().join("fields.vtkhdf"), "damaged").unwrap();
    succeeds(&mut report(&["--overwrite"]));
    has(&read("report.html"), &["has left no record", "out: No maps"]);
}

#[test]
fn solutes_share_their_figures() {
    let job = Job::new("two-well-tracer").set(&["time.end=1 d"]).run(&[]);
    let words = [
        "Solute recovery (%)",
        "OUT: lithium",
        "Solute residence variance (d²)",
        "Bromide concentration in cell",
    ];
    has(&page(&job), &words);
}

fn ray(job: &Job, name: &str) -> Vec<[f64; 2]> {
    serde_json::from_value(job.record()["block_profiles"][0]["rays"][name].clone()).unwrap()
}

/// Against the series for a slab, and its product for a box (Carslaw and Jaeger).
#[test]
fn the_profile_of_a_liquid_or_a_solute_is_that_of_diffusion() {
    let slab = |place: f64, time: f64| -> f64 {
        let term = |odd: f64| {
            let root = 0.5 * PI * odd;
            2.0 * root.sin() / root * (root * place).cos() * (-root * root * time).exp()
        };
        (0..50).map(|count| term(f64::from(2 * count + 1))).sum()
    };
    let cuboid = ["blocks.0.shape=box", "blocks.0.size=[2, 1, 4]"];
    let kinds: [(&[&str], f64); 4] = [
        (&[], 1.0),
        (&["blocks.0.transfer=spectral"], 1.0),
        (&["blocks.0.transfer=convolution"], 1.0),
        (&cuboid, slab(0.0, 0.4) * slab(0.0, 0.025)),
    ];
    for (ranks, (keys, across)) in [2, 1, 1, 1].into_iter().zip(kinds) {
        let points = ray(&Job::written(STEP).set(keys).on(ranks).run(&[]), "outwards");
        let error = |[place, pressure]: &[f64; 2]| (pressure / 1e5 - 1.0 - across * slab(*place, 0.1)).abs();
        assert!(points.len() > 20 && points.iter().all(|point| error(point) < 0.01), "{keys:?}: {points:?}");
    }
    let points = ray(&Job::written(BATH).on(2).run(&[]), "outwards");
    assert!(
        points.len() > 10
            && points.iter().all(|[place, value]| (1.0 - value - slab(*place, 0.1)).abs() < 0.01)
    );
}

#[test]
fn the_profile_of_a_sphere_holds_the_blocks_water() {
    let job = Job::new("five-spot").set(&["time.end=300 d"]).on(2).run(&[]);
    let (mut inner, mut mean) = (0.0, 0.0);
    for [middle, saturation] in ray(&job, "outwards") {
        let outer: f64 = 2.0 * middle - inner;
        mean += saturation * (outer.powi(3) - f64::powi(inner, 3));
        inner = outer;
    }
    let [i, j, k]: [usize; 3] =
        serde_json::from_str(job.record()["block_profiles"][0]["cell"].as_str().unwrap()).unwrap();
    let wanted = job.last_field("block_water_saturation")[i - 1 + 15 * (j - 1) + 225 * (k - 1)];
    assert!((mean - wanted).abs() < 1e-12 && wanted > 0.25, "{mean} {wanted}");
}
