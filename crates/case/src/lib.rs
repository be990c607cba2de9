//! Case files and the files that they name: text in, a checked description in SI units out.
//!
//! Each model has a description of its own, so a key that means nothing to it is an unknown key. Every
//! error names the file, the line and the cause. What can only be checked cell by cell is checked later, by
//! whoever holds the cells, through [`Origins::error`].

mod deck;
mod document;
mod error;
mod formula;
mod grdecl;
mod grid_file;
mod network;
mod random;
mod reference;
mod resolve;
pub mod schema;
mod series;
mod shown;
mod table;
pub mod text;
pub mod units;
mod values;

use std::path::Path;

pub use deck::{Conversion, Readers};
pub use document::Origins;
pub use error::{InputError, nearest, shortened};
pub use formula::Formula;
pub use grdecl::ArrayReader;
pub use grid_file::GridFile;
pub use network::Fracture;
pub use random::Ensemble;
pub use reference::{json_schema, key_reference};
pub use series::Series;
pub use shown::ShownUnits;
pub use table::{Column, Table};
pub use text::open;
pub use values::{ArrayFile, OneOrMany, Permeability, Property, Quantity};

use crate::document::Document;
use crate::schema::{Model, free_flow, miscible, poroelastic, single_phase};

/// The version of the case format that this program reads.
pub const FORMAT: u32 = 1;

/// A description, with the place that each of its values came from.
#[derive(Debug)]
pub struct Case<D = schema::Description> {
    pub description: D,
    /// What the user should know, though it is no error.
    pub notes: Vec<String>,
    origins: Origins,
}

impl<D> std::ops::Deref for Case<D> {
    type Target = Origins;

    fn deref(&self) -> &Origins {
        &self.origins
    }
}

pub type SinglePhaseCase = Case<single_phase::Description>;
pub type FreeFlowCase = Case<free_flow::Description>;
pub type PoreFlowCase = Case<schema::pore_flow::Description>;
pub type PoroelasticCase = Case<poroelastic::Description>;

/// Solutes, and the flow that carries them as a steady case of its own.
#[derive(Debug)]
pub struct MiscibleCase {
    pub description: miscible::Description,
    pub notes: Vec<String>,
    pub flow: SinglePhaseCase,
}

impl std::ops::Deref for MiscibleCase {
    type Target = Origins;

    fn deref(&self) -> &Origins {
        &self.flow
    }
}

/// A case of whichever model its file names.
#[derive(Debug)]
pub enum AnyCase {
    TwoPhase(Box<Case>),
    SinglePhase(Box<SinglePhaseCase>),
    Miscible(Box<MiscibleCase>),
    FreeFlow(Box<FreeFlowCase>),
    PoreFlow(Box<PoreFlowCase>),
    Poroelastic(Box<PoroelasticCase>),
}

impl AnyCase {
    /// Reads a case file or a deck. Each override is `KEY=VALUE`, with a dotted key and a TOML value.
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self, InputError> {
        Ok(Self::drawn(Document::read(path, overrides, None)?)?.0)
    }

    /// Whether a run of that would be one of many samples.
    pub fn is_ensemble(path: &Path, overrides: &[String]) -> Result<bool, InputError> {
        Ok(Self::drawn(Document::read(path, overrides, None)?)?.1.is_some())
    }

    /// As [`AnyCase::read`], on all the readers together. The error of the first is the one to report.
    /// A case with random inputs comes with its ensemble, unless it asks for one sample.
    pub fn read_together(
        path: &Path,
        overrides: &[String],
        readers: &dyn Readers,
    ) -> Result<(Self, Option<Ensemble>), InputError> {
        Self::drawn(Document::read(path, overrides, Some(readers))?)
    }

    /// As [`AnyCase::read`], for text that is taken to be the content of `path`.
    pub fn parse(path: &Path, text: String, overrides: &[String]) -> Result<Self, InputError> {
        Ok(Self::drawn(Document::parse(path, text, overrides, None)?)?.0)
    }

    /// Random inputs take their medians, or the values of `ensemble.sample`.
    fn drawn(mut document: Document) -> Result<(Self, Option<Ensemble>), InputError> {
        let Some(ensemble) = Ensemble::take(&mut document)? else { return Ok((Self::of(document)?, None)) };
        let case = ensemble.case(&ensemble.chosen())?;
        Ok((case, Some(ensemble).filter(|ensemble| ensemble.tables.ensemble.sample.is_none())))
    }

    fn of(document: Document) -> Result<Self, InputError> {
        Ok(match document.model()? {
            Model::TwoPhase => {
                Self::TwoPhase(Case::of(document, resolve::two_phase::check, resolve::two_phase::complete)?)
            }
            Model::SinglePhase => Self::SinglePhase(Case::of(
                document,
                resolve::single_phase::check,
                resolve::single_phase::complete,
            )?),
            Model::Miscible => {
                let (description, origins) = document.describe()?;
                Self::Miscible(Box::new(resolve::miscible::case(description, origins)?))
            }
            Model::Poroelastic => Self::Poroelastic(Case::of(
                document,
                resolve::poroelastic::check,
                resolve::poroelastic::complete,
            )?),
            Model::PoreFlow => {
                Self::PoreFlow(Case::of(document, resolve::pore_flow::check, resolve::pore_flow::complete)?)
            }
            Model::FreeFlow => {
                Self::FreeFlow(Case::of(document, resolve::free_flow::check, resolve::free_flow::complete)?)
            }
        })
    }
}

impl SinglePhaseCase {
    /// Checks and completes the description again, after a change to it.
    pub fn revise(&mut self) -> Result<(), InputError> {
        resolve::single_phase::check(self)?;
        self.notes = resolve::single_phase::complete(&mut self.description);
        Ok(())
    }
}

impl<D: serde::de::DeserializeOwned> Case<D> {
    fn of(
        document: Document,
        check: fn(&Self) -> Result<(), InputError>,
        complete: fn(&mut D) -> Vec<String>,
    ) -> Result<Box<Self>, InputError> {
        let (notes, (description, origins)) = (document.notes.clone(), document.describe()?);
        let mut case = Box::new(Self { description, notes, origins });
        check(&case)?;
        case.notes.extend(complete(&mut case.description));
        Ok(case)
    }
}
