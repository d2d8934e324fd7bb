//! Distances between all pairs of sequences.
//!
//! Every method fills a range of rows of a [`condensed`] matrix, so one call can do the whole matrix and a
//! cluster can do it in tiles, with the same values. An undefined distance comes out as NaN, and
//! [`evidence`] says how one that rests on too few sites is marked.

pub mod aligned;
pub mod alleles;
pub mod condensed;
pub mod counts;
mod departures;
pub mod edit;
pub mod evidence;
pub mod formula;
mod logarithm;
pub mod mash;
pub mod models;
mod pairs;
mod planes;
mod tabulated;
pub mod unaligned;

/// The distance of any two taxa, whether it is looked up or computed when asked for.
///
/// Code that needs only this much takes it in place of a [`condensed::Matrix`], and so works without one.
pub trait Distances: Sync {
    /// The number of taxa.
    fn taxa(&self) -> usize;

    /// The distance between two different taxa.
    fn between(&self, a: usize, b: usize) -> f64;
}
