//! Exact search in O(m + n) time whatever the input (Knuth, Morris and Pratt 1977).

use super::prefilter::Probes;
use crate::error::ensure;
use crate::simd::*;
use crate::{Job, Result, memory};

/// Every start of `pattern` in `text`, overlapping ones too. Case is ignored.
pub fn find(pattern: &[u8], text: &[u8], job: Job) -> Result<Vec<usize>> {
    ensure!(!pattern.is_empty(), "the pattern is empty");
    // For each prefix, the longest other prefix that it ends in.
    let mut borders: Vec<usize> = memory::zeroed(pattern.len() + 1, "searching for this pattern")?;
    let step = |borders: &[usize], mut matched: usize, letter: u8| {
        while !pattern.get(matched).is_some_and(|next| next.eq_ignore_ascii_case(&letter)) {
            if matched == 0 {
                return 0;
            }
            matched = borders[matched];
        }
        matched + 1
    };
    for end in 1..pattern.len() {
        borders[end + 1] = step(&borders, borders[end], pattern[end]);
    }

    let (probes, mut starts, mut matched) = (Probes::new([pattern]), Vec::new(), 0);
    for (number, chunk) in text.chunks(1 << 22).enumerate() {
        let mut at = 0;
        while at < chunk.len() {
            // With nothing matched, vectors skip to the next place that starts as the pattern does.
            if matched == 0 {
                let (block, places) =
                    dispatch!(job.level, simd => probes.next_starts::<_, Native>(simd, chunk, at));
                at = block + places.trailing_zeros() as usize;
            }
            for &letter in &chunk[at..chunk.len().min(at + 16)] {
                (matched, at) = (step(&borders, matched, letter), at + 1);
                if matched == pattern.len() {
                    starts.push((number << 22) + at - matched);
                }
            }
        }
        memory::require(starts.len() as u128 * 48, &format!("a list of over {} places", starts.len()))?;
        job.check()?;
    }
    Ok(starts)
}
