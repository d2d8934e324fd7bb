//! Likelihood for genomes that differ at few sites, in time that follows those differences and not their length.
//!
//! On edges so short, an ancestor's bases are all but certain (De Maio and others 2023). So the `search` is for the
//! likeliest `history`: a tree with a `genome` at every node. Its changes give the lengths and the model (`estimates`)
//! and the `support`. The reported log-likelihood is then `exact`: it sums over all histories.

mod ancestors;
mod estimates;
mod exact;
mod genome;
mod history;
mod prices;
mod search;
mod support;

use std::collections::VecDeque;

use genome::{Genome, Reference};
use history::History;
use prices::Prices;

use super::Inference;
use super::model::Model;
use super::patterns::StateSets;
use crate::tree::copies::Copies;
use crate::tree::{NONE, Phylogeny};
use crate::{Job, Result};

/// Whether so many distinct genomes, which differ from their consensus at this share of the sites, take this route.
///
/// Within these limits, simulations give trees as likely as those of the usual route.
fn is_outbreak(genomes: usize, divergence: f64) -> bool {
    (genomes >= 100 && divergence <= 0.005) || (genomes >= 1000 && divergence <= 0.02)
}

/// The distinct rows of an alignment, as differences from their consensus.
pub struct Outbreak {
    reference: Reference,
    genomes: Vec<Genome>,
    copies: Copies,
}

impl Outbreak {
    /// `None` unless the rows are many, and nearly identical DNA.
    pub fn new(rows: &[&[u8]], sets: &StateSets, states: usize, job: Job) -> Result<Option<Outbreak>> {
        if states != 4 || !is_outbreak(rows.len(), 0.0) || rows[0].len() >= u32::MAX as usize {
            return Ok(None);
        }
        let (reference, divergence) = Reference::consensus(rows, sets, job)?;
        if !is_outbreak(rows.len(), divergence) {
            return Ok(None);
        }
        let genomes = job.map(rows.len(), || (), |(), row| Ok(reference.genome(rows[row], sets)))?;
        // Whole genomes near the consensus come first, since they are the likeliest ancestors of the others.
        let keys: Vec<_> = genomes
            .iter()
            .map(|genome| (genome.unknown_sites() * 8 / rows[0].len(), genome.calls.len()))
            .collect();
        let copies = Copies::among(rows.len(), |row| (keys[row], &genomes[row]));
        let genomes = copies.firsts().into_iter().map(|row| genomes[row].clone()).collect::<Vec<_>>();
        Ok(is_outbreak(genomes.len(), divergence).then_some(Outbreak { reference, genomes, copies }))
    }

    fn start(&self, model: &Model, job: Job) -> Result<History<'_>> {
        let mut history = History::new(&self.reference, &self.genomes);
        search::insert_all(&mut history, &Prices::new(model, self.reference.len(), 0.0), job)?;
        Ok(history)
    }

    /// See [`super::compare`]. The values lack a term that is the same for every model.
    pub fn compare(&self, models: &mut [Model], job: Job) -> Result<Vec<f64>> {
        let history = self.start(&models[0], job)?;
        models.iter_mut().map(|model| Ok(estimates::fit(&history, model, job)?.log_likelihood)).collect()
    }

    /// See [`super::infer`].
    pub fn infer(&self, model: &mut Model, support_seed: Option<u64>, job: Job) -> Result<Inference> {
        let mut history = self.start(model, job)?;
        let length = estimates::fit(&history, model, job)?.tree_length;
        search::anneal(&mut history, &Prices::new(model, self.reference.len(), length), job)?;
        let one_change = estimates::fit(&history, model, job)?.one_change;
        model.round();
        let by_node = match support_seed {
            Some(seed) => {
                support::sh_like(&history, |taxon| self.copies.0[taxon].len() > 1, model, seed, job)?
            }
            None => vec![f64::NAN; history.nodes.len()],
        };
        let (tree, tops) = self.phylogeny(&history, one_change);
        let mut support = vec![f64::NAN; tree.parent.len()];
        tops.into_iter()
            .zip(by_node)
            .filter(|&(top, _)| top != NONE)
            .for_each(|(top, value)| support[top] = value);
        let log_likelihood = exact::log_likelihood(&tree, &self.reference, &self.genomes, model, job)?;
        let (tree, support) = self.copies.put_back(tree, support);
        Ok(Inference { tree, support, log_likelihood })
    }

    /// The binary tree of a history, and the node in it whose edge is that of each node of the history.
    fn phylogeny(&self, history: &History, one_change: f64) -> (Phylogeny, Vec<usize>) {
        let (mut tree, mut tops) = (Phylogeny::leaves(self.genomes.len()), vec![NONE; history.nodes.len()]);
        let sites = self.reference.len() as f64;
        for node in history.preorder(history.root).into_iter().rev() {
            let with_length = |&child: &usize| {
                let own = &history.nodes[child];
                let known = (sites - own.genome.unknown_sites() as f64).max(1.0);
                (tops[child], own.changes.len() as f64 * one_change * sites / known)
            };
            let mut level: VecDeque<(usize, f64)> =
                history.nodes[node].children.iter().map(with_length).collect();
            // Edges of length 0 make a polytomy binary, and no deeper than it must be.
            while level.len() > 2 + usize::from(node == history.root) {
                let joint = tree.join(&level.drain(..2).collect::<Vec<_>>());
                level.push_back((joint, 0.0));
            }
            tops[node] = if level.is_empty() { node } else { tree.join(level.make_contiguous()) };
        }
        (tree, tops)
    }
}
