//! Reads bytes as a sequence of operations, and runs it on the libraries and on plain models.

mod backlog;
mod bloom;
mod encoded;
mod sets;
mod vectors;

pub use backlog::{buffer, observer};
pub use bloom::{bloom_clocks, bloom_positions, bloom_tick_hash};
pub use encoded::encoded;
pub use sets::{contexts, retirements};
pub use vectors::vector_clocks;

/// Runs the rest of `bytes` through the model that the first picks.
pub fn check_operations(bytes: &[u8]) {
    let models = [vector_clocks, bloom_clocks, contexts, retirements, observer, buffer];
    if let Some((&pick, script)) = bytes.split_first() {
        models[usize::from(pick) % models.len()](script);
    }
}

/// A source of choices that gives zeros once its bytes run out.
struct Script<'a>(&'a [u8]);

impl Script<'_> {
    fn is_over(&self) -> bool {
        self.0.is_empty()
    }

    fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    fn below(&mut self, bound: usize) -> usize {
        usize::from(self.byte()) % bound
    }
}
