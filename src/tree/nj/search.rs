//! Finds the pair to join without looking at most of the matrix.
//!
//! Every row keeps a lower bound on `d(i, j) - u(j)` over its columns, and is scanned again only when that bound
//! could beat the best pair found (as in Clausen 2023). A join moves each `u` a little; lowering all bounds by
//! the largest rise keeps them valid for any matrix, metric or not. Rows that can at best tie are never scanned,
//! which is what keeps thousands of identical sequences quadratic.

use super::drift::{Basis, Drift};
use super::ties::TiedColumns;
use crate::memory::Aligned;
use crate::simd::*;
use crate::tree::scanning::{first_within, two_least_differences};
use crate::tree::working::{WorkingMatrix, retain};
use crate::tree::{NONE, TIE_TOLERANCE};
use crate::{Job, Result};

/// Slots are summarised this many at a time.
pub const BLOCK: usize = if cfg!(test) { 16 } else { 64 };

#[derive(Clone, Copy)]
pub struct BestColumn {
    pub column: usize,
    pub node: usize,
    pub distance: f64,
}

impl BestColumn {
    const ABSENT: BestColumn = BestColumn { column: NONE, node: NONE, distance: 0.0 };
}

/// What a scan of a row finds.
#[derive(Clone, Copy)]
struct Scan {
    least: f64,
    second: f64,
    best_column: BestColumn,
}

/// The vectors are indexed by slot. Those of floats are padded with unused slots to whole vectors.
pub struct Search<'a> {
    pub matrix: WorkingMatrix<'a>,
    pub node: Vec<usize>,
    /// The first taxon of each cluster, which breaks ties.
    pub first_taxon: Vec<u32>,
    /// Row sums; minus infinity in unused slots.
    pub sum: Aligned<f64>,
    /// `sum / (m - 2)`. In unused slots it makes every `q` infinite, so scans need no mask.
    pub u: Aligned<f64>,
    /// `bound[i] - drift.total` is at most `d(i, j) - u(j)` for every live `j > i`.
    pub bound: Aligned<f64>,
    /// The column that was best when the row was last scanned. It usually still is, which saves a scan.
    pub best_column: Vec<BestColumn>,
    /// As `bound`, for all columns but the best.
    pub second_bound: Vec<f64>,
    /// For each [`BLOCK`] of slots: at most its least `bound - u`.
    pub least_in_block: Vec<f64>,
    pub drift: Drift,
    /// None while the slots are in the order of their first taxa.
    pub tied_columns: Option<TiedColumns>,
    /// Values of `q` that differ by no more are tied.
    tolerance: f64,
    /// The distances of the pair being joined, as far as they are not read in place.
    pub rows: [Aligned<f64>; 2],
}

impl<'a> Search<'a> {
    /// The slots of `matrix` hold these `taxa`, and have these row sums.
    pub fn new(matrix: WorkingMatrix<'a>, taxa: Vec<u32>, sums: &[f64], job: Job) -> Result<Self> {
        let (slots, u) = (matrix.slots(), net_divergences(sums));
        let node: Vec<_> = taxa.iter().map(|&taxon| taxon as usize).collect();
        let scan_block = |(): &mut (), block: usize| {
            let scan = |slot| dispatch!(job.level, simd => scan_row(simd, &matrix, slot, &u, &node));
            Ok((block * BLOCK..slots.min((block + 1) * BLOCK)).map(scan).collect::<Vec<_>>())
        };
        let scans = job.sized(slots * slots / 4).map(slots.div_ceil(BLOCK), || (), scan_block)?.concat();
        Ok(Search::from_rows(matrix, node, taxa, sums, &scans))
    }

    /// Every slot of `matrix` is in use.
    fn from_rows(
        matrix: WorkingMatrix<'a>,
        node: Vec<usize>,
        first_taxon: Vec<u32>,
        sums: &[f64],
        scans: &[Scan],
    ) -> Self {
        let (slots, padded) = (matrix.slots(), matrix.slots().next_multiple_of(8));
        let u = Aligned::padded(&net_divergences(sums), padded, f64::NEG_INFINITY);
        let bound: Vec<_> = scans.iter().map(|scan| scan.least).collect();
        Search {
            matrix,
            node,
            tied_columns: (!first_taxon.is_sorted()).then(|| TiedColumns::new(slots)),
            first_taxon,
            sum: Aligned::padded(sums, padded, f64::NEG_INFINITY),
            bound: Aligned::padded(&bound, padded, f64::INFINITY),
            second_bound: scans.iter().map(|scan| scan.second).collect(),
            best_column: scans.iter().map(|scan| scan.best_column).collect(),
            least_in_block: vec![f64::NEG_INFINITY; padded.div_ceil(BLOCK)],
            drift: Drift::new(&u),
            tolerance: TIE_TOLERANCE * u[..slots].iter().fold(0.0, |largest: f64, u| u.abs().max(largest)),
            u,
            rows: [(); 2].map(|()| Aligned::padded(&[], padded, 0.0)),
        }
    }

    /// Tightens the bound of `slot` and returns it as a `q`, plus the drift. Up to `limit` it is exact.
    #[inline(always)]
    pub fn refine<S: Simd>(&mut self, simd: S, slot: usize, limit: f64) -> f64 {
        let best_column = self.best_value(slot);
        self.bound[slot] = best_column.min(self.second_bound[slot]);
        self.drift.mark(slot, Basis::BestColumn);
        if best_column > self.second_bound[slot] && self.bound[slot] - self.u[slot] <= limit {
            self.scan(simd, slot);
        }
        self.bound[slot] - self.u[slot]
    }

    #[inline(always)]
    pub fn scan<S: Simd>(&mut self, simd: S, slot: usize) {
        let Scan { least, second, best_column } =
            outlined!(simd, scan_row(simd, &self.matrix, slot, &self.u, &self.node));
        (self.bound[slot], self.second_bound[slot]) = (least + self.drift.total, second + self.drift.total);
        self.best_column[slot] = best_column;
        self.drift.mark(slot, Basis::Later);
    }

    /// The first row from `start` on whose bound, as a `q`, is at most `limit`.
    #[inline(always)]
    pub fn next_candidate<S: Simd>(&self, simd: S, start: usize, limit: f64) -> Option<usize> {
        for (block, &least) in self.least_in_block.iter().enumerate().skip(start / BLOCK) {
            if least <= limit {
                let bound = &self.bound[..self.bound.len().min((block + 1) * BLOCK)];
                if let Some(row) = first_within(simd, bound, &self.u, start.max(block * BLOCK), limit) {
                    return Some(row);
                }
            }
        }
        None
    }

    /// The two slots to join, the lower one first.
    #[inline(always)]
    pub fn best_pair<S: Simd>(&mut self, simd: S, job: Job) -> Result<[usize; 2]> {
        let tolerance = self.tolerance;
        // The row with the lowest bound goes first: its value lets most other rows be skipped.
        let lowest =
            self.least_in_block.iter().fold(f64::MAX, |least, &own| if own < least { own } else { least });
        let (mut best, mut best_row) = (f64::MAX, NONE);
        if let Some(row) = self.next_candidate(simd, 0, lowest) {
            (best, best_row) = (self.refine(simd, row, best).min(best), row);
        }
        let (mut next, mut scans) = (0, 0);
        while lowest < best - tolerance
            && let Some(slot) = self.next_candidate(simd, next, best - tolerance)
        {
            let value = self.refine(simd, slot, best);
            if value < best {
                (best, best_row) = (value, slot);
            }
            (next, scans) = (slot + 1, scans + 1);
            if scans % 256 == 0 {
                job.check()?;
            }
        }
        Ok(self.first_tied_pair(simd, best_row, best + tolerance))
    }

    /// As `bound`, for the best column alone; infinite if that is gone.
    #[inline(always)]
    pub fn best_value(&self, slot: usize) -> f64 {
        let BestColumn { column, node, distance } = self.best_column[slot];
        if self.node.get(column) == Some(&node) {
            distance - self.u[column] + self.drift.total
        } else {
            f64::INFINITY
        }
    }

    /// Drops the unused slots. The sums are taken afresh, so that rounding does not pile up in them.
    pub fn compacted(mut self, job: Job) -> Result<Self> {
        let mut new_slot = vec![NONE; self.matrix.slots()];
        let (kept, sums) = self.matrix.compact(true, job)?;
        let old_slots = || kept.iter().map(|&slot| slot as usize);
        old_slots().enumerate().for_each(|(new, old)| new_slot[old] = new);
        let rises = net_divergences(&sums).into_iter().zip(old_slots()).map(|(u, old)| u - self.u[old]);
        let drift = self.drift.total + rises.fold(f64::NEG_INFINITY, f64::max);
        let scan = |old: usize| {
            let column = new_slot.get(self.best_column[old].column).copied().unwrap_or(NONE);
            let best_column = BestColumn { column, ..self.best_column[old] };
            Scan { least: self.bound[old] - drift, second: self.second_bound[old] - drift, best_column }
        };
        let scans: Vec<_> = old_slots().map(scan).collect();
        retain(&mut self.node, &kept);
        retain(&mut self.first_taxon, &kept);
        Ok(Search::from_rows(self.matrix, self.node, self.first_taxon, &sums, &scans))
    }
}

/// The least and the second least `d(slot, j) - u(j)`, and the column of the least.
#[inline(always)]
fn scan_row<S: Simd>(simd: S, matrix: &WorkingMatrix, slot: usize, u: &[f64], node: &[usize]) -> Scan {
    let (row, u) = (matrix.row(slot), &u[slot + 1..]);
    let ([least, second], place) = two_least_differences(simd, row, u);
    let best_column =
        |k: usize| BestColumn { column: slot + 1 + k, node: node[slot + 1 + k], distance: row[k] };
    Scan { least, second, best_column: place.map_or(BestColumn::ABSENT, best_column) }
}

fn net_divergences(sums: &[f64]) -> Vec<f64> {
    let others = (sums.len().max(3) - 2) as f64;
    sums.iter().map(|sum| sum / others).collect()
}
