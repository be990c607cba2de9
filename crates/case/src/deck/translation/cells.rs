//! A deck's arrays on the case's grid. A dual-porosity deck has twice its layers: the matrix's, then the fractures'.

use std::rc::Rc;

use super::Translation;
use crate::deck::arrays::unset;
use crate::deck::records::Read;
use crate::deck::source::Place;

/// A cell with less porosity has no pores.
const LEAST_POROSITY: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Half {
    /// The first layers, which also give the geometry. They are all layers of a deck with one porosity.
    Matrix,
    /// The last layers, likewise.
    Flowing,
}

/// A value for each cell of the case's grid.
#[derive(Clone)]
pub(super) struct Column {
    pub name: String,
    pub place: Place,
    pub values: Vec<f64>,
    /// The cells whose values count; empty for all.
    mask: Rc<[bool]>,
}

impl Column {
    pub(crate) fn counting(self, mask: &[bool]) -> Self {
        Self { mask: mask.into(), ..self }
    }

    pub(super) fn named(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The cells that count, with their values.
    pub(super) fn counted(&self) -> impl Iterator<Item = (usize, f64)> {
        self.values.iter().copied().enumerate().filter(|(cell, _)| self.mask.get(*cell) != Some(&false))
    }

    pub(super) fn uniform(&self) -> Option<f64> {
        let first = self.counted().next().map_or(1.0, |first| first.1);
        self.counted().all(|(_, value)| value == first).then_some(first)
    }

    pub(super) fn mean(&self) -> f64 {
        self.counted().map(|(_, value)| value).sum::<f64>() / self.counted().count().max(1) as f64
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.counted().all(|(cell, value)| value == other.values[cell])
    }

    pub(super) fn map(mut self, change: impl Fn(usize, f64) -> f64) -> Self {
        self.values.iter_mut().enumerate().for_each(|(cell, value)| *value = change(cell, *value));
        self
    }

    pub(super) fn with(self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        self.map(|cell, value| combine(value, other.values[cell]))
    }
}

impl Translation {
    /// Those of the case's grid.
    pub(super) fn counts(&self) -> [usize; 3] {
        let [nx, ny, nz] = self.deck.arrays.counts;
        [nx, ny, if self.deck.settings.is_dual() { nz / 2 } else { nz }]
    }

    /// The deck's number of the first cell of a half.
    fn offset(&self, half: Half) -> usize {
        if half == Half::Flowing {
            self.deck.arrays.cells() - self.counts().iter().product::<usize>()
        } else {
            0
        }
    }

    /// As the deck has it, so perhaps with NaN. All its cells count.
    pub(super) fn raw(&self, name: &str, half: Half) -> Column {
        let (cells, offset, array) =
            (self.counts().iter().product(), self.offset(half), self.deck.arrays.get(name));
        let is_copied =
            self.deck.settings.has("DPGRID") && ["PORO", "NTG", "PERMX", "PERMY", "PERMZ"].contains(&name);
        let (unset, fallback) = (unset(name), if name == "NTG" { 1.0 } else { f64::NAN });
        let value = |cell: usize| {
            let given = |offset: usize| {
                array.map_or(unset, |array| Some(array.values[cell + offset])).filter(|value| !value.is_nan())
            };
            given(offset).or(given(0).filter(|_| is_copied)).unwrap_or(fallback)
        };
        let place =
            array.map_or(Place { keyword: name.into(), ..self.start.clone() }, |array| array.place.clone());
        let suffix = if half == Half::Matrix && self.deck.settings.is_dual() { "_M" } else { "" };
        Column {
            name: format!("{name}{suffix}"),
            place,
            values: (0..cells).map(value).collect(),
            mask: [].into(),
        }
    }

    /// Refuses a column that lacks a value where it counts.
    pub(super) fn complete(&self, name: &str, column: Column, half: Half) -> Read<Column> {
        let Some((cell, _)) = column.counted().find(|(_, value)| !value.is_finite()) else {
            return Ok(column);
        };
        if self.deck.arrays.get(name).is_none() {
            return Err(self.missing(name));
        }
        let error = column.place.error(format!(
            "{name} has no value in cell {}",
            self.deck.arrays.label(cell + self.offset(half))
        ));
        Err(if self.offset(half) > 0 {
            error.help("DPGRID copies the matrix's values to fractures that have none")
        } else {
            error
        })
    }

    /// With a value in every active cell of its half.
    pub(super) fn column(&self, name: &str, half: Half) -> Read<Column> {
        let mask =
            if half == Half::Matrix && self.deck.settings.is_dual() { &self.porous } else { &self.active };
        self.complete(name, self.raw(name, half).counting(mask), half)
    }

    fn has_pores(&self, half: Half) -> Read<Vec<bool>> {
        let flags: Vec<bool> = self.raw("ACTNUM", half).values.iter().map(|&flag| flag > 0.0).collect();
        let porosity = self.complete("PORO", self.raw("PORO", half).counting(&flags), half)?;
        let scale = self.raw("NTG", half).with(&self.raw("MULTPV", half), |net, factor| net * factor);
        // A negative value stays, to be refused with its cell.
        let is_porous =
            |cell: usize| porosity.values[cell].abs() >= LEAST_POROSITY && scale.values[cell] != 0.0;
        Ok(flags.iter().enumerate().map(|(cell, &flag)| flag && is_porous(cell)).collect())
    }

    /// Matrix without fractures is cut off under DUALPORO. Under DUALPERM it gets fractures that hardly exist.
    pub(super) fn find_active(&mut self) -> Read {
        self.fractured = self.has_pores(Half::Flowing)?;
        self.active = self.fractured.clone();
        if self.deck.settings.is_dual() {
            let (matrix, is_connected) = (self.has_pores(Half::Matrix)?, self.deck.settings.has("DUALPERM"));
            self.active
                .iter_mut()
                .zip(&matrix)
                .for_each(|(active, matrix)| *active |= is_connected && *matrix);
            self.porous = self.active.iter().zip(matrix).map(|(&active, matrix)| active && matrix).collect();
        }
        if self.active.contains(&true) { Ok(()) } else { Err(self.missing("active cell with pores")) }
    }

    /// Of the flowing half, with `absent` in the cells that are active for their matrix alone.
    pub(super) fn fracture_column(&self, name: &str, absent: f64) -> Read<Column> {
        let fill =
            |cell: usize, value: f64| if self.active[cell] && !self.fractured[cell] { absent } else { value };
        self.complete(name, self.raw(name, Half::Flowing).map(fill).counting(&self.active), Half::Flowing)
    }

    /// The region array of a keyword's tables, and the tables that it uses, counted from 0.
    pub(super) fn regions(&self, keyword: &str, half: Half) -> Read<(Column, Vec<usize>)> {
        let (name, count) = (self.deck.settings.regions_of(keyword), self.deck.settings.tables_of(keyword));
        let (column, mut is_used) = (self.column(name, half)?, vec![false; count]);
        for (cell, number) in column.counted() {
            if number.fract() != 0.0 || !(1.0..=count as f64).contains(&number) {
                let cause = format!(
                    "{name} is {number} in cell {}",
                    self.deck.arrays.label(cell + self.offset(half))
                );
                return Err(column
                    .place
                    .error(format!("{cause}, but the tables of {keyword} run from 1 to {count}")));
            }
            is_used[number as usize - 1] = true;
        }
        let used: Vec<usize> = (0..count).filter(|&table| is_used[table]).collect();
        Ok((column, if used.is_empty() { vec![0] } else { used }))
    }
}
