//! Streams one array of a GRDECL file, so that no reader needs to hold it whole.
//!
//! A keyword starts a line; its numbers follow, with `N*value` for repeats, until a slash. `--` starts a
//! comment, and so does the slash.

use std::io::BufRead;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{nearest, shortened};
use crate::{InputError, Origins, text};

const LONGEST_WORD: usize = 256;

/// Which item of an operator's records names the array that it changes, from 0. `None` for any other keyword.
pub(crate) fn changed_item(keyword: &str) -> Option<usize> {
    const FIRST: &str =
        "EQUALS ADD MULTIPLY MINVALUE MAXVALUE COPYBOX OPERATE OPERATER EQUALREG ADDREG MULTIREG";
    [FIRST, "COPY COPYREG"]
        .iter()
        .position(|names| names.split(' ').any(|name| name.eq_ignore_ascii_case(keyword)))
}

impl Origins {
    /// Opens the array that `key` names, which must have `expected` values.
    pub fn array(
        &self,
        key: &str,
        file: &str,
        keyword: &str,
        expected: u64,
    ) -> Result<ArrayReader, InputError> {
        let Some(deck) = self.deck.as_ref().filter(|deck| deck.name() == file) else {
            return ArrayReader::open(&self.file(key, file)?, keyword, expected);
        };
        let arrays = deck.values()?;
        match arrays.get(keyword) {
            Some(values) if values.len() as u64 == expected => {
                Ok(ArrayReader(Source::Deck(values.clone(), 0)))
            }
            Some(values) => Err(self
                .error(key, format!("{keyword} has {} values, but the grid needs {expected}", values.len()))),
            None => {
                let names: Vec<&str> = arrays.keys().map(String::as_str).collect();
                let help = format!("those that differ from cell to cell are: {}", names.join(", "));
                Err(self.error(key, format!("the deck gives no array {}", shortened(keyword))).help(help))
            }
        }
    }
}

pub struct ArrayReader(Source);

enum Source {
    File(Stream),
    /// With how many have been read.
    Deck(Arc<[f64]>, usize),
}

impl ArrayReader {
    /// Finds the keyword, whose array must have `expected` values.
    pub fn open(path: &Path, keyword: &str, expected: u64) -> Result<Self, InputError> {
        Stream::open(path, keyword, expected).map(|stream| Self(Source::File(stream)))
    }

    /// Appends the next `count` values, and after the last one checks the rest of the file.
    pub fn read(&mut self, count: usize, values: &mut Vec<f64>) -> Result<(), InputError> {
        match &mut self.0 {
            Source::File(stream) => return stream.read(count, values),
            Source::Deck(all, read) => {
                values.extend(&all[*read..][..count]);
                *read += count;
            }
        }
        Ok(())
    }
}

struct Stream {
    words: Words,
    keyword: String,
    expected: u64,
    read: u64,
    /// A repeat that is not used up yet.
    pending: (u64, f64),
}

impl Stream {
    fn open(path: &Path, keyword: &str, expected: u64) -> Result<Self, InputError> {
        let words = Words {
            path: path.into(),
            source: text::open(path)?,
            word: Vec::new(),
            line: 1,
            place: 0,
            ending: Ending::None,
        };
        let mut reader = Self { words, keyword: keyword.into(), expected, read: 0, pending: (0, 0.0) };
        let mut others = Vec::new();
        if reader.seek(&mut others)? {
            return Ok(reader);
        }
        let help = match nearest(keyword, others.iter().map(String::as_str)) {
            Some(similar) => {
                format!("the nearest keyword there is {similar}; arrays made by COPY or EQUALS are not read")
            }
            None => "a GRDECL array is its keyword on a line, then its numbers, then a slash".into(),
        };
        Err(InputError::new(path.display(), format!("has no array {}", shortened(keyword))).help(help))
    }

    fn read(&mut self, count: usize, values: &mut Vec<f64>) -> Result<(), InputError> {
        let end = values.len() + count;
        while values.len() < end {
            if self.pending.0 == 0 {
                self.pending = self.next_run()?;
            }
            let taken = self.pending.0.min((end - values.len()) as u64);
            values.extend(std::iter::repeat_n(self.pending.1, taken as usize));
            self.pending.0 -= taken;
            self.read += taken;
        }
        if count > 0 && self.read == self.expected { self.finish() } else { Ok(()) }
    }

    fn next_run(&mut self) -> Result<(u64, f64), InputError> {
        if !self.words.advance()? || self.words.word == b"/" {
            let cause = format!(
                "{} ends after {} values, but the grid has {} cells",
                self.keyword, self.read, self.expected
            );
            return Err(self.words.error(cause).help("give a value for every cell, inactive ones too"));
        }
        let word = self.words.text();
        let run = match word.split_once('*') {
            None => text::number(word).map(|value| (1, value)),
            Some((count, value)) => {
                count.parse().ok().filter(|&count: &u64| count > 0).zip(text::number(value))
            }
        };
        run.ok_or_else(|| {
            let cause =
                format!("`{}` in {} is not a number or a repeat like 10*0.2", shortened(word), self.keyword);
            let error = self.words.error(cause);
            if word.contains([',', ';']) {
                error.help("use a decimal point, and blanks between numbers")
            } else {
                error
            }
        })
    }

    fn finish(&mut self) -> Result<(), InputError> {
        let has_more = self.pending.0 > 0 || self.words.advance()?;
        if self.pending.0 > 0
            || has_more
                && self
                    .words
                    .text()
                    .starts_with(|letter: char| letter.is_ascii_digit() || "+-.".contains(letter))
        {
            return Err(self
                .words
                .error(format!("{} has more values than the grid's {} cells", self.keyword, self.expected)));
        }
        if self.words.word != b"/" {
            return Err(self.words.error(format!("{} does not end with a slash", self.keyword)));
        }
        if self.seek(&mut Vec::new())? {
            return Err(self
                .words
                .error(format!("{} is given a second time", self.keyword))
                .help("keep one of them"));
        }
        Ok(())
    }

    /// Goes to the next definition of the array, and collects the keywords that it passes.
    fn seek(&mut self, passed: &mut Vec<String>) -> Result<bool, InputError> {
        // Inside an operator: the item of its records that names the changed array.
        let mut target: Option<usize> = None;
        let mut opened = 0;
        while self.words.advance()? {
            let item = self.words.place - 1;
            // "Copy of the grid" is a title.
            if item > 0 && self.words.line == opened && self.words.text().starts_with(char::is_lowercase) {
                target = None;
            }
            if item > target.unwrap_or(0) {
                continue;
            }
            let word = self.words.text().trim_matches('\'');
            let is_wanted = word.eq_ignore_ascii_case(&self.keyword);
            match target {
                Some(_) if item == 0 && word == "/" => target = None,
                Some(target) if item == target && is_wanted && self.read > 0 => {
                    let cause =
                        format!("this record changes {}, and array operators are not applied", self.keyword);
                    return Err(self.words.error(cause).help("remove it, and use `scale` in the case file"));
                }
                Some(_) => {}
                None if is_wanted => return Ok(true),
                None if word.starts_with(char::is_alphabetic) => {
                    (target, opened) = (changed_item(word), self.words.line);
                    if target.is_none() && passed.len() < 100 {
                        passed.push(shortened(word));
                    }
                }
                None => {}
            }
        }
        Ok(false)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    None,
    /// The rest of the line is a comment.
    Comment,
    /// After a carriage return, which a line feed may complete.
    Return,
}

struct Words {
    path: PathBuf,
    source: Box<dyn BufRead>,
    word: Vec<u8>,
    line: usize,
    /// Which word of its line this is, from 1.
    place: usize,
    ending: Ending,
}

impl Words {
    fn text(&self) -> &str {
        std::str::from_utf8(&self.word).unwrap_or("?")
    }

    fn error(&self, cause: String) -> InputError {
        InputError::at_line(&self.path, self.line, cause)
    }

    /// Reads the next word, or returns false at the end of the file.
    fn advance(&mut self) -> Result<bool, InputError> {
        self.word.clear();
        loop {
            let buffer = match self.source.fill_buf() {
                Ok(buffer) => buffer,
                Err(error) => {
                    return Err(InputError::at_line(
                        &self.path,
                        self.line,
                        format!("cannot be read: {error}"),
                    ));
                }
            };
            let (mut used, mut is_complete) = (0, buffer.is_empty());
            for &byte in buffer {
                let is_gap = byte <= b' ' && byte != 0;
                is_complete =
                    !self.word.is_empty() && (is_gap || byte == b'/') || self.word.len() > LONGEST_WORD;
                if is_complete {
                    break;
                }
                used += 1;
                match (byte, self.ending) {
                    (b'\n', Ending::Return) => self.ending = Ending::None,
                    (b'\n' | b'\r', _) => {
                        (self.line, self.place) = (self.line + 1, 0);
                        self.ending = if byte == b'\r' { Ending::Return } else { Ending::None };
                    }
                    (_, Ending::Comment) => {}
                    _ if is_gap => self.ending = Ending::None,
                    (b'-', _) if self.word.last() == Some(&b'-') => {
                        self.word.pop();
                        self.ending = Ending::Comment;
                        is_complete = !self.word.is_empty();
                    }
                    // Joining files leaves their byte-order marks, and a web page its no-break spaces.
                    (0xbf, _) if self.word == [0xef, 0xbb] => self.word.clear(),
                    (0xa0, _) => {
                        self.word.pop_if(|last| *last == 0xc2);
                        (is_complete, self.ending) = (!self.word.is_empty(), Ending::None);
                    }
                    _ => {
                        self.word.push(byte);
                        is_complete = byte == b'/';
                        self.ending = if is_complete { Ending::Comment } else { Ending::None };
                    }
                }
                if is_complete {
                    break;
                }
            }
            self.source.consume(used);
            if self.word.len() > LONGEST_WORD {
                return Err(self.error(format!(
                    "a word is longer than {LONGEST_WORD} characters; is this a text file?"
                )));
            }
            if is_complete {
                self.place += 1;
                return Ok(!self.word.is_empty());
            }
        }
    }
}
