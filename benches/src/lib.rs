//! What the benchmarks share: arguments, timing and seeded inputs.

use std::time::{Duration, Instant};

use eigencut_linalg::Mat;
use eigencut_linalg::random::SplitMix;

/// The arguments after `--`, without the flag that `cargo bench` adds.
pub fn arguments() -> Vec<String> {
    std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect()
}

/// The seconds that `work` takes.
pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The median of what `sample` returns, called at least once and until `budget` has passed.
pub fn median_within(budget: Duration, mut sample: impl FnMut() -> f64) -> f64 {
    let start = Instant::now();
    let mut samples = vec![sample()];
    while start.elapsed() < budget {
        samples.push(sample());
    }
    samples.sort_by(f64::total_cmp);
    samples[(samples.len() - 1) / 2]
}

/// The geometric mean of positive numbers; NaN if there are none.
pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// A time with three or four digits, in a unit that suits it.
pub fn format_seconds(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "us")];
    let (size, unit) = units
        .into_iter()
        .find(|&(size, _)| seconds >= size)
        .unwrap_or((1e-9, "ns"));
    let value = seconds / size;
    format!("{value:.*} {unit}", if value < 10.0 { 2 } else { 1 })
}

/// Entries uniform in [-1, 1), the same for the same seed.
pub fn random_matrix(rows: usize, cols: usize, seed: u64) -> Mat {
    let mut random = SplitMix::new(seed);
    Mat::from_fn(rows, cols, |_, _| 2.0 * random.unit() - 1.0)
}

/// The most memory that this process has had resident, where the system tells.
pub fn peak_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}
