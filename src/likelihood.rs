//! Maximum likelihood.
//!
//! A [`Model`] and the `patterns` of an alignment make a `kernel`. `evaluation` scores a tree with it, and `fitting`
//! fits its lengths (`branch`) and the model (`parameters`). `dense` is the usual route to a tree: from the `start`,
//! `search` makes `moves` on the `partials`, and `support` tests each edge. `outbreak` is that for near-identical rows.
//!
//! Searching and fitting are in single precision. What is reported is computed anew, in double.

mod branch;
mod dense;
mod evaluation;
mod fitting;
mod gamma;
mod kernel;
pub(crate) mod lanes;
mod model;
mod moves;
mod outbreak;
mod parameters;
mod partials;
mod patterns;
mod search;
mod sites;
mod start;
mod support;
mod survey;
mod tree;

#[cfg(test)]
mod tests;

pub use model::{Model, Parameter};
pub use patterns::StateSets;
pub use survey::{Survey, survey};

use dense::Dense;
use evaluation::Schedule;
use outbreak::Outbreak;
use patterns::Patterns;

use crate::random::Random;
use crate::tree::Phylogeny;
use crate::{Job, Result, memory};

/// The log-likelihood of each site of `rows` on `tree`. With `fits`, its lengths and `model` are fitted first.
pub fn evaluate(
    tree: &mut Phylogeny,
    rows: &[&[u8]],
    sets: &StateSets,
    model: &mut Model,
    fits: bool,
    job: Job,
) -> Result<Vec<f64>> {
    let patterns = Patterns::new(rows, sets, model.states(), job)?;
    if fits && rows.len() > 1 {
        fitting::fit_any(tree, model, &patterns, job)?;
        model.round();
    }
    Schedule::of(tree).by_site(&patterns, model, job)
}

/// The result of [`infer`].
pub struct Inference {
    /// Binary, but for identical rows. An edge that nothing speaks for has length 0.
    pub tree: Phylogeny,
    /// By node: the SH-like support of the edge above it, or NaN.
    pub support: Vec<f64>,
    /// That of the tree, under the fitted model.
    pub log_likelihood: f64,
}

/// The likeliest tree that is found for `rows`. `model` is fitted too. With a seed, so is support.
pub fn infer(
    rows: &[&[u8]],
    sets: &StateSets,
    model: &mut Model,
    support_seed: Option<u64>,
    job: Job,
) -> Result<Inference> {
    match Outbreak::new(rows, sets, model.states(), job)? {
        Some(outbreak) => outbreak.infer(model, support_seed, job),
        None => Dense::new(rows, sets, model.states(), job)?.infer(model, support_seed, job),
    }
}

/// Fits each of `models` on the tree that a search would start from, and returns their log-likelihoods.
pub fn compare(rows: &[&[u8]], sets: &StateSets, models: &mut [Model], job: Job) -> Result<Vec<f64>> {
    match Outbreak::new(rows, sets, models[0].states(), job)? {
        Some(outbreak) => outbreak.compare(models, job),
        None => Dense::new(rows, sets, models[0].states(), job)?.compare(models, job),
    }
}

/// The tree of bootstrap replicate `number`, without its edges of length 0.
pub fn replicate(
    rows: &[&[u8]],
    sets: &StateSets,
    model: &Model,
    seed: u64,
    number: usize,
    job: Job,
) -> Result<Phylogeny> {
    let (mut random, length) = (Random::new(seed, number as u64), rows[0].len());
    let mut sites: Vec<usize> = (0..length).map(|_| random.below(length)).collect();
    // In order, runs of unknown letters stay runs.
    sites.sort_unstable();
    let mut letters: Vec<u8> = memory::zeroed(rows.len() * length, "a bootstrap replicate")?;
    for (drawn, row) in letters.chunks_mut(length).zip(rows) {
        drawn.iter_mut().zip(&sites).for_each(|(letter, &site)| *letter = row[site]);
    }
    let tree = infer(&letters.chunks(length).collect::<Vec<_>>(), sets, &mut model.clone(), None, job)?.tree;
    Ok(tree.without(|node| tree.length[node] == 0.0))
}
