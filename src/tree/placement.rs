//! Places new rows on a given tree, each where it needs the fewest changes; `grafting` then adds them to it.

mod grafting;

pub use grafting::Graft;

use super::parsimony::Fitch;
use super::parsimony::sides::Sides;
use super::topology::Edges;
use super::{NONE, Phylogeny};
use crate::alphabet::Alphabet;
use crate::{Job, Result};

/// The most places that are reported for one query, and the least weight of any but the first.
const MOST_PLACES: usize = 7;
const LEAST_WEIGHT: f64 = 0.01;

/// What one more change takes from the log-likelihood. It was set so that weights are honest on simulated genes.
const PRICE: f64 = 1.4;

/// A place for a query.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// The node of the given tree below it.
    pub node: usize,
    /// How far above that node it is.
    pub distal: f64,
    /// The length of the query's own edge.
    pub pendant: f64,
    /// That of the query's own changes, up to a constant.
    pub log_likelihood: f64,
    /// Its share among all the query's places.
    pub weight: f64,
}

/// What became of a query.
pub enum Outcome {
    /// Its places, best first.
    Placed(Vec<Place>),
    /// It shares only so many sites with the reference.
    TooFewSites(u32),
    /// It matches no row much better than by chance.
    Unrelated,
}

/// A tree and its alignment, ready for queries.
pub struct Reference {
    tree: Phylogeny,
    /// The tree made binary, below a taxon 0 of which nothing is known. The others are one higher than in `tree`.
    edges: Edges,
    /// By edge: the node of `tree` below it, and whether it is one of those that split a polytomy.
    given: Vec<(usize, bool)>,
    leaves: Vec<usize>,
    sides: Sides,
    width: usize,
}

impl Reference {
    /// `tree` has a length for each edge, and a taxon for each of at least two `rows`.
    pub fn new(tree: Phylogeny, rows: &[&[u8]], alphabet: Alphabet, job: Job) -> Result<Reference> {
        let (mut first_child, mut next_sibling, mut root) =
            (vec![NONE; tree.parent.len()], vec![NONE; tree.parent.len()], 0);
        for (node, &parent) in tree.parent.iter().enumerate().rev() {
            match first_child.get_mut(parent) {
                Some(first) => next_sibling[node] = std::mem::replace(first, node),
                None => root = node,
            }
        }
        let (mut edges, mut given) = (Edges { taxa: tree.taxa + 1, ..Edges::default() }, Vec::new());
        // A node, whether its later siblings come with it, and the edge above.
        let (mut pending, mut inner) = (vec![(root, false, NONE)], edges.taxa..);
        while let Some((node, with_siblings, parent)) = pending.pop() {
            let is_split = with_siblings && next_sibling[node] != NONE;
            let first = if is_split { node } else { first_child[node] };
            if first != NONE && next_sibling[first] == NONE {
                pending.push((first, false, parent));
                continue;
            }
            if first != NONE {
                pending.extend([(next_sibling[first], true, edges.len()), (first, false, edges.len())]);
            }
            edges.node.extend(if first == NONE { Some(node + 1) } else { inner.next() });
            edges.parent.push(parent);
            given.push((node, is_split));
        }
        edges.find_ends();
        let fitch = Fitch::new(alphabet, rows[0].len(), job.level);
        let mut sides = Sides::new(
            fitch,
            edges.taxa,
            |taxon, _, sets| fitch.encode(rows.get(taxon.wrapping_sub(1)).unwrap_or(&&[][..]), sets),
            job,
        )?;
        sides.update(&edges, job)?;
        let leaves = (0..edges.len()).filter(|&edge| edges.children(edge).is_none()).collect();
        Ok(Reference { tree, edges, given, leaves, sides, width: rows[0].len() })
    }

    fn encoded(&self, query: &[u8]) -> Vec<u64> {
        let mut sets = vec![0; self.sides.fitch.size];
        self.sides.fitch.encode(query, &mut sets);
        sets
    }

    /// The sets below and above `edge`.
    fn around(&self, edge: usize) -> [&[u64]; 2] {
        [2 * edge, 2 * edge + 1].map(|arc| self.sides.beyond(&self.edges, arc))
    }

    /// The place on `edge` for a query with these `sets`, without its weight.
    fn place_on(&self, edge: usize, sets: &[u64]) -> Place {
        let (fitch, [below, above], (node, is_split)) =
            (self.sides.fitch, self.around(edge), self.given[edge]);
        let (cost, (to_below, known_below), (to_above, known_above)) =
            (fitch.cost(sets, below, above), fitch.compare(sets, below), fitch.compare(sets, above));
        let [lower, upper] =
            [to_below, to_above].map(|changes| f64::from(changes.saturating_sub(cost)) + 0.01);
        Place {
            node,
            // An edge inside a polytomy is the top of the edge of any of its children.
            distal: self.tree.length[node].max(0.0)
                * if is_split {
                    1.0
                } else if cost == 0 && to_below == 0 {
                    0.0
                } else {
                    lower / (lower + upper)
                },
            pendant: fitch.length(cost, known_below.max(known_above) as usize),
            log_likelihood: -PRICE * f64::from(cost),
            weight: 0.0,
        }
    }

    /// What becomes of a row that is aligned with the reference.
    pub fn place(&self, query: &[u8]) -> Outcome {
        let (fitch, sets) = (self.sides.fitch, self.encoded(query));
        let (nearest, costs) = self.sides.places(&self.edges, &self.leaves, &sets);
        let (differing, known) = fitch.compare(&sets, self.sides.of_node(nearest));
        let spread = (fitch.chance() * (1.0 - fitch.chance()) / f64::from(known)).sqrt();
        if (known as usize) < (self.width / 2).clamp(1, 30) {
            return Outcome::TooFewSites(known);
        } else if f64::from(differing) / f64::from(known)
            > (0.93 * fitch.chance() - 4.0 * spread).max(fitch.chance() / 2.0)
        {
            return Outcome::Unrelated;
        }
        // Where the changes tie, a longer edge is more likely to be the one.
        let (least, mut places) = (costs[0].0, Vec::<Place>::new());
        for &(cost, edge) in
            costs.iter().filter(|&&(_, edge)| edge > 0).take_while(|&&(cost, _)| cost <= least + 5)
        {
            let (place, length) = (self.place_on(edge, &sets), self.tree.length[self.given[edge].0].max(0.0));
            let size = f64::from(u8::from(!self.given[edge].1)) * length.min(2.0 / f64::from(known))
                + 0.2 / f64::from(known);
            let weight = size * libm::exp(-PRICE * f64::from(cost - least));
            match places.iter_mut().find(|other| other.node == place.node) {
                Some(other) => other.weight += weight,
                None => places.push(Place { weight, ..place }),
            }
        }
        places.sort_by(|x, y| y.weight.total_cmp(&x.weight));
        let total: f64 = places.iter().map(|place| place.weight).sum();
        places.iter_mut().for_each(|place| place.weight /= total);
        places.truncate(places.partition_point(|place| place.weight >= LEAST_WEIGHT).clamp(1, MOST_PLACES));
        Outcome::Placed(places)
    }
}
