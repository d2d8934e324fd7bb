//! The triangle inequality and the four-point condition, and how much rounding they forgive.

use crate::distance::Distances;
use crate::distance::condensed::{self, CellSummary};
use crate::simd::*;
use crate::{Job, Result};

/// How far apart two distances may be and still count as equal.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    /// What arithmetic alone explains.
    pub rounding: f64,
    /// What the caller forgives; at least `rounding`.
    pub allowed: f64,
}

impl Tolerance {
    /// By default, the rounding of a file with six decimals is forgiven, but nothing among whole numbers.
    pub fn new(cells: &[f64], allowed: Option<f64>, job: Job) -> Result<Tolerance> {
        let largest = CellSummary::of(cells, job)?.largest;
        let default =
            || if cells.iter().all(|&cell| cell == cell as u64 as f64) { 0.0 } else { 1e-5 * largest };
        let rounding = 1e-13 * largest;
        Ok(Tolerance { rounding, allowed: allowed.unwrap_or_else(default).max(rounding) })
    }
}

/// By how much three taxa break the triangle inequality, or four the four-point condition. Repeats break none.
pub fn excess(distances: &impl Distances, group: &[usize]) -> f64 {
    if (1..group.len()).any(|k| group[..k].contains(&group[k])) {
        return f64::NEG_INFINITY;
    }
    let d = |x: usize, y: usize| distances.between(group[x], group[y]);
    let mut sides = match group.len() {
        3 => [d(0, 1), d(0, 2), d(1, 2)],
        _ => [d(0, 1) + d(2, 3), d(0, 2) + d(1, 3), d(0, 3) + d(1, 2)],
    };
    sides.sort_by(f64::total_cmp);
    sides[2] - sides[1] - if group.len() == 3 { sides[0] } else { 0.0 }
}

/// Whether every triangle holds to within `tolerance`. It takes O(n³) time if they do.
pub fn is_metric(cells: &[f64], taxa: usize, tolerance: f64, job: Job) -> Result<bool> {
    const BAND: usize = 16;
    let row = |i: usize| &cells[condensed::row_start(taxa, i)..][..taxa - i - 1];
    let is_broken = std::sync::atomic::AtomicBool::new(false);
    job.begin("triangles", taxa);
    // A band of rows stays in the cache while the later rows pass by.
    let check_band = |(): &mut (), first: usize| {
        for j in first + 1..taxa {
            let is_bad = |i: usize| dispatch!(job.level, _simd => breaks(row(i)[j - i - 1], &row(i)[j - i..], row(j), tolerance));
            if is_broken.load(std::sync::atomic::Ordering::Relaxed)
                || (first..j.min(first + BAND)).any(is_bad)
            {
                is_broken.store(true, std::sync::atomic::Ordering::Relaxed);
                break;
            }
            job.check()?;
        }
        job.advance(BAND.min(taxa - first))
    };
    job.sized(cells.len() * taxa / 8).for_each((0..taxa).step_by(BAND), || (), check_band)?;
    Ok(!is_broken.into_inner())
}

#[inline(always)]
fn breaks(side: f64, from_one_end: &[f64], from_the_other: &[f64], tolerance: f64) -> bool {
    let mut broken = false;
    for (x, y) in from_one_end.iter().zip(from_the_other) {
        broken |= ((x - y).abs() > side + tolerance) | (x + y < side - tolerance);
    }
    broken
}
