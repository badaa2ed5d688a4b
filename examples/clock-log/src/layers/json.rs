//! The subscriber's JSON form.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::field::{Field, Reading, TARGET};
use super::text::message_ending;

/// The values that matter in an event, as JSON text.
#[derive(Default)]
pub struct Object<'a> {
    /// The subscriber puts an event's fields here, or flattens them.
    fields: Option<&'a str>,
    level: Option<&'a str>,
    target: Option<&'a str>,
    message: Option<&'a str>,
    stamp: Option<&'a str>,
    line_stamp: Option<&'a str>,
    fault: Option<&'a str>,
    action: Option<&'a str>,
}

impl<'a> Object<'a> {
    /// The object that opens `text`, and the text after it.
    pub fn parse(text: &'a str) -> Option<(Self, &'a str)> {
        let mut values = serde_json::Deserializer::from_str(text).into_iter();
        Some((values.next()?.ok()?, &text[values.byte_offset()..]))
    }

    /// `line` holds the object.
    pub fn read(self, line: &str, is_sure: bool) -> Reading {
        if let Some(value) = self.line_stamp {
            return Reading::Stamp(Field::own(line, value, is_sure));
        }
        let has_target = self.target.and_then(string).as_deref() == Some(TARGET);
        let is_debug = self.level == Some("\"DEBUG\"");
        let nested = self.fields.and_then(Self::parse).map(|(fields, _)| fields);
        let event = nested.filter(|it| it.stamp.or(it.fault).is_some()).unwrap_or(self);
        let message = event.message.and_then(string);
        let message = message.as_deref().filter(|&text| message_ending(text) == Some(text));
        match (event.stamp, event.fault, event.action) {
            (Some(stamp), ..) => {
                Reading::Stamp(Field { is_sure, ..Field::new(line, stamp, message, has_target) })
            }
            (_, Some(_), Some("\"proceed\"")) if message.is_some() => Reading::LostHeader,
            (_, None, _) if has_target && is_debug => Reading::Damaged,
            _ => Reading::Nothing,
        }
    }
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

fn string(json: &str) -> Option<Cow<'_, str>> {
    serde_json::from_str(json).ok().map(|Text(text)| text)
}

/// By hand, since a flattened event may repeat a key. The last one counts.
impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        json.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(Text(key)) = map.next_key()? {
            let slot = match &*key {
                "fields" => &mut self.fields,
                "level" => &mut self.level,
                "target" => &mut self.target,
                "message" => &mut self.message,
                "stamp" => &mut self.stamp,
                "line_stamp" => &mut self.line_stamp,
                "fault" => &mut self.fault,
                "action" => &mut self.action,
                _ => {
                    map.next_value::<IgnoredAny>()?;
                    continue;
                }
            };
            *slot = Some(map.next_value::<&RawValue>()?.get());
        }
        Ok(self)
    }
}
