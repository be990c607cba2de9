//! Decks, and what case files gained with them: each against an exact answer, or against another way to say the same.

mod dual;
mod files;
mod wells;

use crate::support::{Job, in_project};

/// A deck with the given text.
fn written(text: &str) -> Job {
    let job = Job::new("none");
    let case = job.scratch.path().join("MODEL.DATA");
    std::fs::write(&case, text).unwrap();
    Job { case, ..job }
}

fn bundled() -> Job {
    Job { case: in_project("cases/decks/FRACTURED.DATA"), ..Job::new("none") }
}

/// The parts of a small metric deck, each of which a test may replace.
#[derive(Clone, Copy)]
struct Parts<'a> {
    runspec: &'a str,
    grid: &'a str,
    fluids: &'a str,
    curves: &'a str,
    solution: &'a str,
    schedule: &'a str,
}

const PARTS: Parts = Parts {
    runspec: "DIMENS\n6 1 2 /",
    grid: "EQUALS\nPORO 0.2 /\nPERMX 100 /\nPERMY 100 /\nPERMZ 10 /\n/",
    fluids: "PVTW\n200 1.02 4e-5 0.5 /\nPVCDO\n200 1.25 1e-4 2 /",
    curves: "SWOF\n0.2 0 1 0.5\n0.5 0.2 0.3 0.1\n0.8 0.6 0 0\n1 1 0 0 /",
    solution: "EQUIL\n2000 200 2100 0 4* 0 /",
    schedule: "TSTEP\n2*50 /",
};

impl Parts<'_> {
    /// Its cells are 50 x 40 x 10 m.
    fn job(self) -> Job {
        let Self { runspec, grid, fluids, curves, solution, schedule } = self;
        written(&format!(
            "RUNSPEC\nOIL\nWATER\n{runspec}\nGRID\nEQUALS\nDX 50 /\nDY 40 /\nDZ 10 /\nTOPS 2000 4* 1 1 /\n/\n{grid}\n\
             PROPS\nDENSITY\n800 1020 /\n{fluids}\n{curves}\nSOLUTION\n{solution}\nSCHEDULE\n{schedule}\nEND\n"
        ))
    }
}

/// A flood from the first column to the sixth, in the given layers.
fn flood(layers: &str) -> String {
    format!(
        "WELSPECS\nI G 1 1 2000 WATER /\nP G 6 1 2000 OIL /\n/\nCOMPDAT\n'*' 2* {layers} OPEN 2* 0.2 /\n/\n\
         WCONINJE\nI WATER OPEN RATE 40 1* 400 /\n/\nWCONPROD\nP OPEN BHP 5* 190 /\n/\nTSTEP\n5*150 /"
    )
}
