//! Runs the first row of the paper's Table 6, and fails on a false negative.

use bloom_clock::BloomParams;
use logical_clock_core::Wire;
use rpc_example::score::Score;
use rpc_example::star;
use tower::BoxError;

const CLIENTS: u64 = 50;

/// The paper's distance between sampled events, and a closer one.
const STEPS: [usize; 2] = [100, 10];

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let params = BloomParams::new(5, 2)?;
    let events = star::run(CLIENTS, params).await?;
    println!("{CLIENTS} clients, {} events over gRPC on loopback, {params}", events.len());

    let mean = |total: usize| total as f64 / events.len() as f64;
    let bloom = mean(events.iter().map(|event| event.bloom.encoded_len()).sum());
    let vector = mean(events.iter().map(|event| event.vector.encoded_len()).sum());
    println!("mean bytes a stamp: Bloom {bloom:.1}, vector {vector:.1}\n");

    println!("step    pairs  precision  accuracy    fpr  false negatives");
    for step in STEPS {
        let score = Score::of(events.iter().step_by(step))?;
        let (pairs, missed) = (score.pairs(), score.false_negatives);
        let (precision, accuracy, fpr) = (score.precision(), score.accuracy(), score.fpr());
        println!("{step:4} {pairs:8} {precision:10.3} {accuracy:9.3} {fpr:6.3} {missed:16}");
        if missed > 0 {
            return Err("the Bloom clock missed a dependency".into());
        }
    }
    Ok(())
}
