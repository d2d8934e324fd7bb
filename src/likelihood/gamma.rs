//! Gamma-distributed rates of mean 1, in categories of equal probability (Yang 1994).

/// The probability below `x` in the gamma distribution of this `shape` and of scale 1.
pub fn probability_below(shape: f64, x: f64) -> f64 {
    if x > shape + 40.0 + 10.0 * shape.sqrt() {
        return 1.0;
    }
    let (mut term, mut sum, mut next) = (1.0, 1.0, shape);
    while term > sum * 1e-17 {
        next += 1.0;
        term *= x / next;
        sum += term;
    }
    (sum * libm::exp(shape * libm::log(x) - x - libm::lgamma(shape + 1.0))).min(1.0)
}

fn quantile(shape: f64, probability: f64) -> f64 {
    let (mut low, mut high) = (-700.0, libm::log(shape + 40.0 + 10.0 * shape.sqrt()));
    for _ in 0..62 {
        let middle = (low + high) / 2.0;
        *if probability_below(shape, libm::exp(middle)) < probability { &mut low } else { &mut high } =
            middle;
    }
    libm::exp(low)
}

/// The mean rate in each of `count` categories.
pub fn mean_rates(shape: f64, count: usize) -> Vec<f64> {
    let mass_below = |border: usize| match border {
        0 => 0.0,
        _ if border == count => 1.0,
        _ => probability_below(shape + 1.0, quantile(shape, border as f64 / count as f64)),
    };
    let masses: Vec<f64> = (0..=count).map(mass_below).collect();
    masses.windows(2).map(|pair| (pair[1] - pair[0]) * count as f64).collect()
}
