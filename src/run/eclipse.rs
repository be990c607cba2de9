//! What a case says of its ECLIPSE summary. Only a waterflood has one.

use fissura_case::schema::Date;
use fissura_case::units::{self, Pressure};
use fissura_output::{EclipseSettings, EclipseSummary, Folder};
use fissura_parallel::Failure;

use super::driver::Job;

/// Where the case has no `time.start`.
const START: [i32; 6] = [2000, 1, 1, 0, 0, 0];

pub(super) fn files(job: &Job) -> Vec<String> {
    let stem = job.arguments.case.case.file_stem().unwrap_or_default().to_string_lossy();
    // In capitals, as ECLIPSE has it: after a name in lower case, resdata looks for such an extension.
    let name = job.controls.output.name.as_deref().unwrap_or(&stem).to_uppercase();
    if job.resolved["model"] == "two-phase" { EclipseSummary::files(&name).into() } else { Vec::new() }
}

/// Writes the files with the `kept` rows of the summary; for the root alone.
pub(super) fn create(
    job: &Job,
    folder: &Folder,
    cells: Option<[u64; 3]>,
    columns: &[String],
    kept: &[f64],
) -> Result<Option<EclipseSummary>, Failure> {
    let Ok(files) = <[String; 2]>::try_from(files(job)) else { return Ok(None) };
    let settings = EclipseSettings {
        paths: files.map(|name| folder.file(&name)),
        has_field_units: units::factor::<Pressure>(&job.units.pressure) == units::factor::<Pressure>("psi"),
        start: job.controls.time.and_then(|time| time.start).map_or(START, Date::parts),
        cells: cells.unwrap_or([1; 3]).map(|count| count.try_into().unwrap_or(1)),
    };
    EclipseSummary::create(&settings, columns, kept).map(Some)
}
