//! Substitution models: from counts of differences to an evolutionary distance.
//!
//! Most models are a sum of terms `weight * -ln(1 - loss)`, where `loss` is linear in the shares of each kind
//! of difference. With gamma-distributed rates of shape `a`, `-ln(x)` becomes `a * (x^(-1/a) - 1)`.

use super::logarithm::ln;

/// A logarithm's argument this close to zero is zero but for rounding: the pair is saturated.
const SATURATED: f64 = 1e-12;

/// The distances that follow from counts of sites.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    /// The number of differences.
    Hamming,
    /// The share of differences.
    P,
    /// Jukes and Cantor 1969.
    Jc69,
    /// Kimura 1980.
    K2p,
    /// Felsenstein 1981.
    F81,
    /// Felsenstein 1984.
    F84,
    /// Tamura and Nei 1993.
    Tn93,
    /// Lockhart, Steel, Hendy and Penny 1994.
    LogDet,
    /// `-ln(1 - p)`, for proteins.
    Poisson,
    /// Kimura 1983, for proteins.
    Kimura,
}

/// Which kinds of letter pairs a model needs counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PairKinds {
    /// Differences.
    Differences,
    /// Transversions, then transitions.
    Transitions,
    /// Transversions, transitions, then the transitions between C and T.
    TransitionsByClass,
    /// Bases `x` and `y` as kind `4 * x + y`.
    BasePairs,
}

impl PairKinds {
    /// The number of kinds.
    pub fn kinds(self) -> usize {
        match self {
            PairKinds::Differences => 1,
            PairKinds::Transitions => 2,
            PairKinds::TransitionsByClass => 3,
            PairKinds::BasePairs => 16,
        }
    }

    /// Whether the states coded `x` and `y` are a pair of `kind`.
    pub fn includes(self, kind: usize, x: u8, y: u8) -> bool {
        match (self, kind) {
            (PairKinds::Differences, _) => x != y,
            (PairKinds::BasePairs, _) => usize::from(4 * x + y) == kind,
            (_, 0) => (x ^ y) & 2 != 0,
            (_, 1) => x ^ y == 1,
            _ => x ^ y == 1 && x >= 2,
        }
    }
}

/// Site counts for `N` pairs of sequences.
pub struct Counts<const N: usize> {
    /// The sites at which both hold a state.
    pub compared: [u32; N],
    /// The sites of each kind in a [`PairKinds`].
    pub kinds: [[u32; N]; 16],
}

impl<const N: usize> Default for Counts<N> {
    fn default() -> Self {
        Counts { compared: [0; N], kinds: [[0; N]; 16] }
    }
}

#[derive(Clone, Copy)]
struct Term {
    weight: f64,
    /// What each kind of difference adds to the loss.
    loss: [f64; 3],
}

/// A model with its parameters filled in.
#[derive(Clone)]
pub struct Formula {
    model: Model,
    terms: Vec<Term>,
    gamma: Option<f64>,
}

impl Formula {
    /// `frequencies` are those of A, G, C and T; `gamma` is the shape of the rate distribution.
    pub fn new(model: Model, frequencies: [f64; 4], gamma: Option<f64>) -> Formula {
        // A base that never occurs gives 0 / 0, in a term whose count is always zero.
        let over = |x: f64, y: f64| if y > 0.0 { x / y } else { 0.0 };
        let term = |weight, loss| Term { weight, loss };
        let uniform = |ceiling: f64| vec![term(ceiling, [over(1.0, ceiling), 0.0, 0.0])];
        let [a, g, c, t] = frequencies;
        let (purines, pyrimidines) = (a + g, c + t);
        let (within_purines, within_pyrimidines) = (over(a * g, purines), over(c * t, pyrimidines));
        let between = purines * pyrimidines;
        let transversions = |weight| term(weight, [over(0.5, between), 0.0, 0.0]);
        let terms = match model {
            Model::Hamming | Model::P | Model::LogDet | Model::Kimura => Vec::new(),
            Model::Poisson => uniform(1.0),
            Model::Jc69 => uniform(0.75),
            Model::F81 => uniform(1.0 - (a * a + g * g + c * c + t * t)),
            Model::K2p => vec![term(0.5, [1.0, 2.0, 0.0]), term(0.25, [2.0, 0.0, 0.0])],
            Model::F84 => {
                let within = within_purines + within_pyrimidines;
                let excess = within - (a * g + c * t);
                let loss = [over(excess, 2.0 * within * between), over(0.5, within), 0.0];
                vec![term(2.0 * within, loss), transversions(2.0 * (between - excess))]
            }
            Model::Tn93 => {
                let (per_ag, per_ct) = (over(0.5, within_purines), over(0.5, within_pyrimidines));
                vec![
                    term(2.0 * within_purines, [over(0.5, purines), per_ag, -per_ag]),
                    term(2.0 * within_pyrimidines, [over(0.5, pyrimidines), 0.0, per_ct]),
                    transversions(
                        2.0 * (between - within_purines * pyrimidines - within_pyrimidines * purines),
                    ),
                ]
            }
        };
        Formula { model, terms: terms.into_iter().filter(|term| term.weight != 0.0).collect(), gamma }
    }

    /// What must be counted.
    pub fn pair_kinds(&self) -> PairKinds {
        match self.model {
            Model::K2p | Model::F84 => PairKinds::Transitions,
            Model::Tn93 => PairKinds::TransitionsByClass,
            Model::LogDet => PairKinds::BasePairs,
            _ => PairKinds::Differences,
        }
    }

    /// The value that stands in for an undefined distance, given the `largest` defined one.
    pub fn cap(&self, largest: f64) -> f64 {
        if self.model == Model::P { 1.0 } else { (2.0 * largest).max(1.0) }
    }

    /// The distance of each pair, or NaN where it is undefined.
    #[inline(always)]
    pub fn evaluate<const N: usize>(&self, counts: &Counts<N>, distances: &mut [f64; N]) {
        // Signed conversion is one instruction, and counts stay below 2^31.
        let float = |count: u32| f64::from(count as i32);
        let (compared, kinds) = (&counts.compared, &counts.kinds);
        match self.model {
            Model::Hamming => {
                for k in 0..N {
                    distances[k] = if compared[k] > 0 { float(kinds[0][k]) } else { f64::NAN };
                }
            }
            Model::P => {
                for k in 0..N {
                    distances[k] = float(kinds[0][k]) / float(compared[k]);
                }
            }
            Model::Kimura => {
                for k in 0..N {
                    let p = float(kinds[0][k]) / float(compared[k]);
                    distances[k] = minus_ln(1.0 - p - 0.2 * p * p);
                }
            }
            Model::LogDet => {
                for k in 0..N {
                    distances[k] = log_det(std::array::from_fn(|kind| kinds[kind][k]), compared[k]);
                }
            }
            _ => {
                let (mut per_site, mut logs) = ([0.0; N], [0.0; N]);
                for k in 0..N {
                    per_site[k] = 1.0 / float(compared[k]);
                    distances[k] = if compared[k] > 0 { 0.0 } else { f64::NAN };
                }
                for &Term { weight, loss } in &self.terms {
                    for k in 0..N {
                        let lost = loss[0] * float(kinds[0][k]) + loss[1] * float(kinds[1][k]);
                        logs[k] = 1.0 - (lost + loss[2] * float(kinds[2][k])) * per_site[k];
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

/// `-ln(det F) / 4 - ln 4` for the table `F` of shares. Integers keep a singular table's determinant at zero.
fn log_det(table: [u32; 16], compared: u32) -> f64 {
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
