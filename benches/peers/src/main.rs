//! Measures our clocks and the peers in one run, and prints the ratios.

mod peers;
mod report;

use clock_benches::{SIZES, Timer, Workload, measure, measure_ours};

fn main() {
    let mut timer = Timer::from_args();
    // Rounds far apart, so that a busy spell on the machine cannot spoil all of a case's samples.
    for size in SIZES.repeat(3) {
        measure_ours(&mut timer, size);
        let keyed = Workload::keyed(size);
        measure::<peers::Crdts>(&mut timer, &keyed);
        measure::<peers::Vclock>(&mut timer, &keyed);
        measure::<peers::Yrs>(&mut timer, &keyed);
        measure::<peers::Loro>(&mut timer, &keyed);
        measure::<peers::Dense>(&mut timer, &Workload::dense(size));
    }
    report::print(&timer);
}
