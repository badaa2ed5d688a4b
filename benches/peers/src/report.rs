//! The run as Markdown tables.

use clock_benches::{CELLS, CHURNED, Case, SIZES};

use crate::best::Best;
use crate::context::SHAPES;

const KEYED: &[&str] = &["crdts", "vclock", "yrs", "loro"];

const MESSAGES: &[&str] = &[
    "whole message",
    "whole message, counters to 10^9",
    "whole message, 16-byte ids",
    "whole message, text ids",
    "whole message, fewer ids",
    "whole message, fewer text ids",
];

const OPERATIONS: &[&str] = &[
    "tick",
    "merge",
    "merge, other ids",
    "learn a new id",
    "compare ordered",
    "compare ordered, other ids",
    "compare concurrent in two",
    "compare concurrent in all",
    "clone",
    "encode",
    "decode",
];

pub fn print(timer: &Best) {
    println!("\nThe rival's time over ours, and our nanoseconds.");
    let operations = [MESSAGES, OPERATIONS].concat();
    for (ours, rivals, sizes) in [
        ("vector", KEYED, SIZES),
        ("dense", &["vector_clock"], SIZES),
        ("bounded", &["vector"], SIZES),
        ("bloom", &["bare u8"], CELLS),
        ("bloom", &["plain bloom"], CELLS),
    ] {
        print_head(&format!("{ours} beside {}", rivals.join(", ")), &sizes);
        for &operation in &operations {
            print_row(operation, sizes.map(|size| ratio(timer, (operation, ours, size), rivals)));
        }
    }

    print_head("vector beside its own merge", &SIZES);
    for operation in ["meet", "lead", "difference"] {
        print_row(
            operation,
            SIZES.map(|size| {
                Some(cell(
                    timer.times.get(&("merge", "vector", size))?,
                    timer.times.get(&(operation, "vector", size))?,
                ))
            }),
        );
    }

    print_head("a bound of 64, after so many clients", &CHURNED);
    let event = |clients| timer.times.get(&("event under churn", "bounded", clients));
    print_row("event, ns", CHURNED.map(|clients| event(clients).map(|time| format!("{time:.0}"))));
    print_row("bytes", CHURNED.map(|clients| bytes(timer, "bounded", clients)));

    print_head("beside uhlc, by threads", &[1, 2]);
    for (ours, operation) in ["HybridClock", "AtomicHybridClock"]
        .into_iter()
        .flat_map(|ours| [(ours, "tick"), (ours, "receive")])
    {
        print_row(
            &format!("{ours} {operation}"),
            [1, 2].map(|threads| ratio(timer, (operation, ours, threads), &["uhlc"])),
        );
    }

    let lengths = SHAPES.map(|shape| shape.0);
    print_head("context beside IdSet, by run length", &lengths);
    for operation in
        ["insert all, in order", "insert all, shuffled", "contains", "join", "difference"]
    {
        print_row(
            operation,
            lengths.map(|length| ratio(timer, (operation, "context", length), &["IdSet"])),
        );
    }
    for subject in ["context", "IdSet"] {
        print_row(
            &format!("bytes of {subject}"),
            lengths.map(|length| bytes(timer, subject, length)),
        );
    }

    print_head("bytes", &SIZES);
    for subject in [&["vector", "membership"], KEYED, &["dense", "vector_clock"]].concat() {
        print_row(subject, SIZES.map(|size| bytes(timer, subject, size)));
    }
    print_head("bytes, by cells", &CELLS);
    for subject in ["bloom", "plain bloom"] {
        print_row(subject, CELLS.map(|cells| bytes(timer, subject, cells)));
    }
}

fn ratio(
    timer: &Best,
    case @ (operation, _, size): Case,
    rivals: &[&'static str],
) -> Option<String> {
    let fastest = rivals
        .iter()
        .filter_map(|&rival| timer.times.get(&(operation, rival, size)))
        .min_by(|a, b| a.total_cmp(b));
    Some(cell(fastest?, timer.times.get(&case)?))
}

fn cell(theirs: &f64, ours: &f64) -> String {
    format!("{:.1$}× ({ours:.0})", theirs / ours, 1 + usize::from(theirs < ours))
}

fn bytes(timer: &Best, subject: &'static str, size: usize) -> Option<String> {
    timer.bytes.get(&(subject, size)).map(usize::to_string)
}

fn print_head<const N: usize>(label: &str, columns: &[usize; N]) {
    println!();
    print_row(label, columns.map(|column| Some(column.to_string())));
    println!("{}|", "|---".repeat(N + 1));
}

/// A cell is `None` where there is no such case, or a filter left it out.
fn print_row<const N: usize>(label: &str, cells: [Option<String>; N]) {
    if cells.iter().any(Option::is_some) {
        println!("| {label} | {} |", cells.map(Option::unwrap_or_default).join(" | "));
    }
}
