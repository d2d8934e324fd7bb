//! The likelihood as a function of one edge's length, and the length that maximises it.
//!
//! In the eigenspace, a site's likelihood is a constant plus a multiple of `expm1(decay t)` for each eigenvalue. Once
//! those are tabulated, both derivatives cost a few products.

use std::f32::consts::LN_2;

use fearless_simd::f32x8;

use super::kernel::{Kernel, MOST_RATES, specialised, times};
use super::lanes::{Lanes, Real, Stored, expm1, ln_up_to_two, power_of_two, sum_of};
use crate::simd::*;

/// No edge is longer.
pub const LONGEST: f64 = 10.0;

/// The terms for one edge, and the power of two that each site's were divided by.
#[derive(Default)]
pub struct Branch {
    terms: Vec<Stored<f32>>,
    scales: Vec<Stored<f32>>,
}

/// How lengths are fitted.
#[derive(Clone, Copy)]
pub struct Fitting {
    /// No edge is shorter.
    pub shortest: f64,
    /// The length of one change in the alignment.
    pub one_change: f64,
    /// A smaller gain in log-likelihood is not worth a step.
    pub tolerance: f64,
}

impl Branch {
    /// Tabulates the edge between two partials.
    pub fn between(&mut self, kernel: &Kernel<f32>, a: &[Stored<f32>], b: &[Stored<f32>]) {
        specialised!(kernel, simd, N => self.tabulate::<_, N, N>(simd, kernel, a, b));
    }

    /// The log-likelihood of two partials at one node.
    pub fn at_node(&mut self, kernel: &Kernel<f32>, a: &[Stored<f32>], b: &[Stored<f32>]) -> f64 {
        specialised!(kernel, simd, N => self.tabulate::<_, N, 1>(simd, kernel, a, b));
        dispatch!(kernel.level, simd => self.total::<_, 1>(simd, kernel, 0.0, None))
    }

    /// With `TERMS` for each rate: all `N`, or the constant alone.
    #[inline(always)]
    fn tabulate<S: Simd, const N: usize, const TERMS: usize>(
        &mut self,
        simd: S,
        kernel: &Kernel<f32>,
        a: &[Stored<f32>],
        b: &[Stored<f32>],
    ) {
        let shares = &kernel.sites().shares;
        self.scales.clear();
        self.scales.resize(kernel.sites().len(), Stored([f32::MIN; _]));
        self.terms.resize(self.scales.len() * shares.len() * N, Stored::default());
        let blocks = |layer: usize| {
            kernel.layer(a, layer).chunks_exact(N + 1).zip(kernel.layer(b, layer).chunks_exact(N + 1))
        };
        for layer in 0..shares.len() {
            for ((a, b), largest) in blocks(layer).zip(&mut self.scales) {
                largest.set(largest.get(simd).max(a[N].get(simd) + b[N].get(simd)));
            }
        }
        for (layer, &share) in shares.iter().enumerate() {
            let terms = self.terms[layer * TERMS..].chunks_mut(shares.len() * TERMS);
            for (((a, b), largest), terms) in blocks(layer).zip(&self.scales).zip(terms) {
                let (factor, terms) = (
                    power_of_two(a[N].get(simd) + b[N].get(simd) - largest.get(simd)) * share as f32,
                    &mut terms[..TERMS],
                );
                let mut sums = [f32x8::splat(simd, 0.0); 2];
                for i in 0..N {
                    sums[i % 2] += a[i].get(simd) * b[i].get(simd) * kernel.frequencies[i];
                }
                terms[0].set((sums[0] + sums[1]) * factor);
                if TERMS > 1 {
                    let (a, b) = (
                        times::<S, f32, N>(simd, &kernel.inverse, a),
                        times::<S, f32, N>(simd, &kernel.inverse, b),
                    );
                    for k in 1..N {
                        terms[k].set(a[k] * b[k] * factor);
                    }
                }
            }
        }
    }

    /// The log-likelihood at `length`. Those of the sites, without any correction for ascertainment, go to `sites`.
    pub fn log_likelihood(&self, kernel: &Kernel<f32>, length: f64, sites: Option<&mut [Lanes<f32>]>) -> f64 {
        specialised!(kernel, simd, N => self.total::<_, N>(simd, kernel, length, sites))
    }

    /// With `N` terms for each rate.
    #[inline(always)]
    fn total<S: Simd, const N: usize>(
        &self,
        simd: S,
        kernel: &Kernel<f32>,
        length: f64,
        mut each: Option<&mut [Lanes<f32>]>,
    ) -> f64 {
        let (sites, mut changes) = (kernel.sites(), [[0.0f32; N]; MOST_RATES]);
        for (change, decay) in changes.as_flattened_mut().iter_mut().zip(&kernel.decays).filter(|_| N > 1) {
            *change = expm1(decay * length) as f32;
        }
        let (zero, mut total, mut constant) = (f32x8::splat(simd, 0.0), 0.0, 0.0);
        // The sums of a few blocks are small enough for single precision, and those of exponents are whole numbers.
        let (mut logarithms, mut exponents) = (zero, zero);
        for (block, terms) in
            self.terms.chunks_exact(N * sites.shares.len()).take(self.scales.len()).enumerate()
        {
            let mut likelihood = zero;
            for (terms, changes) in
                terms.chunks_exact(N).zip(&changes[usize::from(sites.first_rate[block])..])
            {
                let mut sum = terms[0].get(simd);
                for k in 1..N {
                    sum += terms[k].get(simd) * changes[k];
                }
                likelihood += sum;
            }
            let (weight, scale) =
                (f32x8::load_array_ref(simd, &sites.weights[block]), self.scales[block].get(simd));
            if block >= sites.constant_from {
                constant += sum_of(likelihood * weight * power_of_two(scale));
                continue;
            }
            let likelihood = likelihood.max(f32x8::splat(simd, 1e-36));
            let [factor, exponent] = f32::exponent(likelihood);
            let logarithm = ln_up_to_two(likelihood * factor);
            (logarithms, exponents) =
                (logarithms + logarithm * weight, exponents + (exponent + scale) * weight);
            if let Some(each) = &mut each {
                ((exponent + scale) * LN_2 + logarithm).store_array(&mut each[block]);
            }
            if block % 16 == 15 {
                total += sum_of(logarithms) + sum_of(exponents) * std::f64::consts::LN_2;
                (logarithms, exponents) = (zero, zero);
            }
        }
        total += sum_of(logarithms) + sum_of(exponents) * std::f64::consts::LN_2;
        if constant > 0.0 { total - sites.count() * libm::log((1.0 - constant).max(1e-7)) } else { total }
    }

    /// The first and the second derivative of the log-likelihood.
    #[inline(always)]
    fn derivatives<S: Simd, const N: usize>(&self, simd: S, kernel: &Kernel<f32>, length: f64) -> (f64, f64) {
        let (sites, mut factors) = (kernel.sites(), [[[0.0f32; N]; 3]; MOST_RATES]);
        for (factors, decays) in factors.iter_mut().zip(kernel.decays.chunks_exact(N)) {
            for k in 0..N {
                let change = expm1(decays[k] * length);
                let slope = (change + 1.0) * decays[k];
                (factors[0][k], factors[1][k], factors[2][k]) =
                    (change as f32, slope as f32, (slope * decays[k]) as f32);
            }
        }
        let zero = f32x8::splat(simd, 0.0);
        let (mut first, mut second, mut constant) = (zero, zero, [0.0; 3]);
        for (block, terms) in self.terms.chunks_exact(N * sites.shares.len()).enumerate() {
            let mut sums = [zero; 3];
            for (terms, factors) in
                terms.chunks_exact(N).zip(&factors[usize::from(sites.first_rate[block])..])
            {
                sums[0] += terms[0].get(simd);
                for k in 1..N {
                    for order in 0..3 {
                        sums[order] += terms[k].get(simd) * factors[order][k];
                    }
                }
            }
            let weight = f32x8::load_array_ref(simd, &sites.weights[block]);
            if block >= sites.constant_from {
                for order in 0..3 {
                    constant[order] +=
                        sum_of(sums[order] * weight * power_of_two(self.scales[block].get(simd)));
                }
                continue;
            }
            let inverse = f32x8::splat(simd, 1.0) / sums[0].max(f32x8::splat(simd, 1e-16));
            let slope = sums[1] * inverse;
            (first, second) = (first + slope * weight, second + (sums[2] * inverse - slope * slope) * weight);
        }
        if constant[0] == 0.0 {
            return (sum_of(first), sum_of(second));
        }
        let (count, variable) = (sites.count(), (1.0 - constant[0]).max(1e-7));
        let slope = constant[1] / variable;
        (sum_of(first) + count * slope, sum_of(second) + count * (constant[2] / variable + slope * slope))
    }

    /// The best length, searched for from `start`.
    pub fn best_length(&self, kernel: &Kernel<f32>, start: f64, fitting: Fitting) -> f64 {
        let (mut low, mut high) = (0.0, f64::MAX);
        let mut length = start.max(fitting.shortest).max(0.2 * fitting.one_change).min(LONGEST);
        for _ in 0..30 {
            let (first, second) =
                specialised!(kernel, simd, N => self.derivatives::<_, N>(simd, kernel, length));
            *if first > 0.0 { &mut low } else { &mut high } = length;
            // The log-likelihood is much like `a ln t - b t`, whose maximum is at `a / b`.
            let (a, b) = (-second * length * length, -second * length - first);
            let mut next = if a > 0.0 && b > 0.0 {
                (a / b).min(8.0 * length)
            } else if first > 0.0 {
                4.0 * length
            } else {
                0.0
            };
            if first > 0.0 && second < 0.0 {
                next = next.max(length - first / second);
            } else if length - first / second <= 0.0 && a < 0.1 {
                next = 0.0;
            }
            next = next.clamp(fitting.shortest, LONGEST);
            if !(low..=high).contains(&next) {
                next = (low.max(fitting.shortest) * high.min(LONGEST)).sqrt();
            }
            let gain = (first * (next - length)).abs();
            length = next;
            if gain < fitting.tolerance {
                break;
            }
        }
        length
    }
}
