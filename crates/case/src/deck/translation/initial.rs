//! `[initial]` from SOLUTION.

use super::{Column, Half, Translation};
use crate::deck::records::Read;
use crate::deck::source::Place;
use crate::deck::tables::Table;

/// EQUIL's ninth item, without it.
const ACCURACY: f64 = -5.0;

impl Translation {
    pub(super) fn initial(&mut self) -> Read {
        let given = ["PRESSURE", "SWAT", "SOIL", "SGAS"].iter().find_map(|name| self.deck.arrays.get(name));
        match (self.deck.tables.get("EQUIL").map(Vec::from), given) {
            (Some(_), Some(given)) => Err(given.place.error("stands beside EQUIL; keep one of them")),
            (Some(tables), None) => self.equilibrium(&tables),
            (None, Some(_)) => self.enumeration(),
            (None, None) => Err(self.missing("EQUIL, nor PRESSURE with SWAT")),
        }
    }

    fn refuse_gas(&mut self, place: &Place, cause: &str) {
        let help =
            "fissura solves dead oil and water; it runs a deck with GAS only if that phase never appears";
        self.deck.problems.add(place.error(format!("free gas is not supported, and {cause}")).help(help));
    }

    fn equilibrium(&mut self, tables: &[Table]) -> Read {
        let (regions, used) = self.regions("EQUIL", Half::Flowing)?;
        let used: Vec<&Table> = used.iter().filter_map(|&number| tables.get(number)).collect();
        if self.deck.settings.is_dual() && !self.column("EQLNUM", Half::Matrix)?.is_like(&regions) {
            self.deck
                .problems
                .unsupported(&regions.place, "an EQLNUM that differs between matrix and fractures");
        }
        let table_of = |number: f64| tables.get((number as usize).wrapping_sub(1)).unwrap_or(&tables[0]);
        let slices = used
            .iter()
            .map(|table| 2.0 * table.item(9).unwrap_or(ACCURACY).abs())
            .fold(0.0, f64::max)
            .min(1000.0);
        let has_gas = |(cell, number): &(usize, f64)| {
            let [top, bottom] = self.depths[*cell];
            let level = if slices > 0.0 { top + 0.5 * (bottom - top) / slices } else { top.midpoint(bottom) };
            table_of(*number).item(5).unwrap_or(0.0) > level
        };
        if let Some((_, number)) = regions.counted().find(has_gas).filter(|_| self.deck.settings.has("GAS")) {
            self.refuse_gas(
                &table_of(number).place,
                "the gas-oil contact lies below the top of the reservoir",
            );
        }

        let (length, pressure) = (self.units.length, self.units.pressure);
        used.iter().try_for_each(|table| table.needed(2, "the pressure at the datum").map(drop))?;
        for (item, key, unit) in [
            (2, "pressure", pressure),
            (1, "datum", length),
            (3, "contact", length),
            (4, "contact_pc", pressure),
        ] {
            let mut column = regions
                .clone()
                .map(|_, number| table_of(number).item(item).unwrap_or(0.0))
                .named(&key.to_uppercase());
            column.place = used.first().unwrap_or(&&tables[0]).place.clone();
            if item != 4 || column.uniform() != Some(0.0) {
                self.set_column(&format!("initial.{key}"), column, unit);
            }
        }
        self.set("initial.pressure_of", "phase-at-datum", &tables[0].place);
        if slices > 1.0 {
            self.set("initial.slices", slices as i64, &tables[0].place);
        }
        Ok(())
    }

    fn water_saturation(&mut self, half: Half) -> Read<Column> {
        let gas = self.column("SGAS", half)?;
        if gas.counted().any(|(_, saturation)| saturation > 0.0) {
            self.refuse_gas(&gas.place, "some cells start with it");
        }
        let has_oil_only = self.deck.arrays.get("SWAT").is_none() && self.deck.arrays.get("SOIL").is_some();
        if has_oil_only {
            Ok(self.column("SOIL", half)?.map(|_, oil| 1.0 - oil).named("SWAT"))
        } else {
            self.column("SWAT", half)
        }
    }

    fn enumeration(&mut self) -> Read {
        let (pressure, unit) = (self.column("PRESSURE", Half::Flowing)?, self.units.pressure);
        // As an array even if it is uniform, since one pressure would be taken for that at a datum.
        let values =
            pressure.values.iter().map(|&value| if value.is_finite() { value } else { 0.0 }).collect();
        let value = self.array("PRESSURE", values, unit);
        self.set("initial.pressure", value, &pressure.place);
        let water = self.water_saturation(Half::Flowing)?;
        self.set_column("initial.water_saturation.fractures", water, "");
        if self.deck.settings.is_dual() {
            let (water, own) = (self.water_saturation(Half::Matrix)?, self.column("PRESSURE", Half::Matrix)?);
            self.set_column("initial.water_saturation.blocks", water, "");
            if !own.is_like(&pressure) {
                self.set_column("initial.block_pressure", own, unit);
            }
        }
        Ok(())
    }
}
