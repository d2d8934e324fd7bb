//! Tree builders, and walks over trees stored as parent arrays.

pub mod additive;
pub mod bootstrap;
pub mod closest_pair;
pub mod conditions;
pub(crate) mod copies;
pub mod incomplete;
pub mod incremental;
pub mod insertion;
mod method;
pub mod minimum_evolution;
pub mod nj;
mod parsimony;
pub mod paths;
pub mod perfect;
mod phylogeny;
pub mod placement;
mod scanning;
pub mod splits;
pub mod tied_nj;
mod ties;
pub(crate) mod topology;
pub mod upgma;
pub mod walk;
mod working;

#[cfg(test)]
mod testing;

pub use method::{METHODS, Method};
pub use phylogeny::Phylogeny;

/// The index that stands for no node.
pub const NONE: usize = usize::MAX;

/// Criteria within this share of the distances' scale are tied: about 500 units in the last place.
pub const TIE_TOLERANCE: f64 = 1e-13;
