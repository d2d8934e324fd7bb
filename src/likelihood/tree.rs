//! A binary tree with lengths.

use crate::tree::topology::Topology;
use crate::tree::{NONE, Phylogeny};

/// A tree that can be rearranged.
#[derive(Clone)]
pub struct Tree {
    pub topology: Topology,
    /// By node, for each of its links.
    lengths: Vec<[f64; 3]>,
}

impl Tree {
    pub fn new(topology: Topology) -> Tree {
        Tree { lengths: vec![[0.0; 3]; topology.links.len()], topology }
    }

    /// Two taxa.
    pub fn pair() -> Tree {
        Tree::new(Topology { taxa: 2, links: vec![[1, NONE, NONE], [0, NONE, NONE]] })
    }

    /// `tree` must be binary, with three children at its root.
    pub fn of(tree: &Phylogeny) -> Tree {
        let mut own = Tree::new(Topology::of(tree));
        for node in (0..tree.parent.len()).filter(|&node| tree.parent[node] != NONE) {
            own.set((node, tree.parent[node]), tree.length[node].max(0.0));
        }
        own
    }

    fn slot(&self, node: usize, other: usize) -> usize {
        self.topology.links[node].iter().position(|&link| link == other).expect("the nodes are neighbours")
    }

    pub fn length(&self, (a, b): (usize, usize)) -> f64 {
        self.lengths[a][self.slot(a, b)]
    }

    pub fn set(&mut self, (a, b): (usize, usize), length: f64) {
        let slots = (self.slot(a, b), self.slot(b, a));
        (self.lengths[a][slots.0], self.lengths[b][slots.1]) = (length, length);
    }

    pub fn lengthen_to(&mut self, shortest: f64) {
        self.lengths.as_flattened_mut().iter_mut().for_each(|length| *length = length.max(shortest));
    }

    pub fn stretch(&mut self, factor: f64) {
        self.lengths.as_flattened_mut().iter_mut().for_each(|length| *length *= factor);
    }

    /// As [`Topology::regraft`], with the new `lengths` from `joint` to `pruned` and to each end of the target.
    pub fn regraft(&mut self, joint: usize, pruned: usize, target: (usize, usize), lengths: [f64; 3]) {
        let [left, right] = self.topology.beyond(pruned, joint).expect("a joint is an inner node");
        let merged = self.length((joint, left)) + self.length((joint, right));
        self.topology.regraft(joint, pruned, target);
        self.set((left, right), merged);
        [pruned, target.0, target.1]
            .into_iter()
            .zip(lengths)
            .for_each(|(other, length)| self.set((joint, other), length));
    }

    pub fn phylogeny(&self) -> Phylogeny {
        let edges = self.topology.rooted();
        edges.phylogeny(|edge| self.length(edges.ends(2 * edge)))
    }
}
