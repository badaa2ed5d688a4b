//! How the user names an event, and the help when that fails.

use clock_log::Causality;

use crate::command::{Folder, read};

const LOG: &str = r#"INFO listening
DEBUG request{order=4}: logical_clock_tower: receive request GET /cart stamp="GgEBAQAB"
INFO request{order=4}: shop: card declined
DEBUG request{order=4}: logical_clock_tower: send reply GET /cart stamp="GgEBAgAB"
DEBUG request{order=42}: logical_clock_tower: receive request GET /checkout stamp="GgEBAwAB"
INFO request{order=42}: shop: stored the row stamp="GgEBAwAB"
INFO request{stamp="GgEBAwAB" order=42}: shop: not an event
DEBUG request{a=1 stamp="GgEBAwAB"}: logical_clock_tower: send reply GET /checkout stamp="GgEBBAAB"
DEBUG request: logical_clock_tower: send stamp="GgEBBQAB" stamp="GgEBAwAB"
"#;

#[test]
fn an_event_is_named_by_text_place_or_stamp() {
    let log = read(LOG);
    assert_eq!(log.warnings(), [""; 0]);
    for (name, line) in [
        ("send reply GET /cart", 4),
        ("uest GET /check", 5),
        ("receive order=4", 2),
        ("stored the row", 6),
        ("x.log:8", 8),
        ("/cart stamp=\"GgEBAg", 4),
        ("GgEBBAAB", 8),
        ("1a 01 01 05 00 01", 9),
        ("stamp=\"GgEBAwAB\"", 5),
        (LOG.lines().nth(3).unwrap(), 4),
    ] {
        assert_eq!(log.order(name, "x.log:2").unwrap().first.line, Some(line), "{name}");
    }
    let quoting = read("a stamp=AgEB\nb parent=AgIF stamp=AgMH\n");
    assert_eq!(quoting.order("AgIF", "a").unwrap().first.line, None);
    assert_eq!(log.order("stored the row", "x.log:5").unwrap().relation, Causality::Equal);
}

#[test]
fn the_name_of_a_file_tells_its_events_from_the_same_text_elsewhere() {
    let folder = Folder::new().with("db.log", "r1 stamp=AgEB\n").with("web.log", "r1 stamp=AgIC\n");
    let answer = folder.json("order", &["web r1", "r1 db.log", "db.log", "web.log"]);
    assert_eq!([&answer["first"]["file"], &answer["second"]["file"]], ["web.log", "db.log"]);
    folder.refuses("order r1 db.log:1 db.log web.log", &[], &["2 events"]);

    std::fs::create_dir(folder.0.path().join("old")).unwrap();
    let folder = folder.with("old/db.log", "r0 stamp=AgMB\n");
    for (name, files) in [("db.log", "db.log old/db.log"), ("old/db.log", "web.log old/db.log")] {
        let answer = folder.json(&format!("order db.log:1 r0 {files}"), &[]);
        assert_eq!(answer["first"]["file"], name);
    }
}

#[test]
fn a_name_that_fits_no_event_or_several_gets_a_list() {
    let folder = Folder::new().with("x.log", LOG);
    let refuses =
        |name, expected: &[&str]| folder.refuses("order x.log:2", &[name, "x.log"], expected);
    refuses("GET /cart", &["second event", "2 events", "x.log:2: ", "x.log:4: ", "FILE:LINE"]);
    refuses("reply GET /chekout", &["no event. The nearest are:\n  x.log:8: "]);
    refuses("card declined", &["x.log:3: ", "service are:\n  x.log:2: ", "\n  x.log:4: "]);
    refuses("not an event", &["only lines with no stamp"]);
    refuses("x.log:1", &["no stamp", "are:\n  x.log:2: "]);
    refuses("AgisAg", &["Lamport stamp", "none of that kind"]);
    refuses("GgAAAA", &["no single event"]);
    refuses(" ", &["empty"]);
    refuses("GgEB", &["2 events"]); // only where a stamp is quoted
    refuses(":2", &["matches no event"]);
    refuses("card", &["only lines with no stamp"]); // which is also base64

    // Order 4 has no line here, and order 42 must not stand in for it.
    let folder = Folder::new().with("x.log", "order=42 stamp=AgEB\n");
    folder.refuses("order order=4 x.log:1 x.log", &[], &["matches no event", "order=42"]);
}

#[test]
fn the_report_shows_the_chain_causes_first() {
    let folder = Folder::new().with("x.log", LOG);
    let report = folder.text("order x.log:8 x.log:2 x.log", &[]);
    let lines = Vec::from_iter(report.lines());
    assert!(lines[0].starts_with("after: "), "{report}");
    assert!(
        lines[3].starts_with("second  x.log:2: DEBUG") && lines[4].starts_with("first   x.log:8")
    );

    let folder = Folder::new().with("x.log", "a stamp=AgEB\nb stamp=AgIC\n");
    assert_eq!(folder.json("order a b x.log", &[])["relation"], "before_or_concurrent");
    assert_eq!(folder.json("order b a x.log", &[])["relation"], "after_or_concurrent");
}

#[test]
fn a_long_stamp_is_cut_short_in_the_report() {
    let vector = vector_clock::VersionVector::<u64>::from_iter((1..20).map(|id| (id << 40, id)));
    let stamp = crate::base64(&vector);
    let answer = read(&format!("a stamp={stamp}\n")).order("x.log:1", "x.log:1").unwrap();
    assert!(answer.first.text.contains(&stamp) && !answer.to_string().contains(&stamp));
}

#[test]
fn a_message_is_found_after_its_clock_before_it_or_on_its_line() {
    let (a, b, c) = ("a {\"a\":1}", "a {\"a\":2}", "a {\"a\":3}");
    for (text, line) in [
        (format!("{a}\none\n{b}\nrain\n{c}\nthree\n"), Some(3)),
        (format!("one\n{a}\nrain\n{b}\nthree\n{c}\n"), Some(4)),
        (format!("title\n{a} one\n{b} rain\n{c} three\nend\n"), Some(3)),
        (format!("title\n{a} one\n{b} rain\n{c}\nend\n"), Some(3)),
        (format!("{a} one\n{b}\nrain\n"), Some(2)),
        (format!("title\n{a}\nrain\n{b}\n{c} three\nend\n"), None),
    ] {
        let log = read(&text);
        assert_eq!(log.order("rain", "rain").ok().and_then(|it| it.first.line), line, "{text}");
        assert_eq!(log.warnings().concat().contains("unclear"), line.is_none(), "{text}");
    }
}
