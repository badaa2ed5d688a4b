//! What a byte buys: error rates against the size of a stamp, once a run has settled.

use anyhow::Result;

use super::Lab;
use super::figures::tenths;
use super::plot::{Axis, BLUE, Figure, GREEN, GREY, Mark, ORANGE, PURPLE, Panel, SKY, Series};
use crate::clocks::{Bloom, Clock};
use crate::score::Score;
use crate::table::{Cell, Table};
use crate::workload::{Topology, Workload};

const CELLS: [usize; 6] = [5, 10, 20, 40, 80, 160];
const BOUNDS: [usize; 6] = [4, 8, 16, 32, 64, 128];
const N: u32 = 200;

pub fn errors_against_bytes(lab: &mut Lab) -> Result<()> {
    // Each goes on until it has settled, by the measure that `advise` uses.
    let of =
        |topology, internal, events| Workload { internal, events, ..Workload::new(topology, N) };
    let workloads = [
        ("complete", "random messages", of(Topology::Complete, 0.0, 400_000), 2),
        ("internal 0.9", "90% internal events", of(Topology::Complete, 0.9, 4_000_000), 1),
        ("broadcast", "broadcast", of(Topology::Broadcast, 0.0, 800_000), 1),
    ];
    let sizes =
        |bloom: fn(usize, usize) -> Bloom, k| CELLS.map(|m| Clock::Bloom(bloom(m, k))).to_vec();
    let families = [
        ("Lamport", GREY, vec![Clock::Lamport]),
        ("Bloom by event, k = 2", ORANGE, sizes(Bloom::per_event, 2)),
        ("Bloom by process, k = 2", SKY, sizes(Bloom::per_process, 2)),
        ("dense vector (exact)", GREEN, vec![Clock::Dense]),
        ("bounded vector", PURPLE, BOUNDS.map(|bound| Clock::Bounded { bound }).to_vec()),
        ("Bloom by process, k = 1", BLUE, sizes(Bloom::per_process, 1)),
    ];
    let clocks: Vec<Clock> = families.iter().flat_map(|(.., clocks)| clocks).copied().collect();

    let mut table = Table::new(&["clock"]);
    let (mut columns, mut panels, mut lengths) = (Vec::new(), Vec::new(), Vec::new());
    for (heading, title, workload, runs) in workloads {
        table = table.group(heading, &["bytes", "fpr", "concurrent error", "proven order"]);
        let scores = lab.measure_runs(workload, runs, &clocks)?;
        let mut rest = scores.iter();
        let series = families.iter().map(|(name, color, members)| Series {
            name: (*name).to_owned(),
            color: *color,
            mark: if members.len() > 1 { Mark::Line } else { Mark::Dots },
            points: rest.by_ref().take(members.len()).filter_map(point).collect(),
        });
        panels.push(Panel { title: title.to_owned(), series: series.collect() });
        let alpha = Cell::rate(scores[0].rates.alpha);
        lengths.push(format!("{heading}, {runs} of {} events (alpha {alpha})", workload.events));
        columns.push(scores);
    }
    for (at, clock) in clocks.iter().enumerate() {
        let cells = columns.iter().map(|scores| scores[at]).flat_map(
            |Score { rates, mean_bytes, .. }| {
                [
                    Cell::number(mean_bytes, 1),
                    Cell::rate(rates.fpr),
                    Cell::rate(rates.concurrent_error),
                    Cell::rate(rates.proven_order),
                ]
            },
        );
        table.push([Cell::text(clock)].into_iter().chain(cells));
    }

    let note = format!(
        "Not in the papers, whose runs end before errors have settled. The runs are: {}. Bytes are \
         the mean encoded stamp, for ids numbered from 0. Concurrent error is the share of \
         concurrent pairs that the clock does not prove concurrent, and proven order the share of \
         ordered pairs whose order it proves.",
        lengths.join("; ")
    );
    let title = format!("Errors against bytes (n = {N}, receive share 0.5)");
    lab.publish("accuracy", &title, table, vec![note]);
    lab.figures.push(Figure {
        id: "accuracy",
        title: "Concurrent pairs that a clock fails to detect, in settled runs of 200 processes",
        size: (1020, 460),
        columns: 3,
        x: Axis {
            label: "mean encoded bytes (log scale)",
            range: 1.6..8.4,
            tick: |log| format!("{:.0}", log.exp2()),
        },
        y: Axis { label: "concurrent error", range: -0.03..1.03, tick: tenths },
        panels,
    });
    Ok(())
}

fn point(score: &Score) -> Option<(f64, f64)> {
    Some((score.mean_bytes?.log2(), score.rates.concurrent_error?))
}
