//! Vectors of eight sites, in either precision, and the functions of them that must round alike everywhere.

use fearless_simd::{f32x8, i32x8};

use crate::simd::*;

/// The sites in a block.
pub const LANES: usize = 8;

pub type Lanes<T> = [T; LANES];

/// A vector in memory. It lies in one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Stored<T>(pub Lanes<T>);

impl<T: Real> Stored<T> {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> T::Vector<S> {
        T::Vector::<S>::from_slice(simd, &self.0)
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, vector: T::Vector<S>) {
        vector.store_slice(&mut self.0);
    }
}

/// The precision of partial likelihoods: single for searching and fitting, and double for what is reported.
pub trait Real: fearless_simd::SimdFloatElement + Copy + Default + Send + Sync + Into<f64> + 'static {
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;

    /// What stands for any smaller probability, relative to the largest. Subnormal products would be slow.
    const FLOOR: f64;

    fn of(value: f64) -> Self;

    /// For positive `x`, with `e = floor(log2 x)`: `2^-e` and `e`.
    fn exponent<S: Simd>(x: Self::Vector<S>) -> [Self::Vector<S>; 2];
}

impl Real for f32 {
    type Vector<S: Simd> = f32x8<S>;
    const FLOOR: f64 = 1e-16;

    #[inline(always)]
    fn of(value: f64) -> f32 {
        value as f32
    }

    #[inline(always)]
    fn exponent<S: Simd>(x: f32x8<S>) -> [f32x8<S>; 2] {
        let bits = x.bitcast::<i32x8<S>>() & 0x7F80_0000;
        [(i32x8::splat(x.token(), 0x7F00_0000) - bits).bitcast(), ((bits >> 23) - 127).to_float()]
    }
}

impl Real for f64 {
    type Vector<S: Simd> = f64x8<S>;
    const FLOOR: f64 = 0.0;

    #[inline(always)]
    fn of(value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn exponent<S: Simd>(x: f64x8<S>) -> [f64x8<S>; 2] {
        // Under the exponent of 2^52, integer bits read as a float.
        const TWO_TO_52: f64 = (1u64 << 52) as f64;
        let bits = x.bitcast::<u64x8<S>>() & 0x7FF << 52;
        let exponent = ((bits >> 52) | TWO_TO_52.to_bits()).bitcast::<f64x8<S>>() - (TWO_TO_52 + 1023.0);
        [(u64x8::splat(x.token(), 0x7FE << 52) - bits).bitcast(), exponent]
    }
}

/// The lanes, added in one order everywhere.
#[inline(always)]
pub fn sum_of<S: Simd>(vector: f32x8<S>) -> f64 {
    vector.to_array().iter().map(|&value| f64::from(value)).sum()
}

/// For whole exponents up to 127. Those below -100 count as -100.
#[inline(always)]
pub fn power_of_two<S: Simd>(exponent: f32x8<S>) -> f32x8<S> {
    let whole: i32x8<S> = exponent.max(f32x8::splat(exponent.token(), -100.0)).to_int();
    ((whole + 127) << 23).bitcast()
}

/// `ln x` for `x` from 1 to 2, by the series in `(x - √2) / (x + √2)`.
#[inline(always)]
pub fn ln_up_to_two<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let s = (x - std::f32::consts::SQRT_2) / (x + std::f32::consts::SQRT_2);
    let z = s * s;
    s * (z * (z * (z * (2.0 / 7.0) + 2.0 / 5.0) + 2.0 / 3.0) + 2.0) + std::f32::consts::LN_2 / 2.0
}

/// `exp(x) - 1` for `x <= 0`, in a form that vectorises and rounds alike everywhere.
#[inline(always)]
pub fn expm1(x: f64) -> f64 {
    // Adding this rounds to a whole number, which is then in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let x = if x < -700.0 { -700.0 } else { x };
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let r = x - (shifted - ROUNDER) * std::f64::consts::LN_2;
    let mut series = 0.0;
    for factorial in [
        6227020800.0,
        479001600.0,
        39916800.0,
        3628800.0,
        362880.0,
        40320.0,
        5040.0,
        720.0,
        120.0,
        24.0,
        6.0,
        2.0,
        1.0,
    ] {
        series = (series + 1.0 / factorial) * r;
    }
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    power * series + (power - 1.0)
}
