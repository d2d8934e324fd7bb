//! The table of substitution models. The Python API and the command line take their choices from it.

use super::counts::PairKinds::{self, BasePairs, Differences, Transitions, TransitionsByClass};
use super::formula::Equation::{self, Count, Function, Logarithms, Quadratic, Share};
use super::formula::{Formula, Term};
use super::logarithm::ln;
use crate::alphabet::Alphabet::{self, Dna, Protein};

/// Every distance that follows from counts of sites. A new one is its equation, and a line here.
#[rustfmt::skip]
pub const MODELS: &[Model] = &[
    Model { name: "hamming", alphabet: None, counts: Differences, equation: Count },
    Model { name: "p", alphabet: None, counts: Differences, equation: Share },
    Model { name: "jc69", alphabet: Some(Dna), counts: Differences, equation: Logarithms(jc69) },
    Model { name: "k2p", alphabet: Some(Dna), counts: Transitions, equation: Logarithms(k2p) },
    Model { name: "f81", alphabet: Some(Dna), counts: Differences, equation: Logarithms(f81) },
    Model { name: "f84", alphabet: Some(Dna), counts: Transitions, equation: Logarithms(f84) },
    Model { name: "tn93", alphabet: Some(Dna), counts: TransitionsByClass, equation: Logarithms(tn93) },
    Model { name: "logdet", alphabet: Some(Dna), counts: BasePairs, equation: Function(log_det) },
    Model { name: "poisson", alphabet: Some(Protein), counts: Differences, equation: Logarithms(poisson) },
    Model { name: "kimura", alphabet: Some(Protein), counts: Differences, equation: Quadratic(0.2) },
];

/// A substitution model.
pub struct Model {
    /// What users type.
    pub name: &'static str,
    /// The alphabet that it is for, unless it suits any.
    pub alphabet: Option<Alphabet>,
    counts: PairKinds,
    equation: Equation,
}

impl Model {
    /// The model with this name.
    pub fn named(name: &str) -> Option<&'static Model> {
        MODELS.iter().find(|model| model.name == name)
    }

    /// Whether its rates can vary across sites.
    pub fn takes_gamma(&self) -> bool {
        matches!(self.equation, Logarithms(_))
    }

    /// The model with the `frequencies` of A, G, C and T, and `gamma` as the shape of its rate distribution.
    pub fn formula(&self, frequencies: [f64; 4], gamma: Option<f64>) -> Formula {
        Formula::new(self.counts, self.equation, frequencies, gamma)
    }
}

/// A base that never occurs gives 0 / 0, in a term whose count is always zero.
fn ratio(x: f64, y: f64) -> f64 {
    if y > 0.0 { x / y } else { 0.0 }
}

/// `-b ln(1 - p / b)`: every change is as likely, and unrelated sequences differ at a share `b` of their sites.
fn equal_rates(b: f64) -> Vec<Term> {
    vec![Term { weight: b, coefficients: [ratio(1.0, b), 0.0, 0.0] }]
}

fn poisson(_: [f64; 4]) -> Vec<Term> {
    equal_rates(1.0)
}

/// Jukes and Cantor 1969.
fn jc69(_: [f64; 4]) -> Vec<Term> {
    equal_rates(0.75)
}

/// Felsenstein 1981.
fn f81([a, g, c, t]: [f64; 4]) -> Vec<Term> {
    equal_rates(1.0 - (a * a + g * g + c * c + t * t))
}

/// Kimura 1980.
fn k2p(_: [f64; 4]) -> Vec<Term> {
    vec![
        Term { weight: 0.5, coefficients: [1.0, 2.0, 0.0] },
        Term { weight: 0.25, coefficients: [2.0, 0.0, 0.0] },
    ]
}

/// Felsenstein 1984.
fn f84([a, g, c, t]: [f64; 4]) -> Vec<Term> {
    let (within, between) = (ratio(a * g, a + g) + ratio(c * t, c + t), (a + g) * (c + t));
    let excess = within - (a * g + c * t);
    vec![
        Term {
            weight: 2.0 * within,
            coefficients: [ratio(excess, 2.0 * within * between), ratio(0.5, within), 0.0],
        },
        Term { weight: 2.0 * (between - excess), coefficients: [ratio(0.5, between), 0.0, 0.0] },
    ]
}

/// Tamura and Nei 1993.
fn tn93([a, g, c, t]: [f64; 4]) -> Vec<Term> {
    let (purines, pyrimidines) = (a + g, c + t);
    let (within_purines, within_pyrimidines) = (ratio(a * g, purines), ratio(c * t, pyrimidines));
    let (per_ag, per_ct) = (ratio(0.5, within_purines), ratio(0.5, within_pyrimidines));
    let between = purines * pyrimidines;
    let transversions = 2.0 * (between - within_purines * pyrimidines - within_pyrimidines * purines);
    vec![
        Term { weight: 2.0 * within_purines, coefficients: [ratio(0.5, purines), per_ag, -per_ag] },
        Term { weight: 2.0 * within_pyrimidines, coefficients: [ratio(0.5, pyrimidines), 0.0, per_ct] },
        Term { weight: transversions, coefficients: [ratio(0.5, between), 0.0, 0.0] },
    ]
}

/// Lockhart, Steel, Hendy and Penny 1994.
///
/// `-ln(det F) / 4 - ln 4` for the table `F` of shares. Integers keep a singular table's determinant at zero.
fn log_det(table: &[u32; 16], compared: u32) -> f64 {
    let cell = |row: usize, column: usize| i64::from(table[4 * row + column]);
    let minor = |row, x, y| i128::from(cell(row, x) * cell(row + 1, y) - cell(row, y) * cell(row + 1, x));
    let expansion = [(0, 1, 2, 3), (2, 0, 1, 3), (0, 3, 1, 2), (1, 2, 0, 3), (3, 1, 0, 2), (2, 3, 0, 1)];
    let determinant: i128 = expansion.iter().map(|&(w, x, y, z)| minor(0, w, x) * minor(2, y, z)).sum();
    if determinant <= 0 {
        return f64::NAN;
    }
    let quarter = f64::from(compared) / 4.0;
    (ln((quarter * quarter) * (quarter * quarter) / determinant as f64) / 4.0).max(0.0)
}
