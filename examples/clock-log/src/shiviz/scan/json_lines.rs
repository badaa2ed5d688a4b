//! Events written as one JSON object a line, under any key names.
//!
//! The host and the clock are the two fields that fit each other on the most lines: the one holds
//! a timestamp that counts an event of the other.

use std::borrow::Cow;

use anyhow::{Result, bail};
use rustc_hash::FxHashMap;
use serde_json::value::RawValue;

use super::{Found, Section, TOO_MANY};
use crate::shiviz::timestamp;

/// How many objects deep a field is looked for.
const DEPTH: usize = 4;
/// The most pairs of fields that are tried on a line. More would make the work quadratic.
const MOST_PAIRS: usize = 64;

/// The paths of a host's field and of a clock's, such as `node` and `trace.clock`.
type Paths = (String, String);

pub fn events<'a>(file: &str, section: &Section<'a>) -> Result<Vec<Found<'a>>> {
    let mut readings: FxHashMap<Paths, Vec<Found<'a>>> = FxHashMap::default();
    for (text, line) in section.lines().filter(|(text, _)| text.starts_with('{')).take(TOO_MANY) {
        let mut fields = Fields::default();
        fields.gather(text, "", DEPTH);
        for (paths, host, clock) in fields.pairs() {
            readings.entry(paths).or_default().push(Found { host, clock, extent: text, line });
        }
    }

    let most = readings.values().map(Vec::len).max().unwrap_or_default();
    let mut best = readings.into_iter().filter(|(_, events)| events.len() == most);
    let Some(((host, clock), events)) = best.next() else { return Ok(Vec::new()) };
    for ((other_host, other_clock), others) in best {
        let differs = |(a, b): &(&Found<'_>, &Found<'_>)| a.host != b.host || a.clock != b.clock;
        if let Some((event, _)) = events.iter().zip(&others).find(differs) {
            let (what, one, other) = match clock == other_clock {
                true => ("host", host, other_host),
                false => ("clock", clock, other_clock),
            };
            let (first, second) = if one < other { (one, other) } else { (other, one) };
            bail!(
                "{file}:{}: either of the fields {first:?} and {second:?} could be the {what}; \
                 choose with --regex, in the form \
                 '\"HOST_KEY\": *\"(?<host>[^\"]*)\".*\"CLOCK_KEY\": *(?<clock>{{.*?}})'",
                event.line
            );
        }
    }
    Ok(events)
}

/// The fields of one line that could matter.
#[derive(Default)]
struct Fields<'a> {
    /// The paths at which each string or number stands.
    names: FxHashMap<Cow<'a, str>, Vec<String>>,
    /// Each valid timestamp, with its path.
    clocks: Vec<(String, &'a str)>,
}

impl<'a> Fields<'a> {
    fn gather(&mut self, object: &'a str, prefix: &str, depth: usize) {
        let fields: FxHashMap<String, &RawValue> = serde_json::from_str(object).unwrap_or_default();
        for (key, value) in fields {
            let (path, text) = (format!("{prefix}{key}"), value.get());
            let bare = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            let bare = bare.unwrap_or(text);
            if bare.starts_with('{') && timestamp::parse(bare, &mut |_, _| {}).is_ok() {
                self.clocks.push((path, bare));
            } else if !text.starts_with('{') {
                let name = serde_json::from_str::<String>(text).map_or(text.into(), Cow::Owned);
                self.names.entry(name).or_default().push(path);
            } else if depth > 1 {
                self.gather(text, &format!("{path}."), depth - 1);
            }
        }
    }

    /// Each clock, with each field whose value it counts an event of.
    fn pairs(&self) -> Vec<(Paths, Cow<'a, str>, &'a str)> {
        let mut pairs = Vec::new();
        for (clock_path, clock) in &self.clocks {
            let mut add = |name: &str, counter| {
                let field = self.names.get_key_value(name).filter(|_| counter > 0);
                let Some((host, paths)) = field else { return };
                for path in paths.iter().take(MOST_PAIRS - pairs.len()) {
                    pairs.push(((path.clone(), clock_path.clone()), host.clone(), *clock));
                }
            };
            timestamp::parse(clock, &mut add).expect("only valid timestamps were gathered");
        }
        pairs
    }
}
