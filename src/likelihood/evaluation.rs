//! The likelihood of a tree of any shape, by one pass over each stripe of sites. It keeps only a few partials.

use super::kernel::{Kernel, Partial};
use super::lanes::{LANES, Real, Stored};
use super::model::Model;
use super::patterns::Patterns;
use super::sites::Sites;
use crate::tree::{NONE, Phylogeny};
use crate::{Job, Result};

/// The vectors in a partial of one stripe: few enough to stay in the cache.
const STRIPE: usize = 2048;

/// A tree, as the steps of a pass.
pub struct Schedule {
    /// Each node after all those below it: its taxon or [`NONE`], its length, and whether a sibling came before it.
    steps: Vec<(usize, f64, bool)>,
}

impl Schedule {
    pub fn of(tree: &Phylogeny) -> Schedule {
        let mut has_started = vec![false; tree.parent.len()];
        let step = |node: usize| {
            let follows = has_started
                .get_mut(tree.parent[node])
                .is_some_and(|started| std::mem::replace(started, true));
            (
                if node < tree.taxa { node } else { NONE },
                if tree.parent[node] == NONE { 0.0 } else { tree.length[node] },
                follows,
            )
        };
        Schedule { steps: tree.preorder().into_iter().rev().map(step).collect() }
    }

    /// The log-likelihood in each lane of `sites`, with every length multiplied by `stretch`.
    pub fn by_lane<T: Real>(
        &self,
        patterns: &Patterns,
        model: &Model,
        sites: &Sites,
        stretch: f64,
        job: Job,
    ) -> Result<Vec<f64>> {
        let (blocks, stride) = (sites.len(), model.states() + 1);
        let size = blocks
            .div_ceil((blocks * stride * sites.shares.len()).div_ceil(STRIPE * stride / 5).max(job.threads));
        let evaluate = |spare: &mut Vec<Partial<T>>, stripe: usize| {
            let kernel = Kernel::<T>::new(
                model,
                sites.stripe(stripe * size..blocks.min((stripe + 1) * size)),
                job.level,
            );
            let (mut open, mut leaf) = (Vec::<Partial<T>>::new(), Vec::new());
            for (number, &(taxon, length, follows)) in self.steps.iter().enumerate() {
                let inner = open.pop_if(|_| taxon == NONE);
                if taxon != NONE {
                    kernel.leaf(patterns.states(taxon), &mut leaf);
                }
                if !follows {
                    open.push(spare.pop().unwrap_or_default());
                }
                let (partial, above) = (
                    inner.as_ref().unwrap_or(&leaf),
                    open.last_mut().expect("a sibling or this node opened it"),
                );
                if follows {
                    kernel.absorb(partial, length * stretch, above)
                } else {
                    kernel.pass(partial, length * stretch, above)
                }
                spare.extend(inner);
                if number % 1024 == 0 {
                    job.check()?;
                }
            }
            let at_root = |site: usize| {
                let (block, lane) = (site / LANES * stride, site % LANES);
                let rates = || {
                    open[0]
                        .chunks(kernel.layer_size())
                        .map(|layer| (&layer[block..], layer[block + stride - 1].0[lane].into()))
                };
                let largest = rates().map(|(_, scale)| scale).fold(f64::MIN, f64::max);
                let of_rate = |((states, scale), share): ((&[Stored<T>], f64), &f64)| {
                    let sum: f64 = states
                        .iter()
                        .zip(&model.frequencies)
                        .map(|(state, frequency)| state.0[lane].into() * frequency)
                        .sum();
                    libm::ldexp(share * sum, (scale - largest) as i32)
                };
                libm::log(rates().zip(&sites.shares).map(of_rate).sum()) + largest * std::f64::consts::LN_2
            };
            Ok((0..kernel.sites().len() * LANES).map(at_root).collect::<Vec<_>>())
        };
        let mut values = job
            .sized(self.steps.len() * blocks * stride * stride)
            .map(blocks.div_ceil(size), Vec::new, evaluate)?
            .concat();
        let lanes = values.iter().zip(sites.weights.as_flattened()).skip(sites.constant_from * LANES);
        let constant: f64 = lanes.map(|(&value, &weight)| libm::exp(value) * f64::from(weight)).sum();
        values.truncate(sites.constant_from * LANES);
        let variable = libm::log1p(-constant.min(1.0 - 1e-15));
        values.iter_mut().for_each(|value| *value -= variable);
        Ok(values)
    }

    /// The log-likelihood of the alignment, in single precision.
    pub fn total(&self, patterns: &Patterns, model: &Model, stretch: f64, job: Job) -> Result<f64> {
        let sites = Sites::all(patterns, model);
        let values = self.by_lane::<f32>(patterns, model, &sites, stretch, job)?;
        Ok(values
            .iter()
            .zip(sites.weights.as_flattened())
            .map(|(value, &weight)| value * f64::from(weight))
            .sum())
    }

    /// The log-likelihood of each site, in double precision.
    pub fn by_site(&self, patterns: &Patterns, model: &Model, job: Job) -> Result<Vec<f64>> {
        let sites = Sites::all(patterns, model);
        let values = self.by_lane::<f64>(patterns, model, &sites, 1.0, job)?;
        Ok(patterns.of_site.iter().map(|&pattern| values[pattern as usize]).collect())
    }
}
