//! Trees as sets of splits: Robinson-Foulds distances and consensus, in linear time.
//!
//! A set of taxa is named by the XOR of their random 128-bit keys. Two different sets get one name with a chance
//! of 2^-128.

use std::collections::HashMap;

use super::{NONE, Phylogeny};
use crate::random::{Random, mix};
use crate::{Job, Result};

/// The name of a set of taxa.
pub type Key = u128;

/// The name of the set that holds just `taxon`.
pub fn taxon_key(taxon: usize) -> Key {
    let mut random = Random::new(0x5EED, taxon as u64);
    Key::from(random.bits()) << 64 | Key::from(random.bits())
}

/// A key with no linear relation to `key`, for naming sets of sets.
pub fn rehash(key: Key) -> Key {
    let high = mix((key >> 64) as u64 ^ mix(key as u64));
    Key::from(high) << 64 | Key::from(mix(key as u64 ^ high))
}

/// The taxa on the far side of an edge.
#[derive(Clone, Copy, Debug)]
pub struct Cluster {
    /// Their name.
    pub key: Key,
    /// Their number.
    pub size: usize,
    /// The edge's length.
    pub length: f64,
    /// The index of the next larger cluster, or [`NONE`].
    pub parent: usize,
}

/// The distinct clusters of a tree, each after its parent. Unrooted, they are the sides that lack taxon 0.
pub struct Clusters {
    /// The clusters.
    pub list: Vec<Cluster>,
    /// By node: the cluster of the edge above it, or [`NONE`] if that edge parts no taxa.
    pub of_node: Vec<usize>,
    /// The most taxa in a cluster that tells trees apart.
    largest: usize,
}

impl Clusters {
    /// The clusters of `tree`.
    pub fn of(tree: &Phylogeny, rooted: bool) -> Clusters {
        // Rooted at taxon 0, the edges on its path turn round: `edge` keeps each node's old lower end.
        let (mut parent, mut edge): (_, Vec<_>) = (tree.parent.clone(), (0..tree.parent.len()).collect());
        let (mut below, mut node) = (NONE, 0);
        while !rooted && node != NONE {
            (parent[node], edge[node]) = (below, below);
            (below, node) = (node, tree.parent[node]);
        }
        let order = super::walk::preorder(&parent, &(0..parent.len()).collect::<Vec<_>>());
        let mut sets: Vec<_> = (0..parent.len())
            .map(|node| if node < tree.taxa { (taxon_key(node), 1) } else { (0, 0) })
            .collect();
        for &node in order[1..].iter().rev() {
            sets[parent[node]] = (sets[parent[node]].0 ^ sets[node].0, sets[parent[node]].1 + sets[node].1);
        }
        let (mut list, mut of_node, mut index) =
            (Vec::<Cluster>::new(), vec![NONE; parent.len()], vec![NONE; parent.len()]);
        for &node in order[1..].iter().filter(|&&node| (1..tree.taxa).contains(&sets[node].1)) {
            let ((key, size), above, length) = (sets[node], index[parent[node]], tree.length[edge[node]]);
            match list.get_mut(above).filter(|above| above.size == size) {
                // A node of degree two: its edges are one.
                Some(same) => (same.length, index[node]) = (same.length + length, above),
                None => {
                    index[node] = list.len();
                    list.push(Cluster { key, size, length, parent: above });
                }
            }
            of_node[edge[node]] = index[node];
        }
        Clusters { list, of_node, largest: tree.taxa.saturating_sub(if rooted { 1 } else { 2 }) }
    }

    /// Whether some tree of these taxa lacks `cluster`.
    pub fn is_informative(&self, cluster: &Cluster) -> bool {
        (2..=self.largest).contains(&cluster.size)
    }
}

/// How two trees of the same taxa differ.
#[derive(Debug, PartialEq)]
pub struct Comparison {
    /// The splits that only one has.
    pub different: usize,
    /// The informative splits of the one plus those of the other.
    pub total: usize,
    /// The sum of the differences in length over all splits; a missing one has length zero.
    pub weighted: f64,
}

/// Compares two trees (Robinson and Foulds 1981).
pub fn compare(trees: [&Phylogeny; 2], rooted: bool) -> Comparison {
    let [first, second] = trees.map(|tree| Clusters::of(tree, rooted));
    let mut unmatched: HashMap<Key, f64> =
        second.list.iter().map(|cluster| (cluster.key, cluster.length)).collect();
    let informative =
        |clusters: &Clusters| clusters.list.iter().filter(|cluster| clusters.is_informative(cluster)).count();
    let mut result =
        Comparison { different: 0, total: informative(&first) + informative(&second), weighted: 0.0 };
    for cluster in &first.list {
        let other = unmatched.remove(&cluster.key);
        result.different += usize::from(other.is_none());
        result.weighted += (cluster.length - other.unwrap_or(0.0)).abs();
    }
    result.different += unmatched.len();
    let left = second.list.iter().filter(|cluster| unmatched.contains_key(&cluster.key));
    result.weighted += left.map(|cluster| cluster.length.abs()).sum::<f64>();
    result
}

/// The tree of the splits that at least `least` trees have, and for each node how many have its edge.
///
/// `least` must be more than half of the trees. Lengths are means over the trees that have the split.
pub fn consensus(
    trees: &[Phylogeny],
    least: usize,
    rooted: bool,
    job: Job,
) -> Result<(Phylogeny, Vec<usize>)> {
    let taxa = trees[0].taxa;
    let mut totals: HashMap<Key, (usize, f64)> = HashMap::new();
    for tree in trees {
        for cluster in Clusters::of(tree, rooted).list {
            let (count, length) = totals.entry(cluster.key).or_default();
            (*count, *length) = (*count + 1, *length + cluster.length);
        }
        job.check()?;
    }

    // A kept cluster and its parent are each in most trees, so together in one. Its parent is thus the smallest
    // of its nearest kept ancestors (Amenta, Clarke and St John 2003).
    let mut result = Phylogeny::leaves(taxa);
    let mut nodes: HashMap<Key, usize> = (0..taxa).map(|taxon| (taxon_key(taxon), taxon)).collect();
    let root = result.join(&[]);
    let (mut counts, mut sizes) = (vec![0; taxa + 1], vec![usize::MAX; taxa + 1]);
    result.parent[..taxa].fill(root);
    for tree in trees {
        let clusters = Clusters::of(tree, rooted);
        let mut nearest_kept = Vec::with_capacity(clusters.list.len());
        for cluster in &clusters.list {
            let (above, (count, length)) =
                (nearest_kept.get(cluster.parent).copied().unwrap_or(root), totals[&cluster.key]);
            // Unrooted, all taxa but the first are the other side of that taxon's own edge.
            if !rooted && cluster.size == taxa - 1 {
                result.length[0] = length / count as f64;
                nearest_kept.push(root);
            } else if count >= least {
                let node = *nodes.entry(cluster.key).or_insert_with(|| {
                    counts.push(count);
                    sizes.push(cluster.size);
                    result.join(&[])
                });
                if result.parent[node] == NONE || sizes[above] < sizes[result.parent[node]] {
                    result.parent[node] = above;
                }
                result.length[node] = length / count as f64;
                nearest_kept.push(node);
            } else {
                nearest_kept.push(above);
            }
        }
        job.check()?;
    }
    Ok((result, counts))
}
