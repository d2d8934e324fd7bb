//! Adds taxa to a tree one at a time, each where its distances fit best, in O(n) time.
//!
//! The fit is by weighted least squares (Balaban, Sarmashghi and Mirarab 2020). One pass up the tree and one down
//! give each edge the sums over the taxa on either side, and its best point follows from those.

use super::{NONE, Phylogeny, walk};

/// A tree that holds some of its taxa.
pub struct GrowingTree {
    tree: Phylogeny,
    /// The nodes so far, each after its parent.
    order: Vec<usize>,
}

/// A point on the edge above `node`, and the length of a new edge that hangs from it.
#[derive(Clone, Copy, Debug)]
pub struct Attachment {
    /// The node below.
    pub node: usize,
    /// How far above it the point is.
    pub above: f64,
    /// The new edge's length.
    pub pendant: f64,
}

/// Weighted sums over some taxa of 1, `r` and `r²`, where `r` is a taxon's distance less its path to one node.
#[derive(Clone, Copy, Default)]
struct Residuals([f64; 3]);

impl Residuals {
    /// The sums for a node that is `length` further from all those taxa.
    fn moved(self, length: f64) -> Residuals {
        let [weight, first, second] = self.0;
        Residuals([weight, first - weight * length, second - length * (2.0 * first - weight * length)])
    }

    fn plus(self, other: Residuals) -> Residuals {
        Residuals([0, 1, 2].map(|k| self.0[k] + other.0[k]))
    }

    fn mean(self) -> f64 {
        self.0[1] / self.0[0]
    }
}

impl GrowingTree {
    /// `start` is the tree of `members`, which are some of `taxa`.
    pub fn new(start: &Phylogeny, members: &[usize], taxa: usize) -> GrowingTree {
        let number = |node: usize| match node {
            NONE => NONE,
            _ => members.get(node).copied().unwrap_or_else(|| node - members.len() + taxa),
        };
        let mut tree = Phylogeny { taxa, ..Phylogeny::leaves(start.parent.len() - members.len() + taxa) };
        for node in 0..start.parent.len() {
            tree.parent[number(node)] = number(start.parent[node]);
            tree.length[number(node)] = start.length[node];
        }
        let mut order: Vec<usize> = start.preorder().into_iter().map(number).collect();
        if let [only] = order[..] {
            order.insert(0, tree.join(&[(only, 0.0)]));
        }
        GrowingTree { tree, order }
    }

    /// The length of the edge above `node`, as paths count it.
    fn length(&self, node: usize) -> f64 {
        self.tree.length[node].max(0.0)
    }

    /// The best place for a taxon, given a taxon of the tree, the distance to it and a weight, at least once.
    pub fn best_fit(&self, distances: impl Iterator<Item = (usize, f64, f64)>) -> Attachment {
        let parent = &self.tree.parent;
        let mut below = vec![Residuals::default(); parent.len()];
        for (taxon, distance, weight) in distances {
            below[taxon] = Residuals([weight, weight * distance, weight * distance * distance]);
        }
        // Subtracting a side from the whole would lose small weights beside large ones, so siblings are summed.
        let mut beyond = vec![Residuals::default(); parent.len()];
        for &node in self.order[1..].iter().rev() {
            beyond[node] = below[parent[node]];
            below[parent[node]] = below[parent[node]].plus(below[node].moved(self.length(node)));
        }
        let (mut outside, mut best) = (vec![Residuals::default(); parent.len()], None::<(f64, Attachment)>);
        for &node in &self.order[1..] {
            let (length, lower, upper) =
                (self.length(node), below[node], outside[parent[node]].plus(beyond[node]));
            outside[parent[node]] = outside[parent[node]].plus(lower.moved(length));
            outside[node] = upper.moved(length);
            let above = match (lower.0[0] > 0.0, upper.0[0] > 0.0) {
                (true, true) => ((lower.mean() - upper.mean() + length) / 2.0).clamp(0.0, length),
                (true, false) if node < self.tree.taxa => 0.0,
                _ => continue,
            };
            let both = lower.moved(above).plus(upper.moved(length - above));
            let pendant = both.mean().max(0.0);
            let error = both.moved(pendant).0[2];
            if best.is_none_or(|(least, _)| error < least) {
                best = Some((error, Attachment { node, above, pendant }));
            }
        }
        best.map_or_else(|| self.at_root(0.0), |(_, place)| place)
    }

    /// The place for a taxon that nothing is known about.
    pub fn at_root(&self, pendant: f64) -> Attachment {
        Attachment { node: self.order[1], above: self.length(self.order[1]), pendant }
    }

    /// In a tree whose taxa are all at one depth, the place for one at `distance` from `nearest` that keeps it so.
    pub fn under_clock(&self, nearest: usize, distance: f64) -> Attachment {
        let (mut node, mut height) = (nearest, 0.0);
        while height + self.length(node) < distance / 2.0 && self.tree.parent[node] != self.order[0] {
            (height, node) = (height + self.length(node), self.tree.parent[node]);
        }
        let above = (distance / 2.0 - height).min(self.length(node));
        Attachment { node, above, pendant: height + above }
    }

    /// Adds `taxon`.
    pub fn attach(&mut self, taxon: usize, Attachment { node, above, pendant }: Attachment) {
        let (parent, length) = (self.tree.parent[node], self.tree.length[node]);
        let joint = self.tree.join(&[(node, above), (taxon, pendant)]);
        (self.tree.parent[joint], self.tree.length[joint]) = (parent, length - above);
        let place = self.order.iter().position(|&other| other == node).expect("the node is in the tree");
        self.order.splice(place..place, [joint, taxon]);
    }

    /// By node: the length of the path from `taxon`.
    pub fn paths_from(&self, taxon: usize) -> Vec<f64> {
        let mut paths = vec![f64::NAN; self.tree.parent.len()];
        let (mut node, mut sum) = (taxon, 0.0);
        while node != NONE {
            paths[node] = sum;
            (sum, node) = (sum + self.length(node), self.tree.parent[node]);
        }
        for &node in &self.order[1..] {
            if paths[node].is_nan() {
                paths[node] = paths[self.tree.parent[node]] + self.length(node);
            }
        }
        paths
    }

    /// The tree, once it holds every taxon.
    pub fn finish(self) -> Phylogeny {
        debug_assert_eq!(walk::preorder(&self.tree.parent, &self.order).len(), self.tree.parent.len());
        self.tree
    }
}
