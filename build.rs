//! Lists the bundled cases and the experiments of `fissura verify`, to be built into the program.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn walk(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        // Results that were written among the cases are no part of them.
        if path.is_dir() && !path.join("run.json").exists() {
            walk(&path, files)?;
        } else if path.is_file() && path.extension().is_some_and(|kind| kind != "h5") {
            files.push(path);
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut files = Vec::new();
    for folder in ["cases", "verification"] {
        println!("cargo::rerun-if-changed={folder}");
        walk(Path::new(folder), &mut files)?;
    }
    files.sort();
    let entry = |path: &PathBuf| {
        format!("({path:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {path:?}))),\n")
    };
    let list = format!("&[\n{}]", files.iter().map(entry).collect::<String>());
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("bundle.rs"), list)?)
}
