//! Fits a model, and the scale of the tree, to the changes of one history.
//!
//! A site with `c` changes has the likelihood `π (r s)^c exp(-r s q T)` times the rates of those changes, averaged over
//! its rates `r`. `q` is the rate at which its usual base changes, `T` the changes per site, and `s` the scale.

use std::collections::BTreeMap;

use super::history::History;
use crate::likelihood::{Model, parameters};
use crate::{Job, Result};

pub struct Estimates {
    /// The length of an edge with one change.
    pub one_change: f64,
    pub tree_length: f64,
    pub log_likelihood: f64,
}

pub fn fit(history: &History, model: &mut Model, job: Job) -> Result<Estimates> {
    let (mut by_bases, mut kinds_of_site) = ([[0.0; 4]; 4], BTreeMap::<_, f64>::new());
    for change in history.nodes.iter().flat_map(|node| &node.changes) {
        by_bases[usize::from(change.from)][usize::from(change.to)] += 1.0;
    }
    for (&base, edges) in history.reference.bases.iter().zip(&history.changed_at) {
        *kinds_of_site.entry((usize::from(base), edges.len())).or_default() += 1.0;
    }
    let sites = history.reference.len() as f64;
    let changes_per_site = by_bases.as_flattened().iter().sum::<f64>() / sites;
    let log_likelihood = |model: &Model, scale: f64| {
        let (rates, mixture) = (model.base_rates(), model.mixture());
        let of_site = |base: usize, changes: usize| {
            let of_rate = |&(rate, share): &(f64, f64)| {
                libm::log(share)
                    + changes as f64 * libm::log((rate * scale).max(1e-300))
                    + rate * scale * rates[base][base] * changes_per_site
            };
            let largest = mixture.iter().map(of_rate).fold(f64::MIN, f64::max);
            largest
                + libm::log(
                    model.frequencies[base]
                        * mixture.iter().map(|each| libm::exp(of_rate(each) - largest)).sum::<f64>(),
                )
        };
        let constant: f64 =
            (0..4).filter(|_| model.ascertained).map(|base| libm::exp(of_site(base, 0))).sum();
        let of_changes: f64 = by_bases
            .as_flattened()
            .iter()
            .zip(rates.as_flattened())
            .map(|(count, rate)| count * libm::log(rate.abs()))
            .sum();
        let of_sites: f64 =
            kinds_of_site.iter().map(|(&(base, changes), count)| count * of_site(base, changes)).sum();
        of_changes + of_sites - sites * libm::log1p(-constant.min(1.0 - 1e-15))
    };
    let mut scale = 1.0;
    for _ in 0..50 {
        let (stretch, gain) = parameters::improve(
            model,
            |model, stretch, _| Ok(log_likelihood(model, scale * stretch)),
            job.part(1),
        )?;
        scale *= stretch;
        if gain < 0.01 {
            break;
        }
    }
    Ok(Estimates {
        one_change: scale / sites,
        tree_length: scale * changes_per_site,
        log_likelihood: log_likelihood(model, scale),
    })
}
