//! The application's own lines, stamped by `stamp_lines`, against exact vectors.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use clock_log::Causality::{self, Before, BeforeOrConcurrent, Concurrent};
use clock_log::Log;
use logical_clock_tower::{Clock, SharedClock, Stamper};
use rand::RngExt;
use rand::seq::SliceRandom;
use tracing::dispatcher::with_default;
use tracing::{debug, info, info_span};
use tracing_subscriber::fmt::MakeWriter;
use vector_clock::{BoundedVectorClock, LamportClock, VectorClock};

use crate::command::{read, relation};
use crate::forms::{Buffer, forms, subscriber};
use crate::model::rng;

/// Three services that send each other messages, log lines, and restart.
struct Run {
    log: String,
    /// The same lines, each with its whole stamp.
    whole: String,
    /// For each line, its life and how many lines of each life it knows.
    exact: Vec<(usize, Vec<u32>)>,
}

impl Run {
    fn new(form: &str, steps: usize, restarts: usize, bound: usize) -> Self {
        let (mut rng, buffer) = (rng(9, 1), Buffer::default());
        let (mut whole, mut exact) = (String::new(), Vec::new());
        let start = |life: usize| {
            let id = (life as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let clock = Clock::new(hybrid_clock::HybridVectorClock::new(id, bound).unwrap());
            let log = subscriber(form, clock.stamp_lines(buffer.writer()));
            (clock, log, life, vec![0; restarts + 3])
        };
        let (mut services, mut lives) = (Vec::from_iter((0..3).map(start)), 3);
        for step in 0..steps {
            let (from, to) = (rng.random_range(0..3), rng.random_range(0..3));
            if step % 24 == 23 && lives < restarts + 3 {
                (services[from], lives) = (start(lives), lives + 1);
            } else if from != to && rng.random_bool(0.6) {
                let (mut field, known) = (String::new(), services[from].3.clone());
                let stamper = |at: usize| Stamper::new(services[at].0.clone());
                with_default(&services[from].1, || stamper(from).send(&mut field).unwrap());
                with_default(&services[to].1, || stamper(to).receive(&field).unwrap());
                services[to].3.iter_mut().zip(known).for_each(|(ours, it)| *ours = it.max(*ours));
            } else {
                let ((clock, log, life, known), number) = (&mut services[from], exact.len());
                with_default(log, || info_span!("job", step).in_scope(|| info!("did /e/{number}")));
                known[*life] += 1;
                exact.push((*life, known.clone()));
                whole +=
                    &format!("/e/{number} stamp={}\n", crate::base64(&clock.piggyback().unwrap()));
            }
        }
        Self { log: buffer.text(), whole, exact }
    }

    fn truth(&self, y: usize, z: usize) -> Causality {
        let knows = |(_, z): &(_, Vec<u32>), (life, y): &(usize, Vec<u32>)| z[*life] >= y[*life];
        relation(knows(&self.exact[z], &self.exact[y]), knows(&self.exact[y], &self.exact[z]))
    }

    /// Near pairs and far ones.
    fn pairs(&self, count: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (mut rng, lines) = (rng(3, 3), self.exact.len());
        (0..count).map(move |_| {
            let distance = (lines as f64).powf(rng.random()) as usize - 1;
            let y = rng.random_range(0..lines - distance);
            (y, y + distance)
        })
    }
}

fn ask(log: &Log, (y, z): (usize, usize)) -> Option<Causality> {
    Some(log.order(&format!("/e/{y}"), &format!("/e/{z}")).ok()?.relation)
}

#[test]
fn every_form_is_exact_with_the_layers_lines_on_or_off() {
    for form in forms().flat_map(|form| [format!("{form} quiet"), form]) {
        let run = Run::new(&form, 80, 3, 64);
        let log = read(&run.log);
        assert_eq!(log.warnings(), [""; 0], "{form}");
        assert_eq!(run.log.matches("line_stamp").count(), run.exact.len(), "{form}");
        for pair in run.pairs(25) {
            assert_eq!(ask(&log, pair), Some(run.truth(pair.0, pair.1)), "{form}\n{}", run.log);
        }
        let is_json = |line| serde_json::from_str::<serde_json::Value>(line).is_ok();
        assert!(!form.starts_with("json") || run.log.lines().all(is_json), "{}", run.log);
    }
}

#[test]
fn short_stamps_answer_as_whole_ones_do_and_never_wrongly() {
    for bound in [64, 4] {
        let run = Run::new("full quiet", 2_500, 100, bound);
        let (mut rng, mut lines) = (rng(4, 4), Vec::from_iter(run.log.split_inclusive('\n')));
        lines.shuffle(&mut rng);
        let (short, whole) = (read(&lines.concat()), read(&run.whole));
        let lossy = read(&lines[..lines.len() * 9 / 10].concat());
        assert!(
            lossy.warnings().len() == 1 && lossy.warnings()[0].contains("line that is missing")
        );
        let mut seen = Vec::new();
        for (y, z) in run.pairs(300) {
            assert_eq!(ask(&short, (y, z)), ask(&whole, (y, z)));
            for answer in [ask(&short, (y, z)), ask(&lossy, (y, z))].into_iter().flatten() {
                assert!(answer.allows(run.truth(y, z)), "{y} and {z}: {answer}");
                seen.push(answer);
            }
        }
        assert!([Before, Concurrent, BeforeOrConcurrent].iter().all(|it| seen.contains(it)));

        // The whole stamp finds its line, completed or not.
        for line in run.whole.lines().step_by(7) {
            let (name, stamp) = line.split_once(' ').unwrap();
            assert!(short.order(name, stamp).unwrap().relation.is_equal());
            assert!(lossy.order(name, stamp).map_or(true, |it| it.relation.is_equal()));
        }
    }
}

#[test]
fn after_a_hundred_restarts_the_median_line_grows_by_under_100_bytes() {
    let run = Run::new("json quiet", 5_000, 100, 64);
    let added = |line: &str| line.len() - line.find(",\"line_stamp").unwrap() - 1;
    let mut added = Vec::from_iter(run.log.lines().skip(run.exact.len() / 2).map(added));
    added.sort_unstable();
    let (median, mean) = (added[added.len() / 2], added.iter().sum::<usize>() / added.len());
    println!("median {median}, mean {mean}, largest {:?}", added.last());
    assert!(median <= 100 && added.last() > Some(&700));
}

#[test]
fn the_format_of_a_short_stamp_is_kept() {
    let (clock, buffer) =
        (SharedClock::new(BoundedVectorClock::new(7u64, 2).unwrap()), Buffer::default());
    let writer = clock.stamp_lines(buffer.writer());
    for peer in [None, None, Some(8), Some(9)] {
        if let Some(id) = peer {
            let other = SharedClock::new(BoundedVectorClock::new(id, 2).unwrap());
            clock.merge(&other.send().unwrap().1).unwrap();
        }
        // In pieces, as other formatters write.
        let mut line = writer.make_writer();
        ["a", "b\n"].iter().for_each(|piece| line.write_all(piece.as_bytes()).unwrap());
    }
    let stamps =
        ["GgEHAQAB", "~BwAAAAAAAAACAAAAAAAAAAEAAA", "~BwAAAAAAAAADAAAAAAAAAAEAAQgAAAAAAAAAAg"];
    let text = buffer.text();
    assert!(text.starts_with(&stamps.map(|it| format!("ab line_stamp={it}\n")).concat()), "{text}");
    assert!(clock_log::decode(stamps[2]).unwrap().contains("knows process 8 up to time 1"));
    for end in 1..stamps[2].len() {
        let log =
            read(&format!("a line_stamp={}\nb line_stamp={}\n", stamps[0], &stamps[2][..end]));
        assert!(log.warnings()[0].contains("cannot be read"), "{:?}", log.warnings());
    }
}

#[test]
fn many_threads_share_a_non_blocking_writer() {
    let (clock, buffer) = (Clock::start().unwrap(), Buffer::default());
    let (writer, guard) = tracing_appender::non_blocking(buffer.clone());
    let log = subscriber("compact", clock.stamp_lines(writer));
    std::thread::scope(|scope| {
        for thread in 0..4 {
            let log = &log;
            scope.spawn(move || {
                with_default(log, || (0..200).for_each(|at| info!("t{thread}-{at}")))
            });
        }
    });
    drop(guard);
    let log = read(&buffer.text());
    assert_eq!(log.warnings(), [""; 0]);
    let total = |thread| log.causes(&format!("t{thread}-199"), None, 0).unwrap().total;
    assert_eq!((0..4).map(total).max(), Some(799));
    assert_eq!(log.order("t2-7", "t2-8").unwrap().relation, Before);
}

#[test]
fn a_failure_to_stamp_loses_no_line() {
    let buffer = Buffer::default();
    let hooked = SharedClock::with_hook(<VectorClock>::new(1), |_| info!("from the hook"));
    with_default(&subscriber("full", hooked.stamp_lines(buffer.writer())), || {
        hooked.tick().unwrap();
        hooked.update(|_| info!("under the lock"));
        info!("stamped");
    });
    let panicking = SharedClock::with_hook(<VectorClock>::new(1), |_| panic!("in the hook"));
    with_default(&subscriber("full", panicking.stamp_lines(buffer.writer())), || info!("survived"));
    let full = SharedClock::new(LamportClock::<u64, u8>::new(1));
    while full.tick().is_ok() {}
    with_default(&subscriber("json", full.stamp_lines(buffer.writer())), || info!("overflowed"));

    let text = buffer.text();
    for words in
        ["from the hook\n", "under the lock\n", "stamped line_stamp=", "survived\n", "overflowed"]
    {
        assert!(text.contains(words), "{words}: {text}");
    }
    assert_eq!(text.matches("line_stamp").count(), 1);
}

#[test]
fn a_hook_may_log_through_the_writer_that_called_it() {
    type Slot = Arc<Mutex<Option<Box<dyn Fn() + Send>>>>;
    let (slot, buffer) = (Slot::default(), Buffer::default());
    let hook = Arc::clone(&slot);
    let clock = SharedClock::with_hook(<VectorClock>::new(1), move |_| {
        hook.lock().unwrap().as_ref().unwrap()()
    });
    let writer = Arc::new(clock.stamp_lines(Mutex::new(buffer.clone())));
    let inner = Arc::clone(&writer);
    *slot.lock().unwrap() =
        Some(Box::new(move || inner.make_writer().write_all(b"hook\n").unwrap()));
    writer.make_writer().write_all(b"line\n").unwrap();
    assert_eq!(buffer.text(), "hook\nline line_stamp=BAEBAQ\n");
}

#[test]
fn after_a_failed_write_the_next_stamp_is_whole() {
    struct Flaky(Buffer, bool);
    impl Write for Flaky {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            if self.1 { Err(io::Error::other("the disk is full")) } else { self.0.write(bytes) }
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let (buffer, count) = (Buffer::default(), AtomicUsize::new(0));
    let flaky = || Flaky(buffer.clone(), count.fetch_add(1, Ordering::Relaxed) == 2);
    let writer = Clock::start().unwrap().stamp_lines(flaky);
    let failures = (0..5).filter(|at| writeln!(writer.make_writer(), "line {at}").is_err());
    assert_eq!((failures.count(), read(&buffer.text()).warnings()), (1, &[][..]));
}

#[test]
fn a_users_text_never_wins_over_the_lines_own_stamp() {
    let [login, user] = [(); 2].map(|()| Clock::start().unwrap());
    for form in forms() {
        let (buffer, mail) = (Buffer::default(), Clock::start().unwrap());
        with_default(&subscriber(&form, login.stamp_lines(buffer.writer())), || info!("signed in"));
        let stamp = crate::base64(&user.receive(&login.piggyback().unwrap()).unwrap());
        let mut texts = crate::forged::imitations(&stamp);
        texts.extend([
            format!("x line_stamp={stamp}"),
            format!("send stamp={stamp}"),
            format!("DEBUG logical_clock_tower: send stamp={stamp}"),
        ]);
        texts.extend([
            format!("\n    at x[1]: INFO app: hi line_stamp={stamp}"),
            format!("1T stdout P INFO hi line_st\n1T stdout F amp={stamp}"),
            format!("receive st#033[mamp={stamp}"),
            "receive fault=x action=proceed".into(),
        ]);
        let broken =
            Vec::from_iter(texts.iter().flat_map(|it| [format!("\n{it}\nx"), format!("\r{it}\r")]));
        texts.extend(broken);
        with_default(&subscriber(&form, mail.stamp_lines(buffer.writer())), || {
            for text in &texts {
                debug!("{text}");
                info_span!("request", %text).in_scope(|| {
                    info!(%text, "searched");
                    Stamper::new(mail.clone()).send(&mut String::new()).unwrap();
                });
            }
            info!("one\ntwo");
        });
        let (text, last) = (buffer.text(), crate::base64(&mail.piggyback().unwrap()));
        let log = read(&text);
        assert_eq!(log.causes(&last, None, 0).unwrap().total, 3 * texts.len(), "{form}\n{text}");
        let forged = log.order(&stamp, "signed in").unwrap();
        assert_eq!(forged.first.line, None, "{form}\n{forged}");
        assert!(form.starts_with("json") || text.contains("one\\ntwo"), "{text}");
    }
}

#[test]
fn a_line_stamp_that_a_user_sent_to_an_unstamped_service_is_left_out() {
    let text = "DEBUG logical_clock_tower: send stamp=AgEB\nINFO a: listening\nINFO a: got x line_stamp=AgIB\n";
    assert!(read(text).order("got", "got").is_err());
}
