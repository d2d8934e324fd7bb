//! Finds the sequences of a set that are written on the other strand.

use std::collections::HashMap;

use crate::align::{Gap, Mode, Problem, Scoring, engine};
use crate::alphabet::{normalised, reverse_complement};
use crate::kmers::{Kmer, WordSet, kmers};
use crate::random::mix;
use crate::{Job, Result};

const K: usize = 14;

/// A first look takes one word in this many.
const GLANCE: usize = 8;

/// About this many words of the whole set are looked at.
const SAMPLE: usize = 300_000;

/// A sequence that words leave undecided is aligned, if that takes no more cells than this.
const MOST_CELLS: usize = 1 << 25;

/// It is aligned with so many of the longest.
const MODELS: usize = 3;

/// For each sequence, whether it matches the longest ones only when reverse-complemented.
pub fn reversed(sequences: &[Vec<u8>], job: Job) -> Result<Vec<bool>> {
    // Thinning stops where a typical sequence would keep too few words to judge by.
    let letters: usize = sequences.iter().map(Vec::len).sum();
    let thinning = (letters / SAMPLE).min(letters / sequences.len().max(1) / 200).max(1);
    // Whole sequences come first, since two fragments may share nothing.
    let mut order: Vec<usize> = (0..sequences.len()).collect();
    order.sort_by_cached_key(|&index| (std::cmp::Reverse(sequences[index].len()), &sequences[index]));
    let (mut seen, mut flags, mut models) = (WordSet::default(), vec![false; sequences.len()], Vec::new());
    let mut aligned = HashMap::new();
    for (rank, &index) in order.iter().enumerate() {
        let (sequence, ceiling) = (&sequences[index], u64::MAX / thinning as u64);
        let words: Vec<Kmer> = kmers(sequence, K).filter(|word| mix(word.canonical()) <= ceiling).collect();
        // Distinct words vote, or one run of A against one of T would.
        let votes = |step: usize| {
            let count = |strand: fn(&Kmer) -> u64| {
                words
                    .iter()
                    .step_by(step)
                    .map(strand)
                    .filter(|word| seen.contains(word))
                    .collect::<WordSet>()
                    .len()
            };
            (count(|word| word.forward), count(|word| word.reverse))
        };
        let by_chance = (words.len() * seen.len() * thinning) >> (2 * K);
        // Most sequences are much like earlier ones: a few of their words settle it, and the rest teach nothing.
        let (forward, reverse) = votes(GLANCE);
        let is_familiar = forward.max(reverse)
            > (words.len() / GLANCE * 2 / 3).max(8 * (forward.min(reverse) + by_chance) + 30);
        let (forward, reverse) = if is_familiar { (forward, reverse) } else { votes(1) };
        let is_clear = forward.max(reverse) > 2 * (forward.min(reverse) + by_chance) + 30;
        // With an inversion both strands have many votes, and the greater part decides.
        flags[index] = if is_clear || forward.min(reverse) > 4 * by_chance + 100 {
            reverse > forward
        } else {
            // One that words leave undecided is seldom alone, so the next ones are aligned beside it.
            if !aligned.contains_key(&index) {
                let ahead = if models.len() < MODELS || job.threads == 1 {
                    1
                } else {
                    (aligned.len() / 2).clamp(1, 4 * job.threads)
                };
                let next = &order[rank..order.len().min(rank + ahead)];
                let found =
                    job.map(next.len(), || (), |(), k| aligns_in_reverse(&sequences[next[k]], &models, job))?;
                aligned.extend(next.iter().copied().zip(found));
            }
            aligned[&index].unwrap_or(reverse > 2 * (forward + by_chance) + 8)
        };
        if models.len() < MODELS {
            models.push(if flags[index] { reverse_complement(sequence) } else { normalised(sequence) });
        }
        if seen.len() < SAMPLE && !is_familiar {
            seen.extend(words.iter().map(|word| if flags[index] { word.reverse } else { word.forward }));
        }
        job.check()?;
    }
    Ok(flags)
}

/// Whether it is the other strand that has a local alignment with one of the `models` far beyond chance, if any has.
fn aligns_in_reverse(sequence: &[u8], models: &[Vec<u8>], job: Job) -> Result<Option<bool>> {
    // Runs of one motif fit many things.
    if kmers(sequence, 4).map(|word| word.forward).collect::<WordSet>().len() < (sequence.len() / 2).min(60) {
        return Ok(None);
    }
    let scores: Vec<i64> = (0..25).map(|cell| if cell % 6 == 0 && cell < 24 { 5 } else { -4 }).collect();
    let scoring = Scoring::matrix(b"ACGTN", &scores, &[], [Gap { open: 16, extend: 4 }; 2])?;
    for model in models.iter().filter(|model| (1..MOST_CELLS).contains(&(model.len() * sequence.len()))) {
        let model = scoring.encode(model, "a sequence")?;
        let score = |strand: Vec<u8>| {
            let strand = scoring.encode(&strand, "a sequence")?;
            engine::score(&Problem::new(&strand, &model, &scoring, Mode::LOCAL)?, job.part(1))
        };
        let (forward, reverse) = (score(normalised(sequence))?, score(reverse_complement(sequence))?);
        let beyond_chance = 35 + 4 * i64::from((model.len() * sequence.len()).ilog2());
        if forward.max(reverse) >= beyond_chance.max(2 * forward.min(reverse)) {
            return Ok(Some(reverse > forward));
        }
    }
    Ok(None)
}
