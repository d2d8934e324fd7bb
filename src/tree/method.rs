//! The table of tree methods. The Python API and the command line take their choices from it.

use super::upgma::Weighting;
use super::{Phylogeny, additive, closest_pair, minimum_evolution, nj, upgma};
use crate::distance::condensed;
use crate::{Job, Result};
use Builder::{Consuming, Fitting, Joining, Reading};

/// Every way to build a tree from distances. A new one is a module beside `nj`, and a line here.
#[rustfmt::skip]
pub const METHODS: &[Method] = &[
    Method { name: "nj", rooted: false, matrices: 1, builder: Joining(nj::with_sums) },
    Method { name: "bionj", rooted: false, matrices: 1, builder: Joining(nj::bionj_with_sums) },
    Method { name: "bme", rooted: false, matrices: 4, builder: Reading(minimum_evolution::build) },
    Method { name: "upgma", rooted: true, matrices: 1, builder: Consuming(build_upgma) },
    Method { name: "wpgma", rooted: true, matrices: 1, builder: Consuming(build_wpgma) },
    Method { name: "additive", rooted: false, matrices: 1, builder: Fitting(additive::build) },
    Method { name: "closest_pair", rooted: false, matrices: 2, builder: Fitting(closest_pair::build) },
];

/// A way to build a tree from distances.
#[derive(Clone, Copy)]
pub struct Method {
    /// What users type.
    pub name: &'static str,
    /// Whether its trees have a root.
    pub rooted: bool,
    /// The memory that [`Self::consume`] holds at once, in condensed matrices, the input included.
    pub matrices: usize,
    builder: Builder,
}

/// A function of the condensed matrix and its number of taxa, which can be one or two. It calls [`Job::begin`] and
/// [`Job::advance`], for progress and Ctrl-C; `upgma` is a short example.
#[derive(Clone, Copy)]
enum Builder {
    /// It works in the matrix, and leaves it meaningless.
    Consuming(fn(&mut [f64], usize, Job) -> Result<Phylogeny>),
    /// The same, but it takes the row sums in place of the number of taxa.
    Joining(fn(&mut [f64], &[f64], Job) -> Result<Phylogeny>),
    /// It leaves the matrix as it is.
    Reading(fn(&[f64], usize, Job) -> Result<Phylogeny>),
    /// It leaves the matrix as it is, and fails unless the tree fits it to within a tolerance.
    Fitting(fn(&[f64], usize, Option<f64>, Job) -> Result<Phylogeny>),
}

impl Method {
    /// Whether it fails unless the tree has the matrix's distances.
    pub fn must_fit(self) -> bool {
        matches!(self.builder, Fitting(_))
    }

    /// The tree of the condensed matrix in `cells`, which may be left meaningless.
    pub fn consume(
        self,
        cells: &mut [f64],
        taxa: usize,
        tolerance: Option<f64>,
        job: Job,
    ) -> Result<Phylogeny> {
        match self.builder {
            Consuming(build) => build(cells, taxa, job),
            Joining(build) => build(cells, &nj::row_sums(cells, taxa, job)?, job),
            _ => self.build(cells, taxa, tolerance, job),
        }
    }

    /// The tree of the condensed matrix in `cells`.
    pub fn build(self, cells: &[f64], taxa: usize, tolerance: Option<f64>, job: Job) -> Result<Phylogeny> {
        match self.builder {
            Consuming(build) => build(&mut condensed::duplicate(cells, taxa, job)?, taxa, job),
            Joining(build) => {
                let (mut copy, sums) = nj::copy_and_row_sums(cells, taxa, job)?;
                build(&mut copy, &sums, job)
            }
            Reading(build) => build(cells, taxa, job),
            Fitting(build) => build(cells, taxa, tolerance, job),
        }
    }
}

fn build_upgma(cells: &mut [f64], taxa: usize, job: Job) -> Result<Phylogeny> {
    upgma::build(cells, taxa, Weighting::BySize, job)
}

fn build_wpgma(cells: &mut [f64], taxa: usize, job: Job) -> Result<Phylogeny> {
    upgma::build(cells, taxa, Weighting::Equal, job)
}
