//! Run-time choice of the instruction set.
//!
//! A kernel is an `#[inline(always)]` function generic over [`Simd`]; `dispatch!` compiles it once per
//! [`Level`]. The vector types come from `fearless_simd`, whose tokens prove that the processor has the
//! instructions, so kernels need no `unsafe`.
//!
//! Kernels that add floats use vectors of one fixed width and no fused multiply-add. That makes their
//! rounding, and so every result, the same at each level.

use std::sync::OnceLock;

pub use fearless_simd::prelude::*;
pub use fearless_simd::{f64x8, i64x8, u8x16, u8x32, u8x64, u32x16, u64x8};

use crate::{Error, Result};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    /// What every processor of the architecture has: SSE2, NEON or plain scalars.
    Portable,
    /// 256-bit vectors.
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    /// 512-bit vectors, from Ice Lake and Zen 4 on.
    #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
    Avx512(fearless_simd::Avx512),
}

const NAMES: [&str; 3] = ["portable", "avx2", "avx512"];

/// AVX-512 has been tested only over a stand-in for its instructions, so it must be asked for.
const DEFAULT_CAP: usize = 1;

impl Level {
    /// Every level that this processor can run, slowest first.
    pub fn available() -> Vec<Level> {
        let levels = std::iter::once(Level::Portable);
        #[cfg(target_arch = "x86_64")]
        let levels = levels.chain(fearless_simd::Level::new().as_avx2().map(Level::Avx2));
        #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
        let levels = levels.chain(fearless_simd::Level::new().as_avx512().map(Level::Avx512));
        levels.collect()
    }

    /// The best available level that the `PHYLORS_SIMD` environment variable allows.
    pub fn chosen() -> Result<Level> {
        static CHOICE: OnceLock<std::result::Result<Level, String>> = OnceLock::new();
        let choice = CHOICE.get_or_init(|| {
            let cap = std::env::var("PHYLORS_SIMD").unwrap_or_default().to_lowercase();
            let rank = match NAMES.iter().position(|name| *name == cap) {
                Some(rank) => rank,
                None if cap.is_empty() => DEFAULT_CAP,
                None => return Err(format!("PHYLORS_SIMD is {cap:?}; use portable, avx2 or avx512")),
            };
            let levels = Level::available();
            Ok(levels[rank.min(levels.len() - 1)])
        });
        choice.clone().map_err(Error::Invalid)
    }

    /// The name that `PHYLORS_SIMD` uses for this level.
    pub fn name(self) -> &'static str {
        match self {
            Level::Portable => NAMES[0],
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(_) => NAMES[1],
            #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
            Level::Avx512(_) => NAMES[2],
        }
    }
}

/// An integer that fills a vector lane.
pub trait Lane: SimdIntElement + bytemuck::Pod + Send + Sync {
    /// The 512-bit vector of this type.
    type Widest<S: Simd>: SimdInt<S, Element = Self>;

    /// The low bits of `value`.
    fn wrap(value: i64) -> Self;

    /// The value, widened.
    fn get(self) -> i64;
}

macro_rules! lanes {
    ($($element:ty => $widest:ident),*) => {$(
        impl Lane for $element {
            type Widest<S: Simd> = fearless_simd::$widest<S>;

            #[inline(always)]
            fn wrap(value: i64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn get(self) -> i64 {
                self as i64
            }
        }
    )*};
}
lanes!(u8 => u8x64, u32 => u32x16, i8 => i8x64, i16 => i16x32, i32 => i32x16, i64 => i64x8, u64 => u64x8);

/// A choice of vector width, for kernels whose logic depends on the number of lanes.
pub trait Width {
    /// The vector of `E`.
    type Of<S: Simd, E: Lane>: SimdInt<S, Element = E>;
}

/// The processor's own width.
pub struct Native;

impl Width for Native {
    type Of<S: Simd, E: Lane> = E::Native<S>;
}

/// 512 bits on any processor, so that tests reach the lane counts of AVX-512 without it.
pub struct Widest;

impl Width for Widest {
    type Of<S: Simd, E: Lane> = E::Widest<S>;
}

/// Transposes the square in the first `B::LEN` vectors, by as many perfect shuffles as its side has bits.
#[inline(always)]
pub fn transposed<S: Simd, B: SimdBase<S>>(mut block: [B; 16]) -> [B; 16] {
    let half = B::LEN / 2;
    macro_rules! shuffle_from {
        ($($side:literal),*) => {$(
            if B::LEN >= $side {
                let old = block;
                for k in 0..half {
                    (block[2 * k], block[2 * k + 1]) = (old[k].zip_low(old[k + half]), old[k].zip_high(old[k + half]));
                }
            }
        )*};
    }
    // Written out, because a loop here keeps the block in memory.
    shuffle_from!(2, 4, 8, 16);
    block
}

/// `vector` moved up by `BY` lanes, a power of two below their number, with the last lanes of `before` in front.
#[inline(always)]
pub fn shifted_in<S: Simd, V: SimdBase<S>, const BY: usize>(before: V, vector: V) -> V {
    macro_rules! slide {
        ($($kept:literal)*) => {
            // A constant, so that only one arm is compiled.
            match const { V::LEN.saturating_sub(BY) } {
                $($kept => before.slide::<$kept>(vector),)*
                _ => unreachable!("no kernel shifts so"),
            }
        };
    }
    slide!(1 3 4 6 7 8 12 14 15 16 24 28 30 31 63)
}

/// Evaluates `$kernel` with `$simd` bound to the token of `$level`, compiled for that instruction set.
macro_rules! dispatch {
    ($level:expr, $simd:ident => $kernel:expr) => {
        match $level {
            #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
            $crate::simd::Level::Avx512($simd) => $crate::simd::outlined!($simd, $kernel),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx2($simd) => $crate::simd::outlined!($simd, $kernel),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Portable => {
                let $simd = fearless_simd::Level::baseline().as_sse2().expect("x86-64 includes SSE2");
                $crate::simd::outlined!($simd, $kernel)
            }
            #[cfg(not(target_arch = "x86_64"))]
            $crate::simd::Level::Portable => {
                fearless_simd::dispatch!(fearless_simd::Level::baseline(), $simd => $kernel)
            }
        }
    };
}
pub(crate) use dispatch;

/// Evaluates `$kernel` in a function of its own that may use the instructions of `$simd`.
macro_rules! outlined {
    ($simd:expr, $kernel:expr) => {
        $crate::simd::Simd::vectorize(
            $simd,
            #[inline(always)]
            || $kernel,
        )
    };
}
pub(crate) use outlined;
