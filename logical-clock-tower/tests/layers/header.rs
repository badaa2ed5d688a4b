//! The header's text.

use fastrand::Rng;
use http::{HeaderMap, HeaderName, HeaderValue};
use logical_clock_tower::{ClockError, DecodeError, Fault, Policy};
use vector_clock::{LamportClock, LamportStamp, VersionVector};

use crate::support::{HEADER, Process, after, headers, reply_with, text, vector};

fn read(fields: &[&str]) -> Result<Vec<LamportStamp>, Fault> {
    Policy::new().read(&headers(fields))
}

#[test]
fn it_is_written_as_standard_base64_without_padding() {
    // The reply is at time 2: the bytes 02 FF 7F 02.
    let server: Process<LamportClock> = Process::new(LamportClock::new(16383));
    let (reply, _) = server.serve(headers(&["AgcA"]));
    assert!(reply.headers().get_all(HEADER).iter().eq(["Av9/Ag"]));
}

#[test]
fn padding_spaces_commas_and_repeated_lines_read_alike() {
    let expected = Ok(vec![LamportStamp::new(8, 300), LamportStamp::new(7, 1)]);
    for fields in
        [&["AgisAg,AgcB"][..], &["AgisAg==,AgcB"], &[" AgisAg== ,\tAgcB"], &["AgisAg", "AgcB"]]
    {
        assert_eq!(read(fields), expected, "{fields:?}");
    }
}

#[test]
fn each_malformation_is_named() {
    let not_base64 = DecodeError::Invalid("not base64");
    for (field, cause) in [
        ("", DecodeError::Truncated),
        ("AgcB,", DecodeError::Truncated),
        ("Agc", DecodeError::Truncated),
        ("AgcBAA", DecodeError::TrailingBytes { count: 1 }),
        ("BAcB", DecodeError::WrongTag { expected: 2, found: 4 }),
        ("Av9_Ag", not_base64),
        ("Ag cB", not_base64),
        ("AgisAh", not_base64),
        ("AgisAg==AgcB", not_base64),
    ] {
        assert_eq!(read(&[field]), Err(Fault::Malformed(ClockError::Decode(cause))), "{field:?}");
    }
}

#[test]
fn a_header_holds_at_most_32_piggybacks() {
    assert_eq!(read(&[&["AgcB"; 32].join(",")]).unwrap().len(), 32);
    assert!(matches!(read(&[&["AgcB"; 32].join(","), "AgcB"]), Err(Fault::Malformed(_))));
}

#[test]
fn joined_values_make_one_event_that_follows_them_all() {
    let joined = [after(vector(2), 3), after(vector(3), 5)].join(",");
    let server = Process::new(vector(1));
    let (_, seen) = server.serve(headers(&[&joined, &after(vector(4), 1)]));
    assert_eq!(seen.unwrap().into_stamp(), [(1, 1), (2, 3), (3, 5), (4, 1)].into());
    assert_eq!(server.hooked().len(), 2);
}

#[test]
fn a_header_copied_into_a_reply_is_replaced() {
    let server = Process::new(vector(1));
    let (reply, _) = server.serve_with(headers(&[&after(vector(2), 1)]), || {
        let mut passed_on = reply_with(&["left", "over"]);
        passed_on.headers_mut().insert("logical-clock-fault", "missing".parse().unwrap());
        passed_on
    });
    assert_eq!(*reply.headers(), headers(&[&text(&VersionVector::<u64>::from([(1, 2), (2, 1)]))]));
}

#[test]
fn another_header_must_be_binary_metadata() {
    let named = |name| Policy::new().with_header(HeaderName::from_static(name));
    for name in ["clock", "grpc-clock-bin", "a!b-bin"] {
        assert!(matches!(named(name), Err(ClockError::InvalidArgument(_))), "{name}");
    }

    let [client, server] = [1, 2]
        .map(|id| Process::new(vector(id)).with_policy(named("second_clock.v1-bin").unwrap()));
    let reply = client.call(|request| server.serve(request).0).unwrap();
    assert!(reply.headers().keys().eq(["second_clock.v1-bin"]));
    assert_eq!(server.refuses_request(&[&after(vector(1), 1)]), Fault::Missing);
}

#[test]
fn a_damaged_header_is_handled_or_leaves_no_trace() {
    let valid = [after(vector(2), 300), after(vector(u64::MAX), 1)].join(", ");
    let (mut rng, mut handled) = (Rng::with_seed(1), 0);
    for _ in 0..5000 {
        let mut bytes = valid.clone().into_bytes();
        for _ in 0..rng.u8(1..4) {
            bytes[rng.usize(..valid.len())] = rng.choice(*b"ABCgw/+=, \t\xff").unwrap();
        }
        let mut damaged = HeaderMap::new();
        damaged.insert(HEADER, HeaderValue::from_bytes(&bytes).unwrap());

        let server = Process::new(vector(1));
        let ran = server.serve(damaged).1.is_some();
        assert_eq!(server.clock.snapshot() != vector(1), ran);
        assert_eq!(server.hooked().len(), if ran { 2 } else { 0 });
        handled += usize::from(ran);
    }
    assert!((1..5000).contains(&handled), "both outcomes must occur");
}
