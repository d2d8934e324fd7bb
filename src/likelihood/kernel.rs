//! Felsenstein's pruning (1981), with eight sites to a vector.
//!
//! A [`Partial`] holds, for each rate and each block of sites, the probability of a subtree given each state, and then
//! the power of two that those were divided by: so nothing underflows. That of a taxon is the same for every rate, and
//! is held once.

use std::ops::Range;

use super::lanes::{LANES, Real, Stored, expm1};
use super::model::{MOST_STATES, Model, Square};
use super::sites::Sites;
use crate::simd::*;

pub type Partial<T> = Vec<Stored<T>>;

/// A row of a [`Square`], as vectors.
type Row<T> = [Stored<T>; MOST_STATES.div_ceil(LANES)];

/// The most rates of a kernel.
pub const MOST_RATES: usize = 33;

/// A model on some sites.
pub struct Kernel<T> {
    sites: Sites,
    runs: Vec<(usize, Range<usize>)>,
    pub states: usize,
    pub level: Level,
    pub frequencies: [T; MOST_STATES],
    /// The two halves of the eigensystem, column by column.
    pub inverse: [Row<T>; MOST_STATES],
    forward: [Row<T>; MOST_STATES],
    /// By rate, then by eigenvalue: their product.
    pub decays: Vec<f64>,
}

/// Evaluates `$body` for the instruction set of a kernel, with its number of states as the constant `$n`.
macro_rules! specialised {
    ($kernel:expr, $simd:ident, $n:ident => $body:expr) => {
        if $kernel.states == 4 {
            const $n: usize = 4;
            $crate::simd::dispatch!($kernel.level, $simd => $body)
        } else {
            const $n: usize = 20;
            $crate::simd::dispatch!($kernel.level, $simd => $body)
        }
    };
}
pub(super) use specialised;

impl<T: Real> Kernel<T> {
    pub fn new(model: &Model, sites: Sites, level: Level) -> Self {
        let (system, states) = (model.eigensystem(), model.states());
        let columns = |square: Square<f64>| {
            let mut columns = [Row::<T>::default(); MOST_STATES];
            for (i, j) in (0..states).flat_map(|i| (0..states).map(move |j| (i, j))) {
                columns[j][i / LANES].0[i % LANES] = T::of(square[i][j]);
            }
            columns
        };
        Kernel {
            decays: sites
                .rates
                .iter()
                .flat_map(|rate| system.values[..states].iter().map(move |value| rate * value))
                .collect(),
            frequencies: std::array::from_fn(|state| {
                T::of(model.frequencies.get(state).copied().unwrap_or(0.0))
            }),
            inverse: columns(system.inverse),
            forward: columns(system.forward),
            runs: sites.runs(),
            sites,
            states,
            level,
        }
    }

    pub fn sites(&self) -> &Sites {
        &self.sites
    }

    /// Moves to other `sites` with the same rates.
    pub fn set_sites(&mut self, sites: Sites) {
        (self.runs, self.sites) = (sites.runs(), sites);
    }

    /// The vectors in the partial of a taxon.
    pub fn layer_size(&self) -> usize {
        self.sites.len() * (self.states + 1)
    }

    /// The vectors in any other partial.
    pub fn size(&self) -> usize {
        self.layer_size() * self.sites.shares.len()
    }

    /// The part of `partial` for the rate with this `number`.
    #[inline(always)]
    pub fn layer<'a>(&self, partial: &'a [Stored<T>], number: usize) -> &'a [Stored<T>] {
        let size = self.layer_size();
        if partial.len() == size { partial } else { &partial[number * size..][..size] }
    }

    /// Makes `out` the partial of a taxon that allows these `states` in each pattern.
    pub fn leaf(&self, states: impl Fn(usize) -> u32, out: &mut Partial<T>) {
        out.resize(self.layer_size(), Stored::default());
        specialised!(self, _simd, N => {
            for (out, block) in out.chunks_exact_mut(N + 1).zip(&self.sites.patterns) {
                let mut sets = [0; LANES];
                for (set, &pattern) in sets.iter_mut().zip(block) {
                    *set = states(pattern as usize);
                }
                for (state, out) in out.iter_mut().enumerate() {
                    for (out, set) in out.0.iter_mut().zip(sets) {
                        *out = T::of(if set >> state & 1 == 1 { 1.0 } else { 0.0 });
                    }
                }
            }
        });
    }

    /// Makes `out` what `partial` is at the other end of an edge.
    pub fn pass(&self, partial: &[Stored<T>], length: f64, out: &mut Partial<T>) {
        out.resize(self.size(), Stored::default());
        specialised!(self, simd, N => self.pass_with::<_, N, false>(simd, partial, length, out));
    }

    /// Multiplies `out` by what `partial` is at the other end of an edge.
    pub fn absorb(&self, partial: &[Stored<T>], length: f64, out: &mut [Stored<T>]) {
        specialised!(self, simd, N => self.pass_with::<_, N, true>(simd, partial, length, out));
    }

    /// Makes `out` the product of two partials that were passed to one node.
    pub fn product(&self, a: &[Stored<T>], b: &[Stored<T>], out: &mut Partial<T>) {
        out.resize(self.size(), Stored::default());
        specialised!(self, simd, N => {
            for ((a, b), out) in a.chunks_exact(N + 1).zip(b.chunks_exact(N + 1)).zip(out.chunks_exact_mut(N + 1)) {
                let scale = a[N].get(simd) + b[N].get(simd);
                let mut product = [scale; N];
                for i in 0..N {
                    product[i] = a[i].get(simd) * b[i].get(simd);
                }
                store_scaled::<_, T, N>(simd, &product, scale, out);
            }
        });
    }

    /// The columns of `I + forward expm1(values t) inverse`. In this form, small probabilities are exact.
    #[inline(always)]
    fn transitions<S: Simd, const N: usize>(&self, simd: S, rate: usize, length: f64) -> [Row<T>; N] {
        let (mut changes, mut columns) = ([0.0; N], [Row::<T>::default(); N]);
        for (change, decay) in changes.iter_mut().zip(&self.decays[rate * N..]) {
            *change = expm1(decay * length);
        }
        let floor = T::Vector::<S>::splat(simd, T::of(T::FLOOR));
        for part in 0..N.div_ceil(LANES) {
            let mut scaled = [floor; N];
            for k in 0..N {
                scaled[k] = self.forward[k][part].get(simd) * T::Vector::<S>::splat(simd, T::of(changes[k]));
            }
            let sums = combined::<S, T, N>(
                simd,
                #[inline(always)]
                |k| scaled[k],
                #[inline(always)]
                |k, j| self.inverse[j][k / LANES].0[k % LANES],
            );
            for j in 0..N {
                let mut one = Stored::<T>::default();
                if j / LANES == part {
                    one.0[j % LANES] = T::of(1.0);
                }
                columns[j][part].set((sums[j] + one.get(simd)).max(floor));
            }
        }
        columns
    }

    #[inline(always)]
    fn pass_with<S: Simd, const N: usize, const MULTIPLIES: bool>(
        &self,
        simd: S,
        partial: &[Stored<T>],
        length: f64,
        out: &mut [Stored<T>],
    ) {
        for (number, out) in out.chunks_exact_mut(self.layer_size()).enumerate() {
            for (rate, blocks) in &self.runs {
                let (columns, range) = (
                    self.transitions::<S, N>(simd, rate + number, length),
                    blocks.start * (N + 1)..blocks.end * (N + 1),
                );
                for (block, out) in self.layer(partial, number)[range.clone()]
                    .chunks_exact(N + 1)
                    .zip(out[range].chunks_exact_mut(N + 1))
                {
                    let mut passed = times::<S, T, N>(simd, &columns, block);
                    if MULTIPLIES {
                        for i in 0..N {
                            passed[i] *= out[i].get(simd);
                        }
                        store_scaled::<S, T, N>(simd, &passed, block[N].get(simd) + out[N].get(simd), out);
                    } else {
                        for i in 0..N {
                            out[i].set(passed[i]);
                        }
                        out[N] = block[N];
                    }
                }
            }
        }
    }
}

/// A matrix, given as its `columns`, times the states of a `block`.
#[inline(always)]
pub fn times<S: Simd, T: Real, const N: usize>(
    simd: S,
    columns: &[Row<T>],
    block: &[Stored<T>],
) -> [T::Vector<S>; N] {
    let (columns, block) = (&columns[..N], &block[..N]);
    combined::<S, T, N>(
        simd,
        #[inline(always)]
        |j| block[j].get(simd),
        #[inline(always)]
        |j, i| columns[j][i / LANES].0[i % LANES],
    )
}

/// For each `i`, the sum over `j` of `vector(j) factor(j, i)`. As many sums are made at a time as fit in registers.
#[inline(always)]
fn combined<S: Simd, T: Real, const N: usize>(
    simd: S,
    vector: impl Fn(usize) -> T::Vector<S>,
    factor: impl Fn(usize, usize) -> T,
) -> [T::Vector<S>; N] {
    let mut all = [vector(0); N];
    macro_rules! sum_from {
        ($first:expr, $count:expr) => {
            let mut sums = [vector(0); $count];
            for i in 0..$count {
                sums[i] *= T::Vector::<S>::splat(simd, factor(0, $first + i));
            }
            for j in 1..N {
                let vector = vector(j);
                for i in 0..$count {
                    sums[i] += vector * T::Vector::<S>::splat(simd, factor(j, $first + i));
                }
            }
            all[$first..$first + $count].copy_from_slice(&sums);
        };
    }
    if N == 4 {
        sum_from!(0, 4);
    } else {
        sum_from!(0, 10);
        sum_from!(10, 10);
    }
    all
}

/// Stores `values`, with the largest scaled to between 1 and 2.
#[inline(always)]
fn store_scaled<S: Simd, T: Real, const N: usize>(
    simd: S,
    values: &[T::Vector<S>; N],
    scale: T::Vector<S>,
    out: &mut [Stored<T>],
) {
    let mut largest = [values[0], values[1]];
    for i in 2..N {
        largest[i % 2] = largest[i % 2].max(values[i]);
    }
    let ([factor, exponent], floor) =
        (T::exponent(largest[0].max(largest[1])), T::Vector::<S>::splat(simd, T::of(T::FLOOR)));
    for i in 0..N {
        out[i].set((values[i] * factor).max(floor));
    }
    out[N].set(scale + exponent);
}
