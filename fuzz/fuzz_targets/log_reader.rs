#![no_main]

use clock_log::{Format, Log, Recording, decode, printable};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let _ = decode(&text);
    assert!(!printable(&text).contains(|c: char| c.is_control() && c != '\n' && c != '\t'));

    let recording = Recording::from_bytes("log", bytes, &Format::default());
    for execution in recording.iter().flat_map(|recording| &recording.executions) {
        for event in 0..execution.event_count() {
            let is_cause = |&parent: &u32| parent < event && execution.knows(event, parent);
            assert!(execution.parents(event).iter().all(is_cause), "a message is out of order");
        }
    }

    let Ok(log) = Log::from_bytes("log", bytes, &Format::default()) else { return };
    let last = text.lines().next_back().unwrap_or_default();
    for (a, b) in [("log:1", "log:2"), ("log:1", "log:3"), ("log:2", "log:5"), ("log:1", last)] {
        if let (Ok(one), Ok(other)) = (log.order(a, b), log.order(b, a)) {
            assert_eq!(one.relation, other.relation.reverse(), "{one}{other}");
        }
    }

    for (a, b) in [("log:1", "log:2"), ("log:2", "log:4")] {
        if let (Ok(causes), Ok(answer)) = (log.causes(b, None, 5), log.order(a, b)) {
            assert!(causes.causes.len() <= causes.total, "{causes}");
            let has_warning = !log.warnings().is_empty() || !causes.warnings.is_empty();
            assert!(has_warning || !answer.relation.is_before() || causes.total > 0, "{answer}");
        }
        for picture in [log.draw(a, None, 6), log.draw(a, Some(b), 6)].iter().flatten() {
            assert!(picture.edges.iter().all(|edge| edge.from < edge.to));
            assert!(!picture.to_string().contains("<script"), "a log's text became markup");
        }
    }
    if let (Ok(one), Ok(other)) = (log.races("e", "a", 4), log.races("a", "e", 0)) {
        let counts = [&one, &other].map(|it| (it.concurrent, it.overlapping, it.unproven));
        assert_eq!(counts[0], counts[1], "{one}");
    }

    let mut exported = Vec::new();
    if log.write_shiviz(&mut exported).is_ok() {
        let again = Recording::from_bytes("export", &exported, &Format::default());
        assert_eq!(again.expect("the export opens").warnings, [""; 0]);
    }
});
