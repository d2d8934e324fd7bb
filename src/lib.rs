//! The computing core of phylors: sequences become distances, and distances become trees.
//!
//! | Module | Job |
//! |---|---|
//! | [`align`] | dynamic programming: modes, traceback, edit distance, batches |
//! | [`search`] | exact search, and search within k edits |
//! | [`map`], [`assemble`] | reads on a reference; overlaps, layout and consensus |
//! | [`distance`] | site counts, substitution models, sketches, the condensed matrix |
//! | [`tree`] | tree builders, the editable topology, and walks over parent arrays |
//! | [`orientation`] | sequences on the other strand, cut elsewhere on a circle, or with inversions |
//! | [`vcf`], [`genome`] | the genotypes of a VCF, and the contigs of a FASTA file, as letters |
//! | [`likelihood`] | substitution models, pruning, the search for the likeliest tree, and its support |
//! | [`alphabet`], [`columns`] | letters and their codes; an alignment as site patterns |
//! | [`kmers`], [`numbers`], [`random`] | words of bases, bulk parsing and formatting of floats, seeded hashing |
//! | [`job`], [`memory`], [`simd`], [`error`] | threads and cancellation, checked allocation, vector dispatch, errors |
//!
//! The `python` feature adds the extension module; nothing else knows about Python.

pub mod align;
pub mod alphabet;
pub mod assemble;
pub mod columns;
pub mod distance;
pub mod error;
pub mod genome;
pub mod job;
pub mod kmers;
pub mod likelihood;
pub mod map;
pub mod memory;
mod myers;
pub mod numbers;
pub mod orientation;
pub mod random;
pub mod search;
pub mod simd;
pub mod tree;
pub mod vcf;

#[cfg(feature = "python")]
mod python;
#[cfg(test)]
mod testing;

pub use error::{Error, Result};
pub use job::Job;
