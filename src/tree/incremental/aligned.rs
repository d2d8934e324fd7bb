//! The incremental tree of an alignment.

use super::{Rebuilder, Remote, Taxa, grow, nearest};
use crate::alphabet::{Alphabet, MISSING};
use crate::random::{Random, mix};
use crate::tree::Phylogeny;
use crate::tree::copies::Copies;
use crate::tree::parsimony::Fitch;
use crate::tree::parsimony::sides::Sides;
use crate::tree::topology::{Arc, Edges};
use crate::{Job, Result};

impl Taxa for Sides {
    fn update(&mut self, edges: &Edges, job: Job) -> Result<()> {
        Sides::update(self, edges, job)
    }

    fn place(&self, edges: &Edges, leaves: &[usize], taxon: usize) -> usize {
        self.places(edges, leaves, self.of_node(taxon)).1[0].1
    }

    fn tip(&self, edges: &Edges, arc: Arc) -> Vec<u64> {
        self.beyond(edges, arc).to_vec()
    }

    fn rebuilder(&self) -> Rebuilder {
        Rebuilder::Sets(self.fitch.states)
    }
}

impl Sides {
    /// The taxon that seems nearest to a row with these `sets`, and its [`Sides::walk`] from the nearest few.
    pub(in crate::tree) fn places(
        &self,
        edges: &Edges,
        leaves: &[usize],
        sets: &[u64],
    ) -> (usize, Vec<(u32, usize)>) {
        let near = nearest::among(leaves.len(), |leaf| {
            self.fitch.distance(sets, self.of_node(edges.node[leaves[leaf]]))
        });
        let starts: Vec<usize> = near.into_iter().map(|leaf| leaves[leaf]).collect();
        (edges.node[starts[0]], self.walk(edges, sets, &starts))
    }

    /// The tree of all its taxa, at least two, each of which has so many `known` sites.
    pub(in crate::tree) fn tree(
        &mut self,
        known: &[usize],
        remote: Option<Remote>,
        job: Job,
    ) -> Result<Phylogeny> {
        let edges = grow(self, known.len(), remote, job)?;
        let changes = self.changes(&edges);
        // A change can be seen only at the sites that are known below its edge.
        let mut sites: Vec<usize> =
            edges.node.iter().map(|&node| known.get(node).copied().unwrap_or(0)).collect();
        (1..edges.len())
            .rev()
            .for_each(|edge| sites[edges.parent[edge]] = sites[edges.parent[edge]].max(sites[edge]));
        sites[0] = sites[0].min(known[0]);
        Ok(edges.phylogeny(|edge| self.fitch.length(changes[edge], sites[edge])))
    }
}

/// The sites at which two rows have different states.
fn variable_sites(rows: &[&[u8]], alphabet: Alphabet, job: Job) -> Result<Vec<bool>> {
    const STRIPE: usize = 64;
    let codes = alphabet.codes();
    let of_stripe = |(): &mut (), stripe: usize| {
        let sites = stripe * STRIPE..rows[0].len().min((stripe + 1) * STRIPE);
        let (mut first, mut varies, mut last) = ([MISSING; STRIPE], vec![false; sites.len()], &[][..]);
        for letters in rows.iter().map(|row| &row[sites.clone()]) {
            if std::mem::replace(&mut last, letters) != letters {
                for ((first, varies), code) in first
                    .iter_mut()
                    .zip(&mut varies)
                    .zip(letters.iter().map(|&letter| codes[usize::from(letter)]))
                {
                    *first = if *first == MISSING { code } else { *first };
                    *varies |= code != MISSING && code != *first;
                }
                if !varies.contains(&false) {
                    break;
                }
            }
        }
        Ok(varies)
    };
    Ok(job.map(rows[0].len().div_ceil(STRIPE), || (), of_stripe)?.concat())
}

/// What a tree is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The user: identical rows form a polytomy.
    Result,
    /// A search that starts from it: it is binary.
    Start,
    /// The bootstrap replicate with this seed and number.
    Replicate(u64, usize),
}

/// The tree of `rows`, with lengths in substitutions per site.
pub fn build(
    rows: &[&[u8]],
    alphabet: Alphabet,
    purpose: Purpose,
    remote: Option<Remote>,
    job: Job,
) -> Result<Phylogeny> {
    let (width, varies) = (rows[0].len(), variable_sites(rows, alphabet, job)?);
    let mut random = if let Purpose::Replicate(seed, number) = purpose {
        Some(Random::new(seed, number as u64))
    } else {
        None
    };
    let mut sites: Vec<usize> =
        (0..width).map(|site| random.as_mut().map_or(site, |random| random.below(width))).collect();
    // Picking sites costs more than carrying a few that are constant.
    let picks = random.is_some() || 4 * varies.iter().filter(|&&varies| varies).count() < 3 * width;
    sites.retain(|&site| varies[site] || !picks);
    let (whole, fitch) =
        (Fitch::new(alphabet, width, job.level), Fitch::new(alphabet, sites.len(), job.level));

    // Whole rows come before fragments, in an order that their letters decide. Rows with one key count as identical.
    let salt = random.map_or(0, |mut random| random.bits());
    let key = |sets: &mut Vec<u64>, row: usize| {
        sets.resize(whole.size, 0);
        whole.encode(rows[row], sets);
        let known = whole.compare(sets, sets).1 as usize;
        let hash =
            sets.iter().fold([salt, !salt], |[x, y], &word| [mix(x ^ word), mix(y.wrapping_add(word))]);
        Ok((4 * (width - known) / width, hash, known))
    };
    let keys = job.map(rows.len(), Vec::new, key)?;
    let copies =
        Copies::among(rows.len(), |row| (keys[row], if purpose == Purpose::Start { row } else { 0 }));
    let firsts = copies.firsts();
    let encode = |taxon: usize, letters: &mut Vec<u8>, sets: &mut [u64]| {
        let row = rows[firsts[taxon]];
        if picks {
            letters.clear();
            letters.extend(sites.iter().map(|&site| row[site]));
        }
        fitch.encode(if picks { letters } else { row }, sets);
    };
    let known: Vec<usize> = firsts.iter().map(|&row| keys[row].2).collect();
    let tree = match firsts.len() {
        1 => Phylogeny::leaves(1),
        count => Sides::new(fitch, count, encode, job)?.tree(&known, remote, job)?,
    };
    Ok(copies.put_back(tree, Vec::new()).0)
}
