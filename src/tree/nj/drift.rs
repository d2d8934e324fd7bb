//! How far the net divergences `u` may have risen since a bound was taken.
//!
//! Each join adds its largest rise. But joins are scattered over the tree, so over a run of them no `u` rises by
//! nearly the sum of those. At the end of each run, the sum is replaced by the largest rise that there really was.

use crate::simd::*;

/// The joins in a run.
const RUN: usize = if cfg!(test) { 5 } else { 16 };

/// What a row's bounds rest on.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Basis {
    /// Only on values from before this run, so they hold under either account of it.
    Earlier,
    /// Also on a later look at the row's best column.
    BestColumn,
    /// On later values of other columns too.
    Later,
}

pub struct Drift {
    /// A bound is stored with this added, and holds with this taken off.
    pub total: f64,
    /// As `total`, with no run ever replaced.
    pub summed: f64,
    total_at_start: f64,
    /// By slot: `u` at the start of this run. For a later cluster, what it would have been under [`Self::least_total`].
    u_at_start: Vec<f64>,
    joins: usize,
    basis: Vec<Basis>,
    /// The rows whose basis is not [`Basis::Earlier`].
    changed: Vec<usize>,
}

impl Drift {
    pub fn new(u: &[f64]) -> Drift {
        Drift {
            total: 0.0,
            summed: 0.0,
            total_at_start: 0.0,
            u_at_start: u.to_vec(),
            joins: 0,
            basis: vec![Basis::Earlier; u.len()],
            changed: Vec::new(),
        }
    }

    /// Records a join, which left a new cluster with `u` in `slot`.
    pub fn add(&mut self, largest_rise: f64, slot: usize, u: f64) {
        self.total += largest_rise;
        self.summed += largest_rise;
        self.u_at_start[slot] = u + (self.total_at_start - self.least_total());
        self.joins += 1;
    }

    /// With this added, a new value that is not under a bound keeps it valid under either account.
    pub fn least_total(&self) -> f64 {
        self.total.min(self.total_at_start)
    }

    #[inline(always)]
    pub fn mark(&mut self, row: usize, basis: Basis) {
        if self.basis[row] == Basis::Earlier {
            self.changed.push(row);
        }
        if basis > self.basis[row] {
            self.basis[row] = basis;
        }
    }

    /// Ends a run that is complete. Returns what that took off `total`, and the rows that may not keep it.
    #[inline(always)]
    pub fn settle<S: Simd>(&mut self, simd: S, u: &[f64]) -> Option<(f64, Vec<(usize, Basis)>)> {
        if self.joins < RUN {
            return None;
        }
        let mut rise = f64x8::splat(simd, f64::NEG_INFINITY);
        for (now, before) in u.as_chunks().0.iter().zip(self.u_at_start.as_chunks_mut().0) {
            let now = f64x8::load_array_ref(simd, now);
            let is_live = now.simd_gt(f64::NEG_INFINITY);
            rise = rise.max(is_live.select(now - f64x8::load_array_ref(simd, before), now));
            now.store_array(before);
        }
        let total = self.total_at_start + rise.reduce_max();
        let saved = self.total - total;
        (self.total, self.total_at_start, self.joins) = (total, total, 0);
        let rows =
            self.changed.drain(..).map(|row| (row, std::mem::replace(&mut self.basis[row], Basis::Earlier)));
        Some((saved, rows.collect()))
    }
}
