//! Of the pairs that tie for best, finds the first in the order of the input.
//!
//! While the slots are in that order, it is in the first row that ties. Once they are rearranged, its first
//! taxon can also be a column of any such row. To keep from scanning them all at each join, rows that tie in
//! numbers leave a bound for each column.

use super::search::Search;
use crate::simd::*;
use crate::tree::scanning::first_within;

/// Up to this many rows are simply scanned.
const FEW_ROWS: usize = 4;

/// Ties come in crowds, so after one this many slots are looked at one by one.
const CROWD: usize = if cfg!(test) { 5 } else { 64 };

/// Bounds for the columns of some rows.
pub struct TiedColumns {
    /// `bound[j] - drift.summed` is at most `d(i, j) - u(i)` for each `i` of `rows` above `j`.
    bound: Vec<f64>,
    rows: Vec<usize>,
    is_in_rows: Vec<bool>,
    /// Room for the rows that may tie at one join.
    tied_rows: Vec<usize>,
}

impl TiedColumns {
    pub fn new(slots: usize) -> TiedColumns {
        TiedColumns {
            bound: vec![f64::MAX; slots],
            rows: Vec::new(),
            is_in_rows: vec![false; slots],
            tied_rows: Vec::new(),
        }
    }

    /// The distances of `slot` have changed, or it is gone.
    pub fn forget(&mut self, slot: usize) {
        if std::mem::take(&mut self.is_in_rows[slot]) {
            self.rows.retain(|&row| row != slot);
        }
        if !self.rows.is_empty() {
            self.bound[slot] = f64::MIN;
        }
    }
}

impl Search<'_> {
    /// The first pair whose `q`, plus the drift, is at most `limit`. `best_row` has such a pair.
    #[inline(always)]
    pub fn first_tied_pair<S: Simd>(&mut self, simd: S, best_row: usize, limit: f64) -> [usize; 2] {
        let mut next = 0;
        let Some(mut columns) = self.tied_columns.take() else {
            while let Some(row) = self.next_candidate(simd, next, limit).filter(|&row| row < best_row) {
                if self.refine(simd, row, limit) <= limit {
                    return self.first_in_row(simd, row, limit, true);
                }
                next = row + 1;
            }
            return self.first_in_row(simd, best_row, limit, true);
        };

        let mut rows = std::mem::take(&mut columns.tied_rows);
        rows.clear();
        while let Some(start) = self.next_candidate(simd, next, limit) {
            next = self.bound.len().min(start + CROWD);
            rows.extend((start..next).filter(|&row| self.bound[row] - self.u[row] <= limit));
        }
        let mut first = self.first_in_row(simd, best_row, limit, false);
        let mut lowest = self.taxa_of(first)[0];
        for &row in rows.iter().filter(|&&row| row != best_row) {
            if (rows.len() <= FEW_ROWS || self.first_taxon[row] <= lowest)
                && self.refine(simd, row, limit) <= limit
            {
                first = self.earlier(first, self.first_in_row(simd, row, limit, false));
                lowest = self.taxa_of(first)[0];
            }
        }
        if rows.len() > FEW_ROWS {
            first = outlined!(simd, self.first_by_columns(simd, &mut columns, &rows, first, limit));
        }
        self.tied_columns = Some(TiedColumns { tied_rows: rows, ..columns });
        first
    }

    #[inline(always)]
    pub fn taxa_of(&self, pair: [usize; 2]) -> [u32; 2] {
        let [x, y] = pair.map(|slot| self.first_taxon[slot]);
        [x.min(y), x.max(y)]
    }

    #[inline(always)]
    fn earlier(&self, pair: [usize; 2], other: [usize; 2]) -> [usize; 2] {
        if self.taxa_of(other) < self.taxa_of(pair) { other } else { pair }
    }

    /// The first tied pair in `row`, whose best column is one.
    #[inline(always)]
    fn first_in_row<S: Simd>(&self, simd: S, row: usize, limit: f64, is_in_order: bool) -> [usize; 2] {
        let mut first = self.best_column[row].column;
        if self.second_bound[row] - self.u[row] > limit {
            return [row, first];
        }
        let (cells, u) = (self.matrix.row(row), &self.u[row + 1..]);
        let cells = if is_in_order { &cells[..first - row - 1] } else { cells };
        let (within_row, mut next) = (limit - self.drift.total + self.u[row], 0);
        while let Some(start) = first_within(simd, cells, u, next, within_row) {
            if is_in_order {
                return [row, row + 1 + start];
            }
            next = cells.len().min(start + CROWD);
            let mut lowest = self.first_taxon[first];
            for (k, &taxon) in (start..next).zip(&self.first_taxon[row + 1 + start..]) {
                if taxon < lowest && cells[k] - u[k] <= within_row {
                    (first, lowest) = (row + 1 + k, taxon);
                }
            }
        }
        [row, first]
    }

    /// `first`, or an earlier tied pair whose first taxon is a column of one of `rows`.
    #[inline(always)]
    fn first_by_columns<S: Simd>(
        &self,
        simd: S,
        columns: &mut TiedColumns,
        rows: &[usize],
        mut first: [usize; 2],
        limit: f64,
    ) -> [usize; 2] {
        let summed = self.drift.summed;
        for &row in rows {
            if !std::mem::replace(&mut columns.is_in_rows[row], true) {
                columns.rows.push(row);
                let shift = summed - self.u[row];
                for (bound, cell) in columns.bound[row + 1..].iter_mut().zip(self.matrix.row(row)) {
                    *bound = if cell + shift < *bound { cell + shift } else { *bound };
                }
            }
        }
        let (limit, mut next) = (limit - self.drift.total + summed, 0);
        while let Some(start) = first_within(simd, &columns.bound, &self.u, next, limit) {
            let lowest = self.taxa_of(first)[0];
            next = columns.bound.len().min(start + CROWD);
            for (column, _) in
                (start..next).zip(&self.first_taxon[start..]).filter(|(_, taxon)| **taxon <= lowest)
            {
                if columns.bound[column] - self.u[column] > limit {
                    continue;
                }
                columns.bound[column] = f64::MAX;
                for &row in columns.rows.iter().filter(|&&row| row < column) {
                    let value = self.matrix.get(row, column) + (summed - self.u[row]);
                    columns.bound[column] = columns.bound[column].min(value);
                    if value - self.u[column] <= limit {
                        first = self.earlier(first, [row, column]);
                    }
                }
            }
        }
        first
    }
}
