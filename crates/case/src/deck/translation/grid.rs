//! `[grid]` from a deck.

use toml::Value;

use super::{Column, Half, Translation, indices, quantity};
use crate::deck::records::Read;
use crate::units::{self, Length};

/// Depths this close are the same, in the deck's unit.
const LEVEL: f64 = 1e-6;
/// ECLIPSE's MINPV without that keyword.
const LEAST_PORE_VOLUME: f64 = 1e-6;

impl Translation {
    pub(super) fn grid(&mut self) -> Read {
        let unit = match self.deck.geometry.record("GRIDUNIT").filter(|record| record.word(1).is_some()) {
            Some(record) => match record.choice(1, &["METRES", "METERS", "FEET", "CM"])? {
                "FEET" => "ft",
                "CM" => "cm",
                _ => "m",
            },
            None => self.units.length,
        };
        if self.deck.geometry.corners.is_some() {
            self.corner_point(unit)?
        } else {
            self.block_centred(unit)?
        }
        let [from, to] = [unit, self.units.length].map(|unit| units::factor::<Length>(unit).unwrap_or(1.0));
        self.depths.iter_mut().for_each(|depths| *depths = depths.map(|depth| depth * from / to));
        self.cell_arrays()?;
        self.pinch()?;
        self.faults();
        self.connections()
    }

    fn set_kind(&mut self, kind: &str) {
        let place = self.deck.settings.place("DIMENS").unwrap_or(&self.start).clone();
        self.set("grid.kind", kind, &place);
        self.set("grid.cells", indices(self.counts()), &place);
    }

    fn corner_point(&mut self, unit: &str) -> Read {
        let (Some(pillars), Some(mut corners)) =
            (self.deck.geometry.pillars.take(), self.deck.geometry.corners.take())
        else {
            return Err(self.missing("COORD for its ZCORN"));
        };
        let [nx, ny, nz] = self.counts();
        corners.values.truncate(8 * nx * ny * nz);
        let corner = |cell: usize, [i, j, k]: [usize; 3]| {
            corners.values[2 * (cell % nx)
                + i
                + 2 * nx * (2 * (cell / nx % ny) + j + 2 * ny * (2 * (cell / (nx * ny)) + k))]
        };
        let mean =
            |cell: usize, k: usize| (0..4).map(|at| 0.25 * corner(cell, [at % 2, at / 2, k])).sum::<f64>();
        self.depths = (0..nx * ny * nz).map(|cell| [mean(cell, 0), mean(cell, 1)]).collect();
        let has_throw = |cell: usize| {
            let apart = |other: usize, own: [usize; 3], theirs| {
                (corner(cell, own) - corner(other, theirs)).abs() > LEVEL
            };
            (0..4).map(|at| (at % 2, at / 2)).any(|(side, k)| {
                cell % nx + 1 < nx && apart(cell + 1, [1, side, k], [0, side, k])
                    || cell / nx % ny + 1 < ny && apart(cell + nx, [side, 1, k], [side, 0, k])
            })
        };
        if let Some(place) = self.deck.settings.place("NONNC").filter(|_| (0..nx * ny * nz).any(has_throw)) {
            self.deck.problems.unsupported(place, "leaving out the connections across this grid's faults");
        }
        if let Some(record) = self.deck.geometry.record("OLDTRAN") {
            self.deck
                .problems
                .unsupported(&record.place, "block-centred transmissibility on a corner-point grid");
        }
        self.set_kind("corner-point");
        for (key, name, array) in [("grid.coord", "COORD", pillars), ("grid.zcorn", "ZCORN", corners)] {
            let value = self.array(name, array.values, unit);
            self.set(key, value, &array.place);
        }
        Ok(())
    }

    /// A layer without values continues the one above it. `step` is what it adds to that.
    fn continued(&self, name: &str, step: Option<&Column>) -> Read<Column> {
        let (mut column, layer) =
            (self.raw(name, Half::Matrix).named(name), self.counts()[0] * self.counts()[1]);
        for cell in layer..column.values.len() {
            if column.values[cell].is_nan() {
                column.values[cell] =
                    column.values[cell - layer] + step.map_or(0.0, |step| step.values[cell - layer]);
            }
        }
        self.complete(name, column, Half::Matrix)
    }

    fn block_centred(&mut self, unit: &str) -> Read {
        let (counts, widths) = (
            self.counts(),
            [self.continued("DX", None)?, self.continued("DY", None)?, self.continued("DZ", None)?],
        );
        let (tops, strides) =
            (self.continued("TOPS", Some(&widths[2]))?, [1, counts[0], counts[0] * counts[1]]);
        self.depths =
            tops.values.iter().zip(&widths[2].values).map(|(top, height)| [*top, top + height]).collect();
        let lies_on =
            |cell: usize| cell.checked_sub(strides[2]).map_or(tops.values[0], |above| self.depths[above][1]);
        let is_stacked = tops.counted().all(|(cell, top)| (top - lies_on(cell)).abs() <= LEVEL);
        let by_index = [0, 1, 2].map(|axis| {
            let list: Vec<f64> =
                (0..counts[axis]).map(|index| widths[axis].values[index * strides[axis]]).collect();
            widths[axis]
                .counted()
                .all(|(cell, width)| width == list[cell / strides[axis] % counts[axis]])
                .then_some(list)
        });
        if let Some(record) =
            self.deck.geometry.record("NEWTRAN").filter(|_| !is_stacked || by_index.contains(&None))
        {
            self.deck
                .problems
                .unsupported(&record.place, "corner-point transmissibility on an uneven block-centred grid");
        }

        if let (true, [Some(dx), Some(dy), Some(dz)]) = (is_stacked, widths.each_ref().map(Column::uniform)) {
            self.set_kind("cartesian");
            let size: Vec<Value> = [dx, dy, dz]
                .iter()
                .zip(counts)
                .map(|(width, count)| quantity(width * count as f64, unit))
                .collect();
            self.set("grid.size", size, &widths[0].place);
            (0..3).for_each(|axis| self.locate(&format!("grid.size.{axis}"), &widths[axis].place));
        } else {
            self.set_kind("block-centred");
            for ((column, list), key) in
                widths.into_iter().zip(by_index).zip(["grid.dx", "grid.dy", "grid.dz"])
            {
                match list.filter(|_| column.uniform().is_none()) {
                    Some(list) => self.set(
                        key,
                        list.iter().map(|&width| quantity(width, unit)).collect::<Vec<_>>(),
                        &column.place,
                    ),
                    None => self.set_column(key, column, unit),
                }
            }
        }
        if is_stacked {
            self.set("grid.top", quantity(tops.values[0], unit), &tops.place);
        } else {
            let value = self.array("TOPS", tops.values, unit);
            self.set("grid.tops", value, &tops.place);
        }
        Ok(())
    }

    fn cell_arrays(&mut self) -> Read {
        let least = ["MINPV", "MINPORV"].iter().find_map(|name| self.deck.geometry.record(name)).cloned();
        // PINCH tells cells without pores from those that ACTNUM takes out.
        let (pinch, flags) = (self.deck.geometry.record("PINCH").cloned(), self.raw("ACTNUM", Half::Flowing));
        let is_left = |cell: usize, flag: f64| self.active[cell] || pinch.is_some() && flag > 0.0;
        let flags = flags.map(|cell, flag| is_left(cell, flag).into());
        if flags.uniform().is_none() {
            self.set_column("grid.active", flags, "");
        }
        if let Some(record) = least.as_ref().or(pinch.as_ref()) {
            let volume = least.as_ref().and_then(|record| record.positive(1)).unwrap_or(LEAST_PORE_VOLUME);
            self.set("grid.min_pore_volume", quantity(volume, self.units.volume), &record.place);
        }
        let sides = ["x+", "y+", "z+", "x-", "y-", "z-"].map(|side| format!("multipliers.{side}"));
        let names = ["NTG", "MULTPV", "MULTX", "MULTY", "MULTZ", "MULTX-", "MULTY-", "MULTZ-"];
        for (name, key) in
            names.into_iter().zip(["net_to_gross".into(), "pore_multiplier".into()].into_iter().chain(sides))
        {
            if self.deck.arrays.get(name).is_none() {
                continue;
            }
            let is_side = key.starts_with("multipliers");
            let mut column =
                if is_side { self.column(name, Half::Flowing)? } else { self.fracture_column(name, 1.0)? };
            if pinch.is_some() {
                column = column.counting(&[]).map(|_, value| if value.is_finite() { value } else { 0.0 });
            }
            if column.uniform() != Some(1.0) {
                self.set_column(&format!("grid.{key}"), column, "");
            }
        }
        Ok(())
    }
}
