//! Finds a service's lines in a record of an export.
//!
//! A line is an object that the subscriber wrote, or else any string. Nothing inside such an object
//! or beside it is taken for a further line, since that is where a user's text is.

use anyhow::Result;
use serde_json::Value;

use super::node::{Node, Scope};
use super::{Part, Sink};

/// Keys for a log line end in one of these. The first is the best.
const LINE_KEYS: &str =
    "log message msg line payload raw rawstring content text body messages logs lines value values";
/// Keys for a service's name end in one of these. The first is the best.
const SERVICE_KEYS: &str = "servicename service app appname application containername container \
                            syslogidentifier podname pod logstreamname logstream job unit";

/// One or more lines, or a part of one.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// `None` if the platform says that it left the text out.
    pub text: Option<&'a str>,
    pub number: usize,
    /// It is empty if the export names none.
    pub service: &'a str,
    /// Whether it stands where a line does. Other strings may hold a user's text.
    pub is_sure: bool,
    pub part: Option<Part<'a>>,
}

pub fn entries(record: &Node, sink: Sink<'_>) -> Result<()> {
    elements(std::slice::from_ref(record), None, sink)
}

/// The entries in some records, which are elements of an array in `scope`.
pub fn elements(records: &[Node], scope: Option<&Scope<'_>>, sink: Sink<'_>) -> Result<()> {
    let mut scopes = std::iter::successors(scope, |scope| scope.outer);
    let service = scopes.find_map(|scope| service(scope.members)).unwrap_or_default();
    let key = scope.map_or("", |scope| scope.key);
    records.iter().try_for_each(|node| record(node, key, service, sink))
}

fn record(node: &Node, key: &str, outer: &str, sink: Sink<'_>) -> Result<()> {
    let service = service(node.members()).unwrap_or(outer);
    Record { service, has_event: has_event(node), best: best_rank(node, key) }
        .visit(node, key, None, sink)
}

struct Record<'a> {
    service: &'a str,
    has_event: bool,
    /// The rank of its best key for a line. Strings under the others may be a user's.
    best: Option<(bool, usize)>,
}

impl Record<'_> {
    fn visit(&self, node: &Node, key: &str, parent: Option<&Node>, sink: Sink<'_>) -> Result<()> {
        let line = if let Some(Node::Object(_, line)) = parent { *line } else { 0 };
        let entry =
            Entry { text: None, number: line, service: self.service, is_sure: true, part: None };
        match node {
            Node::Object(_, number) if is_event(node) => {
                // A user's JSON may have a key `stamp` as well.
                let is_sure =
                    parent.is_none() || node.members().iter().any(|(key, _)| key != "stamp");
                sink(Entry { text: Some(&node.to_string()), number: *number, is_sure, ..entry })
            }
            Node::Object(members, _) => {
                members.iter().try_for_each(|(key, value)| self.visit(value, key, Some(node), sink))
            }
            _ if self.has_event => Ok(()),
            Node::Text(text, number) => {
                let is_sure = key.is_empty() || self.best.is_some() && rank(key) == self.best;
                let part = parent.filter(|_| is_sure).and_then(|it| Part::in_record(it, key, text));
                // Times, names and the like are not worth a look.
                match is_sure || text.contains([' ', '=', '{']) {
                    true => {
                        sink(Entry { text: Some(text), number: *number, is_sure, part, ..entry })
                    }
                    false => Ok(()),
                }
            }
            // journald gives the bytes of a message with colour codes, and null for a long one.
            Node::Array(bytes) if key == "MESSAGE" && bytes.iter().all(|it| byte(it).is_some()) => {
                let bytes = Vec::from_iter(bytes.iter().filter_map(byte));
                sink(Entry { text: Some(&String::from_utf8_lossy(&bytes)), ..entry })
            }
            Node::Scalar(Value::Null) if key == "MESSAGE" => sink(entry),
            Node::Array(records) => {
                records.iter().try_for_each(|node| record(node, key, self.service, sink))
            }
            Node::Scalar(_) => Ok(()),
        }
    }
}

fn byte(node: &Node) -> Option<u8> {
    if let Node::Scalar(value) = node { value.as_u64()?.try_into().ok() } else { None }
}

/// Whether the subscriber wrote this object, with any of its options.
pub fn is_event(node: &Node) -> bool {
    let has = |node: &Node, keys: &[&str]| keys.iter().all(|key| node.text(key).is_some());
    let is_fields = |node: &Node| has(node, &["stamp"]) || has(node, &["fault", "action"]);
    is_fields(node)
        || has(node, &["line_stamp"])
        || has(node, &["level", "target"])
        || node.get("fields").is_some_and(|fields| is_fields(fields) || has(fields, &["message"]))
        || node.get("span").is_some_and(|span| has(span, &["name"]) && has(node, &["message"]))
}

fn has_event(node: &Node) -> bool {
    let is_whole = is_event(node) && node.members().len() > 1;
    is_whole || node.members().iter().any(|(_, value)| has_event(value))
}

/// `key` in lower case, and with no separators.
fn letters(key: &str) -> impl Iterator<Item = char> {
    key.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase())
}

pub fn is_line_key(key: &str) -> bool {
    rank(key).is_some()
}

/// The lower, the likelier it is that `key` holds a line. A whole word wins over an ending.
fn rank(key: &str) -> Option<(bool, usize)> {
    let key = String::from_iter(letters(key));
    let endings = LINE_KEYS.split(' ').enumerate().filter(|(_, ending)| key.ends_with(ending));
    endings.map(|(at, ending)| (key != ending, at)).min()
}

fn best_rank(node: &Node, key: &str) -> Option<(bool, usize)> {
    match node {
        Node::Text(..) => rank(key),
        _ => node.members().iter().filter_map(|(key, value)| best_rank(value, key)).min(),
    }
}

/// The name of the service, from the best key at any depth.
fn service(members: &[(String, Node)]) -> Option<&str> {
    fn best<'a>(members: &'a [(String, Node)], path: &mut String) -> Option<(usize, &'a str)> {
        let start = path.len();
        let found = members.iter().filter_map(|(key, value)| {
            path.truncate(start);
            path.extend(letters(key));
            match value {
                Node::Text(name, _) if (1..200).contains(&name.len()) => {
                    let rank = SERVICE_KEYS.split(' ').position(|ending| path.ends_with(ending));
                    Some((rank?, name.trim()))
                }
                // These are the application's own.
                _ if ["fields", "span"].contains(&key.as_str()) => None,
                _ => best(value.members(), path),
            }
        });
        found.min_by_key(|&(rank, _)| rank)
    }
    best(members, &mut String::new()).map(|(_, name)| name)
}
