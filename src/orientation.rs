//! Finds the DNA sequences of a set that are written differently from the rest: on the other strand, cut at another
//! place of a circle, or with a stretch inverted or moved. Compared as they stand, they would seem far from all.
//!
//! `strands` votes on each sequence's strand, and `blocks` compares its order with that of one reference. In an
//! alignment only the rows that `misfits` picks are looked at, so a clean one costs next to nothing.

mod blocks;
mod strands;

pub use blocks::Block;

use crate::alphabet::{GAPS, reverse_complement};
use crate::{Job, Result};

/// How one sequence differs from the rest.
#[derive(Debug, PartialEq)]
pub struct Finding {
    /// Its number.
    pub sequence: usize,
    /// Whether it is on the other strand.
    pub is_reversed: bool,
    /// Once it is on the right strand and without gaps: its parts in the reference's order, unless that is its own.
    pub blocks: Vec<Block>,
}

/// What differs among `sequences`. If they are `aligned`, the rows that fit the others are taken to be right.
pub fn review(sequences: &[&[u8]], aligned: bool, job: Job) -> Result<Vec<Finding>> {
    let mut chosen: Vec<usize> = (0..sequences.len()).collect();
    let mut suspects = chosen.len();
    if aligned {
        chosen = misfits(sequences);
        suspects = chosen.len();
        if suspects == 0 {
            return Ok(Vec::new());
        }
        let fitting: Vec<usize> =
            (0..sequences.len()).filter(|row| chosen.binary_search(row).is_err()).collect();
        chosen.extend(fitting.iter().step_by(fitting.len().div_ceil(16).max(1)));
    }
    let without_gaps =
        |&index: &usize| sequences[index].iter().copied().filter(|letter| !GAPS.contains(letter)).collect();
    let mut letters: Vec<Vec<u8>> = chosen.iter().map(without_gaps).collect();
    let mut is_reversed = strands::reversed(&letters, job)?;
    // The rows that were not looked at side with those that they fit.
    let unseen_are_reversed =
        2 * is_reversed[suspects..].iter().filter(|&&flag| flag).count() > chosen.len() - suspects;
    let mut flags = vec![unseen_are_reversed; sequences.len()];
    chosen.iter().zip(&is_reversed).for_each(|(&index, &flag)| flags[index] = flag);
    if 2 * flags.iter().filter(|&&flag| flag).count() + usize::from(flags.first() == Some(&true))
        > flags.len()
    {
        flags.iter_mut().chain(&mut is_reversed).for_each(|flag| *flag = !*flag);
    }
    for (letters, _) in letters.iter_mut().zip(&is_reversed).filter(|(_, flag)| **flag) {
        *letters = reverse_complement(letters);
    }
    let mut blocks = vec![Vec::new(); sequences.len()];
    let trusted = if suspects < chosen.len() && 2 * suspects <= sequences.len() { suspects } else { 0 };
    for (&index, found) in chosen.iter().zip(blocks::rearranged(&letters, trusted, job)?) {
        blocks[index] = found;
    }
    let finding = |(sequence, (is_reversed, blocks))| Finding { sequence, is_reversed, blocks };
    let findings = flags.into_iter().zip(blocks).enumerate().map(finding);
    Ok(findings.filter(|finding| finding.is_reversed || !finding.blocks.is_empty()).collect())
}

/// The rows of an alignment that somewhere agree with a typical row no better than chance, or hardly meet it.
pub fn misfits(rows: &[&[u8]]) -> Vec<usize> {
    let agreement = |a: &[u8], b: &[u8]| windows(a, b).take(64).map(|(all, other)| all - other).sum::<i64>();
    let sample: Vec<&[u8]> = rows.iter().copied().step_by(rows.len().div_ceil(12).max(1)).collect();
    let centrality = |row: &&&[u8]| sample.iter().map(|other| agreement(row, other)).sum::<i64>();
    let Some(typical) = sample.iter().max_by_key(centrality) else { return Vec::new() };
    let is_misfit = |row: &[u8]| {
        // The worst stretch is the one with the most differences beyond half of its sites.
        let (mut shared, mut different, mut excess, mut worst) = (0, 0, 0, 0);
        for window in windows(row, typical) {
            (shared, different) = (shared + window.0, different + window.1);
            excess = (excess + 2 * window.1 - window.0).max(0);
            worst = excess.max(worst);
        }
        2 * different >= shared || worst > 16 + 300 * different / shared
    };
    (0..rows.len()).filter(|&row| is_misfit(rows[row])).collect()
}

/// For every sixteen columns: those in which both rows have a base, and those in which these differ.
fn windows<'a>(a: &'a [u8], b: &'a [u8]) -> impl Iterator<Item = (i64, i64)> + 'a {
    // Arithmetic on whole arrays is vectorised, where a table of codes would not be.
    let compare = |a: &[u8; 16], b: &[u8; 16]| {
        let plain = |letter: u8| if letter | 32 == b'u' { b't' } else { letter | 32 };
        let is_base = |letter: u8| (letter == b'a') | (letter == b'c') | (letter == b'g') | (letter == b't');
        let (mut shared, mut different) = (0u8, 0u8);
        for k in 0..16 {
            let (x, y) = (plain(a[k]), plain(b[k]));
            shared += u8::from(is_base(x) & is_base(y));
            different += u8::from(is_base(x) & is_base(y) & (x != y));
        }
        (i64::from(shared), i64::from(different))
    };
    a.as_chunks().0.iter().zip(b.as_chunks().0).map(move |(a, b)| compare(a, b))
}
