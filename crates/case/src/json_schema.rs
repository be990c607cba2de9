//! The JSON schema of a case file, from the types that read it, and the list of all keys that follows from it.
//!
//! It knows the keys and the kinds of their values. Units, ranges and what combines with what are the checks'.

use std::borrow::Cow;

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

use crate::random::Amount;
use crate::schema::{self, Author, CurveLaw, Curves, Pvt, Saturations, ShapeFactor};
use crate::schema::{ensemble, free_flow, miscible, pore_flow, poroelastic, single_phase};
use crate::units::{Area, Dimension, PerArea, Pure};
use crate::values::{Flexible, PropertyTable};
use crate::{OneOrMany, Permeability, Property, Quantity};

/// Gives a [`Flexible`] value the schema of any of some types, with what it expects as its title.
macro_rules! any_of {
    ($([$($generics:tt)*] $kind:ty => $($form:ty),+;)*) => {$(
        impl<$($generics)*> JsonSchema for $kind {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }

            fn json_schema(generator: &mut SchemaGenerator) -> Schema {
                json_schema!({ "title": Self::expected(), "anyOf": [$(generator.subschema_for::<$form>()),+] })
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
    pub struct ByAxis {
        x: Property<Area>,
        y: Option<Property<Area>>,
        z: Option<Property<Area>>,
    }

    #[derive(JsonSchema)]
    #[schemars(deny_unknown_fields)]
    pub struct ByContinuum {
        fractures: Option<Property<Pure>>,
        rock: Option<Property<Pure>>,
        blocks: Option<OneOrMany<Property<Pure>>>,
    }
}

type Rows = Vec<Vec<Quantity<Pure>>>;

any_of! {
    [D: Dimension] Quantity<D> => f64, String;
    [D: Dimension] Property<D> => f64, String, PropertyTable<Pure>;
    [D: Dimension] poroelastic::Load<D> => Property<D>, Rows;
    [T: JsonSchema + for<'any> serde::Deserialize<'any>] OneOrMany<T> => T, Vec<T>;
    [] Permeability => Property<Area>, tables::ByAxis;
    [] Pvt => String, Rows;
    [] Curves => String, CurveLaw;
    [] ShapeFactor => Author, Property<PerArea>;
    [] Saturations => Quantity<Pure>, tables::ByContinuum;
    [] schema::inlet::Inlet => Quantity<Pure>, schema::inlet::InletTable;
    [] Amount => f64, String;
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
    let mut whole = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A case of fissura",
        "type": "object",
        "properties": { "model": generator.subschema_for::<schema::Model>(), "deck": { "type": "string" } },
        "anyOf": [{ "required": ["model"] }, { "required": ["deck"] }],
        "allOf": models.map(branch),
        "definitions": generator.take_definitions(true),
    });
    without_nulls(&mut whole);
    whole
}

/// What a schema comes to, through references and choices of one.
fn followed<'a>(whole: &'a Value, schema: &'a Value) -> &'a Value {
    let lone = ["anyOf", "allOf"]
        .iter()
        .find_map(|key| schema[key].as_array().filter(|list| list.len() == 1)?.first());
    let named = schema["$ref"].as_str().and_then(|path| whole.pointer(&path[1..]));
    named.or(lone).map_or(schema, |inner| followed(whole, inner))
}

/// A value's kind in words.
fn kind(whole: &Value, schema: &Value) -> String {
    fn choices(schema: &Value) -> Vec<String> {
        let own = schema["enum"].as_array().into_iter().flatten().chain(schema.get("const"));
        let inner = schema["oneOf"].as_array().into_iter().flatten().flat_map(choices);
        own.map(|name| format!("`{name}`")).chain(inner).collect()
    }
    let schema = followed(whole, schema);
    match (schema["title"].as_str(), schema["type"].as_str()) {
        _ if !choices(schema).is_empty() => choices(schema).join(", "),
        (Some("one value or a list"), _) => {
            format!("{}; or a list of those", kind(whole, &schema["anyOf"][0]))
        }
        (Some(title), _) => title.into(),
        (_, Some("array")) if schema["items"].is_object() => {
            format!("a list: {}", kind(whole, &schema["items"]))
        }
        (_, Some("array")) => "a list".into(),
        (_, Some("integer")) => "a whole number".into(),
        (_, Some("boolean")) => "true or false".into(),
        (_, Some("string")) => "a text".into(),
        (_, Some("number")) => "a number".into(),
        (_, Some("object")) => "a table".into(),
        _ => "any value".into(),
    }
}

/// Adds a row for each key of a table, or notes that an earlier one has the same.
fn rows<'a>(
    whole: &'a Value,
    table: &'a Value,
    prefix: &str,
    (page, seen): (&mut String, &mut Vec<(&'a Value, String)>),
    model: &str,
) {
    for (name, given) in table["properties"].as_object().into_iter().flatten() {
        let own = followed(whole, given);
        let inner = if own["type"] == "array" { followed(whole, &own["items"]) } else { own };
        let key = format!("{prefix}{name}");
        let is_needed = table["required"].as_array().is_some_and(|keys| keys.contains(&json!(name)));
        let default =
            given.get("default").filter(|value| !value.is_object() && !value.is_array() && **value != "");
        let default =
            default.map_or(if is_needed { "required" } else { "" }.into(), |value| format!("`{value}`"));
        let note = given["description"].as_str().unwrap_or_default().replace('\n', " ").replace('|', "\\|");
        let earlier =
            seen.iter().find(|earlier| earlier.0 == inner).map(|earlier| format!(", as {}", earlier.1));
        page.push_str(&format!(
            "| `{key}` | {}{} | {default} | {note} |\n",
            kind(whole, given),
            earlier.clone().unwrap_or_default()
        ));
        if inner["properties"].is_object() && earlier.is_none() {
            seen.push((inner, format!("`{key}` of [{model}](#{model})")));
            rows(
                whole,
                inner,
                &format!("{key}{}.", if own["type"] == "array" { ".N" } else { "" }),
                (page, seen),
                model,
            );
        }
    }
}

/// Every key of every model, as a page in Markdown.
pub fn key_reference() -> String {
    let mut page = "# All keys\n\nThe output of `fissura schema --markdown`, from the types that read a case. N counts a list's entries from 0, and\n\
        defaults are in SI. The [case reference](case-reference.md) and each model's page explain the keys, and give the\n\
        defaults that depend on other keys.\n"
        .to_owned();
    let (whole, mut seen) = (json_schema(), Vec::new());
    for branch in whole["allOf"].as_array().into_iter().flatten() {
        let model = branch["if"]["properties"]["model"]["const"].as_str().unwrap_or_default();
        page.push_str(&format!("\n## {model}\n\n| Key | Takes | Default | Note |\n|---|---|---|---|\n"));
        rows(&whole, &branch["then"], "", (&mut page, &mut seen), model);
    }
    page
}
