//! One pass over a deck's keywords, which gathers its content, its notes, and everything that stops it.

use std::path::Path;

use super::arrays::Arrays;
use super::geometry::Geometry;
use super::keywords::{self, Data, Kind};
use super::records::Read;
use super::schedule::Schedule;
use super::settings::Settings;
use super::source::{Place, Source};
use super::tables::Tables;
use crate::InputError;
use crate::error::{nearest, shortened};

/// Reading stops after this many different problems.
const MOST_PROBLEMS: usize = 200;

/// What stops a deck from running. A cause that comes again is only counted.
#[derive(Default)]
pub(super) struct Problems(Vec<(InputError, usize)>);

impl Problems {
    pub(super) fn add(&mut self, error: InputError) {
        match self.0.iter().position(|known| known.0.cause == error.cause) {
            Some(known) => self.0[known].1 += 1,
            None if self.0.len() < MOST_PROBLEMS => self.0.push((error, 1)),
            None => {}
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn unsupported(&mut self, place: &Place, what: &str) {
        self.add(place.error(format!("{what} is not supported")));
    }

    /// All of them as one error.
    pub(super) fn verdict(self, deck: &Path) -> Read {
        let mut errors: Vec<InputError> = Vec::new();
        for (error, times) in self.0 {
            let again =
                if times > 1 { format!(" (here and in {} more places)", times - 1) } else { String::new() };
            errors.push(InputError { cause: error.cause + &again, ..error });
        }
        if errors.len() < 2 {
            return errors.pop().map_or(Ok(()), Err);
        }
        let list: String = errors.iter().map(|error| format!("\n{error}").replace('\n', "\n  ")).collect();
        Err(InputError::new(
            deck.display(),
            format!("{} things keep this deck from running:{list}", errors.len()),
        )
        .help("docs/decks.md lists the keywords that fissura reads"))
    }
}

#[derive(Default)]
pub(super) struct Deck {
    pub settings: Settings,
    pub arrays: Arrays,
    pub geometry: Geometry,
    pub tables: Tables,
    pub schedule: Schedule,
    pub problems: Problems,
    /// The first place of each keyword that was passed over with a note.
    pub printing: Vec<Place>,
    section: String,
    aliases: Vec<(String, String)>,
    /// After a mistake the data cannot be trusted, and only the keywords' names are judged.
    pub is_broken: bool,
}

impl Deck {
    pub(super) fn read(path: &Path) -> Read<Self> {
        let (mut source, mut deck, mut is_lost) = (Source::open(path)?, Self::default(), false);
        while deck.problems.0.len() < MOST_PROBLEMS {
            let name = match deck.next_keyword(&mut source, is_lost) {
                Ok(Some(name)) if name != "END" => name,
                Ok(_) => break,
                Err(error) => {
                    deck.problems.add(error);
                    deck.is_broken = true;
                    break;
                }
            };
            source.keyword = name.as_str().into();
            is_lost = deck.keyword(&mut source, &name).unwrap_or_else(|error| {
                deck.problems.add(error);
                deck.is_broken = true;
                true
            });
        }
        Ok(deck)
    }

    /// `is_lost` passes over data of an unknown form.
    fn next_keyword(&mut self, source: &mut Source, mut is_lost: bool) -> Read<Option<String>> {
        // A record without its slash has stopped at the start of the next keyword's line.
        let (mut is_pending, mut is_closed) = (source.is_at_start(), !self.is_broken);
        while std::mem::take(&mut is_pending) || source.next_line()? || source.leave() {
            let line = source.rest();
            let word =
                line.split(|letter: char| letter <= ' ' || "=/".contains(letter)).next().unwrap_or_default();
            let (name, is_alone) = (word.to_ascii_uppercase(), keywords::alone(line).is_some());
            let is_keyword = match (keywords::kind(&name), &self.section[..]) {
                (kind, "SUMMARY") => is_alone && kind == Some(Kind::Section) || kind == Some(Kind::Text),
                // A sentence that lacks its `--` may well start with "End" or "Field".
                (Some(_), _)
                    if !is_alone
                        && word != name
                        && !line.contains('/')
                        && name != "TITLE"
                        && name != "INCLUDE" =>
                {
                    false
                }
                (Some(kind), _) => {
                    !is_lost || is_alone || kind == Kind::Text || is_closed && !line.contains('/')
                }
                (None, _) => {
                    is_alone && (!is_lost || is_closed) && (word == name || !source.keyword.is_empty())
                }
            };
            if is_keyword {
                let has_slash = line.contains('/');
                source.take_bytes(word.len());
                // Old decks have remarks beside their keywords.
                let is_data = has_slash
                    || source
                        .rest()
                        .starts_with(|letter: char| letter.is_ascii_digit() || "'\".+-".contains(letter));
                let unread = source
                    .rest()
                    .split_whitespace()
                    .all(|word| keywords::kind(&word.to_ascii_uppercase()).is_some());
                if unread && !source.rest().is_empty() && !is_data && name != "TITLE" {
                    source.keyword = name.into();
                    return Err(source
                        .error("another keyword stands on this line")
                        .help("give each a line of its own"));
                } else if !is_data && !["TITLE", "INCLUDE"].contains(&&name[..]) {
                    source.skip_line();
                }
                return Ok(Some(name));
            }
            let is_blank = line.starts_with('/') || line.bytes().all(|byte| b"=-* \t".contains(&byte));
            let is_heading = source.keyword.is_empty() && !line.contains('/');
            if !is_blank && !is_lost && !is_heading && self.section != "SUMMARY" {
                let help = match keywords::kind(&source.keyword) {
                    Some(Kind::Table) => "TABDIMS and EQLDIMS say how many tables there are",
                    _ => "a keyword stands alone on its line, and a comment starts with --",
                };
                let cause = if source.keyword.is_empty() {
                    "this is no keyword"
                } else {
                    "its data have ended, and this is no keyword"
                };
                self.problems.add(source.error(cause).help(help));
                (self.is_broken, is_lost) = (true, true);
            }
            is_closed = if line.is_empty() { is_closed } else { line.contains('/') };
        }
        Ok(None)
    }

    /// Returns whether the keyword's data were left unread.
    fn keyword(&mut self, source: &mut Source, name: &str) -> Read<bool> {
        let place = source.place();
        let Some(kind) = keywords::kind(name) else {
            let similar = nearest(name, keywords::names()).unwrap_or_default();
            let help = format!(
                "the nearest that it knows is {similar}; if this one only affects printing, remove it"
            );
            self.problems.add(place.error("fissura does not know this keyword").help(help));
            return Ok(true);
        };
        let is_cellwise = matches!(kind, Kind::Array | Kind::Operator | Kind::Grid);
        match kind {
            Kind::Section => {
                self.section = name.into();
                self.arrays.end_box();
                self.printing.extend((name == "SUMMARY").then_some(place));
            }
            Kind::Text => self.text(source, name)?,
            Kind::Unsupported(what) => {
                let error = place.error(format!("{what} is not supported"));
                let is_gas = what == "live oil" || what == "wet gas";
                self.problems.add(if is_gas {
                    error.help("fissura solves dead oil and water, without gas")
                } else {
                    error
                });
                return Ok(true);
            }
            Kind::Needless(data) | Kind::Printing(data) => {
                if kind == Kind::Printing(data) && self.printing.iter().all(|known| *known.keyword != *name) {
                    self.printing.push(place);
                }
                while data != Data::None && source.pass_record(data == Data::Mnemonics)? && data == Data::List
                {
                }
            }
            _ if is_cellwise && self.section == "SCHEDULE" => {
                self.problems.unsupported(&place, "a change of the rock during the run");
                return Ok(true);
            }
            _ if self.is_broken => return Ok(true),
            _ if (is_cellwise || kind == Kind::Schedule)
                && self.arrays.cells() == 0
                && name != "SPECGRID" =>
            {
                return Err(place.error("stands before DIMENS, which gives the size of the grid"));
            }
            Kind::Setting => self.settings.read(source, &mut self.arrays, &mut self.problems)?,
            Kind::Array => {
                let multiplies = self.section == "EDIT" && name.starts_with("MULT") && name != "MULTNUM";
                self.arrays.read(source, multiplies, self.settings.is_dual())?;
            }
            Kind::Operator => {
                // TRANX and its like leave out the connections across faults, and MULTX does not.
                let (is_edit, is_faulted) = (self.section == "EDIT", self.geometry.corners.is_some());
                let edits = [("PORV", "MULTPV"), ("TRANX", "MULTX"), ("TRANY", "MULTY"), ("TRANZ", "MULTZ")];
                let edits = &edits[..if is_edit { 4 - 3 * usize::from(is_faulted) } else { 0 }];
                self.arrays
                    .operate(source, |name| edits.iter().find(|edit| edit.0 == name).map(|edit| edit.1))?;
            }
            Kind::Grid => {
                self.geometry.read(
                    source,
                    (&mut self.arrays, &self.settings),
                    self.section == "EDIT",
                    &mut self.problems,
                )?;
            }
            Kind::Table => self.tables.read(source, &self.settings)?,
            Kind::Schedule => {
                self.schedule.read(source, (&self.arrays, &self.settings), &mut self.problems)?
            }
        }
        Ok(false)
    }

    fn text(&mut self, source: &mut Source, name: &str) -> Read {
        match name {
            "INCLUDE" => {
                let (mut file, place) = source.file_name()?;
                for (alias, folder) in &self.aliases {
                    if let Some(rest) = file.strip_prefix(alias).filter(|rest| rest.starts_with(['/', '\\']))
                    {
                        file = format!("{folder}{rest}");
                        break;
                    }
                }
                source.include(&file, &place)?;
            }
            "PATHS" => {
                for record in source.list("ww")? {
                    let [alias, folder] = [1, 2].map(|item| record.name(item).unwrap_or_default());
                    self.aliases.push((format!("${alias}"), folder.into()));
                }
            }
            "ENDINC" => while !source.leave() && source.next_line()? {},
            // SKIP300 hides text from the compositional simulator only.
            "SKIP" | "SKIP100" => {
                let place = source.place();
                while !source.rest().eq_ignore_ascii_case("ENDSKIP") {
                    if !source.next_line()? {
                        return Err(place.error("no ENDSKIP follows in this file"));
                    }
                }
            }
            "TITLE" => {
                while source.rest().is_empty() && source.next_line()? {}
                // The title is empty, and this line is the next keyword.
                if keywords::alone(source.rest()).is_some_and(|name| keywords::ends_record(&name, false)) {
                    return Ok(());
                }
                self.settings.title =
                    shortened(source.rest().trim_end_matches('/').trim().trim_matches('\''));
            }
            _ => {}
        }
        source.skip_line();
        Ok(())
    }
}
