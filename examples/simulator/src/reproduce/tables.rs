//! Tables 1 to 6 and the broadcast experiment of Misra and Kshemkalyani.

use anyhow::Result;

use super::Lab;
use super::published::{self, Metrics};
use crate::clocks::{Bloom, Clock};
use crate::score::{Rates, Score};
use crate::table::{Cell, Table};
use crate::workload::{Topology, Workload};

/// The receive share that the paper's text implies, and one fitted to its tables.
const SHARES: [f64; 2] = [Workload::STATED_SHARE, 0.53];
const SHARE_HEADINGS: [&str; 2] = ["share 0.5", "fitted share 0.53"];
pub const METRIC_NAMES: [&str; 3] = ["precision", "accuracy", "fpr"];

/// A published row, with our measurement under each schedule.
#[derive(Debug, Clone)]
pub struct Row {
    label: String,
    pub published: Metrics,
    pub measured: Vec<Rates>,
}

pub fn metrics(rates: &Rates) -> [Option<f64>; 3] {
    [rates.precision, rates.accuracy, rates.fpr]
}

fn bloom(m: usize, k: usize) -> Clock {
    Clock::Bloom(Bloom::per_event(m, k))
}

/// The scores of some clocks on the complete graph, under each of [`SHARES`].
struct Grid<'a> {
    clocks: &'a [Clock],
    by_share: Vec<Vec<Score>>,
}

impl<'a> Grid<'a> {
    fn measure(lab: &mut Lab, n: u32, internal: f64, clocks: &'a [Clock]) -> Result<Self> {
        let paper = Workload::new(Topology::Complete, n);
        let measure =
            |receive_share| lab.measure(Workload { internal, receive_share, ..paper }, clocks);
        Ok(Self { clocks, by_share: SHARES.into_iter().map(measure).collect::<Result<_>>()? })
    }

    /// Averages the Bloom clocks that `keep` selects.
    fn row(&self, label: String, published: Metrics, keep: impl Fn(Bloom) -> bool) -> Row {
        let average = |scores: &Vec<Score>| {
            let kept = (self.clocks.iter().zip(scores))
                .filter(|(clock, _)| matches!(clock, Clock::Bloom(bloom) if keep(*bloom)));
            Score::mean(&Vec::from_iter(kept.map(|(_, &score)| score))).rates
        };
        Row { label, published, measured: self.by_share.iter().map(average).collect() }
    }
}

fn table(rows: &[Row], headings: &[&'static str]) -> Table {
    let mut table = Table::new(&["setting"]).group("paper", &METRIC_NAMES);
    for heading in headings {
        table = table.group(heading, &METRIC_NAMES).group(heading, &["alpha"]);
    }
    for row in rows {
        let measured = row.measured.iter().flat_map(|r| metrics(r).into_iter().chain([r.alpha]));
        let values = row.published.map(Some).into_iter().chain(measured);
        table.push([Cell::text(&row.label)].into_iter().chain(values.map(Cell::rate)));
    }
    table
}

/// Where the measurements of one schedule are furthest from the paper.
fn largest_difference(rows: &[Row], schedule: usize) -> String {
    let differences = rows.iter().flat_map(|row| {
        let cells =
            metrics(&row.measured[schedule]).into_iter().zip(row.published).zip(METRIC_NAMES);
        cells.filter_map(move |((ours, theirs), name)| {
            Some(((ours? - theirs).abs(), name, &row.label))
        })
    });
    let largest = differences.max_by(|a, b| a.0.total_cmp(&b.0));
    largest.map_or_else(String::new, |(size, name, label)| format!("{size:.3} ({name} at {label})"))
}

fn publish_by_share(lab: &mut Lab, id: &'static str, title: &str, rows: &[Row], why: &str) {
    let note = format!(
        "The largest difference from the paper is {} with share 0.5, and {} with the fitted share. \
         {why}",
        largest_difference(rows, 0),
        largest_difference(rows, 1),
    );
    lab.publish(id, title, table(rows, &SHARE_HEADINGS), vec![note]);
}

/// Table 1.
pub fn system_size(lab: &mut Lab) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (n, published) in published::TABLE_1 {
        let clocks = [bloom(n as usize / 10, 2)];
        rows.push(
            Grid::measure(lab, n, 0.0, &clocks)?.row(format!("n = {n}"), published, |_| true),
        );
    }
    publish_by_share(
        lab,
        "table-1",
        "Table 1: the number of processes (complete graph, m = n/10, k = 2)",
        &rows,
        "The paper ran operating-system threads and does not give their schedule. Its text implies \
         that half of the steps try to receive. The share of 0.53 is not the paper's: it was fitted \
         to these tables.",
    );
    Ok(rows)
}

/// Tables 2, 3 and 4, which average one grid of m and k in three ways.
pub fn parameters(lab: &mut Lab) -> Result<()> {
    let with_each_k = |(m, _)| published::TABLE_3.map(|(k, _)| bloom(m, k));
    let clocks = published::TABLE_4.map(with_each_k).concat();
    let (mut grids, mut by_internal) = (Vec::new(), Vec::new());
    for (internal, published) in published::TABLE_2 {
        let grid = Grid::measure(lab, 200, internal, &clocks)?;
        by_internal.push(grid.row(format!("internal {internal}"), published, |_| true));
        grids.push(grid);
    }
    publish_by_share(
        lab,
        "table-2",
        "Table 2: internal events (n = 200, mean over m = 20, 40, 60 and k = 2, 3, 4)",
        &by_internal,
        "The rows with internal events do not reproduce under a fair schedule, though precision \
         falls as in the paper. At internal 1 only the events of one process are ordered, so alpha \
         is 1/(2n); the paper's row implies about nine times that, as if a few threads had done \
         most of the work.",
    );

    let schedule = "The cause is the schedule, as in Table 1.";
    let by_k =
        published::TABLE_3.map(|(k, paper)| grids[0].row(format!("k = {k}"), paper, |b| b.k == k));
    let title = "Table 3: hash functions (n = 200, mean over m = 20, 40, 60)";
    publish_by_share(lab, "table-3", title, &by_k, schedule);
    let by_m =
        published::TABLE_4.map(|(m, paper)| grids[0].row(format!("m = {m}"), paper, |b| b.m == m));
    let title = "Table 4: cells (n = 200, mean over k = 2, 3, 4)";
    publish_by_share(lab, "table-4", title, &by_m, schedule);
    Ok(())
}

/// Table 5.
pub fn scalar(lab: &mut Lab) -> Result<()> {
    let mut rows = Vec::new();
    for (n, [of_bloom, of_scalar]) in published::TABLE_5 {
        let clocks = [bloom(n as usize / 10, 2), bloom(1, 1)];
        let grid = Grid::measure(lab, n, 0.0, &clocks)?;
        rows.push(grid.row(format!("Bloom, n = {n}"), of_bloom, |b| b.m > 1));
        rows.push(grid.row(format!("scalar, n = {n}"), of_scalar, |b| b.m == 1));
    }
    publish_by_share(
        lab,
        "table-5",
        "Table 5: the Bloom clock (m = n/10, k = 2) and the scalar clock (m = 1, k = 1)",
        &rows,
        "The scalar clock, which involves no hashing, differs in the same way, so the cause is the \
         schedule and not the clock. At n = 50 a run also has only 21 scored events.",
    );
    Ok(())
}

fn single(lab: &mut Lab, topology: Topology, n: u32, m: usize, published: Metrics) -> Result<Row> {
    let scores = lab.measure(Workload::new(topology, n), &[bloom(m, 2)])?;
    Ok(Row { label: format!("n = {n}, m = {m}"), published, measured: vec![scores[0].rates] })
}

/// Table 6.
pub fn star(lab: &mut Lab) -> Result<Vec<Row>> {
    let rows =
        published::TABLE_6.iter().map(|&(n, m, paper)| single(lab, Topology::Star, n, m, paper));
    let rows: Vec<Row> = rows.collect::<Result<_>>()?;
    let note = format!(
        "The largest difference from the paper is {}. Its clients were real processes, while ours \
         take turns at random. It prints the row n = 50, m = 3 as \"100 100 0\". So few pairs are \
         concurrent that these metrics cannot tell a Bloom clock from a scalar one.",
        largest_difference(&rows, 0)
    );
    lab.publish(
        "table-6",
        "Table 6: clients and one server (k = 2)",
        table(&rows, &["measured"]),
        vec![note],
    );
    Ok(rows)
}

pub fn broadcast(lab: &mut Lab) -> Result<Row> {
    let rows = [single(lab, Topology::Broadcast, 100, 10, published::BROADCAST)?];
    let note = format!(
        "The paper's alpha is {}. The largest difference is {}: the paper gives neither n, m and k \
         nor the order of the receives, so these are our choice.",
        published::BROADCAST_ALPHA,
        largest_difference(&rows, 0)
    );
    let title = "Broadcast: all send, then receive in random order (k = 2)";
    lab.publish("broadcast", title, table(&rows, &["measured"]), vec![note]);
    let [row] = rows;
    Ok(row)
}
