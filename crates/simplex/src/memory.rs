//! Asking for room before a large allocation, which would otherwise end the process if it failed.

use crate::Error;

/// A smaller need is granted unasked: asking takes longer than filling it.
const MIN_BYTES_TO_ASK: u64 = 1 << 22;

/// Left free for what is not counted: vectors, and the buffers of matrix products.
const SPARE_BYTES: u64 = 1 << 24;

/// The bytes that a step needs, and the fewer that the process can get.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shortage {
    needed: u64,
    available: u64,
}

impl From<Shortage> for Error {
    fn from(Shortage { needed, available }: Shortage) -> Self {
        Self::OutOfMemory { needed, available }
    }
}

/// Fails unless there is room for this many more `f64`.
pub(crate) fn check_room(numbers: usize) -> Result<(), Shortage> {
    let bytes = (numbers as u64).saturating_mul(size_of::<f64>() as u64);
    let needed = bytes.saturating_add(SPARE_BYTES);
    let available = (bytes >= MIN_BYTES_TO_ASK).then(eigencut_linalg::memory::available);
    match available.flatten() {
        Some(available) if available < needed => Err(Shortage { needed, available }),
        _ => Ok(()),
    }
}
