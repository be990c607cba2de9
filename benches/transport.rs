//! What a tracer's resolved blocks cost beside first-order exchange, in the same steps and in those of error control.

mod support;

use support::{Outcome, bundled, column, scratch, time};

const BLOCKS: [(&str, &str); 3] = [
    ("first-order exchange", "blocks.0.transfer='warren-root'"),
    ("resolved spheres", "blocks.0.transfer='resolved'"),
    ("each of another size", "blocks.0.size={ formula = '2 + 0.5 * sin(x / 50 + y / 70 + z / 9)' }"),
];

fn main() -> Outcome<()> {
    let out = scratch("transport");
    let case = bundled("field-tracer");
    println!("{:<16}{:<24}{:>9}{:>8}{:>10}", "steps", "blocks", "seconds", "ratio", "recovery");
    for (steps, more) in [("100 equal", &["time.steps=100"][..]), ("error control", &[])] {
        let mut lumped = None;
        for (name, blocks) in BLOCKS {
            let seconds = time(&case, &out, 1, &[&[blocks], more].concat())?;
            let (ratio, recovery) =
                (seconds / *lumped.get_or_insert(seconds), column(&out, "solute_recovery")?);
            println!("{steps:<16}{name:<24}{seconds:>9.2}{ratio:>8.2}{:>10.4}", recovery[recovery.len() - 1]);
        }
    }
    Ok(())
}
