//! Pseudo-random numbers with a fixed seed, so that every run gives the same answer.

/// A 64-bit linear congruential generator, of which only the high bits are used.
pub(crate) struct Random(u64);

impl Random {
    pub(crate) fn new() -> Self {
        Self(0x2545_f491_4f6c_dd1d)
    }

    /// A number from [-1, 1).
    #[inline]
    pub(crate) fn uniform(&mut self) -> f64 {
        // Knuth's constants for the modulus 2⁶⁴.
        const MULTIPLIER: u64 = 6_364_136_223_846_793_005;
        const INCREMENT: u64 = 1_442_695_040_888_963_407;
        self.0 = self.0.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT);
        (self.0 as i64 >> 11) as f64 * f64::EPSILON
    }

    pub(crate) fn fill(&mut self, target: &mut [f64]) {
        target.fill_with(|| self.uniform());
    }
}
