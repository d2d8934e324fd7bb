//! Prices every SPR move in constant time.
//!
//! Grafting X into the edge between A and B adds half of `avg(X, A) + avg(X, B) - avg(A, B)` to the length, plus
//! a constant. The averages are those of the tree without X; walking away from X, each follows from the last.

use super::averages::Averages;
use crate::tree::topology::{Arc, Topology};
use crate::{Job, Result};

/// Takes the subtree behind a neighbour of `joint` to another edge.
pub struct Move {
    pub gain: f64,
    joint: usize,
    pruned: usize,
    target: (usize, usize),
}

impl Move {
    pub fn apply(&self, topology: &mut Topology) {
        topology.regraft(self.joint, self.pruned, self.target);
    }
}

/// Moves across at most `radius` nodes that gain more than `least_gain` and share no node; the best first.
pub fn improving(averages: &Averages, radius: usize, least_gain: f64, job: Job) -> Result<Vec<Move>> {
    let edges = &averages.edges;
    let next: Vec<_> =
        (0..2 * edges.len()).map(|arc| edges.onward(arc).map(|arcs| arcs.map(|arc| arc as u32))).collect();
    let across: Vec<f64> = (0..edges.len()).map(|edge| averages.row(edge)[edge]).collect();
    let best_for = |pending: &mut Vec<(u32, u32, f64, f64)>, from: Arc| {
        let Some([first, second]) = edges.onward(from) else { return (0.0, from) };
        let (pruned, mut best) = (averages.row(from / 2), (0.0, from));
        for (ahead, behind) in [(first, second), (second, first)] {
            let left_behind = averages.row(behind / 2);
            let present = pruned[ahead / 2] + pruned[behind / 2] - left_behind[ahead / 2];
            // An arc, the nodes crossed, X's average with all behind the arc, and X's weight in that.
            pending.push((ahead as u32, 0, pruned[behind / 2], 0.5));
            while let Some((arc, crossed, to_rear, weight)) = pending.pop() {
                let Some([left, right]) = next[arc as usize] else { continue };
                // Beyond this the weight changes nothing, and subnormal numbers are slow.
                let weight = if weight > 1e-100 { 0.5 * weight } else { 0.0 };
                for (target, other) in [(left, right), (right, left)] {
                    let (edge, to_rear) = (target as usize / 2, 0.5 * (to_rear + pruned[other as usize / 2]));
                    let between = across[edge] - weight * (pruned[edge] - left_behind[edge]);
                    let gain = 0.5 * (present - (pruned[edge] + to_rear - between));
                    if gain > best.0 {
                        best = (gain, target as usize);
                    }
                    if (crossed as usize) + 1 < radius && next[target as usize].is_some() {
                        pending.push((target, crossed + 1, to_rear, weight));
                    }
                }
            }
        }
        best
    };
    const BATCH: usize = 64;
    job.begin("pricing moves", next.len());
    let price_batch = |pending: &mut Vec<_>, batch: usize| {
        let arcs = batch * BATCH..next.len().min((batch + 1) * BATCH);
        job.advance(arcs.len())?;
        Ok(arcs
            .map(|from| (from, best_for(pending, from)))
            .filter(|(_, best)| best.0 > least_gain)
            .collect::<Vec<_>>())
    };
    let mut found = job
        .sized(next.len() * next.len().min(radius.saturating_mul(50)))
        .map(next.len().div_ceil(BATCH), Vec::new, price_batch)?
        .concat();
    found.sort_by(|(_, x), (_, y)| y.0.total_cmp(&x.0));

    let (mut is_taken, mut moves) = (vec![false; edges.len() + 1], Vec::new());
    for (from, (gain, target)) in found {
        let mut nodes = edges.nodes_between(from / 2, target / 2);
        nodes.extend(edges.onward(from).into_iter().flatten().map(|arc| edges.ends(arc).1));
        if nodes.iter().all(|&node| !is_taken[node]) {
            nodes.iter().for_each(|&node| is_taken[node] = true);
            let (pruned, joint) = edges.ends(from);
            moves.push(Move { gain, joint, pruned, target: edges.ends(target) });
        }
    }
    Ok(moves)
}
