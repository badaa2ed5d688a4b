//! What `tracing-subscriber` really writes for the layers, in each form and behind each prefix.

use std::convert::Infallible;
use std::future::ready;
use std::sync::LazyLock;

use clock_log::{Causality, Format, Log};
use futures_util::FutureExt;
use http::{Request, Response};
use logical_clock_tower::{Action, ClientLayer, Policy, ServerLayer, SharedClock};
use serde_json::json;
use tower::{Layer, ServiceExt, service_fn};
use tracing::dispatcher;
use vector_clock::BoundedVectorClock;

use crate::command::{Folder, read};
use crate::forms::{Buffer, forms, subscriber};

const SERVICES: [&str; 3] = ["login", "shop", "mail"];

/// The three services' logs. One client calls `login` and then `shop`, and another calls `mail`,
/// as does a caller with no clock.
fn run(form: &str) -> [String; 3] {
    let clock = |id: u64| SharedClock::new(BoundedVectorClock::new(id << 58, 64).unwrap());
    let buffers: [Buffer; 3] = Default::default();
    let call = |client: Option<&SharedClock<_>>, server: &SharedClock<_>, at: usize, order: u32| {
        let handler = service_fn(move |_: Request<()>| {
            tracing::info!(timestamp = 5, "working on {{\"order\":{order}}}");
            ready(Ok::<_, Infallible>(Response::new(())))
        });
        let policy = Policy::new().on_missing(Action::Proceed);
        let service = ServerLayer::new(server.clone()).with_policy(policy).layer(handler);
        let request = Request::get(format!("/{}", SERVICES[at])).body(()).unwrap();
        dispatcher::with_default(&subscriber(form, buffers[at].writer()), || {
            let _span = tracing::info_span!("request", order, zone = "zoë").entered();
            match client.cloned().map(ClientLayer::passive) {
                Some(client) => {
                    client.layer(service).oneshot(request).now_or_never().unwrap().unwrap()
                }
                None => service.oneshot(request).now_or_never().unwrap().unwrap(),
            };
        });
    };
    let ([login, shop, mail], [ours, theirs]) = ([1, 2, 3].map(clock), [4, 5].map(clock));
    call(Some(&ours), &login, 0, 701);
    call(Some(&theirs), &mail, 2, 703);
    call(Some(&ours), &shop, 1, 702);
    call(None, &mail, 2, 704);
    buffers.map(|buffer| buffer.text())
}

static LOGS: LazyLock<Vec<(String, [String; 3])>> =
    LazyLock::new(|| forms().map(|form| (form.clone(), run(&form))).collect());

type Prefix = fn(&str, &str) -> String;

const PREFIXES: [Prefix; 9] = [
    |service, line| format!("{service:8}| {line}"),
    |service, line| format!("\x1b[36m{service:8}| \x1b[0m2031-05-04T08:15:00.000000000Z {line}"),
    |service, line| format!("[pod/{service}/app] {line}"),
    |service, line| format!("[pod/{service}/app] 2031-05-04T08:15:00.000000000Z {line}"),
    |service, line| format!("May  4 08:15:00 box {service}[417]: {}", line.trim()),
    |service, line| format!("2031-05-04T08:15:00+00:00 box {service}[417]: {line}"),
    |service, line| {
        format!("Sun 2031-05-04 08:15:00 UTC box {service}[4]: {}", line.replace('\x1b', "#033"))
    },
    |service, line| {
        json!({"MESSAGE": line, "SYSLOG_IDENTIFIER": service, "_PID": "417"}).to_string()
    },
    |service, line| json!({"MESSAGE": line.as_bytes(), "SYSLOG_IDENTIFIER": service}).to_string(),
];

/// All the logs in one, line by line in turn.
fn interleaved(logs: &[String; 3], prefix: Prefix) -> String {
    let lines = logs.iter().zip(SERVICES).flat_map(|(log, service)| {
        log.lines().enumerate().map(move |(at, line)| (at, prefix(service, line) + "\n"))
    });
    let mut lines = Vec::from_iter(lines);
    lines.sort_by_key(|(at, _)| *at);
    lines.into_iter().map(|(_, line)| line).collect()
}

#[track_caller]
fn assert_answers(log: &Log, text: &str) {
    assert_eq!(log.warnings(), [""; 0], "{text}");
    for (first, second, relation) in [
        ("reply 701 zoë order", "receive request GET /shop", Causality::Before),
        ("send reply GET /shop", "receive request GET /login", Causality::After),
        ("reply /mail 703 zoë", "receive request GET /shop", Causality::Concurrent),
    ] {
        let answer = log.order(first, second).unwrap_or_else(|error| panic!("{error:#}\n{text}"));
        assert_eq!(answer.relation, relation, "{text}");
    }
}

#[test]
fn every_form_is_read_behind_every_prefix() {
    for (form, logs) in LOGS.iter() {
        let plain = logs.concat();
        assert_eq!(plain.contains('\x1b'), form.contains("colour") && !form.starts_with("json"));
        assert_answers(&read(&plain), &plain);
        let docker =
            String::from_iter(plain.lines().map(|line| json!({"log": line}).to_string() + "\n"));
        assert_answers(&read(&docker), &docker);

        for prefix in PREFIXES {
            let text = interleaved(logs, prefix);
            let log = read(&text);
            assert_answers(&log, &text);
            let answer = log.order("reply /login", "reply 704 zoë").unwrap();
            let services = [answer.first.service, answer.second.service];
            assert_eq!(services, [Some("login".into()), Some("mail".into())], "{text}");
            let line = text.lines().nth(answer.first.line.unwrap() - 1).unwrap();
            assert!(line.contains("send reply GET /login") || line.contains("\"MESSAGE\":["));
            assert!(answer.reason.contains("without its header"), "{text}");
        }
    }
}

#[test]
fn files_come_in_any_order_and_mix_and_may_overlap() {
    let log = |form: &str, at: usize| &LOGS.iter().find(|(name, _)| name == form).unwrap().1[at];
    let folder = Folder::new()
        .with("login.log", log("pretty colour", 0))
        .with("again.log", log("json", 0))
        .with("stdin", log("compact", 1))
        .with("mail.log", log("full", 2))
        .with("go.log", "go {\"go\":1}\nstarted\n")
        .with("quiet.log", "INFO listening\n");
    let ask = |files: &[&str]| {
        folder.json(
            "order",
            &[&["send reply GET /login", "receive request GET /shop"], files].concat(),
        )
    };
    let answer = ask(&["login.log", "again.log", "-", "mail.log", "go.log", "quiet.log"]);
    assert_eq!(answer, ask(&["quiet.log", "go.log", "mail.log", "-", "again.log", "login.log"]));
    assert_eq!((&answer["relation"], &answer["chain"][1]["file"]), (&json!("before"), &json!("-")));
    assert!(answer["warnings"][0].as_str().unwrap().starts_with("quiet.log:1: no event"));
    assert_eq!(folder.json("order started go.log:1 go.log mail.log", &[])["relation"], "equal");
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    for (_, logs) in LOGS.iter().filter(|(form, _)| form.ends_with("verbose colour")) {
        let text = logs.concat();
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for bytes in [
            text.replace('\n', "\r").into_bytes(),
            text.trim_end().into(),
            text.chars().map(|c| c as u8).collect(),
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            windows.into_bytes(),
        ] {
            assert_answers(&Log::from_bytes("x.log", &bytes, &Format::default()).unwrap(), &text);
        }
    }
}

#[test]
fn a_line_that_is_cut_off_is_reported_and_never_misread() {
    for (form, logs) in
        LOGS.iter().filter(|(form, _)| !form.contains("bare") && !form.contains("untar"))
    {
        let line = logs[1].lines().find(|line| line.contains("send reply")).unwrap();
        let start = line.find("Gg").unwrap();
        for end in start.saturating_sub(12)..=start + line[start..].find('"').unwrap() {
            let text = format!("{}{}\n{}", logs[0], &line[..end], logs[2]);
            let (log, number) = (read(&text), logs[0].lines().count() + 1);
            assert!(log.order("reply /login", "reply /shop").is_err(), "{form}: {text}");
            let place = format!("x.log:{number}: ");
            assert!(log.warnings().iter().any(|w| w.starts_with(&place)), "{form}: {text}");
        }
    }
}
