//! The data of a keyword: records of items, or rows of numbers, each ended by a slash.
//!
//! A *form* has a letter for each item that a record may have: `w` a word, `n` a number, `i` a whole number.
//! Checking every item against it is what finds a record that has run into the next.

use super::keywords;
use super::source::{Place, Source, Token};
use crate::error::{nearest, shortened};
use crate::{InputError, text};

const MOST_RECORDS: usize = 5_000_000;
const LONGEST_WORD: usize = 1024;

pub(super) type Read<T = ()> = Result<T, InputError>;

#[derive(Clone, Debug)]
enum Item {
    Default,
    Word(String),
    Number(f64),
}

/// Its items count from 1, as in the manuals.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub place: Place,
    items: Vec<Item>,
}

impl Record {
    pub(super) fn empty(place: Place) -> Self {
        Self { place, items: Vec::new() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    pub(super) fn number(&self, item: usize) -> Option<f64> {
        if let Some(Item::Number(value)) = self.items.get(item - 1) { Some(*value) } else { None }
    }

    /// A number above zero. Many items take zero or less for their default.
    pub(super) fn positive(&self, item: usize) -> Option<f64> {
        self.number(item).filter(|&value| value > 0.0)
    }

    pub(super) fn index(&self, item: usize) -> Option<usize> {
        self.positive(item).map(|value| value as usize)
    }

    /// A word as it was written.
    pub(super) fn name(&self, item: usize) -> Option<&str> {
        if let Some(Item::Word(word)) = self.items.get(item - 1) { Some(word) } else { None }
    }

    /// A word in capitals.
    pub(super) fn word(&self, item: usize) -> Option<String> {
        self.name(item).map(str::to_ascii_uppercase)
    }

    pub(super) fn needed<T>(&self, item: usize, what: &str, read: fn(&Self, usize) -> Option<T>) -> Read<T> {
        read(self, item)
            .ok_or_else(|| self.place.error(format!("item {item}, {what}, is missing or out of range")))
    }

    /// One of some words, the first being the default. A word may be cut short or run on, as in WAT for WATER.
    pub(super) fn choice(&self, item: usize, choices: &[&'static str]) -> Read<&'static str> {
        let Some(word) = self.word(item) else { return Ok(choices[0]) };
        let alike =
            || choices.iter().filter(|choice| choice.starts_with(&word) || word.starts_with(**choice));
        let found = choices
            .iter()
            .find(|choice| **choice == word)
            .or(alike().next().filter(|_| alike().count() == 1));
        found.copied().ok_or_else(|| {
            let similar = nearest(&word, choices.iter().copied()).unwrap_or_default();
            self.place
                .error(format!("item {item} is `{}`", shortened(&word)))
                .help(format!("did you mean {similar}? It may be {}", choices.join(", ")))
        })
    }
}

impl Source {
    /// The next token of the record that starts at `start`, which is set by its first token.
    fn next_in(&mut self, start: &mut Option<Place>, mnemonics: bool) -> Read<Token> {
        let before = start.is_none().then(|| self.place());
        loop {
            if let Some(token) = self.token()? {
                start.get_or_insert_with(|| self.place());
                return Ok(token);
            }
            let has_line = self.next_line()?;
            let next = match has_line && self.whole_line().trim_start().starts_with(char::is_alphabetic) {
                true => keywords::alone(self.rest()).filter(|name| keywords::ends_record(name, mnemonics)),
                false => (!has_line).then(|| "the end of the file".into()),
            };
            if let Some(next) = next {
                let what = if start.is_some() { "this record" } else { "its data" };
                let cause = format!("no slash ends {what} before {next} on line {}", self.place().line);
                let help = "a slash ends each record, and a slash alone ends a list of records";
                return Err(start.clone().or(before).unwrap_or_else(|| self.place()).error(cause).help(help));
            }
        }
    }

    /// An item is wrong. If the record began on an earlier line, the cause is more likely there.
    fn wrong_item(&self, start: &Option<Place>, cause: String) -> InputError {
        match start {
            Some(start) if start.line != self.place().line => start
                .error(format!("this record runs on to line {}, where {cause}", self.place().line))
                .help("is the slash at its end missing?"),
            _ => self.error(cause),
        }
    }

    pub(super) fn record(&mut self, form: &str) -> Read<Record> {
        let (mut start, mut items) = (None, Vec::new());
        while let Token::Item { count, text } = self.next_in(&mut start, false)? {
            let word = self.text(text).trim();
            // Tools pad records with defaults.
            let count = if word.is_empty() && count < 100 {
                count.min((form.len() - items.len()) as u64)
            } else {
                count
            };
            if count > (form.len() - items.len()) as u64 {
                return Err(self.wrong_item(&start, format!("there are more than its {} items", form.len())));
            }
            for kind in form.bytes().skip(items.len()).take(count as usize) {
                let number = text::number(word).filter(|value| kind == b'n' || value.fract() == 0.0);
                items.push(match (kind, number) {
                    _ if word.is_empty() || word == "1*" || word == "*" && !items.is_empty() => Item::Default,
                    (b'w', _) if word.len() <= LONGEST_WORD => Item::Word(word.into()),
                    (b'n' | b'i', Some(value)) => Item::Number(value),
                    _ => {
                        let wanted = ["a word", "a whole number", "a number"]
                            [usize::from(kind != b'w') + usize::from(kind == b'n')];
                        let cause =
                            format!("item {} is `{}`, not {wanted}", items.len() + 1, shortened(word));
                        return Err(self.wrong_item(&start, cause));
                    }
                });
            }
        }
        Ok(Record { place: start.unwrap_or_else(|| self.place()), items })
    }

    /// Records up to an empty one.
    pub(super) fn list(&mut self, form: &str) -> Read<Vec<Record>> {
        let mut records = Vec::new();
        loop {
            match self.record(form)? {
                record if record.is_empty() => return Ok(records),
                _ if records.len() == MOST_RECORDS => {
                    return Err(
                        self.error(format!("there are more records than the limit of {MOST_RECORDS}"))
                    );
                }
                record => records.push(record),
            }
        }
    }

    /// Passes a record whose items do not matter, and says whether it had any. `mnemonics` may be names of arrays.
    pub(crate) fn pass_record(&mut self, mnemonics: bool) -> Read<bool> {
        let (mut start, mut has_items) = (None, false);
        while let Token::Item { .. } = self.next_in(&mut start, mnemonics)? {
            has_items = true;
        }
        Ok(has_items)
    }

    /// The numbers of one record, a default being NaN. `lines` gets the line of each.
    pub(super) fn numbers(&mut self, most: usize, mut lines: Option<&mut Vec<usize>>) -> Read<Vec<f64>> {
        let (mut start, mut values) = (None, Vec::new());
        while let Token::Item { count, text } = self.next_in(&mut start, false)? {
            let word = self.text(text);
            let Some(value) = (if word.is_empty() { Some(f64::NAN) } else { text::number(word) }) else {
                let cause = format!("`{}` is not a number", shortened(word));
                let is_name =
                    word.starts_with(char::is_alphabetic) && self.whole_line().trim_start().starts_with(word);
                return Err(if is_name { self.wrong_item(&start, cause) } else { self.error(cause) });
            };
            if count > (most - values.len()) as u64 {
                return Err(self.error(format!("there are more values than the {most} that it takes")));
            } else if values.try_reserve(count as usize).is_err() {
                return Err(self.error("the values do not fit into this machine's memory"));
            }
            values.extend(std::iter::repeat_n(value, count as usize));
            lines.iter_mut().for_each(|lines| lines.resize(values.len(), self.place().line));
        }
        Ok(values)
    }

    /// The record of INCLUDE, whose name may hold slashes without being quoted.
    pub(super) fn file_name(&mut self) -> Read<(String, Place)> {
        while self.rest().is_empty() && self.next_line()? {}
        if self.rest().is_empty() || self.rest().starts_with(['\'', '"', '/']) {
            let record = self.record("w")?;
            return Ok((
                record.needed(1, "the file", |record, item| record.name(item).map(String::from))?,
                record.place,
            ));
        }
        let (place, word) = (self.place(), self.plain_word().to_owned());
        if let Some(name) = word.strip_suffix('/') {
            return Ok((name.into(), place));
        }
        match self.next_in(&mut Some(place.clone()), false)? {
            Token::Slash => Ok((word, place)),
            Token::Item { .. } => {
                Err(place.error("no slash follows the file's name").help("put a name with blanks in quotes"))
            }
        }
    }
}
