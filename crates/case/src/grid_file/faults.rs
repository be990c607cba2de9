//! FAULTS and MULTFLT.

use std::collections::BTreeMap;

use super::records::{Records, capitals};
use crate::schema::{Fault, FaultFaces, Side};
use crate::{InputError, shortened};

const MOST_FAULT_RECORDS: usize = 1_000_000;

#[derive(Default)]
pub(super) struct Faults {
    pub named: BTreeMap<String, Fault>,
    records: usize,
}

impl Faults {
    /// The records that follow either keyword.
    pub(super) fn read(&mut self, file: &mut Records, keyword: &str) -> Result<(), InputError> {
        loop {
            let record = file.record(keyword)?;
            let Some(name) = record.first().map(|name| name.clone().unwrap_or_default()) else {
                return Ok(());
            };
            self.records += 1;
            if self.records > MOST_FAULT_RECORDS {
                return Err(file.error(format!(
                    "there are more records of faults than the limit of {MOST_FAULT_RECORDS}"
                )));
            }
            if keyword == "MULTFLT" {
                let [multiplier] = file.numbers(keyword, &record, 1)?;
                let stem = name.trim_end_matches('*');
                let named = self
                    .named
                    .range_mut(stem.to_string()..)
                    .take_while(|fault| *fault.0 == name || stem != name && fault.0.starts_with(stem));
                if named.map(|fault| fault.1.multiplier = multiplier).count() == 0 {
                    return Err(file.error(format!("FAULTS has not named a fault `{}`", shortened(&name))));
                } else if !(0.0..=1e12).contains(&multiplier) {
                    return Err(file.error("a multiplier must be between 0 and 1e12"));
                }
                continue;
            }
            let ([i1, i2, j1, j2, k1, k2], face) = (file.counts(keyword, &record, 1)?, capitals(&record, 7));
            let axis = ["XI", "YJ", "ZK"]
                .iter()
                .position(|letters| face.starts_with(|letter| letters.contains(letter)));
            let Some(axis) =
                axis.filter(|_| ["", "+", "-"].contains(&&face[1..]) && i1 <= i2 && j1 <= j2 && k1 <= k2)
            else {
                return Err(file.error(
                    "a record of FAULTS has a name, three ascending ranges, and X, Y, Z, X-, Y- or Z-",
                ));
            };
            let side = Side(Side::NAMES[2 * axis + usize::from(!face.ends_with('-'))].into());
            let fault =
                self.named.entry(name.clone()).or_insert(Fault { name, multiplier: 1.0, faces: Vec::new() });
            fault.faces.push(FaultFaces { side, i: [i1, i2], j: [j1, j2], k: [k1, k2] });
        }
    }
}
