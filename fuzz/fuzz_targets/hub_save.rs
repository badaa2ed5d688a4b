#![no_main]

#[allow(dead_code, reason = "each target runs one of its checks")]
#[path = "../../causal-group/tests/hub/any_bytes.rs"]
mod any_bytes;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| any_bytes::check_save(bytes));
