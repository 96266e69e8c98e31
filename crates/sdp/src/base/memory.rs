//! How much memory a solve may use.

use std::fs::read_to_string;

use super::Settings;

/// Where the system does not say: a size that a failed allocation, not this limit, will meet.
const UNKNOWN: f64 = (1u64 << 40) as f64;

/// The bytes that the caller allows, or else that the system reports as available.
pub(crate) fn available(settings: &Settings) -> f64 {
    settings
        .memory_limit
        .map_or_else(system_memory, |bytes| bytes as f64)
}

/// The least of Linux's free memory, the control group's limit and the address-space limit.
pub(crate) fn system_memory() -> f64 {
    let field = |path: &str, label: &str| -> Option<f64> {
        let text = read_to_string(path).ok()?;
        text.lines()
            .find_map(|line| line.strip_prefix(label))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let limits = [
        field("/proc/meminfo", "MemAvailable:").map(|kibibytes| kibibytes * 1024.0),
        field("/sys/fs/cgroup/memory.max", ""),
        field("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        field("/proc/self/limits", "Max address space"),
    ];
    limits.into_iter().flatten().fold(UNKNOWN, f64::min)
}

/// The end of a sentence that says why the system cannot give these bytes, if it cannot.
pub(crate) fn shortage(needed: f64) -> Option<String> {
    /// A need this small is granted unasked: asking takes longer than reading a small file.
    const TRIVIAL: f64 = 16e6;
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
