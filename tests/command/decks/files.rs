//! Decks as files: units, conversion, overriding, resuming and refusing.

use std::fs;

use super::{PARTS, Parts, bundled, flood, written};
use crate::support::{Job, fails, in_project, relative_gap, succeeds};

#[test]
fn field_units_give_the_metric_answer() {
    let metric = Parts { schedule: &flood("1 2"), ..PARTS }.job().run(&[]);
    let (foot, psi, barrel, pound) = (0.3048, 0.068_947_572_931_68, 0.158_987_294_928, 16.018_463_373_96);
    let [dx, dy, dz, top, contact, bore] =
        [50.0, 40.0, 10.0, 2000.0, 2100.0, 0.2].map(|metres| metres / foot);
    let [start, most, least, dry, wet] = [200.0, 400.0, 190.0, 0.5, 0.1].map(|bar| bar / psi);
    let ([oil, water], [cw, co], rate) =
        ([800.0 / pound, 1020.0 / pound], [4e-5 * psi, 1e-4 * psi], 40.0 / barrel);
    let field = written(&format!(
        "RUNSPEC\nFIELD\nOIL\nWATER\nDIMENS\n6 1 2 /\nGRID\nDX\n12*{dx} /\nDY\n12*{dy} /\nDZ\n12*{dz} /\nTOPS\n6*{top} /\n{}\n\
         PROPS\nDENSITY\n{oil} {water} /\nPVTW\n{start} 1.02 {cw} 0.5 /\nPVCDO\n{start} 1.25 {co} 2 /\n\
         SWFN\n0.2 0 {dry}\n0.5 0.2 {wet}\n0.8 0.6 0\n1 1 0 /\nSOF2\n0.2 0\n0.5 0.3\n0.8 1 /\n\
         SOLUTION\nEQUIL\n{top} {start} {contact} 0 4* 0 /\nSCHEDULE\nWELSPECS\nI G 1 1 {top} WATER /\nP G 6 1 {top} OIL /\n/\n\
         COMPDAT\n'*' 2* 1 2 OPEN 2* {bore} /\n/\nWCONINJE\nI WATER OPEN RATE {rate} 1* {most} /\n/\n\
         WCONPROD\nP OPEN BHP 5* {least} /\n/\nTSTEP\n5*150 /\n",
        PARTS.grid
    ))
    .run(&[]);
    for name in ["oil_produced_m3", "water_injected_m3", "I.bhp_Pa"] {
        assert!(relative_gap(&field.column(name), &metric.column(name)) < 1e-6, "{name}");
    }
}

#[test]
fn a_converted_deck_gives_the_decks_result_and_overwrites_nothing() {
    let (deck, converter) = (bundled().run(&[]), bundled());
    succeeds(&mut converter.command("convert", &[]));
    fails(&mut converter.command("convert", &[]), 2, &["FRACTURED.toml", "--overwrite"]);
    let case = Job { case: converter.out().join("FRACTURED.toml"), ..Job::new("none") }.run(&[]);
    let summary = |job: &Job| fs::read_to_string(job.out().join("summary.csv")).unwrap();
    assert_eq!(summary(&case), summary(&deck));

    // The well changes its kind after this stop.
    let resumed = bundled().on(3).run(&["--stop-at", "546 d"]).on(2).run(&["--resume"]);
    for name in ["oil_produced_m3", "P2.water_injected_m3", "P1.bhp_Pa"] {
        assert!(relative_gap(&resumed.column(name), &deck.column(name)) < 2e-3, "{name}");
    }
}

#[test]
fn a_short_case_file_changes_a_deck_as_overrides_do() {
    let short = Job::new("decks/resolved").set(&["time.end=365 d"]).on(2).run(&[]);
    let keys = [
        "blocks.0.transfer=resolved",
        "blocks.0.cells=[3, 3, 8]",
        "blocks.0.mobility=mean",
        "wells.0.rate=360 m3/d",
    ];
    let set = bundled().set(&keys).set(&["time.end=365 d"]).on(2).run(&[]);
    assert_eq!(short.oil(), set.oil());
    assert_eq!(set.record()["case"]["blocks"][0]["size"], 4.0);

    let deck = in_project("cases/decks/FRACTURED.DATA");
    let wrong = Job::written(&format!("deck = {deck:?}\n\n[[wells]]\nname = \"P2\"\nbhp = \"1 m\"\n"));
    fails(&mut wrong.on(2).command("check", &[]), 2, &["case.toml:5", "wells.2.bhp"]);
}

#[test]
fn what_only_the_cells_show_is_located_in_the_deck() {
    let grid = format!("{}\nEQUALS\nPORO 1.2 3 3 /\n/", PARTS.grid);
    let job = Parts { grid: &grid, ..PARTS }.job().on(2);
    fails(&mut job.command("run", &[]), 2, &["MODEL.DATA:20", "1.2", "[3, 1, 1]"]);
    let job = Parts { curves: "SWOF\n0.2 0 1 0\n0.5 0.4 0.3 0\n0.8 0.3 0 0 /", ..PARTS }.job();
    fails(&mut job.command("check", &[]), 2, &["MODEL.DATA:29", "krw falls"]);
    let job = Parts { runspec: "DIMENS\n6 1 2 /\nGAS\nDISGAS\nENDSCALE\n/", ..PARTS }.job().on(3);
    fails(&mut job.command("run", &[]), 2, &["MODEL.DATA:7: DISGAS: live oil", "MODEL.DATA:8: ENDSCALE"]);
}
