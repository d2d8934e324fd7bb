//! Moves the taxa that will be joined first to the top of the matrix, in place.
//!
//! A join reads two columns, at a cache miss for each row above them. NJ works from the outside of the tree in, so
//! with the most divergent taxa on top those columns are short, and next to the ones just read.
//!
//! The slots are dealt into groups, each with a window in every zone of the matrix, and each group is sorted by
//! itself. The distances between two groups then move only among themselves, and fit the cache while they do.

use std::ops::Range;
use std::sync::Mutex;

use crate::distance::condensed;
use crate::job::lock;
use crate::memory::prefetch;
use crate::{Job, Result};

/// With fewer taxa, the columns are in the cache anyway.
pub const ARRANGED_FROM: usize = if cfg!(test) { 17 } else { 4000 };

const ZONES: usize = 8;

/// The most slots in a window.
const WINDOW: usize = if cfg!(test) { 3 } else { 48 };

/// An odd number of cache lines, so that a column of the tile spreads over the cache.
const PITCH: usize = ZONES * WINDOW + 8;

/// A row's cells are asked for this many rows before they are needed.
const ROWS_AHEAD: usize = 2;

struct Group<'a> {
    windows: Vec<Range<usize>>,
    /// The slots in those windows. A member is a place in this list.
    slots: Vec<usize>,
    /// For each member, the one whose taxon comes to it, and the one to which its own goes.
    sources: Vec<usize>,
    targets: Vec<usize>,
    rows: Mutex<Vec<&'a mut [f64]>>,
}

/// Rearranges the condensed matrix in `cells` so that `sums`, its row sums, roughly fall. Returns each slot's taxon.
pub fn arrange(cells: &mut [f64], sums: &[f64], job: Job) -> Result<Vec<u32>> {
    let (slots, count) = (sums.len(), sums.len().div_ceil(ZONES * WINDOW));
    let mut rows: Vec<_> = condensed::bands(slots, 0..slots, 1, cells).map(|(_, row)| row).collect();
    let mut taxa = vec![0; slots];
    let group = |number: usize| {
        let start = |window: usize| window * slots / (ZONES * count);
        let windows: Vec<_> =
            (number..ZONES * count).step_by(count).map(|k| start(k)..start(k + 1)).collect();
        let slots: Vec<usize> = windows.iter().cloned().flatten().collect();
        let (mut sources, mut targets): (Vec<_>, _) = ((0..slots.len()).collect(), vec![0; slots.len()]);
        sources.sort_by(|&x, &y| sums[slots[y]].total_cmp(&sums[slots[x]]));
        for (target, &source) in sources.iter().enumerate() {
            (targets[source], taxa[slots[target]]) = (target, slots[source] as u32);
        }
        let rows = Mutex::new(slots.iter().map(|&slot| std::mem::take(&mut rows[slot])).collect());
        Group { windows, slots, sources, targets, rows }
    };
    let groups: Vec<Group> = (0..count).map(group).collect();

    let move_cells = |tile: &mut Vec<f64>, first: usize| {
        groups[first..].iter().try_for_each(|second| {
            groups[first].move_cells(second, tile);
            job.check()
        })
    };
    job.for_each(0..count, || vec![0.0; PITCH * PITCH], move_cells)?;
    Ok(taxa)
}

impl Group<'_> {
    /// Moves the distances between this group and `other`, which may be the same.
    fn move_cells(&self, other: &Group, tile: &mut [f64]) {
        // The tile has a row for each member of this group, and a column for each of the other.
        self.for_runs(other, 0..self.slots.len(), |own, others, cells| {
            tile[own * PITCH..][others].copy_from_slice(cells);
        });
        other.for_runs(self, 0..other.slots.len(), |own, others, cells| {
            let column = tile[others.start * PITCH..].chunks_mut(PITCH);
            column.zip(cells).for_each(|(row, cell)| row[own] = *cell);
        });
        other.for_runs(self, other.targets.iter().copied(), |own, others, cells| {
            let column = &tile[other.sources[own]..];
            cells.iter_mut().zip(&self.sources[others]).for_each(|(cell, row)| *cell = column[row * PITCH]);
        });
        self.for_runs(other, 0..self.slots.len(), |own, others, cells| {
            let row = &tile[self.sources[own] * PITCH..];
            cells.iter_mut().zip(&other.sources[others]).for_each(|(cell, &column)| *cell = row[column]);
        });
    }

    /// Calls `visit` on each run of cells that the rows of `members` have for members of `other`.
    #[inline(always)]
    fn for_runs(
        &self,
        other: &Group,
        members: impl Iterator<Item = usize>,
        mut visit: impl FnMut(usize, Range<usize>, &mut [f64]),
    ) {
        let mut rows = lock(&self.rows);
        for own in members {
            let (after, mut end) = (self.slots[own] + 1, 0);
            for window in &other.windows {
                end += window.len();
                if window.end > after.max(window.start) {
                    let cells = window.start.saturating_sub(after)..window.end - after;
                    if let Some(later) = rows.get(own + ROWS_AHEAD) {
                        cells
                            .clone()
                            .step_by(8)
                            .chain([cells.end - 1])
                            .for_each(|cell| prefetch(later, cell));
                    }
                    visit(own, end - cells.len()..end, &mut rows[own][cells]);
                }
            }
        }
    }
}
