//! SMSPEC and UNSMRY, read back by the rules of the format.

use std::fs;

use crate::support::{Job, fails, gap, relative_gap};

/// Each array's name, the bytes of one entry, and all its bytes.
fn arrays(job: &Job, file: &str) -> Vec<(String, usize, Vec<u8>)> {
    let (bytes, mut records, mut arrays) = (fs::read(job.out().join(file)).unwrap(), Vec::new(), Vec::new());
    let mut rest = &bytes[..];
    while let Some((length, after)) = rest.split_first_chunk() {
        let (record, after) = after.split_at(u32::from_be_bytes(*length) as usize);
        rest = after.strip_prefix(length).expect("a record ends with its length");
        records.push(record);
    }
    let mut records = records.into_iter();
    while let Some(header) = records.next() {
        let (count, kind) = (integers(&header[8..12])[0] as usize, str::from_utf8(&header[12..]).unwrap());
        let (width, most) = match kind {
            "INTE" | "REAL" => (4, 1000),
            _ => (kind[1..].parse().unwrap_or(8), 105),
        };
        let data = records.by_ref().take(count.div_ceil(most)).collect::<Vec<_>>().concat();
        assert_eq!(data.len(), count * width);
        arrays.push((str::from_utf8(&header[..8]).unwrap().trim().into(), width, data));
    }
    arrays
}

fn integers(bytes: &[u8]) -> Vec<i32> {
    bytes.as_chunks().0.iter().map(|&entry| i32::from_be_bytes(entry)).collect()
}

/// The unit and the values.
fn vector(job: &Job, name: &str, keyword: &str, owner: &str) -> (String, Vec<f64>) {
    let specification = arrays(job, &format!("{name}.SMSPEC"));
    let [keywords, owners, units] = ["KEYWORDS", "NAMES", "UNITS"].map(|wanted| {
        let (_, width, data) = specification.iter().find(|array| array.0.ends_with(wanted)).unwrap();
        data.chunks(*width).map(|word| str::from_utf8(word).unwrap().trim()).collect::<Vec<_>>()
    });
    let place =
        (0..keywords.len()).find(|&at| keywords[at] == keyword && owners[at].starts_with(owner)).unwrap();
    let rows = arrays(job, &format!("{name}.UNSMRY")).into_iter().filter(|array| array.0 == "PARAMS");
    (units[place].into(), rows.map(|row| f32::from_be_bytes(row.2.as_chunks().0[place]).into()).collect())
}

#[test]
fn the_vectors_are_the_summary_in_the_users_units_and_whole_after_a_resume() {
    let job = Job::new("tall-blocks").on(2).run(&["--stop-at", "900 d"]).on(1).run(&["--resume"]);
    let field =
        ["output.units=field", "output.name=Well", "time.start=2011-06-15", "wells.1.name=A long name"];
    let other = Job::new("tall-blocks").set(&field).run(&[]);
    let checks = [
        (&job, "TALL-BLOCKS", "TIME", "", "DAYS", "time_s", 86400.0),
        (&job, "TALL-BLOCKS", "YEARS", "", "YEARS", "time_s", 31_557_600.0),
        (&job, "TALL-BLOCKS", "FOPT", "FIELD", "SM3", "oil_produced_m3", 1.0),
        (&job, "TALL-BLOCKS", "WWIR", "INJ", "SM3/DAY", "INJ.injection_rate_m3_per_s", 1.0 / 86400.0),
        (&job, "TALL-BLOCKS", "WWCT", "PROD", "", "water_cut", 1.0),
        (&job, "TALL-BLOCKS", "FPR", "FIELD", "BARSA", "mean_pressure_Pa", 1e5),
        (&other, "WELL", "FWPR", "FIELD", "STB/DAY", "water_rate_m3_per_s", 1.840_131e-6),
        (&other, "WELL", "WBHP", "A long name", "PSIA", "A long name.bhp_Pa", 6.894_757e3),
    ];
    for (job, name, keyword, owner, unit, column, size) in checks {
        let (found, values) = vector(job, name, keyword, owner);
        let values: Vec<f64> = values.iter().map(|value| value * size).collect();
        assert!(found == unit && relative_gap(&values, &job.column(column)) < 1e-6, "{keyword}");
    }
    assert_eq!(gap(&vector(&job, "TALL-BLOCKS", "WOPT", "INJ").1, &vec![0.0; job.oil().len()]), 0.0);
    let steps = arrays(&job, "TALL-BLOCKS.UNSMRY").iter().filter(|array| array.0 == "SEQHDR").count();
    assert_eq!(steps, job.oil().len() - 1);
    let specification = arrays(&other, "WELL.SMSPEC");
    let entries = |name: &str| integers(&specification.iter().find(|array| array.0 == name).unwrap().2);
    assert_eq!(entries("DIMENS")[1..4], [8, 2, 3]);
    assert_eq!((entries("INTEHEAD")[0], entries("STARTDAT")), (2, vec![15, 6, 2011, 0, 0, 0]));
}

#[test]
fn another_simulators_summary_is_not_replaced_unasked() {
    let job = Job::new("one-block");
    let theirs = job.out().join("ONE-BLOCK.SMSPEC");
    fs::create_dir(job.out()).unwrap();
    fs::write(&theirs, "theirs").unwrap();
    for flags in [&[][..], &["--resume"]] {
        fails(&mut job.command("run", flags), 2, &["ONE-BLOCK.SMSPEC", "--overwrite"]);
    }
    assert_eq!(fs::read(theirs).unwrap(), b"theirs");
    fails(&mut job.command("run", &["--set=output.name=../up"]), 2, &["output.name"]);
    fails(&mut job.command("run", &["--set=time.start=\"2011-02-30\""]), 2, &["no date"]);
}
