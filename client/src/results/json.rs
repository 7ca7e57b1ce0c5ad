//! The [JSON format](https://www.w3.org/TR/sparql11-results-json/), read straight into [`Rows`].

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::rows::{RawTerm, Rows};

pub fn read(text: &str, variables: &[String], rows: &mut Rows) -> Result<(), String> {
    let mut deserializer = serde_json::Deserializer::from_str(text);
    let document = LevelReader { level: Level::Document, variables, rows };
    document.deserialize(&mut deserializer).and_then(|()| deserializer.end()).map_err(|error| error.to_string())
}

#[derive(Clone, Copy)]
enum Level {
    Document,
    Results,
    Bindings,
    Row,
}

/// Deserializes one level of the document.
struct LevelReader<'a> {
    level: Level,
    variables: &'a [String],
    rows: &'a mut Rows,
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

#[derive(Deserialize)]
struct JsonTerm<'a> {
    #[serde(borrow, rename = "type")]
    kind: Text<'a>,
    #[serde(borrow)]
    value: Value<'a>,
    #[serde(borrow, rename = "xml:lang", alias = "lang")]
    language: Option<Text<'a>>,
    #[serde(borrow)]
    datatype: Option<Text<'a>>,
    #[serde(rename = "its:dir", alias = "dir", alias = "direction")]
    direction: Option<IgnoredAny>,
}

/// `None` for an object, which only a triple term has.
struct Value<'a>(Option<Cow<'a, str>>);

impl<'de: 'a, 'a> Deserialize<'de> for Value<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Value(None))
    }
}

impl<'de: 'a, 'a> Visitor<'de> for Value<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Self, E> {
        Ok(Self(Some(text.into())))
    }

    fn visit_str<E>(self, text: &str) -> Result<Self, E> {
        Ok(Self(Some(text.to_owned().into())))
    }

    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<Self, M::Error> {
        IgnoredAny.visit_map(map).map(|_| self)
    }
}

impl LevelReader<'_> {
    fn at(&mut self, level: Level) -> LevelReader<'_> {
        LevelReader { level, variables: self.variables, rows: self.rows }
    }

    /// Reads the member `name`, which must be there, and skips the others.
    fn member<'de, M: MapAccess<'de>>(mut self, mut map: M, name: &'static str, level: Level) -> Result<(), M::Error> {
        let mut is_found = false;
        while let Some(Text(key)) = map.next_key()? {
            if key == name {
                is_found = true;
                map.next_value_seed(self.at(level))?;
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        if is_found { Ok(()) } else { Err(Error::missing_field(name)) }
    }

    fn row<'de, M: MapAccess<'de>>(self, mut map: M) -> Result<(), M::Error> {
        self.rows.start_row();
        while let Some(Text(name)) = map.next_key()? {
            let Some(column) = self.variables.iter().position(|variable| *variable == name) else {
                map.next_value::<IgnoredAny>()?;
                continue;
            };
            let Some(term) = map.next_value::<Option<JsonTerm>>()? else { continue };
            let value = term.value.0.as_deref().or((term.kind.0 == "triple").then_some(""));
            let raw = RawTerm {
                kind: &term.kind.0,
                value: value.ok_or_else(|| Error::custom("a term's value is no string"))?,
                has_direction: term.direction.is_some(),
                language: term.language.as_ref().map(|text| &*text.0),
                datatype: term.datatype.as_ref().map(|text| &*text.0),
            };
            self.rows.read(column, raw).map_err(Error::custom)?;
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for LevelReader<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        match self.level {
            Level::Bindings => deserializer.deserialize_seq(self),
            _ => deserializer.deserialize_map(self),
        }
    }
}

impl<'de> Visitor<'de> for LevelReader<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SPARQL results")
    }

    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<(), M::Error> {
        match self.level {
            Level::Document => self.member(map, "results", Level::Results),
            Level::Results => self.member(map, "bindings", Level::Bindings),
            Level::Bindings | Level::Row => self.row(map),
        }
    }

    fn visit_seq<S: SeqAccess<'de>>(mut self, mut rows: S) -> Result<(), S::Error> {
        while rows.next_element_seed(self.at(Level::Row))?.is_some() {}
        Ok(())
    }
}
