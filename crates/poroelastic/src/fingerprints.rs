//! Hashes of what a checkpoint's numbers depend on. They are part of the checkpoint format.

use xxhash_rust::xxh3::xxh3_64;

use crate::samples::Samples;

/// Each with what it covers. Collective.
pub(crate) fn fingerprints(samples: &Samples) -> Vec<(&'static str, u64)> {
    let layout = samples.domain.layout;
    let description = &layout.case.description;
    let of_numbers = |numbers: &[f64]| xxh3_64(bytemuck::cast_slice(numbers));
    let is_of_law = |table: &str, name: &str| {
        table != "initial"
            && !table.starts_with("averages")
            && !["permeability", "size", "shape"].iter().any(|start| name.starts_with(start))
    };
    let method =
        description.bulk.as_ref().and_then(|bulk| bulk.method).map_or(-1.0, |method| f64::from(method as u8));
    let mut law = vec![
        description.fluid.compressibility.si,
        layout.is_plane_stress().into(),
        description.mechanics.stabilisation,
        method,
    ];
    law.extend(
        description
            .fractures
            .iter()
            .flat_map(|fractures| &fractures.sets)
            .map(|set| f64::from(set.normal as u8)),
    );
    let datum =
        description.initial.as_ref().and_then(|initial| initial.datum).map_or(f64::MAX, |datum| datum.si);
    let start =
        [datum, layout.column(1.0), description.grid.vertical.into(), description.is_settled().into()];
    vec![
        ("mesh", layout.survey.fingerprint),
        ("stiffness, porosity or compressibility", samples.fingerprint(is_of_law) ^ of_numbers(&law)),
        ("initial state or gravity", samples.fingerprint(|table, _| table == "initial") ^ of_numbers(&start)),
        (
            "count of boundaries or wells",
            of_numbers(&[description.boundaries.len() as f64, description.wells.len() as f64]),
        ),
        ("time scheme", description.time.as_ref().map_or(0, |time| time.scheme as u64)),
    ]
}
