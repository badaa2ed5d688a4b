//! Days since 1970 and Gregorian dates.

const DAYS_IN_400_YEARS: u64 = 146_097;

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
pub(crate) fn date_of(days: u64) -> (u64, u64, u64) {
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

/// Undoes [`date_of`], if there is such a date.
pub(crate) fn days_of(year: u64, month: u64, day: u64) -> Option<u64> {
    let lengths = month_lengths(year);
    let (&length, earlier) = lengths.get(..usize::try_from(month).ok()?)?.split_last()?;
    (year >= 1970 && (1..=length).contains(&day))
        .then(|| new_year(year) + earlier.iter().sum::<u64>() + day - 1)
}
