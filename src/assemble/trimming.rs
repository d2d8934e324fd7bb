//! Takes N and adapters off the ends of reads, where they would break every overlap.
//!
//! An adapter is known by three things: many reads have it near one end, what comes before it differs from read to
//! read, and what comes after it does not.

use std::collections::HashSet;

use memchr::memmem;

use crate::alphabet::reverse_complement;
use crate::kmers::{WordMap, kmers};
use crate::{Job, Result};

/// An adapter is recognised by its first letters.
const K: usize = 12;

/// It starts no further than this from the read's end.
const REACH: usize = 120;

/// So many reads are searched for adapters.
const SAMPLE: usize = 5000;

/// The reads without their untidy ends, and the start of each adapter.
pub fn trimmed(reads: &[Vec<u8>], job: Job) -> Result<[Vec<Vec<u8>>; 2]> {
    let (mut reads, mut adapters) = (reads.to_vec(), Vec::new());
    // The second round, on reversed reads, does their starts.
    for is_start in [false, true] {
        for read in &mut reads {
            read.truncate(read.iter().rposition(|&letter| letter != b'N').map_or(0, |last| last + 1));
        }
        for _ in 0..4 {
            let Some(mut adapter) = find_adapter(&reads) else { break };
            reads.iter_mut().for_each(|read| read.truncate(adapter_start(read, &adapter)));
            if is_start {
                adapter.reverse();
            }
            adapters.push(adapter);
            job.check()?;
        }
        reads.iter_mut().for_each(|read| read.reverse());
    }
    Ok([reads, adapters])
}

/// Empties each read of a tandem repeat that is part of another. Seeds would overlap the two at any shift.
pub fn drop_repeated(reads: &mut [Vec<u8>], both_strands: bool) {
    let is_tandem = |read: &[u8]| {
        // One word that comes back is found quickly, and rules out most reads.
        let recurs = |at: usize| {
            read.get(at..at + K).is_some_and(|word| memmem::find_iter(read, word).nth(1).is_some())
        };
        recurs(read.len() / 2) && 2 * read.windows(K).collect::<HashSet<_>>().len() < read.len()
    };
    let mut tandem: Vec<usize> = (0..reads.len()).filter(|&read| is_tandem(&reads[read])).collect();
    tandem.sort_by_key(|&read| std::cmp::Reverse(reads[read].len()));
    let mut kept = Vec::new();
    for read in tandem {
        let is_known = |letters: &[u8]| memmem::find(&kept, letters).is_some();
        if is_known(&reads[read]) || (both_strands && is_known(&reverse_complement(&reads[read]))) {
            reads[read].clear();
        } else {
            kept.extend(reads[read].iter().chain(b" "));
        }
    }
}

fn find_adapter(reads: &[Vec<u8>]) -> Option<Vec<u8>> {
    let sample: Vec<&[u8]> =
        reads.iter().step_by(reads.len().div_ceil(SAMPLE).max(1)).map(Vec::as_slice).collect();
    let mut places = WordMap::<Vec<(&[u8], usize)>>::default();
    for &read in &sample {
        let first = read.len().saturating_sub(REACH).max(K).min(read.len());
        for word in kmers(&read[first..], K) {
            places.entry(word.forward).or_default().push((read, first + word.start));
        }
    }
    let starts_adapter = |found: &Vec<(&[u8], usize)>| {
        let contexts: HashSet<&[u8]> = found.iter().map(|&(read, start)| &read[start - K..start]).collect();
        let neighbours = |base: u8| found.iter().filter(|&&(read, start)| read[start - 1] == base).count();
        let mut tails: Vec<&[u8]> = found.iter().map(|&(read, start)| &read[start..]).collect();
        tails.sort_by_key(|tail| tail.len());
        let typical = tails[tails.len() / 2];
        let agrees =
            |tail: &&&[u8]| 10 * tail.iter().zip(typical).filter(|(x, y)| x != y).count() <= typical.len();
        let is_repetitive = (1..=3).any(|period| typical[..K - period] == typical[period..K]);
        contexts.len() >= (found.len() * 2 / 3).clamp(6, 24)
            && b"ACGT".iter().all(|&base| 10 * neighbours(base) < 9 * found.len())
            && 5 * tails.iter().filter(agrees).count() >= 4 * tails.len()
            && !is_repetitive
    };
    let common = places.iter().filter(|(_, found)| found.len() >= (sample.len() / 100).max(6));
    let (_, found) = common
        .filter(|(_, found)| starts_adapter(found))
        .max_by_key(|(word, found)| (found.len(), **word))?;
    Some(found[0].0[found[0].1..][..K].to_vec())
}

/// Where the adapter starts in `read`: whole but for one letter, or at least its first half at the very end.
fn adapter_start(read: &[u8], adapter: &[u8]) -> usize {
    let fits = |&start: &usize| {
        let (tail, allowed) = (&read[start..], usize::from(read.len() - start >= K));
        tail.len() >= K / 2 && tail.iter().zip(adapter).filter(|(x, y)| x != y).count() <= allowed
    };
    (read.len().saturating_sub(REACH)..read.len()).find(fits).unwrap_or(read.len())
}
