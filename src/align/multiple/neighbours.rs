//! Each sequence's nearest neighbours, and enough other pairs to connect them all, without a matrix.
//!
//! A few sequences are all compared. Many are split by their nearest pivot, again and again, and compared within the
//! parts; that is done several times over, and then each tries its neighbours' neighbours (Dong, Charikar and Li 2011).

use super::guide::{Edge, spanning_tree};
use super::similarity::{Comparer, GROUP};
use crate::random::{Random, mix};
use crate::{Job, Result};

const NEIGHBOURS: usize = 16;

/// Up to this many sequences, all pairs are compared; and up to this many in a part of more.
const FEW: usize = 500;
const PART: usize = 128;

const ROUNDS: u64 = 4;
const MOST_PIVOTS: usize = 32;

/// The pairs compared so far, as far as they matter.
pub struct Neighbours {
    /// For each sequence: distances and other sequences, nearest first.
    pub nearest: Vec<Vec<(f32, u32)>>,
    /// Edges that may be in the minimum spanning tree without being to a neighbour.
    bridges: Vec<Edge>,
}

impl Neighbours {
    pub fn find(comparer: &Comparer, count: usize, job: Job) -> Result<Neighbours> {
        let mut found = Neighbours { nearest: vec![Vec::new(); count], bridges: Vec::new() };
        job.begin("guide tree", ROUNDS as usize + 1);
        for round in 0..if count <= FEW { 1 } else { ROUNDS } {
            let parts =
                if count <= FEW { vec![(0..count).collect()] } else { found.split(comparer, round, job)? };
            let groups: Vec<&[usize]> = parts
                .iter()
                .flat_map(|part| (0..part.len()).step_by(GROUP).map(|first| &part[first..]))
                .collect();
            let compare = |(): &mut (), group: usize| Ok(to_later(comparer, groups[group], job));
            found.add(job.sized(count * count.min(PART) * comparer.cost()).map(
                groups.len(),
                || (),
                compare,
            )?);
            job.advance(1)?;
        }
        if count > FEW {
            found.add(job.map(count, || (), |(), own| Ok(found.second_neighbours(comparer, own, job)))?);
        }
        Ok(found)
    }

    /// The edges to neighbours, and others that make them one graph.
    pub fn edges(&self) -> Vec<Edge> {
        let own_edges = |(own, nearest): (usize, &Vec<(f32, u32)>)| {
            nearest
                .iter()
                .map(|&(distance, other)| Edge::new(distance, own, other as usize))
                .collect::<Vec<_>>()
        };
        let mut edges: Vec<Edge> =
            self.nearest.iter().enumerate().flat_map(own_edges).chain(self.bridges.iter().copied()).collect();
        edges.sort_unstable_by_key(|edge| edge.ends);
        edges.dedup_by_key(|edge| edge.ends);
        edges
    }

    fn add(&mut self, batches: Vec<Vec<Edge>>) {
        for &edge in batches.iter().flatten() {
            for [own, other] in [edge.ends, [edge.ends[1], edge.ends[0]]] {
                let (list, entry) = (&mut self.nearest[own as usize], (edge.distance, other));
                if list.get(NEIGHBOURS - 1).is_none_or(|last| entry < *last)
                    && list.iter().all(|near| near.1 != other)
                {
                    list.truncate(NEIGHBOURS - 1);
                    list.insert(list.partition_point(|near| *near < entry), entry);
                }
            }
        }
        self.bridges.extend(batches.into_iter().flatten());
        self.bridges = spanning_tree(std::mem::take(&mut self.bridges), self.nearest.len());
    }

    /// Small sets of similar sequences that hold them all. Each set of pivots is one of them, which links the rest.
    fn split(&self, comparer: &Comparer, round: u64, job: Job) -> Result<Vec<Vec<usize>>> {
        let count = self.nearest.len();
        let (mut random, mut large, mut small) =
            (Random::new(0, round), vec![(0..count).collect::<Vec<_>>()], Vec::new());
        while let Some(mut part) = large.pop() {
            if part.len() <= PART {
                // Sequences are numbered by length, and a group takes as long as its longest.
                part.sort_unstable();
                small.push(part);
                continue;
            }
            random.shuffle(&mut part);
            let (pivots, rest) =
                part.split_at((part.len() / 64).next_multiple_of(GROUP).clamp(GROUP, MOST_PIVOTS));
            let chunks: Vec<&[usize]> = rest.chunks(64).collect();
            let assign = |(): &mut (), chunk: usize| Ok(nearest_pivots(comparer, pivots, chunks[chunk], job));
            let found =
                job.sized(rest.len() * pivots.len() * comparer.cost()).map(chunks.len(), || (), assign)?;
            let mut around: Vec<Vec<usize>> = pivots.iter().map(|&pivot| vec![pivot]).collect();
            rest.iter().zip(found.concat()).for_each(|(&member, pivot)| around[pivot].push(member));
            // Where one pivot is nearest to nearly all, as in a star, only chance can split them.
            for members in around {
                let size =
                    if members.len() > part.len() / 10 * 9 { members.len() / 2 } else { members.len() };
                large.extend(members[1..].chunks(size).map(|others| [&members[..1], others].concat()));
            }
            small.push(pivots.to_vec());
        }
        Ok(small)
    }

    fn second_neighbours(&self, comparer: &Comparer, own: usize, job: Job) -> Vec<Edge> {
        let of = |sequence: usize, most: usize| {
            self.nearest[sequence].iter().take(most).map(|near| near.1 as usize)
        };
        let is_new = |&other: &usize| other != own && of(own, NEIGHBOURS).all(|known| known != other);
        let mut others: Vec<usize> = of(own, 6).flat_map(|near| of(near, 8)).filter(is_new).collect();
        others.sort_unstable();
        others.dedup();
        let distances = others.chunks(GROUP).flat_map(|group| comparer.distances(group, &[own], job)[0]);
        others.iter().zip(distances).map(|(&other, distance)| Edge::new(distance, own, other)).collect()
    }
}

/// The edges from each of the first group of `members` to the later ones.
fn to_later(comparer: &Comparer, members: &[usize], job: Job) -> Vec<Edge> {
    let group = &members[..GROUP.min(members.len())];
    let mut edges = Vec::with_capacity(GROUP * members.len());
    for (place, distances) in comparer.distances(group, members, job).into_iter().enumerate() {
        edges.extend(
            group
                .iter()
                .zip(distances)
                .take(place)
                .map(|(&member, distance)| Edge::new(distance, member, members[place])),
        );
    }
    edges
}

/// For each of `members`, the place among `pivots` of the nearest.
fn nearest_pivots(comparer: &Comparer, pivots: &[usize], members: &[usize], job: Job) -> Vec<usize> {
    let mut best = vec![(f32::MAX, 0, 0); members.len()];
    for (number, group) in pivots.chunks(GROUP).enumerate() {
        for ((best, distances), &member) in
            best.iter_mut().zip(comparer.distances(group, members, job)).zip(members)
        {
            for (lane, &distance) in distances.iter().enumerate() {
                // Ties are spread over the pivots.
                let own = (distance, mix((member as u64) << 32 | group[lane] as u64), number * GROUP + lane);
                if own < *best {
                    *best = own;
                }
            }
        }
    }
    best.into_iter().map(|(.., pivot)| pivot).collect()
}
