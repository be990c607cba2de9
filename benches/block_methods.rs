//! What each single-phase block method costs beside Warren and Root's, and how far it is from the convolution.

mod support;

use support::{Outcome, bundled, column, scratch, time};

const METHODS: [(&str, &[&str]); 9] = [
    ("convolution", &[]),
    ("warren-root", &[]),
    ("resolved", &[]),
    ("resolved", &["blocks.0.size={ formula = '4 + sin(x / 50)' }"]),
    ("spectral", &[]),
    ("mixed", &[]),
    ("truncated-convolution", &["blocks.0.memory=10"]),
    ("transient-shape-factor", &[]),
    ("warren-root", &["blocks.0.connected=true"]),
];

fn main() -> Outcome<()> {
    let (out, case) = (scratch("block-methods"), bundled("depletion"));
    let mut rows = Vec::new();
    for (method, more) in METHODS {
        let seconds =
            time(&case, &out, 1, &[&[&format!("blocks.0.transfer='{method}'")[..]], more].concat())?;
        rows.push((format!("{method} {}", more.concat()), seconds, column(&out, "P.produced_m3")?));
    }
    println!("{:<50}{:>9}{:>8}{:>12}", "", "seconds", "ratio", "difference");
    for (name, seconds, produced) in &rows {
        let gap = produced
            .iter()
            .zip(&rows[0].2)
            .skip(1)
            .map(|(found, wanted)| (found / wanted - 1.0).abs())
            .fold(0.0, f64::max);
        println!("{name:<50}{seconds:>9.2}{:>8.2}{gap:>12.1e}", seconds / rows[1].1);
    }
    Ok(())
}
