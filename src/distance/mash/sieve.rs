//! Finds the few words of a sequence whose hash may be low, without computing any hash in full.
//!
//! A word of up to 32 bases is two runs of 16, which may overlap, and each run is a `u32`. So the runs of every
//! place are tabulated first, for both strands, and a hash is then arithmetic on four table entries: no step waits
//! for the word before. Neighbouring lanes hold places 16 apart, whose runs are packed letters shifted alike.

use super::SALT;
use crate::random::MIXERS;
use crate::simd::*;

/// The words that [`Sieve::low_words`] takes at a time.
pub const WORDS: usize = 2048;
/// The letters that it needs for them.
pub const LETTERS: usize = 16 * (COLUMNS + 16);

const COLUMNS: usize = WORDS / 16 + 16;
/// How far [`high_half`] may fall short.
const SHORTFALL: u32 = 1 << 17;

/// The run that starts at place `16 * column + row`.
type Runs = [[u32; COLUMNS]; 16];

/// The runs with their first base highest, and their reverse complements.
#[repr(align(64))]
pub struct Sieve {
    forward: Runs,
    reverse: Runs,
}

/// The high half of the hash of each word, less at most [`SHORTFALL`].
#[inline(always)]
fn high_half<S: Simd>(high: u32x16<S>, low: u32x16<S>) -> u32x16<S> {
    let halves = |value: u64| ((value >> 32) as u32, value as u32);
    let (salt, first, second) = (halves(SALT ^ SALT >> 30), halves(MIXERS[0]), halves(MIXERS[1]));
    let (high, low) = (high ^ high >> 30 ^ salt.0, low ^ low >> 30 ^ high << 2 ^ salt.1);
    let (pairs, factor): (u64x8<S>, _) = (low.bitcast(), u64::from(first.1));
    let carried: u32x16<S> =
        (((pairs & 0xFFFF_FFFF) * factor) >> 32 | ((pairs >> 32) * factor) & !0xFFFF_FFFF).bitcast();
    let (high, low) = (carried + low * first.0 + high * first.1, low * first.1);
    let (high, low) = (high ^ high >> 27, low ^ low >> 27 ^ high << 5);
    (low >> 16) * (second.1 >> 16) + low * second.0 + high * second.1
}

#[inline(always)]
fn sixteen<S: Simd>(simd: S, runs: &[u32], at: usize) -> u32x16<S> {
    u32x16::from_slice(simd, &runs[at..at + 16])
}

impl Sieve {
    pub fn new() -> Self {
        Sieve { forward: [[0; COLUMNS]; 16], reverse: [[0; COLUMNS]; 16] }
    }

    /// Adds the starts of the first [`WORDS`] words of `k` letters whose hash may be at most `ceiling`.
    ///
    /// Any letter passes for some base here, so the caller looks at those words again.
    #[inline(always)]
    pub fn low_words<S: Simd>(
        &mut self,
        simd: S,
        letters: &[u8; LETTERS],
        k: usize,
        ceiling: u64,
        starts: &mut Vec<usize>,
    ) {
        self.tabulate(simd, letters);
        // The last step of the hash changes no more than the lowest bit of its high half.
        let limit = ((ceiling >> 32) as u32 | 1).saturating_add(SHORTFALL);
        let spare = 2 * (k.next_multiple_of(16) - k) as u32;
        for row in 0..16 {
            let last = row + k.saturating_sub(16);
            let (forward, reverse) = (&self.forward[row], &self.reverse[row]);
            let last_forward = &self.forward[last % 16][last / 16 % 2..];
            let last_reverse = &self.reverse[last % 16][last / 16 % 2..];
            for column in (0..WORDS / 16).step_by(16) {
                let (start, end) = (sixteen(simd, forward, column), sixteen(simd, reverse, column));
                let (high, low) = if k <= 16 {
                    (u32x16::splat(simd, 0), (start >> spare).min(end & u32::MAX >> spare))
                } else {
                    // If both strands start with the same 16 bases, the word is its own reverse complement.
                    let lower = start.min(sixteen(simd, last_reverse, column));
                    (lower >> spare, lower.simd_eq(start).select(sixteen(simd, last_forward, column), end))
                };
                let is_low = (high_half(high, low) + SHORTFALL).simd_le(limit);
                if is_low.any_true() {
                    let mut lanes = is_low.to_bitmask();
                    while lanes != 0 {
                        starts.push(16 * (column + lanes.trailing_zeros() as usize) + row);
                        lanes &= lanes - 1;
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn tabulate<S: Simd>(&mut self, simd: S, letters: &[u8; LETTERS]) {
        let mut fours = [0; LETTERS / 4];
        for (four, &letters) in fours.iter_mut().zip(letters.as_chunks().0) {
            // Bits 1 and 2 of A, C, G and T (or U) are a Gray code of 0 to 3. The product gathers the four codes.
            let letters = u32::from_le_bytes(letters);
            let codes = (letters >> 1 & 0x0303_0303) ^ (letters >> 2 & 0x0101_0101);
            *four = (codes.wrapping_mul(0x0104_1040) >> 24) as u8;
        }
        let (mut forward, mut reverse) = ([0; COLUMNS + 16], [0; COLUMNS + 16]);
        for (column, &packed) in fours.as_chunks().0.iter().enumerate() {
            let swapped = u32::from_be_bytes(packed);
            let swapped = swapped >> 4 & 0x0F0F_0F0F | (swapped & 0x0F0F_0F0F) << 4;
            forward[column] = swapped >> 2 & 0x3333_3333 | (swapped & 0x3333_3333) << 2;
            reverse[column] = !u32::from_le_bytes(packed);
        }
        for column in (0..COLUMNS).step_by(16) {
            let (forward, next_forward) =
                (sixteen(simd, &forward, column), sixteen(simd, &forward, column + 1) >> 1);
            let (reverse, next_reverse) =
                (sixteen(simd, &reverse, column), sixteen(simd, &reverse, column + 1) << 1);
            for row in 0..16 {
                let (by, columns) = (2 * row as u32, column..column + 16);
                (forward << by | next_forward >> (31 - by))
                    .store_slice(&mut self.forward[row][columns.clone()]);
                (reverse >> by | next_reverse << (31 - by)).store_slice(&mut self.reverse[row][columns]);
            }
        }
    }
}
