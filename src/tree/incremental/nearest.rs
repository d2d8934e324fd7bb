//! Finds the leaves of a tree that are nearest to a query, from O(log n) distances and with no index.
//!
//! Leaves that are close in preorder are mostly close in the tree. So a spread-out sample is compared first, and then
//! ever denser ones around the best.

/// The most leaves in the first sample.
const SAMPLE: usize = 384;

/// How many are followed up.
const BEAM: usize = 8;

/// Of so many `leaves` in preorder, a few of the nearest, nearest first.
pub fn among(leaves: usize, distance: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut stride = leaves.div_ceil(SAMPLE).next_power_of_two();
    let mut best: Vec<(f64, usize)> = Vec::with_capacity(BEAM + 1);
    let mut next: Vec<usize> = (0..leaves).step_by(stride).collect();
    loop {
        for leaf in next.drain(..) {
            let own = distance(leaf);
            if best.len() < BEAM || own < best[BEAM - 1].0 {
                best.insert(best.partition_point(|other| other.0 <= own), (own, leaf));
                best.truncate(BEAM);
            }
        }
        stride /= 2;
        if stride == 0 {
            return best.into_iter().map(|(_, leaf)| leaf).collect();
        }
        let around = |&(_, leaf): &(f64, usize)| {
            [-3, -1, 1, 3].map(|steps| leaf.wrapping_add_signed(steps * stride as isize))
        };
        next.extend(best.iter().flat_map(around).filter(|&leaf| leaf < leaves));
        next.sort_unstable();
        next.dedup();
    }
}
