//! The keywords of a GRDECL file and their short records, passing over its arrays at the speed of the disk.

use std::io::{BufRead, Read};
use std::path::{Path, PathBuf};

use crate::{InputError, shortened, text};

/// Only this much of a line is looked at.
const LONGEST_LINE: u64 = 4096;
const MOST_ITEMS: usize = 64;

pub(super) struct Records {
    pub path: PathBuf,
    source: Box<dyn BufRead>,
    line: usize,
    bytes: Vec<u8>,
    /// What is left of the line.
    rest: String,
}

/// `None` stands for an item that is left to its default.
pub(super) type Record = Vec<Option<String>>;

impl Records {
    pub(super) fn open(path: &Path) -> Result<Self, InputError> {
        Ok(Self {
            path: path.into(),
            source: text::stream(path)?,
            line: 0,
            bytes: Vec::new(),
            rest: String::new(),
        })
    }

    pub(super) fn error(&self, cause: impl Into<String>) -> InputError {
        InputError::at_line(&self.path, self.line.max(1), cause)
    }

    /// Returns false at the end of the file.
    pub(crate) fn next_line(&mut self) -> Result<bool, InputError> {
        self.bytes.clear();
        let mut outcome = self.source.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut self.bytes);
        if outcome.is_ok() && !self.bytes.ends_with(b"\n") {
            outcome = self.source.skip_until(b'\n');
        }
        outcome.map_err(|error| self.error(format!("cannot be read: {error}")))?;
        self.line += usize::from(!self.bytes.is_empty());
        if self.bytes.first() == Some(&0) {
            return Err(self
                .error("this is not a text file")
                .help("export the grid as GRDECL, not as EGRID"));
        }
        Ok(!self.bytes.is_empty())
    }

    /// The next word that starts a line with a letter, in capitals.
    pub(super) fn keyword(&mut self) -> Result<Option<String>, InputError> {
        while self.next_line()? {
            if self
                .bytes
                .trim_ascii_start()
                .first()
                .is_none_or(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic())
            {
                continue;
            }
            self.rest = text::decode(&self.bytes).into_owned();
            if let Some((word, false)) = self.word()
                && !self.is_title(&word)
            {
                return Ok(Some(word.to_ascii_uppercase()));
            }
        }
        Ok(None)
    }

    /// Whether the line is prose that happens to start like a keyword, as "Field model" and "Copy of it" do.
    fn is_title(&self, first: &str) -> bool {
        let is_among = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(first));
        let rest = self.rest.split("--").next().unwrap_or_default().trim();
        match is_among(&["FIELD", "LAB"]) {
            true => rest.starts_with(char::is_alphanumeric),
            false => {
                rest.starts_with(char::is_alphabetic)
                    && rest.split_whitespace().count() > 1
                    && !rest.contains('/')
            }
        }
    }

    /// The next word of the line, and whether it was in quotes.
    fn word(&mut self) -> Option<(String, bool)> {
        let rest = self.rest.trim_start();
        let (word, after, is_quoted) = match rest.chars().next().filter(|_| !rest.starts_with("--"))? {
            quote @ ('\'' | '"') => {
                let (word, after) = rest[1..].split_once(quote).unwrap_or((&rest[1..], ""));
                (word.trim(), after, true)
            }
            '/' => ("/", "", false),
            _ => {
                // A slash inside a word belongs to a path.
                let word = rest.split_whitespace().next()?.split("--").next()?;
                let word = word.strip_suffix('/').unwrap_or(word);
                (word, &rest[word.len()..], false)
            }
        };
        let word = word.to_string();
        self.rest = after.into();
        Some((word, is_quoted))
    }

    /// The items up to the next slash.
    pub(super) fn record(&mut self, keyword: &str) -> Result<Record, InputError> {
        let (mut items, start) = (Vec::new(), self.line);
        while items.len() <= MOST_ITEMS {
            match self.word() {
                None if self.next_line()? => self.rest = text::decode(&self.bytes).into_owned(),
                None => break,
                Some((word, false)) if word == "/" => return Ok(items),
                Some((word, is_quoted)) => {
                    let repeat = word.split_once('*').filter(|_| !is_quoted);
                    let repeat = repeat.and_then(|(count, item)| Some((count.parse::<usize>().ok()?, item)));
                    let (count, item) = repeat.unwrap_or((1, &word));
                    let item = (!item.is_empty()).then(|| item.to_string());
                    items.extend(std::iter::repeat_n(item, count.min(MOST_ITEMS + 1)));
                }
            }
        }
        Err(InputError::at_line(
            &self.path,
            start,
            format!("this record of {keyword} does not end with a slash"),
        ))
    }

    pub(super) fn number(
        &self,
        keyword: &str,
        record: &Record,
        place: usize,
    ) -> Result<Option<f64>, InputError> {
        let wrong = |item: &str| {
            self.error(format!("item {} of {keyword} is `{}`, and not a number", place + 1, shortened(item)))
        };
        record
            .get(place)
            .and_then(Option::as_deref)
            .map(|item| text::number(item).ok_or_else(|| wrong(item)))
            .transpose()
    }

    /// So many numbers from a place on, none of which may be missing.
    pub(super) fn numbers<const N: usize>(
        &self,
        keyword: &str,
        record: &Record,
        first: usize,
    ) -> Result<[f64; N], InputError> {
        let mut numbers = [0.0; N];
        for (number, place) in numbers.iter_mut().zip(first..) {
            let missing = || self.error(format!("item {} of {keyword} is missing", place + 1));
            *number = self.number(keyword, record, place)?.ok_or_else(missing)?;
        }
        Ok(numbers)
    }

    /// The same for counts and indices.
    pub(super) fn counts<const N: usize>(
        &self,
        keyword: &str,
        record: &Record,
        first: usize,
    ) -> Result<[u64; N], InputError> {
        let numbers = self.numbers::<N>(keyword, record, first)?;
        match numbers.iter().find(|number| !(1.0..=1e9).contains(*number) || number.fract() != 0.0) {
            None => Ok(numbers.map(|number| number as u64)),
            Some(number) => {
                Err(self.error(format!("{keyword} has {number} where a whole number from 1 to 1e9 belongs")))
            }
        }
    }
}

/// An item in capitals; empty if it is left out.
pub(super) fn capitals(record: &Record, place: usize) -> String {
    record.get(place).cloned().flatten().unwrap_or_default().to_ascii_uppercase()
}
