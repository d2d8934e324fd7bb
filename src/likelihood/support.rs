//! SH-like support (Guindon and others 2010): whether an edge beats its two alternatives by more than resampled sites do.

use fearless_simd::f32x8;

use super::branch::{Branch, Fitting};
use super::kernel::{Kernel, Partial};
use super::lanes::{LANES, Lanes, Stored};
use super::moves::Scratch;
use super::partials::Partials;
use crate::random::Random;
use crate::simd::*;
use crate::tree::topology::Arc;
use crate::{Job, Result, memory};

const REPLICATES: usize = 1000;

/// A lead of less than this, beyond that in a replicate, counts for nothing.
const TIE: f64 = 0.05;

/// An alternative that loses so much with only its middle edge fitted stays far behind whatever else is fitted.
const HOPELESS: f64 = 20.0;

/// The percentage for each edge. Those of taxa have NaN, unless the taxon `is_repeated`. `partials` must be up to date.
pub fn sh_like(
    partials: &Partials,
    is_repeated: impl Fn(usize) -> bool + Sync,
    fitting: Fitting,
    seed: u64,
    job: Job,
) -> Result<Vec<f64>> {
    let (kernel, edges) = (&partials.kernel, &partials.edges);
    let resampler =
        Resampler::new(kernel.sites().weights[..kernel.sites().constant_from].as_flattened(), seed)?;
    job.begin("support", edges.len());
    let sides_beyond = |arc: Arc| match edges.onward(arc) {
        Some(arcs) => Some(arcs.map(|arc| (partials.beyond(arc), partials.length(arc)))),
        None => is_repeated(edges.ends(arc).1).then(|| [(partials.beyond(arc), 0.0); 2]),
    };
    let of_edge = |scratch: &mut Scratch, edge: usize| {
        job.advance(1)?;
        let (Some([a, b]), Some([c, d])) = (sides_beyond(2 * edge), sides_beyond(2 * edge + 1)) else {
            return Ok(f64::NAN);
        };
        Ok(resampler.support(
            &losses(kernel, [a, b, c, d], partials.length(2 * edge), true, fitting, scratch),
            kernel,
            job,
        ))
    };
    job.map(edges.len(), Scratch::default, of_edge)
}

/// A subtree's partial, and the length of its edge.
pub type Side<'a> = (&'a [Stored<f32>], f64);

/// What each pattern loses in log-likelihood in the two quartets that part the first two `sides`.
///
/// Unless their own quartet `is_fitted`, its lengths are only where fitting starts.
pub fn losses(
    kernel: &Kernel<f32>,
    sides: [Side; 4],
    middle: f64,
    is_fitted: bool,
    fitting: Fitting,
    scratch: &mut Scratch,
) -> [Vec<f32>; 2] {
    let near = sides.map(|(partial, length)| scratch.passed(kernel, partial, length.max(fitting.shortest)));
    let quartet = |order: [usize; 4]| (order.map(|side| sides[side]), order.map(|side| &near[side]));
    let (total, own) = fit_quartet(
        kernel,
        quartet([0, 1, 2, 3]),
        middle,
        if is_fitted { f64::MAX } else { f64::MIN },
        fitting,
        scratch,
    );
    let losses = [[0, 2, 1, 3], [0, 3, 1, 2]].map(|order| {
        let other = fit_quartet(kernel, quartet(order), middle / 2.0, total - HOPELESS, fitting, scratch).1;
        own.as_flattened().iter().zip(other.as_flattened()).map(|(own, other)| own - other).collect()
    });
    scratch.give(near);
    losses
}

/// The log-likelihood, and that of each pattern, when an edge parts the first two `sides` from the others.
///
/// `near` are their partials at the edge. Their own lengths are fitted only if the log-likelihood is above `least`.
fn fit_quartet(
    kernel: &Kernel<f32>,
    (sides, near): ([Side; 4], [&Partial<f32>; 4]),
    mut middle: f64,
    least: f64,
    fitting: Fitting,
    scratch: &mut Scratch,
) -> (f64, Vec<Lanes<f32>>) {
    let (sites, mut ends) =
        (kernel.sites(), [0, 2].map(|first| scratch.product(kernel, near[first], near[first + 1])));
    let mut values = vec![Lanes::default(); sites.constant_from];
    let mut fit_middle = |ends: &[Partial<f32>; 2], middle: &mut f64, branch: &mut Branch| {
        branch.between(kernel, &ends[0], &ends[1]);
        *middle = branch.best_length(kernel, *middle, fitting);
        branch.log_likelihood(kernel, *middle, Some(&mut values))
    };
    let mut total = fit_middle(&ends, &mut middle, &mut scratch.branch);
    if total > least {
        for end in 0..2 {
            let (across, mut fitted) =
                (scratch.passed(kernel, &ends[1 - end], middle), [scratch.take(), scratch.take()]);
            for (own, (partial, length)) in sides[2 * end..][..2].iter().enumerate() {
                kernel.product(
                    &across,
                    if own == 0 { near[2 * end + 1] } else { &fitted[0] },
                    &mut ends[end],
                );
                scratch.branch.between(kernel, &ends[end], partial);
                kernel.pass(partial, scratch.branch.best_length(kernel, *length, fitting), &mut fitted[own]);
            }
            kernel.product(&fitted[0], &fitted[1], &mut ends[end]);
            scratch.give(fitted.into_iter().chain([across]));
        }
        total = fit_middle(&ends, &mut middle, &mut scratch.branch);
    }
    if sites.constant_from < sites.weights.len() {
        // Each site has the same share in the correction for ascertainment.
        let weighted = values
            .as_flattened()
            .iter()
            .zip(sites.weights.as_flattened())
            .map(|(&value, &weight)| (f64::from(value), f64::from(weight)));
        let (sum, count) =
            weighted.fold((0.0, 0.0), |(sum, count), (value, weight)| (sum + value * weight, count + weight));
        values.as_flattened_mut().iter_mut().for_each(|value| *value += ((total - sum) / count) as f32);
    }
    scratch.give(ends);
    (total, values)
}

/// Draws of the sites with replacement (RELL; Kishino, Miyata and Hasegawa 1990).
pub struct Resampler {
    /// By pattern, then by replicate: how much more often it was drawn than it occurs.
    surplus: Vec<Lanes<f32>>,
}

impl Resampler {
    /// For patterns that so many sites have.
    pub fn new(weights: &[f32], seed: u64) -> Result<Resampler> {
        let mut surplus: Vec<Lanes<f32>> =
            memory::zeroed(weights.len() * REPLICATES / LANES, "the resampled sites")?;
        let patterns: Vec<u32> = (0..)
            .zip(weights)
            .flat_map(|(pattern, &weight)| std::iter::repeat_n(pattern, weight as usize))
            .collect();
        let mut counts = vec![0.0; weights.len()];
        for replicate in 0..REPLICATES {
            let mut random = Random::new(seed, replicate as u64);
            counts.iter_mut().zip(weights).for_each(|(count, weight)| *count = -weight);
            (0..patterns.len()).for_each(|_| counts[patterns[random.below(patterns.len())] as usize] += 1.0);
            surplus.as_flattened_mut()[replicate..]
                .iter_mut()
                .step_by(REPLICATES)
                .zip(&counts)
                .for_each(|(own, &count)| *own = count);
        }
        Ok(Resampler { surplus })
    }

    /// The percentage for an edge, given what each of its alternatives loses in log-likelihood at each pattern.
    pub fn support(&self, losses: &[Vec<f32>; 2], kernel: &Kernel<f32>, job: Job) -> f64 {
        let (mut lead, mut drawn) = (f64::MAX, [[Lanes::<f32>::default(); REPLICATES / LANES]; 2]);
        for (losses, drawn) in losses.iter().zip(&mut drawn) {
            let mut total = 0.0;
            for (pattern, (&loss, &weight)) in
                losses.iter().zip(kernel.sites().weights.as_flattened()).enumerate()
            {
                total += f64::from(loss * weight);
                if loss.abs() * weight.sqrt() > 2e-3 {
                    let surplus = &self.surplus[pattern * drawn.len()..];
                    dispatch!(job.level, simd => for (sum, surplus) in drawn.iter_mut().zip(surplus) {
                        (f32x8::load_array_ref(simd, sum) - f32x8::load_array_ref(simd, surplus) * loss).store_array(sum);
                    });
                }
            }
            lead = lead.min(total);
        }
        let is_beaten = |(&x, &y): (&f32, &f32)| {
            let (best, second) = (x.max(y).max(0.0), x.min(y).max(x.max(y).min(0.0)));
            lead > f64::from(best - second) + TIE
        };
        100.0
            * drawn[0]
                .as_flattened()
                .iter()
                .zip(drawn[1].as_flattened())
                .filter(|&pair| is_beaten(pair))
                .count() as f64
            / REPLICATES as f64
    }
}
