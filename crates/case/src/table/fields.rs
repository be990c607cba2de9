//! From lines of text to fields.

/// In the order in which they are tried. A blank stands for any run of them.
pub(super) const DELIMITERS: [u8; 5] = *b",;\t| ";

/// The most lines that a quoted field may span.
const TALLEST_FIELD: usize = 8;

/// The rows that are not blank, with their line numbers. A spreadsheet's cell may hold line breaks, which become blanks.
pub(super) fn rows(text: &str) -> Vec<(usize, String)> {
    let (lines, mut rows, mut next) = (text.lines().collect::<Vec<_>>(), Vec::new(), 0);
    while let Some(line) = lines.get(next) {
        let is_uneven = |line: &&str| line.matches('"').count() % 2 == 1;
        // The mark for inches in a title opens no field.
        let opens_field = |field: &str| field.starts_with('"') && is_uneven(&field);
        let is_open = is_uneven(line) && line.split([',', ';', '\t']).any(opens_field);
        let below =
            lines[next + 1..].iter().take(if is_open { TALLEST_FIELD } else { 0 }).position(is_uneven);
        let count = below.map_or(1, |below| below + 2);
        if !line.trim().is_empty() {
            rows.push((next + 1, lines[next..next + count].join(" ")));
        }
        next += count;
    }
    rows
}

/// A comment, or a line that is drawn across the table.
pub(super) fn is_remark(line: &str) -> bool {
    let line = line.trim();
    let is_rule = line.chars().all(|letter| "-=_`|:+ \t".contains(letter))
        && ["---", "===", "___", "```"].iter().any(|stroke| line.contains(stroke));
    match line.strip_prefix('#') {
        // A spreadsheet's `#N/A` is no comment: skipping its row would change the table unseen.
        Some(rest) => !rest.starts_with(|letter: char| letter.is_uppercase() || "#¡¿".contains(letter)),
        None => is_rule || line == "/" || line.starts_with("//"),
    }
}

pub(super) fn split(line: &str, delimiter: u8) -> Vec<String> {
    let tidy = |field: &str| field.trim().trim_matches('"').trim().to_owned();
    if delimiter == b' ' {
        let mut is_quoted = false;
        let is_gap = |letter: char| {
            is_quoted ^= letter == '"';
            letter.is_whitespace() && !is_quoted
        };
        let words = line.trim_start().trim_start_matches('#').split(is_gap);
        return words.filter(|word| !word.is_empty()).map(tidy).collect();
    }
    if !line.contains('"') {
        return line.split(char::from(delimiter)).map(tidy).collect();
    }
    // After a blank, a quote would be taken for part of the field.
    let line =
        line.replace(&format!("{} \"", char::from(delimiter)), &format!("{}\"", char::from(delimiter)));
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).delimiter(delimiter).from_reader(line.as_bytes());
    reader.records().flatten().next().map(|record| record.iter().map(tidy).collect()).unwrap_or_default()
}

/// As [`split`]. Where blanks set the columns apart, a unit in brackets belongs to the name before it.
pub(super) fn headings(line: &str, delimiter: u8) -> Vec<String> {
    let mut headings: Vec<String> = Vec::new();
    for word in split(line.trim_start_matches("--"), delimiter) {
        let is_open = |last: &str| last.matches(['(', '[']).count() > last.matches([')', ']']).count();
        match headings.last_mut().filter(|last| delimiter == b' ' && last.len() < 100) {
            Some(last) if word.starts_with(['(', '[']) || is_open(last) => *last += &format!(" {word}"),
            _ => headings.push(word),
        }
    }
    headings
}
