//! UPGMA and WPGMA (Sokal and Michener 1958) by the nearest-neighbour chain, in O(n²) time and in place.
//!
//! Following nearest neighbours from any cluster ends at two that are each other's nearest. An average is never
//! below both of its terms, so no other merge can come between the two: merging them at once gives the tree
//! that always merging the closest pair gives.
//!
//! **Ties** are broken as SciPy's `linkage` breaks them. The chain starts at the first cluster, and of equally
//! near neighbours takes the previous link, or else the first; a cluster stands where its last taxon stood.
//!
//! ```
//! use phylors::tree::upgma::{Weighting, build};
//!
//! let tree = build(&mut [2.0, 6.0, 6.0], 3, Weighting::BySize, Default::default())?;
//! assert_eq!(tree.length[..4], [1.0, 1.0, 3.0, 2.0]);
//! # Ok::<(), phylors::Error>(())
//! ```

mod rows;

use rows::Rows;

use super::Phylogeny;
use super::working::{WorkingMatrix, retain, with_worker};
use crate::simd::*;
use crate::{Error, Job, Result};

/// How the distances of two merged clusters are averaged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weighting {
    /// By the number of taxa in each: UPGMA.
    BySize,
    /// Half and half: WPGMA.
    Equal,
}

/// The rooted, ultrametric tree of the condensed matrix in `cells`, which it uses up.
pub fn build(cells: &mut [f64], taxa: usize, weighting: Weighting, job: Job) -> Result<Phylogeny> {
    with_worker(taxa, job, |worker| {
        let mut chain = Chain {
            rows: Rows::new(WorkingMatrix::new(cells, taxa)?, worker),
            tree: Phylogeny::leaves(taxa),
            clusters: (0..taxa).map(|node| Cluster { node, size: 1.0, age: 0.0 }).collect(),
            links: Vec::new(),
        };
        job.begin("clustering", taxa * taxa - 1);
        for clusters in (2..=taxa).rev() {
            dispatch!(job.level, simd => chain.extend_to_mutual_pair(simd, job))?;
            dispatch!(job.level, simd => chain.merge_last_two(simd, weighting));
            if chain.rows.matrix.is_sparse() {
                chain.compact(job)?;
            }
            job.advance(2 * clusters - 1)?;
        }
        Ok(chain.tree)
    })
}

#[derive(Clone, Copy)]
struct Cluster {
    node: usize,
    size: f64,
    age: f64,
}

struct Chain<'a> {
    rows: Rows<'a>,
    tree: Phylogeny,
    clusters: Vec<Cluster>,
    /// The slots of the chain.
    links: Vec<usize>,
}

impl Chain<'_> {
    #[inline(always)]
    fn extend_to_mutual_pair<S: Simd>(&mut self, simd: S, job: Job) -> Result<()> {
        if self.links.is_empty() {
            self.links.push(self.rows.matrix.live()[0] as usize);
        }
        loop {
            let last = self.links.len() - 1;
            let (row, nearest) = self.rows.nearest(simd, self.links[last]);
            let nearest = nearest
                .ok_or_else(|| Error::Invalid("the distances must be numbers of ordinary size".into()))?;
            if last > 0 && row[self.links[last - 1]] <= row[nearest] {
                return Ok(());
            }
            // An earlier link can be nearer than the previous one by rounding alone.
            if self.links.contains(&nearest) {
                return Ok(());
            }
            self.links.push(nearest);
            if last % 64 == 63 {
                job.check()?;
            }
        }
    }

    #[inline(always)]
    fn merge_last_two<S: Simd>(&mut self, simd: S, weighting: Weighting) {
        let pair = self.links.split_off(self.links.len() - 2);
        let (low, high) = (pair[0].min(pair[1]), pair[0].max(pair[1]));
        let (a, b) = (self.clusters[low], self.clusters[high]);
        let (weight_a, weight_b) = if weighting == Weighting::BySize { (a.size, b.size) } else { (1.0, 1.0) };
        let between = self
            .rows
            .merge(simd, [low, high], move |x, y| (weight_a * x + weight_b * y) / (weight_a + weight_b));
        let age = (between / 2.0).max(a.age).max(b.age);
        let node = self.tree.join(&[(a.node, age - a.age), (b.node, age - b.age)]);
        self.clusters[high] = Cluster { node, size: a.size + b.size, age };
    }

    fn compact(&mut self, job: Job) -> Result<()> {
        let kept = self.rows.compact(job)?;
        retain(&mut self.clusters, &kept);
        self.links.iter_mut().for_each(|link| *link = kept.partition_point(|&slot| (slot as usize) < *link));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::jobs;
    use crate::tree::testing::{example_matrices, square};

    /// Replays the merges from the youngest on: each must be of a closest pair, at half its distance.
    fn assert_greedy(tree: &Phylogeny, cells: &[f64], weighting: Weighting, label: &str) {
        let (mut d, taxa) = (square(cells, tree.taxa), tree.taxa);
        let mut live: Vec<_> = (0..taxa).collect();
        let mut clusters: Vec<_> = (0..taxa).map(|node| Cluster { node, size: 1.0, age: 0.0 }).collect();
        while live.len() > 1 {
            let pairs =
                || live.iter().flat_map(|&i| live.iter().filter(move |&&j| j > i).map(move |&j| (i, j)));
            let least = pairs().map(|(i, j)| d[i][j]).fold(f64::INFINITY, f64::min);
            let are_siblings =
                |i: usize, j: usize| tree.parent[clusters[i].node] == tree.parent[clusters[j].node];
            let (i, j) = pairs().find(|&(i, j)| d[i][j] <= least + 1e-12 && are_siblings(i, j)).expect(label);
            let (a, b, age) = (clusters[i], clusters[j], d[i][j] / 2.0);
            assert!(
                [a, b].iter().all(|part| (part.age + tree.length[part.node] - age).abs() < 1e-9),
                "{label}"
            );
            clusters[i] = Cluster { node: tree.parent[a.node], size: a.size + b.size, age };
            let (x, y) = if weighting == Weighting::BySize { (a.size, b.size) } else { (1.0, 1.0) };
            live.retain(|&k| k != j);
            for &k in live.iter().filter(|&&k| k != i) {
                d[i][k] = (x * d[i][k] + y * d[j][k]) / (x + y);
                d[k][i] = d[i][k];
            }
        }
    }

    #[test]
    fn always_merges_a_closest_pair() {
        for (label, taxa, cells) in example_matrices() {
            for (weighting, job) in jobs().flat_map(|job| [(Weighting::BySize, job), (Weighting::Equal, job)])
            {
                assert_greedy(
                    &build(&mut cells.clone(), taxa, weighting, job).unwrap(),
                    &cells,
                    weighting,
                    &label,
                );
            }
        }
    }
}
