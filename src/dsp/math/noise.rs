//! Seeded random numbers. A seed gives the same ones in every version and on every system.

/// Steele, Lea and Flood's SplitMix64.
pub struct Noise(u64);

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// From 0 to just below 1.
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let rounds = [(30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB), (31, 1)];
        let mixed = rounds
            .iter()
            .fold(self.0, |bits, &(shift, factor)| (bits ^ (bits >> shift)).wrapping_mul(factor));
        (mixed >> 11) as f64 / (1u64 << 53) as f64
    }
}
