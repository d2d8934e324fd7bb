//! Evaluates a model: from counts of differences to an evolutionary distance.
//!
//! Most models are a sum of terms `weight * -ln(1 - x)`, where `x` is linear in the shares of each kind
//! of difference. With gamma-distributed rates of shape `a`, `-ln(x)` becomes `a * (x^(-1/a) - 1)`.

use super::counts::{Counts, PairKinds};
use super::evidence::Evidence;
use super::logarithm::ln;
use super::tabulated::Tabulated;

/// A logarithm's argument this close to zero is zero but for rounding: the pair is saturated.
const SATURATED: f64 = 1e-12;

/// One term of a sum of logarithms.
#[derive(Clone, Copy)]
pub struct Term {
    /// What the logarithm is multiplied by.
    pub weight: f64,
    /// Those of `x`, in the order of the model's [`PairKinds`]: transversions come before transitions.
    pub coefficients: [f64; 3],
}

/// The form of a model's equation.
#[derive(Clone, Copy)]
pub enum Equation {
    /// The number of differences.
    Count,
    /// The share of differences, p.
    Share,
    /// `-ln(1 - p - factor * p²)`, with this factor.
    Quadratic(f64),
    /// A sum of terms, given the frequencies of A, G, C and T. Only this form takes gamma rates.
    Logarithms(fn([f64; 4]) -> Vec<Term>),
    /// Any function of one pair's count of each kind, and its number of compared sites. It is not vectorised.
    Function(fn(&[u32; 16], u32) -> f64),
}

/// A model with its parameters filled in.
#[derive(Clone)]
pub struct Formula {
    pair_kinds: PairKinds,
    equation: Equation,
    terms: Vec<Term>,
    gamma: Option<f64>,
    evidence: Evidence,
}

impl Formula {
    /// `frequencies` are those of A, G, C and T; `gamma` is the shape of the rate distribution.
    pub fn new(
        pair_kinds: PairKinds,
        equation: Equation,
        frequencies: [f64; 4],
        gamma: Option<f64>,
    ) -> Formula {
        let mut terms =
            if let Equation::Logarithms(terms) = equation { terms(frequencies) } else { Vec::new() };
        terms.retain(|term| term.weight != 0.0);
        Formula { pair_kinds, equation, terms, gamma, evidence: Evidence::default() }
    }

    /// This formula, marking the distances that lack the `evidence`.
    pub fn marking(self, evidence: Evidence) -> Formula {
        Formula { evidence, ..self }
    }

    /// What must be counted.
    pub fn pair_kinds(&self) -> PairKinds {
        self.pair_kinds
    }

    /// The value that stands in for an undefined distance, given the `largest` defined one.
    pub fn cap(&self, largest: f64) -> f64 {
        if matches!(self.equation, Equation::Share) { 1.0 } else { (2.0 * largest).max(1.0) }
    }

    /// Its values for pairs that share this many `sites`, if every term depends on one sum of whole numbers.
    pub(super) fn tabulated(&self, sites: u32) -> Option<Tabulated> {
        let table = |term: &Term| {
            let unit = term.coefficients[0];
            let weights = term.coefficients.map(|coefficient| (coefficient / unit) as u32);
            let is_whole = term.coefficients.iter().all(|&each| [0.0, 1.0, 2.0].contains(&each));
            (unit > 0.0 && (is_whole || term.coefficients[1..] == [0.0; 2])).then_some(())?;
            let alone = Formula { terms: vec![*term], ..self.clone() };
            let value = |sum: u32| {
                let (mut counts, mut distance) = (Counts::<1>::default(), [0.0]);
                (counts.compared[0], counts.kinds[0][0]) = (sites, sum);
                alone.evaluate(&counts, &mut distance);
                distance[0]
            };
            let fits = (0..3).all(|kind| f64::from(weights[kind]) * unit == term.coefficients[kind]);
            fits.then(|| (weights, (0..=sites).map(value).collect()))
        };
        let applies =
            matches!(self.equation, Equation::Logarithms(_)) && sites >= self.evidence.enough.max(1);
        Some(Tabulated {
            sites,
            terms: applies.then(|| self.terms.iter().map(table).collect::<Option<_>>())??,
        })
    }

    /// The distance of each pair, or NaN where it is undefined.
    #[inline(always)]
    pub fn evaluate<const N: usize>(&self, counts: &Counts<N>, distances: &mut [f64; N]) {
        // Signed conversion is one instruction, and counts stay below 2^31.
        let float = |count: u32| f64::from(count as i32);
        let (compared, kinds) = (&counts.compared, &counts.kinds);
        match self.equation {
            Equation::Count => {
                for k in 0..N {
                    distances[k] = if compared[k] > 0 { float(kinds[0][k]) } else { f64::NAN };
                }
            }
            Equation::Share => {
                for k in 0..N {
                    distances[k] = float(kinds[0][k]) / float(compared[k]);
                }
            }
            Equation::Quadratic(factor) => {
                for k in 0..N {
                    let p = float(kinds[0][k]) / float(compared[k]);
                    distances[k] = minus_ln(1.0 - p - factor * p * p);
                }
            }
            Equation::Function(distance) => {
                for k in 0..N {
                    distances[k] = distance(&std::array::from_fn(|kind| kinds[kind][k]), compared[k]);
                }
            }
            Equation::Logarithms(_) => {
                let (mut per_site, mut logs) = ([0.0; N], [0.0; N]);
                for k in 0..N {
                    per_site[k] = 1.0 / float(compared[k]);
                    distances[k] = if compared[k] > 0 { 0.0 } else { f64::NAN };
                }
                for &Term { weight, coefficients } in &self.terms {
                    for k in 0..N {
                        let sum = coefficients[0] * float(kinds[0][k]) + coefficients[1] * float(kinds[1][k]);
                        logs[k] = 1.0 - (sum + coefficients[2] * float(kinds[2][k])) * per_site[k];
                    }
                    for log in &mut logs {
                        *log = minus_ln(*log);
                    }
                    if let Some(shape) = self.gamma {
                        logs.iter_mut().for_each(|log| *log = with_gamma(*log, shape));
                    }
                    for k in 0..N {
                        distances[k] += weight * logs[k];
                    }
                }
            }
        }
        if self.evidence.enough > 0
            && compared.iter().fold(u32::MAX, |least, &n| least.min(n)) < self.evidence.enough
        {
            for k in 0..N {
                distances[k] = self.evidence.marked(distances[k], compared[k]);
            }
        }
    }
}

#[inline(always)]
fn minus_ln(x: f64) -> f64 {
    let value = 0.0 - ln(x);
    if x > SATURATED { value } else { f64::NAN }
}

fn with_gamma(minus_log: f64, shape: f64) -> f64 {
    let value = shape * libm::expm1(minus_log / shape);
    if value < 1e100 { value } else { f64::NAN }
}
