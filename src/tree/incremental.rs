//! A tree of any number of taxa without a matrix, in time near n log n.
//!
//! The taxa come in a scrambled order, and the tree doubles in each stage. A new taxon finds the `nearest` old ones and
//! hangs beside them. Then the tree is cut into `pieces`, each of which is rebuilt by itself; the next cuts fall
//! elsewhere, which mends the seams. `aligned` rows are judged by the fewest changes, and `sketched` genomes by balanced
//! minimum evolution.

pub mod aligned;
pub(super) mod nearest;
mod pieces;
pub mod sketched;

pub use pieces::{Links, Piece, Rebuilder, Remote};

use super::NONE;
use super::topology::{Arc, Edges, Topology};
use crate::{Job, Result};

/// The rebuilds after the last stage. Each of the others has one.
const LAST_REBUILDS: usize = 3;

/// Some taxa, and what they know of the latest tree.
pub(super) trait Taxa: Sync {
    fn update(&mut self, edges: &Edges, job: Job) -> Result<()>;

    /// The edge for a new `taxon`. `leaves` are the edges of the old ones, in order.
    fn place(&self, edges: &Edges, leaves: &[usize], taxon: usize) -> usize;

    /// What stands in a piece for the subtree beyond `arc`.
    fn tip(&self, edges: &Edges, arc: Arc) -> Vec<u64>;

    fn rebuilder(&self) -> Rebuilder;
}

/// The tree of `count` taxa, at least two. They are left up to date with it.
pub(super) fn grow(taxa: &mut impl Taxa, count: usize, remote: Option<Remote>, job: Job) -> Result<Edges> {
    let mut topology = Topology { taxa: count, links: vec![[NONE; 3]; 2 * count - 2] };
    (topology.links[0][0], topology.links[1][0]) = (1, 0);
    let (mut edges, mut seams, mut size) = (topology.rooted(), Vec::new(), 2);
    taxa.update(&edges, job)?;
    let stages = (0..count.ilog2()).rev().map(|halvings| count >> halvings).filter(|&next| next > 2);
    job.begin("growing the tree", (2 + LAST_REBUILDS) * count);
    for next in stages {
        let leaves: Vec<usize> = (0..edges.len()).filter(|&edge| edges.children(edge).is_none()).collect();
        let place = |(): &mut (), batch: usize| {
            let batch = size + batch * 64..next.min(size + (batch + 1) * 64);
            job.advance(batch.len())?;
            Ok(batch.map(|taxon| taxa.place(&edges, &leaves, taxon)).collect::<Vec<_>>())
        };
        let places = job.map((next - size).div_ceil(64), || (), place)?.concat();
        let mut ends: Vec<(usize, usize)> = (0..edges.len()).map(|edge| edges.ends(2 * edge)).collect();
        for (taxon, edge) in (size..).zip(places) {
            let joint = count + taxon - 2;
            topology.links[taxon][0] = joint;
            topology.insert(joint, taxon, ends[edge]);
            ends[edge].1 = joint;
        }
        size = next;
        for round in 0..=if size == count { LAST_REBUILDS } else { 1 } {
            if round > 0 {
                pieces::rebuild_all(&mut topology, &edges, taxa, &mut seams, remote, job)?;
            }
            edges = topology.rooted();
            taxa.update(&edges, job)?;
        }
    }
    Ok(edges)
}
