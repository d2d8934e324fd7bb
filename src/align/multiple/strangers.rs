//! Finds the sequences that resemble none of the others. An aligner gives those a row like any other.

use super::Layout;
use super::costs::Costs;
use crate::align::{Gap, Mode, Problem, Scoring, engine};
use crate::alphabet::Alphabet;
use crate::{Job, Result};

/// A shorter sequence cannot show that it is related.
const SHORTEST: usize = 40;

/// A stretch that scores this much in the alignment settles it.
const CERTAIN: f32 = 120.0;

/// A sequence in doubt is aligned anew with so many others, unless that takes more cells than this.
const TRIALS: usize = 24;
const MOST_CELLS: usize = 1 << 24;

/// Which of the `sequences` from number `first` on are unrelated to all others. `hints` names likely relatives.
pub fn find(
    sequences: &[&[u8]],
    layout: &Layout,
    first: usize,
    hints: impl Fn(usize) -> Vec<usize> + Sync,
    letters: usize,
    job: Job,
) -> Result<Vec<usize>> {
    let costs = Costs::of(if letters == 4 { Alphabet::Dna } else { Alphabet::Protein });
    let score = |x: usize, y: usize| match letters {
        _ if x.max(y) == letters => -1.0,
        4 => {
            if x == y {
                5.0
            } else {
                -4.0
            }
        }
        _ => costs.pairs[x][y],
    };
    let names: Vec<u8> = (b'A'..).take(letters + 1).collect();
    let table: Vec<i64> = (0..names.len().pow(2))
        .map(|cell| score(cell / names.len(), cell % names.len()).round() as i64)
        .collect();
    let scoring = Scoring::matrix(
        &names,
        &table,
        &[],
        [Gap { open: 16, extend: if letters == 4 { 4 } else { 2 } }; 2],
    )?;
    let encoded = |codes: &[u8]| {
        scoring.encode(&codes.iter().map(|&code| b'A' + code).collect::<Vec<_>>(), "a sequence")
    };

    let letters_in_all: usize = sequences.iter().map(|codes| codes.len()).sum();
    let is_stranger = |(): &mut (), number: usize| {
        let own = first + number;
        let spread = (0..sequences.len()).step_by(sequences.len().div_ceil(TRIALS / 2));
        let others: Vec<usize> =
            hints(own).into_iter().chain(spread).filter(|&other| other != own).take(TRIALS).collect();
        let known = sequences[own].iter().filter(|&&code| usize::from(code) < letters).count();
        let as_aligned = |&other: &usize| {
            best_stretch([own, other].map(|row| (sequences[row], &layout.columns[row][..])), score)
        };
        if known < SHORTEST
            || others.is_empty()
            || others.iter().map(as_aligned).any(|score| score >= CERTAIN)
        {
            return Ok(false);
        }
        // Read backwards, a sequence has the same composition and no relatives.
        let forward = encoded(sequences[own])?;
        let (backward, mut best) = (forward.iter().rev().copied().collect::<Vec<_>>(), [0, 0]);
        // If the likely relatives fail, as many others are tried as can be afforded.
        let wider = (0..sequences.len()).step_by((forward.len() * letters_in_all).div_ceil(MOST_CELLS));
        for others in [others, wider.filter(|&other| other != own).collect()] {
            for &other in others.iter().filter(|&&other| sequences[other].len() * forward.len() <= MOST_CELLS)
            {
                let other = encoded(sequences[other])?;
                for (best, letters) in best.iter_mut().zip([&forward, &backward]) {
                    *best =
                        engine::score(&Problem::new(letters, &other, &scoring, Mode::LOCAL)?, job.part(1))?
                            .max(*best);
                }
            }
            if 3 * best[0] > 4 * best[1] {
                return Ok(false);
            }
        }
        Ok(true)
    };
    let flags =
        job.sized(2000 * (sequences.len() - first)).map(sequences.len() - first, || (), is_stranger)?;
    Ok((first..).zip(flags).filter_map(|(own, is_stranger)| is_stranger.then_some(own)).collect())
}

/// The score of the best stretch of two rows, or [`CERTAIN`] if it is more.
fn best_stretch([(a, in_a), (b, in_b)]: [(&[u8], &[u32]); 2], score: impl Fn(usize, usize) -> f32) -> f32 {
    let (mut i, mut j, mut sum, mut best, mut was_paired) = (0, 0, 0.0f32, 0.0f32, true);
    while i < a.len() && j < b.len() && best < CERTAIN {
        let is_paired = in_a[i] == in_b[j];
        sum += if is_paired {
            score(a[i].into(), b[j].into())
        } else if was_paired {
            -16.0
        } else {
            -4.0
        };
        (sum, best, was_paired) = (sum.max(0.0), best.max(sum), is_paired);
        (i, j) = (i + usize::from(in_a[i] <= in_b[j]), j + usize::from(in_b[j] <= in_a[i]));
    }
    best
}
