//! The naive way to an additive tree: join the closest pair as neighbours, again and again.
//!
//! It works only while the closest pair are neighbours, which a long limb beside a short one breaks.

use super::conditions::Tolerance;
use super::paths::Paths;
use super::scanning::{first_within, least_difference};
use super::working::{WorkingMatrix, with_worker};
use super::{Phylogeny, additive};
use crate::distance::condensed;
use crate::job::Worker;
use crate::simd::*;
use crate::{Error, Job, Result};

/// The tree, [`Error::NotAdditive`] if there is none, or [`Error::NotNeighbours`] if this method misses it.
pub fn build(cells: &[f64], taxa: usize, tolerance: Option<f64>, job: Job) -> Result<Phylogeny> {
    let allowed = Tolerance::new(cells, tolerance, job)?.allowed;
    let mut copy = condensed::duplicate(cells, taxa, job)?;
    let matrix = WorkingMatrix::new(&mut copy, taxa)?;
    let attempt = with_worker(
        taxa,
        job,
        |worker| dispatch!(job.level, simd => join_all(simd, matrix, allowed, worker, job)),
    );
    match attempt {
        Ok(tree) if Paths::new(&tree).fit(cells, job)?.worst <= allowed => Ok(tree),
        // Every join was of neighbours, so it is rounding that piled up, or else the matrix is no tree's.
        Ok(_) => additive::build(cells, taxa, tolerance, job),
        Err(error @ Error::NotNeighbours(_)) => additive::build(cells, taxa, tolerance, job).and(Err(error)),
        Err(error) => Err(error),
    }
}

#[inline(always)]
fn join_all<S: Simd>(
    simd: S,
    mut matrix: WorkingMatrix,
    allowed: f64,
    worker: &Worker,
    job: Job,
) -> Result<Phylogeny> {
    let taxa = matrix.slots();
    let (mut tree, mut node): (_, Vec<_>) = (Phylogeny::leaves(taxa), (0..taxa).collect());
    // Subtracting `masks` hides the unused slots; `bounds` are lower bounds on the rows.
    let (mut masks, mut bounds) = (vec![0.0; taxa], vec![f64::NEG_INFINITY; taxa]);
    let [mut to_a, mut to_b] = [vec![0.0; taxa], vec![0.0; taxa]];
    let mut noise: f64 = 0.0;
    job.begin("joining closest pairs", taxa);
    while matrix.live().len() > 3 {
        let (a, between) = loop {
            let live = matrix.live().iter().map(|&slot| slot as usize);
            let a = live.min_by(|&x, &y| bounds[x].total_cmp(&bounds[y])).expect("there are slots");
            let least = least_difference(simd, matrix.row(a), &masks[a + 1..]);
            if std::mem::replace(&mut bounds[a], least) == least {
                break (a, least);
            }
            job.check()?;
        };
        let b = a
            + 1
            + first_within(simd, matrix.row(a), &masks[a + 1..], 0, between).expect("the least has a column");
        matrix.read(a, &mut to_a, worker);
        matrix.read(b, &mut to_b, worker);
        matrix.release(b);
        masks[b] = f64::NEG_INFINITY;
        // Two taxa are neighbours if every other is further from one of them by the same amount.
        let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
        for k in matrix.live().iter().map(|&slot| slot as usize).filter(|&k| k != a) {
            (least, most) = (least.min(to_a[k] - to_b[k]), most.max(to_a[k] - to_b[k]));
            to_a[k] = (to_a[k] + to_b[k] - between) / 2.0;
            bounds[k.min(a)] = bounds[k.min(a)].min(to_a[k]);
        }
        if most - least > 2.0 * allowed {
            return Err(Error::NotNeighbours([a, b]));
        }
        noise = noise.max(most - least).max(super::TIE_TOLERANCE * most.abs().max(between));
        matrix.write(a, &to_a, worker);
        let limb = (between + least.midpoint(most)) / 2.0;
        node[a] = tree.join(&[(node[a], limb), (node[b], between - limb)]);
        job.advance(1)?;
    }
    matrix.join_last(&mut tree, &node);
    tree.length.iter_mut().filter(|length| **length <= noise).for_each(|length| *length = 0.0);
    Ok(tree.without(|node| tree.length[node] == 0.0))
}
