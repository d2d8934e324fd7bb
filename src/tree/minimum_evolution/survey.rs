//! Visits every inner node of a tree that does not change, in parallel.
//!
//! Seen from any node, two subtrees face the focus as they always did. Only the third needs a row of its own.

use super::averages::Averages;
use super::focus::{Focus, View};
use super::moves::Pricer;
use super::subtree::Subtree;
use crate::job::lock;
use crate::{Job, Result};

/// A thread takes subtrees of up to this many forks as a whole.
const FORKS_PER_TASK: usize = 32;

/// A node that is yet to be visited. Side 0 holds the focus, unless it is the focus.
#[derive(Clone)]
struct Stop {
    node: usize,
    sides: [Subtree; 3],
    row_behind: Vec<f64>,
}

/// What `visit` finds at each inner node, in the order of the nodes.
pub fn survey<R: Send>(
    focus: &Focus,
    job: Job,
    visit: impl Fn(&mut Pricer, View) -> R + Sync,
) -> Result<Vec<R>> {
    let (averages, taxa) = (&focus.averages, focus.averages.taxa());
    let row_behind = averages.row(focus.sides[0].top, &mut Vec::new()).to_vec();
    let mut pending = vec![Stop { node: focus.node, sides: focus.sides.clone(), row_behind }];
    let mut turned = pending[0].clone();
    turned.sides.swap(0, 1);
    turned.row_behind = averages.row(turned.sides[0].top, &mut Vec::new()).to_vec();
    pending.extend(turned.step(1, averages));
    let tasks = std::iter::from_fn(|| {
        let stop = pending.pop()?;
        let is_whole = stop.sides[1].forks.len() + stop.sides[2].forks.len() < FORKS_PER_TASK;
        if !is_whole {
            stop.clone().go_on(averages, &mut pending);
        }
        Some((stop, is_whole))
    });
    let found = std::sync::Mutex::new(Vec::with_capacity(taxa));
    let scratch = || (Pricer::new(taxa, job.level), [Vec::new(), Vec::new()]);
    job.sized(10 * taxa * taxa).for_each(tasks, scratch, |(pricer, [first, second]), (stop, is_whole)| {
        let mut pending = vec![stop];
        while let Some(stop) = pending.pop() {
            let Stop { node, sides, row_behind } = &stop;
            let rows = [row_behind, averages.row(sides[1].top, first), averages.row(sides[2].top, second)];
            let result = visit(pricer, View { sides, rows });
            lock(&found).push((*node, result));
            job.advance(1)?;
            if is_whole {
                stop.go_on(averages, &mut pending);
            }
        }
        Ok(())
    })?;
    let mut found = std::mem::take(&mut *lock(&found));
    found.sort_unstable_by_key(|&(node, _)| node);
    Ok(found.into_iter().map(|(_, result)| result).collect())
}

impl Stop {
    /// Adds the next nodes. The smaller side comes off first, so that O(log n) wait at a time.
    fn go_on(self, averages: &Averages, pending: &mut Vec<Stop>) {
        let smaller = if self.sides[1].forks.len() < self.sides[2].forks.len() { 1 } else { 2 };
        let next =
            if self.sides[smaller].forks.is_empty() { None } else { self.clone().step(smaller, averages) };
        pending.extend(self.step(3 - smaller, averages).into_iter().chain(next));
    }

    /// The top of `side`, unless that is a taxon.
    fn step(self, side: usize, averages: &Averages) -> Option<Stop> {
        let Stop { node, sides: [behind, x, y], mut row_behind } = self;
        let (ahead, other) = if side == 1 { (x, y) } else { (y, x) };
        ahead.forks.last()?;
        averages.blend(&mut row_behind, other.top);
        let (top, behind) =
            (ahead.top, Subtree { across: ahead.across, ..Subtree::join(node, behind, other) });
        let [first, second] = ahead.split();
        Some(Stop { node: top, sides: [behind, first, second], row_behind })
    }
}
