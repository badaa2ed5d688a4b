//! A token's text, its size, and bad ones.

use std::convert::Infallible;
use std::future::ready;

use futures_util::FutureExt;
use http::{Request, Response};
use logical_clock_tower::session::{Applied, Session};
use logical_clock_tower::{ClientError, DecodeError, Fault};
use tower::{Layer, ServiceExt, service_fn};

use super::{FAULT, TOKEN, gate, gated, handler, refusal, request, session};

fn serve(applied: &Applied, request: Request<()>) -> Response<bool> {
    gated(applied).oneshot(request).now_or_never().unwrap().unwrap()
}

/// So many logs whose names and positions do not compress.
fn entries(seed: u64, logs: usize) -> Vec<(u64, u64)> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..logs).map(|_| (rng.u64(..), rng.u64(1..))).collect()
}

#[test]
fn the_text_is_fixed_and_safe_in_a_cookie_and_a_url() {
    assert_eq!(Session::new().to_string(), "BAA");
    assert_eq!(session([(1, 300)]).to_string(), "BAEBrAI");
    for logs in 0..50 {
        let entries = entries(logs as u64, logs);
        let text = session(entries.clone()).to_string();
        assert!(text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)));
        let parsed: Session = text.parse().unwrap();
        assert!(entries.iter().all(|&(log, position)| parsed.position(log) == position));
    }
}

#[test]
fn a_session_can_follow_another_or_itself() {
    let (ann, bob) = (session([(1, 5), (2, 1)]), session([(2, 7)]));
    bob.join(&ann);
    bob.join(&bob.clone());
    assert_eq!([bob.position(1), bob.position(2), ann.position(2)], [5, 7, 1]);
}

#[test]
fn a_reply_has_the_requests_tokens_and_all_that_is_applied() {
    let applied = Applied::following([1]);
    [(1, 9), (4, 2)].into_iter().for_each(|(log, position)| applied.advance(log, position));
    let [a, b, c] = [[(1, 3), (2, 7)], [(2, 5), (3, 1)], [(3, 8), (4, 6)]].map(session);
    let mut request = request(format!("{a}, {b}"));
    request.headers_mut().append(TOKEN, c.to_string().parse().unwrap());
    let expected = session([(1, 9), (2, 7), (3, 8), (4, 6)]).to_string();
    assert_eq!(serve(&applied, request).headers()[TOKEN], expected);
}

#[test]
fn a_bad_token_is_refused_with_its_reason() {
    let (malformed, oversized) = ((400, "malformed-session", "3"), (431, "oversized-session", "8"));
    let too_many_together = format!("{},{}", session(entries(1, 150)), session(entries(2, 150)));
    for (text, (status, word, code)) in [
        ("".to_owned(), malformed),
        ("?".into(), malformed),
        ("BAEBrA".into(), malformed),
        ("BAEBrAIA".into(), malformed),
        ("BAA,".into(), malformed),
        ("AgisAg".into(), malformed),
        (["BAA"; 33].join(","), malformed),
        ("A".repeat(1_000_000), oversized),
        (session(entries(1, 200)).to_string(), oversized),
        (too_many_together, oversized),
    ] {
        assert!(text.parse::<Session>().is_err());
        let (applied, mut request) = (Applied::following([1]), request(text));
        let reply = serve(&applied, request.clone());
        assert_eq!(
            (refusal(&reply), reply.headers().get("retry-after")),
            (Some((status, word)), None)
        );

        request.headers_mut().insert("content-type", "application/grpc".parse().unwrap());
        let reply = serve(&applied, request);
        assert_eq!(reply.headers()["grpc-status"], code);
        assert!(reply.headers()["grpc-message"].to_str().unwrap().contains("the session's"));
    }
}

#[test]
fn text_that_does_not_parse_says_why() {
    let error = |text: &str| text.parse::<Session>().unwrap_err();
    assert_eq!(error("?"), DecodeError::Invalid("not base64"));
    assert_eq!(error("BAEBrAIA"), DecodeError::TrailingBytes { count: 1 });
    assert!(error(&"A".repeat(5000)).to_string().contains("too long"));
}

#[test]
fn a_token_holds_180_logs_whatever_their_names_and_positions() {
    let widest = (0..178).map(|log| (log + 1, log + 1)).chain([(1 << 63, 1), (u64::MAX, u64::MAX)]);
    for entries in [widest.collect(), entries(1, 180)] {
        let token = session(entries).to_string();
        assert_eq!(serve(&Applied::following([]), request(&token)).headers()[TOKEN], token);
    }
}

#[test]
fn a_token_that_outgrows_its_header_fails_the_call_and_is_never_cut() {
    let applied = Applied::following([]);
    entries(1, 200).into_iter().for_each(|(log, position)| applied.advance(log, position));
    let reply = serve(&applied, Request::new(()));
    assert!(reply.status() == 500 && reply.headers()[FAULT] == "reply-withheld");

    let call = session(entries(1, 200)).layer(handler()).oneshot(Request::new(()));
    let error = call.now_or_never().unwrap().unwrap_err();
    assert!(matches!(error.downcast_ref(), Some(ClientError::NotSent(Fault::OverBudget { .. }))));
}

#[test]
fn a_bad_or_missing_token_in_a_reply_leaves_the_session_as_it_was() {
    let garbled = service_fn(|_| {
        ready(Ok::<_, Infallible>(
            Response::builder().header(TOKEN, "BAEBrAI,?").body(true).unwrap(),
        ))
    });
    let session = session([(1, 5)]);
    let error =
        session.layer(garbled).oneshot(Request::new(())).now_or_never().unwrap().unwrap_err();
    assert!(matches!(error.downcast_ref(), Some(ClientError::ReplyRefused(Fault::Malformed(_)))));
    session.layer(handler()).oneshot(Request::new(())).now_or_never().unwrap().unwrap();
    assert_eq!(session.position(1), 5);

    let server = gate(&Applied::following([])).layer(garbled);
    let Ok(reply) = server.oneshot(Request::new(())).now_or_never().unwrap();
    assert_eq!(reply.headers()[FAULT], "reply-withheld");
}

#[test]
fn a_forwarded_token_travels_beside_the_sessions_own() {
    let session = session([(1, 5)]);
    let client = session.layer(gated(&Applied::following([])));
    client.oneshot(request(super::session([(2, 7)]))).now_or_never().unwrap().unwrap();
    assert_eq!((session.position(1), session.position(2)), (5, 7));
}
