//! What the user reads. A closed pipe or a full log must not stop a run, so failures to print are ignored.

use std::fmt::Display;
use std::io::{IsTerminal, Write};

use fissura_case::units::DAY;

pub(crate) fn say(text: impl Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

/// One write, so that the lines of several ranks do not interleave.
pub(crate) fn complain(text: impl Display) {
    let _ = std::io::stderr().write_all(format!("{text}\n").as_bytes());
}

pub(crate) fn say_notes(notes: impl IntoIterator<Item = impl Display>) {
    notes.into_iter().for_each(|note| complain(format_args!("note: {note}")));
}

/// Whether a person is watching the output as it comes.
pub(crate) fn is_watched() -> bool {
    if !std::io::stdout().is_terminal() || std::env::var("TERM").is_ok_and(|kind| kind == "dumb") {
        return false;
    }
    // Open MPI gives each rank a pseudo-terminal even when its own output goes to a file.
    let launcher_output =
        || std::fs::read_link(format!("/proc/{}/fd/1", std::os::unix::process::parent_id()));
    std::env::var_os("OMPI_COMM_WORLD_SIZE").is_none()
        || launcher_output()
            .is_ok_and(|path| path.starts_with("/dev/pts") || path.to_string_lossy().starts_with("/dev/tty"))
}

/// About four significant digits.
pub(crate) fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if (1e-3..1e9).contains(&size) => {
            let text = format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize);
            if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
        }
        _ => format!("{value:.3e}"),
    }
}

/// A span of time in the unit that suits it.
pub(crate) fn duration(seconds: f64) -> String {
    let units = [(DAY, "d"), (3600.0, "h"), (60.0, "min")];
    let (size, unit) = units.into_iter().find(|unit| seconds >= unit.0).unwrap_or((1.0, "s"));
    format!("{} {unit}", rounded(seconds / size))
}

pub(crate) fn memory(bytes: f64) -> String {
    let units = [(40, "TiB"), (30, "GiB")];
    let (power, unit) = units.into_iter().find(|unit| bytes >= 2_f64.powi(unit.0)).unwrap_or((20, "MiB"));
    format!("{:.1} {unit}", bytes / 2_f64.powi(power))
}

/// A count and its noun.
pub(crate) fn counted(count: impl Into<u64>, noun: &str) -> String {
    let count = count.into();
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A choice as the case writes it.
pub(crate) fn word(choice: impl serde::Serialize) -> String {
    serde_json::json!(choice).as_str().unwrap_or_default().into()
}

/// The user's text without the control characters that a terminal would obey.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}
