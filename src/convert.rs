//! `fissura convert`: writes a deck as a case file and its arrays.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use fissura_case::Conversion;
use fissura_output::cannot_write;
use fissura_parallel::{Failure, Session};

use crate::console::{say, say_notes};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The ECLIPSE deck
    deck: PathBuf,
    /// Override one key of the case with a TOML value
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// A folder for the case file, or its name if that ends in .toml
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// Replace the files that are there
    #[arg(long)]
    overwrite: bool,
}

pub(crate) fn command(session: &Session, arguments: &Arguments) -> Result<u8, Failure> {
    session.world().on_root(|| convert(arguments)).map(|_| crate::status::DONE)
}

fn convert(Arguments { deck, set, out, overwrite }: &Arguments) -> Result<(), Failure> {
    let conversion = Conversion::of(deck, set).map_err(Failure::input)?;
    let is_file = out.extension().is_some_and(|end| end == "toml");
    let case = if is_file { out.clone() } else { out.join(format!("{}.toml", conversion.stem)) };
    // Not `.grdecl`, which one of the deck's own includes may well be called.
    let arrays = case.with_extension("arrays.grdecl");
    if let Some(present) =
        [&case, &arrays].into_iter().find(|path| !overwrite && path.symlink_metadata().is_ok())
    {
        let help = "name another place with --out, or replace it with --overwrite";
        return Err(Failure::input(format!("{}: is there already\n  help: {help}", present.display())));
    }
    say_notes(&conversion.notes);
    if conversion.has_arrays() {
        write(&arrays, &|file| conversion.write_arrays(file))?;
    }
    let text = conversion.case(&arrays.file_name().unwrap_or_default().to_string_lossy());
    write(&case, &|file| file.write_all(text.as_bytes()))?;
    // This also finds a case that has outgrown the limits of a case file.
    fissura_case::AnyCase::read(&case, &[]).map(drop).map_err(Failure::input)
}

fn write(path: &Path, content: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let outcome = (|| {
        path.parent().into_iter().try_for_each(fs::create_dir_all)?;
        let mut file = BufWriter::new(File::create(path)?);
        content(&mut file).and_then(|()| file.flush())
    })();
    outcome.map_err(cannot_write(path))?;
    say(format_args!("Wrote {}", path.display()));
    Ok(())
}
