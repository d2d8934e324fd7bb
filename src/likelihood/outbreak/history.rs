//! A rooted tree with a genome at every node, which can be rearranged.
//!
//! Every ancestor but the root has at least two children, and a change on its edge.

use super::genome::{Change, Genome, Reference, overlaps};
use crate::tree::NONE;

#[derive(Default)]
pub struct Node {
    pub genome: Genome,
    /// [`NONE`] for the root, and for a node that is not in the tree.
    pub parent: usize,
    pub children: Vec<usize>,
    /// Those on its edge.
    pub changes: Vec<Change>,
    /// Its index among its parent's children.
    rank: usize,
}

pub struct History<'a> {
    pub reference: &'a Reference,
    /// The samples come first.
    pub nodes: Vec<Node>,
    pub samples: usize,
    pub root: usize,
    /// By site: the nodes on whose edge it changes.
    pub changed_at: Vec<Vec<usize>>,
    unused: Vec<usize>,
}

impl<'a> History<'a> {
    /// The reference as the root, and no sample in the tree yet.
    pub fn new(reference: &'a Reference, samples: &[Genome]) -> Self {
        let genomes = samples.iter().cloned().chain([Genome::default()]);
        let nodes = genomes.map(|genome| Node { genome, parent: NONE, ..Node::default() }).collect();
        let changed_at = vec![Vec::new(); reference.len()];
        History {
            reference,
            nodes,
            samples: samples.len(),
            root: samples.len(),
            changed_at,
            unused: Vec::new(),
        }
    }

    /// The subtree of `top`, with parents before their children.
    pub fn preorder(&self, top: usize) -> Vec<usize> {
        let (mut order, mut pending) = (Vec::new(), vec![top]);
        while let Some(node) = pending.pop() {
            order.push(node);
            pending.extend(&self.nodes[node].children);
        }
        order
    }

    /// Whether the root leads to `node`.
    pub fn is_attached(&self, mut node: usize) -> bool {
        while self.nodes[node].parent != NONE {
            node = self.nodes[node].parent;
        }
        node == self.root
    }

    /// The genome of `node`, unknown wherever all the samples below it are.
    pub fn attested(&self, node: usize) -> Genome {
        let (mut unknown, mut pending) = (vec![(0, u32::MAX)], vec![std::slice::from_ref(&node)]);
        while let Some(siblings) = pending.pop().filter(|_| !unknown.is_empty()) {
            let Some((&next, others)) = siblings.split_first() else { continue };
            pending.extend([others, &self.nodes[next].children]);
            if next < self.samples {
                unknown = overlaps(&unknown, &self.nodes[next].genome.unknown);
            }
        }
        let mut genome = Genome { calls: Vec::new(), unknown };
        genome.calls =
            self.nodes[node].genome.calls.iter().copied().filter(|call| !genome.is_unknown(call.0)).collect();
        genome
    }

    /// Removes from the edge of `node` the changes at which its [`History::attested`] genome is unknown.
    pub fn drop_unattested(&mut self, node: usize, attested: &Genome) {
        while let Some(&Change { site, from, .. }) =
            self.nodes[node].changes.iter().find(|change| attested.is_unknown(change.site))
        {
            let ancestors = self.preorder(node).into_iter().filter(|&below| below >= self.samples);
            self.rewrite(site, &ancestors.map(|below| (below, from)).collect::<Vec<_>>());
        }
    }

    fn unlink(&mut self, node: usize) {
        let (parent, rank) = (std::mem::replace(&mut self.nodes[node].parent, NONE), self.nodes[node].rank);
        self.nodes[parent].children.swap_remove(rank);
        if let Some(&moved) = self.nodes[parent].children.get(rank) {
            self.nodes[moved].rank = rank;
        }
        for change in self.nodes[node].changes.drain(..) {
            self.changed_at[change.site as usize].retain(|&other| other != node);
        }
    }

    fn link(&mut self, node: usize, parent: usize) {
        let mut changes = std::mem::take(&mut self.nodes[node].changes);
        self.reference.changes(
            &self.nodes[parent].genome,
            &self.nodes[node].genome,
            usize::MAX,
            &mut changes,
        );
        changes.iter().for_each(|change| self.changed_at[change.site as usize].push(node));
        let rank = self.nodes[parent].children.len();
        self.nodes[parent].children.push(node);
        let own = &mut self.nodes[node];
        (own.parent, own.changes, own.rank) = (parent, changes, rank);
    }

    /// Removes an ancestor, and gives its children to its parent.
    fn dissolve(&mut self, node: usize) {
        let parent = self.nodes[node].parent;
        self.unlink(node);
        self.unused.push(node);
        while let Some(&child) = self.nodes[node].children.last() {
            self.unlink(child);
            self.link(child, parent);
        }
    }

    /// Dissolves `node` if it is an ancestor without a change.
    fn tidy(&mut self, node: usize) {
        if node >= self.samples && self.nodes[node].parent != NONE && self.nodes[node].changes.is_empty() {
            self.dissolve(node);
        }
    }

    /// Takes a subtree out. Returns where it was: below a node, and on the edge of a child of that or [`NONE`].
    pub fn prune(&mut self, node: usize) -> (usize, usize) {
        let parent = self.nodes[node].parent;
        self.unlink(node);
        let (&[sibling], true) = (&self.nodes[parent].children[..], parent != self.root) else {
            return (parent, NONE);
        };
        let above = self.nodes[parent].parent;
        self.dissolve(parent);
        self.tidy(sibling);
        (above, if self.nodes[sibling].parent == NONE { NONE } else { sibling })
    }

    /// Hangs a subtree below `upper`, at a place on the edge of `lower` that has the `passed` changes behind it.
    pub fn graft(&mut self, node: usize, upper: usize, lower: usize, passed: &[Change]) {
        if passed.is_empty() {
            self.link(node, upper);
        } else if lower >= self.samples && passed.len() == self.nodes[lower].changes.len() {
            self.link(node, lower);
        } else {
            let joint = self.unused.pop().unwrap_or_else(|| {
                self.nodes.push(Node::default());
                self.nodes.len() - 1
            });
            let mut genome = self.nodes[upper].genome.clone();
            passed.iter().for_each(|change| self.reference.set(&mut genome, change.site, change.to));
            self.nodes[joint].genome = genome;
            self.unlink(lower);
            [(joint, upper), (lower, joint), (node, joint)]
                .into_iter()
                .for_each(|(child, parent)| self.link(child, parent));
        }
        self.tidy(node);
        self.lower_root();
    }

    /// Gives some ancestors other bases at `site`.
    pub fn rewrite(&mut self, site: u32, bases: &[(usize, u8)]) {
        bases.iter().for_each(|&(node, base)| self.reference.set(&mut self.nodes[node].genome, site, base));
        let edges: Vec<usize> = bases
            .iter()
            .flat_map(|&(node, _)| self.nodes[node].children.iter().copied().chain([node]))
            .collect();
        for &node in &edges {
            let parent = self.nodes[node].parent;
            if parent != NONE {
                self.unlink(node);
                self.link(node, parent);
            }
        }
        edges.into_iter().for_each(|node| self.tidy(node));
    }

    /// A root with one child is no part of the unrooted tree.
    fn lower_root(&mut self) {
        if let [child] = self.nodes[self.root].children[..]
            && child >= self.samples
        {
            self.unlink(child);
            self.unused.push(std::mem::replace(&mut self.root, child));
        }
    }
}
