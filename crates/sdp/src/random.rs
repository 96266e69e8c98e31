//! Seeded numbers that look random, by the SplitMix generator of Steele, Lea and Flood.

pub(crate) struct SplitMix(pub(crate) u64);

impl SplitMix {
    const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

    /// The generator of seed 0 after `count` draws.
    pub(crate) fn after(count: usize) -> Self {
        SplitMix(Self::STEP.wrapping_mul(count as u64))
    }

    pub(crate) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(Self::STEP);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// Uniform in (-1, 1), and never 0.
    pub(crate) fn signed(&mut self) -> f64 {
        (self.next() >> 11 | 1) as f64 / (1u64 << 52) as f64 - 1.0
    }
}
