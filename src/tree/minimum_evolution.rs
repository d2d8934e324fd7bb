//! Balanced minimum evolution (Desper and Gascuel 2002; Hordijk and Gascuel 2005).
//!
//! A tree's balanced length is the sum over pairs of `d(i, j) / 2^(edges between them - 1)` (Pauplin 2000). From
//! the BIONJ tree, subtrees are pruned and regrafted (SPR; the shortest such move is an NNI) until no move
//! shortens it. The best move at a node is found in O(n) time. Each round finds the nodes that have one, in
//! parallel, and then makes moves one after the other, at those nodes and beside each move. Once moves are few, a
//! round looks only near the last ones; the search ends with a round that looks everywhere and finds none.

mod averages;
mod focus;
mod moves;
mod subtree;
mod survey;

use averages::Averages;
use focus::{Focus, View};
use moves::{Pricer, across_of};
use subtree::Fork;
use survey::survey;

use super::topology::Topology;
use super::{NONE, Phylogeny, nj};
use crate::distance::condensed::{CellSummary, Matrix};
use crate::{Job, Result, memory};

/// A move must gain this share of the tree's length, or of the largest distance.
const LEAST_GAIN: f64 = 1e-12;

/// A move seldom opens another that is more edges away than this.
const REACH: usize = 8;

/// A tree that no SPR move shortens, with balanced least-squares lengths. These may be negative.
pub fn build(cells: &[f64], taxa: usize, job: Job) -> Result<Phylogeny> {
    if taxa < 4 {
        return nj::build(&mut cells.to_vec(), taxa, job);
    }
    memory::require(12 * (taxa as u128).pow(2), &format!("balanced minimum evolution of {taxa} taxa"))?;
    let start = nj::copy_and_row_sums(cells, taxa, job)
        .and_then(|(mut copy, sums)| nj::bionj_with_sums(&mut copy, &sums, job))?;
    let mut room = Vec::new();
    let mut focus = Focus::new(&start, Averages::new(Matrix { cells, taxa }, &mut room, job)?);
    let length: f64 = first_measured(&mut focus, job)?.length.iter().filter(|length| !length.is_nan()).sum();
    let least_gain =
        (LEAST_GAIN * length.abs().max(CellSummary::of(cells, job)?.largest)).max(f64::MIN_POSITIVE);
    let mut is_wanted = vec![true; 2 * taxa - 2];
    loop {
        let findings = survey(
            &mut focus,
            |node| is_wanted[node],
            least_gain,
            job,
            |pricer, view| {
                pricer.look(view);
                let has_move = pricer.best_move(view.sides).is_some();
                Finding::new(pricer, view, has_move)
            },
        )?;
        let tree = (findings.len() == taxa - 2).then(|| measured(&mut focus, &findings));
        let mut is_pending = vec![false; 2 * taxa - 2];
        findings.iter().for_each(|(node, finding)| is_pending[*node] = finding.has_move);
        is_wanted = shorten(&mut focus, is_pending, least_gain, job)?;
        if let Some(tree) = tree.filter(|_| !is_wanted.contains(&true)) {
            return Ok(tree);
        }
        focus.widen(&mut is_wanted, REACH);
        if !(1..taxa / 2).contains(&is_wanted[taxa..].iter().filter(|&&is_wanted| is_wanted).count()) {
            is_wanted.fill(true);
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

impl Finding {
    fn new(pricer: &Pricer, view: View, has_move: bool) -> Finding {
        Finding { links: view.sides.each_ref().map(|side| side.top), opposite: pricer.opposite, has_move }
    }
}

/// Makes moves until no node that is pending, or is beside a move, has one. Marks the nodes beside the moves.
fn shorten(focus: &mut Focus, mut is_pending: Vec<bool>, least_gain: f64, job: Job) -> Result<Vec<bool>> {
    let mut pricer = Pricer::new(focus.averages.taxa(), least_gain, job.level);
    let (mut scratch, mut is_beside) = (Default::default(), vec![false; is_pending.len()]);
    while focus.seek(|node| is_pending[node]) {
        pricer.look(focus.view(&mut scratch));
        while let Some(change) = pricer.best_move(&focus.sides) {
            let before = focus.sides.each_ref().map(|side| side.top);
            pricer.apply(focus, change, &mut scratch);
            for node in before.into_iter().chain(focus.sides.iter().map(|side| side.top)) {
                (is_pending[node], is_beside[node]) = (true, true);
            }
            job.check()?;
        }
        is_pending[focus.node] = false;
        job.check()?;
    }
    Ok(is_beside)
}

/// As [`measured`], before any move can be priced.
fn first_measured(focus: &mut Focus, job: Job) -> Result<Phylogeny> {
    let measure = |pricer: &mut Pricer, view: View| {
        pricer.measure(view);
        Finding::new(pricer, view, false)
    };
    let findings = survey(focus, |_| true, 0.0, job, measure)?;
    Ok(measured(focus, &findings))
}

/// The tree with its lengths. Every `excess` is set afresh on the way, so that rounding does not pile up in it.
fn measured(focus: &mut Focus, findings: &[(usize, Finding)]) -> Phylogeny {
    let taxa = focus.averages.taxa();
    let mut topology = Topology { taxa, links: vec![[NONE; 3]; 2 * taxa - 2] };
    let mut opposites = vec![[0.0; 3]; topology.links.len()];
    for &(node, Finding { links, opposite, .. }) in findings {
        (topology.links[node], opposites[node]) = (links, opposite);
        links.into_iter().filter(|&link| link < taxa).for_each(|taxon| topology.links[taxon][0] = node);
    }
    let link = |node: usize, to: usize| {
        topology.links[node].iter().position(|&link| link == to).expect("neighbours")
    };
    let across = |inner: usize, to: usize| across_of(link(inner, to), opposites[inner]);
    let mut above = vec![0.0; opposites.len()];
    for side in &mut focus.sides {
        side.across = across(focus.node, side.top);
        above[side.top] = side.across;
        for place in (0..side.forks.len()).rev() {
            let Fork { node, children, .. } = side.forks[place];
            side.forks[place].excess = children.map(|slot| {
                let (node, child) = (node as usize, side.node_in(slot));
                above[child] = across(node, child);
                above[node] - 2.0 * above[child]
            });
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
    use crate::random::Random;
    use crate::testing::jobs;
    use crate::tree::testing::{example_matrices, pairs, plain_paths};

    /// Pauplin's formula.
    fn balanced_length(topology: &Topology, cells: &[f64]) -> f64 {
        let tree = topology.rooted().phylogeny(|_| 1.0);
        plain_paths(&tree)
            .iter()
            .zip(cells)
            .map(|(edges, distance)| distance * 0.5f64.powf(edges - 1.0))
            .sum()
    }

    /// Every tree one SPR move of `joint` away, found by trying all edges on the other side of each cut.
    fn neighbours(topology: &Topology, joint: usize) -> Vec<Topology> {
        let mut found = Vec::new();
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
        found
    }

    fn topology_of(focus: &Focus) -> Topology {
        let taxa = focus.averages.taxa();
        let mut tree = Phylogeny { taxa, ..Phylogeny::leaves(2 * taxa - 2) };
        focus.edges().into_iter().for_each(|(parent, child)| tree.parent[child] = parent);
        Topology::of(&tree)
    }

    /// Noise leaves many moves to make, and near a ladder they reach far.
    #[test]
    fn each_move_is_the_best_at_its_node() {
        let (mut moves, job) = (0, Job::default());
        for seed in 0..6 {
            let (mut random, taxa) = (Random::new(seed, 0), 24);
            let distance = |(i, j): (usize, usize)| ((j - i) as f64 * seed as f64 / 8.0) + random.fraction();
            let cells: Vec<f64> = pairs(taxa).map(distance).collect();
            let start = nj::build(&mut pairs(taxa).map(|_| random.fraction()).collect::<Vec<_>>(), taxa, job)
                .unwrap();
            let mut room = Vec::new();
            let mut focus =
                Focus::new(&start, Averages::new(Matrix { cells: &cells, taxa }, &mut room, job).unwrap());
            first_measured(&mut focus, job).unwrap();
            let (mut pricer, mut scratch) = (Pricer::new(taxa, 1e-10, job.level), Default::default());
            for node in taxa..2 * taxa - 2 {
                focus.seek(|other| other == node);
                pricer.look(focus.view(&mut scratch));
                loop {
                    let topology = topology_of(&focus);
                    let lengths =
                        neighbours(&topology, node).into_iter().map(|other| balanced_length(&other, &cells));
                    let shortest = lengths.fold(balanced_length(&topology, &cells), f64::min);
                    let change = pricer.best_move(&focus.sides);
                    let has_moved =
                        change.map(|change| pricer.apply(&mut focus, change, &mut scratch)).is_some();
                    assert!(
                        (balanced_length(&topology_of(&focus), &cells) - shortest).abs() < 1e-9,
                        "seed {seed}"
                    );
                    if !has_moved {
                        break;
                    }
                    moves += 1;
                }
            }
        }
        assert!(moves > 100);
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
                (taxa..2 * taxa - 2)
                    .flat_map(|joint| neighbours(&topology, joint))
                    .all(|other| balanced_length(&other, &cells) > length - 1e-9),
                "{label}"
            );
        }
    }
}
