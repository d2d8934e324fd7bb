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
    /// Sets `distances` to those of the pairs from `first` on and returns true, if every pair has all the sites.
    #[inline(always)]
    pub fn evaluate<const N: usize>(&self, counts: &Counts<N>, first: usize, distances: &mut [f64]) -> bool {
        if counts.compared.iter().fold(0, |differs, &compared| differs | (compared ^ self.sites)) != 0 {
            return false;
        }
        let mut are_set = false;
        for terms in self.terms.chunks(2) {
            let (x, y) = (&terms[0], terms.get(1));
            let (of_x, of_y) = (places(x, counts), if let Some(y) = y { places(y, counts) } else { [0; N] });
            let (x, y) = (&x.1[..], y.map_or(&[0.0][..], |y| &y.1));
            for ((distance, &i), &j) in distances.iter_mut().zip(&of_x[first..]).zip(&of_y[first..]) {
                *distance = (if are_set { *distance } else { 0.0 }) + x[i as usize] + y[j as usize];
            }
            are_set = true;
        }
        true
    }
}

#[inline(always)]
fn places<const N: usize>((weights, values): &Table, counts: &Counts<N>) -> [u32; N] {
    let (last, kinds, mut sums) = (values.len() as u32 - 1, &counts.kinds, [0; N]);
    for k in 0..N {
        sums[k] = last.min(weights[0] * kinds[0][k] + weights[1] * kinds[1][k] + weights[2] * kinds[2][k]);
    }
    sums
}
