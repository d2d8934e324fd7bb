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

use super::working::{WorkingMatrix, first_within, least_difference, retain, with_worker};
use super::{NONE, Phylogeny};
use crate::error::ensure;
use crate::job::Worker;
use crate::simd::*;
use crate::{Job, Result};

/// The whole rows of this many clusters at the end of the chain are kept: half of a row is strided to fetch.
const ROWS_KEPT: usize = 12;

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
            worker,
            matrix: WorkingMatrix::new(cells, taxa)?,
            tree: Phylogeny::leaves(taxa),
            clusters: (0..taxa).map(|node| Cluster { node, last_taxon: node, size: 1.0, age: 0.0 }).collect(),
            offsets: vec![0.0; taxa],
            links: Vec::new(),
        };
        job.begin("clustering", taxa * taxa - 1);
        for clusters in (2..=taxa).rev() {
            dispatch!(job.level, simd => chain.extend_to_mutual_pair(simd, job))?;
            dispatch!(job.level, _simd => chain.merge_last_two(weighting));
            if chain.matrix.is_sparse() {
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
    last_taxon: usize,
    size: f64,
    age: f64,
}

struct Link {
    slot: usize,
    /// The distances to all slots; empty when not kept.
    row: Vec<f64>,
}

struct Chain<'a> {
    matrix: WorkingMatrix<'a>,
    worker: &'a Worker,
    tree: Phylogeny,
    clusters: Vec<Cluster>,
    /// Zero in live slots and minus infinity in the others: subtracting it masks a row.
    offsets: Vec<f64>,
    links: Vec<Link>,
}

impl Chain<'_> {
    fn first_slot(&self) -> usize {
        let slots = self.matrix.live().iter().map(|&slot| slot as usize);
        slots.min_by_key(|&slot| self.clusters[slot].last_taxon).expect("a cluster is left")
    }

    fn fetch(&mut self, link: usize) {
        let Link { slot, row } = &mut self.links[link];
        if row.is_empty() {
            row.resize(self.matrix.slots(), 0.0);
            self.matrix.read(*slot, row, self.worker);
            row[*slot] = f64::INFINITY;
        }
    }

    #[inline(always)]
    fn extend_to_mutual_pair<S: Simd>(&mut self, simd: S, job: Job) -> Result<()> {
        if self.links.is_empty() {
            self.links.push(Link { slot: self.first_slot(), row: Vec::new() });
        }
        loop {
            let last = self.links.len() - 1;
            self.fetch(last);
            let row = &self.links[last].row;
            let least = least_difference(simd, row, &self.offsets);
            ensure!(least.is_finite(), "the distances must be numbers of ordinary size");
            if last > 0 && row[self.links[last - 1].slot] <= least {
                return Ok(());
            }
            let (mut nearest, mut next) = (NONE, 0);
            while let Some(slot) = first_within(simd, row, &self.offsets, next, least) {
                if nearest == NONE || self.clusters[slot].last_taxon < self.clusters[nearest].last_taxon {
                    nearest = slot;
                }
                // Slots are in the order of first taxa, so all later ones end after a single taxon does.
                if self.clusters[slot].size == 1.0 {
                    break;
                }
                next = slot + 1;
            }
            // An earlier link can be nearer than the previous one by rounding alone.
            if self.links.iter().any(|link| link.slot == nearest) {
                return Ok(());
            }
            if let Some(distant) = self.links.len().checked_sub(ROWS_KEPT) {
                self.links[distant].row = Vec::new();
                job.check()?;
            }
            self.links.push(Link { slot: nearest, row: Vec::new() });
        }
    }

    #[inline(always)]
    fn merge_last_two(&mut self, weighting: Weighting) {
        let remaining = self.links.len() - 2;
        self.fetch(remaining);
        let mut pair = self.links.split_off(remaining);
        pair.sort_by_key(|link| link.slot);
        let (high, mut low) = (pair.remove(1), pair.remove(0));
        let (a, b) = (self.clusters[low.slot], self.clusters[high.slot]);

        let age = (low.row[high.slot] / 2.0).max(a.age).max(b.age);
        let node = self.tree.join(&[(a.node, age - a.age), (b.node, age - b.age)]);
        self.clusters[low.slot] =
            Cluster { node, last_taxon: a.last_taxon.max(b.last_taxon), size: a.size + b.size, age };

        let (weight_a, weight_b) = if weighting == Weighting::BySize { (a.size, b.size) } else { (1.0, 1.0) };
        for (x, y) in low.row.iter_mut().zip(&high.row) {
            *x = (weight_a * *x + weight_b * y) / (weight_a + weight_b);
        }
        (low.row[low.slot], low.row[high.slot]) = (f64::INFINITY, 0.0);
        self.offsets[high.slot] = f64::NEG_INFINITY;
        self.matrix.release(high.slot);
        self.matrix.write(low.slot, &low.row);
        for link in self.links.iter_mut().rev().take_while(|link| !link.row.is_empty()) {
            link.row[low.slot] = low.row[link.slot];
        }
        if self.links.is_empty() && self.first_slot() == low.slot {
            self.links.push(low);
        }
    }

    fn compact(&mut self, job: Job) -> Result<()> {
        let kept = self.matrix.compact(job, |_, _| ())?;
        retain(&mut self.clusters, &kept);
        retain(&mut self.offsets, &kept);
        for link in &mut self.links {
            *link = Link { slot: kept.partition_point(|&slot| (slot as usize) < link.slot), row: Vec::new() };
        }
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
        let mut clusters: Vec<_> =
            (0..taxa).map(|node| Cluster { node, last_taxon: node, size: 1.0, age: 0.0 }).collect();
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
            clusters[i] = Cluster { node: tree.parent[a.node], size: a.size + b.size, age, ..a };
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
