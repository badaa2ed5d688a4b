//! What an observer exports, `replay` reads back.

use clock_sim::driver::{Output, play};
use clock_sim::log::{Format, Log};
use clock_sim::replay_bytes;
use clock_sim::trace::Trace;
use dependency_tracking::{AdaptiveClock, Observer};

use crate::model::{HOSTS, random_trace};
use crate::pasts;

#[test]
fn an_observers_log_has_the_same_relation() {
    const TEXTS: [&str; 5] =
        ["plain", "", "two\nlines\r\n{ and } braces", "\n0 {\"0\":1}\n", "1 {\"1\":9}\u{2028}x"];
    for (seed, bound) in (0..12).zip([1, 2, 100].into_iter().cycle()) {
        let mut trace = Trace::with_capacity(HOSTS.len() as u32, 70);
        for (process, parents) in random_trace(seed, 70) {
            trace.push(process, &parents);
        }
        let (mut observer, mut nulls) = (<Observer>::new(), 0);
        let new_clock = |id: u32| AdaptiveClock::bounded(u64::from(id), bound);
        play(&trace, new_clock, |output| {
            nulls += usize::from(matches!(output, Output::Null(_)));
            if let Output::Stamp(_, stamp) | Output::Null(stamp) = output {
                observer.insert(stamp)?;
            }
            Ok(())
        })
        .unwrap();
        assert_eq!(nulls > 0, bound < 100);

        let text =
            observer.shiviz_log(|dot| TEXTS[dot.counter() as usize % TEXTS.len()]).to_string();
        let log = Log::from_bytes("observer.log", text.as_bytes(), &Format::default()).unwrap();
        assert_eq!(log.warnings, [""; 0]);
        let [read] = &log.executions[..] else { panic!("not one execution") };
        assert_eq!(read.hosts, ["0", "1", "2", "3", "4"]);

        // The two traces list their events in different orders. Sorting by process aligns them.
        let by_process = |trace: &Trace| {
            let mut events = Vec::from_iter(trace.events().map(|e| (e.process, e.id as usize)));
            events.sort_unstable();
            let pasts = pasts(trace);
            let relation = events.iter().map(|&(process, z)| {
                (process, Vec::from_iter(events.iter().map(|&(_, y)| pasts[z][y])))
            });
            Vec::from_iter(relation)
        };
        assert_eq!(by_process(&read.trace), by_process(&trace));
        assert!(replay_bytes(text.as_bytes()).unwrap().is_sound());
    }
}
