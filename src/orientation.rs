//! Finds the DNA sequences of a set that are written differently from the rest: on the other strand, cut at another
//! place of a circle, or with a stretch inverted or moved. Compared as they stand, they would seem far from all.
//!
//! `strands` votes on each sequence's strand, and `blocks` compares its order with that of one reference. In an
//! alignment only the rows that `misfits` picks are looked at, so a clean one costs next to nothing.

mod blocks;
mod strands;

pub use blocks::Block;

use crate::alphabet::{BASE_CODES, GAPS, reverse_complement};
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
    const WINDOW: usize = 16;
    let width = rows.first().map_or(0, |row| row.len());
    let starts = (0..width).step_by((width / 12).clamp(WINDOW, 128));
    let windows: Vec<_> = starts.map(|start| start..width.min(start + WINDOW)).collect();
    let code = |letter: &u8| BASE_CODES[usize::from(*letter)];
    // The sites that both have, and their differences, in each window.
    let compared = |a: &[u8], b: &[u8], window: &std::ops::Range<usize>| {
        // Most windows are plainly alike, which one vector comparison shows.
        if let (Ok(x), Ok(y)) =
            (<&[u8; WINDOW]>::try_from(&a[window.clone()]), <&[u8; WINDOW]>::try_from(&b[window.clone()]))
        {
            let alike: u8 =
                (0..WINDOW).map(|k| u8::from((x[k] == y[k]) & (x[k] >= b'A') & (x[k] | 32 != b'n'))).sum();
            if alike >= 13 {
                return (WINDOW, WINDOW - usize::from(alike));
            }
        }
        let pairs = a[window.clone()].iter().map(code).zip(b[window.clone()].iter().map(code));
        pairs.fold((0, 0), |(shared, different), (x, y)| {
            (shared + usize::from(x | y < 4), different + usize::from(x | y < 4 && x != y))
        })
    };
    let agreement = |a: &[u8], b: &[u8]| {
        windows
            .iter()
            .take(32)
            .map(|window| compared(a, b, window))
            .map(|(all, other)| all - other)
            .sum::<usize>()
    };
    let sample: Vec<&[u8]> = rows.iter().copied().step_by(rows.len().div_ceil(12).max(1)).collect();
    let centrality = |row: &&&[u8]| sample.iter().map(|other| agreement(row, other)).sum::<usize>();
    let Some(typical) = sample.iter().max_by_key(centrality) else { return Vec::new() };
    let is_misfit = |row: &[u8]| {
        let (mut total, mut last) = ((0, 0), (0, 0));
        for (shared, different) in windows.iter().map(|window| compared(row, typical, window)) {
            if 2 * (different + last.1) > shared + last.0 && shared + last.0 >= 24 {
                return true;
            }
            (total, last) = ((total.0 + shared, total.1 + different), (shared, different));
        }
        2 * total.1 >= total.0
    };
    (0..rows.len()).filter(|&row| is_misfit(rows[row])).collect()
}
