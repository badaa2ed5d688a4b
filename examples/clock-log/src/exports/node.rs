//! A JSON value that keeps the order of its keys, and knows its line.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde::{Serialize, Serializer};
use serde_json::Value;

#[derive(Debug)]
pub enum Node {
    /// With the number of its line.
    Text(String, usize),
    Object(Vec<(String, Node)>, usize),
    Array(Vec<Node>),
    Scalar(Value),
}

impl Node {
    /// The value that `text`, on the line `number`, is from end to end.
    pub fn parse(text: &str, number: usize) -> Option<Self> {
        let mut json = serde_json::Deserializer::from_str(text);
        let node = Seed { progress: &mut OneLine(number), scope: None }.deserialize(&mut json);
        node.ok().filter(|_| json.end().is_ok())
    }

    pub fn members(&self) -> &[(String, Node)] {
        if let Self::Object(members, _) = self { members } else { &[] }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.members().iter().rfind(|(name, _)| name == key).map(|(_, value)| value)
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        if let Some(Self::Text(text, _)) = self.get(key) { Some(text) } else { None }
    }
}

/// Text is shown bare, and any other value as JSON.
impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text, _) => f.write_str(text),
            other => f.write_str(&serde_json::to_string(other).map_err(|_| fmt::Error)?),
        }
    }
}

impl Serialize for Node {
    fn serialize<S: Serializer>(&self, json: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Text(text, _) => text.serialize(json),
            Self::Object(members, _) => json.collect_map(members.iter().map(|(k, v)| (k, v))),
            Self::Array(elements) => elements.serialize(json),
            Self::Scalar(value) => value.serialize(json),
        }
    }
}

/// An object whose end has not been read: its members so far, and the key of the next.
pub struct Scope<'a> {
    pub members: &'a [(String, Node)],
    pub key: &'a str,
    pub outer: Option<&'a Scope<'a>>,
}

/// Follows the reading of a value, and may take a long array's elements as they come.
pub trait Progress {
    fn line(&self) -> usize;

    fn bytes(&self) -> u64 {
        0
    }

    /// Gets the `elements` that were read since the byte `from`. Returns false to stop the reading.
    fn offer(&mut self, _elements: &mut Vec<Node>, _from: u64, _scope: Option<&Scope<'_>>) -> bool {
        true
    }
}

struct OneLine(usize);

impl Progress for OneLine {
    fn line(&self) -> usize {
        self.0
    }
}

pub struct Seed<'a> {
    pub progress: &'a mut dyn Progress,
    pub scope: Option<&'a Scope<'a>>,
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Node, D::Error> {
        json.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($visit:ident: $type:ty),*) => {$(
        fn $visit<E>(self, value: $type) -> Result<Node, E> {
            Ok(Node::Scalar(value.into()))
        }
    )*};
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64);

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Scalar(Value::Null))
    }

    fn visit_str<E>(self, text: &str) -> Result<Node, E> {
        Ok(Node::Text(text.to_owned(), self.progress.line()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Node, A::Error> {
        let Self { progress, scope } = self;
        let (mut elements, mut from) = (Vec::new(), progress.bytes());
        while let Some(element) = array.next_element_seed(Seed { progress, scope })? {
            elements.push(element);
            if !progress.offer(&mut elements, from, scope) {
                return Err(A::Error::custom("stopped"));
            }
            if elements.is_empty() {
                from = progress.bytes();
            }
        }
        Ok(Node::Array(elements))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Node, A::Error> {
        let Self { progress, scope: outer } = self;
        let (mut members, line) = (Vec::new(), progress.line());
        while let Some(key) = object.next_key::<String>()? {
            let scope = Scope { members: &members, key: &key, outer };
            let value = object.next_value_seed(Seed { progress, scope: Some(&scope) })?;
            members.push((key, value));
        }
        Ok(Node::Object(members, line))
    }
}
