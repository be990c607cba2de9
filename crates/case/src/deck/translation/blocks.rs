//! `[[blocks]]` from the matrix layers of a dual-porosity deck.
//!
//! The exchange is sigma times the matrix's PERMX and the cell's bulk volume. The blocks also get the size that
//! Kazemi's sigma = 4 (1/lx^2 + 1/ly^2 + 1/lz^2) implies, so that one key makes them resolved.

use toml::Value;

use super::{Column, Half, Translation};
use crate::deck::records::Read;

/// The edge of a block whose sigma is zero, in the deck's unit.
const LONGEST_EDGE: f64 = 1e5;
/// The least share of sigma that DZMTRX must leave for the sides of a block.
const LEAST_SIDES: f64 = 0.1;

/// The size of a block that is bounded along some axes, which have this share of sigma.
fn edge(axes: f64, sigma: f64) -> f64 {
    (4.0 * axes / sigma).sqrt().min(LONGEST_EDGE)
}

impl Translation {
    pub(super) fn blocks(&mut self) -> Read {
        let settings = &self.deck.settings;
        let Some(place) = settings.place("DUALPERM").or(settings.place("DUALPORO")).cloned() else {
            return Ok(());
        };
        let (is_connected, drains) = (settings.has("DUALPERM"), settings.has("GRAVDR"));
        let shells = settings.record("NMATRIX").filter(|record| record.index(1) > Some(1)).cloned();
        if let Some(record) = shells.as_ref().filter(|_| is_connected || drains) {
            return Err(record.place.error("a discretised matrix goes with neither DUALPERM nor GRAVDR"));
        }
        self.set("blocks", Value::Array(Vec::new()), &place);
        self.set("blocks.0.transfer", if shells.is_some() { "resolved" } else { "warren-root" }, &place);
        self.locate("blocks.0", &place);
        if is_connected {
            self.set("blocks.0.connected", true, &place);
            self.matrix_multipliers();
        }
        let flags =
            self.raw("ACTNUM", Half::Matrix).map(|cell, _| self.porous[cell].into()).counting(&self.active);
        if flags.uniform() != Some(1.0) {
            self.set_column("blocks.0.fraction", flags, "");
        }

        // The grid's volumes and areas have the fractures' NTG and MULTPV in them.
        let (net, factor) = (self.fracture_column("NTG", 1.0)?, self.fracture_column("MULTPV", 1.0)?);
        let net_ratio = self.column("NTG", Half::Matrix)?.with(&net, |own, theirs| own / theirs);
        let ratio = self
            .column("MULTPV", Half::Matrix)?
            .with(&factor, |own, theirs| own / theirs)
            .with(&net_ratio, |one, other| one * other);
        let porosity = self.column("PORO", Half::Matrix)?.with(&ratio, |porosity, ratio| porosity * ratio);
        self.set_column("blocks.0.porosity", porosity.clone(), "");
        let (sigma, mut along) = (self.sigma()?, vec![self.column("PERMX", Half::Matrix)?]);
        let mut exchange = sigma.clone().map(|cell, sigma| sigma / (net.values[cell] * factor.values[cell]));
        if is_connected {
            along.push(self.column("PERMY", Half::Matrix)?);
            along = along
                .into_iter()
                .map(|column| column.with(&net_ratio, |permeability, ratio| permeability * ratio))
                .collect();
            along.push(self.column("PERMZ", Half::Matrix)?);
            exchange = exchange.with(&net_ratio, |sigma, ratio| sigma / ratio);
        }
        self.set_permeability("blocks.0", along);

        if let Some(record) = shells {
            self.shells(record.index(1).unwrap_or(2), &exchange, &porosity)?;
            self.locate("blocks.0.cells", &record.place);
        } else {
            self.set_column("blocks.0.shape_factor", exchange, self.units.per_area);
            self.boxes(sigma, drains)?;
        }
        self.rock_tables("blocks.0", Half::Matrix)
    }

    fn sigma(&mut self) -> Read<Column> {
        let mut sigma = self.column("SIGMAV", Half::Matrix)?.named("SIGMAV");
        if let Some(record) = self.deck.geometry.record("LTOSIGMA").cloned() {
            if record.choice(5, &["XONLY", "ALL"])? == "ALL" || record.positive(4).is_some() {
                self.deck.problems.unsupported(&record.place, "ALL, or a sigma for gravity drainage,");
            }
            (sigma.place, sigma.values) = (record.place.clone(), vec![0.0; sigma.values.len()]);
            for (item, name) in (1..).zip(["LX", "LY", "LZ"]) {
                let term = |edge: f64| {
                    if edge > 0.0 { record.number(item).unwrap_or(4.0) / (edge * edge) } else { 0.0 }
                };
                sigma = sigma.with(&self.column(name, Half::Matrix)?, |sum, edge| sum + term(edge));
            }
        } else if self.deck.arrays.get("SIGMAV").is_none() {
            return Err(self.missing("SIGMA, SIGMAV or LTOSIGMA to couple its matrix and its fractures"));
        }
        Ok(sigma.with(&self.column("MULTSIGV", Half::Matrix)?, |sigma, factor| sigma * factor))
    }

    /// Cubes, or boxes of the height DZMTRX. Gravity acts in them as it does in the deck.
    fn boxes(&mut self, sigma: Column, drains: bool) -> Read {
        let (height, unit) = (self.column("DZMTRXV", Half::Matrix)?.named("DZMTRXV"), self.units.length);
        self.set("blocks.0.shape", "box", &sigma.place);
        let sides = |sigma: f64, height: f64| {
            Some(sigma - 4.0 / (height * height)).filter(|&sides| sides > LEAST_SIDES * sigma)
        };
        let width = sigma.clone().named("LX").with(&height, |sigma, height| {
            sides(sigma, height).map_or(edge(3.0, sigma), |sides| edge(2.0, sides))
        });
        let tall = sigma
            .clone()
            .named("LZ")
            .with(&height, |sigma, height| sides(sigma, height).map_or(edge(3.0, sigma), |_| height));
        if width.counted().all(|(cell, width)| (width / tall.values[cell] - 1.0).abs() < 1e-9) {
            self.set_column("blocks.0.size", tall, unit);
        } else {
            self.set("blocks.0.size", Value::Array(Vec::new()), &sigma.place);
            for (axis, column) in [width.clone(), width, tall].into_iter().enumerate() {
                self.set_column(&format!("blocks.0.size.{axis}"), column, unit);
            }
        }
        if drains && height.uniform() != Some(0.0) {
            self.set_column("blocks.0.drainage_height", height, unit);
        } else {
            self.set("blocks.0.gravity", false, &sigma.place);
        }
        Ok(())
    }

    /// NMATRIX. The outermost shell holds a share of the fractures' pore volume, which here is met on average.
    fn shells(&mut self, count: usize, sigma: &Column, porosity: &Column) -> Read {
        let options = self.deck.geometry.record("NMATOPTS");
        let geometry = options.map_or(Ok("LINEAR"), |record| {
            record.choice(1, &["LINEAR", "RADIAL", "CYLINDRICAL", "SPHERICAL"])
        })?;
        let (shape, axes) = match geometry {
            "LINEAR" => ("slab", 1.0),
            "SPHERICAL" => ("sphere", 3.0),
            _ => ("cylinder", 2.0),
        };
        let share = options.and_then(|record| record.positive(2)).unwrap_or(0.1);
        let volume = (share * self.column("PORO", Half::Flowing)?.mean() / porosity.mean()).clamp(1e-5, 1.0);
        let width = 1.0 - (1.0 - volume).powf(1.0 / axes);
        // The ratio of neighbouring widths at which they fill the block.
        let fills = |ratio: f64| width * (0..count).map(|shell| ratio.powi(shell as i32)).sum::<f64>() >= 1.0;
        let [_, grading] = (0..30).fold([1.0_f64, 10.0], |[low, high], _| {
            let middle = low.midpoint(high);
            if fills(middle) { [low, middle] } else { [middle, high] }
        });
        self.set("blocks.0.shape", shape, &sigma.place);
        self.set_column(
            "blocks.0.size",
            sigma.clone().map(|_, sigma| edge(axes, sigma)).named("LX"),
            self.units.length,
        );
        self.set("blocks.0.cells", count as i64, &sigma.place);
        self.set("blocks.0.grading", (grading * 1e4).floor() / 1e4, &sigma.place);
        Ok(())
    }
}
