//! Every operation of every clock, and the bare loops.

use clock_benches::{SIZES, Timer, measure_ours};

fn main() {
    let mut timer = Timer::from_args();
    for size in SIZES {
        measure_ours(&mut timer, size);
    }
}
