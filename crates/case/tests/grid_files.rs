//! The keywords of a corner-point file, however they are jumbled.

use fissura_case::{AnyCase, GridFile};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const CASE: &str = "format = 1\nmodel = 'single-phase'\ngrid = { kind = 'corner-point', file = 'grid' }\n\
                    fluid = { density = 1000, viscosity = 1e-3 }\nrock = { permeability = 1e-12 }\n\
                    boundaries = [{ at = 'x-', pressure = 0 }]";

/// Parted by bars.
const PIECES: &str = "\nSPECGRID|\nPINCH|\nFAULTS|\nMULTFLT|\nMAPAXES|\nGRIDUNIT|\nMINPV|\nINCLUDE|\nEQUALS|\nNTG|\nTITLE|\
                      /|/\n|\n/\n|1|2|-1|1e308|3*|99999999999*1|0*|*|'|''|é|--|X|Y-|Z+é|grid|FEET|A 1 1 1 1 1 1|A*|A 0.5";

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(8), cases: 2000, ..ProptestConfig::default() })]

    #[test]
    fn a_grid_file_is_read_or_refused_by_name(
        pieces in prop::collection::vec(prop::sample::select(PIECES.split('|').collect::<Vec<_>>()), 0..14),
    ) {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("grid"), format!("SPECGRID\n2 2 2 /\nCOORD\n/\nZCORN\n/\n{}", pieces.join(" "))).unwrap();
        let Ok(AnyCase::SinglePhase(case)) = AnyCase::parse(&folder.path().join("case.toml"), CASE.into(), &[]) else {
            panic!("the case is sound");
        };
        let given = &case.description.grid;
        match GridFile::read(&case, given) {
            Ok(file) => {
                let sent = GridFile::from_bytes(&file.to_bytes());
                prop_assert_eq!(format!("{:?}", sent.complete(given)), format!("{:?}", file.complete(given)));
            }
            Err(error) => prop_assert!(error.place.contains("grid")),
        }
    }
}
