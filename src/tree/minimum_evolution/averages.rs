//! Balanced average distances between subtrees, in which the two halves of a subtree weigh the same.
//!
//! Two edges cut off two subtrees that face away from each other, and an edge alone its own two sides. So a
//! square table over the edges holds every average.

use crate::distance::{Distances, condensed};
use crate::simd::dispatch;
use crate::tree::Phylogeny;
use crate::tree::topology::{Edges, Topology};
use crate::{Job, Result, memory};

pub struct Averages {
    pub edges: Edges,
    table: Vec<f64>,
    /// The distances as a square, as whole rows are needed.
    distances: Vec<f64>,
}

impl Averages {
    pub fn new(distances: &impl Distances, job: Job) -> Result<Averages> {
        let taxa = distances.taxa();
        let (size, purpose) = ((2 * taxa - 3).pow(2), format!("balanced minimum evolution of {taxa} taxa"));
        memory::require(8 * (size + taxa * taxa) as u128, &purpose)?;
        let distances = condensed::to_square(distances, job)?;
        Ok(Averages { edges: Edges::default(), table: memory::zeroed(size, &purpose)?, distances })
    }

    #[inline(always)]
    pub fn row(&self, edge: usize) -> &[f64] {
        &self.table[edge * self.edges.len()..][..self.edges.len()]
    }

    /// Recomputes the table for `topology`.
    pub fn update(&mut self, topology: &Topology, job: Job) -> Result<()> {
        self.edges = topology.rooted();
        let Averages { edges, distances, table } = self;
        let (count, taxa) = (edges.len(), edges.taxa);
        let leaves: Vec<_> =
            (0..count).filter(|&edge| edges.node[edge] < taxa).map(|edge| (edge, edges.node[edge])).collect();
        let forks: Vec<_> = (0..count).rev().filter_map(|edge| Some((edge, edges.children(edge)?))).collect();
        // Right for every edge that does not lead from taxon 0 to `taxon`.
        let taxon_row = |taxon: usize, row: &mut [f64]| {
            let distances = &distances[taxon * taxa..][..taxa];
            leaves.iter().for_each(|&(edge, other)| row[edge] = distances[other]);
            forks.iter().for_each(|&(edge, [left, right])| row[edge] = 0.5 * (row[left] + row[right]));
        };
        let fill = |edge: usize, rows: &mut [f64], first: usize| {
            let (row, later) = rows[(edge - first) * count..].split_at_mut(count);
            if let Some([left, right]) = edges.children(edge) {
                let child = |child: usize| &later[(child - edge - 1) * count..][..count];
                return dispatch!(job.level, _simd => average(row, child(left), child(right)));
            }
            taxon_row(edges.node[edge], row);
            row[0] = distances[edges.node[edge] * taxa];
            let mut ancestor = 0;
            while let Some([left, right]) = edges.children(ancestor) {
                let (next, other) = if edge < right { (left, right) } else { (right, left) };
                row[next] = 0.5 * (row[ancestor] + row[other]);
                ancestor = next;
            }
        };

        // Upwards, children first while they are in the cache. Threads take the subtrees that fit their stretch.
        let job = job.sized(count * count);
        let stretch = count.div_ceil(4 * job.threads);
        let fits = |edge: usize| edges.end[edge] <= (edge / stretch + 1) * stretch;
        let fill_stretch = |(): &mut (), (number, rows): (usize, &mut [f64])| {
            let first = number * stretch;
            for edge in (first..first + rows.len() / count).rev().filter(|&edge| fits(edge)) {
                fill(edge, rows, first);
                job.check()?;
            }
            Ok(())
        };
        job.for_each(table.chunks_mut(stretch * count).enumerate(), || (), fill_stretch)?;
        (0..count).rev().filter(|&edge| !fits(edge)).for_each(|edge| fill(edge, table, 0));

        // Downwards: towards the edges below it, an edge stands for all that is above it.
        let across = table[0];
        taxon_row(0, &mut table[..count]);
        table[0] = across;
        for edge in 1..count {
            let (below, [parent, sibling]) =
                (edge + 1..edges.end[edge], edges.above(edge).expect("not edge 0"));
            for other in below {
                table[edge * count + other] =
                    0.5 * (table[parent * count + other] + table[sibling * count + other]);
            }
        }
        job.check()
    }

    fn edge_length(&self, edge: usize) -> f64 {
        let within = |side: Option<[usize; 2]>| side.map_or(0.0, |[x, y]| self.row(x)[y]);
        self.row(edge)[edge] - 0.5 * (within(self.edges.children(edge)) + within(self.edges.above(edge)))
    }

    pub fn tree_length(&self) -> f64 {
        (0..self.edges.len()).map(|edge| self.edge_length(edge)).sum()
    }

    pub fn phylogeny(&self) -> Phylogeny {
        self.edges.phylogeny(|edge| self.edge_length(edge))
    }
}

#[inline(always)]
fn average(result: &mut [f64], x: &[f64], y: &[f64]) {
    for ((result, x), y) in result.iter_mut().zip(x).zip(y) {
        *result = 0.5 * (x + y);
    }
}
