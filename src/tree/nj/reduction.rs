//! How the distances of a pair become those of their cluster.

use std::ops::{Add, Mul, Sub};

/// One distance, or a vector of them.
pub trait Distances: Add<Output = Self> + Sub<f64, Output = Self> + Mul<f64, Output = Self> + Sized {}

impl<T: Add<Output = T> + Sub<f64, Output = T> + Mul<f64, Output = T>> Distances for T {}

/// A formula that is linear in the two distances.
pub trait Reduction: Copy + Sync {
    /// The new distances.
    fn merged<T: Distances>(self, to_a: T, to_b: T) -> T;

    /// Their sum, from the sums of the old ones to as many `others`.
    fn sum(self, of_a: f64, of_b: f64, others: f64) -> f64;
}

/// That of NJ, for a pair this far apart.
#[derive(Clone, Copy)]
pub struct Halving {
    pub between: f64,
}

impl Reduction for Halving {
    #[inline(always)]
    fn merged<T: Distances>(self, to_a: T, to_b: T) -> T {
        (to_a + to_b - self.between) * 0.5
    }

    fn sum(self, of_a: f64, of_b: f64, others: f64) -> f64 {
        (of_a + of_b - others * self.between) * 0.5
    }
}

/// That of BIONJ: `share` is the weight of the first row.
#[derive(Clone, Copy)]
pub struct Weighing {
    pub share: f64,
    pub offset: f64,
}

impl Reduction for Weighing {
    #[inline(always)]
    fn merged<T: Distances>(self, to_a: T, to_b: T) -> T {
        to_a * self.share + to_b * (1.0 - self.share) - self.offset
    }

    fn sum(self, of_a: f64, of_b: f64, others: f64) -> f64 {
        of_a * self.share + of_b * (1.0 - self.share) - others * self.offset
    }
}
