//! Hints for loops that jump between short runs of memory, which the processor cannot foresee.

use crate::buffer::LINE;

/// Starts loading these numbers into the cache.
#[inline(always)]
pub fn prefetch(numbers: &[f64]) {
    for line in numbers.chunks(LINE) {
        super::prefetch(line.as_ptr());
    }
}
