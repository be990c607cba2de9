//! `[water]`, `[oil]`, and the curves and compressibility of each continuum, from PROPS.

use std::collections::BTreeSet;

use toml::Value;

use super::{Half, Translation, quantity, table};
use crate::deck::records::Read;
use crate::deck::tables::Table;

/// 1000 kg/m3 in lb/ft3, and the scf of gas per scf of oil that 1 Mscf/stb is.
const WATER_IN_FIELD: f64 = 62.427_960_576;
const GAS_RATIO_IN_FIELD: f64 = 178.107_606_679;

impl Translation {
    /// The one table of a fluid's keyword that the active cells use.
    fn only_table(&mut self, keyword: &str) -> Read<Option<Table>> {
        let (Some(tables), mut used) = (self.deck.tables.get(keyword), Vec::new()) else { return Ok(None) };
        for half in [Half::Flowing, Half::Matrix] {
            used.extend(self.regions(keyword, half)?.1.into_iter().filter_map(|number| tables.get(number)));
        }
        if let Some(other) = used.iter().find(|other| !other.is_like(used[0])) {
            self.deck.problems.unsupported(&other.place, "a fluid that differs between regions");
        }
        Ok(used.first().map(|&table| table.clone()))
    }

    pub(super) fn fluids(&mut self) -> Read {
        let is_field = self.deck.settings.has("FIELD");
        let either = |metric: f64, field: f64| if is_field { field } else { metric };
        let (given, [mut oil, water, gas]) = match (self.only_table("DENSITY")?, self.only_table("GRAVITY")?)
        {
            (Some(given), _) => {
                let defaults =
                    [(1, either(600.0, 37.457)), (2, either(999.014, 62.366)), (3, either(1.0, 0.062428))];
                let densities = defaults.map(|(item, default)| given.item(item).unwrap_or(default));
                (given, densities)
            }
            (None, Some(given)) => {
                let [api, water, gas] = [(1, 45.5), (2, 1.0), (3, 0.7773)]
                    .map(|(item, default)| given.item(item).unwrap_or(default));
                (
                    given,
                    [141.5 / (131.5 + api), water, 1.22e-3 * gas]
                        .map(|relative| relative * either(1e3, WATER_IN_FIELD)),
                )
            }
            (None, None) => return Err(self.missing("DENSITY")),
        };
        if let Some([dissolved]) = self.deck.tables.get("RSCONST") {
            oil += gas * dissolved.needed(1, "the dissolved gas")? * either(1.0, GAS_RATIO_IN_FIELD);
        }
        self.set("water.density", quantity(water, self.units.density), &given.place);
        let water = self.only_table("PVTW")?.ok_or_else(|| self.missing("PVTW"))?;
        self.liquid("water", &water, [Some(1.0), Some(either(4e-5, 2.7579e-6)), Some(0.5)])?;

        self.set("oil.density", quantity(oil, self.units.density), &given.place);
        let rows = match (self.only_table("PVCDO")?, self.only_table("PVDO")?) {
            (Some(oil), None) => return self.liquid("oil", &oil, [Some(1.0), None, None]),
            (None, Some(rows)) => rows,
            (Some(_), Some(rows)) => return Err(rows.place.error("stands beside PVCDO; keep one of them")),
            (None, None) => return Err(self.missing("PVDO or PVCDO")),
        };
        let row = |row: &Vec<f64>| {
            Value::Array(vec![
                quantity(row[0], self.units.pressure),
                rows.at(1, row[0]).into(),
                quantity(rows.at(2, row[0]), "cP"),
            ])
        };
        self.set("oil.pvt", rows.rows.iter().map(row).collect::<Vec<_>>(), &rows.place);
        (0..rows.rows.len()).for_each(|row| self.locate(&format!("oil.pvt.{row}"), &rows.place_of(row)));
        // It changes no answer; the solver works best near it.
        let at_datum = self.deck.tables.get("EQUIL").and_then(|tables| tables[0].item(2));
        let typical =
            at_datum.or_else(|| self.column("PRESSURE", Half::Flowing).ok().map(|column| column.mean()));
        self.set(
            "oil.reference_pressure",
            quantity(typical.unwrap_or(0.0), self.units.pressure),
            &rows.place,
        );
        Ok(())
    }

    /// `defaults` are of the volume factor, the compressibility and the viscosity.
    fn liquid(&mut self, name: &str, given: &Table, defaults: [Option<f64>; 3]) -> Read {
        let keys = [
            ("reference_pressure", self.units.pressure, None),
            ("volume_factor", "", defaults[0]),
            ("compressibility", self.units.compressibility, defaults[1]),
            ("viscosity", "cP", defaults[2]),
            ("viscosibility", self.units.compressibility, Some(0.0)),
        ];
        for (item, (key, unit, default)) in (1..).zip(keys) {
            let value = given
                .needed(item, &format!("the {}", key.replace('_', " ")))
                .or_else(|error| default.ok_or(error))?;
            if key != "viscosibility" || value != 0.0 {
                self.set(&format!("{name}.{key}"), quantity(value, unit), &given.place);
            }
        }
        Ok(())
    }

    /// A rock type is a pair of a saturation table and a compressibility.
    pub(super) fn rock_tables(&mut self, name: &str, half: Half) -> Read {
        let (regions, rocks) =
            (self.regions("SWOF", half)?.0, self.deck.tables.get("ROCK").map(Vec::from).unwrap_or_default());
        let numbers = (!rocks.is_empty()).then(|| self.regions("ROCK", half)).transpose()?;
        let rock = |cell: usize| {
            numbers.as_ref().and_then(|numbers| rocks.get((numbers.0.values[cell] as usize).wrapping_sub(1)))
        };
        let rate = |cell: usize| rock(cell).and_then(|rock| rock.item(2)).unwrap_or(0.0);
        let kind = |cell: usize, number: f64| ((number as usize).saturating_sub(1), rate(cell).to_bits());
        let mut kinds =
            Vec::from_iter(BTreeSet::from_iter(regions.counted().map(|(cell, number)| kind(cell, number))));
        kinds.resize(kinds.len().max(1), (0, 0));

        let mut soft =
            regions.counted().filter(|(cell, _)| rate(*cell) != 0.0).filter_map(|(cell, _)| rock(cell));
        if let Some(first) = soft.next() {
            if let Some(other) = soft.find(|other| other.item(1) != first.item(1)) {
                self.deck.problems.unsupported(
                    &other.place,
                    "a reference pressure that differs between regions of one continuum",
                );
            }
            let mut rates: Vec<Value> = kinds
                .iter()
                .map(|kind| quantity(f64::from_bits(kind.1), self.units.compressibility))
                .collect();
            let rates =
                if rates.iter().all(|rate| *rate == rates[0]) { rates.remove(0) } else { rates.into() };
            self.set(&format!("{name}.compressibility"), rates, &first.place);
            self.set(
                &format!("{name}.reference_pressure"),
                quantity(first.needed(1, "the pressure")?, self.units.pressure),
                &first.place,
            );
        }
        if let [only] = kinds[..] {
            return self.curves(&format!("{name}.curves"), only.0);
        }
        self.set(&format!("{name}.curves"), Value::Array(Vec::new()), &regions.place);
        for (index, kind) in kinds.iter().enumerate() {
            self.curves(&format!("{name}.curves.{index}"), kind.0)?;
        }
        let types = regions
            .clone()
            .map(|cell, number| kinds.partition_point(|other| *other <= kind(cell, number)) as f64);
        self.set_column(&format!("{name}.rock_type"), types, "");
        Ok(())
    }

    fn curves(&mut self, key: &str, number: usize) -> Read {
        let of = |keyword: &str| self.deck.tables.get(keyword).and_then(|tables| tables.get(number)).cloned();
        let (water, oil) = match (of("SWOF"), of("SWFN"), of("SOF2").or(of("SOF3"))) {
            (Some(both), None, None) => (both, None),
            (None, Some(water), Some(oil)) => (water, Some(oil)),
            (Some(both), ..) => {
                return Err(both.place.error("stands beside SWFN, SOF2 or SOF3; keep one family of tables"));
            }
            _ => return Err(self.missing("SWOF, nor SWFN with SOF2")),
        };
        let [low, high] = [water.rows[0][0], water.rows[water.rows.len() - 1][0]];
        let from_oil = oil.iter().flat_map(|oil| &oil.rows).map(|row| ((1.0 - row[0]) * 1e12).round() / 1e12);
        let mut saturations: Vec<f64> = water
            .rows
            .iter()
            .map(|row| row[0])
            .chain(from_oil.filter(|at| (low..high).contains(at)))
            .collect();
        saturations.sort_by(f64::total_cmp);
        saturations.dedup_by(|later, earlier| oil.is_some() && *later - *earlier < 1e-9);
        let row = |&at: &f64| {
            let rounded = ((1.0 - at) * 1e12).round() / 1e12;
            let (kro, pc) = oil.as_ref().map_or_else(
                || (water.at(2, at), water.at(3, at)),
                |oil| (oil.at(1, rounded), water.at(2, at)),
            );
            Value::Array(vec![
                at.into(),
                water.at(1, at).into(),
                kro.into(),
                quantity(pc, self.units.pressure),
            ])
        };
        let rows = Value::Array(saturations.iter().map(row).collect());
        self.set(key, table([("law", Some("table".into())), ("rows", Some(rows))]), &water.place);
        for (index, &at) in saturations.iter().enumerate() {
            let row = water.rows.partition_point(|row| row[0] < at).min(water.rows.len() - 1);
            self.locate(&format!("{key}.rows.{index}"), &water.place_of(row));
        }
        Ok(())
    }
}
