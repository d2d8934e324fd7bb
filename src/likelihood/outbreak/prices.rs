//! What a history's changes take from its log-likelihood.
//!
//! At its best length, an edge with `k` changes in `m` sites has the log-likelihood `k ln(k / m) - k`, plus the
//! logarithm of each change's rate.

use super::genome::Change;
use super::history::History;
use crate::likelihood::Model;
use crate::random::Random;

pub struct Prices {
    by_bases: [[f64; 4]; 4],
    /// By the number of other changes at the site, which show its rate.
    by_repeats: Vec<f64>,
    /// `k ln k`, which an edge with `k` changes gets back.
    pub by_count: Vec<f64>,
}

impl Prices {
    /// On a tree of this `length`.
    pub fn new(model: &Model, sites: usize, length: f64) -> Prices {
        let mixture = model.mixture();
        let moment = |changes: i32| {
            mixture
                .iter()
                .map(|&(rate, share)| {
                    share * libm::pow(rate, changes.into()) * libm::exp(-rate * length.min(10.0))
                })
                .sum::<f64>()
        };
        Prices {
            by_bases: model
                .base_rates()
                .map(|rates| rates.map(|rate| 1.0 + libm::log(sites as f64 / rate.abs()))),
            by_repeats: (0..20).map(|changes| libm::log(moment(changes) / moment(changes + 1))).collect(),
            by_count: (0..=sites).map(|count| count as f64 * libm::log(count.max(1) as f64)).collect(),
        }
    }

    pub fn of(&self, change: &Change, history: &History) -> f64 {
        let repeats = history.changed_at[change.site as usize].len().min(self.by_repeats.len() - 1);
        self.by_bases[usize::from(change.from)][usize::from(change.to)] + self.by_repeats[repeats]
    }
}

/// Taken from prices, it makes each choice as often as its likelihood and the temperature say (Gumbel's distribution).
pub struct Noise {
    pub random: Random,
    pub temperature: f64,
}

impl Noise {
    /// Its mean is 0.
    pub fn draw(&mut self) -> f64 {
        let uniform = ((self.random.bits() >> 12) as f64 + 0.5) / (1u64 << 52) as f64;
        if self.temperature == 0.0 {
            0.0
        } else {
            -self.temperature * (libm::log(-libm::log(uniform)) + 0.577)
        }
    }
}
