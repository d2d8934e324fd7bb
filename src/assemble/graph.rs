//! The string graph (Myers 2005), and its paths without a branch.
//!
//! A vertex is a read on one strand: twice its number, plus one if reversed. Every edge has a mirror image on
//! the other strand. A branch is removed only if it is redundant; one that a repeat causes ends the contigs.

use std::collections::HashSet;

use super::extension::extend;
use super::overlaps::{Limits, NOISIEST, Overlap};
use super::screening::Screened;
use crate::alphabet::reverse_complement;
use crate::{Job, Result};

/// An arm of more reads than this is never taken for an artefact.
const LONGEST_ARM: usize = 12;

/// Among noisy reads, a dead end of at most this many is taken for one that lost its overlaps.
const LONGEST_TIP: usize = 3;

#[derive(Clone, Copy)]
struct Edge {
    to: usize,
    /// The bases that `to` adds beyond the end of this read.
    adds: usize,
    /// The length of the overlap.
    shared: usize,
}

/// A contig before the vote: pieces of its reads, end to end.
pub struct Draft {
    pub sequence: Vec<u8>,
    pub reads: Vec<usize>,
    pub is_circular: bool,
    /// The number of its reads, and of those that lie within them.
    pub depth: usize,
}

pub struct Graph {
    /// By vertex; empty if the read is not in the graph.
    letters: Vec<Vec<u8>>,
    /// By vertex, the longest overlap first.
    edges: Vec<Vec<Edge>>,
    /// By read: how many others lie within it.
    contents: Vec<usize>,
    limits: Limits,
}

impl Graph {
    pub fn new(
        reads: &[Vec<u8>],
        screened: &Screened,
        overlaps: &[Overlap],
        limits: Limits,
        job: Job,
    ) -> Result<Graph> {
        let is_sound = |read: usize| !screened.is_chimera[read] && !screened.kept[read].is_empty();
        let (mut is_used, mut contents): (Vec<bool>, _) =
            ((0..reads.len()).map(is_sound).collect(), vec![0; reads.len()]);
        let mut dovetails = Vec::new();
        for overlap in overlaps.iter().filter(|overlap| overlap.reads.into_iter().all(is_sound)) {
            let [a, b] = overlap.reads;
            let (own, others) =
                (overlap.overhangs(0, 0, &screened.kept[a]), overlap.overhangs(1, 0, &screened.kept[b]));
            let unaligned = [0, 1].map(|end| own[end].min(others[end]));
            let shared = overlap.len().saturating_add_signed(unaligned[0].min(0) + unaligned[1].min(0));
            if shared < limits.min_overlap || unaligned[0].max(unaligned[1]) > limits.slack(shared) as isize {
                continue;
            }
            let [left, right] = [0, 1].map(|end| own[end].abs_diff(others[end]));
            let (is_inside, holds) =
                (own[0] <= others[0] && own[1] <= others[1], own[0] >= others[0] && own[1] >= others[1]);
            let (x, y) = (2 * a, 2 * b + usize::from(overlap.is_reversed));
            if is_inside || holds {
                // By one order of all reads, so that reads cannot each be dropped for the next in a ring.
                let (inner, outer) =
                    if (screened.kept[a].len(), b) < (screened.kept[b].len(), a) { (a, b) } else { (b, a) };
                (is_used[inner], contents[outer]) = (false, contents[outer] + 1);
            } else if own[0] > others[0] {
                dovetails.push((x, y, right, left, shared));
            } else {
                dovetails.push((y, x, right, left, shared));
            }
        }
        let strands = |read: usize| {
            let forward = if is_used[read] { &reads[read][screened.kept[read].clone()] } else { &[] };
            [forward.to_vec(), reverse_complement(forward)]
        };
        let mut graph = Graph {
            letters: (0..reads.len()).flat_map(strands).collect(),
            edges: vec![Vec::new(); 2 * reads.len()],
            contents,
            limits,
        };
        for (from, to, adds, mirror_adds, shared) in
            dovetails.into_iter().filter(|edge| is_used[edge.0 / 2] && is_used[edge.1 / 2])
        {
            graph.edges[from].push(Edge { to, adds: adds.min(graph.letters[to].len()), shared });
            graph.edges[to ^ 1].push(Edge {
                to: from ^ 1,
                adds: mirror_adds.min(graph.letters[from].len()),
                shared,
            });
        }
        graph.edges.iter_mut().for_each(|edges| edges.sort_by_key(|edge| edge.adds));
        job.check()?;
        Ok(graph)
    }

    fn cut(&mut self, from: usize, to: usize) {
        self.edges[from].retain(|edge| edge.to != to);
        self.edges[to ^ 1].retain(|edge| edge.to != from ^ 1);
    }

    fn remove(&mut self, read: usize) {
        for vertex in [2 * read, 2 * read + 1] {
            self.edges[vertex].clone().into_iter().for_each(|edge| self.cut(vertex, edge.to));
            self.letters[vertex].clear();
        }
    }

    /// Removes the edges that paths imply, then the artefacts of missed and chance overlaps.
    pub fn simplify(&mut self, is_deep: bool, job: Job) -> Result<()> {
        self.reduce(job)?;
        loop {
            let mut has_changed = false;
            for vertex in 0..self.edges.len() {
                while self.edges[vertex].len() > 1
                    && (self.drop_redundant_arm(vertex, is_deep) || self.drop_weak_edge(vertex))
                {
                    has_changed = true;
                    job.check()?;
                }
            }
            if !has_changed {
                return Ok(());
            }
        }
    }

    /// Cuts each edge to a vertex that a path of shorter edges reaches at about the same offset.
    fn reduce(&mut self, job: Job) -> Result<()> {
        let (mut implied, mut reached) = (Vec::new(), vec![(usize::MAX, 0); self.edges.len()]);
        for (from, edges) in self.edges.iter().enumerate().filter(|(_, edges)| edges.len() > 1) {
            let fuzz = |adds: usize| {
                10 + (adds as f64 * self.limits.max_error) as usize
                    + 2 * self.limits.slack(self.letters[from].len())
            };
            let furthest = edges[edges.len() - 1].adds + fuzz(edges[edges.len() - 1].adds);
            let mut pending: Vec<_> = edges.iter().map(|edge| (edge.to, edge.adds)).collect();
            while let Some((via, offset)) = pending.pop() {
                for edge in self.edges[via].iter().take_while(|edge| offset + edge.adds <= furthest) {
                    if reached[edge.to].0 != from {
                        reached[edge.to] = (from, offset + edge.adds);
                        pending.push((edge.to, offset + edge.adds));
                    }
                }
            }
            let is_implied = |edge: &&Edge| {
                reached[edge.to].0 == from && reached[edge.to].1.abs_diff(edge.adds) <= fuzz(edge.adds)
            };
            implied.extend(edges.iter().filter(is_implied).map(|edge| (from, edge.to)));
            job.check()?;
        }
        implied.into_iter().for_each(|(from, to)| self.cut(from, to));
        Ok(())
    }

    /// The edges from `first` on while the path neither forks nor is joined.
    fn arm(&self, first: Edge) -> Vec<Edge> {
        let is_own = |edge: &Edge| self.edges[edge.to ^ 1].len() == 1;
        let next = |edge: &Edge| if let [only] = self.edges[edge.to][..] { Some(only) } else { None };
        std::iter::successors(Some(first), next).take_while(is_own).take(LONGEST_ARM + 1).collect()
    }

    fn spell(&self, path: impl IntoIterator<Item = Edge>) -> Vec<u8> {
        path.into_iter()
            .flat_map(|edge| &self.letters[edge.to][self.letters[edge.to].len() - edge.adds..])
            .copied()
            .collect()
    }

    /// Whether a path that starts with `first` gets to the vertex after `arm` in about as many bases.
    fn bypasses(&self, first: Edge, arm: &[Edge]) -> bool {
        let last = self.edges[arm[arm.len() - 1].to][0];
        let length = arm.iter().map(|edge| edge.adds).sum::<usize>() + last.adds;
        let fuzz = length / 4 + 2 * self.limits.slack(self.letters[last.to].len());
        let (mut pending, mut seen) = (vec![(first.to, first.adds)], HashSet::new());
        while let Some((vertex, offset)) = pending.pop() {
            if vertex == last.to && offset.abs_diff(length) <= fuzz {
                return true;
            } else if offset <= length + fuzz && seen.insert(vertex) {
                pending.extend(self.edges[vertex].iter().map(|edge| (edge.to, offset + edge.adds)));
            }
        }
        false
    }

    /// Removes a short arm that ends or rejoins, if another way from `vertex` spells the same bases.
    fn drop_redundant_arm(&mut self, vertex: usize, is_deep: bool) -> bool {
        let mut arms: Vec<_> = self.edges[vertex]
            .iter()
            .map(|&edge| self.arm(edge))
            .filter(|arm| (1..=LONGEST_ARM).contains(&arm.len()))
            .collect();
        arms.retain(|arm| self.edges[arm[arm.len() - 1].to].len() <= 1);
        arms.sort_by_key(|arm| {
            let (exits, bases) =
                (self.edges[arm[arm.len() - 1].to].len(), arm.iter().map(|edge| edge.adds).sum::<usize>());
            // Of two ways round, the one whose reads hold more others is made of better reads.
            (
                exits,
                exits * arm.iter().map(|edge| self.contents[edge.to / 2]).sum::<usize>() / arm.len(),
                bases,
            )
        });
        let is_redundant = |arm: &&Vec<Edge>| {
            let (own, is_tip) =
                (self.spell(arm.iter().copied()), self.edges[arm[arm.len() - 1].to].is_empty());
            let is_outvoted = is_deep && is_tip && arm.len() == 1 && self.contents[arm[0].to / 2] == 0;
            let agrees = |&other: &Edge| {
                let path = std::iter::successors(Some(other), |edge| self.edges[edge.to].first().copied());
                let theirs = self.spell(path.take(4 * LONGEST_ARM));
                // The two start at only about the same base, so a few offsets are tried.
                let slack = self.limits.slack(self.letters[vertex].len());
                let shifts = (0..=slack).step_by(16).flat_map(|shift| [(shift, 0), (0, shift)]);
                let limit = (2.0 * self.limits.max_error).clamp(0.05, NOISIEST);
                let reaches = |(x, y): (usize, usize)| {
                    x + extend(&own[x.min(own.len())..], &theirs[y.min(theirs.len())..], limit).a + slack
                        >= own.len()
                };
                shifts.into_iter().any(reaches)
            };
            let mut others = self.edges[vertex].iter().filter(|other| other.to != arm[0].to);
            // Noisy reads of one place may not align with each other, so only the graph's shape can tell.
            if is_deep && self.limits.is_noisy() {
                return if is_tip {
                    arm.len() <= LONGEST_TIP
                } else {
                    others.any(|other| self.bypasses(*other, arm))
                };
            }
            is_outvoted || others.any(agrees)
        };
        let Some(arm) = arms.iter().find(is_redundant) else { return false };
        arm.iter().for_each(|edge| self.remove(edge.to / 2));
        true
    }

    /// Cuts an edge if the reads at both its ends have far longer overlaps: a repeat shorter than the reads.
    fn drop_weak_edge(&mut self, vertex: usize) -> bool {
        let longest = |vertex: usize| self.edges[vertex].iter().map(|edge| edge.shared).max().unwrap_or(0);
        let is_weak = |edge: &&Edge| 10 * edge.shared < 8 * longest(vertex).min(longest(edge.to ^ 1));
        let Some(&Edge { to, .. }) = self.edges[vertex].iter().find(is_weak) else { return false };
        self.cut(vertex, to);
        true
    }

    /// The paths without a branch. Each is on the strand of the read on it that was given first.
    pub fn drafts(&self) -> Vec<Draft> {
        let onward = |vertex: usize| {
            if let [only] = self.edges[vertex][..] {
                Some(only).filter(|edge| self.edges[edge.to ^ 1].len() == 1)
            } else {
                None
            }
        };
        let (mut is_done, mut drafts) = (vec![false; self.edges.len() / 2], Vec::new());
        for read in (0..is_done.len()).filter(|&read| !self.letters[2 * read].is_empty()) {
            if std::mem::replace(&mut is_done[read], true) {
                continue;
            }
            let mut walk = |from: usize| -> Vec<Edge> {
                let edges = std::iter::successors(onward(from), |edge| onward(edge.to));
                edges.take_while(|edge| !std::mem::replace(&mut is_done[edge.to / 2], true)).collect()
            };
            let (mut after, before) = (walk(2 * read), walk(2 * read + 1));
            let reads: Vec<usize> =
                after.iter().chain(&before).map(|edge| edge.to / 2).chain([read]).collect();
            let closing = after.last().and_then(|last| onward(last.to)).filter(|edge| edge.to == 2 * read);
            after.extend(closing);
            let sequence = match closing {
                Some(_) => self.spell(after),
                None => [
                    reverse_complement(&self.spell(before)),
                    self.letters[2 * read].clone(),
                    self.spell(after),
                ]
                .concat(),
            };
            let depth = reads.iter().map(|&read| 1 + self.contents[read]).sum();
            drafts.push(Draft { sequence, reads, is_circular: closing.is_some(), depth });
        }
        drafts
    }
}
