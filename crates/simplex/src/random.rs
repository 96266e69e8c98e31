//! A fixed stream of pseudo-random numbers, so that equal input gives equal output.

/// Knuth's 64-bit linear congruential generator, of which only the high bits are used.
#[derive(Clone, Debug, Default)]
pub(crate) struct Random(u64);

impl Random {
    /// A number in [0, 1).
    pub(crate) fn uniform(&mut self) -> f64 {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }
}
