//! Trees from matrices with distances that are unknown, or that rest on few sites.
//!
//! The taxa that all know each other get a neighbour-joining tree. Each other taxon is inserted by the distances
//! that it has, and the paths in that tree stand in for those that it lacks.

use super::insertion::GrowingTree;
use super::{Method, Phylogeny, nj};
use crate::distance::Distances;
use crate::distance::condensed::{self, Matrix};
use crate::distance::evidence::{UNKNOWN, is_doubtful};
use crate::{Job, Result};

/// Beside a sound distance, a weak one counts this much.
const WEAK_WEIGHT: f64 = 0.01;

/// What [`estimate`] did.
#[derive(Debug, Default, PartialEq)]
pub struct Estimates {
    /// The number of distances that were replaced.
    pub cells: usize,
    /// The taxa that had to be inserted, those with the most doubtful distances first.
    pub partial: Vec<usize>,
    /// Of those, the ones without a sound distance to the rest.
    pub weak: Vec<usize>,
    /// Of those, the ones without any.
    pub unplaced: Vec<usize>,
}

/// Replaces the cells that [`crate::distance::evidence`] marked. None may be NaN.
///
/// A taxon that nothing is known about hangs from the root by an edge of `far`, which misleads no builder.
pub fn estimate(cells: &mut [f64], taxa: usize, far: f64, job: Job) -> Result<Estimates> {
    let mut doubts = vec![0; taxa];
    for (row, cells) in condensed::bands(taxa, 0..taxa, 1, cells) {
        for (other, _) in (row.end..).zip(&*cells).filter(|(_, cell)| is_doubtful(**cell)) {
            doubts[row.start] += 1;
            doubts[other] += 1;
        }
        job.check()?;
    }
    let mut estimates = Estimates { cells: doubts.iter().sum::<usize>() / 2, ..Estimates::default() };
    let tree = guide(Matrix { cells, taxa }, &doubts, far, &mut estimates, job)?;
    let has_paths = taxa - estimates.unplaced.len() > 1;
    let fill_row = |(): &mut (), (row, cells): (std::ops::Range<usize>, &mut [f64])| {
        if cells.iter().any(|&cell| is_doubtful(cell)) {
            let paths = tree.paths_from(row.start);
            for (cell, &path) in
                cells.iter_mut().zip(&paths[row.end..]).filter(|(cell, _)| is_doubtful(**cell))
            {
                *cell = if has_paths { path } else { far };
            }
        }
        Ok(())
    };
    job.sized(cells.len()).for_each(condensed::bands(taxa, 0..taxa, 1, cells), || (), fill_row)?;
    Ok(estimates)
}

/// A tree of all the taxa, from the distances that there are.
fn guide(
    matrix: Matrix,
    doubts: &[usize],
    far: f64,
    estimates: &mut Estimates,
    job: Job,
) -> Result<GrowingTree> {
    let mut by_doubts: Vec<usize> = (0..matrix.taxa).collect();
    by_doubts.sort_by_key(|&taxon| doubts[taxon]);
    let (mut placed, mut waiting) = (Vec::<usize>::new(), Vec::new());
    for taxon in by_doubts {
        let knows_all =
            doubts[taxon] == 0 || placed.iter().all(|&other| !is_doubtful(matrix.between(taxon, other)));
        if knows_all { &mut placed } else { &mut waiting }.push(taxon);
        job.check()?;
    }
    estimates.partial = waiting.iter().rev().copied().collect();
    let start = nj::build(&mut condensed::among(&matrix, &placed, job)?, placed.len(), job)?;
    let mut tree = GrowingTree::new(&start, &placed, matrix.taxa);

    // By taxon: its sound distances to those in the tree, and its weak ones.
    let mut links = vec![[0usize; 2]; matrix.taxa];
    let mut counted = 0;
    job.begin("estimating distances", waiting.len());
    while !waiting.is_empty() {
        for &taxon in &waiting {
            for cell in placed[counted..].iter().map(|&other| matrix.between(taxon, other)) {
                links[taxon][usize::from(is_doubtful(cell))] += usize::from(cell != UNKNOWN);
            }
        }
        counted = placed.len();
        let next =
            (0..waiting.len()).rev().max_by_key(|&place| links[waiting[place]]).expect("one is waiting");
        let taxon = waiting.remove(next);
        if links[taxon] == [0, 0] {
            estimates.unplaced.push(taxon);
            tree.attach(taxon, tree.at_root(far));
        } else {
            tree.attach(taxon, tree.best_fit(weighted(matrix, taxon, &placed)));
        }
        // A group that shares nothing with the rest still has distances of its own, and is placed by them.
        let knows_others =
            (0..matrix.taxa).any(|other| other != taxon && !is_doubtful(matrix.between(taxon, other)));
        if knows_others { &mut placed } else { &mut estimates.weak }.push(taxon);
        job.advance(1)?;
    }
    Ok(tree)
}

/// The distances from `taxon` to `others`, weighted as by Fitch and Margoliash (1967): near taxa count most.
fn weighted(matrix: Matrix, taxon: usize, others: &[usize]) -> impl Iterator<Item = (usize, f64, f64)> {
    let mut known: Vec<(usize, f64)> =
        others.iter().map(|&other| (other, matrix.between(taxon, other))).collect();
    known.retain(|&(_, cell)| cell != UNKNOWN);
    let mean = known.iter().map(|(_, cell)| cell.abs()).sum::<f64>() / known.len() as f64;
    known.into_iter().map(move |(other, cell)| {
        let relative = if mean > 0.0 { cell.abs() / mean + 0.1 } else { 1.0 };
        (other, cell.abs(), if is_doubtful(cell) { WEAK_WEIGHT } else { 1.0 } / (relative * relative))
    })
}

/// The tree that `method` gives without the `weak` taxa, and those added after: they cannot move the others.
pub fn build_around(method: Method, matrix: Matrix, weak: &[usize], job: Job) -> Result<Phylogeny> {
    let mut is_weak = vec![false; matrix.taxa];
    weak.iter().for_each(|&taxon| is_weak[taxon] = true);
    let sound: Vec<usize> = (0..matrix.taxa).filter(|&taxon| !is_weak[taxon]).collect();
    if sound.len() < 3 {
        return method.build(matrix.cells, matrix.taxa, None, job);
    }
    let start = method.consume(&mut condensed::among(&matrix, &sound, job)?, sound.len(), None, job)?;
    let mut tree = GrowingTree::new(&start, &sound, matrix.taxa);
    for &taxon in weak {
        let place = if method.rooted {
            let distances = sound.iter().map(|&other| (other, matrix.between(taxon, other)));
            let (nearest, distance) = distances.min_by(|x, y| x.1.total_cmp(&y.1)).expect("there are three");
            tree.under_clock(nearest, distance)
        } else {
            tree.best_fit(weighted(matrix, taxon, &sound))
        };
        tree.attach(taxon, place);
        job.check()?;
    }
    Ok(tree.finish())
}
