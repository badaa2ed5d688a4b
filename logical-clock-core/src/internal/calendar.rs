//! Gregorian dates, and times as people read them.

use core::fmt;

const MILLIS_A_DAY: u64 = 86_400_000;
const DAYS_IN_400_YEARS: u64 = 146_097;

/// Milliseconds since 1970, shown as `2026-01-31T12:00:00.000Z`.
pub struct Date(pub u64);

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (year, month, day) = date_of(self.0 / MILLIS_A_DAY);
        let [hour, minute, second, milli] = time_of_day(self.0);
        // ISO 8601's expanded years, as JavaScript writes them.
        if year > 9999 { write!(f, "+{year:06}") } else { write!(f, "{year}") }?;
        write!(f, "-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}Z")
    }
}

/// So many milliseconds, shown as `2 d 5 min 30 s`.
pub(crate) struct Span(pub u64);

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = [self.0 / MILLIS_A_DAY].into_iter().chain(time_of_day(self.0));
        let mut parts = counts.zip(["d", "h", "min", "s", "ms"]).filter(|&(count, _)| count > 0);
        let (count, unit) = parts.next().unwrap_or((0, "ms"));
        write!(f, "{count} {unit}")?;
        parts.try_for_each(|(count, unit)| write!(f, " {count} {unit}"))
    }
}

/// The hour, minute, second and millisecond.
fn time_of_day(millis: u64) -> [u64; 4] {
    [millis / 3_600_000 % 24, millis / 60_000 % 60, millis / 1000 % 60, millis % 1000]
}

fn is_leap(year: u64) -> bool {
    year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400))
}

fn month_lengths(year: u64) -> [u64; 12] {
    [31, 28 + u64::from(is_leap(year)), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

/// The day on which a year from 1970 on begins.
fn new_year(year: u64) -> u64 {
    let leap_years_before = |year: u64| (year - 1) / 4 - (year - 1) / 100 + (year - 1) / 400;
    (year - 1970) * 365 + leap_years_before(year) - leap_years_before(1970)
}

/// The year, and the month and day counted from 1.
fn date_of(days: u64) -> (u64, u64, u64) {
    // Years of average length put the answer within one of this.
    let mut year = 1971 + days * 400 / DAYS_IN_400_YEARS;
    while new_year(year) > days {
        year -= 1;
    }
    let (mut month, mut day) = (1, days - new_year(year));
    for length in month_lengths(year) {
        if day < length {
            break;
        }
        (month, day) = (month + 1, day - length);
    }
    (year, month, day + 1)
}

/// The days from 1970 to a date, if there is such a date.
pub fn days_of(year: u64, month: u64, day: u64) -> Option<u64> {
    let lengths = month_lengths(year);
    let (&length, earlier) = lengths.get(..usize::try_from(month).ok()?)?.split_last()?;
    (year >= 1970 && (1..=length).contains(&day))
        .then(|| new_year(year) + earlier.iter().sum::<u64>() + day - 1)
}
