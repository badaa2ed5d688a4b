//! Measures our clocks and the peers in one run, and prints the ratios.

mod best;
mod context;
mod hybrid;
mod peers;
mod report;

use best::Best;
use clock_benches::{
    CELLS, SIZES, Subject, Workload, measure, measure_bloom, measure_churn, measure_long_ids,
    measure_old, measure_ours,
};
use peers::{Crdts, Dense, Loro, Vclock, Yrs};

fn main() {
    let mut timer = Best::from_args();
    // Rounds far apart, so that a busy spell on the machine cannot spoil all of a case's samples.
    for _ in 0..6 {
        for size in SIZES {
            measure_ours(&mut timer, size);
            let workloads = [Workload::keyed(size), Workload::old(size)];
            for measure in [keyed::<Crdts<u64>>, keyed::<Vclock<u64>>, keyed::<Yrs>, keyed::<Loro>]
            {
                measure(&mut timer, &workloads);
            }
            measure_long_ids::<Crdts<_>, Crdts<_>>(&mut timer, &workloads[0]);
            measure_long_ids::<Vclock<_>, Vclock<_>>(&mut timer, &workloads[0]);
            measure::<Dense>(&mut timer, &Workload::dense(size));
        }
        CELLS.into_iter().for_each(|cells| measure_bloom(&mut timer, cells));
        measure_churn(&mut timer);
        hybrid::measure(&mut timer);
        context::measure(&mut timer);
    }
    report::print(&timer);
}

fn keyed<S: Subject>(timer: &mut Best, [usual, old]: &[Workload; 2]) {
    measure::<S>(timer, usual);
    measure_old::<S>(timer, old);
}
