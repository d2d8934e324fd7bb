//! The partial likelihood on each side of each edge of a tree.
//!
//! For threads, the tree is cut into clades and the trunk that joins them. The cuts depend on the tree alone.

use std::ops::Range;

use super::branch::{Branch, Fitting};
use super::kernel::{Kernel, Partial};
use super::lanes::Stored;
use super::patterns::Patterns;
use super::tree::Tree;
use crate::tree::topology::{Arc, Edges};
use crate::{Job, Result, memory};

/// No clade has more than this share of the edges.
const CLADES: usize = 16;

/// What is known of one edge.
#[derive(Default)]
struct Slot {
    length: f64,
    /// That of its subtree; empty for a taxon.
    below: Partial<f32>,
    /// That of all else, at its upper end.
    above: Partial<f32>,
}

/// The partials of a tree under one kernel.
pub struct Partials {
    pub kernel: Kernel<f32>,
    pub edges: Edges,
    leaves: Vec<Partial<f32>>,
    slots: Vec<Slot>,
    /// If not, those above are dropped as soon as they have served.
    keeps_above: bool,
}

/// Some of the slots, from the edge `first` on.
struct Span<'a> {
    kernel: &'a Kernel<f32>,
    edges: &'a Edges,
    leaves: &'a [Partial<f32>],
    slots: &'a mut [Slot],
    first: usize,
}

/// What one thread reuses: room for a branch, and for partials.
type Room = (Branch, Vec<Partial<f32>>);

impl Span<'_> {
    fn slot(&mut self, edge: usize) -> &mut Slot {
        &mut self.slots[edge - self.first]
    }

    fn beyond(&self, arc: Arc) -> &[Stored<f32>] {
        beyond(self.edges, self.leaves, &self.slots[arc / 2 - self.first], arc)
    }

    /// Computes the partial beyond `arc`.
    fn compute(&mut self, arc: Arc, spare: &mut Vec<Partial<f32>>) {
        let Some([first, second]) = self.edges.onward(arc) else { return };
        let slot = self.slot(arc / 2);
        let mut partial = std::mem::take([&mut slot.below, &mut slot.above][arc % 2]);
        if partial.is_empty() {
            partial = spare.pop().unwrap_or_default();
        }
        self.kernel.pass(self.beyond(first), self.slots[first / 2 - self.first].length, &mut partial);
        self.kernel.absorb(self.beyond(second), self.slots[second / 2 - self.first].length, &mut partial);
        let slot = self.slot(arc / 2);
        *[&mut slot.below, &mut slot.above][arc % 2] = partial;
    }

    /// Fits `edge`, whose partials are ready.
    fn fit(&mut self, edge: usize, fitting: Fitting, branch: &mut Branch) {
        branch.between(self.kernel, self.beyond(2 * edge), self.beyond(2 * edge + 1));
        self.slot(edge).length = branch.best_length(self.kernel, self.slot(edge).length, fitting);
    }

    /// Goes depth first through the edges in `range` that are `wanted`, and keeps the partials right for each.
    fn walk(
        &mut self,
        range: Range<usize>,
        wanted: impl Fn(usize) -> bool,
        is_kept: impl Fn(usize) -> bool,
        mut visit: impl FnMut(&mut Self, usize, &mut Branch) -> Result<()>,
        (branch, spare): &mut Room,
    ) -> Result<()> {
        let (mut open, mut edge) = (Vec::<usize>::new(), range.start);
        while edge < range.end || !open.is_empty() {
            if let Some(done) = open.pop_if(|&mut above| self.edges.end[above] <= edge) {
                if self.edges.children(done).is_some_and(|children| children.into_iter().any(&wanted)) {
                    self.compute(2 * done, &mut Vec::new());
                }
                if !is_kept(done) && done > 0 {
                    spare.push(std::mem::take(&mut self.slot(done).above));
                }
            } else if wanted(edge) {
                self.compute(2 * edge + 1, spare);
                visit(self, edge, branch)?;
                open.push(edge);
                edge += 1;
            } else {
                edge = self.edges.end[edge];
            }
        }
        Ok(())
    }
}

fn beyond<'a>(edges: &Edges, leaves: &'a [Partial<f32>], slot: &'a Slot, arc: Arc) -> &'a [Stored<f32>] {
    leaves.get(edges.ends(arc).1).unwrap_or([&slot.below, &slot.above][arc % 2])
}

impl Partials {
    /// Fails unless there is room for the partials, with or without those above each edge.
    pub fn require(kernel: &Kernel<f32>, patterns: &Patterns, keeps_above: bool) -> Result<()> {
        let vectors = kernel.layer_size() + kernel.size() * if keeps_above { 3 } else { 1 };
        let bytes = (vectors * size_of::<Stored<f32>>()) as u128 * patterns.taxa as u128;
        memory::require(
            bytes,
            &format!(
                "the likelihood of {} sequences with {} site patterns",
                patterns.taxa,
                patterns.weights.len()
            ),
        )
    }

    pub fn new(kernel: Kernel<f32>, patterns: &Patterns, keeps_above: bool, job: Job) -> Result<Partials> {
        Partials::require(&kernel, patterns, keeps_above)?;
        let leaf = |(): &mut (), taxon: usize| {
            let mut partial = Vec::new();
            kernel.leaf(patterns.states(taxon), &mut partial);
            Ok(partial)
        };
        let leaves = job.sized(kernel.layer_size() * patterns.taxa).map(patterns.taxa, || (), leaf)?;
        Ok(Partials { kernel, edges: Edges::default(), leaves, slots: Vec::new(), keeps_above })
    }

    /// That of the subtree at the far end of `arc`.
    pub fn beyond(&self, arc: Arc) -> &[Stored<f32>] {
        beyond(&self.edges, &self.leaves, &self.slots[arc / 2], arc)
    }

    /// That of the edge of `arc`.
    pub fn length(&self, arc: Arc) -> f64 {
        self.slots[arc / 2].length
    }

    fn whole(&mut self) -> Span<'_> {
        Span {
            kernel: &self.kernel,
            edges: &self.edges,
            leaves: &self.leaves,
            slots: &mut self.slots,
            first: 0,
        }
    }

    fn is_trunk(edges: &Edges, edge: usize) -> bool {
        edge < edges.len() && edges.end[edge] - edge > edges.len() / CLADES + 8
    }

    /// The edges of the trunk, in preorder.
    fn trunk(&self) -> Vec<usize> {
        (0..self.edges.len()).filter(|&edge| Partials::is_trunk(&self.edges, edge)).collect()
    }

    /// Runs `work` on each clade, with the range of its edges.
    fn for_clades(
        &mut self,
        job: Job,
        work: impl Fn(&mut Span, Range<usize>, &mut Room) -> Result<()> + Sync,
    ) -> Result<()> {
        let (kernel, edges, leaves) = (&self.kernel, &self.edges, &self.leaves[..]);
        let (mut clades, mut rest, mut first) = (Vec::new(), &mut self.slots[..], 0);
        while first < edges.len() {
            let is_trunk = Partials::is_trunk(edges, first);
            let end = if is_trunk { first + 1 } else { edges.end[first] };
            let slots = rest.split_off_mut(..end - first).expect("there is a slot for each edge");
            clades.extend((!is_trunk).then_some(Span { kernel, edges, leaves, slots, first }));
            first = end;
        }
        clades.sort_by_key(|clade| std::cmp::Reverse(clade.slots.len()));
        let work = |room: &mut Room, mut clade: Span| {
            let range = clade.first..clade.first + clade.slots.len();
            work(&mut clade, range, room)
        };
        job.sized(edges.len() * kernel.size() * kernel.states).for_each(
            clades.into_iter(),
            Room::default,
            work,
        )
    }

    /// Takes on `tree`, and computes the partial of each subtree. Returns the log-likelihood.
    pub fn update_below(&mut self, tree: &Tree, job: Job) -> Result<f64> {
        self.edges = tree.topology.rooted();
        self.slots.resize_with(self.edges.len(), Slot::default);
        let mut spare: Vec<_> = self
            .slots
            .iter_mut()
            .map(|slot| std::mem::take(&mut slot.below))
            .filter(|below| !below.is_empty())
            .collect();
        for (edge, slot) in self.slots.iter_mut().enumerate() {
            slot.length = tree.length(self.edges.ends(2 * edge));
            slot.below = spare.pop_if(|_| self.edges.children(edge).is_some()).unwrap_or_default();
        }
        let update = |span: &mut Span, edge: usize| {
            span.compute(2 * edge, &mut Vec::new());
            job.check()
        };
        self.for_clades(job, |clade, range, _| range.rev().try_for_each(|edge| update(clade, edge)))?;
        self.trunk().into_iter().rev().try_for_each(|edge| update(&mut self.whole(), edge))?;
        Ok(self.log_likelihood())
    }

    /// Computes the partial above each edge, from those below.
    pub fn update_above(&mut self, job: Job) -> Result<()> {
        let update = |span: &mut Span, edge: usize| {
            span.compute(2 * edge + 1, &mut Vec::new());
            job.check()
        };
        for edge in self.trunk() {
            self.edges
                .children(edge)
                .into_iter()
                .flatten()
                .try_for_each(|child| update(&mut self.whole(), child))?;
        }
        self.for_clades(job, |clade, range, _| range.skip(1).try_for_each(|edge| update(clade, edge)))
    }

    pub fn log_likelihood(&self) -> f64 {
        let mut branch = Branch::default();
        branch.between(&self.kernel, self.beyond(0), self.beyond(1));
        branch.log_likelihood(&self.kernel, self.length(0), None)
    }

    /// Fits each edge that `is_free`, in `tree` too, and returns the log-likelihood.
    ///
    /// The partials below must be up to date, and stay so. Those above are left to be updated.
    pub fn fit_lengths(
        &mut self,
        tree: &mut Tree,
        is_free: impl Fn((usize, usize)) -> bool,
        fitting: Fitting,
        job: Job,
    ) -> Result<f64> {
        let count = self.edges.len();
        let is_free: Vec<bool> = (0..count).map(|edge| is_free(self.edges.ends(2 * edge))).collect();
        let mut has_free = is_free.clone();
        (1..count).rev().for_each(|edge| has_free[self.edges.parent[edge]] |= has_free[edge]);
        let visit = |span: &mut Span, edge: usize, branch: &mut Branch| {
            if is_free[edge] {
                span.fit(edge, fitting, branch);
            }
            job.check()
        };
        let (keeps_above, mut span) = (self.keeps_above, self.whole());
        let edges = span.edges;
        let meets_trunk =
            |edge: usize| has_free[edge] && (edge == 0 || Partials::is_trunk(edges, edges.parent[edge]));
        span.walk(
            0..count,
            meets_trunk,
            |edge| keeps_above || !Partials::is_trunk(edges, edge),
            visit,
            &mut Room::default(),
        )?;
        self.for_clades(job, |clade, range, room| {
            if range.len() > 1 && has_free[range.start] {
                clade.walk(
                    range.start + 1..range.end,
                    |edge| has_free[edge],
                    |_| keeps_above,
                    visit,
                    room,
                )?;
                clade.compute(2 * range.start, &mut Vec::new());
            }
            if !keeps_above {
                clade.slot(range.start).above = Vec::new();
            }
            Ok(())
        })?;
        for edge in self.trunk().into_iter().rev().filter(|&edge| has_free[edge]) {
            self.whole().compute(2 * edge, &mut Vec::new());
            job.check()?;
        }
        (0..count).for_each(|edge| tree.set(self.edges.ends(2 * edge), self.slots[edge].length));
        Ok(self.log_likelihood())
    }
}
