//! A deck's text as lines and words, across its included files.
//!
//! `--` starts a comment, and so does the slash that ends a record. `N*value` repeats a value, and `N*` leaves
//! N items to their defaults.

use std::io::{BufRead, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::shortened;
use crate::{InputError, text};

const DEEPEST_INCLUDE: usize = 32;
const MOST_INCLUDES: usize = 20_000;
const LONGEST_LINE: u64 = 256 << 20;
const MOST_TEXT: u64 = 16 << 30;

/// A line of one of a deck's files.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place {
    pub file: Arc<Path>,
    pub line: usize,
    /// The keyword that the line belongs to.
    pub keyword: Arc<str>,
}

impl Place {
    pub(super) fn error(&self, cause: impl std::fmt::Display) -> InputError {
        let colon = if self.keyword.is_empty() { "" } else { ": " };
        InputError::at_line(&self.file, self.line, format!("{}{colon}{cause}", self.keyword))
    }
}

pub(super) enum Token {
    Slash,
    /// An empty range of the line is a default.
    Item {
        count: u64,
        text: Range<usize>,
    },
}

struct File {
    path: Arc<Path>,
    identity: PathBuf,
    reader: Box<dyn BufRead>,
    line: usize,
}

pub(super) struct Source {
    /// The deck, then the includes that are being read.
    files: Vec<File>,
    includes: usize,
    text_read: u64,
    bytes: Vec<u8>,
    line: String,
    /// How much of the line has been used.
    at: usize,
    pub keyword: Arc<str>,
}

impl Source {
    pub(super) fn open(path: &Path) -> Result<Self, InputError> {
        let (bytes, line, keyword) = (Vec::new(), String::new(), "".into());
        Ok(Self { files: vec![File::open(path)?], includes: 0, text_read: 0, bytes, line, at: 0, keyword })
    }

    fn file(&self) -> &File {
        &self.files[self.files.len() - 1]
    }

    pub(super) fn place(&self) -> Place {
        let file = self.file();
        Place { file: file.path.clone(), line: file.line.max(1), keyword: self.keyword.clone() }
    }

    /// An error at the present line.
    pub(super) fn error(&self, cause: impl std::fmt::Display) -> InputError {
        self.place().error(cause).quoting(&self.line)
    }

    /// Goes on in another file. Its name is relative to the deck, or else to the file that includes it.
    pub(super) fn include(&mut self, name: &str, place: &Place) -> Result<(), InputError> {
        let folder = |file: &File| file.path.parent().unwrap_or(Path::new("")).to_owned();
        let (folders, names) =
            ([folder(&self.files[0]), folder(self.file())], [name.into(), format!("{name}.gz")]);
        let path = text::locate(&folders[0], name).or_else(|cause| {
            let mut others =
                folders.iter().flat_map(|folder| names.iter().map(|name| text::locate(folder, name)));
            others.find_map(Result::ok).ok_or_else(|| place.error(cause))
        })?;
        let file =
            File::open(&path).map_err(|error| place.error(format!("{} {}", error.place, error.cause)))?;
        self.includes += 1;
        if self.files.iter().any(|open| open.identity == file.identity) {
            return Err(place
                .error(format!("{} is being read already, so the includes form a cycle", path.display())));
        } else if self.files.len() > DEEPEST_INCLUDE {
            return Err(
                place.error(format!("includes are nested deeper than the limit of {DEEPEST_INCLUDE}"))
            );
        } else if self.includes > MOST_INCLUDES {
            return Err(place.error(format!("there are more includes than the limit of {MOST_INCLUDES}")));
        }
        self.files.push(file);
        self.skip_line();
        Ok(())
    }

    /// Goes back to the file that included this one. Returns false in the deck itself.
    pub(super) fn leave(&mut self) -> bool {
        self.skip_line();
        self.files.len() > 1 && self.files.pop().is_some()
    }

    /// Returns false at the end of the present file.
    pub(crate) fn next_line(&mut self) -> Result<bool, InputError> {
        self.line.clear();
        self.bytes.clear();
        self.at = 0;
        let last = self.files.len() - 1;
        let read = self.files[last].reader.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut self.bytes);
        let length = read.map_err(|error| self.error(format!("cannot be read: {error}")))? as u64;
        self.files[last].line += usize::from(length > 0);
        self.text_read += length;
        if self.bytes.contains(&0) {
            return Err(self.error("this is not a text file"));
        } else if length == LONGEST_LINE || self.text_read > MOST_TEXT {
            let limits = format!("{} MiB in a line and {} GiB in all", LONGEST_LINE >> 20, MOST_TEXT >> 30);
            return Err(self.error(format!("the text is longer than the limit of {limits}")));
        }
        self.line.push_str(&text::decode(&self.bytes));
        if !self.line.is_ascii() {
            self.line = self.line.replace(['‘', '’', '“', '”'], "'").replace(['\u{a0}', '\u{feff}'], " ");
        }
        Ok(length > 0)
    }

    pub(crate) fn skip_line(&mut self) {
        self.at = self.line.len();
    }

    /// Passes the blanks ahead, and then this much.
    pub(crate) fn take_bytes(&mut self, count: usize) {
        self.at = self.line.len() - self.line[self.at..].trim_start_matches(is_gap).len() + count;
    }

    /// What is left of the line, without its comment.
    pub(super) fn rest(&self) -> &str {
        let rest = &self.line[self.at..];
        rest.split_once("--").map_or(rest, |parts| parts.0).trim_matches(is_gap)
    }

    pub(crate) fn whole_line(&self) -> &str {
        &self.line
    }

    /// Whether nothing of this line has been used.
    pub(crate) fn is_at_start(&self) -> bool {
        self.at == 0
    }

    pub(super) fn text(&self, range: Range<usize>) -> &str {
        &self.line[range]
    }

    /// The next word of this line as it stands, up to a blank.
    pub(crate) fn plain_word(&mut self) -> &str {
        let rest = self.line[self.at..].trim_start_matches(is_gap);
        let start = self.line.len() - rest.len();
        self.at = start + rest.find(is_gap).unwrap_or(rest.len());
        &self.line[start..self.at]
    }

    /// The next token of this line.
    pub(crate) fn token(&mut self) -> Result<Option<Token>, InputError> {
        let bytes = self.line.as_bytes();
        let byte = |at: usize| bytes.get(at).copied().unwrap_or(b' ');
        let is_comment = |at: usize| byte(at) == b'-' && byte(at + 1) == b'-';
        let mut start = self.at;
        while start < bytes.len() && (bytes[start] <= b' ' || bytes[start] == b',') {
            start += 1;
        }
        if start == bytes.len() || is_comment(start) || bytes[start] == b'/' {
            let slash = (byte(start) == b'/').then_some(Token::Slash);
            self.skip_line();
            return Ok(slash);
        }

        let (digits, mut count) =
            (start + bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count(), 1);
        if digits > start && byte(digits) == b'*' {
            let written = &self.line[start..digits];
            let absurd = || self.error(format!("`{}*` is not a count of repeats", shortened(written)));
            count = written.parse().ok().filter(|&count| count > 0).ok_or_else(absurd)?;
            start = digits + 1;
        }
        if let quote @ (b'\'' | b'"') = byte(start) {
            let length = bytes[start + 1..].iter().position(|&byte| byte == quote);
            let end = start + 1 + length.ok_or_else(|| self.error("a quote is opened and not closed"))?;
            self.at = end + 1;
            return Ok(Some(Token::Item { count, text: start + 1..end }));
        }
        let mut end = start;
        while byte(end) > b' ' && !matches!(byte(end), b'/' | b',') && !is_comment(end) {
            end += 1;
        }
        if byte(end) == b','
            && end > start
            && byte(end - 1).is_ascii_digit()
            && byte(end + 1).is_ascii_digit()
        {
            let error = self.error("a comma between digits could be a decimal comma or a separator");
            return Err(error.help("write decimal points, and set numbers apart by blanks"));
        }
        self.at = end;
        Ok(Some(Token::Item { count, text: start..end }))
    }
}

fn is_gap(letter: char) -> bool {
    letter <= ' '
}

impl File {
    fn open(path: &Path) -> Result<Self, InputError> {
        let (reader, identity) = (text::stream(path)?, path.canonicalize().unwrap_or_else(|_| path.into()));
        Ok(Self { path: path.into(), identity, reader, line: 0 })
    }
}
