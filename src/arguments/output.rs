//! The options of a tool that writes a few files into a folder.

use std::path::PathBuf;

use fissura_output::{Folder, Occupied};
use fissura_parallel::{Communicator, Failure};

#[derive(clap::Args)]
pub(crate) struct Output {
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Replace this command's results in DIR
    #[arg(long)]
    overwrite: bool,
}

impl Output {
    /// Collective.
    pub(crate) fn claim(&self, communicator: &Communicator, files: &[&str]) -> Result<Folder, Failure> {
        let files: Vec<String> = files.iter().map(|&file| file.into()).collect();
        Folder::claim(
            communicator,
            &self.out,
            &files,
            if self.overwrite { Occupied::Overwrite } else { Occupied::Refuse },
        )
    }
}
