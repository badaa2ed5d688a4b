//! The manual's set-up for logging, run as it is printed.

use std::convert::Infallible;
use std::future::ready;
use std::process::Command;

use futures_util::FutureExt;
use tower::{BoxError, ServiceExt, service_fn};

use crate::command::read;

const MANUAL: &str = include_str!("../../../../docs/clock-log.md");
const IN_CHILD: &str = "CLOCK_LOG_RECIPE";

#[rustfmt::skip]
fn serve() -> Result<(), BoxError> {
    let handler = service_fn(|_| {
        tracing::info!("row read");
        ready(Ok::<_, Infallible>(http::Response::new(String::new())))
    });

    // The recipe begins.
    use http::Request;
    use logical_clock_tower::{Clock, Policy, ServerLayer};
    use tower::ServiceBuilder;
    use tower_http::trace::TraceLayer;
    use tracing_subscriber::{filter::Targets, fmt, prelude::*};

    let clock = Clock::start()?;
    tracing_subscriber::registry()
        .with("info,logical_clock_tower=debug".parse::<Targets>()?)
        .with(fmt::layer().with_writer(clock.stamp_lines(std::io::stdout)))
        .init();

    let span = |request: &Request<_>| {
        let id = request.headers().get("x-request-id").and_then(|id| id.to_str().ok());
        tracing::info_span!("request", id)
    };
    let service = ServiceBuilder::new()
        .layer(TraceLayer::new_for_http().make_span_with(span))
        .layer(ServerLayer::new(clock).with_policy(Policy::observe_only()))
        .service(handler);
    // The recipe ends.

    for id in ["r1", "r2"] {
        let request = Request::get("/cart").header("x-request-id", id).body(String::new())?;
        service.clone().oneshot(request).now_or_never().ok_or("it waits")??;
    }
    Ok(())
}

#[test]
fn the_recipe_gives_every_line_a_span() {
    // It sets the global subscriber, so it needs a process of its own.
    if std::env::var_os(IN_CHILD).is_some() {
        return serve().unwrap();
    }
    let between = |text: &'static str, start, end| {
        text.split_once(start).unwrap().1.split_once(end).unwrap().0
    };
    let ours = between(include_str!("recipe.rs"), "begins.\n", "    // The recipe ends");
    let printed = between(MANUAL, "```rust\n", "```");
    assert!(ours.lines().map(|line| line.get(4..).unwrap_or("")).eq(printed.lines()));

    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args(["recipe::", "--nocapture"]).env(IN_CHILD, "1");
    let log = read(str::from_utf8(&child.output().unwrap().stdout).unwrap());
    assert_eq!(log.warnings(), [""; 0]);
    assert!(log.order("reply id=r1", "row read id=r2").unwrap().relation.is_before());
}
