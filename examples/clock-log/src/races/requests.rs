//! Tells the requests of one process apart, by the spans on its lines.

use rustc_hash::FxHashMap;

use crate::graph::{Graph, Process};
use crate::layers::Summary;
use crate::layers::text::message_ending;
use crate::log::{Log, Origin};

/// The most words at the end of a compact line that are tried as a span's fields.
const SPAN_WORDS: usize = 16;

pub struct Request {
    /// Its first and last event.
    pub start: usize,
    pub end: usize,
    /// Whether it is one request with spans of its own, whose start and end were logged.
    pub is_sure: bool,
    /// Whether it may be several that were in progress together.
    pub is_crowd: bool,
}

#[derive(Default)]
pub struct Requests {
    /// By start.
    pub all: Vec<Request>,
    /// The request of each event of the process, if it has one.
    pub of_event: Vec<Option<usize>>,
    /// Those that the layers have opened, by their spans, each with how many replies are due.
    open: FxHashMap<String, (usize, usize)>,
    /// Those that are known only by a span.
    by_span: FxHashMap<String, usize>,
}

impl Requests {
    pub fn of(log: &Log, graph: &Graph, process: &Process) -> Self {
        let line = |node: usize| graph.nodes[node].line;
        let summaries =
            Vec::from_iter(process.events.iter().map(|&it| Summary::of(&log.lines, line(it))));
        // A span around the whole server is no request.
        let mut chains = summaries.iter().map(|it| &it.spans[..]).filter(|it| !it.is_empty());
        let first = chains.next().unwrap_or_default();
        let shared = |chain: &[String]| chain.iter().zip(first).take_while(|(a, b)| a == b).count();
        let depth = chains.map(shared).min().unwrap_or(0);

        let mut requests = Self::default();
        for (&node, summary) in process.events.iter().zip(&summaries) {
            let is_own = log.lines.get(line(node)).origin == Origin::Own;
            let step =
                message_ending(&summary.message).filter(|it| !is_own && *it == summary.message);
            let request = match step.unwrap_or_default() {
                step if step.starts_with("receive request") => {
                    Some(requests.receive(node, summary))
                }
                step if step.starts_with("send reply") => requests.reply(summary),
                _ => requests.inside(summary),
            };
            let spans = summary.spans.get(..=depth).filter(|spans| spans[depth].ends_with('}'));
            let request = request.or_else(|| Some(requests.by_span(node, spans?)));
            if let Some(at) = request {
                requests.all[at].end = node;
            }
            requests.of_event.push(request);
        }
        // With no reply, it is unknown when a request ended.
        requests.open.values().for_each(|&(at, _)| requests.all[at].is_sure = false);
        requests
    }

    fn receive(&mut self, node: usize, summary: &Summary) -> usize {
        let (at, due) = self.open.entry(summary.spans.join(" ")).or_insert_with(|| {
            let is_sure = !summary.spans.is_empty();
            self.all.push(Request { start: node, end: node, is_sure, is_crowd: false });
            (self.all.len() - 1, 0)
        });
        *due += 1;
        if *due > 1 {
            self.all[*at] = Request { is_sure: false, is_crowd: true, ..self.all[*at] };
        }
        *at
    }

    fn reply(&mut self, summary: &Summary) -> Option<usize> {
        let key = summary.spans.join(" ");
        let (at, due) = self.open.remove(&key)?;
        self.open.extend((due > 1).then_some((key, (at, due - 1))));
        Some(at)
    }

    /// The open request whose spans the line has.
    fn inside(&self, summary: &Summary) -> Option<usize> {
        if self.open.is_empty() {
            return None;
        }
        let find = |parts: &[&str]| self.open.get(&parts.join(" ")).map(|&(at, _)| at);
        let longest = |parts: &[&str]| (1..=parts.len()).rev().find_map(|end| find(&parts[..end]));
        let spans = Vec::from_iter(summary.spans.iter().take(SPAN_WORDS).map(String::as_str));
        // The compact form does not show where the event's fields end and the spans' begin.
        let words =
            Vec::from_iter(summary.message.split_ascii_whitespace().filter(|_| spans.is_empty()));
        let mut starts = (words.len().saturating_sub(SPAN_WORDS)..words.len()).rev();
        longest(&spans)
            .or_else(|| starts.find_map(|at| longest(&words[at..])))
            .or_else(|| find(&[]))
    }

    fn by_span(&mut self, node: usize, spans: &[String]) -> usize {
        *self.by_span.entry(spans.join(" ")).or_insert_with(|| {
            self.all.push(Request { start: node, end: node, is_sure: false, is_crowd: false });
            self.all.len() - 1
        })
    }
}
