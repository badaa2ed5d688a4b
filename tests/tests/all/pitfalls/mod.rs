//! Ways in which clock libraries have failed their users, each on every type that it can touch.
//!
//! Oversized claims are in `allocations`, and headers in the middleware's own tests.

use bloom_clock::BloomParams;
use serde::Serialize;
use serde::de::DeserializeOwned;
use vector_clock::Wire;

fn through_all_forms<T: Wire + Serialize + DeserializeOwned>(value: T) -> [T; 4] {
    let json = serde_json::from_str(&serde_json::to_string(&value).unwrap()).unwrap();
    let postcard = postcard::from_bytes(&postcard::to_allocvec(&value).unwrap()).unwrap();
    [T::from_bytes(&value.to_bytes()).unwrap(), json, postcard, value]
}

fn params(m: usize) -> BloomParams {
    BloomParams::new(m, 2).unwrap()
}

/// Runs a generic check on two clocks of each kind that has a counter of its own.
macro_rules! on_counting_clocks {
    ($check:ident, $counter:ty) => {
        $check([1, 2].map(LamportClock::<u64, $counter>::new));
        $check([1, 2].map(VectorClock::<u64, $counter>::new));
        $check([0, 1].map(|index| DenseClock::<$counter>::new(index, 2).unwrap()));
        $check([1, 2].map(DirectClock::<u64, $counter>::new));
        $check([1, 2].map(AdaptiveClock::<u64, $counter>::new));
        $check([1, 2].map(|id| AdaptiveClock::<u64, $counter>::bounded(id, 1).unwrap()));
    };
}

mod counters;
mod input;
mod javascript;
mod replicas;
mod restarts;
mod wall_time;
