//! Visits every inner node of a tree that does not change, in parallel.
//!
//! Seen from any node, two subtrees face the focus as they always did. Only the third needs a row of its own.
//! Each thread walks the tree in preorder, smaller subtrees first, and passes by those that others have taken.

use std::mem::take;

use super::averages::Averages;
use super::focus::{Focus, View, by_size};
use super::moves::Pricer;
use super::subtree::Subtree;
use crate::{Job, Result};

/// A thread takes this many nodes at a time.
const NODES_PER_TASK: usize = if cfg!(test) { 3 } else { 32 };

/// What `visit` finds at each inner node that `is_wanted`, in the order of the nodes. It moves the focus beside a taxon.
pub fn survey<R: Send>(
    focus: &mut Focus,
    is_wanted: impl Fn(usize) -> bool,
    least_gain: f64,
    job: Job,
    visit: impl Fn(&mut Pricer, View) -> R + Sync,
) -> Result<Vec<(usize, R)>> {
    focus.go_to_a_taxon();
    let (averages, taxa) = (&focus.averages, focus.averages.taxa());
    let scratch = || (Walker::new(focus), Pricer::new(taxa, least_gain, job.level), [Vec::new(), Vec::new()]);
    let ranks = preorder(focus).into_iter().enumerate().filter(|&(_, node)| is_wanted(node));
    let ranks: Vec<usize> = ranks.map(|(rank, _)| rank).collect();
    let tasks: Vec<_> = ranks.chunks(NODES_PER_TASK).collect();
    job.begin("pricing moves", ranks.len());
    let job = job.sized(10 * taxa * ranks.len());
    let found = job.map(tasks.len(), scratch, |(walker, pricer, [first, second]), task| {
        let visit = |&rank: &usize| {
            walker.advance_to(rank, averages);
            let Walker { node, sides, row_behind, .. } = walker;
            let rows = [row_behind, averages.row(sides[1].top, first), averages.row(sides[2].top, second)];
            job.advance(1).map(|()| (*node, visit(pricer, View { sides, rows })))
        };
        tasks[task].iter().map(visit).collect::<Result<Vec<_>>>()
    })?;
    let mut found: Vec<_> = found.into_iter().flatten().collect();
    found.sort_unstable_by_key(|&(node, _)| node);
    Ok(found)
}

fn preorder(focus: &Focus) -> Vec<usize> {
    let forks = by_size(&focus.sides).into_iter().flat_map(|side| focus.sides[side].forks.iter().rev());
    [focus.node].into_iter().chain(forks.map(|fork| fork.node as usize)).collect()
}

/// A thread's place in the tree.
struct Walker {
    node: usize,
    /// The node's place in the preorder.
    rank: usize,
    /// The side that holds the focus, then the larger and the smaller of the others.
    sides: [Subtree; 3],
    row_behind: Vec<f64>,
    path: Vec<Ancestor>,
}

struct Ancestor {
    rank: usize,
    top_behind: usize,
    /// `across` of its sides, and `excess` of the next node. Computed again they would depend on the thread's path.
    across: [f64; 3],
    excess: [f64; 2],
    /// Kept only if the walk went to the smaller side, and so will go on from here. O(log n) are kept at a time.
    row_behind: Option<Vec<f64>>,
}

impl Walker {
    fn new(focus: &Focus) -> Walker {
        let [taxon, smaller, larger] = by_size(&focus.sides).map(|side| focus.sides[side].clone());
        let row_behind = focus.averages.row(taxon.top, &mut Vec::new()).to_vec();
        Walker { node: focus.node, rank: 0, sides: [taxon, larger, smaller], row_behind, path: Vec::new() }
    }

    /// `rank` is no less than the present one.
    fn advance_to(&mut self, rank: usize, averages: &Averages) {
        while rank > self.rank + self.sides[1].forks.len() + self.sides[2].forks.len() {
            self.go_up();
        }
        while self.rank < rank {
            self.go_down(rank <= self.rank + self.sides[2].forks.len(), averages);
        }
    }

    fn go_down(&mut self, to_smaller: bool, averages: &Averages) {
        let across = self.sides.each_ref().map(|side| side.across);
        let excess = self.sides[1 + usize::from(to_smaller)].forks.last().expect("the node is a fork").excess;
        let [behind, larger, smaller] = take(&mut self.sides);
        let row_behind = to_smaller.then(|| self.row_behind.clone());
        self.path.push(Ancestor { rank: self.rank, top_behind: behind.top, across, excess, row_behind });
        self.rank += 1 + if to_smaller { 0 } else { smaller.forks.len() };
        let (ahead, other) = if to_smaller { (smaller, larger) } else { (larger, smaller) };
        averages.blend(&mut self.row_behind, other.top);
        let behind = Subtree::join(self.node, ahead.across, behind, other);
        self.node = ahead.top;
        let [first, second] = ahead.split();
        self.sides = [behind, first, second];
    }

    fn go_up(&mut self) {
        let Ancestor { rank, top_behind, across, excess, row_behind } =
            self.path.pop().expect("the root is above every rank");
        let [behind, first, second] = take(&mut self.sides);
        let mut ahead = Subtree::join(self.node, behind.across, first, second);
        ahead.forks.last_mut().expect("a joined subtree has a fork").excess = excess;
        (self.node, self.rank) = (behind.top, rank);
        let [x, y] = behind.split();
        let (behind, other) = if x.top == top_behind { (x, y) } else { (y, x) };
        self.sides = if row_behind.is_some() { [behind, other, ahead] } else { [behind, ahead, other] };
        self.sides.iter_mut().zip(across).for_each(|(side, across)| side.across = across);
        self.row_behind = row_behind.unwrap_or_else(|| take(&mut self.row_behind));
    }
}
