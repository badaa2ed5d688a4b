//! Whole numbers on the command line.

/// Reads a whole number, also when it is written `1_000_000` or `2.5e9`.
pub fn count<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    let text = text.replace('_', "");
    let is_whole = |value: &f64| value.fract() == 0.0 && (0.0..u64::MAX as f64).contains(value);
    let scientific = || text.parse().ok().filter(is_whole).map(|value| value as u64);
    let value: Option<u64> = text.parse().ok().or_else(scientific);
    let value = value.ok_or("expected a whole number, such as 50000 or 1e9")?;
    value.try_into().map_err(|_| "the number is too large")
}
