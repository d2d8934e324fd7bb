//! The tree as three subtrees around one inner node, the focus.
//!
//! Every other node faces the focus, so one row of averages for each is enough. A step to a neighbour, with or
//! without a subtree carried along, turns one node round and changes that one row.

use std::mem::take;

use super::averages::Averages;
use super::subtree::{Fork, Subtree};
use crate::tree::{NONE, Phylogeny};

/// A fork, by its side of the focus and its place in that side's list.
#[derive(Clone, Copy)]
pub struct Place {
    pub side: usize,
    pub fork: usize,
}

/// The three subtrees around a node, and their rows of [`Averages`].
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub sides: &'a [Subtree; 3],
    pub rows: [&'a [f64]; 3],
}

pub struct Focus<'a> {
    pub node: usize,
    pub sides: [Subtree; 3],
    pub averages: Averages<'a>,
}

impl<'a> Focus<'a> {
    /// The root of `tree`, which has three children. Other nodes have two, and come after them.
    pub fn new(tree: &Phylogeny, mut averages: Averages<'a>) -> Self {
        let mut children: Vec<Vec<Subtree>> = tree.parent.iter().map(|_| Vec::new()).collect();
        for (node, &parent) in tree.parent.iter().enumerate().filter(|&(_, &parent)| parent != NONE) {
            let subtree = match <[Subtree; 2]>::try_from(take(&mut children[node])) {
                Ok([x, y]) => join(&mut averages, node, 0.0, x, y),
                Err(_) => Subtree::leaf(node),
            };
            children[parent].push(subtree);
        }
        let sides = children.pop().and_then(|sides| sides.try_into().ok()).expect("the root is last");
        Focus { node: children.len(), sides, averages }
    }

    /// The tree from here. The rows of taxa are put together in `scratch`.
    pub fn view<'b>(&'b self, scratch: &'b mut [Vec<f64>; 3]) -> View<'b> {
        let mut sides = self.sides.iter();
        let rows =
            scratch.each_mut().map(|row| self.averages.row(sides.next().expect("three sides").top, row));
        View { sides: &self.sides, rows }
    }

    /// Moves to a node that `is_wanted`, if there is one. Small sides go first, so a tour takes O(n) steps.
    pub fn seek(&mut self, is_wanted: impl Fn(usize) -> bool) -> bool {
        let find = |side: usize| {
            let fork = self.sides[side].forks.iter().rposition(|fork| is_wanted(fork.node as usize))?;
            Some(Place { side, fork })
        };
        is_wanted(self.node)
            || by_size(&self.sides).into_iter().find_map(find).map(|place| self.go_to(place)).is_some()
    }

    /// The nodes of each edge, the one nearer to the focus first.
    pub fn edges(&self) -> Vec<(usize, usize)> {
        let edges_in = |side: &Subtree| {
            let below = |fork: &Fork| fork.children.map(|slot| (fork.node as usize, side.node_in(slot)));
            side.forks.iter().flat_map(below).chain([(self.node, side.top)]).collect::<Vec<_>>()
        };
        self.sides.iter().flat_map(edges_in).collect()
    }

    /// Marks the nodes within `reach` edges of those that are marked.
    pub fn widen(&self, is_marked: &mut [bool], reach: usize) {
        let edges = self.edges();
        for _ in 0..reach {
            let before = is_marked.to_vec();
            for &(x, y) in &edges {
                is_marked[x] |= before[y];
                is_marked[y] |= before[x];
            }
        }
    }

    /// Makes sure that one side is a taxon.
    pub fn go_to_a_taxon(&mut self) {
        let side = by_size(&self.sides)[0];
        if !self.sides[side].forks.is_empty() {
            self.go_to(Place { side, fork: 0 });
        }
    }

    fn go_to(&mut self, Place { mut side, mut fork }: Place) {
        loop {
            let [ahead, x, y] = [0, 1, 2].map(|turn| take(&mut self.sides[(side + turn) % 3]));
            let behind = join(&mut self.averages, self.node, ahead.across, x, y);
            let has_arrived = fork + 1 == ahead.forks.len();
            self.node = ahead.top;
            let [first, second] = ahead.split();
            (side, fork) = half_with(&first, fork);
            self.sides = [first, second, behind];
            if has_arrived {
                return;
            }
        }
    }

    /// Takes the focus and its side `pruned` to the edge above `child` of the fork at `target`.
    ///
    /// `across` must be that of the tree without the pruned side, in which the other two are one edge.
    /// The pruned side ends up as side 0.
    pub fn carry(&mut self, pruned: usize, target: Place, child: usize) {
        let order = [pruned, target.side, 3 - pruned - target.side];
        let [pruned, mut ahead, mut behind] = order.map(|side| take(&mut self.sides[side]));
        behind.set_across(ahead.across);
        let (mut fork, mut has_arrived) = (target.fork, false);
        while !has_arrived {
            has_arrived = fork + 1 == ahead.forks.len();
            let node = ahead.top;
            let [first, second] = ahead.split();
            let half;
            (half, fork) = if has_arrived { (child, 0) } else { half_with(&first, fork) };
            let (next, other) = if half == 0 { (first, second) } else { (second, first) };
            (behind, ahead) = (join(&mut self.averages, node, next.across, behind, other), next);
        }
        self.sides = [pruned, ahead, behind];
    }
}

/// The numbers of the sides, the smallest first.
pub fn by_size(sides: &[Subtree; 3]) -> [usize; 3] {
    let mut order = [0, 1, 2];
    order.sort_by_key(|&side| sides[side].taxa.len());
    order
}

fn join(averages: &mut Averages, node: usize, across: f64, x: Subtree, y: Subtree) -> Subtree {
    averages.merge(node, [x.top, y.top]);
    Subtree::join(node, across, x, y)
}

/// The half of a split subtree that holds `fork`, and its place there.
fn half_with(first: &Subtree, fork: usize) -> (usize, usize) {
    fork.checked_sub(first.forks.len()).map_or((0, fork), |place| (1, place))
}
