//! The JSON schema of a case file, from the types that read it.
//!
//! It knows the keys, the kinds of their values and their comments. Ranges and what combines with what are only
//! told there; the checks enforce them.

use std::borrow::Cow;

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

use crate::random::Amount;
use crate::schema::{self, Author, CurveLaw, Curves, Pvt, Saturations, ShapeFactor};
use crate::schema::{ensemble, free_flow, miscible, pore_flow, poroelastic, single_phase};
use crate::units::{Area, Dimension, PerArea, Pressure, Pure, Time, Viscosity};
use crate::values::PropertyTable;
use crate::{OneOrMany, Permeability, Property, Quantity};

/// Gives a value that may be written in several ways the schema of any of some types, and perhaps a title.
macro_rules! any_of {
    ($([$($generics:tt)*] $kind:ty $(as $title:expr)? => $($form:ty),+;)*) => {$(
        impl<$($generics)*> JsonSchema for $kind {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }

            fn json_schema(generator: &mut SchemaGenerator) -> Schema {
                json_schema!({ $("title": $title,)? "anyOf": [$(generator.subschema_for::<$form>()),+] })
            }
        }
    )*};
}

/// The tables of flexible values, of which only the schema is wanted.
#[expect(dead_code)]
mod tables {
    use super::*;

    #[derive(JsonSchema)]
    #[schemars(deny_unknown_fields)]
    pub(super) struct AxisPermeability {
        /// Along x, or along i.
        x: Property<Area>,
        /// Along y or j. Needed if fluid flows that way.
        y: Option<Property<Area>>,
        /// Along z or k, likewise.
        z: Option<Property<Area>>,
    }

    #[derive(JsonSchema)]
    #[schemars(deny_unknown_fields)]
    pub(super) struct ByContinuum {
        /// In the fractures. Give this or `rock`.
        fractures: Option<Property<Pure>>,
        /// Another name for the same.
        rock: Option<Property<Pure>>,
        /// One for all families, or one for each. Needed with blocks.
        blocks: Option<OneOrMany<Property<Pure>>>,
    }
}

/// Such as "length (m)".
fn title<D: Dimension>() -> String {
    let name = D::NAME.split_once(' ').map_or(D::NAME, |(_article, name)| name);
    if D::SI.is_empty() { "number".into() } else { format!("{name} ({})", D::SI) }
}

any_of! {
    [D: Dimension] Quantity<D> as title::<D>() => f64, String;
    [] Amount as "any quantity" => f64, String;
    [D: Dimension] Property<D> => Quantity<D>, PropertyTable<Pure>;
    [D: Dimension] poroelastic::Load<D> => Property<D>, Vec<(Quantity<Time>, Quantity<D>)>;
    [T: JsonSchema] OneOrMany<T> => T, Vec<T>;
    [] Permeability => Property<Area>, tables::AxisPermeability;
    [] Pvt => String, Vec<(Quantity<Pressure>, Quantity<Pure>, Quantity<Viscosity>)>;
    [] Curves => String, CurveLaw;
    [] ShapeFactor => Author, Property<PerArea>;
    [] Saturations => Quantity<Pure>, tables::ByContinuum;
    [] miscible::Inlet => Quantity<Pure>, miscible::InletTable;
}

/// Removes what allows for a null, which TOML does not have.
fn without_nulls(schema: &mut Value) {
    if let Some(list) = schema.as_array_mut() {
        list.retain(|entry| !entry.is_null() && *entry != json!({ "type": "null" }));
        list.iter_mut().for_each(without_nulls);
    }
    let Some(table) = schema.as_object_mut() else { return };
    table.retain(|_, entry| !entry.is_null());
    table.values_mut().for_each(without_nulls);
    if let Some(kind) = table.get("type").and_then(|kinds| kinds.as_array()?.first().cloned()) {
        table["type"] = kind;
    }
}

/// In draft 7, which editors of TOML read.
pub fn json_schema() -> Value {
    let mut generator = SchemaSettings::draft07().into_generator();
    let models = [
        ("two-phase", schema::Description::json_schema(&mut generator)),
        ("single-phase", single_phase::Description::json_schema(&mut generator)),
        ("miscible", miscible::Description::json_schema(&mut generator)),
        ("free-flow", free_flow::Description::json_schema(&mut generator)),
        ("pore-flow", pore_flow::Description::json_schema(&mut generator)),
        ("poroelastic", poroelastic::Description::json_schema(&mut generator)),
    ];
    let random = ensemble::Tables::json_schema(&mut generator).to_value();
    let branch = |(name, schema): (&str, Schema)| {
        let mut schema = schema.to_value();
        ["ensemble", "random"]
            .iter()
            .for_each(|key| schema["properties"][key] = random["properties"][key].clone());
        // A case that names a deck lists only what it changes.
        let condition = json!({ "properties": { "model": { "const": name } }, "required": ["model"], "not": { "required": ["deck"] } });
        json!({ "if": condition, "then": schema })
    };
    let deck = json!({
        "type": "string",
        "description": "An [ECLIPSE deck](decks.md#changing-a-deck) that gives every key which this file leaves out.",
    });
    let mut whole = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A case of fissura",
        "type": "object",
        "properties": { "model": generator.subschema_for::<schema::Model>(), "deck": deck },
        "anyOf": [{ "required": ["model"] }, { "required": ["deck"] }],
        "allOf": models.map(branch),
        "definitions": generator.take_definitions(true),
    });
    without_nulls(&mut whole);
    whole
}
