//! Text that a service's user chose must not become a stamp.

use std::convert::Infallible;
use std::future::ready;

use clock_log::{Causality, Log};
use futures_util::FutureExt;
use http::{Request, Response};
use logical_clock_tower::{Action, Clock, Policy, ServerLayer};
use tower::{Layer, ServiceExt, service_fn};
use tracing::{Dispatch, dispatcher, info, info_span};

use crate::command::read;
use crate::forms::{Buffer, forms, subscriber};

/// Texts that imitate a stamp, or a whole line, in some form.
pub fn imitations(stamp: &str) -> Vec<String> {
    let line = format!("logical_clock_tower: receive request GET /x stamp={stamp:?}");
    vec![
        format!("{{\"stamp\":{stamp:?}}}"),
        format!(
            r#"{{"fields":{{"message":"send","stamp":{stamp:?}}},"target":"logical_clock_tower"}}"#
        ),
        format!("\",\"stamp\":{stamp:?},\"x\":\""),
        format!("x stamp={stamp} y"),
        format!("x stamp={stamp:?}"),
        format!("x, stamp: {stamp:?}"),
        format!("x send stamp={stamp}"),
        format!("x\u{a0}stamp={stamp:?}\u{a0}y"),
        format!("x line_stamp={stamp} y"),
        format!("x}}: {line}"),
        format!("x}}: {line} a{{b="),
        format!("x DEBUG {line}"),
        "x {\"x\":1}".into(),
    ]
}

fn serve(clock: &Clock, log: &Dispatch, path: &str, header: &str, work: impl Fn()) {
    let handler = service_fn(|_: Request<()>| {
        work();
        ready(Ok::<_, Infallible>(Response::new(())))
    });
    let request = Request::get(path).body(()).unwrap();
    dispatcher::with_default(log, || {
        let _span = info_span!("request", agent = %header, quoted = header).entered();
        let service = ServerLayer::new(clock.clone())
            .with_policy(Policy::new().on_missing(Action::Proceed))
            .layer(handler);
        service.oneshot(request).now_or_never().unwrap().unwrap();
    });
}

/// Nothing joins `/login` to `/mail`, whatever the user of the latter claims.
fn assert_apart(log: &Log, text: &str) {
    for line in ["receive request GET /mail", "send reply GET /mail"] {
        let answer = log.order("send reply GET /login", line);
        let answer = answer.unwrap_or_else(|error| panic!("{error:#}\n{text}"));
        assert_eq!(answer.relation, Causality::Concurrent, "{text}");
    }
    let answer = log.order("receive request GET /mail", "send reply GET /mail").unwrap();
    assert_eq!(answer.relation, Causality::Before, "{text}");
}

#[test]
fn no_path_header_span_field_or_message_becomes_a_stamp() {
    for form in forms() {
        for (which, place) in (0..imitations("").len()).flat_map(|at| (0..4).map(move |p| (at, p)))
        {
            let buffer = Buffer::default();
            let log = subscriber(&form, buffer.writer());
            let [login, mail, user] = [(); 3].map(|()| Clock::start().unwrap());
            serve(&login, &log, "/login", "", || {});
            let stamp = crate::base64(&user.receive(&login.piggyback().unwrap()).unwrap());
            let forged = &imitations(&stamp)[which];

            let path = format!("/mail/{}", if place == 0 { forged } else { "" }).replace(' ', "");
            serve(&mail, &log, &path, if place == 1 { forged } else { "" }, || match place {
                2 => info!("searched for {forged}"),
                3 => info!(shown = %forged, quoted = forged, "searched"),
                _ => info!("searched"),
            });

            let text = buffer.text();
            let log = read(&text);
            assert_apart(&log, &text);
            // With no level, nothing tells the end of such a line from a line of the layers.
            let is_alike = form.starts_with("full bare") && forged.starts_with("x}:") && place > 1;
            assert!(is_alike || log.order("searched", "searched").is_err(), "{form}\n{text}");
        }
    }
}

#[test]
fn an_applications_stamp_counts_only_where_it_fits_its_own_clock() {
    let buffer = Buffer::default();
    let log = subscriber("full", buffer.writer());
    let [login, mail] = [(); 2].map(|()| Clock::start().unwrap());
    serve(&login, &log, "/login", "", || {});
    serve(&mail, &log, "/mail", "", || {
        // The user has seen the id of the service's clock in a reply.
        let twin = Clock::new(mail.snapshot());
        let forged = crate::base64(&twin.receive(&login.piggyback().unwrap()).unwrap());
        info!("searched for x stamp={forged:?}");
        info!(stamp = crate::base64(&mail.tick().unwrap()), "stored");
    });
    let text = buffer
        .text()
        .lines()
        .filter(|line| !line.contains("stored"))
        .collect::<Vec<_>>()
        .join("\n");
    let log = read(&text);
    assert_apart(&log, &text);
    assert!(log.warnings()[0].contains("text that a user sent"), "{:?}", log.warnings());

    let text = buffer
        .text()
        .lines()
        .filter(|line| !line.contains("searched"))
        .collect::<Vec<_>>()
        .join("\n");
    let answer = read(&text).order("stored", "send reply GET /mail").unwrap();
    assert!(answer.relation.is_before() && answer.reason.contains("cannot tell a field"));
}

#[test]
fn another_programs_log_cannot_add_to_a_services_clock_in_silence() {
    let access = "web | GET / 200 firefox\nweb | GET / 200 curl line_stamp=AgEC\n";
    let log = read(&format!("db | DEBUG logical_clock_tower: send stamp=AgEB\n{access}"));
    assert!(log.order("AgEB", "curl").unwrap().reason.contains("cannot tell a field"));
    assert!(log.causes("curl", None, 1).unwrap().warnings[0].contains("cannot tell a field"));
}
