//! Counts differences between similar DNA sequences from the few sites at which each departs from the consensus.
//!
//! A row's counts against any other are those of the consensus, corrected at each of its departures. A correction
//! is one table look-up, in as many other rows at once as a vector has bytes.

use std::ops::Range;

use super::counts::{Counts, PairKinds};
use crate::columns::{BLOCK, Columns, Site};
use crate::memory::Aligned;
use crate::simd::*;
use crate::{Job, Result, memory};

/// The other rows that one pass over a row's departures serves.
pub const WIDTH: usize = 128;

/// The code of a missing base. A table has 16 entries.
const ABSENT: u8 = 4;

/// The sites that are compared, and up to three kinds of difference.
const TALLIES: usize = 4;

/// A correction takes about as long as counting this many half sites in bit planes.
const COST: usize = 5;

/// The consensus is that of a few rows from each of about this many blocks. Any would give the same counts.
const SAMPLE: usize = 10;
const ROWS_SAMPLED: usize = 3;

/// A bootstrap replicate draws many columns several times. One correction stands for up to this many draws.
const MOST_DRAWS: u8 = 2;
const TABLES: usize = 64 * MOST_DRAWS as usize;

/// From the highest bits down: a stored column; a byte with a bit for each tally that changes; and in the last byte the
/// number of a table: eight times the consensus, plus the row's code, plus 64 for each draw but the first.
type Correction = u64;

/// For each tally, what one row changes in it.
pub type Corrections = [Vec<Correction>; TALLIES];

/// A site that is not the same in all rows.
struct Varied {
    column: u32,
    consensus: u8,
    draws: u8,
    /// The tallies that can change here, as bits: only the first, where there is one base.
    tallies: u8,
}

/// An alignment, ready for any rows.
pub struct Departures<'a> {
    columns: &'a Columns,
    varied: Vec<Varied>,
    tallies: usize,
    /// The corrections that a signed byte can take: each draw changes it by at most one.
    at_once: usize,
    /// By tally and number: the change for each code of the other row.
    tables: Box<[[[u8; 16]; TABLES]]>,
    /// By number of one draw: the tallies whose table is not all zero, as bits.
    changed: [u8; 64],
    /// By [`WIDTH`] rows, and then by stored column.
    codes: Aligned<u8>,
    /// By [`WIDTH`] rows: their tallies against the consensus.
    of_consensus: Vec<[[u32; WIDTH]; TALLIES]>,
}

impl<'a> Departures<'a> {
    /// None if bit planes are quicker for this many `pairs`.
    pub fn new(
        columns: &'a Columns,
        sites: &[Site],
        kinds: PairKinds,
        pairs: usize,
        job: Job,
    ) -> Result<Option<Self>> {
        let tallies = 1 + kinds.kinds();
        if tallies > TALLIES || pairs < WIDTH * columns.taxa {
            return Ok(None);
        }
        let counts = |tally: usize, x: u8, y: u8| {
            u8::from(x < ABSENT && y < ABSENT && (tally == 0 || kinds.includes(tally - 1, x, y)))
        };
        let table = |tally: usize, number: usize| {
            let (consensus, own) = (number as u8 / 8, number as u8 % 8);
            std::array::from_fn(|other| {
                counts(tally, own, other as u8).wrapping_sub(counts(tally, consensus, other as u8))
            })
        };
        let scaled = |tally: usize| {
            let single: [[u8; 16]; 64] = std::array::from_fn(|number| table(tally, number));
            std::array::from_fn(|number| {
                single[number % 64].map(|change| change.wrapping_mul(1 + number as u8 / 64))
            })
        };
        let tables: Box<[[[u8; 16]; TABLES]]> = (0..tallies).map(scaled).collect();
        let changed = std::array::from_fn(|number| {
            (0..tallies).map(|tally| u8::from(tables[tally][number] != [0; 16]) << tally).sum()
        });
        let mut departures = Departures {
            columns,
            varied: Vec::new(),
            tallies,
            at_once: i8::MAX as usize,
            tables,
            changed,
            codes: Aligned::default(),
            of_consensus: Vec::new(),
        };
        if !departures.find_consensus(sites) {
            return Ok(None);
        }
        departures
            .lay_out(sites.iter().filter(|site| matches!(site, Site::Constant(_))).count() as u32, job)?;
        Ok(Some(departures))
    }

    /// Sets `varied`. Returns whether the sample departs from it seldom enough.
    fn find_consensus(&mut self, sites: &[Site]) -> bool {
        let (columns, blocks) = (self.columns, self.columns.taxa / BLOCK);
        let sample: Vec<_> =
            (0..blocks).step_by(blocks.div_ceil(SAMPLE).max(1)).map(|block| columns.block(block)).collect();
        let (mut corrections, mut planes, mut places) = (0, 0, vec![usize::MAX; columns.block(0).len()]);
        for &site in sites {
            let (column, tallies) = match site {
                Site::Empty | Site::Constant(_) => continue,
                Site::ConstantWithGaps(column) => (column, 1),
                Site::Variable(column) | Site::VariableWithGaps(column) => (column, self.tallies),
            };
            planes += tallies - usize::from(matches!(site, Site::Variable(_)));
            if let Some(earlier) =
                self.varied.get_mut(places[column as usize]).filter(|site| site.draws < MOST_DRAWS)
            {
                earlier.draws += 1;
                self.at_once = usize::from(i8::MAX as u8 / MOST_DRAWS);
                continue;
            }
            let (mut rows_with, mask) = ([0; 5], (1 << tallies) - 1);
            for block in &sample {
                block[column as usize][..ROWS_SAMPLED]
                    .iter()
                    .for_each(|&code| rows_with[usize::from(code.min(ABSENT))] += 1);
            }
            let consensus = (0..5).max_by_key(|&code| rows_with[code]).unwrap_or(0);
            let tallies_changed =
                |code: usize| (self.changed[8 * consensus + code] & mask).count_ones() as usize;
            corrections += (0..5).map(|code| rows_with[code] * tallies_changed(code)).sum::<usize>();
            places[column as usize] = self.varied.len();
            self.varied.push(Varied { column, consensus: consensus as u8, draws: 1, tallies: mask });
        }
        COST * corrections < 2 * planes * ROWS_SAMPLED * sample.len()
    }

    /// Sets `codes` and `of_consensus`.
    fn lay_out(&mut self, constant_sites: u32, job: Job) -> Result<()> {
        let (columns, stored) = (self.columns, self.columns.block(0).len());
        let mut codes = Aligned::within(memory::zeroed(
            columns.taxa.next_multiple_of(WIDTH) * stored + Aligned::<u8>::SPARE,
            "the encoded alignment",
        )?);
        let mut of_consensus = vec![[[0; WIDTH]; TALLIES]; columns.taxa.div_ceil(WIDTH)];
        // The consensus is a row that departs everywhere from one without any base.
        let mut everywhere = Corrections::default();
        let all: Vec<_> =
            self.varied.iter().map(|site| self.departure(site, ABSENT, site.consensus)).collect();
        self.sort_out(&all, &mut everywhere);
        let groups = codes.as_chunks_mut().0.chunks_mut(stored.max(1)).zip(&mut of_consensus).enumerate();
        job.sized(columns.taxa * stored / 4).for_each(groups, || (), |(), (group, (codes, totals)): (usize, (&mut [[u8; WIDTH]], _))| {
            let blocks = group * WIDTH / BLOCK..columns.taxa.div_ceil(BLOCK).min((group + 1) * WIDTH / BLOCK);
            let blocks: Vec<_> = blocks.map(|block| columns.block(block)).collect();
            for (column, codes) in codes.iter_mut().enumerate() {
                for (part, block) in codes.as_chunks_mut().0.iter_mut().zip(&blocks) {
                    *part = block[column].map(|code| code.min(ABSENT));
                }
            }
            totals[0].fill(constant_sites);
            for tally in 0..self.tallies {
                dispatch!(job.level, simd => correct(simd, &everywhere[tally], self.at_once, &self.tables[tally], codes, &mut totals[tally]));
            }
            Ok(())
        })?;
        (self.codes, self.of_consensus) = (codes, of_consensus);
        Ok(())
    }

    #[inline(always)]
    fn departure(&self, site: &Varied, from: u8, to: u8) -> Correction {
        let number = (8 * from + to) % 64;
        let tallies = self.changed[usize::from(number)] & site.tallies;
        u64::from(site.column) << 32 | u64::from(tallies) << 8 | u64::from(number + 64 * (site.draws - 1))
    }

    #[inline(always)]
    fn sort_out(&self, departures: &[Correction], corrections: &mut Corrections) {
        let (in_any, in_all) = departures.iter().fold((0, !0), |(any, all), each| (any | each, all & each));
        for (bit, corrections) in (8..).zip(&mut corrections[..self.tallies]) {
            corrections.clear();
            if in_any >> bit & 1 == 1 {
                corrections.extend_from_slice(departures);
            }
            if (in_any ^ in_all) >> bit & 1 == 1 {
                let (mut count, kept) = (0, &mut corrections[..]);
                for &departure in departures {
                    kept[count] = departure;
                    count += (departure >> bit & 1) as usize;
                }
                corrections.truncate(count);
            }
        }
    }

    /// Replaces `corrections` by those of each of `rows`, whose start is that of a block.
    #[inline(always)]
    pub fn of_rows<S: Simd>(&self, simd: S, rows: Range<usize>, corrections: &mut Vec<Corrections>) {
        corrections.resize_with(rows.len().next_multiple_of(BLOCK), Default::default);
        // For each eight of the varied sites and each row, a bit for each site at which it departs.
        let mut departing = vec![[0u8; BLOCK]; self.varied.len().div_ceil(64) * 8];
        let mut places = vec![0; self.varied.len() + 8];
        for (block, corrections) in (rows.start / BLOCK..).zip(corrections.chunks_mut(BLOCK)) {
            let block = self.columns.block(block);
            for (sites, departing) in self.varied.chunks(8).zip(&mut departing) {
                let mut bits = u8x16::splat(simd, 0);
                for site in sites.iter().rev() {
                    let codes = u8x16::load_array_ref(simd, &block[site.column as usize]).min(ABSENT);
                    bits = bits + bits + (codes ^ site.consensus).min(1);
                }
                bits.store_array(departing);
            }
            for (row, corrections) in corrections.iter_mut().enumerate() {
                let mut count = 0;
                for (first, eight) in (0..).step_by(64).zip(departing.as_chunks::<8>().0) {
                    let mut bits = u64::from_le_bytes(eight.map(|bytes| bytes[row]));
                    let end = count + bits.count_ones() as usize;
                    // Eight at a time, needed or not: the end of a loop over the bits could not be predicted.
                    while count < end {
                        for place in &mut places[count..count + 8] {
                            (*place, bits) =
                                (first + u64::from(bits.trailing_zeros()), bits & bits.wrapping_sub(1));
                        }
                        count += 8;
                    }
                    count = end;
                }
                for place in &mut places[..count] {
                    let site = &self.varied[*place as usize];
                    *place = self.departure(
                        site,
                        site.consensus,
                        block[site.column as usize][row % BLOCK].min(ABSENT),
                    );
                }
                self.sort_out(&places[..count], corrections);
            }
        }
    }

    /// The counts between the row with `corrections` and the rows from `WIDTH * group` on.
    #[inline(always)]
    pub fn count<S: Simd>(
        &self,
        simd: S,
        corrections: &Corrections,
        group: usize,
        counts: &mut Counts<WIDTH>,
    ) {
        let stored = self.columns.block(0).len();
        let codes = &self.codes.as_chunks().0[group * stored..][..stored];
        let tallies = std::iter::once(&mut counts.compared).chain(&mut counts.kinds).take(self.tallies);
        for (tally, totals) in tallies.enumerate() {
            *totals = self.of_consensus[group][tally];
            correct(simd, &corrections[tally], self.at_once, &self.tables[tally], codes, totals);
        }
    }
}

#[inline(always)]
fn correct<S: Simd>(
    simd: S,
    corrections: &[Correction],
    at_once: usize,
    tables: &[[u8; 16]; TABLES],
    codes: &[[u8; WIDTH]],
    totals: &mut [u32; WIDTH],
) {
    for corrections in corrections.chunks(at_once) {
        let mut sums = [u8x64::splat(simd, 0); WIDTH / 64];
        for &correction in corrections {
            let (column, number) = (correction >> 32, correction as u8);
            let table =
                u8x64::block_splat(u8x16::load_array_ref(simd, &tables[usize::from(number) % TABLES]));
            for (sum, codes) in sums.iter_mut().zip(codes[column as usize].as_chunks().0) {
                *sum += table.swizzle_dyn_within_blocks(u8x64::load_array_ref(simd, codes));
            }
        }
        for (totals, sum) in totals.as_chunks_mut::<64>().0.iter_mut().zip(sums) {
            for (total, change) in totals.iter_mut().zip(sum.to_array()) {
                *total = total.wrapping_add_signed(i32::from(change as i8));
            }
        }
    }
}
