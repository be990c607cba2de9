//! Hands a TOML tree to serde, and tells the dotted key of what that refuses.
//!
//! `toml`'s own deserializer, with a wrapper that tracks the path, is compiled anew for each of some hundred
//! types, and made up over a third of this crate's code. This one borrows the tree, and gathers the key only
//! on an error's way out.

use std::fmt;

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Error, Visitor};
use toml::Value;

/// An error is its key and serde's message.
pub(super) fn deserialize<T: DeserializeOwned>(value: &Value) -> Result<T, (String, String)> {
    T::deserialize(Node(value)).map_err(|refusal| *refusal.0)
}

/// Boxed, since every visitor moves and drops its results.
#[derive(Debug)]
struct Refusal(Box<(String, String)>);

impl Refusal {
    #[cold]
    fn within(mut self, name: &dyn fmt::Display) -> Self {
        let key = &mut self.0.0;
        *key = if key.is_empty() { name.to_string() } else { format!("{name}.{key}") };
        self
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0.1)
    }
}

impl std::error::Error for Refusal {}

impl Error for Refusal {
    #[cold]
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(Box::new((String::new(), message.to_string())))
    }
}

struct Node<'a>(&'a Value);

impl<'de> de::Deserializer<'de> for Node<'_> {
    type Error = Refusal;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        match self.0 {
            Value::Boolean(value) => visitor.visit_bool(*value),
            Value::Integer(value) => visitor.visit_i64(*value),
            Value::Float(value) => visitor.visit_f64(*value),
            Value::String(text) => visitor.visit_str(text),
            Value::Datetime(date) => visitor.visit_str(&date.to_string()),
            Value::Table(table) => visitor.visit_map(Entries { rest: table.iter(), pending: None }),
            Value::Array(list) => {
                let mut items = Items { list, next: 0 };
                let found = visitor.visit_seq(&mut items)?;
                items.finish().map(|()| found)
            }
        }
    }

    /// TOML has no null: `None` is a key that is left out.
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Refusal> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        choices: &[&str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        visitor.visit_enum(StrDeserializer::new(self.choice(choices)?))
    }

    serde::forward_to_deserialize_any! {
        bool u8 u16 u32 u64 i8 i16 i32 i64 f32 f64 char str string unit seq bytes byte_buf map unit_struct
        tuple_struct struct tuple ignored_any identifier
    }
}

impl Node<'_> {
    fn choice(&self, choices: &[&str]) -> Result<&str, Refusal> {
        let refuse = || Refusal::custom(format!("expected a choice in quotes: {}", choices.join(", ")));
        self.0.as_str().ok_or_else(refuse)
    }
}

struct Entries<'a> {
    rest: toml::map::Iter<'a, String, Value>,
    pending: Option<(&'a String, &'a Value)>,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Refusal;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Refusal> {
        self.pending = self.rest.next();
        let Some((name, _)) = self.pending else { return Ok(None) };
        match seed.deserialize(StrDeserializer::<Refusal>::new(name)) {
            Ok(key) => Ok(Some(key)),
            Err(refusal) => Err(refusal.within(name)),
        }
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Refusal> {
        let (name, value) = self.pending.expect("serde asks for a key before its value");
        seed.deserialize(Node(value)).map_err(|refusal| refusal.within(name))
    }
}

struct Items<'a> {
    list: &'a [Value],
    next: usize,
}

impl Items<'_> {
    /// Refuses what a tuple or an array has left over.
    fn finish(&self) -> Result<(), Refusal> {
        if self.next == self.list.len() {
            return Ok(());
        }
        Err(Refusal::invalid_length(self.list.len(), &"fewer elements in array"))
    }
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Refusal;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Refusal> {
        let Some(value) = self.list.get(self.next) else { return Ok(None) };
        self.next += 1;
        match seed.deserialize(Node(value)) {
            Ok(item) => Ok(Some(item)),
            Err(refusal) => Err(refusal.within(&(self.next - 1))),
        }
    }
}
