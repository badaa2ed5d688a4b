//! One line through `tracing-subscriber`, with `stamp_lines` and without.

use std::io::sink;

use clock_benches::Timer;
use logical_clock_tower::Clock;
use tracing::{Dispatch, dispatcher};

pub fn measure_all(timer: &mut impl Timer) {
    // A hundred restarts fill the stamp.
    let [ours, a, b] = [(); 3].map(|()| Clock::start().unwrap());
    for _ in 0..100 {
        a.receive(&Clock::start().unwrap().send().unwrap().1).unwrap();
    }
    let plain = || tracing_subscriber::fmt().with_ansi(false);
    let logs: [(_, Dispatch); 2] = [
        ("unstamped", plain().with_writer(sink).into()),
        ("stamped", plain().with_writer(ours.stamp_lines(sink)).into()),
    ];
    for (subject, log) in logs {
        // Each line follows news of both peers, so its stamp has two changes. Both cases pay for that.
        let line = || {
            b.merge(&a.send().unwrap().1).unwrap();
            ours.merge(&b.send().unwrap().1).unwrap();
            tracing::info!(user = "ann", balance = 100, "row read");
        };
        dispatcher::with_default(&log, || {
            timer.repeat(("log line", subject, 64), &[()], |()| line())
        });
    }
}
