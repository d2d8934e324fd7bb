//! Bootstrap replicates (Felsenstein 1985), and the support that they give a tree.

use std::collections::{HashMap, HashSet};
use std::hash::BuildHasherDefault;
use std::ops::Range;

use super::splits::{Clusters, Key, taxon_key};
use super::{Method, NONE, Phylogeny, incomplete};
use crate::columns::{BLOCK, Columns};
use crate::distance::condensed::{self, CellSummary};
use crate::distance::{aligned, formula::Formula};
use crate::kmers::WordHasher;
use crate::random::Random;
use crate::{Error, Job, Result, memory};

/// What every replicate of one analysis shares.
pub struct Resampler<'a> {
    /// The alignment.
    pub columns: &'a Columns,
    /// The taxa in an order that does not depend on the input's.
    pub order: &'a [usize],
    /// The distance model.
    pub formula: &'a Formula,
    /// The builder.
    pub method: Method,
    /// With its number, this fixes a replicate.
    pub seed: u64,
}

impl Resampler<'_> {
    /// The trees of the replicates with these `numbers`, and for each whether it had undefined distances.
    pub fn replicates(&self, numbers: Range<usize>, job: Job) -> Result<Vec<(Phylogeny, bool)>> {
        let bytes =
            (8 * self.method.matrices).saturating_mul(condensed::pair_count(self.columns.taxa)).max(1);
        let fitting = memory::available().map_or(usize::MAX, |room| room.free as usize / 10 * 9 / bytes);
        let at_once = job.threads.min(fitting).min(numbers.len()).max(1);
        let rows = self.columns.by_rows(job)?;
        job.part(at_once).map(numbers.len(), Vec::new, |cells, index| {
            let replicate =
                self.replicate(numbers.start + index, &rows, cells, job.part(job.threads / at_once))?;
            job.advance(1)?;
            Ok(replicate)
        })
    }

    fn replicate(
        &self,
        number: usize,
        rows: &[[u8; BLOCK]],
        cells: &mut Vec<f64>,
        job: Job,
    ) -> Result<(Phylogeny, bool)> {
        let (taxa, all_sites) = (self.columns.taxa, &self.columns.sites);
        let mut random = Random::new(self.seed, number as u64);
        let sites: Vec<_> = all_sites.iter().map(|_| all_sites[random.below(all_sites.len())]).collect();
        // Ties go by order, so every replicate has its own, or input order would pass for support.
        let mut order = self.order.to_vec();
        random.shuffle(&mut order);

        if cells.is_empty() {
            *cells = condensed::allocate(taxa, &(0..taxa))?;
        }
        aligned::fill(
            &self.columns.reordered(rows, &order, job)?,
            &sites,
            self.formula,
            0..taxa,
            cells,
            job,
        )?;
        let CellSummary { undefined, doubtful, largest } = CellSummary::forgiving(cells, taxa, job)?;
        if undefined > 0 {
            cells.iter_mut().filter(|cell| cell.is_nan()).for_each(|cell| *cell = self.formula.cap(largest));
        }
        if doubtful > 0 {
            incomplete::estimate(cells, taxa, self.formula.cap(largest), job)?;
        }
        let mut tree = self.method.consume(cells, taxa, None, job).map_err(|error| match error {
            Error::NotAdditive(_) | Error::NotNeighbours(_) => Error::Invalid(format!(
                "this method fails on bootstrap replicate {}, as {error}; use nj",
                number + 1
            )),
            other => other,
        })?;
        let (parent, length) = (tree.parent[..taxa].to_vec(), tree.length[..taxa].to_vec());
        for (place, &taxon) in order.iter().enumerate() {
            (tree.parent[taxon], tree.length[taxon]) = (parent[place], length[place]);
        }
        // An edge without length supports nothing.
        Ok((tree.without(|node| tree.length[node] <= 1e-12 * largest), undefined > 0))
    }
}

/// For each node of `tree`, what the `replicates` earn for the edge above it, and the most that one can earn.
///
/// Classically a replicate earns 1 if it has the split. With `transfer` (Lemoine and others 2018) it earns
/// `p - 1`, for `p` taxa on the smaller side, less the fewest taxa to move for it to have the split. Edges that
/// every tree has can earn nothing.
pub fn support(
    tree: &Phylogeny,
    replicates: &[Phylogeny],
    transfer: bool,
    job: Job,
) -> Result<Vec<[usize; 2]>> {
    let clusters = Clusters::of(tree, false);
    let most = |size: usize| (size.min(tree.taxa - size) - 1).min(if transfer { usize::MAX } else { 1 });
    let places = Places::new(&clusters);
    let earn = |(): &mut (), index: usize| {
        let replicate = Clusters::of(&replicates[index], false);
        let present: HashSet<Key, BuildHasherDefault<WordHasher>> =
            replicate.list.iter().map(|cluster| cluster.key).collect();
        let own_places: Vec<usize> = replicate
            .list
            .iter()
            .map(|cluster| places.of_taxon.get(&cluster.key).copied().unwrap_or(NONE))
            .collect();
        let mut earned = vec![0; clusters.list.len()];
        for (index, cluster) in clusters.list.iter().enumerate() {
            if present.contains(&cluster.key) {
                earned[index] = most(cluster.size);
            } else if most(cluster.size) > 1 {
                let members = places.first[index]..places.first[index] + cluster.size;
                earned[index] = most(cluster.size).saturating_sub(transfer_distance(
                    members,
                    &replicate,
                    &own_places,
                    tree.taxa,
                ));
                job.check()?;
            }
        }
        Ok(earned)
    };
    let earnings = job.map(replicates.len(), || (), earn)?;
    let of_cluster = |&index: &usize| match clusters.list.get(index) {
        Some(cluster) => [earnings.iter().map(|earned| earned[index]).sum(), most(cluster.size)],
        None => [0, 0],
    };
    Ok(clusters.of_node.iter().map(of_cluster).collect())
}

/// A numbering of the taxa in which each cluster of one tree is a range.
struct Places {
    first: Vec<usize>,
    of_taxon: HashMap<Key, usize, BuildHasherDefault<WordHasher>>,
}

impl Places {
    fn new(clusters: &Clusters) -> Places {
        let mut places = Places { first: Vec::new(), of_taxon: Default::default() };
        for cluster in &clusters.list {
            places.first.push(places.of_taxon.len());
            if cluster.size == 1 {
                places.of_taxon.insert(cluster.key, places.of_taxon.len());
            }
        }
        debug_assert!(!places.of_taxon.contains_key(&taxon_key(0)));
        places
    }
}

/// The fewest taxa to move for `tree` to have the split of the taxa at `members`. `places` go by cluster.
fn transfer_distance(members: Range<usize>, tree: &Clusters, places: &[usize], taxa: usize) -> usize {
    let mut shared: Vec<usize> = places.iter().map(|place| usize::from(members.contains(place))).collect();
    let mut least = usize::MAX;
    for (index, cluster) in tree.list.iter().enumerate().rev() {
        let apart = members.len() + cluster.size - 2 * shared[index];
        least = least.min(apart).min(taxa - apart);
        if cluster.parent != NONE {
            shared[cluster.parent] += shared[index];
        }
    }
    least
}
