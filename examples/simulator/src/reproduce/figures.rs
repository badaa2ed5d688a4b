//! Figures 1 to 5 of Misra and Kshemkalyani, from our own runs.

use anyhow::Result;
use bloom_clock::{BloomStamp, estimate};
use logical_clock_core::ClockError;
use plotters::style::RGBColor;

use super::plot::{Axis, BLUE, Figure, GREEN, Mark, ORANGE, Panel, Series};
use super::tables::{METRIC_NAMES, Row, metrics};
use super::{Lab, published};
use crate::clocks::{Bloom, Clock};
use crate::sample::reachability;
use crate::score::{Rates, is_positive};
use crate::workload::{Topology, Workload, rng};

const METRIC_COLORS: [RGBColor; 3] = [BLUE, GREEN, ORANGE];

fn whole(value: &f64) -> String {
    format!("{value:.0}")
}

pub fn tenths(value: &f64) -> String {
    format!("{value:.1}")
}

pub fn hundredths(value: &f64) -> String {
    format!("{value:.2}")
}

fn metric_axis() -> Axis {
    Axis { label: "precision, accuracy or fpr", range: -0.02..1.02, tick: tenths }
}

/// One series for each metric, from rows of an x and the three metrics.
fn metric_series(suffix: &str, mark: Mark, rows: &[(f64, [Option<f64>; 3])]) -> [Series; 3] {
    std::array::from_fn(|metric| Series {
        name: format!("{}{suffix}", METRIC_NAMES[metric]),
        color: METRIC_COLORS[metric],
        mark,
        points: rows.iter().filter_map(|(x, values)| Some((*x, values[metric]?))).collect(),
    })
}

/// Figure 1, from the rows of Table 1.
pub fn against_size(lab: &mut Lab, rows: &[Row]) {
    let sized = || published::TABLE_1.iter().map(|&(n, _)| f64::from(n)).zip(rows);
    let paper = Vec::from_iter(sized().map(|(n, row)| (n, row.published.map(Some))));
    let panel = |(schedule, title): (usize, &str)| {
        let ours = Vec::from_iter(sized().map(|(n, row)| (n, metrics(&row.measured[schedule]))));
        let series = [
            metric_series(", measured", Mark::Line, &ours),
            metric_series(", paper", Mark::Dashes, &paper),
        ];
        Panel { title: title.to_owned(), series: series.concat() }
    };
    lab.figures.push(Figure {
        id: "figure-1",
        title: "Figure 1: metrics against the number of processes (m = n/10, k = 2)",
        size: (1000, 520),
        columns: 2,
        x: Axis { label: "processes, n", range: 70.0..730.0, tick: whole },
        y: metric_axis(),
        panels: ["receive share 0.5", "receive share 0.53 (fitted)"]
            .into_iter()
            .enumerate()
            .map(panel)
            .collect(),
    });
}

/// Figures 2 to 4: one event y against each of the events z that follow it.
pub fn probabilities(lab: &mut Lab) -> Result<()> {
    type Estimate = fn(&BloomStamp, &BloomStamp) -> Result<f64, ClockError>;
    const KINDS: [(&str, RGBColor); 3] =
        [("true positives", BLUE), ("false positives", ORANGE), ("true negatives", GREEN)];

    let trace = Workload::new(Topology::Complete, 100).trace(&mut rng(lab.report.seed, 0));
    // The paper numbers events from 1: y is its 1,000th, and z runs to its 4,500th.
    let events = Vec::from_iter(999..4_500);
    let pasts = reachability(&trace, &events);
    let stamps = Bloom::per_event(10, 2).stamps(&trace, &events)?;
    let y = &stamps[0];

    let figures: [(_, _, _, _, Estimate); 3] = [
        (
            "figure-2",
            "Figure 2: probability of a positive, Equation 7",
            "pr_p",
            1.0,
            estimate::positive,
        ),
        (
            "figure-3",
            "Figure 3: probability of a false positive, Equation 2",
            "pr_fp",
            1.0,
            |y, z| Ok(estimate::outcome_observed(y, z)?.false_positive),
        ),
        (
            "figure-4",
            "Figure 4: probability of a false positive, Equation 3",
            "pr_fp",
            0.25,
            |y, z| Ok(estimate::outcome_predicted(y, z)?.false_positive),
        ),
    ];
    for (id, title, label, top, estimate) in figures {
        let mut series = KINDS.map(|(name, color)| Series {
            name: name.to_owned(),
            color,
            mark: Mark::Specks,
            points: Vec::new(),
        });
        for ((z, past), event) in stamps.iter().zip(&pasts).zip(&events).skip(1) {
            let [true_positives, false_positives, true_negatives] = &mut series;
            let kind = match (is_positive(y.compare(z)?), past.contains(0)) {
                (true, true) => true_positives,
                (true, false) => false_positives,
                (false, false) => true_negatives,
                (false, true) => anyhow::bail!("the Bloom clock gave a false negative"),
            };
            kind.points.push((f64::from(event + 1), estimate(y, z)?));
        }
        let all = Panel {
            title: "all (n = 100, m = 10, k = 2; y is event 1,000)".into(),
            series: series.to_vec(),
        };
        let split = series.map(|one| Panel {
            title: format!("{} {}", one.points.len(), one.name),
            series: vec![one],
        });
        lab.figures.push(Figure {
            id,
            title,
            size: (1040, 720),
            columns: 2,
            x: Axis { label: "sequence number of z", range: 950.0..4_550.0, tick: whole },
            y: Axis { label, range: -0.02 * top..1.02 * top, tick: hundredths },
            panels: [all].into_iter().chain(split).collect(),
        });
    }
    Ok(())
}

/// Figure 5, from `rows` and from runs that fill the range of alpha between them.
pub fn against_spread<'a>(lab: &mut Lab, rows: impl Iterator<Item = &'a Row>) -> Result<()> {
    let mut measured: Vec<Rates> = rows.map(|row| row.measured[0]).collect();
    for internal in [0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9] {
        let workload = Workload { internal, ..Workload::new(Topology::Complete, 200) };
        measured.push(lab.measure(workload, &[Clock::Bloom(Bloom::per_event(20, 2))])?[0].rates);
    }
    let points =
        Vec::from_iter(measured.iter().filter_map(|rates| Some((rates.alpha?, metrics(rates)))));
    lab.figures.push(Figure {
        id: "figure-5",
        title: "Figure 5: metrics against causality spread",
        size: (800, 520),
        columns: 1,
        x: Axis { label: "causality spread, alpha", range: -0.01..0.51, tick: tenths },
        y: metric_axis(),
        panels: vec![Panel {
            title: "Table 1, Table 6, the broadcast, and n = 200 with internal 0.2 to 0.9".into(),
            series: metric_series("", Mark::Dots, &points).into(),
        }],
    });
    Ok(())
}
