//! `[[wells]]` from the histories of a deck's wells.

use toml::Value;

use super::{Half, Translation, Units, indices, quantity, table};
use crate::deck::records::Read;
use crate::deck::schedule::{Completion, Controls, Status, Well};
use crate::shortened;

type Entries = Vec<(&'static str, Option<Value>)>;

impl Translation {
    pub(super) fn wells(&mut self) -> Read {
        let (mut list, mut idle) = (Vec::new(), Vec::new());
        let tables = [Half::Matrix, Half::Flowing].map(|half| self.raw("SATNUM", half).values);
        for mut well in std::mem::take(&mut self.deck.schedule.wells) {
            self.keep_active(&mut well, &tables)?;
            match well
                .history
                .iter()
                .find_map(|change| change.1.injects)
                .filter(|_| !well.completions.is_empty())
            {
                Some(injects) => list.push(self.well(&well, injects, &format!("wells.{}", list.len()))),
                None => idle.push(shortened(&well.name)),
            }
        }
        if !idle.is_empty() {
            let why = "wells that are never controlled, or never open in an active cell, are left out";
            self.keys.notes.push(format!("{why}: {}", idle.join(", ")));
        }
        self.set("wells", list, &self.start.clone());
        Ok(())
    }

    /// Drops the completions in inactive cells. `tables` are SATNUM in the matrix and in the fractures.
    fn keep_active(&mut self, well: &mut Well, tables: &[Vec<f64>; 2]) -> Read {
        let ([nx, ny, _], above) = (self.counts(), self.first_flowing_layer());
        for completion in std::mem::take(&mut well.completions) {
            let [i, j, k] = completion.terms.cell.map(|index| index - 1);
            let (is_flowing, cell) = (k >= above, i + nx * (j + ny * k.checked_sub(above).unwrap_or(k)));
            if !is_flowing && !self.deck.settings.has("DUALPERM") {
                let help = format!("the fractures are the layers from {} on", above + 1);
                return Err(completion
                    .place
                    .error("under DUALPORO a well connects to the fractures only")
                    .help(help));
            } else if if is_flowing { self.fractured[cell] } else { self.porous[cell] } {
                if completion
                    .terms
                    .table
                    .is_some_and(|table| table as f64 != tables[usize::from(is_flowing)][cell])
                {
                    self.deck
                        .problems
                        .unsupported(&completion.place, "a saturation table other than the cell's");
                }
                well.completions.push(completion);
            }
        }
        Ok(())
    }

    fn well(&mut self, well: &Well, injects: bool, key: &str) -> Value {
        self.locate(key, &well.place);
        let mut entries = vec![("name", Some(well.name.as_str().into())), ("kind", Some(kind(injects)))];
        entries.extend(self.completions(&well.completions, key));
        entries.push(("datum", well.datum.map(|depth| quantity(depth, self.units.length))));

        // What the case takes a well to be unless it is told otherwise.
        let mut before = Controls { injects: Some(injects), status: Status::Open, ..Controls::default() };
        let unborn = (0.0, Controls::default(), well.place.clone());
        let (first, mut schedule) =
            (well.history.first().filter(|first| first.0 == 0.0).is_none().then_some(&unborn), Vec::new());
        for (time, controls, place) in first.into_iter().chain(&well.history) {
            let status = if controls.injects.is_some() { controls.status } else { Status::Shut };
            let now = Controls { injects: controls.injects.or(before.injects), status, ..controls.clone() };
            let changes = changes(&before, &now, self.units);
            before = now;
            if *time == 0.0 {
                changes.iter().for_each(|(name, _)| self.locate(&format!("{key}.{name}"), place));
                entries.extend(changes);
            } else if !changes.is_empty() {
                self.locate(&format!("{key}.schedule.{}", schedule.len()), place);
                schedule.push(table([("at", Some(quantity(*time, "d")))].into_iter().chain(changes)));
            }
        }
        entries.push(("schedule", (!schedule.is_empty()).then(|| schedule.into())));
        table(entries)
    }

    /// As a column and layers, if they are that simple.
    fn completions(&mut self, all: &[Completion], key: &str) -> Entries {
        let (units, above, first) = (self.units, self.first_flowing_layer(), &all[0].terms);
        // One foot across, unless the deck says otherwise.
        let radius = |diameter: Option<f64>| {
            diameter.map_or("0.5 ft".into(), |diameter| quantity(0.5 * diameter, units.length))
        };
        let is_plain = first.direction == "Z"
            && first.multiplier == 1.0
            && first.factor.or(first.kh).or(first.equivalent_radius).is_none();
        let [i, j, k] = first.cell;
        let continues = |(below, completion): (usize, &Completion)| {
            let mut terms = first.clone();
            terms.cell[2] += below;
            completion.terms == terms && completion.from == 0.0 && completion.until.is_none()
        };
        if is_plain && k > above && all.iter().enumerate().all(continues) {
            ["column", "layers", "radius", "skin"]
                .iter()
                .for_each(|name| self.locate(&format!("{key}.{name}"), &all[0].place));
            return vec![
                ("column", Some(indices([i, j]))),
                ("layers", Some(indices([k - above, k - above + all.len() - 1]))),
                ("radius", Some(radius(first.diameter))),
                ("skin", (first.skin != 0.0).then(|| first.skin.into())),
            ];
        }
        let entry = |Completion { terms, from, until, .. }: &Completion| {
            let ([i, j, k], is_computed) = (terms.cell, terms.factor.is_none());
            let computed = [
                ("direction", (terms.direction != "Z").then(|| terms.direction.to_lowercase().into())),
                ("radius", Some(radius(terms.diameter))),
                ("skin", (terms.skin != 0.0).then(|| terms.skin.into())),
                ("kh", terms.kh.map(|kh| quantity(kh, units.conductivity))),
                ("equivalent_radius", terms.equivalent_radius.map(|radius| quantity(radius, units.length))),
            ];
            let others = [
                ("index", terms.factor.map(|factor| quantity(factor, units.transmissibility))),
                ("multiplier", (terms.multiplier != 1.0).then(|| terms.multiplier.into())),
                ("from", (*from > 0.0).then(|| quantity(*from, "d"))),
                ("until", until.map(|time| quantity(time, "d"))),
                ("blocks", (k <= above).then(|| true.into())),
            ];
            let cell = ("cell", Some(indices([i, j, if k > above { k - above } else { k }])));
            table([cell].into_iter().chain(computed.into_iter().filter(|_| is_computed)).chain(others))
        };
        self.locate(&format!("{key}.completions"), &all[0].place);
        for (index, completion) in all.iter().enumerate() {
            self.locate(&format!("{key}.completions.{index}"), &completion.place);
        }
        vec![("completions", Some(Value::Array(all.iter().map(entry).collect())))]
    }
}

fn kind(injects: bool) -> Value {
    if injects { "injector" } else { "producer" }.into()
}

/// The keys that take a well from one set of controls to the next.
fn changes(before: &Controls, now: &Controls, units: Units) -> Entries {
    let status = match now.status {
        Status::Open => "open",
        Status::Stopped => "stopped",
        Status::Shut => "shut",
    };
    let mut entries = vec![
        ("kind", now.injects.filter(|_| now.injects != before.injects).map(kind)),
        ("status", (now.status != before.status).then(|| status.into())),
        ("efficiency", (now.efficiency != before.efficiency).then(|| now.efficiency.into())),
        ("crossflow", (now.crossflow != before.crossflow).then(|| now.crossflow.into())),
    ];
    if now.limits != before.limits || now.injects != before.injects {
        let (limits, rate) = (&now.limits, |rate: f64| quantity(rate, units.rate));
        entries.extend([
            ("rate", limits.rate.map(rate)),
            ("oil_rate", limits.oil.map(rate)),
            ("water_rate", limits.water.map(rate)),
            ("reservoir_rate", limits.reservoir.map(|rate| quantity(rate, &format!("{}/d", units.volume)))),
            (
                "voidage",
                limits
                    .voidage
                    .map(|[oil, water]| table([("oil", Some(rate(oil))), ("water", Some(rate(water)))])),
            ),
            ("bhp", Some(quantity(limits.pressure, units.pressure))),
        ]);
    }
    entries.retain(|entry| entry.1.is_some());
    entries
}
