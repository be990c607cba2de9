//! Case files that went through a word processor, a web page or a Windows editor.

/// What a text that is not TOML means, where there is one reading: typographic quotes, blanks and minus signs
/// outside strings, Fortran exponents, and backslashes in paths. Every line keeps its number.
pub(crate) fn as_toml(text: &str) -> String {
    let (mut mended, mut rest) = (String::new(), text);
    // The length of the text from the end of this line on.
    let mut below = usize::MAX;
    while let Some(letter) = rest.chars().next() {
        let after = &rest[letter.len_utf8()..];
        if below > after.len() {
            below = after.len() - after.find('\n').unwrap_or(after.len());
        }
        let line = &after[..after.len() - below];
        let taken = match letter {
            '"' | '\'' if after.starts_with(&[letter; 2].iter().collect::<String>()) => {
                let end = rest[3..].find(&rest[..3]).map_or(after.len(), |end| end + 5);
                mended.extend([&rest[..1], &after[..end]]);
                end
            }
            '#' => {
                mended.extend(["#", line]);
                line.len()
            }
            '"' | '\'' | '“' | '”' | '„' | '‘' | '’' => string(letter, line, &mut mended),
            _ => {
                mended.push(match letter {
                    '−' | '–' => '-',
                    'd' | 'D' if is_exponent(&mended, after) => 'e',
                    '\n' | '\r' => letter,
                    _ if letter.is_whitespace() => ' ',
                    _ => letter,
                });
                0
            }
        };
        rest = &after[taken..];
    }
    mended
}

/// Whether a `d` stands between a bare number and its exponent.
fn is_exponent(before: &str, after: &str) -> bool {
    let is_digit = |letter: char| letter.is_ascii_digit();
    before.ends_with(is_digit)
        && after.strip_prefix(['+', '-']).unwrap_or(after).starts_with(is_digit)
        && before
            .trim_end_matches(|letter| is_digit(letter) || ".+- ".contains(letter))
            .ends_with(['=', '[', ','])
}

/// Mends the string that `opening` starts on a line, and returns how much of the line that took.
fn string(opening: char, line: &str, mended: &mut String) -> usize {
    let (quote, closings) = match opening {
        '"' => ('"', &['"'][..]),
        '\'' => ('\'', &['\''][..]),
        '‘' | '’' => ('\'', &['’', '\''][..]),
        _ => ('"', &['”', '“', '"'][..]),
    };
    let (mut letters, mut is_path) = (line.char_indices(), false);
    while let Some((end, letter)) = letters.next() {
        if letter == '\\' && quote == '"' {
            let is_code = |digits: usize| {
                line.get(end + 2..end + 2 + digits).is_some_and(|code| u32::from_str_radix(code, 16).is_ok())
            };
            is_path |= match letters.next().map(|next| next.1) {
                Some('u') => !is_code(4),
                Some('U') => !is_code(8),
                next => !next.is_some_and(|next| "btnfr\"\\".contains(next)),
            };
        } else if closings.contains(&letter) {
            let inside = if is_path { line[..end].replace('\\', "\\\\") } else { line[..end].into() };
            *mended += &format!("{quote}{inside}{quote}");
            return end + letter.len_utf8();
        }
    }
    mended.push(opening);
    *mended += line;
    line.len()
}
