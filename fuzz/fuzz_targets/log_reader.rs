#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(report) = clock_sim::replay_bytes(bytes) {
        assert!(report.is_sound(), "a clock missed an order");
    }
});
