//! The reference of all keys, as a page in Markdown, from the JSON schema.
//!
//! Each table at the top of a case has a section, with the keys of its inner tables in dotted form. A table that
//! has been listed before is only linked to.

use serde_json::Value;

use super::json_schema;

const INTRODUCTION: &str = "# All keys

The output of `fissura schema --markdown`, from the types that read a case. The [case reference](case-reference.md)
says how to write quantities, formulas and arrays. A bare number is in the unit in brackets, and so are the ranges and
defaults here. N counts a list's entries from 0.
";
const HEADER: &str = "| Key | Takes | Default | Meaning |\n|---|---|---|---|\n";
const COMMON: &str = "Every model";

/// One of a table's keys.
#[derive(Clone, Copy)]
struct Key<'a> {
    name: &'a str,
    schema: &'a Value,
    is_required: bool,
}

fn keys(table: &Value) -> impl Iterator<Item = Key<'_>> {
    table["properties"].as_object().into_iter().flatten().map(|(name, schema)| Key {
        name,
        schema,
        is_required: entries(&table["required"]).iter().any(|key| key == name),
    })
}

fn entries(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// On one line, and fit for a cell.
fn description(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().replace('\n', " ").replace('|', "\\|")
}

fn anchor(heading: &str) -> String {
    format!("#{}", heading.to_lowercase().replace(['`', ':'], "").replace(' ', "-"))
}

struct Page<'a> {
    whole: &'a Value,
    text: String,
    /// The tables that have their rows, each with a link to those.
    listed: Vec<(&'a Value, String)>,
}

impl<'a> Page<'a> {
    /// What a schema comes to, through references and choices of one.
    fn followed(&self, schema: &'a Value) -> &'a Value {
        let lone = ["anyOf", "allOf"].iter().find_map(|key| entries(&schema[key]).split_first());
        let lone = lone.filter(|(_, others)| others.is_empty()).map(|(first, _)| first);
        let named = schema["$ref"].as_str().and_then(|path| self.whole.pointer(&path[1..]));
        named.or(lone).map_or(schema, |inner| self.followed(inner))
    }

    fn link(&self, table: &Value) -> Option<&str> {
        self.listed.iter().find(|listed| listed.0 == table).map(|listed| &listed.1[..])
    }

    /// The table that a value is or may be, if that is not listed yet, and what its keys are joined on with.
    fn new_table(&self, schema: &'a Value) -> Option<(&'a Value, &'static str)> {
        let schema = self.followed(schema);
        if schema["properties"].is_object() {
            self.link(schema).is_none().then_some((schema, "."))
        } else if schema["items"].is_object() {
            self.new_table(&schema["items"]).map(|(table, _)| (table, ".N."))
        } else {
            entries(&schema["anyOf"]).iter().find_map(|form| self.new_table(form))
        }
    }

    /// The names that a value may be, each with its schema.
    fn choices(&self, schema: &'a Value) -> Vec<(&'a Value, &'a Value)> {
        let schema = self.followed(schema);
        let own = entries(&schema["enum"]).iter().chain(schema.get("const")).map(|name| (name, schema));
        let inner = ["oneOf", "anyOf"].into_iter().flat_map(|key| entries(&schema[key]));
        own.chain(inner.flat_map(|form| self.choices(form))).collect()
    }

    /// A value's kind in words.
    fn kind(&self, schema: &'a Value) -> String {
        let schema = self.followed(schema);
        let kinds = |forms: &'a [Value]| forms.iter().map(|form| self.kind(form)).collect::<Vec<_>>();
        match (schema["title"].as_str(), entries(&schema["anyOf"]), schema["type"].as_str()) {
            (Some(title), ..) => title.into(),
            (_, [one, many], _) if many["items"] == *one => format!("{}; or a list of those", self.kind(one)),
            (_, forms @ [_, ..], _) => kinds(forms).join(" or "),
            _ if !self.choices(schema).is_empty() => "choice".into(),
            (.., Some("array")) => match (&schema["items"], schema.get("maxItems")) {
                (Value::Array(row), _) => format!("row of {}", kinds(row).join(", ")),
                (entry, Some(count)) => format!("list of {count}: {}", self.kind(entry)),
                (entry, None) => format!("list: {}", self.kind(entry)),
            },
            (.., Some("object")) => self.link(schema).unwrap_or("table").into(),
            (.., Some("integer")) => "whole number".into(),
            (.., Some("boolean")) => "true or false".into(),
            (.., Some("string")) => "text".into(),
            (.., Some("number")) => "number".into(),
            _ => "any value".into(),
        }
    }

    fn row(&mut self, prefix: &str, key: Key<'a>) {
        let comment = description(key.schema);
        let (meaning, default) = match (comment.rsplit_once(" Default: "), &key.schema["default"]) {
            (Some((meaning, default)), _) => (meaning, default.trim_end_matches('.').into()),
            _ if key.is_required => (&comment[..], "required".into()),
            (_, Value::Null | Value::Array(_) | Value::Object(_)) => (&comment[..], String::new()),
            (_, Value::Number(number)) => (&comment[..], number.to_string().trim_end_matches(".0").into()),
            (_, default) => (&comment[..], format!("`{default}`")),
        };
        let mut line =
            format!("| `{prefix}{}` | {} | {default} | {meaning}", key.name, self.kind(key.schema));
        for (name, choice) in self.choices(key.schema) {
            line += &format!("<br>`{name}`: {}", description(choice));
        }
        self.text += &(line + " |\n");
    }

    /// Those of a table and of the tables within it, under the heading that `anchor` leads to.
    fn rows(&mut self, table: &'a Value, prefix: &str, anchor: &str) {
        for key in keys(table) {
            self.row(prefix, key);
            if let Some((inner, joint)) = self.new_table(key.schema) {
                self.listed.push((inner, format!("table like [`{prefix}{}`]({anchor})", key.name)));
                self.rows(inner, &format!("{prefix}{}{joint}", key.name), anchor);
            }
        }
    }

    fn section(&mut self, heading: &str, table: &'a Value) {
        self.text += &format!("\n### {heading}\n\n{HEADER}");
        self.rows(table, "", &anchor(heading));
    }

    /// The top-level keys of a model, and then a section for each of their tables that is new.
    fn part(&mut self, name: &str, keys: &[Key<'a>]) {
        self.text += &format!("\n## {name}\n\n{HEADER}");
        let mut sections = Vec::new();
        for &key in keys {
            if let Some((table, _)) = self.new_table(key.schema) {
                let heading = format!("{name}: `{}`", key.name);
                self.listed.push((table, format!("[table]({})", anchor(&heading))));
                sections.push((heading, table));
            }
            self.row("", key);
        }
        sections.into_iter().for_each(|(heading, table)| self.section(&heading, table));
    }
}

/// Every key of every model.
pub fn key_reference() -> String {
    let whole = json_schema();
    let models: Vec<(&str, &Value)> = entries(&whole["allOf"])
        .iter()
        .filter_map(|branch| Some((branch["if"]["properties"]["model"]["const"].as_str()?, &branch["then"])))
        .collect();
    let mut page = Page { whole: &whole, text: INTRODUCTION.into(), listed: Vec::new() };
    let parts = [COMMON].into_iter().chain(models.iter().map(|model| model.0)).chain(["Values"]);
    let parts: Vec<String> = parts.map(|name| format!("[{name}]({})", anchor(name))).collect();
    page.text += &format!("\n{}\n", parts.join(", "));

    let values = [("Property", "PropertyTable"), ("Permeability by axis", "AxisPermeability")]
        .map(|(heading, name)| (heading, &whole["definitions"][name]));
    for (heading, table) in values {
        page.listed.push((table, format!("[{}]({})", heading.to_lowercase(), anchor(heading))));
    }
    let in_each = |key: &Key| {
        let same = |model| {
            keys(model).find(|own| {
                own.name == key.name
                    && description(own.schema) == description(key.schema)
                    && page.followed(own.schema) == page.followed(key.schema)
            })
        };
        models.iter().map(|model| same(model.1)).collect::<Option<Vec<Key>>>()
    };
    let mut common: Vec<Key> = keys(models[0].1)
        .filter_map(|key| Some(Key { is_required: in_each(&key)?.iter().all(|own| own.is_required), ..key }))
        .collect();
    common.extend(keys(&whole).filter(|key| key.name == "deck"));
    page.part(COMMON, &common);
    for (name, model) in models {
        let own: Vec<Key> =
            keys(model).filter(|key| common.iter().all(|known| known.name != key.name)).collect();
        page.part(name, &own);
    }
    page.text += "\n## Values\n";
    values.into_iter().for_each(|(heading, table)| page.section(heading, table));
    page.text
}
