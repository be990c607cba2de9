//! The numbers and lines of an MSH file, in text or binary, with the place of each for errors.

use std::io::{BufRead, ErrorKind, Read};
use std::path::Path;

use fissura_case::{InputError, shortened, text};

const LONGEST_LINE: u64 = 1 << 16;
const LONGEST_WORD: usize = 100;

pub(super) type Scanned<T> = Result<T, InputError>;

pub(super) struct Scanner<'a> {
    path: &'a Path,
    source: Box<dyn BufRead>,
    line: usize,
    offset: u64,
    word: Vec<u8>,
    /// The section that is being read.
    pub section: String,
    /// Whether the numbers that come next are binary.
    pub is_binary: bool,
    pub is_big_endian: bool,
    /// The bytes of a binary count or tag.
    pub size_width: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn open(path: &'a Path) -> Scanned<Self> {
        // Line endings can be made alike only where no bytes are numbers.
        let mut start = Vec::new();
        drop(text::open(path)?.take(LONGEST_LINE).read_to_end(&mut start));
        Ok(Self {
            path,
            source: if start.contains(&0) { text::open(path)? } else { text::stream(path)? },
            line: 1,
            offset: 0,
            word: Vec::new(),
            section: String::new(),
            is_binary: false,
            is_big_endian: false,
            size_width: 4,
        })
    }

    pub(super) fn error(&self, cause: impl std::fmt::Display) -> InputError {
        let cause = if self.section.is_empty() {
            cause.to_string()
        } else {
            format!("in ${}: {cause}", self.section)
        };
        if self.is_binary {
            InputError::new(format_args!("{}, byte {}", self.path.display(), self.offset), cause)
        } else {
            InputError::at_line(self.path, self.line, cause)
        }
    }

    fn unreadable(&self, error: std::io::Error) -> InputError {
        match error.kind() {
            ErrorKind::UnexpectedEof => self.error("the file ends too early").help("was it copied whole?"),
            _ => self.error(format_args!("cannot be read: {error}")),
        }
    }

    /// Passes the bytes that are, or are not, blank; the latter go to `word`.
    fn pass(&mut self, blank: bool) -> Scanned<()> {
        loop {
            let buffer = match self.source.fill_buf() {
                Ok(buffer) => buffer,
                Err(error) => return Err(self.unreadable(error)),
            };
            let run = buffer.iter().take_while(|byte| byte.is_ascii_whitespace() == blank).count();
            let is_over = run < buffer.len() || run == 0;
            if blank {
                self.line += buffer[..run].iter().filter(|&&byte| byte == b'\n').count();
            } else {
                self.word.extend(&buffer[..run]);
            }
            self.source.consume(run);
            self.offset += run as u64;
            if is_over || self.word.len() > LONGEST_WORD {
                return Ok(());
            }
        }
    }

    /// The next word of text; empty at the end of the file.
    pub(super) fn word(&mut self) -> Scanned<std::borrow::Cow<'_, str>> {
        self.word.clear();
        self.pass(true)?;
        self.pass(false)?;
        Ok(text::decode(&self.word))
    }

    /// What is left of the line, without its blanks; `None` at the end of the file.
    pub(crate) fn rest_of_line(&mut self) -> Scanned<Option<String>> {
        let mut bytes = Vec::new();
        let read = (&mut self.source).take(LONGEST_LINE).read_until(b'\n', &mut bytes);
        self.offset += read.map_err(|error| self.unreadable(error))? as u64;
        self.line += usize::from(bytes.ends_with(b"\n"));
        // Gmsh writes a name in the bytes of the script that gave it, which may be Latin-1.
        Ok((!bytes.is_empty()).then(|| text::decode(&bytes).trim().into()))
    }

    pub(super) fn text<T: std::str::FromStr>(&mut self, what: &str) -> Scanned<T> {
        self.parsed(what, |word| word.parse().ok())
    }

    fn parsed<T>(&mut self, what: &str, parse: impl Fn(&str) -> Option<T>) -> Scanned<T> {
        let parsed = parse(&self.word()?);
        parsed.ok_or_else(|| match shortened(&String::from_utf8_lossy(&self.word)) {
            word if word.is_empty() => self.unreadable(ErrorKind::UnexpectedEof.into()),
            word => self.error(format_args!("expected {what}, and found `{word}`")),
        })
    }

    /// Least significant first.
    fn bytes<const N: usize>(&mut self) -> Scanned<[u8; N]> {
        let mut bytes = [0; N];
        self.source.read_exact(&mut bytes).map_err(|error| self.unreadable(error))?;
        self.offset += N as u64;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub(super) fn integer(&mut self) -> Scanned<i32> {
        if self.is_binary { self.bytes().map(i32::from_le_bytes) } else { self.text("a whole number") }
    }

    /// A count, or the tag of a node or an element.
    pub(super) fn size(&mut self) -> Scanned<u64> {
        match (self.is_binary, self.size_width) {
            (false, _) => self.text("a count or a tag"),
            (true, 4) => self.bytes().map(|bytes| u32::from_le_bytes(bytes).into()),
            (true, _) => self.bytes().map(u64::from_le_bytes),
        }
    }

    pub(super) fn real(&mut self) -> Scanned<f64> {
        if self.is_binary {
            return self.bytes().map(f64::from_le_bytes);
        }
        // Gmsh has written decimal commas under some locales, and never separates thousands.
        self.parsed("a number", |word| word.parse().ok().or_else(|| text::number(&word.replace(',', "."))))
    }
}
