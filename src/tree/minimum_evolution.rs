//! Balanced minimum evolution (Desper and Gascuel 2002; Hordijk and Gascuel 2005).
//!
//! A tree's balanced length is the sum over pairs of `d(i, j) / 2^(edges between them - 1)` (Pauplin 2000). From
//! the BIONJ tree, subtrees are pruned and regrafted (SPR; the shortest such move is an NNI) until no move
//! shortens it. The best move at a node is found in O(n) time. Each round finds the nodes that have one, in
//! parallel, and then makes moves one after the other, at those nodes and beside each move.

mod averages;
mod focus;
mod moves;
mod subtree;
mod survey;

use averages::Averages;
use focus::Focus;
use moves::{Pricer, across_of};
use survey::survey;

use super::topology::Topology;
use super::{NONE, Phylogeny, nj};
use crate::distance::condensed::{self, CellSummary, Matrix};
use crate::{Job, Result, memory};

/// A move must gain this share of the tree's length, or of the largest distance.
const LEAST_GAIN: f64 = 1e-12;

/// A tree that no SPR move shortens, with balanced least-squares lengths. These may be negative.
pub fn build(cells: &[f64], taxa: usize, job: Job) -> Result<Phylogeny> {
    if taxa < 4 {
        return nj::build(&mut cells.to_vec(), taxa, job);
    }
    memory::require(12 * (taxa as u128).pow(2), &format!("balanced minimum evolution of {taxa} taxa"))?;
    let start = nj::build_bionj(&mut condensed::duplicate(cells, taxa, job)?, taxa, job)?;
    let mut focus = Focus::new(&start, Averages::new(Matrix { cells, taxa }, job)?);
    let round = |focus: &mut Focus, least_gain: Option<f64>| {
        job.begin("pricing moves", taxa - 2);
        let findings = survey(focus, job, |pricer, view| {
            let (opposite, change) = match least_gain {
                Some(least_gain) => pricer.best_move(view, least_gain),
                None => (pricer.opposite(view), None),
            };
            Finding {
                links: view.sides.each_ref().map(|side| side.top),
                opposite,
                has_move: change.is_some(),
            }
        })?;
        Ok((measured(focus, &findings), findings))
    };
    let length: f64 = round(&mut focus, None)?.0.length.iter().filter(|length| !length.is_nan()).sum();
    let least_gain = LEAST_GAIN * length.abs().max(CellSummary::of(cells, job)?.largest);
    loop {
        let (tree, findings) = round(&mut focus, Some(least_gain))?;
        let is_pending =
            std::iter::repeat_n(false, taxa).chain(findings.iter().map(|finding| finding.has_move));
        if !shorten(&mut focus, is_pending.collect(), least_gain, job)? {
            return Ok(tree);
        }
    }
}

/// What a survey finds at an inner node.
struct Finding {
    links: [usize; 3],
    /// For each link, the average between the subtrees behind the other two.
    opposite: [f64; 3],
    has_move: bool,
}

/// Makes moves until no node that is pending, or is beside a move, has one. Returns whether it made any.
fn shorten(focus: &mut Focus, mut is_pending: Vec<bool>, least_gain: f64, job: Job) -> Result<bool> {
    let mut pricer = Pricer::new(focus.averages.taxa(), job.level);
    let (mut scratch, mut has_moved) = (Default::default(), false);
    while focus.seek(|node| is_pending[node]) {
        match pricer.best_move(focus.view(&mut scratch), least_gain).1 {
            Some(change) => {
                focus.sides.iter().for_each(|side| is_pending[side.top] = true);
                pricer.apply(focus, change);
                focus.sides.iter().for_each(|side| is_pending[side.top] = true);
                has_moved = true;
            }
            None => is_pending[focus.node] = false,
        }
        job.check()?;
    }
    Ok(has_moved)
}

/// The tree with its lengths. Every `across` is set afresh on the way, so that rounding does not pile up in it.
fn measured(focus: &mut Focus, findings: &[Finding]) -> Phylogeny {
    let taxa = focus.averages.taxa();
    let mut topology = Topology { taxa, links: vec![[NONE; 3]; 2 * taxa - 2] };
    let mut opposites = vec![[0.0; 3]; topology.links.len()];
    for (node, &Finding { links, opposite, .. }) in (taxa..).zip(findings) {
        (topology.links[node], opposites[node]) = (links, opposite);
        links.into_iter().filter(|&link| link < taxa).for_each(|taxon| topology.links[taxon][0] = node);
    }
    let link = |node: usize, to: usize| {
        topology.links[node].iter().position(|&link| link == to).expect("neighbours")
    };
    let across = |inner: usize, to: usize| across_of(link(inner, to), opposites[inner]);
    for side in &mut focus.sides {
        side.across = across(focus.node, side.top);
        for fork in &mut side.forks {
            fork.across = fork.children.map(|child| across(fork.node as usize, child as usize));
        }
    }
    let edges = topology.rooted();
    edges.phylogeny(|edge| {
        let (x, y) = edges.ends(2 * edge);
        across(x.max(y), x.min(y)) - 0.5 * (opposites[x][link(x, y)] + opposites[y][link(y, x)])
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::jobs;
    use crate::tree::testing::{example_matrices, plain_paths};

    /// Pauplin's formula.
    fn balanced_length(topology: &Topology, cells: &[f64]) -> f64 {
        let tree = topology.rooted().phylogeny(|_| 1.0);
        plain_paths(&tree)
            .iter()
            .zip(cells)
            .map(|(edges, distance)| distance * 0.5f64.powf(edges - 1.0))
            .sum()
    }

    /// Every tree one SPR move away, found by trying all edges on the other side of every cut.
    fn neighbours(topology: &Topology) -> Vec<Topology> {
        let mut found = Vec::new();
        for joint in topology.taxa..topology.links.len() {
            for turn in 0..3 {
                let [pruned, left, right] = [0, 1, 2].map(|k| topology.links[joint][(turn + k) % 3]);
                let mut edges = vec![(joint, left), (joint, right)];
                while let Some((near, far)) = edges.pop() {
                    edges.extend(topology.beyond(near, far).into_iter().flatten().map(|next| (far, next)));
                    if near != joint {
                        let mut changed = topology.clone();
                        changed.regraft(joint, pruned, (near, far));
                        found.push(changed);
                    }
                }
            }
        }
        found
    }

    #[test]
    fn lengths_sum_to_pauplins_formula_and_no_move_shortens_the_tree() {
        for (label, taxa, cells) in
            example_matrices().into_iter().filter(|example| (4..20).contains(&example.1))
        {
            let trees: Vec<_> = jobs().map(|job| build(&cells, taxa, job).unwrap()).collect();
            assert!(trees.iter().all(|tree| format!("{tree:?}") == format!("{:?}", trees[0])), "{label}");
            let (topology, length) =
                (Topology::of(&trees[0]), trees[0].length.iter().filter(|x| !x.is_nan()).sum::<f64>());
            assert!((length - balanced_length(&topology, &cells)).abs() < 1e-9, "{label}");
            assert!(
                neighbours(&topology).iter().all(|other| balanced_length(other, &cells) > length - 1e-9),
                "{label}"
            );
        }
    }
}
