//! Each fault's default, its setting, and how the caller learns of it.

use std::{future, io};

use futures_util::FutureExt;
use http::{Request, Response};
use logical_clock_tower::{
    Action, ClientLayer, ClockError, DecodeError, Fault, Policy, Received, Sent, ServerLayer,
};
use tower::{Layer, ServiceExt, service_fn};
use vector_clock::VersionVector;

use crate::support::{Process, after, headers, inspected, reply_with, text, vector};

struct Case {
    field: Option<String>,
    fault: Fault,
    setting: fn(Policy, Action) -> Policy,
    word: &'static str,
    http_status: u16,
    grpc_status: &'static str,
}

impl Case {
    fn fields(&self) -> Vec<&str> {
        self.field.as_deref().into_iter().collect()
    }
}

fn cases() -> [Case; 4] {
    [
        Case {
            field: None,
            fault: Fault::Missing,
            setting: Policy::on_missing,
            word: "missing",
            http_status: 400,
            grpc_status: "3",
        },
        Case {
            field: Some(after(vector(2), 1) + ",?"),
            fault: DecodeError::Invalid("not base64").into(),
            setting: Policy::on_malformed,
            word: "malformed",
            http_status: 400,
            grpc_status: "3",
        },
        Case {
            field: Some("A".repeat(4048)),
            fault: Fault::Oversized { size: 4097, budget: 4096 },
            setting: Policy::on_oversized,
            word: "oversized",
            http_status: 431,
            grpc_status: "8",
        },
        Case {
            field: Some(text(&VersionVector::<u64>::from([(2, 1 << 50)]))),
            fault: Fault::TooFarAhead { lead: 1 << 50, max_lead: 1 << 48 },
            setting: Policy::on_too_far_ahead,
            word: "too-far-ahead",
            http_status: 400,
            grpc_status: "11",
        },
    ]
}

#[test]
fn every_fault_is_refused_unless_its_own_setting_says_otherwise() {
    for case in cases() {
        let others = cases().into_iter().filter(|other| other.word != case.word);
        let lenient =
            others.fold(Policy::new(), |all, other| (other.setting)(all, Action::Proceed));
        for (policy, reports) in [Policy::new(), lenient].map(inspected) {
            let process = Process::new(vector(1)).with_policy(policy);
            assert_eq!(process.refuses_request(&case.fields()), case.fault);
            assert_eq!(process.refuses_reply(&case.fields()), case.fault);
            assert!(reports.try_iter().eq([(case.fault, Action::Refuse); 2]));
        }
    }
}

#[test]
fn proceeding_records_the_event_alone_and_says_so() {
    for case in cases() {
        let (policy, reports) = inspected((case.setting)(Policy::new(), Action::Proceed));
        let process = Process::new(vector(1)).with_policy(policy);

        let seen = process.serve(headers(&case.fields())).1.unwrap();
        assert_eq!((seen.stamp(), seen.fault()), (&[(1, 1)].into(), Some(case.fault)));

        let reply = process.call(|_| reply_with(&case.fields())).unwrap();
        let seen: &Received<VersionVector> = reply.extensions().get().unwrap();
        assert_eq!((seen.stamp(), seen.fault()), (&[(1, 4)].into(), Some(case.fault)));
        assert!(reports.try_iter().eq([(case.fault, Action::Proceed); 2]));
    }
}

#[test]
fn no_setting_goes_on_from_stale_state() {
    let lenient =
        cases().iter().fold(Policy::new(), |all, case| (case.setting)(all, Action::Proceed));
    let server = Process::new(vector(1)).with_policy(lenient.on_over_budget(Action::Proceed));
    let ahead = after(vector(1), 3);
    let stale = ClockError::StaleState { own: 0, remote: 3 };
    assert_eq!(server.refuses_request(&[&ahead]), Fault::Clock(stale));
    assert_eq!(server.serve(headers(&[&ahead])).0.headers()["logical-clock-fault"], "stale-state");
}

#[test]
fn a_refusal_speaks_the_callers_protocol() {
    let server = Process::new(vector(1));
    for case in cases() {
        let refuse = |content_type: &str| {
            let mut request = headers(&case.fields());
            request.insert("content-type", content_type.parse().unwrap());
            let reply = server.serve(request).0;
            assert_eq!(reply.headers()["logical-clock-fault"], case.word);
            reply
        };
        let reply = refuse("application/json");
        assert_eq!((reply.status().as_u16(), reply.headers().len()), (case.http_status, 1));

        for grpc in ["application/grpc", "application/grpc+proto", "application/grpc-web"] {
            let reply = refuse(grpc);
            assert_eq!(reply.status(), 200);
            assert_eq!(reply.headers()["content-type"], grpc);
            assert_eq!(reply.headers()["grpc-status"], case.grpc_status);
            let message = reply.headers()["grpc-message"].to_str().unwrap();
            assert!(message.ends_with(&case.fault.to_string()), "{message}");
        }
    }
}

#[test]
fn only_an_error_reply_may_come_without_a_header() {
    for (status, grpc_status, passes) in [
        (503, None, true),
        (404, None, true),
        (200, Some("14"), true),
        (200, Some("0"), false),
        (200, None, false),
        (304, None, false),
    ] {
        let (policy, reports) = inspected(Policy::new());
        let outcome = Process::new(vector(1)).with_policy(policy).call(|_| {
            let head = Response::builder().status(status);
            let head =
                grpc_status.iter().fold(head, |head, &code| head.header("grpc-status", code));
            head.body(()).unwrap()
        });
        let marked =
            |reply: Response<()>| reply.extensions().get::<Received<VersionVector>>()?.fault();
        assert_eq!(outcome.ok().map(marked), passes.then_some(Some(Fault::Missing)), "{status}");
        let action = if passes { Action::Proceed } else { Action::Refuse };
        assert!(reports.try_iter().eq([(Fault::Missing, action)]));
    }
}

#[test]
fn an_error_reply_with_a_bad_header_is_refused() {
    let outcome = Process::new(vector(1)).call(|_| {
        let mut reply = reply_with(&["?"]);
        *reply.status_mut() = http::StatusCode::NOT_FOUND;
        reply
    });
    assert!(outcome.unwrap_err().to_string().starts_with("the server may have acted"));
}

#[test]
fn a_client_finds_both_of_its_stamps_in_the_reply() {
    let [client, server] = [1, 2].map(|id| Process::new(vector(id)));
    let mut reply = client.call(|request| server.serve(request).0).unwrap();
    let sent: Sent<VersionVector> = reply.extensions_mut().remove().unwrap();
    let received: Received<VersionVector> = reply.extensions_mut().remove().unwrap();
    assert_eq!(sent.into_stamp(), [(1, 1)].into());
    assert_eq!(received.into_stamp(), [(1, 2), (2, 2)].into());
}

#[test]
fn an_inner_error_passes_through_and_is_no_event() {
    let [client, server] = [1, 2].map(|id| Process::new(vector(id)));
    let broken = service_fn(|_| {
        future::ready(Err::<Response<()>, io::Error>(io::ErrorKind::BrokenPipe.into()))
    });
    let stack = (ClientLayer::new(client.clock.clone()), ServerLayer::new(server.clock.clone()));
    let error = stack.layer(broken).oneshot(Request::new(())).now_or_never().unwrap().unwrap_err();
    assert_eq!(error.downcast::<io::Error>().unwrap().kind(), io::ErrorKind::BrokenPipe);
    assert_eq!((client.hooked().len(), server.hooked().len()), (1, 1));
}

#[test]
fn several_values_are_taken_whole_or_not_at_all_even_with_no_budget() {
    let server = Process::new(vector(1)).with_policy(Policy::new().on_over_budget(Action::Proceed));
    let fault = server.refuses_request(&[&after(vector(2), 1), &after(vector(1), 1)]);
    assert!(matches!(fault, Fault::Clock(_)), "{fault}");
}
