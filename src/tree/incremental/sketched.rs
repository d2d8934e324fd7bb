//! The incremental tree of genomes, from their sketches. A subtree is represented by its few shallowest leaves.

use super::{Rebuilder, Remote, Taxa, grow, nearest};
use crate::distance::{condensed, mash};
use crate::random::mix;
use crate::tree::Phylogeny;
use crate::tree::copies::Copies;
use crate::tree::topology::{Arc, Edges};
use crate::{Job, Result};

const REPRESENTATIVES: usize = 4;

/// Some leaves with the number of edges down to each, shallowest first.
type Shallowest = Vec<(u32, u32)>;

struct Genomes<'a> {
    sketches: Vec<&'a [u64]>,
    k: usize,
    size: usize,
    /// By arc.
    beyond: Vec<Shallowest>,
}

/// Genomes that share no hash count as if they shared half of one.
fn distance(a: &[u64], b: &[u64], k: usize, size: usize) -> f64 {
    mash::distance(a, b, k, size).min(libm::log(size as f64 + 0.5) / k as f64)
}

/// The mean distance of two sets of weighted sketches.
fn mean_distance(a: &[(f64, &[u64])], b: &[(f64, &[u64])], k: usize, size: usize) -> f64 {
    a.iter().flat_map(|(x, a)| b.iter().map(move |(y, b)| x * y * distance(a, b, k, size))).sum()
}

/// The condensed matrix of some tips. Each is a series of a weight, a count, and that many hashes.
pub(super) fn between_tips(tips: &[Vec<u64>], k: usize, size: usize, job: Job) -> Result<Vec<f64>> {
    fn unpacked(mut words: &[u64]) -> Vec<(f64, &[u64])> {
        let next = || {
            let (&[weight, count], rest) = words.split_first_chunk()?;
            let (sketch, rest) = rest.split_at_checked(count as usize)?;
            words = rest;
            Some((f64::from_bits(weight), sketch))
        };
        std::iter::from_fn(next).collect()
    }
    let (tips, mut cells) = (
        tips.iter().map(|words| unpacked(words)).collect::<Vec<_>>(),
        Vec::with_capacity(condensed::pair_count(tips.len())),
    );
    for (number, own) in tips.iter().enumerate() {
        cells.extend(tips[number + 1..].iter().map(|other| mean_distance(own, other, k, size)));
        job.check()?;
    }
    Ok(cells)
}

impl Genomes<'_> {
    /// As in balanced minimum evolution, each edge halves a leaf's weight.
    fn weighted(&self, arc: Arc) -> Vec<(f64, &[u64])> {
        let weight =
            |&(depth, _): &(u32, u32)| libm::exp2(f64::from(self.beyond[arc][0].0) - f64::from(depth));
        let total: f64 = self.beyond[arc].iter().map(weight).sum();
        self.beyond[arc].iter().map(|leaf| (weight(leaf) / total, self.sketches[leaf.1 as usize])).collect()
    }

    fn length(&self, edges: &Edges, edge: usize) -> f64 {
        let [[a, b], [c, d]] = [2 * edge, 2 * edge + 1].map(|arc| edges.onward(arc).unwrap_or([arc; 2]));
        let between = |x: Arc, y: Arc| {
            if x == y { 0.0 } else { mean_distance(&self.weighted(x), &self.weighted(y), self.k, self.size) }
        };
        ((between(a, c) + between(a, d) + between(b, c) + between(b, d)) / 4.0
            - (between(a, b) + between(c, d)) / 2.0)
            .max(0.0)
    }
}

impl Taxa for Genomes<'_> {
    fn update(&mut self, edges: &Edges, _: Job) -> Result<()> {
        self.beyond.resize(2 * edges.len(), Vec::new());
        for arc in
            (0..edges.len()).rev().map(|edge| 2 * edge).chain((0..edges.len()).map(|edge| 2 * edge + 1))
        {
            let deeper = |arc: Arc| self.beyond[arc].iter().map(|&(depth, taxon)| (depth + 1, taxon));
            let mut own: Shallowest = edges.onward(arc).map_or_else(
                || vec![(0, edges.ends(arc).1 as u32)],
                |arcs| arcs.into_iter().flat_map(deeper).collect(),
            );
            own.sort_unstable();
            own.truncate(REPRESENTATIVES);
            self.beyond[arc] = own;
        }
        Ok(())
    }

    fn place(&self, edges: &Edges, leaves: &[usize], taxon: usize) -> usize {
        let to_leaf = |leaf: usize| {
            distance(self.sketches[taxon], self.sketches[edges.node[leaves[leaf]]], self.k, self.size)
        };
        leaves[nearest::among(leaves.len(), to_leaf)[0]]
    }

    fn tip(&self, _: &Edges, arc: Arc) -> Vec<u64> {
        self.weighted(arc)
            .into_iter()
            .flat_map(|(weight, sketch)| {
                [weight.to_bits(), sketch.len() as u64].into_iter().chain(sketch.iter().copied())
            })
            .collect()
    }

    fn rebuilder(&self) -> Rebuilder {
        Rebuilder::Sketches(self.k, self.size)
    }
}

/// The tree of `sketches` of `size` words of `k` bases, and the genomes that share none with any other.
pub fn build(
    sketches: &[&[u64]],
    k: usize,
    size: usize,
    remote: Option<Remote>,
    job: Job,
) -> Result<(Phylogeny, Vec<usize>)> {
    let hashes: Vec<u64> =
        sketches.iter().map(|sketch| sketch.iter().fold(0, |hash, &word| mix(hash ^ word))).collect();
    let copies = Copies::among(sketches.len(), |genome| (hashes[genome], sketches[genome]));
    let mut genomes = Genomes {
        sketches: copies.firsts().into_iter().map(|genome| sketches[genome]).collect(),
        k,
        size,
        beyond: Vec::new(),
    };
    let (count, mut tree, mut strangers) = (genomes.sketches.len(), Phylogeny::leaves(1), Vec::new());
    if count > 1 {
        let edges = grow(&mut genomes, count, remote, job)?;
        let lengths = job.map(edges.len(), || (), |(), edge| Ok(genomes.length(&edges, edge)))?;
        tree = edges.phylogeny(|edge| lengths[edge]);
        for arc in (0..2 * edges.len()).filter(|&arc| edges.onward(arc).is_none()) {
            let taxon = edges.ends(arc).1;
            let is_apart =
                |other: &(f64, &[u64])| mash::distance(genomes.sketches[taxon], other.1, k, size).is_nan();
            strangers.extend(
                genomes
                    .weighted(arc ^ 1)
                    .iter()
                    .all(is_apart)
                    .then_some(&copies.0[taxon])
                    .into_iter()
                    .flatten(),
            );
        }
    }
    strangers.sort_unstable();
    Ok((copies.put_back(tree, Vec::new()).0, strangers))
}
