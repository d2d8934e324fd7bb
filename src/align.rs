//! Exact pairwise alignment with affine gaps (Gotoh 1982).
//!
//! A [`Problem`] is two encoded sequences, a [`Scoring`] and a [`Mode`]. The rows of its table are the letters
//! of `a`. Three solvers give the same scores:
//!
//! - [`engine`]: one pair of any length, with traceback in bounded memory;
//! - [`batch`]: the scores of many pairs, one to a vector lane;
//! - [`table`]: the plain table, which the others are tested against and which [`enumerate`] walks.
//!
//! **Ties.** Of the best end cells the first in row order wins. Walking back from it, a gap that has begun goes
//! on if it can; otherwise a pair of letters comes before an insertion, and that before a deletion.
//!
//! ```
//! use phylors::align::{Gap, Mode, Problem, Scoring, engine};
//!
//! let scoring = Scoring::uniform(2, -3, [Gap { open: 5, extend: 1 }; 2])?;
//! let (a, b) = (scoring.encode(b"ACTG", "a")?, scoring.encode(b"ACAATG", "b")?);
//! let path = engine::align(&Problem::new(&a, &b, &scoring, Mode::GLOBAL)?, Default::default())?;
//! assert_eq!((path.score, path.cigar(b"ACTG", b"ACAATG", &scoring).as_str()), (2, "2=2D2="));
//! # Ok::<(), phylors::Error>(())
//! ```

pub mod batch;
pub mod engine;
pub mod enumerate;
pub mod multiple;
mod path;
mod problem;
mod scoring;
pub mod substring;
pub mod table;

#[cfg(test)]
mod testing;

pub use path::{Op, Path};
pub use problem::{Mode, Problem};
pub use scoring::{Gap, Scoring, distinct};
