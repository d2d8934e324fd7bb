//! A sum of logarithms for pairs that share all their sites: each term then takes few values, which are looked up.

use super::counts::Counts;

/// One term's value for each sum of the counts, with these weights.
pub type Table = ([u32; 3], Vec<f64>);

/// Gives the same bits as [`super::formula::Formula::evaluate`].
pub struct Tabulated {
    pub sites: u32,
    pub terms: Vec<Table>,
}

impl Tabulated {
    /// Sets `distances` and returns true, if every pair has all the sites.
    #[inline(always)]
    pub fn evaluate<const N: usize>(&self, counts: &Counts<N>, distances: &mut [f64; N]) -> bool {
        if counts.compared.iter().fold(0, |differs, &compared| differs | (compared ^ self.sites)) != 0 {
            return false;
        }
        distances.fill(0.0);
        for (weights, values) in &self.terms {
            let (last, kinds) = (values.len() as u32 - 1, &counts.kinds);
            let mut sums = [0; N];
            for k in 0..N {
                sums[k] =
                    last.min(weights[0] * kinds[0][k] + weights[1] * kinds[1][k] + weights[2] * kinds[2][k]);
            }
            for k in 0..N {
                distances[k] += values[sums[k] as usize];
            }
        }
        true
    }
}
