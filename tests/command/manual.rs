//! The manual's pages hold together, though the headings of some are generated.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::in_project;

fn pages() -> Vec<PathBuf> {
    let manual = fs::read_dir(in_project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let others = ["README.md", "cases/README.md", "cases/douglas-1991/README.md"].map(in_project);
    manual.filter(|path| path.extension().is_some_and(|kind| kind == "md")).chain(others).collect()
}

/// Those that GitHub gives a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&letter| letter.is_alphanumeric() || "-_".contains(letter)).collect()
    };
    fs::read_to_string(page).unwrap().lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut count = 0;
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{page:?} links to {link}");
            assert!(
                anchor.is_empty() || anchors(&target).contains(&anchor.into()),
                "{page:?} links to {link}"
            );
            count += 1;
        }
    }
    assert!(count > 100);
}
