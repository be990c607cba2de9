//! What a new user tries first: the version, the help, a new case, the tutorial and `verify`.

use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::support::{FISSURA, Job, bundled_cases, fails, in_project, succeeds};

/// In the job's scratch folder.
fn fissura(job: &Job, words: &[&str]) -> Command {
    let mut command = job.program(FISSURA);
    command.current_dir(job.scratch.path()).args(words);
    command
}

#[test]
fn the_version_names_the_libraries_and_every_help_has_an_example() {
    let job = Job::new("none");
    let version = succeeds(&mut fissura(&job, &["--version"]));
    assert!(
        ["fissura 0.", "MPI", "PETSc", "HDF5", "vector path"].iter().all(|word| version.contains(word)),
        "{version}"
    );
    let (help, completions) =
        (succeeds(&mut fissura(&job, &["--help"])), succeeds(&mut fissura(&job, &["completions", "bash"])));
    let listed = help.split("\n\n").find(|part| part.starts_with("Commands:")).unwrap();
    let commands: Vec<&str> =
        listed.lines().skip(1).filter_map(|line| line.split_whitespace().next()).collect();
    assert!(commands.len() > 10);
    for command in commands.into_iter().filter(|command| *command != "help") {
        let own = succeeds(&mut fissura(&job, &[command, "--help"]));
        assert!(
            own.split_once("Example").is_some_and(|parts| parts.1.contains(&format!("fissura {command}"))),
            "{own}"
        );
        assert!(completions.contains(command));
    }
}

#[test]
fn a_new_case_brings_its_files_and_overwrites_nothing() {
    let job = Job::new("none");
    for (name, example) in [
        ("a", "five-spot"),
        ("b.toml", "five-spot"),
        ("deep/c", "douglas-1991/base"),
        ("d", "decks/resolved"),
        ("e", "karst"),
    ] {
        succeeds(&mut fissura(&job, &["new", name, "--from", example]));
        succeeds(&mut fissura(&job, &["check", &format!("{}.toml", name.trim_end_matches(".toml"))]));
    }
    fails(&mut fissura(&job, &["new", "a"]), 2, &["a.toml exists"]);
    fails(&mut fissura(&job, &["new", "f", "--from", "five-spots"]), 2, &["did you mean `five-spot`"]);
    let curves = job.scratch.path().join("curves/water-wet-block.csv");
    fs::write(&curves, "mine").unwrap();
    fails(&mut fissura(&job, &["new", "five-spot"]), 2, &["water-wet-block.csv exists"]);
    assert!(fs::read(curves).unwrap() == b"mine" && !job.scratch.path().join("five-spot.toml").exists());
}

/// All but those that need a cluster.
#[test]
fn the_commands_of_the_tutorial_run() {
    let (job, page) = (Job::new("none"), fs::read_to_string(in_project("docs/tutorial.md")).unwrap());
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let script: String = blocks
        .flat_map(str::lines)
        .filter(|line| !line.starts_with("sbatch"))
        .flat_map(|line| [line, "\n"])
        .collect();
    let path = format!(
        "{}:{}",
        std::path::Path::new(FISSURA).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let mut shell = job.program("bash");
    succeeds(shell.current_dir(job.scratch.path()).env("PATH", path).args(["-euc", &script]));
    let oil = |run: &str| {
        crate::support::column(&job.scratch.path().join(run).join("summary.csv"), "oil_produced_m3")
    };
    assert!(crate::support::relative_gap(&oil("long"), &oil("resolved")) < 0.01);
    assert!(crate::support::relative_gap(&oil("lumped"), &oil("resolved")) > 0.02);
    assert!(job.scratch.path().join("both.html").exists());
}

/// On two ranks, and leaving nothing.
fn verifies(words: &[&str]) {
    let job = Job::new("none");
    let here = job.scratch.path().join("here");
    fs::create_dir(&here).unwrap();
    let page = succeeds(
        job.program("mpirun")
            .current_dir(&here)
            .args(["--timeout", "3600", "-n", "2", FISSURA, "verify"])
            .args(words),
    );
    assert!(page.contains("| ok |") && !page.contains("OFF"), "{page}");
    assert_eq!(fs::read_dir(&here).unwrap().count(), 0);
}

#[test]
#[ignore = "takes minutes"]
fn the_full_verification_holds() {
    verifies(&["--full"]);
}

#[test]
fn two_topics_of_the_verification_hold_and_mistakes_are_named() {
    verifies(&["one-phase", "free-flow"]);
    let job = Job::new("none");
    fs::write(job.scratch.path().join("mine"), "").unwrap();
    fails(&mut fissura(&job, &["verify", "nothing"]), 2, &["no topic", "multiscale"]);
    fails(&mut fissura(&job, &["verify", "--out", "."]), 2, &["holds files"]);
}

/// Whether a value has only the keys and kinds that a schema allows, by the keywords that ours uses for those.
fn fits(whole: &Value, schema: &Value, value: &Value) -> bool {
    let list = |key: &str| schema[key].as_array().into_iter().flatten();
    let kind = match value {
        Value::Number(number) if number.is_f64() || schema["type"] == "number" => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
        _ => "boolean",
    };
    let has_key = |(key, entry): (&String, &Value)| {
        let own = schema["properties"].get(key).unwrap_or(&schema["additionalProperties"]);
        *own != false && fits(whole, own, entry)
    };
    schema["$ref"].as_str().is_none_or(|path| fits(whole, whole.pointer(&path[1..]).unwrap(), value))
        && schema.get("type").is_none_or(|wanted| wanted == kind)
        && schema.get("const").is_none_or(|wanted| wanted == value)
        && (schema["enum"].is_null() || list("enum").any(|choice| choice == value))
        && ["anyOf", "oneOf"]
            .iter()
            .all(|key| schema[key].is_null() || list(key).any(|one| fits(whole, one, value)))
        && list("allOf").all(|one| fits(whole, one, value))
        && list("required").all(|key| !value.is_object() || value.get(key.as_str().unwrap()).is_some())
        && schema.get("not").is_none_or(|other| !fits(whole, other, value))
        && schema
            .get("if")
            .is_none_or(|condition| !fits(whole, condition, value) || fits(whole, &schema["then"], value))
        && value.as_array().into_iter().flatten().all(|entry| fits(whole, &schema["items"], entry))
        && value.as_object().into_iter().flatten().all(has_key)
}

#[test]
fn the_schema_takes_the_bundled_cases_and_no_misspelt_key() {
    let job = Job::new("none");
    let schema: Value = serde_json::from_str(&succeeds(&mut fissura(&job, &["schema"]))).unwrap();
    for path in bundled_cases() {
        let mut case: Value = toml::from_str(&fs::read_to_string(&path).unwrap()).unwrap();
        assert!(fits(&schema, &schema, &case), "{path:?}");
        case["grid"]["cels"] = 3.into();
        assert_eq!(fits(&schema, &schema, &case), case.get("deck").is_some(), "{path:?}");
    }
    let page = succeeds(&mut fissura(&job, &["schema", "--markdown"]));
    assert!(
        page == fs::read_to_string(in_project("docs/keys.md")).unwrap(),
        "run: fissura schema --markdown > docs/keys.md"
    );
}
