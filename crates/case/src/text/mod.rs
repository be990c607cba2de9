//! The one place where users' files become text, however they were saved.

mod lettering;
mod locate;
mod opened;
mod pasted;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

pub(crate) use self::lettering::reletter;
pub use self::locate::locate;
pub(crate) use self::opened::take_opened;
pub(crate) use self::pasted::as_toml;
use crate::InputError;

/// The largest file that is read whole.
const MOST_BYTES: u64 = 16 << 20;

/// Streams a file with any compression and byte-order mark removed, and UTF-16 turned into UTF-8.
pub fn open(path: &Path) -> Result<Box<dyn BufRead>, InputError> {
    let unreadable = |error: io::Error| InputError::new(path.display(), format!("cannot be read: {error}"));
    // A pipe or a device could keep the run waiting for ever.
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(InputError::new(path.display(), "is not a regular file"));
    }
    opened::note(path);
    let mut bytes: Box<dyn BufRead> = Box::new(BufReader::new(File::open(path).map_err(unreadable)?));
    if bytes.fill_buf().map_err(unreadable)?.starts_with(&[0x1f, 0x8b]) {
        bytes = Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(bytes)));
    }
    let unmarked = match bytes.fill_buf().map_err(unreadable)? {
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [1..=127, 0, 0, 0, 1..=127, 0, 0, 0, ..] => {
            return Err(InputError::new(path.display(), "is saved as UTF-32").help("save it as UTF-8"));
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] | [b'{', b'\\', b'r', b't', b'f', ..] => {
            return Err(InputError::new(path.display(), "is a workbook, a document or an archive")
                .help("save it as plain text or CSV"));
        }
        _ => None,
    };
    let decoded =
        DecodeReaderBytesBuilder::new().encoding(unmarked).utf8_passthru(true).strip_bom(true).build(bytes);
    Ok(Box::new(BufReader::with_capacity(1 << 16, decoded)))
}

/// As [`open`], with every line ending as `\n`. Its words and lines are for [`decode`].
pub fn stream(path: &Path) -> Result<Box<dyn BufRead>, InputError> {
    Ok(Box::new(BufReader::with_capacity(1 << 16, LineFeeds { source: open(path)?, after_return: false })))
}

struct LineFeeds {
    source: Box<dyn BufRead>,
    after_return: bool,
}

impl Read for LineFeeds {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.source.read(buffer)?, 0);
            if !self.after_return && !buffer[..count].contains(&b'\r') {
                return Ok(count);
            }
            for place in 0..count {
                let byte = buffer[place];
                if !(std::mem::replace(&mut self.after_return, byte == b'\r') && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            // Returning nothing would mean the end of the file.
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

/// A line or a word as text, without the marks that joining files and DOS leave in it. Bytes that are not
/// UTF-8 are taken as Windows-1252; keys and numbers are ASCII, so another code page can only garble a name.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    decode_as(bytes, WINDOWS_1252)
}

fn decode_as<'a>(bytes: &'a [u8], legacy: &'static Encoding) -> Cow<'a, str> {
    const UNSEEN: [char; 3] = ['\u{feff}', '\u{200b}', '\x1a'];
    let old = |bytes| legacy.decode_without_bom_handling(bytes).0;
    let text = match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        // Western text is hardly ever UTF-8 by chance, so a stray byte need not spoil its line.
        Err(_) if legacy == WINDOWS_1252 => bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), old(chunk.invalid())])
            .collect::<String>()
            .into(),
        Err(_) => old(bytes),
    };
    if text.contains(UNSEEN) { text.replace(UNSEEN, "").into() } else { text }
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split_inclusive(|&byte| byte == b'\n')
}

/// The likeliest code page of the lines that are not UTF-8.
fn code_page(bytes: &[u8]) -> &'static Encoding {
    let (mut detector, mut has_words) = (EncodingDetector::new(Iso2022JpDetection::Deny), false);
    for line in lines(bytes).filter(|line| str::from_utf8(line).is_err()).take(1000) {
        detector.feed(line, false);
        // A lone `µ` or `³` is too little to guess from, and must keep its meaning in a unit.
        has_words |= line.windows(6).any(|bytes| bytes.iter().filter(|byte| !byte.is_ascii()).count() >= 4)
            && line.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count() > 1;
    }
    if has_words { detector.guess(None, Utf8Detection::Deny) } else { WINDOWS_1252 }
}

/// Reads a whole file, with every line ending as `\n`.
pub fn read(path: &Path) -> Result<String, InputError> {
    let bytes = whole(path)?;
    let legacy = code_page(&bytes);
    // Line by line, since a file that was edited on two systems may have two encodings.
    Ok(lines(&bytes).map(|line| decode_as(line, legacy)).collect())
}

/// A note for the user, if [`read`] has to guess at more than a comment.
pub fn guess(path: &Path) -> Option<String> {
    let bytes = whole(path).ok()?;
    let is_guessed = |line: &[u8]| {
        let start = line.utf8_chunks().next().filter(|start| !start.invalid().is_empty());
        start.is_some_and(|start| !start.valid().contains('#') && !start.valid().contains("--"))
    };
    let (line, name) = (1 + lines(&bytes).position(is_guessed)?, code_page(&bytes).name());
    Some(format!(
        "{}:{line} is not UTF-8, and is read as {name}; if a name looks wrong, save it as UTF-8",
        path.display()
    ))
}

fn whole(path: &Path) -> Result<Vec<u8>, InputError> {
    let mut bytes = Vec::new();
    stream(path)?
        .take(MOST_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| InputError::new(path.display(), format!("cannot be read: {error}")))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(InputError::new(
            path.display(),
            format!("is larger than the limit of {} MiB", MOST_BYTES >> 20),
        ));
    }
    if bytes.contains(&0) {
        return Err(
            InputError::new(path.display(), "is not a text file").help("save it as plain text or CSV")
        );
    }
    Ok(bytes)
}

/// A finite number, which may have a Fortran exponent, a typographic minus or full-width digits.
pub fn number(word: &str) -> Option<f64> {
    let respelt = || {
        let plain = |letter| match letter {
            'd' | 'D' | 'q' | 'Q' => 'e',
            '−' | '–' => '-',
            '＋'..='９' => char::from((u32::from(letter) - 0xfee0) as u8),
            _ => letter,
        };
        let mut word: String = word.chars().map(plain).collect();
        // Fortran drops the letter from an exponent of three digits.
        if let [.., b'0'..=b'9', b'+' | b'-', b'1'..=b'3', _, _] = word.as_bytes()
            && word.contains('.')
        {
            word.insert(word.len() - 4, 'e');
        }
        word.parse().ok()
    };
    word.parse().ok().or_else(respelt).filter(|value: &f64| value.is_finite())
}
