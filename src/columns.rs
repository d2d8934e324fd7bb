//! An alignment as site patterns: its columns, sorted by how much work each needs.
//!
//! A column in which all rows hold one state is only counted. The others are stored, so that a bootstrap
//! replicate is no more than another list of [`Site`]s.

use crate::alphabet::{Alphabet, MISSING};
use crate::error::ensure;
use crate::simd::*;
use crate::{Job, Result, memory};

/// Rows are handled in blocks of this many, one to a vector lane.
pub const BLOCK: usize = 16;

/// One column. Those that are stored carry their number in [`Columns`].
#[derive(Clone, Copy, Debug)]
pub enum Site {
    /// No row holds a state.
    Empty,
    /// Every row holds this state.
    Constant(u8),
    /// One state, which some rows lack.
    ConstantWithGaps(u32),
    /// Several states, and one in every row.
    Variable(u32),
    /// Several states, and rows that hold none.
    VariableWithGaps(u32),
}

/// The encoded columns of an alignment.
pub struct Columns {
    /// The number of rows.
    pub taxa: usize,
    /// What the codes mean.
    pub alphabet: Alphabet,
    /// The columns that take part, in order.
    pub sites: Vec<Site>,
    stored: usize,
    /// Indexed by block of rows, then by stored column.
    codes: Vec<[u8; BLOCK]>,
}

impl Columns {
    /// Encodes `rows`. With `complete_only`, a column in which any row lacks a state is left out.
    pub fn new(rows: &[&[u8]], alphabet: Alphabet, complete_only: bool, job: Job) -> Result<Columns> {
        let width = rows.first().map_or(0, |row| row.len());
        ensure!(rows.iter().all(|row| row.len() == width), "aligned rows must have one length");
        ensure!(width <= i32::MAX as usize, "an alignment can have at most {} columns", i32::MAX);
        memory::require(width as u128 * 20, "an alignment of this length")?;
        let table = alphabet.codes();

        let (mut sites, mut positions) = (Vec::new(), Vec::new());
        for (position, summary) in summarise(rows, width, &table, job)?.into_iter().enumerate() {
            let number = positions.len() as u32;
            let site = match summary {
                Summary { has_gaps: true, .. } if complete_only => continue,
                Summary { lowest: MISSING, .. } => Site::Empty,
                Summary { varies: false, has_gaps: false, lowest } => Site::Constant(lowest),
                Summary { varies: false, has_gaps: true, .. } => Site::ConstantWithGaps(number),
                Summary { varies: true, has_gaps: false, .. } => Site::Variable(number),
                Summary { varies: true, has_gaps: true, .. } => Site::VariableWithGaps(number),
            };
            if !matches!(site, Site::Empty | Site::Constant(_)) {
                positions.push(position);
            }
            sites.push(site);
        }

        let stored = positions.len();
        let mut codes = memory::zeroed(rows.len().div_ceil(BLOCK) * stored, "the encoded alignment")?;
        let encode = |(): &mut (), (block, rows): (&mut [[u8; BLOCK]], &[&[u8]])| {
            for (lane, row) in rows.iter().enumerate() {
                for (column, &position) in block.iter_mut().zip(&positions) {
                    column[lane] = table[usize::from(row[position])];
                }
                job.check()?;
            }
            Ok(())
        };
        let blocks = codes.chunks_mut(stored.max(1)).zip(rows.chunks(BLOCK));
        job.sized(rows.len() * stored).for_each(blocks, || (), encode)?;
        Ok(Columns { taxa: rows.len(), alphabet, sites, stored, codes })
    }

    /// The stored codes row by row, in pieces of [`BLOCK`] columns.
    pub fn by_rows(&self, job: Job) -> Result<Vec<[u8; BLOCK]>> {
        let pieces = self.stored.div_ceil(BLOCK);
        let mut rows = memory::zeroed(self.taxa.next_multiple_of(BLOCK) * pieces, "the encoded alignment")?;
        for (block, rows) in rows.chunks_mut((BLOCK * pieces).max(1)).enumerate() {
            for (piece, columns) in self.block(block).chunks(BLOCK).enumerate() {
                let turned = dispatch!(job.level, simd => turned(simd, columns.iter()));
                rows[piece..].iter_mut().step_by(pieces).zip(turned).for_each(|(row, codes)| *row = codes);
            }
        }
        Ok(rows)
    }

    /// The same stored columns, with row `order[k]` of [`Self::by_rows`] in place `k`. It has no sites of its own.
    pub fn reordered(&self, rows: &[[u8; BLOCK]], order: &[usize], job: Job) -> Result<Columns> {
        let mut codes: Vec<[u8; BLOCK]> = memory::zeroed(self.codes.len(), "a bootstrap replicate")?;
        let pieces = self.stored.div_ceil(BLOCK);
        for (block, order) in codes.chunks_mut(self.stored.max(1)).zip(order.chunks(BLOCK)) {
            for (piece, columns) in block.chunks_mut(BLOCK).enumerate() {
                let turned = dispatch!(job.level, simd => turned(simd, order.iter().map(|row| &rows[row * pieces + piece])));
                columns.copy_from_slice(&turned[..columns.len()]);
            }
        }
        Ok(Columns { sites: Vec::new(), codes, ..*self })
    }

    /// For each row, the number of sites at which it holds a state.
    pub fn states_by_row(&self) -> Vec<usize> {
        let constant = self.sites.iter().filter(|site| matches!(site, Site::Constant(_))).count();
        let count_block = |block| {
            let mut counts = [constant + self.stored; BLOCK];
            for columns in self.block(block).chunks(usize::from(u8::MAX)) {
                let add = |sums: [u8; BLOCK], column: &[u8; BLOCK]| {
                    std::array::from_fn(|lane| sums[lane] + column[lane] / MISSING)
                };
                let missing = columns.iter().fold([0; BLOCK], add);
                (0..BLOCK).for_each(|lane| counts[lane] -= usize::from(missing[lane]));
            }
            counts
        };
        (0..self.taxa.div_ceil(BLOCK)).flat_map(count_block).take(self.taxa).collect()
    }

    /// The stored columns of one block of rows.
    pub fn block(&self, block: usize) -> &[[u8; BLOCK]] {
        &self.codes[block * self.stored..][..self.stored]
    }
}

/// The square of up to [`BLOCK`] `lines`, transposed.
#[inline(always)]
fn turned<'a, S: Simd>(simd: S, lines: impl Iterator<Item = &'a [u8; BLOCK]>) -> [[u8; BLOCK]; BLOCK] {
    let (mut square, mut result) = ([u8x16::splat(simd, 0); BLOCK], [[0; BLOCK]; BLOCK]);
    for (vector, line) in square.iter_mut().zip(lines) {
        *vector = u8x16::load_array_ref(simd, line);
    }
    for (line, vector) in result.iter_mut().zip(transposed(square)) {
        vector.store_array(line);
    }
    result
}

struct Summary {
    lowest: u8,
    varies: bool,
    has_gaps: bool,
}

fn summarise(rows: &[&[u8]], width: usize, table: &[u8; 256], job: Job) -> Result<Vec<Summary>> {
    const STRIPE: usize = 512;
    let summarise_stripe = |(): &mut (), stripe: usize| {
        let start = stripe * STRIPE;
        let width = STRIPE.min(width - start);
        let mut codes = [0; STRIPE];
        // MISSING is the largest code unsigned and the smallest signed, so both extremes pass over it.
        let (mut lowest, mut highest, mut any) = ([MISSING; STRIPE], [MISSING as i8; STRIPE], [0; STRIPE]);
        for row in rows {
            for (code, &letter) in codes.iter_mut().zip(&row[start..]) {
                *code = table[usize::from(letter)];
            }
            for k in 0..width {
                lowest[k] = lowest[k].min(codes[k]);
                highest[k] = highest[k].max(codes[k] as i8);
                any[k] |= codes[k];
            }
        }
        let summary = |k: usize| Summary {
            lowest: lowest[k],
            varies: lowest[k] != highest[k] as u8,
            has_gaps: any[k] & MISSING != 0,
        };
        Ok((0..width).map(summary).collect::<Vec<_>>())
    };
    let stripes = job.sized(rows.len() * width).map(width.div_ceil(STRIPE), || (), summarise_stripe)?;
    Ok(stripes.into_iter().flatten().collect())
}
