//! A seeded generator (SplitMix64). It is ours so that a seed means the same in every release.

/// A stream of pseudo-random numbers.
#[derive(Clone)]
pub struct Random(u64);

/// The multipliers of [`mix`].
pub const MIXERS: [u64; 2] = [0xBF58_476D_1CE4_E5B9, 0x94D0_49BB_1331_11EB];

/// Scrambles `value`: a bijection in which every input bit affects every output bit.
#[inline(always)]
pub fn mix(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(MIXERS[0]);
    let value = (value ^ (value >> 27)).wrapping_mul(MIXERS[1]);
    value ^ (value >> 31)
}

impl Random {
    /// Stream number `stream` of `seed`. Parallel tasks take one each, so their order does not matter.
    pub fn new(seed: u64, stream: u64) -> Self {
        Random(mix(mix(seed).wrapping_add(stream)))
    }

    /// 64 random bits.
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        mix(self.0)
    }

    /// A number in `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }

    /// Puts `items` in random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
