//! Balanced minimum evolution (Desper and Gascuel 2002; Hordijk and Gascuel 2005).
//!
//! A tree's balanced length is the sum over pairs of `d(i, j) / 2^(edges between them - 1)` (Pauplin 2000). From
//! the BIONJ tree, subtrees are pruned and regrafted (SPR; the shortest such move is an NNI) until no move
//! shortens it. One O(n²) table prices every move, and moves in separate parts of the tree are made together.

mod averages;
mod moves;

use averages::Averages;

use super::topology::Topology;
use super::{Phylogeny, nj};
use crate::distance::condensed;
use crate::{Job, Result};

/// Most gains are from moves across at most this many nodes, so longer ones are priced only when those run out.
const NEARBY: usize = 8;

/// A tree that no SPR move shortens, with balanced least-squares lengths. These may be negative.
pub fn build(cells: &[f64], taxa: usize, job: Job) -> Result<Phylogeny> {
    if taxa < 4 {
        return nj::build(&mut cells.to_vec(), taxa, job);
    }
    let mut averages = Averages::new(&condensed::Matrix { cells, taxa }, job)?;
    let start = nj::build_bionj(&mut condensed::duplicate(cells, taxa, job)?, taxa, job)?;
    let mut topology = Topology::of(&start);
    averages.update(&topology, job)?;
    loop {
        let length = averages.tree_length();
        let least_gain = 1e-12 * length.abs();
        let mut chosen = moves::improving(&averages, NEARBY, least_gain, job)?;
        if chosen.is_empty() {
            chosen = moves::improving(&averages, usize::MAX, least_gain, job)?;
        }
        if chosen.is_empty() {
            return Ok(averages.phylogeny());
        }
        // Each move was priced alone. If together they gain less than the best would, fewer are made.
        let before = topology.clone();
        loop {
            chosen.iter().for_each(|change| change.apply(&mut topology));
            averages.update(&topology, job)?;
            let gain = length - averages.tree_length();
            if chosen.len() == 1 && gain <= 0.0 {
                return Ok(averages.phylogeny());
            } else if chosen.len() == 1 || gain >= chosen[0].gain {
                break;
            }
            topology.clone_from(&before);
            chosen.truncate(chosen.len() / 2);
        }
    }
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
