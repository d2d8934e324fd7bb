//! The one tree whose paths are exactly a matrix, if there is one, in O(n²) (Waterman and others 1977).
//!
//! Seen from a root taxon `r`, the paths to `i` and `j` part at depth `(d(r, i) + d(r, j) - d(i, j)) / 2`. Each
//! taxon in turn is hung at the deepest such point on the tree so far. The finished tree is then measured.
//!
//! ```
//! let tree = phylors::tree::additive::build(&[3.0, 7.0, 5.0, 6.0, 4.0, 2.0], 4, None, Default::default())?;
//! assert_eq!(tree.length[..4], [2.0, 1.0, 2.0, 0.0]);
//! # Ok::<(), phylors::Error>(())
//! ```

use super::conditions::{self, Tolerance};
use super::paths::Paths;
use super::scanning::{first_within, least_difference};
use super::working::require_taxa;
use super::{NONE, Phylogeny};
use crate::distance::Distances;
use crate::distance::condensed::{self, Matrix};
use crate::simd::*;
use crate::{Error, Job, Result};

/// The tree without nodes of degree two or inner edges of length zero, or [`Error::NotAdditive`].
pub fn build(cells: &[f64], taxa: usize, tolerance: Option<f64>, job: Job) -> Result<Phylogeny> {
    require_taxa(cells, taxa)?;
    if taxa < 3 {
        return super::nj::build(&mut cells.to_vec(), taxa, job);
    }
    let Tolerance { rounding, allowed } = Tolerance::new(cells, tolerance, job)?;
    let (matrix, forks) = (&Matrix { cells, taxa }, find_forks(cells, taxa, job)?);
    // Forks closer than the noise are one node. The noise is taken to be no more than it turns out to be.
    let mut noise = rounding;
    loop {
        let tree = assemble(matrix, &forks, noise);
        let fit = Paths::new(&tree).fit(cells, job)?;
        if fit.worst > allowed {
            if noise > rounding {
                return Ok(assemble(matrix, &forks, rounding));
            }
            return Err(Error::NotAdditive(violating_taxa(matrix, fit.pair, &forks)));
        }
        if fit.worst <= noise || noise > rounding {
            return Ok(tree);
        }
        // Each fork rests on three distances, so two copies of it can be further apart than any path is wrong.
        noise = 3.0 * fit.worst;
    }
}

/// For each taxon but the last two, the later taxon whose path from the root it shares longest, and how long.
fn find_forks(cells: &[f64], taxa: usize, job: Job) -> Result<Vec<(usize, f64)>> {
    let from_root = from_root(&Matrix { cells, taxa });
    job.begin("additive tree", cells.len());
    let find = |(): &mut (), i: usize| {
        let (row, depths) = (&cells[condensed::row_start(taxa, i)..][..taxa - i - 2], &from_root[i + 1..]);
        let least = dispatch!(job.level, simd => least_difference(simd, row, depths));
        let nearest = dispatch!(job.level, simd => first_within(simd, row, depths, 0, least)).unwrap_or(0);
        job.advance(row.len())?;
        Ok((i + 1 + nearest, ((from_root[i] - least) / 2.0).min(from_root[i]).min(depths[nearest]).max(0.0)))
    };
    job.sized(cells.len() / 2).map(taxa - 2, || (), find)
}

fn from_root(distances: &impl Distances) -> Vec<f64> {
    let root = distances.taxa() - 1;
    (0..root).map(|taxon| distances.between(taxon, root)).chain([0.0]).collect()
}

fn assemble(distances: &impl Distances, forks: &[(usize, f64)], noise: f64) -> Phylogeny {
    let taxa = distances.taxa();
    let (mut tree, mut depth) = (Phylogeny::leaves(taxa), from_root(distances));
    let top = tree.join(&[(taxa - 1, 0.0), (taxa - 2, 0.0)]);
    depth.push(0.0);
    for (taxon, &(mut below, fork)) in forks.iter().enumerate().rev() {
        while depth[tree.parent[below]] > fork + noise / 2.0 {
            below = tree.parent[below];
        }
        let above = tree.parent[below];
        if depth[above] >= fork - noise / 2.0 {
            tree.parent[taxon] = above;
        } else {
            let node = tree.join(&[(below, 0.0), (taxon, 0.0)]);
            tree.parent[node] = above;
            depth.push(fork);
        }
    }
    for node in 0..depth.len() {
        if tree.parent[node] != NONE {
            let length = depth[node] - depth[tree.parent[node]];
            tree.length[node] = if length > noise / 2.0 { length } else { 0.0 };
        }
    }
    // The root taxon needs a node at depth zero only if the tree forks there.
    if let [_, only] = (0..depth.len()).filter(|&node| tree.parent[node] == top).collect::<Vec<_>>()[..]
        && only > top
    {
        (tree.parent[taxa - 1], tree.length[taxa - 1]) = (only, tree.length[only]);
        (tree.parent[only], tree.length[only], tree.parent[top]) = (NONE, f64::NAN, only);
        return tree.without(|node| node == top);
    }
    tree
}

/// Taxa that break a condition, given a `pair` whose path is wrong.
fn violating_taxa(
    distances: &impl Distances,
    (mut i, mut k): (usize, usize),
    forks: &[(usize, f64)],
) -> Vec<usize> {
    // The path between i and k follows from that between k and the taxon that i was hung on. So either those
    // three and the root break a condition, or that earlier path is wrong too.
    let (root, mut worst) = (distances.taxa() - 1, (f64::NEG_INFINITY, Vec::new()));
    while let Some(&(j, _)) = forks.get(i) {
        for group in [&[i, j, k, root][..], &[i, j, root], &[i, k, root], &[i, j, k]] {
            let excess = conditions::excess(distances, group);
            if excess > worst.0 {
                worst = (excess, group.to_vec());
            }
        }
        if j == k {
            break;
        }
        (i, k) = (j.min(k), j.max(k));
    }
    worst.1.sort();
    worst.1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::jobs;
    use crate::tree::testing::{assert_same_splits, example_matrices, plain_paths, random_tree};

    #[test]
    fn gives_back_trees_with_multifurcations_and_limbs_of_length_zero() {
        for case in 0..300 {
            let mut random = Random::new(1, case);
            let taxa = 3 + random.below(40);
            let expected = random_tree(&mut random, taxa, true);
            let mut cells = plain_paths(&expected);
            assert!(
                Paths::new(&expected)
                    .matrix(Job::default())
                    .unwrap()
                    .iter()
                    .zip(&cells)
                    .all(|(x, y)| (x - y).abs() < 1e-12)
            );
            if case % 2 == 1 {
                cells.iter_mut().for_each(|cell| *cell *= 1.0 + 1e-11 * random.fraction());
            }
            for job in jobs() {
                let tree = build(&cells, taxa, None, job).unwrap();
                assert_same_splits(&tree, &expected, &format!("case {case}"));
                assert_eq!(tree.parent.len(), expected.parent.len(), "case {case}");
            }
        }
    }

    #[test]
    fn the_reported_taxa_break_a_condition() {
        let spoiled = (0..300).map(|case| {
            let mut random = Random::new(2, case);
            let taxa = 3 + random.below(12);
            let mut cells = plain_paths(&random_tree(&mut random, taxa, true));
            let cell = random.below(cells.len());
            cells[cell] *= 3.0 * random.fraction();
            (format!("case {case}"), taxa, cells)
        });
        for (label, taxa, cells) in
            example_matrices().into_iter().filter(|example| example.1 < 20).chain(spoiled)
        {
            let matrix = &Matrix { cells: &cells, taxa };
            let quartets = (0..taxa.pow(4))
                .map(|k| [k % taxa, k / taxa % taxa, k / taxa.pow(2) % taxa, k / taxa.pow(3)]);
            let is_additive = quartets
                .into_iter()
                .all(|q| conditions::excess(matrix, &q).max(conditions::excess(matrix, &q[..3])) < 1e-9);
            match build(&cells, taxa, Some(1e-9), Job::default()) {
                Err(Error::NotAdditive(group)) => {
                    assert!(conditions::excess(matrix, &group) > 1e-9, "{label}")
                }
                other => assert!(other.is_ok() && is_additive, "{label}"),
            }
        }
    }
}
