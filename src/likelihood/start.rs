//! The tree that a search starts from: minimum evolution, or for many taxa the incremental one.

use crate::alphabet::Alphabet;
use crate::columns::Columns;
use crate::distance::condensed::{self, CellSummary};
use crate::distance::evidence::Evidence;
use crate::distance::{aligned, models};
use crate::tree::incremental::aligned::{self as incremental, Purpose};
use crate::tree::{Phylogeny, incomplete, minimum_evolution};
use crate::{Job, Result};

/// Beyond so many taxa, minimum evolution costs more time than it saves the search.
const MOST_FOR_MINIMUM_EVOLUTION: usize = 1000;

/// A binary tree of `rows`, with three children at its root if it has as many taxa.
pub fn tree(rows: &[&[u8]], alphabet: Alphabet, job: Job) -> Result<Phylogeny> {
    if rows.len() > MOST_FOR_MINIMUM_EVOLUTION {
        return incremental::build(rows, alphabet, Purpose::Start, None, job);
    }
    let (columns, taxa) = (Columns::new(rows, alphabet, false, job)?, rows.len());
    let model = models::Model::named(if alphabet == Alphabet::Dna { "jc69" } else { "poisson" })
        .expect("both are listed");
    let formula = model.formula([0.25; 4], None).marking(Evidence::among(columns.states_by_row()));
    let mut cells = condensed::allocate(taxa, &(0..taxa))?;
    aligned::fill(&columns, &columns.sites, &formula, 0..taxa, &mut cells, job)?;
    let CellSummary { undefined, doubtful, largest } = CellSummary::forgiving(&mut cells, taxa, job)?;
    if undefined > 0 {
        cells.iter_mut().filter(|cell| cell.is_nan()).for_each(|cell| *cell = largest.max(1.0));
    }
    if doubtful > 0 {
        incomplete::estimate(&mut cells, taxa, largest, job)?;
    }
    minimum_evolution::build(&cells, taxa, job)
}
