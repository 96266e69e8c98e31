//! How much memory a solve may use.

use super::Settings;

/// Where the system does not say: a size that a failed allocation, not this limit, will meet.
const UNKNOWN: f64 = (1u64 << 40) as f64;

/// A need this small is granted unasked: asking takes longer than filling it.
const TRIVIAL: f64 = 2e6;

/// The share of the system's figure that is promised. The rest is for the gaps between allocations.
const USABLE: f64 = 0.9;

/// The bytes that the caller allows, or else that the system reports as available.
pub(crate) fn available(settings: &Settings) -> f64 {
    settings
        .memory_limit
        .map_or_else(system_memory, |bytes| bytes as f64)
}

/// The same for a `limit` and a need of at most these bytes. The system is not asked about a small one.
pub(crate) fn available_for(needed: f64, limit: Option<u64>) -> f64 {
    match limit {
        Some(bytes) => bytes as f64,
        None if needed <= TRIVIAL => TRIVIAL,
        None => system_memory(),
    }
}

/// The bytes that this process can still count on.
pub(crate) fn system_memory() -> f64 {
    eigencut_linalg::memory::available().map_or(UNKNOWN, |bytes| USABLE * bytes as f64)
}

/// The end of a sentence that says why the system cannot give these bytes, if it cannot.
pub(crate) fn shortage(needed: f64) -> Option<String> {
    let available = (needed > TRIVIAL).then(system_memory)?;
    (needed > available).then(|| {
        let (needed, available) = (needed / 1e6, available / 1e6);
        format!("needs about {needed:.0} MB of memory and {available:.0} MB is available")
    })
}

/// The bytes of this many `f64`.
pub(crate) fn of_numbers(count: f64) -> f64 {
    count * size_of::<f64>() as f64
}
