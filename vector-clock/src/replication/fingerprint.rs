/// Names a value by its encoding, so that two sides can tell that they hold the same one.
pub fn fingerprint(bytes: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot(bytes)
}
