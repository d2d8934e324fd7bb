//! An unrooted binary tree that can be rearranged, and a numbering of its edges.
//!
//! It knows no criterion. A search prices moves on [`Edges`], makes them on the [`Topology`], and numbers the
//! edges again.

use super::{NONE, Phylogeny};

/// An edge and a direction along it: twice its number, plus one if upwards.
pub type Arc = usize;

/// The neighbours of each node: one for the taxa, which come first, and three for the others.
#[derive(Clone)]
pub struct Topology {
    pub taxa: usize,
    pub links: Vec<[usize; 3]>,
}

/// The edges in preorder from taxon 0, whose own edge is number 0. Those below an edge are a range after it.
#[derive(Default)]
pub struct Edges {
    pub taxa: usize,
    /// The node at the lower end.
    pub node: Vec<usize>,
    pub parent: Vec<usize>,
    /// The end of the range below.
    pub end: Vec<usize>,
}

impl Topology {
    /// `tree` must be binary, with three children at its root.
    pub fn of(tree: &Phylogeny) -> Topology {
        let mut topology = Topology { taxa: tree.taxa, links: vec![[NONE; 3]; tree.parent.len()] };
        for (node, &parent) in tree.parent.iter().enumerate().filter(|&(_, &parent)| parent != NONE) {
            topology.relink(node, NONE, parent);
            topology.relink(parent, NONE, node);
        }
        topology
    }

    fn relink(&mut self, node: usize, old: usize, new: usize) {
        *self.links[node].iter_mut().find(|link| **link == old).expect("the nodes are neighbours") = new;
    }

    /// The other neighbours of `far`, unless it is a taxon.
    pub fn beyond(&self, near: usize, far: usize) -> Option<[usize; 2]> {
        let [x, y, z] = self.links[far];
        (far >= self.taxa).then_some(if x == near {
            [y, z]
        } else if y == near {
            [x, z]
        } else {
            [x, y]
        })
    }

    /// Moves `joint`, with the subtree behind its neighbour `pruned`, into the `target` edge.
    pub fn regraft(&mut self, joint: usize, pruned: usize, target: (usize, usize)) {
        let [left, right] = self.beyond(pruned, joint).expect("a joint is an inner node");
        self.relink(left, joint, right);
        self.relink(right, joint, left);
        self.insert(joint, pruned, target);
    }

    /// Puts `joint`, whose only neighbour is `pruned`, into the `target` edge.
    pub fn insert(&mut self, joint: usize, pruned: usize, target: (usize, usize)) {
        self.relink(target.0, target.1, joint);
        self.relink(target.1, target.0, joint);
        self.links[joint] = [pruned, target.0, target.1];
    }

    /// The edges as they are now, numbered from taxon 0.
    pub fn rooted(&self) -> Edges {
        let mut edges = Edges { taxa: self.taxa, ..Edges::default() };
        let mut pending = vec![(0, self.links[0][0], NONE)];
        while let Some((near, far, parent)) = pending.pop() {
            pending.extend(
                self.beyond(near, far).into_iter().flatten().map(|next| (far, next, edges.node.len())),
            );
            edges.node.push(far);
            edges.parent.push(parent);
        }
        edges.find_ends();
        edges
    }
}

impl Edges {
    /// Sets `end`, from `parent`.
    pub fn find_ends(&mut self) {
        self.end = (1..=self.len()).collect();
        for edge in (1..self.len()).rev() {
            let parent = self.parent[edge];
            self.end[parent] = self.end[parent].max(self.end[edge]);
        }
    }

    /// The number of edges.
    pub fn len(&self) -> usize {
        self.node.len()
    }

    /// The two edges below `edge`, unless it ends in a taxon.
    pub fn children(&self, edge: usize) -> Option<[usize; 2]> {
        (self.end[edge] > edge + 1).then(|| [edge + 1, self.end[edge + 1]])
    }

    /// The parent and the sibling of `edge`, unless it is taxon 0's.
    pub fn above(&self, edge: usize) -> Option<[usize; 2]> {
        let parent = self.parent[edge];
        (edge > 0).then(|| [parent, if edge == parent + 1 { self.end[edge] } else { parent + 1 }])
    }

    /// The node at the upper end.
    pub fn upper_node(&self, edge: usize) -> usize {
        if edge == 0 { 0 } else { self.node[self.parent[edge]] }
    }

    /// The two arcs that continue `arc`, unless it ends in a taxon.
    pub fn onward(&self, arc: Arc) -> Option<[Arc; 2]> {
        match arc % 2 {
            0 => self.children(arc / 2).map(|[left, right]| [2 * left, 2 * right]),
            _ => self.above(arc / 2).map(|[parent, sibling]| [2 * parent + 1, 2 * sibling]),
        }
    }

    /// The nodes at which `arc` starts and ends.
    pub fn ends(&self, arc: Arc) -> (usize, usize) {
        let (upper, lower) = (self.upper_node(arc / 2), self.node[arc / 2]);
        if arc.is_multiple_of(2) { (upper, lower) } else { (lower, upper) }
    }

    /// The ends of two edges, and the nodes on the path between them.
    pub fn nodes_between(&self, mut x: usize, mut y: usize) -> Vec<usize> {
        let mut nodes = vec![self.upper_node(x), self.upper_node(y)];
        while x != y {
            let later = if x > y { &mut x } else { &mut y };
            nodes.push(self.node[*later]);
            *later = self.parent[*later];
        }
        nodes.push(self.node[x]);
        nodes
    }

    /// The finished tree, with the `length` of each edge.
    pub fn phylogeny(&self, length: impl Fn(usize) -> f64) -> Phylogeny {
        if self.len() == 1 {
            let mut pair = Phylogeny::leaves(2);
            pair.join(&[(0, length(0) / 2.0), (1, length(0) / 2.0)]);
            return pair;
        }
        let nodes = self.len() + 1;
        let mut tree =
            Phylogeny { taxa: self.taxa, parent: vec![NONE; nodes], length: vec![f64::NAN; nodes] };
        (tree.parent[0], tree.length[0]) = (self.node[0], length(0));
        for edge in 1..self.len() {
            (tree.parent[self.node[edge]], tree.length[self.node[edge]]) =
                (self.upper_node(edge), length(edge));
        }
        tree
    }
}
