//! Seeded numbers that look random, by the SplitMix generator of Steele, Lea and Flood.
//!
//! Every random choice in the workspace comes from here, so equal input gives equal output.

/// The generator. Its default has the seed 0.
#[derive(Clone, Debug, Default)]
pub struct SplitMix(u64);

impl SplitMix {
    const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

    /// The generator of this seed.
    pub fn new(seed: u64) -> Self {
        SplitMix(seed)
    }

    /// The generator of seed 0 after `count` draws.
    pub fn after(count: usize) -> Self {
        SplitMix(Self::STEP.wrapping_mul(count as u64))
    }

    /// 64 uniform bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(Self::STEP);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// Uniform in [0, 1).
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform in (-1, 1), and never 0.
    #[inline]
    pub fn signed(&mut self) -> f64 {
        (self.bits() >> 11 | 1) as f64 / (1u64 << 52) as f64 - 1.0
    }

    /// Fills `target` with draws of [`signed`](Self::signed).
    pub fn fill(&mut self, target: &mut [f64]) {
        target.fill_with(|| self.signed());
    }
}
