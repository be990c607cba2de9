//! `fissura new`: a case to start from, with the files that it names.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use fissura_case::{nearest, shortened};
use fissura_output::cannot_write;
use fissura_parallel::Failure;

use crate::console::say;
use crate::{bundle, status};

const STARTER: &str = "starter";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The case file to write; .toml is added if it is missing
    #[arg(required_unless_present = "list")]
    name: Option<PathBuf>,
    /// The example to copy [default: the one called NAME, or else a commented waterflood]
    #[arg(long, value_name = "EXAMPLE")]
    from: Option<String>,
    /// Only list the examples
    #[arg(long, conflicts_with_all = ["name", "from"])]
    list: bool,
}

/// The bundled file that a string of a case in `folder` names, if any; and the path to it from the copy.
fn named<'a>(folder: &str, text: &'a str) -> Option<(&'a str, &'static [u8])> {
    let (below, folder) = text.strip_prefix("../").map_or((text, folder), |below| (below, ""));
    let path = Path::new(folder).join(below);
    bundle::files("cases").find(|file| Path::new(file.0) == path).map(|file| (below, file.1))
}

/// The case at `path` first, and then its files.
fn copies(example: &str, text: &str, path: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let (folder, mut case, mut copies) =
        (example.rsplit_once('/').map_or("", |parts| parts.0), text.to_owned(), Vec::new());
    for string in text.split('"') {
        if let Some((below, content)) = named(folder, string) {
            case = case.replace(&format!("\"{string}\""), &format!("\"{below}\""));
            copies.push((path.with_file_name(below), content.to_vec()));
        }
    }
    copies.sort();
    copies.dedup();
    [(path.into(), case.into_bytes())].into_iter().chain(copies).collect()
}

pub(crate) fn command(arguments: &Arguments) -> Result<u8, Failure> {
    let examples: Vec<(&str, &str)> = bundle::documents("cases").collect();
    let Some(name) = &arguments.name else {
        for (name, text) in examples {
            let title = text.lines().find_map(|line| line.strip_prefix("title = ")).unwrap_or_default();
            say(format_args!("{name:<36} {}", title.trim_matches('"')));
        }
        return Ok(status::DONE);
    };
    if name.file_name().is_none() || name.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(Failure::input(format!("`{}` is no name for a file", name.display())));
    }
    let is_whole = name.extension().is_some_and(|kind| kind.eq_ignore_ascii_case("toml"));
    let path = if is_whole { name.clone() } else { name.with_added_extension("toml") };
    let find = |wanted: &str| examples.iter().find(|example| example.0 == wanted.trim_end_matches(".toml"));
    let stem = path.file_stem().and_then(|stem| stem.to_str()).filter(|stem| find(stem).is_some());
    let wanted = arguments.from.as_deref().or(stem).unwrap_or(STARTER);
    let (example, text) = find(wanted).ok_or_else(|| {
        let similar = nearest(wanted, examples.iter().map(|example| example.0));
        let help = similar
            .map_or("`fissura new --list` names them".into(), |similar| format!("did you mean `{similar}`?"));
        Failure::input(format!("--from: there is no example `{}`\n  help: {help}", shortened(wanted)))
    })?;

    // Cases may share their curves, so a file that is there already with the same content is left as it is.
    let mut copies = copies(example, text, &path);
    copies.retain(|(target, content)| *target == path || fs::read(target).ok().as_ref() != Some(content));
    if let Some((target, _)) = copies.iter().find(|copy| copy.0.symlink_metadata().is_ok()) {
        let help = "choose another name or folder; nothing has been written";
        return Err(Failure::input(format!("{} exists already\n  help: {help}", target.display())));
    }
    for (target, content) in &copies {
        let create = || OpenOptions::new().write(true).create_new(true).open(target)?.write_all(content);
        let written = target.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| create());
        written.map_err(cannot_write(target))?;
        say(format_args!("Wrote {}", target.display()));
    }
    say(format_args!(
        "Edit it, and then try `fissura check {0}` and `fissura run {0} --out results`.",
        path.display()
    ));
    Ok(status::DONE)
}
