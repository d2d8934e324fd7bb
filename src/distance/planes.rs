//! Columns as bit planes, and the kernel that counts differences on them.
//!
//! Plane `p` holds bit `p` of each code, 32 columns to a word, and a vector holds that word for 16 rows. One
//! row, broadcast, is compared with 16 others by a few XORs and a population count, with no sum across lanes.

use super::counts::Counts;
use crate::columns::{BLOCK, Columns};
use crate::simd::*;
use crate::{Job, Result, memory};

/// The pairs between two blocks of rows.
pub const TILE: usize = BLOCK * BLOCK;

/// A byte lane gains at most 8 for each word, so it can take this many before it overflows.
const WORDS_PER_FLUSH: usize = 31;

type Word = [u32; BLOCK];

/// Some columns of an alignment, indexed by block of rows, word and plane.
pub struct Planes {
    words: Vec<Word>,
    per_block: usize,
}

impl Planes {
    /// Packs the low `bits` of the `chosen` stored columns; if `masked`, then a plane of who holds a state.
    pub fn new(columns: &Columns, chosen: &[u32], bits: usize, masked: bool, job: Job) -> Result<Planes> {
        let depth = bits + usize::from(masked);
        let per_block = chosen.len().div_ceil(32) * depth;
        let mut words = memory::zeroed(columns.taxa.div_ceil(BLOCK) * per_block, "the packed alignment")?;
        let pack_block = |(): &mut (), (block, words): (usize, &mut [Word])| {
            dispatch!(job.level, _simd => pack(columns.block(block), chosen, bits, depth, words));
            Ok(())
        };
        let blocks = words.chunks_mut(per_block.max(1)).enumerate();
        job.sized(columns.taxa * chosen.len() / 4).for_each(blocks, || (), pack_block)?;
        Ok(Planes { words, per_block })
    }

    fn block(&self, block: usize) -> &[Word] {
        &self.words[block * self.per_block..][..self.per_block]
    }

    /// Adds to `counts` the columns of each kind that `M` tells apart, for each pair of rows from two blocks.
    ///
    /// `KINDS` is the number of kinds. With `MASKED`, only columns where both rows hold a state count, and
    /// their number is added too.
    #[inline(always)]
    pub fn count<S: Simd, M: Classifier, const KINDS: usize, const MASKED: bool>(
        &self,
        simd: S,
        blocks: (usize, usize),
        counts: &mut Counts<TILE>,
    ) {
        let depth = M::BITS + usize::from(MASKED);
        let run = WORDS_PER_FLUSH * depth;
        for (upper, lower) in self.block(blocks.0).chunks(run).zip(self.block(blocks.1).chunks(run)) {
            for row in 0..BLOCK {
                let zero = u8x64::splat(simd, 0);
                let (mut shared, mut counted) = (zero, [zero; KINDS]);
                for (a, b) in upper.chunks_exact(depth).zip(lower.chunks_exact(depth)) {
                    let words = Words { simd, a, b, row };
                    let both =
                        if MASKED { words.a(M::BITS) & words.b(M::BITS) } else { u32x16::splat(simd, !0) };
                    if MASKED {
                        shared += both.to_bytes().count_ones();
                    }
                    for kind in 0..KINDS {
                        counted[kind] += (M::columns_of_kind(words, kind) & both).to_bytes().count_ones();
                    }
                }
                if MASKED {
                    flush(shared, &mut counts.compared[row * BLOCK..][..BLOCK]);
                }
                for kind in 0..KINDS {
                    flush(counted[kind], &mut counts.kinds[kind][row * BLOCK..][..BLOCK]);
                }
            }
        }
    }
}

#[inline(always)]
fn pack(codes: &[[u8; BLOCK]], chosen: &[u32], bits: usize, depth: usize, words: &mut [Word]) {
    for (planes, chosen) in words.chunks_exact_mut(depth).zip(chosen.chunks(32)) {
        for (plane, word) in planes.iter_mut().enumerate() {
            // The mask is the inverse of the top bit, which only the missing code has.
            let (shift, invert) = if plane < bits { (plane, 0) } else { (7, 1) };
            let mut packed = [0; BLOCK];
            for &column in chosen {
                let column = &codes[column as usize];
                for lane in 0..BLOCK {
                    packed[lane] = packed[lane] << 1 | ((u32::from(column[lane]) >> shift & 1) ^ invert);
                }
            }
            *word = packed;
        }
    }
}

#[inline(always)]
fn flush<S: Simd>(bytes: u8x64<S>, totals: &mut [u32]) {
    let sums = bytes.pairwise_widening_add().pairwise_widening_add();
    (u32x16::from_slice(bytes.token(), totals) + sums).store_slice(totals);
}

/// The planes of 32 columns: `a` for one row, `b` for the 16 rows it is compared with.
#[derive(Clone, Copy)]
pub struct Words<'a, S> {
    simd: S,
    a: &'a [Word],
    b: &'a [Word],
    row: usize,
}

impl<S: Simd> Words<'_, S> {
    #[inline(always)]
    fn a(self, plane: usize) -> u32x16<S> {
        u32x16::splat(self.simd, self.a[plane][self.row])
    }

    #[inline(always)]
    fn b(self, plane: usize) -> u32x16<S> {
        u32x16::load_array_ref(self.simd, &self.b[plane])
    }

    #[inline(always)]
    fn differ(self, plane: usize) -> u32x16<S> {
        self.a(plane) ^ self.b(plane)
    }
}

/// A way to sort pairs of letters into the kinds that [`super::counts::PairKinds`] lists.
pub trait Classifier {
    /// The bits in a code.
    const BITS: usize;

    /// The columns whose two letters are of `kind`.
    fn columns_of_kind<S: Simd>(words: Words<S>, kind: usize) -> u32x16<S>;
}

/// Any difference between codes of `BITS` bits.
pub struct Differences<const BITS: usize>;

impl<const BITS: usize> Classifier for Differences<BITS> {
    const BITS: usize = BITS;

    #[inline(always)]
    fn columns_of_kind<S: Simd>(words: Words<S>, _: usize) -> u32x16<S> {
        let mut any = u32x16::splat(words.simd, 0);
        for plane in 0..BITS {
            any |= words.differ(plane);
        }
        any
    }
}

/// Transversions, transitions, and the transitions between pyrimidines.
pub struct Substitutions;

impl Classifier for Substitutions {
    const BITS: usize = 2;

    #[inline(always)]
    fn columns_of_kind<S: Simd>(words: Words<S>, kind: usize) -> u32x16<S> {
        let transition = words.differ(0) & !words.differ(1);
        match kind {
            0 => words.differ(1),
            1 => transition,
            _ => transition & words.a(1),
        }
    }
}

/// Each of the sixteen ordered pairs of bases.
pub struct BasePairs;

impl Classifier for BasePairs {
    const BITS: usize = 2;

    #[inline(always)]
    fn columns_of_kind<S: Simd>(words: Words<S>, kind: usize) -> u32x16<S> {
        let mut all = u32x16::splat(words.simd, !0);
        for (bit, plane) in [words.b(0), words.b(1), words.a(0), words.a(1)].into_iter().enumerate() {
            all &= if kind >> bit & 1 == 1 { plane } else { !plane };
        }
        all
    }
}
