//! Moves subtrees (SPR) while that saves changes. Each move updates every set, so this is for a few hundred taxa.

use super::sides::{Sides, slack};
use crate::tree::topology::{Arc, Edges, Topology};
use crate::{Job, Result};

/// Improves `topology`, whose taxa are those of `sides`.
pub fn shorten(topology: &mut Topology, sides: &mut Sides, job: Job) -> Result<()> {
    let (mut edges, mut spare) = (topology.rooted(), Vec::new());
    sides.update(&edges, job)?;
    let (mut arc, mut unmoved) = (0, 0);
    while unmoved < 2 * edges.len() {
        (arc, unmoved) = ((arc + 1) % (2 * edges.len()), unmoved + 1);
        if let Some(target) = better_place(sides, &edges, arc, &mut spare) {
            let (joint, pruned) = edges.ends(arc);
            topology.regraft(joint, pruned, edges.ends(target));
            (edges, unmoved) = (topology.rooted(), 0);
            sides.update(&edges, job)?;
            job.check()?;
        }
    }
    Ok(())
}

fn better_place(sides: &Sides, edges: &Edges, arc: Arc, spare: &mut Vec<Vec<u64>>) -> Option<Arc> {
    let ([left, right], fitch) = (edges.onward(arc ^ 1)?, sides.fitch);
    let beyond = |arc: Arc| sides.beyond(edges, arc);
    let now = fitch.cost(beyond(arc), beyond(left), beyond(right));
    // An arc to go on from, and the sets of what lies behind it once the subtree is gone.
    let mut pending: Vec<(Arc, Option<Vec<u64>>)> = vec![(left, None), (right, None)];
    let mut best = (now, None);
    while let Some((from, behind)) = pending.pop().filter(|_| best.0 > 0) {
        let sets = behind.as_deref().unwrap_or_else(|| beyond(left + right - from));
        for [own, other] in edges.onward(from).into_iter().flat_map(|[x, y]| [[x, y], [y, x]]) {
            let mut before = spare.pop().unwrap_or_else(|| vec![0; fitch.size]);
            fitch.join(sets, beyond(other), &mut before);
            let cost = fitch.cost(beyond(arc), &before, beyond(own));
            if cost < best.0 {
                best = (cost, Some(own));
            }
            if cost <= now + slack(now) / 2 { pending.push((own, Some(before))) } else { spare.push(before) }
        }
        spare.extend(behind);
    }
    best.1
}
