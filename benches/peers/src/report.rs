//! The run as Markdown tables.

use clock_benches::{SIZES, Timer};

const KEYED: &[&str] = &["crdts", "vclock", "yrs", "loro"];
const DENSE: &[&str] = &["vector_clock"];

/// The least speed-up wanted at each size. Below 1 it is the largest slowdown allowed.
type Targets = [Option<f64>; SIZES.len()];

/// No keyed operation may take more than 1.25 times the fastest peer's time.
const fn keyed(at_16: f64, above: f64) -> Targets {
    [Some(0.8), Some(at_16), Some(at_16), Some(above), Some(above)]
}

const fn from_128(speed_up: f64) -> Targets {
    [None, None, None, Some(speed_up), Some(speed_up)]
}

const NONE: Targets = [None; SIZES.len()];
const WITHIN_4_FROM_64: Targets = [None, None, Some(0.25), Some(0.25), Some(0.25)];

const ROWS: &[(&str, &str, &[&str], Targets)] = &[
    ("vector", "tick", KEYED, keyed(0.8, 0.8)),
    ("vector", "merge", KEYED, keyed(4.0, 8.0)),
    ("vector", "merge, other ids", KEYED, keyed(2.0, 2.0)),
    ("vector", "compare ordered", KEYED, keyed(8.0, 12.0)),
    ("vector", "compare ordered, other ids", KEYED, keyed(2.0, 2.0)),
    ("vector", "compare concurrent in two", KEYED, keyed(0.8, 0.8)),
    ("vector", "compare concurrent in all", KEYED, keyed(0.8, 0.8)),
    ("vector", "clone", KEYED, keyed(0.8, 0.8)),
    ("vector", "encode", KEYED, keyed(3.0, 3.0)),
    ("vector", "decode", KEYED, keyed(3.0, 3.0)),
    ("vector", "merge", &["bare u64"], NONE),
    ("vector", "compare ordered", &["bare u64"], NONE),
    ("dense", "tick", DENSE, NONE),
    ("dense", "merge", DENSE, from_128(1.5)),
    ("dense", "compare ordered", DENSE, from_128(5.0)),
    ("dense", "compare concurrent in two", DENSE, NONE),
    ("dense", "compare concurrent in all", DENSE, NONE),
    ("dense", "clone", DENSE, NONE),
    ("dense", "encode", DENSE, NONE),
    ("dense", "decode", DENSE, NONE),
    ("bloom", "tick", &["bare xxh3"], [Some(1.0 / 3.0); SIZES.len()]),
    ("bloom", "merge", &["bare u8"], WITHIN_4_FROM_64),
    ("bloom", "compare ordered", &["bare u8"], WITHIN_4_FROM_64),
];

pub fn print(timer: &Timer) {
    println!("\nThe rival's time over ours (our nanoseconds). Bold misses its target.\n");
    print_head("clock | operation | rival");
    for &(ours, operation, rivals, targets) in ROWS {
        let cells = SIZES.iter().zip(targets).map(|(&size, target)| {
            let time = |subject| timer.times.get(&(operation, subject, size)).copied();
            let our_time = time(ours)?;
            let ratio = rivals.iter().filter_map(|rival| time(rival)).reduce(f64::min)? / our_time;
            Some(match target.filter(|&target| ratio < target) {
                Some(target) => format!("**{ratio:.2}×** ({our_time:.1}), target {target:.2}×"),
                None => format!("{ratio:.2}× ({our_time:.1})"),
            })
        });
        let rival = if let [only] = rivals { only } else { "fastest keyed" };
        print_row(&format!("{ours} | {operation} | {rival}"), cells);
    }

    println!("\nEncoded bytes.\n");
    print_head("clock");
    for &subject in [&["vector", "membership"], KEYED, &["dense"], DENSE].concat().iter() {
        print_row(
            subject,
            SIZES.iter().map(|&size| Some(timer.bytes.get(&(subject, size))?.to_string())),
        );
    }
}

fn print_head(labels: &str) {
    print_row(labels, SIZES.iter().map(|size| Some(size.to_string())));
    println!("{}|", "|---".repeat(labels.split('|').count() + SIZES.len()));
}

/// A cell is `None` where a filter left its case out.
fn print_row(labels: &str, cells: impl Iterator<Item = Option<String>>) {
    let cells: Vec<String> = cells.map(Option::unwrap_or_default).collect();
    if cells.iter().any(|cell| !cell.is_empty()) {
        println!("| {labels} | {} |", cells.join(" | "));
    }
}
