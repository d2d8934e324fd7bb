//! Cuts a tree into connected pieces that can be rebuilt anywhere, and puts them together again.

use super::{Taxa, sketched};
use crate::random::mix;
use crate::tree::parsimony::sides::Sides;
use crate::tree::parsimony::{Fitch, moves};
use crate::tree::topology::{Arc, Edges, Topology};
use crate::tree::{NONE, minimum_evolution};
use crate::{Job, Result};

/// A piece is cut off once it has between this many tips and twice as many.
const TIPS: usize = 48;

/// So many pieces are away at a time.
const BATCH: usize = 4096;

/// The neighbours of each node of a piece. Its tips come first.
pub type Links = Vec<[usize; 3]>;

/// A part of the tree. A tip is a taxon, or stands for all that lies beyond a cut.
pub struct Piece {
    /// Its present shape.
    pub links: Links,
    /// What is known of each tip.
    pub tips: Vec<Vec<u64>>,
}

/// What the tips of a piece hold.
#[derive(Clone, Copy)]
pub enum Rebuilder {
    /// Sets of so many states.
    Sets(usize),
    /// Weighted sketches, with this word length and size.
    Sketches(usize, usize),
}

/// Rebuilds pieces elsewhere, as [`Rebuilder::rebuild`] does.
pub type Remote<'a> = &'a dyn Fn(Rebuilder, Vec<Piece>) -> Result<Vec<Links>>;

impl Rebuilder {
    /// The new shape of `piece`.
    pub fn rebuild(self, piece: &Piece, job: Job) -> Result<Links> {
        let mut topology = Topology { taxa: piece.tips.len(), links: piece.links.clone() };
        match self {
            _ if topology.taxa < 4 => {}
            Rebuilder::Sets(states) => {
                let fitch = Fitch { states, size: piece.tips[0].len(), level: job.level };
                moves::shorten(&mut topology, &mut Sides::of_sets(fitch, &piece.tips, job)?, job)?;
            }
            Rebuilder::Sketches(k, size) => {
                let cells = sketched::between_tips(&piece.tips, k, size, job)?;
                topology = Topology::of(&minimum_evolution::build(&cells, topology.taxa, job)?);
            }
        }
        Ok(topology.links)
    }
}

/// Where a piece lies: the arcs to its tips, and the edges above its inner nodes.
struct Region {
    tips: Vec<Arc>,
    inner: Vec<usize>,
}

/// By edge: whether it is cut. It avoids the `seams` of last time, which are marked by node, and marks its own.
fn cuts(edges: &Edges, seams: &mut Vec<bool>) -> Vec<bool> {
    let (mut tips, mut is_cut) = (vec![1; edges.len()], vec![false; edges.len()]);
    let salt =
        seams.iter().zip(0..).filter(|(is_seam, _)| **is_seam).fold(0, |salt, (_, node)| mix(salt ^ node));
    seams.resize(2 * edges.taxa, false);
    // A small tree is rebuilt whole.
    for edge in (1..edges.len()).rev().filter(|_| edges.len() > 8 * TIPS) {
        let Some([left, right]) = edges.children(edge) else { continue };
        let was_seam = seams[edges.node[edge]];
        let enough = if was_seam { 4 * TIPS } else { TIPS + mix(salt ^ edge as u64) as usize % TIPS };
        is_cut[edge] = tips[left] + tips[right] >= enough;
        tips[edge] = if is_cut[edge] { 1 } else { tips[left] + tips[right] };
    }
    is_cut[0] = true;
    is_cut
}

impl Region {
    fn below(top: usize, edges: &Edges, is_cut: &[bool]) -> Region {
        let (mut region, mut edge) = (Region { tips: vec![2 * top + 1], inner: vec![top] }, top + 1);
        while edge < edges.end[top] {
            if is_cut[edge] || edges.children(edge).is_none() {
                region.tips.push(2 * edge);
                edge = edges.end[edge];
            } else {
                region.inner.push(edge);
                edge += 1;
            }
        }
        region
    }

    fn piece(&self, edges: &Edges, taxa: &impl Taxa) -> Piece {
        let number = |edge: usize| match self.inner.binary_search(&edge) {
            Ok(inner) => self.tips.len() + inner,
            Err(_) => 1 + self.tips[1..].partition_point(|&arc| arc < 2 * edge),
        };
        let of_tip =
            |&arc: &Arc| [number(if arc % 2 == 1 { arc / 2 } else { edges.parent[arc / 2] }), NONE, NONE];
        let of_inner = |&edge: &usize| {
            let [left, right] = edges.children(edge).expect("it is an inner node's");
            [if edge == self.inner[0] { 0 } else { number(edges.parent[edge]) }, number(left), number(right)]
        };
        Piece {
            links: self.tips.iter().map(of_tip).chain(self.inner.iter().map(of_inner)).collect(),
            tips: self.tips.iter().map(|&arc| taxa.tip(edges, arc)).collect(),
        }
    }
}

/// Rebuilds every piece of `topology`, whose `edges` the `taxa` are up to date with.
pub(super) fn rebuild_all(
    topology: &mut Topology,
    edges: &Edges,
    taxa: &impl Taxa,
    seams: &mut Vec<bool>,
    remote: Option<Remote>,
    job: Job,
) -> Result<()> {
    let is_cut = cuts(edges, seams);
    let regions: Vec<Region> =
        (0..edges.len()).filter(|&edge| is_cut[edge]).map(|top| Region::below(top, edges, &is_cut)).collect();
    let (rebuilder, mut shapes) = (taxa.rebuilder(), Vec::new());
    for batch in regions.chunks(BATCH) {
        shapes.extend(match remote.filter(|_| regions.len() > 1) {
            Some(remote) => {
                remote(rebuilder, batch.iter().map(|region| region.piece(edges, taxa)).collect())?
            }
            None => job.map(
                batch.len(),
                || (),
                |(), number| rebuilder.rebuild(&batch[number].piece(edges, taxa), job.part(1)),
            )?,
        });
        job.advance(batch.iter().map(|region| region.inner.len()).sum())?;
    }

    // By arc to a tip, or back from one: the node that it now ends at.
    let mut ends: Vec<usize> = (0..2 * edges.len()).map(|arc| edges.ends(arc).1).collect();
    let inner_node = |region: &Region, local: usize| edges.node[region.inner[local - region.tips.len()]];
    for (region, links) in regions.iter().zip(&shapes) {
        region.tips.iter().zip(links).for_each(|(&arc, links)| ends[arc ^ 1] = inner_node(region, links[0]));
    }
    seams.fill(false);
    for (region, links) in regions.iter().zip(&shapes) {
        let node =
            |local: usize| region.tips.get(local).map_or_else(|| inner_node(region, local), |&arc| ends[arc]);
        for (local, own) in links
            .iter()
            .enumerate()
            .filter(|&(local, _)| local >= region.tips.len() || node(local) < edges.taxa)
        {
            topology.links[node(local)] = own.map(|other| if other == NONE { NONE } else { node(other) });
        }
        seams[ends[2 * region.inner[0]]] = true;
    }
    Ok(())
}
