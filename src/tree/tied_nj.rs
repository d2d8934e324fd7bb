//! The trees that neighbour joining can give when it breaks its ties every possible way.
//!
//! A depth-first search over the choices. The matrix after some joins depends only on the clusters made, not on
//! their order, so each set of clusters is explored once.

use std::collections::HashSet;

use super::splits::{Key, rehash, taxon_key};
use super::working::{WorkingMatrix, require_taxa};
use super::{Phylogeny, TIE_TOLERANCE, additive};
use crate::distance::condensed;
use crate::job::Worker;
use crate::{Job, Result};

/// The search ends after about this many matrix cells, as independent ties can be ordered in very many ways.
const CELL_BUDGET: usize = 3_000_000_000;

type Pair = (usize, usize);

/// Up to `limit` trees with distinct topologies, the usual one first; and whether the search gave up early.
pub fn trees(cells: &[f64], taxa: usize, limit: usize, job: Job) -> Result<(Vec<Phylogeny>, bool)> {
    require_taxa(cells, taxa)?;
    let mut search =
        Search { trees: Vec::new(), topologies: HashSet::new(), states: HashSet::new(), spent: 0 };
    // Each join so far, and whether its step may have another choice.
    let mut joins: Vec<(Pair, bool)> = Vec::new();
    job.begin("tied trees", limit);
    loop {
        let mut copy = condensed::duplicate(cells, taxa, job)?;
        let mut run = Run::new(WorkingMatrix::new(&mut copy, taxa)?);
        for &(pair, _) in &joins {
            run.join(pair);
            job.check()?;
        }
        let found = search.trees.len();
        search.descend(run, &mut joins, job)?;
        job.advance(search.trees.len() - found)?;
        search.spent += 4 * cells.len() + 2000;
        let Some(fork) = joins.iter().rposition(|&(_, has_others)| has_others) else {
            return Ok((search.trees, false));
        };
        joins.truncate(fork);
        if search.trees.len() >= limit
            || search.spent > CELL_BUDGET + 40 * search.trees.len() * cells.len() + cells.len() * taxa
        {
            let gave_up = search.trees.len() < limit;
            return Ok((search.trees, gave_up));
        }
    }
}

struct Search {
    trees: Vec<Phylogeny>,
    topologies: HashSet<Key>,
    states: HashSet<Key>,
    spent: usize,
}

impl Search {
    /// Takes the first new choice at each step, until the tree is whole or there is none.
    fn descend(&mut self, mut run: Run, joins: &mut Vec<(Pair, bool)>, job: Job) -> Result<()> {
        while run.matrix.live().len() > 3 {
            let mut ties = run.ties();
            self.spent += run.matrix.live().len().pow(2);
            if ties.len() > 2 && run.has_one_outcome(job) {
                ties.truncate(1);
            }
            ties.retain(|&pair| !self.states.contains(&run.state_after(pair)));
            let Some(&pair) = ties.first() else { return Ok(()) };
            self.states.insert(run.state_after(pair));
            joins.push((pair, ties.len() > 1));
            run.join(pair);
            job.check()?;
        }
        if self.topologies.insert(run.topology) {
            run.matrix.join_last(&mut run.tree, &run.node);
            self.trees.push(run.tree);
        }
        Ok(())
    }
}

/// Plain neighbour joining, one chosen join at a time.
struct Run<'a> {
    matrix: WorkingMatrix<'a>,
    tree: Phylogeny,
    node: Vec<usize>,
    keys: Vec<Key>,
    all_taxa: Key,
    /// Names the set of clusters made so far.
    state: Key,
    /// Names the set of splits made so far.
    topology: Key,
}

impl<'a> Run<'a> {
    fn new(matrix: WorkingMatrix<'a>) -> Self {
        let taxa = matrix.slots();
        let keys: Vec<Key> = (0..taxa).map(taxon_key).collect();
        let all_taxa = keys.iter().fold(0, |all, key| all ^ key);
        Run {
            matrix,
            tree: Phylogeny::leaves(taxa),
            node: (0..taxa).collect(),
            keys,
            all_taxa,
            state: 0,
            topology: 0,
        }
    }

    fn pairs(&self) -> impl Iterator<Item = Pair> {
        let live = self.matrix.live();
        (0..live.len()).flat_map(move |x| live[x + 1..].iter().map(move |&b| (live[x] as usize, b as usize)))
    }

    fn ties(&self) -> Vec<Pair> {
        let mut u = vec![0.0; self.matrix.slots()];
        self.pairs().for_each(|(a, b)| {
            u[a] += self.matrix.get(a, b);
            u[b] += self.matrix.get(a, b);
        });
        u.iter_mut().for_each(|u| *u /= (self.matrix.live().len() - 2) as f64);
        let q = |(a, b): Pair| self.matrix.get(a, b) - u[a] - u[b];
        let scale = u.iter().fold(0.0, |largest: f64, u| largest.max(u.abs()));
        let limit = self.pairs().map(q).fold(f64::INFINITY, f64::min) + TIE_TOLERANCE * scale;
        self.pairs().filter(|&pair| q(pair) <= limit).collect()
    }

    /// Whether the matrix is that of a binary tree, which every order of joins then gives.
    fn has_one_outcome(&self, job: Job) -> bool {
        let clusters = self.matrix.live().len();
        let cells: Vec<f64> = self.pairs().map(|(a, b)| self.matrix.get(a, b)).collect();
        additive::build(&cells, clusters, Some(0.0), job.part(1))
            .is_ok_and(|tree| tree.parent.len() == 2 * clusters - 2)
    }

    fn state_after(&self, (a, b): Pair) -> Key {
        self.state ^ rehash(self.keys[a] ^ self.keys[b])
    }

    fn join(&mut self, (a, b): Pair) {
        let between = self.matrix.get(a, b);
        let [mut to_a, mut to_b] = [vec![0.0; self.node.len()], vec![0.0; self.node.len()]];
        self.matrix.read(a, &mut to_a, &Worker::default());
        self.matrix.read(b, &mut to_b, &Worker::default());
        self.matrix.release(b);
        let mut imbalance = 0.0;
        for k in self.matrix.live().iter().map(|&slot| slot as usize).filter(|&k| k != a) {
            imbalance += to_a[k] - to_b[k];
            to_a[k] = (to_a[k] + to_b[k] - between) / 2.0;
        }
        self.matrix.write(a, &to_a, &Worker::default());
        let limb = (between + imbalance / (self.matrix.live().len() - 1) as f64) / 2.0;
        self.node[a] = self.tree.join(&[(self.node[a], limb), (self.node[b], between - limb)]);
        self.state = self.state_after((a, b));
        self.keys[a] ^= self.keys[b];
        self.topology ^= rehash(self.keys[a].min(self.keys[a] ^ self.all_taxa));
    }
}
