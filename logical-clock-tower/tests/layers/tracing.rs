//! Stamps and faults reach the current span.

use std::cell::RefCell;
use std::fmt::{Debug, Write};

use logical_clock_tower::{Action, Policy};
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

use crate::support::{Process, after, headers, reply_with, vector};

thread_local! {
    /// The events of the span that this thread is in, if any.
    static LINES: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

/// It is the global subscriber, because tracing caches for all threads whether anyone listens.
struct Recorder;

impl Subscriber for Recorder {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_span() || LINES.with_borrow(Option::is_some)
    }

    fn register_callsite(&self, _: &'static Metadata<'static>) -> tracing::subscriber::Interest {
        tracing::subscriber::Interest::sometimes()
    }

    fn event(&self, event: &Event<'_>) {
        assert!(event.is_contextual());
        let mut line = event.metadata().level().to_string();
        event.record(&mut |field: &Field, value: &dyn Debug| {
            write!(line, " | {field}={value:?}").unwrap();
        });
        LINES.with_borrow_mut(|lines| lines.as_mut().unwrap().push(line));
    }

    fn enter(&self, _: &Id) {
        LINES.set(Some(Vec::new()));
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn exit(&self, _: &Id) {}
    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
}

#[test]
fn stamps_and_faults_are_events_of_the_current_span() {
    tracing::subscriber::set_global_default(Recorder).unwrap();
    let server = Process::new(vector(1)).with_policy(Policy::new().on_missing(Action::Proceed));
    let lines = tracing::info_span!("request").in_scope(|| {
        server.serve(headers(&[]));
        server.serve(headers(&["?"]));
        LINES.take().unwrap()
    });
    let malformed = "the piggyback is malformed: invalid value: not base64";
    let expected = [
        "WARN | message=receive request GET / | fault=the clock header is missing | action=proceed"
            .into(),
        format!("DEBUG | message=receive request GET / | stamp={:?}", after(vector(1), 1)),
        format!("DEBUG | message=send reply GET / | stamp={:?}", after(vector(1), 2)),
        format!("WARN | message=receive request GET / | fault={malformed} | action=refuse"),
    ];
    assert_eq!(lines, expected);

    let observer = Process::new(vector(1)).with_policy(Policy::observe_only());
    let mut lines = tracing::info_span!("request").in_scope(|| {
        observer.serve(headers(&[]));
        observer.serve(headers(&["?"]));
        observer.call(|_| reply_with(&[])).unwrap();
        LINES.take().unwrap()
    });
    lines.retain(|line| line.contains("fault="));
    let missing = "fault=the clock header is missing | action=proceed";
    let expected = [
        format!("DEBUG | message=receive request GET / | {missing}"),
        format!("WARN | message=receive request GET / | fault={malformed} | action=proceed"),
        format!("WARN | message=receive reply GET / | {missing}"),
    ];
    assert_eq!(lines, expected);
}
