//! Marks the distances that rest on too few sites, so that they can be estimated from the others.
//!
//! The marks are in the cells themselves, which spares a second matrix: a *weak* distance is negated, and an
//! *unknown* one is minus infinity. NaN stays what it was, a pair that differs too much for the model.

/// The cell of a pair that shares no site, or only a handful.
pub const UNKNOWN: f64 = f64::NEG_INFINITY;

/// Whether a cell is weak or unknown.
#[inline(always)]
pub fn is_doubtful(cell: f64) -> bool {
    cell.is_sign_negative() && !cell.is_nan()
}

/// How many sites a pair must share. The default marks nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Evidence {
    /// With fewer, its distance is unknown.
    pub handful: u32,
    /// With fewer, it is weak.
    pub enough: u32,
}

impl Evidence {
    /// The limits for sequences that hold a state at these numbers of sites.
    pub fn among(sites: Vec<usize>) -> Evidence {
        // A genome among genes must not make the genes look like scraps.
        let (whole, median) = (quantile(&sites, 9), quantile(&sites, 5));
        let handful = (whole / 10).clamp(1, 20);
        let enough = (whole / 10).min((whole / 100).clamp(50, 500)).min(median / 4).max(handful);
        Evidence { handful: handful as u32, enough: enough as u32 }
    }

    /// The cell for a `distance` over `compared` sites.
    #[inline(always)]
    pub fn marked(self, distance: f64, compared: u32) -> f64 {
        let weak = if compared < self.handful || distance.is_nan() { UNKNOWN } else { -distance };
        if compared < self.enough { weak } else { distance }
    }
}

/// The length that so many tenths of the sequences stay under, of those that have any.
pub fn quantile(lengths: &[usize], tenths: usize) -> usize {
    let mut lengths: Vec<usize> = lengths.iter().copied().filter(|&length| length > 0).collect();
    let rank = lengths.len() * tenths / 10;
    if lengths.is_empty() { 0 } else { *lengths.select_nth_unstable(rank).1 }
}
