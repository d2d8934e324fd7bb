//! Site patterns in blocks, and the rates that each block has.

use std::ops::Range;

use super::lanes::{LANES, Lanes};
use super::model::Model;
use super::patterns::Patterns;

/// Some blocks of patterns. A partial has a layer of these for each of the `shares`.
#[derive(Clone)]
pub struct Sites {
    pub patterns: Vec<Lanes<u32>>,
    pub weights: Vec<Lanes<f32>>,
    /// From this block on, the patterns are the constant ones that could not have been observed, each of weight 1.
    pub constant_from: usize,
    /// By block: its rate in the first layer. Those in the other layers follow it.
    pub first_rate: Vec<u8>,
    pub rates: Vec<f64>,
    pub shares: Vec<f64>,
}

impl Sites {
    /// The `observed` patterns in that order, each with every rate of the model.
    pub fn new(patterns: &Patterns, observed: &[u32], model: &Model) -> Sites {
        let count = patterns.weights.len() as u32;
        let constants: Vec<u32> =
            (count - model.states() as u32..count).filter(|_| model.ascertained).collect();
        let blocks = observed.chunks(LANES).chain(constants.chunks(LANES));
        let weight = |&pattern: &u32| patterns.weights[pattern as usize].max(1) as f32;
        let (rates, shares) = model.mixture().into_iter().unzip();
        Sites {
            patterns: blocks
                .clone()
                .map(|block| std::array::from_fn(|lane| *block.get(lane).unwrap_or(&block[0])))
                .collect(),
            weights: blocks
                .clone()
                .map(|block| std::array::from_fn(|lane| block.get(lane).map_or(0.0, weight)))
                .collect(),
            constant_from: observed.len().div_ceil(LANES),
            first_rate: vec![0; blocks.count()],
            rates,
            shares,
        }
    }

    /// All that some site has.
    pub fn all(patterns: &Patterns, model: &Model) -> Sites {
        Sites::new(patterns, &patterns.observed().collect::<Vec<_>>(), model)
    }

    /// These `blocks` alone, without their weights.
    pub fn stripe(&self, blocks: Range<usize>) -> Sites {
        let (patterns, first_rate) =
            (self.patterns[blocks.clone()].to_vec(), self.first_rate[blocks].to_vec());
        Sites {
            patterns,
            first_rate,
            weights: Vec::new(),
            rates: self.rates.clone(),
            shares: self.shares.clone(),
            ..*self
        }
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.patterns.len()
    }

    /// The number of sites.
    pub fn count(&self) -> f64 {
        self.weights[..self.constant_from].as_flattened().iter().map(|&weight| f64::from(weight)).sum()
    }

    /// The stretches of blocks that have one first rate.
    pub fn runs(&self) -> Vec<(usize, Range<usize>)> {
        let mut end = 0;
        let run = |rates: &[u8]| {
            end += rates.len();
            (usize::from(rates[0]), end - rates.len()..end)
        };
        self.first_rate.chunk_by(u8::eq).map(run).collect()
    }
}
