//! What a byte buys: error rates against the size of a stamp.

use anyhow::Result;

use super::Lab;
use super::figures::tenths;
use super::plot::{Axis, BLUE, Figure, GREEN, GREY, Mark, ORANGE, Panel, Series};
use crate::clocks::{Bloom, Clock};
use crate::score::Score;
use crate::table::{Cell, Table};
use crate::workload::{Topology, Workload};

const CELLS: [usize; 6] = [5, 10, 20, 40, 80, 160];

pub fn errors_against_bytes(lab: &mut Lab) -> Result<()> {
    let complete = Workload::new(Topology::Complete, 200);
    let workloads = [
        ("complete", complete),
        ("internal 0.9", Workload { internal: 0.9, ..complete }),
        ("broadcast", Workload::new(Topology::Broadcast, 200)),
    ];
    let sizes =
        |bloom: fn(usize, usize) -> Bloom| CELLS.map(|m| Clock::Bloom(bloom(m, 2))).to_vec();
    let families = [
        ("Lamport", GREY, vec![Clock::Lamport]),
        ("Bloom by event", ORANGE, sizes(Bloom::per_event)),
        ("Bloom by process", BLUE, sizes(Bloom::per_process)),
        ("dense vector (exact)", GREEN, vec![Clock::Dense]),
    ];
    let clocks: Vec<Clock> = families.iter().flat_map(|(.., clocks)| clocks).copied().collect();

    let mut table = Table::new(&["clock"]);
    let (mut columns, mut panels) = (Vec::new(), Vec::new());
    for (heading, workload) in workloads {
        table = table.group(heading, &["bytes", "fpr", "concurrent error"]);
        let scores = lab.measure(workload, &clocks)?;
        let mut rest = scores.iter();
        let series = families.iter().map(|(name, color, members)| Series {
            name: (*name).to_owned(),
            color: *color,
            mark: if members.len() > 1 { Mark::Line } else { Mark::Dots },
            points: rest.by_ref().take(members.len()).filter_map(point).collect(),
        });
        let title = match (workload.topology, workload.internal > 0.0) {
            (Topology::Complete, false) => "random messages",
            (Topology::Complete, true) => "90% internal events",
            _ => heading,
        };
        panels.push(Panel { title: title.to_owned(), series: series.collect() });
        columns.push(scores);
    }
    for (at, clock) in clocks.iter().enumerate() {
        let cells = columns.iter().map(|scores| scores[at]).flat_map(
            |Score { rates, mean_bytes, .. }| {
                [
                    Cell::number(mean_bytes, 1),
                    Cell::rate(rates.fpr),
                    Cell::rate(rates.concurrent_error),
                ]
            },
        );
        table.push([Cell::text(clock)].into_iter().chain(cells));
    }

    let note = "Not in the papers. Bytes are the mean encoded stamp over 40,000 events, header \
                included; stamps grow on a longer run. Concurrent error is the share of concurrent \
                pairs that the clock does not prove concurrent.";
    lab.publish(
        "accuracy",
        "Errors against bytes (n = 200, receive share 0.5)",
        table,
        vec![note.to_owned()],
    );
    lab.figures.push(Figure {
        id: "accuracy",
        title: "False positives against stamp size: 200 processes, 40,000 events \
                (Bloom: m = 5 to 160, k = 2)",
        size: (1020, 420),
        columns: 3,
        x: Axis {
            label: "mean encoded bytes (log scale)",
            range: 0.8..8.2,
            tick: |log| format!("{:.0}", log.exp2()),
        },
        y: Axis { label: "false-positive rate", range: -0.015..0.55, tick: tenths },
        panels,
    });
    Ok(())
}

fn point(score: &Score) -> Option<(f64, f64)> {
    Some((score.mean_bytes?.log2(), score.rates.fpr?))
}
