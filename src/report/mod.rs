//! `report.html` and `fissura report`: one page without scripts or links, made from result folders alone.
//!
//! Nothing here knows a model. Columns and fields are told apart, and converted, by their names.

mod charts;
mod ensemble;
mod histories;
mod html;
mod maps;
mod measures;
mod picture;
mod sheet;
mod stored;
mod tables;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use fissura_case::ShownUnits;
use fissura_case::schema::UnitSystem;
use fissura_output::{Folder, cannot_write};
use fissura_parallel::Failure;

use self::html::{section, text};
use self::stored::Stored;
use crate::console::say;
use crate::{plot, status};

/// Past this, a run would keep all its ranks waiting for one to draw.
const MOST_CELLS_IN_A_RUN: usize = 5_000_000;
/// One rank holds 32 bytes for each.
const MOST_CELLS: usize = 200_000_000;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Units {
    Si,
    Metric,
    Field,
}

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The result folders of up to twelve runs
    #[arg(required = true, value_name = "DIR", num_args = 1..=plot::COLOURS.len())]
    folders: Vec<PathBuf>,
    /// The page, if this ends in .html; or else a folder for it
    #[arg(long, value_name = "PATH", default_value = Folder::REPORT)]
    out: PathBuf,
    /// Replace the page if it exists
    #[arg(long)]
    overwrite: bool,
    /// [default: those of the first run]
    #[arg(long, value_enum)]
    units: Option<Units>,
}

pub(crate) fn command(arguments: &Arguments) -> Result<u8, Failure> {
    let runs = Stored::read_all(&arguments.folders)?;
    let units = match arguments.units {
        Some(Units::Si) => UnitSystem::Si.into(),
        Some(Units::Metric) => UnitSystem::Metric.into(),
        Some(Units::Field) => UnitSystem::Field.into(),
        None => runs.iter().find_map(Stored::units).unwrap_or_else(|| runs[0].likely_units()),
    };
    let extension = arguments.out.extension().unwrap_or_default().to_ascii_lowercase();
    let is_page = extension == "html" || extension == "htm";
    let path = if is_page { arguments.out.clone() } else { arguments.out.join(Folder::REPORT) };
    if !arguments.overwrite && path.symlink_metadata().is_ok() {
        let help = "name another file with --out, or replace it with --overwrite";
        return Err(Failure::input(format!("{} exists\n  help: {help}", path.display())));
    }
    let page = page(&runs, &units, MOST_CELLS)?;
    let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| {
        let mut options = fs::File::options();
        options.write(true).create(true).truncate(true).create_new(!arguments.overwrite);
        options.open(&path)?.write_all(page.as_bytes())
    });
    written.map_err(cannot_write(&path))?;
    say(format_args!("The report is {}", path.display()));
    Ok(status::DONE)
}

/// The page of a run that has just ended.
pub(crate) fn of_run(folder: &Path) -> Result<String, Failure> {
    let runs = Stored::read_all(&[folder.into()]).map_err(|failure| Failure::output(failure.message))?;
    page(&runs, &runs[0].units().unwrap_or_default(), MOST_CELLS_IN_A_RUN)
}

fn page(runs: &[Stored], units: &ShownUnits, most_cells: usize) -> Result<String, Failure> {
    let mut titles: Vec<&str> = runs.iter().map(Stored::title).collect();
    titles.dedup();
    let title = text(&if let [title] = titles[..] { title.into() } else { format!("{} runs", runs.len()) });
    let mut sections = vec![("Overview", tables::overview(runs, units))];
    if let Some(own) = ensemble::sections(runs, units)? {
        sections.extend(own);
        sections.push(("Fields", maps::section(runs, units, most_cells)?));
    } else {
        sections.extend(histories::sections(runs, units)?);
        sections.extend([
            ("Fields", maps::section(runs, units, most_cells)?),
            ("Lines", histories::lines(runs, units)?),
            ("Inside a block", histories::blocks(runs, units)?),
            ("Balance", tables::balance(runs, units) + &histories::balance(runs, units)?),
            ("Time by phase", tables::phases(runs)),
            ("Last values", tables::last_values(runs, units)),
        ]);
    }
    sections.retain(|section| !section.1.is_empty());
    let (links, sections): (String, String) = sections.iter().map(|(name, body)| section(name, body)).unzip();
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{}<nav>{links}</nav>\n\
         <main>\n{sections}</main>\n<footer>fissura {}</footer>\n</body>\n</html>\n",
        include_str!("style.css"),
        tables::alerts(runs, units),
        env!("CARGO_PKG_VERSION"),
    ))
}
