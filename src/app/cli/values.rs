//! Reads the values of flags.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

pub fn number_in<T: FromStr + PartialOrd + Display + Clone>(
    range: RangeInclusive<T>,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

/// Reads `72.5`, `1:12.5` or `1:02:03`.
pub fn seconds(text: &str) -> Result<f64, String> {
    let mut parts = text.split(':').enumerate();
    let total = parts.try_fold(0.0, |total: f64, (index, part)| {
        let number: f64 = part.parse().ok()?;
        let is_valid =
            number >= 0.0 && (index == 0 || (index < 3 && number < 60.0 && total.fract() == 0.0));
        is_valid.then_some(60.0 * total + number)
    });
    total
        .filter(|&total| total <= 1e7)
        .ok_or_else(|| "expected a time, such as 72.5 or 1:12.5".into())
}
