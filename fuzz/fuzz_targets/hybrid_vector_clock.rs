#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| clock_tests::check_wire("HybridVectorClock", bytes));
