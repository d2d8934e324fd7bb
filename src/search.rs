//! Every occurrence of a pattern within `k` edits.
//!
//! Cut into `k + 1` pieces, the pattern has one that occurs exactly. The `automaton` finds the pieces wherever
//! the `prefilter` allows them, and `scan` verifies the windows around them. Where the pieces are too short to
//! rule much out, `scan` takes the whole text. [`kmp`] is the exact search for one pattern.
//!
//! ```
//! use phylors::search::{Matching, Report, Searcher};
//!
//! let searcher = Searcher::new(b"GATC", 1, Matching::Letters, true)?;
//! let hits = searcher.search(b"GATCTTGTTC", Report::Sites, Default::default())?;
//! assert_eq!(hits.iter().map(|hit| (hit.start, hit.end, hit.errors)).collect::<Vec<_>>(), [(0, 4, 0), (6, 10, 1)]);
//! # Ok::<(), phylors::Error>(())
//! ```

mod automaton;
pub mod kmp;
mod pattern;
mod prefilter;
mod scan;

use std::collections::BTreeSet;
use std::ops::Range;

use automaton::Automaton;
pub use pattern::Matching;
use pattern::Pattern;
use prefilter::Prefilter;

use crate::error::ensure;
use crate::{Job, Result, memory};

/// The ends that one task looks for.
const CHUNK: usize = if cfg!(test) { 5000 } else { 1 << 18 };

/// Which of the places where the pattern can end are wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Report {
    /// Every one.
    All,
    /// The best of each group that are one occurrence with its end shifted.
    Sites,
    /// The sites with the fewest errors.
    Best,
}

/// An occurrence.
#[derive(Clone, Debug, PartialEq)]
pub struct Hit {
    /// Where it starts in the text.
    pub start: usize,
    /// Where it ends.
    pub end: usize,
    /// Its edits.
    pub errors: usize,
    /// Its CIGAR, with the pattern as the query.
    pub cigar: String,
}

/// A pattern, prepared for any number of texts.
pub struct Searcher {
    pattern: Pattern,
    max_errors: usize,
    allows_indels: bool,
    seeds: Option<(Prefilter, Automaton)>,
}

impl Searcher {
    /// Prepares `letters` to be found with at most `max_errors` errors.
    pub fn new(
        letters: &[u8],
        max_errors: usize,
        matching: Matching,
        allows_indels: bool,
    ) -> Result<Searcher> {
        ensure!(max_errors < letters.len(), "the pattern must be longer than the number of errors");
        let pattern = Pattern::new(letters, matching)?;
        let pieces = pattern.pieces(max_errors + 1);
        let letters_matched = pattern.letters_matched().max(4) as f64;
        let chance: f64 =
            pieces.iter().map(|piece| letters_matched.powi(-(piece.len().min(99) as i32))).sum();
        let pays =
            chance * ((letters.len() + 3 * max_errors) as f64) < if letters.len() <= 64 { 0.25 } else { 0.7 };
        let seeds = if pays {
            Some((Prefilter::new(&pattern, &pieces), Automaton::new(&pattern, &pieces)?))
        } else {
            None
        };
        Ok(Searcher { pattern, max_errors, allows_indels, seeds })
    }

    /// The hits in `text`, by their ends.
    pub fn search(&self, text: &[u8], report: Report, job: Job) -> Result<Vec<Hit>> {
        let chunk = CHUNK.max(8 * self.pattern.len());
        job.begin("searching", text.len());
        let search_chunk = |(): &mut (), number: usize| {
            let ends = number * chunk + 1..text.len().min((number + 1) * chunk) + 1;
            let found = self.ends(text, ends.clone(), job)?;
            job.advance(ends.len())?;
            Ok(found)
        };
        let mut ends =
            job.sized(text.len() / 2).map(text.len().div_ceil(chunk), || (), search_chunk)?.concat();
        if report == Report::Best {
            let fewest = ends.iter().map(|&(_, errors)| errors).min();
            ends.retain(|&(_, errors)| Some(errors) == fewest);
        }
        // The caller turns each hit into an object, which takes far more room than it does here.
        memory::require(ends.len() as u128 * 350, &format!("a list of {} hits", ends.len()))?;
        if report != Report::All && self.allows_indels && self.max_errors > 0 {
            ends = self.sites(text, ends, job)?;
        }
        job.sized(ends.len() * (100 + self.pattern.len())).map(
            ends.len(),
            || (),
            |(), index| {
                let (end, errors) = ends[index];
                self.pattern.trace(text, end, errors)
            },
        )
    }

    /// The `ends` at which the pattern occurs, with their errors.
    fn ends(&self, text: &[u8], ends: Range<usize>, job: Job) -> Result<Vec<(usize, usize)>> {
        let (reach, mut found) = (self.pattern.len() + self.max_errors, Vec::new());
        let mut windows = vec![ends.clone()];
        if let Some((prefilter, automaton)) = &self.seeds {
            let first = ends.start.saturating_sub(reach);
            let around = &text[first..text.len().min(ends.end + self.max_errors)];
            windows.clear();
            for stretch in prefilter.stretches(around, job.level) {
                automaton.run(&around[stretch.clone()], |piece_end, rest| {
                    let at = first + stretch.start + piece_end;
                    if rest.start() == rest.end()
                        && !self.may_be_near(text, at, self.pattern.len() - rest.start())
                    {
                        return;
                    }
                    let window = (at + rest.start()).saturating_sub(self.max_errors).max(ends.start)
                        ..(at + rest.end() + self.max_errors + 1).min(ends.end);
                    push_merged(&mut windows, window, 0);
                });
            }
            windows.sort_by_key(|window| window.start);
            std::mem::take(&mut windows)
                .into_iter()
                .for_each(|window| push_merged(&mut windows, window, reach));
        }
        for window in windows {
            scan::ends(&self.pattern, text, window, self.max_errors, &mut found, job)?;
        }
        if !self.allows_indels {
            let mismatches = |&(end, _): &(usize, usize)| {
                Some((end, self.pattern.mismatches(text, end, self.max_errors)?))
            };
            found = found.iter().filter_map(mismatches).collect();
        }
        Ok(found)
    }

    /// Whether the letters beside a piece that ends at `at`, and at `end` in the pattern, allow an occurrence.
    ///
    /// If the shares of the pattern are taken two by two, some two have at most one error between them (Navarro
    /// and Baeza-Yates 1999). A share that is left over has none.
    fn may_be_near(&self, text: &[u8], at: usize, end: usize) -> bool {
        let (length, shares) = (self.pattern.len(), self.max_errors + 1);
        let share = (end * shares - 1) / length;
        let two = (share & !1) * length / shares..shares.min((share | 1) + 1) * length / shares;
        // Whether `count` letters fit with one edit, given which of the pattern's matches which of the text's.
        let nearly = |count: usize, matches: &dyn Fn(usize, usize) -> bool| {
            let slide =
                |i: usize, j: usize| i + (i..count).zip(j..).take_while(|&(i, j)| matches(i, j)).count();
            let same = slide(0, 0);
            [(1, 1), (1, 0), (0, 1)].into_iter().any(|(i, j)| slide(same + i, same + j) >= count)
        };
        let after = |i: usize, j: usize| {
            text.get(at + j).is_some_and(|&letter| self.pattern.matches(end + i, letter))
        };
        let before = |i: usize, j: usize| j < at && self.pattern.matches(end - 1 - i, text[at - 1 - j]);
        nearly(two.end - end, &after) && nearly(end - two.start, &before)
    }

    /// Takes the best ends first, those without gaps before others, and drops any that a taken one explains.
    fn sites(&self, text: &[u8], ends: Vec<(usize, usize)>, job: Job) -> Result<Vec<(usize, usize)>> {
        let rank = |(): &mut (), index: usize| {
            let (end, errors) = ends[index];
            Ok((errors, errors > 0 && self.pattern.mismatches(text, end, errors).is_none(), end))
        };
        let mut ranked = job.sized(ends.len() * 50).map(ends.len(), || (), rank)?;
        ranked.sort_unstable();
        // An occurrence with e errors can have its end shifted by e + k, and still be within k.
        let radius = |errors: usize| (errors + self.max_errors).min(self.pattern.len() - 1);
        let mut taken = BTreeSet::<(usize, usize)>::new();
        for (errors, _, end) in ranked {
            let neighbours = [taken.range(..(end, 0)).next_back(), taken.range((end, 0)..).next()];
            if neighbours
                .into_iter()
                .flatten()
                .all(|&(other, its_errors)| other.abs_diff(end) > radius(its_errors))
            {
                taken.insert((end, errors));
            }
        }
        Ok(taken.into_iter().collect())
    }
}

/// Appends `range`, joining it to the last one if at most `gap` lies between them.
fn push_merged(ranges: &mut Vec<Range<usize>>, range: Range<usize>, gap: usize) {
    match ranges.last_mut() {
        _ if range.is_empty() => {}
        Some(last) if range.start <= last.end + gap && last.start <= range.end => {
            *last = last.start.min(range.start)..last.end.max(range.end)
        }
        _ => ranges.push(range),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::{jobs, plain_edit_distance};

    /// The last row of the table whose first row is all zeros.
    fn plain_ends(pattern: &Pattern, text: &[u8], k: usize) -> Vec<(usize, usize)> {
        let mut column: Vec<usize> = (0..=pattern.len()).collect();
        let last_row = text.iter().map(|&letter| {
            let mut diagonal = 0;
            for i in 0..pattern.len() {
                let best = (diagonal + usize::from(!pattern.matches(i, letter)))
                    .min(column[i].min(column[i + 1]) + 1);
                diagonal = std::mem::replace(&mut column[i + 1], best);
            }
            column[pattern.len()]
        });
        (1..).zip(last_row).filter(|&(_, errors)| errors <= k).collect()
    }

    #[test]
    fn equals_the_plain_table() {
        for case in 0..500 {
            let mut random = Random::new(1, case);
            let letters: &[u8] =
                [&b"ACGT"[..], b"ACGTacgu", b"AAAAAAAC", b"ACDEFGHIKLMNPQRSTVWY"][random.below(4)];
            let length = [1, 2, 5, 12, 23, 40, 63, 64, 65, 129, 300][random.below(11)];
            let (mut pattern, k) = (
                random.sequence(letters, length),
                random.below(length.div_ceil([1, 4, 9, 25][case as usize % 4])),
            );
            let mut text = Vec::new();
            for _ in 0..random.below(9) {
                let between = random.below(14).pow(3);
                text.extend(random.mutated(&pattern, letters, k as f64 / length as f64 / 2.0));
                text.extend(random.sequence(letters, between));
            }
            let matching = if letters.len() < 20 {
                [Matching::Letters, Matching::Bases, Matching::Iupac][random.below(3)]
            } else {
                Matching::Letters
            };
            if matching == Matching::Iupac {
                pattern = random.substituted(&pattern, b"NRY", 0.08);
            }
            let searcher = Searcher::new(&pattern, k, matching, true).unwrap();
            let expected = plain_ends(&searcher.pattern, &text, k);
            for job in jobs() {
                // Where nearly every place is a hit, tracing each back would take most of the time.
                if expected.len() * length > 5000 {
                    assert_eq!(
                        searcher.ends(&text, 1..text.len() + 1, job).unwrap(),
                        expected,
                        "case {case}"
                    );
                    continue;
                }
                let hits = searcher.search(&text, Report::All, job).unwrap();
                assert_eq!(
                    hits.iter().map(|hit| (hit.end, hit.errors)).collect::<Vec<_>>(),
                    expected,
                    "case {case}"
                );
                for hit in hits.iter().take(20).filter(|_| matching == Matching::Letters) {
                    assert_eq!(
                        plain_edit_distance(&pattern, &text[hit.start..hit.end]),
                        hit.errors,
                        "case {case}"
                    );
                }
                let is_at = |start: &usize| {
                    text[*start..].get(..length).is_some_and(|window| window.eq_ignore_ascii_case(&pattern))
                };
                assert_eq!(
                    kmp::find(&pattern, &text, job).unwrap(),
                    (0..text.len()).filter(is_at).collect::<Vec<_>>()
                );
            }
        }
    }
}
