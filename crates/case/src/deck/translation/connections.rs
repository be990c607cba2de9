//! What a deck adds to the connections of its grid, or takes from them: pinch-outs, faults and NNC.

use toml::Value;

use super::{Column, Half, Translation, indices, quantity, table};
use crate::deck::geometry::{Faces, Fault};
use crate::deck::records::{Read, Record};

impl Translation {
    pub(super) fn pinch(&mut self) -> Read {
        let Some(record) = self.deck.geometry.record("PINCH").cloned() else { return Ok(()) };
        if record.choice(4, &["TOPBOT", "ALL"])? == "ALL" {
            self.deck.problems.unsupported(&record.place, "ALL in item 4");
        }
        let length = |value: f64| quantity(value, self.units.length);
        let pinch = table([
            ("threshold", Some(length(record.number(1).unwrap_or(1e-3)))),
            ("gap", Some((record.choice(2, &["GAP", "NOGAP"])? == "GAP").into())),
            ("max_gap", record.number(3).filter(|&gap| gap < 1e9).map(length)),
            ("least_multiplier", Some((record.choice(5, &["TOP", "ALL"])? == "ALL").into())),
        ]);
        if !self.deck.settings.has("NONNC") {
            self.set("grid.pinch", pinch, &record.place);
        }
        Ok(())
    }

    /// The deck's first layer of the flowing half, from 0.
    pub(super) fn first_flowing_layer(&self) -> usize {
        self.deck.arrays.counts[2] - self.counts()[2]
    }

    /// A fault's faces in one half, in the layers of the case's grid.
    fn faces_in(&self, fault: &Fault, half: Half) -> Vec<Faces> {
        let skipped = if half == Half::Flowing { self.first_flowing_layer() } else { 0 };
        let cut = |[low, high]: [usize; 2]| {
            [low.max(skipped + 1) - skipped, high.saturating_sub(skipped).min(self.counts()[2])]
        };
        let faces = fault.faces.iter().map(|&(side, [i, j, k])| (side, [i, j, cut(k)]));
        faces.filter(|(_, [.., k])| k[0] <= k[1]).collect()
    }

    /// The multipliers on one side of a half's cells, with those of its faults.
    fn multipliers(&self, (side, name): (&str, &str), half: Half) -> Column {
        let (mut column, [nx, ny, _]) = (self.raw(name, half).counting(&self.porous), self.counts());
        for fault in &self.deck.geometry.faults {
            for (_, [i, j, k]) in self.faces_in(fault, half).into_iter().filter(|faces| faces.0 == side) {
                let rows = (k[0] - 1..k[1]).flat_map(|k| (j[0] - 1..j[1]).map(move |j| nx * (j + ny * k)));
                rows.flat_map(|row| row + i[0] - 1..row + i[1])
                    .for_each(|cell| column.values[cell] *= fault.multiplier);
            }
        }
        column
    }

    /// Connected blocks have the grid's multipliers, unless the deck gives the matrix others.
    pub(super) fn matrix_multipliers(&mut self) {
        let sides = [
            ("x+", "MULTX"),
            ("x-", "MULTX-"),
            ("y+", "MULTY"),
            ("y-", "MULTY-"),
            ("z+", "MULTZ"),
            ("z-", "MULTZ-"),
        ];
        let own = sides.map(|side| self.multipliers(side, Half::Matrix));
        if own.iter().zip(sides).all(|(own, side)| own.is_like(&self.multipliers(side, Half::Flowing))) {
            return;
        }
        self.set("blocks.0.multipliers", table([]), &own[0].place);
        for (column, (side, _)) in
            own.into_iter().zip(sides).filter(|(column, _)| column.uniform() != Some(1.0))
        {
            self.set_column(&format!("blocks.0.multipliers.{side}"), column, "");
        }
    }

    pub(super) fn faults(&mut self) {
        let mut list = Vec::new();
        for fault in self.deck.geometry.faults.clone() {
            let faces = self.faces_in(&fault, Half::Flowing);
            if faces.is_empty() {
                continue;
            }
            let face = |(side, [i, j, k]): Faces| {
                table(
                    [("side", side.into()), ("i", indices(i)), ("j", indices(j)), ("k", indices(k))]
                        .map(|(key, value)| (key, Some(value))),
                )
            };
            self.locate(&format!("grid.faults.{}", list.len()), &fault.place);
            let faces = Value::Array(faces.into_iter().map(face).collect());
            list.push(table([
                ("name", Some(fault.name.into())),
                ("multiplier", Some(fault.multiplier.into())),
                ("faces", Some(faces)),
            ]));
        }
        if !list.is_empty() {
            self.set("grid.faults", list, &self.start.clone());
        }
    }

    pub(super) fn connections(&mut self) -> Read {
        let (above, mut list) = (self.first_flowing_layer(), Vec::new());
        for record in std::mem::take(&mut self.deck.geometry.connections) {
            let at: Vec<usize> =
                (1..=6).map(|item| record.needed(item, "an index", Record::index)).collect::<Read<_>>()?;
            if at[2] <= above || at[5] <= above {
                self.deck.problems.unsupported(&record.place, "a connection to a matrix cell");
            } else if self.deck.settings.has("NONNC") {
                return Err(record.place.error("NONNC in RUNSPEC forbids this connection"));
            } else {
                self.locate(&format!("grid.connections.{}", list.len()), &record.place);
                let cells = at.chunks(3).map(|at| indices([at[0], at[1], at[2] - above])).collect();
                let transmissibility = quantity(record.number(7).unwrap_or(0.0), self.units.transmissibility);
                list.push(table([
                    ("cells", Some(Value::Array(cells))),
                    ("transmissibility", Some(transmissibility)),
                ]));
            }
        }
        if !list.is_empty() {
            self.set("grid.connections", list, &self.start.clone());
        }
        Ok(())
    }
}
