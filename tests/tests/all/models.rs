//! What the fuzz targets check, on seeded input.

use bloom_clock::{BloomClock, BloomParams, Hashing, LogicalClock};
use clock_tests::{kind, models};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::{golden, random, seeded};

macro_rules! match_their_models {
    ($($model:ident),*) => {$(
        proptest! {
            #![proptest_config(seeded(300))]

            #[test]
            fn $model(script in vec(any::<u8>(), 0..400)) {
                models::$model(&script);
            }
        }
    )*};
}
match_their_models!(vector_clocks, bloom_clocks, contexts, retirements, observer, buffer, encoded);

proptest! {
    #![proptest_config(seeded(20_000))]

    /// The readers themselves assert that whatever they accept is canonical and usable.
    #[test]
    fn damaged_input_is_refused_or_sound(
        (name, forms) in select(golden::values()),
        damage in vec((any::<Index>(), prop_oneof![0..4u8, any::<u8>()]), 1..3),
    ) {
        let damaged = |bytes: &[u8]| {
            let mut bytes = bytes.to_vec();
            damage.iter().for_each(|(at, flip)| *at.get_mut(&mut bytes) ^= flip);
            bytes
        };
        let kind = kind(&name);
        clock_tests::check_wire(kind.family(), &damaged(&forms.wire));
        let _ = (kind.from_json)(&damaged(forms.json.as_bytes()));
        let _ = (kind.from_postcard)(&damaged(&forms.postcard));
    }
}

/// Piggybacks of each clock, padded and joined in the ways that proxies do.
const HEADERS: [&str; 9] = [
    "AgisAg",
    "AgcB, AgisAg==",
    "BAMBAggBAjI",
    "BAA\nBAEHAQ==,BAEIAg",
    "IggBAwMBxAAC",
    "FgIAAQMF",
    "GgAAAA",
    "GgMBAgiqAgM6AKICAQ",
    "GAeAvLKfwTMB",
];

proptest! {
    #![proptest_config(seeded(2_000))]

    #[test]
    fn a_damaged_header_is_refused_or_sound(header in select(&HEADERS[..]), at in any::<Index>(), byte in any::<u8>()) {
        prop_assert!(clock_tests::check_header(header.as_bytes()));
        let mut damaged = header.as_bytes().to_vec();
        *at.get_mut(&mut damaged) = byte;
        clock_tests::check_header(&damaged);
    }
}

#[test]
fn a_long_bloom_run_widens_its_lanes_in_each_mode() {
    for (hashing, by_content) in
        [(Hashing::PerEvent, false), (Hashing::PerEvent, true), (Hashing::PerProcess, false)]
    {
        let params = BloomParams::new(12, 3).unwrap().with_hashing(hashing);
        let mut clocks = [0, 1, 2].map(|id: u64| BloomClock::new(id, params));
        let mut cells = [(); 3].map(|()| vec![0u64; params.m()]);
        for choice in random(5).take(300_000) {
            let (at, from) = (choice as usize % 3, (choice >> 8) as usize % 3);
            let sent = clocks[from].piggyback().unwrap();
            let receives = (choice >> 16) % 8 == 0;
            if receives {
                clocks[at].merge(&sent).unwrap();
                cells[at] = cells[at].iter().zip(&cells[from]).map(|(&a, &b)| a.max(b)).collect();
            }
            let hash = match by_content {
                true => twox_hash::XxHash3_64::oneshot(&choice.to_le_bytes()),
                false => models::bloom_tick_hash(at as u64, clocks[at].event_count() + 1, hashing),
            };
            models::bloom_positions(hash, params).into_iter().for_each(|cell| cells[at][cell] += 1);
            let stamp = if by_content {
                clocks[at].tick_with(&choice.to_le_bytes())
            } else {
                clocks[at].tick()
            }
            .unwrap();
            assert!(
                stamp.cells().eq(cells[at].iter().copied()) && stamp.offsets().min() == Some(0)
            );
            assert!(!receives || sent.compare(stamp).unwrap().may_be_before());
        }
        let spread = clocks[0].piggyback().unwrap().offsets().max().unwrap();
        assert!(spread > if hashing == Hashing::PerProcess { 65_535 } else { 255 }, "{spread}");
    }
}
