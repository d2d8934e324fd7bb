//! Adds placed queries to the tree. Those on one edge get a tree of their own, between its two ends.

use std::collections::BTreeMap;

use super::{Place, Reference};
use crate::tree::parsimony::sides::Sides;
use crate::tree::{NONE, Phylogeny};
use crate::{Job, Result};

/// A query is compared with at most so many of those on each of the edges around its own.
const COMPARED: usize = 8;

/// What replaces the edge above one node.
pub struct Graft {
    /// That node.
    pub node: usize,
    /// The queries on its edge.
    pub queries: Vec<usize>,
    /// Its taxa are the node and then the queries. Its root hangs from the node's old parent, and has a length.
    pub tree: Phylogeny,
}

impl Reference {
    /// The grafts for `queries`, each of which was placed above one of the `nodes`.
    pub fn grafts(&self, queries: &[&[u8]], nodes: &[usize], job: Job) -> Result<Vec<Graft>> {
        let mut edge_of = vec![NONE; self.tree.parent.len()];
        self.given
            .iter()
            .enumerate()
            .filter(|(_, given)| !given.1)
            .for_each(|(edge, given)| edge_of[given.0] = edge);
        let sets: Vec<Vec<u64>> = queries.iter().map(|query| self.encoded(query)).collect();
        let edges = self.with_relatives(&sets, nodes.iter().map(|&node| edge_of[node]).collect(), job)?;
        let groups: Vec<(usize, Vec<usize>)> = by_value(&edges).into_iter().collect();
        let graft = |(): &mut (), number: usize| {
            let (edge, queries) = groups[number].clone();
            let own: Vec<&[u64]> = queries.iter().map(|&query| &sets[query][..]).collect();
            Ok(Graft {
                node: self.given[edge].0,
                tree: self.tree_on(edge, &own, job.part(job.threads / groups.len()))?,
                queries,
            })
        };
        job.map(groups.len(), || (), graft)
    }

    /// The `edges` of the queries, after those that are far closer to each other than to the tree have agreed on one.
    ///
    /// Placed one by one, the members of a new clade scatter over the edges around its stem.
    fn with_relatives(&self, sets: &[Vec<u64>], mut edges: Vec<usize>, job: Job) -> Result<Vec<usize>> {
        let (fitch, on_edge) = (self.sides.fitch, by_value(&edges));
        let cost =
            |query: usize, edge: usize| fitch.cost(&sets[query], self.around(edge)[0], self.around(edge)[1]);
        let relatives = |(): &mut (), query: usize| {
            let near = self
                .sides
                .walk(&self.edges, &sets[query], &[edges[query]])
                .into_iter()
                .filter(|near| near.1 != edges[query]);
            let others = near.filter_map(|(there, edge)| Some((there, on_edge.get(&edge)?))).take(COMPARED);
            let pairs = others
                .flat_map(|(there, others)| others.iter().take(COMPARED).map(move |&other| (there, other)));
            let (own, mut joined) = (cost(query, edges[query]), vec![0; fitch.size]);
            let saves = |&(_, other): &(u32, usize)| {
                let [below, above] = self.around(edges[other]);
                fitch.join(below, above, &mut joined);
                fitch.cost(&sets[query], &sets[other], &joined) + 1 < own
            };
            Ok(pairs.filter(saves).map(|(_, other)| other).collect::<Vec<_>>())
        };
        let mut leader: Vec<usize> = (0..sets.len()).collect();
        let find = |leader: &mut [usize], mut query: usize| {
            while leader[query] != query {
                leader[query] = leader[leader[query]];
                query = leader[query];
            }
            query
        };
        for (query, others) in job.map(sets.len(), || (), relatives)?.into_iter().enumerate() {
            for other in others {
                let (x, y) = (find(&mut leader, query), find(&mut leader, other));
                leader[x.max(y)] = x.min(y);
            }
        }
        let leaders: Vec<usize> = (0..sets.len()).map(|query| find(&mut leader, query)).collect();
        for members in by_value(&leaders).into_values().filter(|members| members.len() > 1) {
            let chosen = by_value(&members.iter().map(|&query| edges[query]).collect::<Vec<_>>()).into_keys();
            let best = chosen
                .min_by_key(|&edge| members.iter().map(|&query| u64::from(cost(query, edge))).sum::<u64>());
            members.iter().for_each(|&query| edges[query] = best.unwrap_or(edges[query]));
            job.check()?;
        }
        Ok(edges)
    }

    /// The tree of a [`Graft`].
    fn tree_on(&self, edge: usize, queries: &[&[u64]], job: Job) -> Result<Phylogeny> {
        let (fitch, whole) = (self.sides.fitch, self.tree.length[self.given[edge].0]);
        let mut graft = Phylogeny::leaves(queries.len() + 1);
        if let [only] = queries {
            let Place { distal, pendant, .. } = self.place_on(edge, only);
            let joint = graft.join(&[(0, distal), (1, pendant)]);
            graft.length[joint] = whole - distal;
            return Ok(graft);
        }
        // The tree hangs from its first taxon, which is all that lies above the edge. Without that, all move down by one.
        let [below, above] = self.around(edge);
        let tips: Vec<&[u64]> = [above, below].into_iter().chain(queries.iter().copied()).collect();
        let known: Vec<usize> = tips.iter().map(|sets| fitch.compare(sets, sets).1 as usize).collect();
        let tree = Sides::of_sets(fitch, &tips, job)?.tree(&known, None, job)?;
        graft.parent =
            tree.parent[1..].iter().map(|&parent| if parent == NONE { NONE } else { parent - 1 }).collect();
        graft.length = tree.length[1..].to_vec();
        graft.length[tree.parent[0] - 1] = tree.length[0];
        let path: Vec<usize> =
            std::iter::successors(Some(0), |&node| Some(graft.parent[node]).filter(|&parent| parent != NONE))
                .collect();
        let total: f64 = path.iter().map(|&node| graft.length[node]).sum();
        for &node in &path {
            graft.length[node] =
                whole * if total > 0.0 { graft.length[node] / total } else { 1.0 / path.len() as f64 };
        }
        Ok(graft)
    }
}

/// For each value, the places that hold it.
fn by_value(values: &[usize]) -> BTreeMap<usize, Vec<usize>> {
    let mut places = BTreeMap::<usize, Vec<usize>>::new();
    values.iter().enumerate().for_each(|(place, &value)| places.entry(value).or_default().push(place));
    places
}
