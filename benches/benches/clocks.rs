//! Every operation of every clock, and the bare loops.

use clock_benches::{SIZES, Timer, measure_churn, measure_ours};

fn main() {
    // `cargo test --all-targets` runs this too, and does not pass the flag.
    let sizes = if std::env::args().any(|argument| argument == "--bench") {
        &SIZES[..]
    } else {
        &SIZES[..1]
    };
    let mut timer = Timer::from_args();
    sizes.iter().for_each(|&size| measure_ours(&mut timer, size));
    if sizes.len() > 1 {
        measure_churn(&mut timer);
    }
    for ((operation, subject, size), time) in timer.times {
        println!("{operation}/{subject}/{size}: {time:.1} ns");
    }
    for ((subject, size), bytes) in timer.bytes {
        println!("{subject}/{size}: {bytes} bytes");
    }
}
