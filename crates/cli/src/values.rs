//! Parsers of the values that the options of several commands take.

use std::time::Duration;

/// Parses a tolerance, so that a bad one is refused before a large file is read.
pub(crate) fn tolerance(text: &str) -> Result<f64, &'static str> {
    match text.parse::<f64>() {
        Ok(tolerance) if tolerance > 0.0 && tolerance < 1.0 => Ok(tolerance),
        _ => Err("expected a number between 0 and 1, such as 1e-6"),
    }
}

/// The parser of a number of threads.
pub(crate) fn threads() -> clap::builder::RangedI64ValueParser<u16> {
    /// More threads than any machine has cores are a slip, and each reserves a stack.
    const MAX_THREADS: i64 = 1024;
    clap::value_parser!(u16).range(1..=MAX_THREADS)
}

/// Parses a time limit. One too long to represent is no limit.
pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected a number of seconds, zero or more"),
    }
}

/// Parses a size such as `500M` or `1.5GB`, in powers of 1000. A bare number is in megabytes.
pub(crate) fn bytes(text: &str) -> Result<u64, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[number.len()..].to_ascii_uppercase().as_str() {
        "K" | "KB" => 1e3,
        "" | "M" | "MB" => 1e6,
        "G" | "GB" => 1e9,
        "T" | "TB" => 1e12,
        _ => f64::NAN,
    };
    match number.trim().parse::<f64>() {
        Ok(count) if count * unit > 0.0 => Ok((count * unit) as u64),
        _ => Err("expected a size such as 500M or 4G"),
    }
}
