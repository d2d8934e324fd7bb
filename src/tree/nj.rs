//! Exact neighbour joining (Saitou and Nei 1987), in about O(n²) time on real data and no extra matrix.
//!
//! With `u(i)` the sum of row `i` divided by `m - 2`, each step joins the pair with the least
//! `q = d(i, j) - u(i) - u(j)`. BIONJ (Gascuel 1997) does the same, but weighs the two rows that it merges so
//! as to minimise the variance of the result.
//!
//! **Ties.** Values of `q` that differ by rounding alone are tied, and the first tied pair in input order is
//! joined; a cluster stands where its first taxon stood.
//!
//! ```
//! let tree = phylors::tree::nj::build(&mut [3.0, 4.0, 5.0], 3, Default::default())?;
//! assert_eq!(tree.length[..3], [1.0, 2.0, 3.0]);
//! # Ok::<(), phylors::Error>(())
//! ```

mod arranging;
mod drift;
mod merging;
mod reduction;
mod search;
mod sums;
mod ties;

use arranging::{ARRANGED_FROM, arrange};
use reduction::{Halving, Reduction, Weighing};
use search::Search;
pub use sums::{copy_and_row_sums, row_sums};

use super::working::{WorkingMatrix, with_worker};
use super::{Phylogeny, TIE_TOLERANCE};
use crate::error::ensure;
use crate::job::Worker;
use crate::simd::*;
use crate::{Job, Result};

/// The neighbour-joining tree of the condensed matrix in `cells`, which it uses up. Lengths may be negative.
pub fn build(cells: &mut [f64], taxa: usize, job: Job) -> Result<Phylogeny> {
    with_sums(cells, &row_sums(cells, taxa, job)?, job)
}

/// As [`build`], given the [`row_sums`].
pub fn with_sums(cells: &mut [f64], sums: &[f64], job: Job) -> Result<Phylogeny> {
    let slots = Slots::arranged(cells, sums, job)?;
    join_all(cells, slots, job, |search, pair, node, worker| {
        let between = search.matrix.get(pair[0], pair[1]);
        join(search, pair, node, Halving { between }, worker, job)
    })
}

/// As [`with_sums`], for BIONJ.
///
/// Variances are merged with the same weights as distances. So the variance of a pair is its distance plus a term
/// for each of the two, and needs no matrix.
pub fn bionj_with_sums(cells: &mut [f64], sums: &[f64], job: Job) -> Result<Phylogeny> {
    let (slots, mut terms) = (Slots::arranged(cells, sums, job)?, vec![0.0; 2 * sums.len()]);
    // A variance that should be 0 may not quite be, and must not be divided by.
    let rounding =
        TIE_TOLERANCE * sums.iter().fold(0.0, |most: f64, sum| most.max(sum.abs())) / sums.len() as f64;
    join_all(cells, slots, job, |search, [a, b], node, worker| {
        let (between, others) = (search.matrix.get(a, b), (search.matrix.live().len() - 2) as f64);
        let (of_a, of_b): (f64, f64) = (terms[search.node[a]], terms[search.node[b]]);
        let (variance, excess) = (between + of_a + of_b, (search.sum[a] - search.sum[b]) / others);
        let share = if variance.abs() <= rounding {
            0.5
        } else {
            (0.5 + (of_b - of_a - excess) / (2.0 * variance)).clamp(0.0, 1.0)
        };
        let offset = 0.5 * between + (share - 0.5) * excess;
        terms[node] = share * of_a + (1.0 - share) * of_b + offset - share * (1.0 - share) * variance;
        join(search, [a, b], node, Weighing { share, offset }, worker, job)
    })
}

/// Replaces a `pair` of slots by `node`, and returns their edges.
fn join(
    search: &mut Search,
    pair: [usize; 2],
    node: usize,
    reduction: impl Reduction,
    worker: &Worker,
    job: Job,
) -> [f64; 2] {
    let (between, others) = (search.matrix.get(pair[0], pair[1]), (search.matrix.live().len() - 2) as f64);
    let in_place = search.after_both(pair[1]);
    search.matrix.read_and_merge(
        pair,
        &mut search.rows,
        in_place.clone(),
        |x, y| reduction.merged(x, y),
        worker,
    );
    let imbalance = dispatch!(job.level, simd => search.merge(simd, pair, node, in_place, reduction));
    limbs(between, imbalance / others)
}

/// The two edges of a pair whose first is on average `excess` further from the others.
fn limbs(between: f64, excess: f64) -> [f64; 2] {
    let first = 0.5 * (between + excess);
    [first, between - first]
}

/// The taxon and the row sum of each slot, before the first join.
struct Slots {
    taxa: Vec<u32>,
    sums: Vec<f64>,
}

impl Slots {
    fn arranged(cells: &mut [f64], sums: &[f64], job: Job) -> Result<Slots> {
        let taxa = sums.len();
        job.begin("neighbour joining", taxa * taxa);
        ensure!(sums.iter().all(|sum| sum.abs() < 1e290), "the distances must be numbers of ordinary size");
        let taxa = if taxa < ARRANGED_FROM { (0..taxa as u32).collect() } else { arrange(cells, sums, job)? };
        Ok(Slots { sums: taxa.iter().map(|&taxon| sums[taxon as usize]).collect(), taxa })
    }
}

/// `merge` replaces a pair of slots by the given new node, and returns their edges.
fn join_all(
    cells: &mut [f64],
    slots: Slots,
    job: Job,
    mut merge: impl FnMut(&mut Search, [usize; 2], usize, &Worker) -> [f64; 2],
) -> Result<Phylogeny> {
    let taxa = slots.taxa.len();
    let mut search = Search::new(WorkingMatrix::new(cells, taxa)?, slots.taxa, &slots.sums, job)?;
    with_worker(taxa, job, |worker| {
        let mut tree = Phylogeny::leaves(taxa);
        for clusters in (4..=taxa).rev() {
            let pair = dispatch!(job.level, simd => search.best_pair(simd, job))?;
            let children = pair.map(|slot| search.node[slot]);
            let lengths = merge(&mut search, pair, tree.parent.len(), worker);
            tree.join(&[(children[0], lengths[0]), (children[1], lengths[1])]);
            if search.matrix.is_sparse() {
                search = search.compacted(job)?;
            }
            job.advance(2 * clusters - 1)?;
        }
        job.advance(taxa.min(3).pow(2))?;
        search.matrix.join_last(&mut tree, &search.node);
        Ok(tree)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::jobs;
    use crate::tree::testing::{assert_same_joins, example_matrices, pairs, square};

    /// The cubic algorithm, with the documented rule for ties.
    fn textbook(cells: &[f64], taxa: usize, weighs_variances: bool) -> Phylogeny {
        let (mut d, mut v, mut tree) = (square(cells, taxa), square(cells, taxa), Phylogeny::leaves(taxa));
        let (mut live, mut node): (Vec<_>, Vec<_>) = ((0..taxa).collect(), (0..taxa).collect());
        while live.len() > 3 {
            let others = (live.len() - 2) as f64;
            let u: Vec<f64> =
                d.iter().map(|row| live.iter().map(|&k| row[k]).sum::<f64>() / others).collect();
            let pairs =
                || live.iter().flat_map(|&i| live.iter().filter(move |&&j| j > i).map(move |&j| (i, j)));
            let q = |(i, j): (usize, usize)| d[i][j] - u[i] - u[j];
            let least = pairs().map(q).fold(f64::INFINITY, f64::min);
            let (a, b) = pairs().find(|&pair| q(pair) <= least + 1e-12).unwrap();
            let (to_a, to_b) = ((d[a][b] + u[a] - u[b]) / 2.0, (d[a][b] + u[b] - u[a]) / 2.0);
            node[a] = tree.join(&[(node[a], to_a), (node[b], to_b)]);
            let excess: f64 = live.iter().filter(|&&k| k != a && k != b).map(|&k| v[b][k] - v[a][k]).sum();
            let w = if weighs_variances && v[a][b].abs() > 1e-13 {
                (0.5 + excess / (2.0 * others * v[a][b])).clamp(0.0, 1.0)
            } else {
                0.5
            };
            live.retain(|&k| k != b);
            for &k in live.iter().filter(|&&k| k != a) {
                d[a][k] = w * (d[a][k] - to_a) + (1.0 - w) * (d[b][k] - to_b);
                v[a][k] = w * v[a][k] + (1.0 - w) * v[b][k] - w * (1.0 - w) * v[a][b];
                (d[k][a], v[k][a]) = (d[a][k], v[a][k]);
            }
        }
        let [x, y, z] = live[..] else { panic!("three taxa at least") };
        tree.join(
            &[(x, y, z), (y, x, z), (z, x, y)]
                .map(|(i, j, k)| (node[i], (d[i][j] + d[i][k] - d[j][k]) / 2.0)),
        );
        tree
    }

    #[test]
    fn joins_the_pairs_that_the_textbook_joins() {
        for (label, taxa, cells) in example_matrices() {
            for (build, weighs_variances) in
                [(with_sums as fn(&mut [f64], &[f64], Job) -> _, false), (bionj_with_sums, true)]
            {
                let trees: Vec<_> = jobs()
                    .map(|job| build(&mut cells.clone(), &row_sums(&cells, taxa, job).unwrap(), job).unwrap())
                    .collect();
                assert_same_joins(&trees[0], &textbook(&cells, taxa, weighs_variances), &label);
                assert!(trees.iter().all(|tree| format!("{tree:?}") == format!("{:?}", trees[0])), "{label}");
            }
        }
    }

    /// Few distinct values tie everywhere, and noise on a star leaves the bounds little slack.
    #[test]
    fn bounds_and_ties_hold_on_many_random_matrices() {
        for seed in 0..2000 {
            let mut random = Random::new(seed, 0);
            // With more taxa, repeated halving brings differences to the edge of the tolerance.
            let (taxa, kinds) = (17 + random.below(20), 2 + random.below(25));
            let (levels, noise) = (1 + random.below(6), [0.0, 0.0, 0.05][random.below(3)]);
            let kind: Vec<usize> = (0..taxa).map(|_| random.below(kinds)).collect();
            let limb: Vec<f64> = (0..taxa).map(|_| random.below(levels) as f64).collect();
            let apart: Vec<f64> = (0..kinds * kinds).map(|_| random.below(levels) as f64).collect();
            let distance = |(i, j): (usize, usize)| {
                let (low, high) = (kind[i].min(kind[j]), kind[i].max(kind[j]));
                let between = if low == high { 0.0 } else { apart[low * kinds + high] };
                limb[i] + limb[j] + between + noise * random.fraction()
            };
            let cells: Vec<f64> = pairs(taxa).map(distance).collect();
            let tree = build(&mut cells.clone(), taxa, Job::default()).unwrap();
            assert_same_joins(&tree, &textbook(&cells, taxa, false), &format!("seed {seed}"));
        }
    }

    #[test]
    fn refuses_nan_and_an_empty_matrix() {
        assert!(build(&mut [1.0, f64::NAN, 1.0], 3, Job::default()).is_err());
        assert!(build(&mut [], 0, Job::default()).is_err());
    }
}
