//! A reversible substitution model with its rates across sites, and its eigensystem.

use super::gamma;

/// The most states of any model.
pub const MOST_STATES: usize = 20;

/// A square table, of which a model uses as much as it has states.
pub type Square<T> = [[T; MOST_STATES]; MOST_STATES];

/// A value that is to be fitted. Each is moved on a scale on which it has no bounds.
#[derive(Clone, Debug, PartialEq)]
pub enum Parameter {
    /// Some exchangeabilities that are equal.
    Exchange(Vec<usize>),
    /// The frequency of one state.
    Frequency(usize),
    /// The shape of the gamma distribution.
    Shape,
    /// The share of invariable sites.
    Invariable,
}

/// A model, and which of its values are free.
#[derive(Clone, Debug)]
pub struct Model {
    /// The lower triangle of the exchangeabilities, row by row.
    pub exchange: Vec<f64>,
    /// Those of the states. They sum to 1.
    pub frequencies: Vec<f64>,
    /// The number of gamma categories; 1 if rates do not vary.
    pub categories: usize,
    /// The shape of the gamma distribution.
    pub shape: f64,
    /// The share of sites that cannot change.
    pub invariable: f64,
    /// Whether constant sites could not have been observed (Lewis 2001).
    pub ascertained: bool,
    /// What may be fitted.
    pub free: Vec<Parameter>,
}

/// `P(t) x = x + forward (expm1(values t) ∘ inverse x)`. The first value is 0, and so is never needed.
pub struct Eigensystem {
    pub values: [f64; MOST_STATES],
    pub forward: Square<f64>,
    pub inverse: Square<f64>,
}

impl Model {
    /// The number of states.
    pub fn states(&self) -> usize {
        self.frequencies.len()
    }

    /// The rate and the probability of each category. The mean rate is 1.
    pub fn mixture(&self) -> Vec<(f64, f64)> {
        let variable = 1.0 - self.invariable;
        let rates = gamma::mean_rates(self.shape, self.categories).into_iter();
        let invariable = (self.invariable > 0.0).then_some((0.0, self.invariable));
        rates.map(|rate| (rate / variable, variable / self.categories as f64)).chain(invariable).collect()
    }

    /// Moves a parameter by `step`, as far as its limits allow.
    pub(super) fn shift(&mut self, parameter: &Parameter, step: f64) {
        let factor = libm::exp(step);
        match parameter {
            Parameter::Exchange(cells) => {
                cells
                    .iter()
                    .for_each(|&cell| self.exchange[cell] = (self.exchange[cell] * factor).clamp(1e-4, 1e3));
            }
            Parameter::Frequency(state) => {
                self.frequencies[*state] = (self.frequencies[*state] * factor).max(1e-4);
                let total: f64 = self.frequencies.iter().sum();
                self.frequencies.iter_mut().for_each(|frequency| *frequency /= total);
            }
            Parameter::Shape => self.shape = (self.shape * factor).clamp(0.02, 1000.0),
            Parameter::Invariable => {
                let odds = self.invariable / (1.0 - self.invariable) * factor;
                self.invariable = (odds / (1.0 + odds)).clamp(1e-6, 0.999);
            }
        }
    }

    /// Rounds what was fitted to the six digits that are written, so that the written model is the one that is scored.
    pub(super) fn round(&mut self) {
        let rounded = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
        let unit = self.exchange[self.exchange.len() - 1];
        for parameter in &self.free {
            match parameter {
                Parameter::Exchange(cells) => {
                    cells.iter().for_each(|&cell| self.exchange[cell] = rounded(self.exchange[cell] / unit))
                }
                Parameter::Frequency(state) => self.frequencies[*state] = rounded(self.frequencies[*state]),
                Parameter::Shape => self.shape = rounded(self.shape),
                Parameter::Invariable => self.invariable = rounded(self.invariable),
            }
        }
        let total: f64 = self.frequencies.iter().sum();
        self.frequencies.iter_mut().for_each(|frequency| *frequency /= total);
    }

    /// The rate matrix of a model of DNA.
    pub(super) fn base_rates(&self) -> [[f64; 4]; 4] {
        let Eigensystem { values, forward, inverse } = self.eigensystem();
        [0, 1, 2, 3]
            .map(|i| [0, 1, 2, 3].map(|j| (1..4).map(|k| forward[i][k] * values[k] * inverse[k][j]).sum()))
    }

    /// That of the rate matrix, scaled to one change for each unit of length.
    pub(super) fn eigensystem(&self) -> Eigensystem {
        let (states, roots) = (self.states(), self.frequencies.iter().map(|f| f.sqrt()).collect::<Vec<_>>());
        let (mut symmetric, mut pace) = (Square::default(), 0.0);
        for ((i, j), &exchange) in (0..states).flat_map(|i| (0..i).map(move |j| (i, j))).zip(&self.exchange) {
            symmetric[i][j] = exchange * roots[i] * roots[j];
            symmetric[j][i] = symmetric[i][j];
            symmetric[i][i] -= exchange * self.frequencies[j];
            symmetric[j][j] -= exchange * self.frequencies[i];
            pace += 2.0 * exchange * self.frequencies[i] * self.frequencies[j];
        }
        let vectors = diagonalise(&mut symmetric, states);
        let mut order: Vec<usize> = (0..states).collect();
        order.sort_by(|&x, &y| symmetric[y][y].total_cmp(&symmetric[x][x]));
        let mut system = Eigensystem {
            values: [0.0; MOST_STATES],
            forward: Square::default(),
            inverse: Square::default(),
        };
        for (k, &column) in order.iter().enumerate().skip(1) {
            system.values[k] = (symmetric[column][column] / pace).min(0.0);
            for i in 0..states {
                (system.forward[i][k], system.inverse[k][i]) =
                    (vectors[i][column] / roots[i], vectors[i][column] * roots[i]);
            }
        }
        system
    }
}

/// Turns a symmetric `matrix` into its eigenvalues by Jacobi's rotations, and returns the eigenvectors as columns.
fn diagonalise(matrix: &mut Square<f64>, size: usize) -> Square<f64> {
    let mut vectors: Square<f64> =
        std::array::from_fn(|i| std::array::from_fn(|j| f64::from(u8::from(i == j))));
    for _ in 0..50 {
        let mut is_done = true;
        for (p, q) in (0..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if matrix[p][q].abs() <= 1e-18 * (matrix[p][p].abs() + matrix[q][q].abs()) {
                continue;
            }
            is_done = false;
            let theta = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
            let tangent = theta.signum() / (theta.abs() + (theta * theta + 1.0).sqrt());
            let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
            let rotated = |x: f64, y: f64| (cosine * (x - tangent * y), cosine * (tangent * x + y));
            for row in matrix[..size].iter_mut().chain(&mut vectors[..size]) {
                (row[p], row[q]) = rotated(row[p], row[q]);
            }
            for k in 0..size {
                (matrix[p][k], matrix[q][k]) = rotated(matrix[p][k], matrix[q][k]);
            }
            (matrix[p][q], matrix[q][p]) = (0.0, 0.0);
        }
        if is_done {
            break;
        }
    }
    vectors
}
