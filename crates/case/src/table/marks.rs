//! Which of the point and the comma is a table's decimal mark, and what then separates thousands.

use crate::text;

/// Beside the mark that is not the decimal one, these may stand between thousands.
const GAPS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Clone, Copy)]
pub(super) struct Marks {
    decimal: char,
    /// Whether some number shows that the other mark separates thousands, as `1,234.5` does.
    groups: bool,
}

/// Why a field gives no number.
pub(super) enum Doubt {
    NoNumber,
    Mixed,
    /// `1,500` is 1.5 or 1500, and no other number tells.
    Thousands,
}

fn other(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// Whether a whole number is written in threes.
fn is_grouped(digits: &str, gaps: &[char]) -> bool {
    let mut groups = digits.trim_start_matches(['-', '+', '−']).split(gaps);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0') && is_digits(first))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

impl Marks {
    /// What one number shows for certain.
    fn shown_by(field: &str) -> Option<Self> {
        let last = field.chars().rfind(|letter| ".,".contains(*letter))?;
        match (field.contains(other(last)), is_grouped(field, &[last])) {
            (true, _) => Some(Self { decimal: last, groups: true }),
            (_, true) if field.matches(last).count() > 1 => Some(Self { decimal: other(last), groups: true }),
            (_, true) => None,
            _ => Some(Self { decimal: last, groups: false }),
        }
    }

    /// What the numbers of a table show, if they do.
    pub(super) fn of<'a>(fields: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut shown = fields.filter_map(Self::shown_by);
        let first = shown.next()?;
        Some(Self { groups: first.groups || shown.any(|marks| marks.groups), ..first })
    }

    /// Where the numbers show no marks, the custom that goes with the delimiter decides.
    pub(super) fn number(marks: Option<Self>, field: &str, delimiter: u8) -> Result<f64, Doubt> {
        let custom = if delimiter == b';' { ',' } else { '.' };
        let Self { decimal, groups } = marks.unwrap_or(Self { decimal: custom, groups: false });
        if field.contains(other(decimal)) && !groups {
            return Err(if marks.is_some() { Doubt::Mixed } else { Doubt::Thousands });
        }
        let (whole, fraction) = field.split_at(field.find(decimal).unwrap_or(field.len()));
        let gaps = [&GAPS[..], &[other(decimal)]].concat();
        if fraction.contains(other(decimal)) || whole.contains(other(decimal)) && !is_grouped(whole, &gaps) {
            return Err(Doubt::Mixed);
        }
        let whole = if is_grouped(whole, &gaps) { whole.replace(&gaps[..], "") } else { whole.into() };
        text::number(&(whole + &fraction.replace(',', "."))).ok_or(Doubt::NoNumber)
    }
}
