//! The sets on each side of each edge of a tree, and the edges at which a new row costs least.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Fitch;
use crate::kmers::WordMap;
use crate::tree::topology::{Arc, Edges};
use crate::{Job, Result, memory};

/// A walk prices at most so many edges. Among near-identical rows, nothing else would end it.
const LONGEST_WALK: usize = 600;

pub struct Sides {
    pub fitch: Fitch,
    taxa: usize,
    /// By taxon, and then by inner node: the sets of its subtree.
    below: Vec<u64>,
    /// By edge: those of all else.
    above: Vec<u64>,
}

/// Lends the sets at `index` for writing, beside a way to read the others.
fn lent<'a>(all: &'a mut [u64], index: usize, size: usize) -> (&'a mut [u64], impl Fn(usize) -> &'a [u64]) {
    let (before, rest) = all.split_at_mut(index * size);
    let (own, after) = rest.split_at_mut(size);
    let (before, after) = (&*before, &*after);
    (own, move |other| {
        if other < index {
            &before[other * size..][..size]
        } else {
            &after[(other - index - 1) * size..][..size]
        }
    })
}

impl Sides {
    /// `encode` writes the sets of a taxon, and has room to work in.
    pub fn new(
        fitch: Fitch,
        taxa: usize,
        encode: impl Fn(usize, &mut Vec<u8>, &mut [u64]) + Sync,
        job: Job,
    ) -> Result<Sides> {
        const BATCH: usize = 256;
        let purpose = format!("the ancestral states of {taxa} sequences");
        memory::require(32 * taxa as u128 * fitch.size as u128, &purpose)?;
        let [mut below, mut above] = [
            memory::zeroed(2 * taxa * fitch.size, &purpose)?,
            memory::zeroed(2 * taxa * fitch.size, &purpose)?,
        ];
        [&mut below, &mut above].into_iter().try_for_each(|sets| memory::touch(sets, job))?;
        let encode_batch = |room: &mut Vec<u8>, (batch, sets): (usize, &mut [u64])| {
            (batch * BATCH..)
                .zip(sets.chunks_mut(fitch.size))
                .for_each(|(taxon, sets)| encode(taxon, room, sets));
            Ok(())
        };
        job.for_each(
            below[..taxa * fitch.size].chunks_mut(BATCH * fitch.size).enumerate(),
            Vec::new,
            encode_batch,
        )?;
        Ok(Sides { fitch, taxa, below, above })
    }

    /// Of taxa whose `sets` are known.
    pub fn of_sets(fitch: Fitch, sets: &[impl AsRef<[u64]> + Sync], job: Job) -> Result<Sides> {
        Sides::new(fitch, sets.len(), |taxon, _, out| out.copy_from_slice(sets[taxon].as_ref()), job.part(1))
    }

    pub fn of_node(&self, node: usize) -> &[u64] {
        &self.below[node * self.fitch.size..][..self.fitch.size]
    }

    /// The sets of the subtree at the far end of `arc`.
    pub fn beyond(&self, edges: &Edges, arc: Arc) -> &[u64] {
        if arc.is_multiple_of(2) {
            self.of_node(edges.node[arc / 2])
        } else {
            &self.above[arc / 2 * self.fitch.size..][..self.fitch.size]
        }
    }

    pub fn update(&mut self, edges: &Edges, job: Job) -> Result<()> {
        let (fitch, size) = (self.fitch, self.fitch.size);
        for edge in (0..edges.len()).rev() {
            if let Some([left, right]) = edges.children(edge) {
                let (own, others) = lent(&mut self.below, edges.node[edge], size);
                fitch.join(others(edges.node[left]), others(edges.node[right]), own);
            }
            if edge % 1024 == 1023 {
                job.check()?;
            }
        }
        self.above[..size].copy_from_slice(&self.below[..size]);
        for edge in 1..edges.len() {
            let [parent, sibling] = edges.above(edge).expect("only the first edge has none");
            let (own, others) = lent(&mut self.above, edge, size);
            fitch.join(others(parent), &self.below[edges.node[sibling] * size..][..size], own);
            if edge % 1024 == 1023 {
                job.check()?;
            }
        }
        Ok(())
    }

    /// The changes on each edge, in one of the histories that have fewest. The sets must be up to date, and are not after.
    pub fn changes(&mut self, edges: &Edges) -> Vec<u32> {
        let (fitch, size) = (self.fitch, self.fitch.size);
        let mut first = vec![0; size];
        fitch.descend(self.of_node(edges.node[0]), self.of_node(0), &mut first);
        // Where the first taxon is unknown, it takes the state of its neighbour.
        let of_edge = |edge: usize| {
            let (own, others) = lent(&mut self.above, edge, size);
            let above = if edge == 0 { &first[..] } else { others(edges.parent[edge]) };
            fitch.descend(above, &self.below[edges.node[edge] * size..][..size], own)
        };
        debug_assert!(edges.len() < 2 * self.taxa);
        (0..edges.len()).map(of_edge).collect()
    }

    /// The edges near `starts` and what a subtree with these `sets` costs at each, cheapest first.
    ///
    /// The cost falls by an edge's changes with each step towards the subtree's place, so a walk downhill finds that.
    pub fn walk(&self, edges: &Edges, sets: &[u64], starts: &[usize]) -> Vec<(u32, usize)> {
        let (mut costs, mut pending, mut least) = (WordMap::default(), BinaryHeap::new(), u32::MAX / 2);
        let mut next = starts.to_vec();
        loop {
            for edge in next.drain(..) {
                costs.entry(edge as u64).or_insert_with(|| {
                    let cost =
                        self.fitch.cost(sets, self.beyond(edges, 2 * edge), self.beyond(edges, 2 * edge + 1));
                    least = least.min(cost);
                    pending.push(Reverse((cost, edge)));
                    cost
                });
            }
            match pending.pop() {
                Some(Reverse((cost, edge))) if cost <= least + slack(least) && costs.len() < LONGEST_WALK => {
                    next.extend([edges.children(edge), edges.above(edge)].into_iter().flatten().flatten());
                }
                _ => break,
            }
        }
        let mut found: Vec<(u32, usize)> =
            costs.into_iter().map(|(edge, cost)| (cost, edge as usize)).collect();
        found.sort_unstable();
        found
    }
}

/// How far above `cost` a walk may climb on its way to a lower one. Chance matches grow with the cost.
pub fn slack(cost: u32) -> u32 {
    2 + 2 * cost.isqrt()
}
