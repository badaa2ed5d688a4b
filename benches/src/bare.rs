//! The least work that an operation could be: plain loops with no checks and no bases.

use std::hint::black_box;

use crate::{Entries, Timer, Workload};

pub fn measure_cells(timer: &mut impl Timer, workload: &Workload) {
    measure_loops(timer, "bare u8", workload, false, |cell| (cell - 4_990) as u8);
}

pub fn measure_counters(timer: &mut impl Timer, size: usize) {
    measure_loops(timer, "bare u64", &Workload::dense(size), true, |counter| counter);
}

fn measure_loops<T: Copy + Ord>(
    timer: &mut impl Timer,
    name: &'static str,
    workload: &Workload,
    keyed: bool,
    lane: fn(u64) -> T,
) {
    let split = |entries: &Entries| -> (Vec<u64>, Vec<T>) {
        entries.iter().map(|&(id, at)| (id, lane(at))).unzip()
    };
    let merge = |ours: &mut (Vec<u64>, Vec<T>), theirs: &(Vec<u64>, Vec<T>)| {
        assert!(!keyed || ours.0 == theirs.0);
        ours.1.iter_mut().zip(&theirs.1).for_each(|(ours, &theirs)| *ours = theirs.max(*ours));
    };
    let [later, remotes] = [&workload.later, &workload.concurrent_in_all]
        .map(|all| Vec::from_iter(all.iter().map(split)));
    let (base, mut merged) = (split(&workload.base), split(&workload.base));
    merge(&mut merged, &remotes[0]);
    assert!(merged == split(&workload.joined_with(&workload.concurrent_in_all[0])));

    timer.on_clones(("merge", name, base.1.len()), &base, &remotes, merge);
    timer.repeat(("compare ordered", name, base.1.len()), &later, |b| {
        let a = black_box(&base);
        assert!(
            (!keyed || a.0 == b.0) && a.1.iter().zip(&b.1).fold(true, |all, (a, b)| all & (a <= b))
        );
    });
}
