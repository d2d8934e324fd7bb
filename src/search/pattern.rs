//! A pattern as the letters that each of its positions matches, and its alignment at a known end.

use std::fmt::Write;
use std::ops::Range;

use super::Hit;
use crate::alphabet::iupac_bases;
use crate::{Error, Result, memory};

/// When a letter of the pattern matches one of the text. Case never matters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Matching {
    /// When they are equal.
    Letters,
    /// When they are equal, with U for T.
    Bases,
    /// When the pattern's IUPAC code includes every base that the text's stands for.
    Iupac,
}

pub struct Pattern {
    /// Folded.
    pub letters: Vec<u8>,
    /// What each byte of the text counts as.
    pub fold: [u8; 256],
    matching: Matching,
    /// For each folded byte, where its words start in `rows`.
    starts: [usize; 256],
    /// The positions that a letter matches, as bits.
    rows: Vec<u64>,
}

impl Pattern {
    pub fn new(letters: &[u8], matching: Matching) -> Result<Pattern> {
        let fold = std::array::from_fn(|byte| match (byte as u8).to_ascii_uppercase() {
            b'U' if matching != Matching::Letters => b'T',
            letter => letter,
        });
        let letters: Vec<u8> = letters.iter().map(|&letter| fold[usize::from(letter)]).collect();
        if let Some(at) =
            letters.iter().position(|&code| matching == Matching::Iupac && iupac_bases(code).is_none())
        {
            let stray = char::from(letters[at]);
            return Err(Error::Invalid(format!(
                "the pattern has {stray:?} at position {}, which is no IUPAC code",
                at + 1
            )));
        }
        let includes = |own: u8, other: u8| match matching {
            Matching::Iupac => {
                iupac_bases(own).zip(iupac_bases(other)).is_some_and(|(own, other)| own | other == own)
            }
            _ => own == other,
        };
        let (words, mut starts) = (letters.len().div_ceil(64), [0; 256]);
        let own_letters = crate::align::distinct([&letters[..]]);
        let (mut ranks, mut positions) = ([0; 256], vec![0u64; own_letters.len() * words]);
        own_letters.iter().enumerate().for_each(|(rank, &own)| ranks[usize::from(own)] = rank);
        for (position, &own) in letters.iter().enumerate() {
            positions[ranks[usize::from(own)] * words + position / 64] |= 1 << (position % 64);
        }
        let mut rows = vec![0; words];
        for other in (0..128).filter(|&other| own_letters.iter().any(|&own| includes(own, other))) {
            let start = rows.len();
            starts[usize::from(other)] = start;
            rows.resize(start + words, 0);
            for (_, own) in
                own_letters.iter().zip(positions.chunks(words)).filter(|(own, _)| includes(**own, other))
            {
                rows[start..].iter_mut().zip(own).for_each(|(row, own)| *row |= own);
            }
        }
        Ok(Pattern { letters, fold, matching, starts: fold.map(|folded| starts[usize::from(folded)]), rows })
    }

    pub fn len(&self) -> usize {
        self.letters.len()
    }

    /// The number of distinct letters that it matches.
    pub fn letters_matched(&self) -> usize {
        if self.matching == Matching::Iupac { 4 } else { self.rows.len() / self.len().div_ceil(64) - 1 }
    }

    /// The positions that `letter` matches, from word 0 on.
    #[inline(always)]
    pub fn rows(&self, letter: u8) -> &[u64] {
        &self.rows[self.starts[usize::from(letter)]..]
    }

    #[inline(always)]
    pub fn matches(&self, position: usize, letter: u8) -> bool {
        self.rows(letter)[position / 64] >> (position % 64) & 1 == 1
    }

    /// `count` disjoint stretches of plain letters: the longest in each equal share, but no longer than useful.
    pub fn pieces(&self, count: usize) -> Vec<Range<usize>> {
        const LONGEST: usize = 48;
        let is_plain =
            |position: usize| self.matching != Matching::Iupac || b"ACGT".contains(&self.letters[position]);
        let piece = |number: usize| {
            let share = number * self.len() / count..(number + 1) * self.len() / count;
            let run_from = |start: usize| {
                start
                    ..(start..share.end.min(start + LONGEST))
                        .find(|&at| !is_plain(at))
                        .unwrap_or(share.end.min(start + LONGEST))
            };
            let next_run = |run: &Range<usize>| {
                let goes_on = run.len() < LONGEST && run.end + 1 < share.end.min(share.start + 4 * LONGEST);
                goes_on.then(|| run_from(run.end + 1))
            };
            let runs = std::iter::successors(Some(run_from(share.start)), next_run);
            runs.min_by_key(|run| LONGEST - run.len()).unwrap_or_default()
        };
        (0..count).map(piece).collect()
    }

    /// The mismatches of the occurrence without gaps that stops at `end`, unless there are more than `limit`.
    pub fn mismatches(&self, text: &[u8], end: usize, limit: usize) -> Option<usize> {
        let window = text[end.checked_sub(self.len())?..end].iter().enumerate();
        Some(window.filter(|&(position, &letter)| !self.matches(position, letter)).take(limit + 1).count())
            .filter(|&count| count <= limit)
    }

    /// The occurrence with `errors` edits that stops at `end`, by diagonal transitions in O(m + errors²).
    pub fn trace(&self, text: &[u8], end: usize, errors: usize) -> Result<Hit> {
        let length = self.len();
        if self.mismatches(text, end, errors) == Some(errors) {
            let symbols = (0..length).map(|position| {
                if self.matches(position, text[end - length + position]) { '=' } else { 'X' }
            });
            return Ok(Hit { start: end - length, end, errors, cigar: run_lengths(symbols) });
        }
        // By edits and then diagonal: the most letters at the pattern's end that so few edits align, where the
        // text's share is that many plus the diagonal.
        let mut furthest: Vec<i64> = memory::zeroed((errors + 1).pow(2), "the alignment of a hit")?;
        let place = |edits: i64, diagonal: i64| (edits * edits + edits + diagonal) as usize;
        let arrival = |furthest: &[i64], edits: i64, diagonal: i64| {
            let mut best = (-1, 'X', diagonal);
            for (symbol, from, step) in [('X', diagonal, 1), ('I', diagonal + 1, 1), ('D', diagonal - 1, 0)] {
                let before = if from.abs() < edits { furthest[place(edits - 1, from)] } else { -1 };
                let done = before + step;
                if (before >= 0) & (done > best.0) & (done <= length as i64) & (done + diagonal <= end as i64)
                {
                    best = (done, symbol, from);
                }
            }
            (best.0 >= 0).then_some(best)
        };
        for edits in 0..=errors as i64 {
            for diagonal in -edits..=edits {
                let start = if edits == 0 {
                    Some(0)
                } else {
                    arrival(&furthest, edits, diagonal).map(|arrival| arrival.0 as usize)
                };
                let slide = |done: usize| {
                    let pairs = (0..length - done)
                        .rev()
                        .zip(text[..end - (done as i64 + diagonal) as usize].iter().rev());
                    (done + pairs.take_while(|&(position, &letter)| self.matches(position, letter)).count())
                        as i64
                };
                furthest[place(edits, diagonal)] = start.map_or(-1, slide);
            }
        }
        let whole = (-(errors as i64)..=errors as i64)
            .filter(|&diagonal| furthest[place(errors as i64, diagonal)] == length as i64);
        let mut diagonal =
            whole.min_by_key(|diagonal| diagonal.abs()).expect("the scan found this occurrence");
        let (start, mut symbols) = (end - (length as i64 + diagonal) as usize, Vec::new());
        for edits in (0..=errors as i64).rev() {
            let came = arrival(&furthest, edits, diagonal);
            symbols.extend(std::iter::repeat_n(
                '=',
                (furthest[place(edits, diagonal)] - came.map_or(0, |came| came.0)) as usize,
            ));
            if let Some((_, symbol, from)) = came {
                symbols.push(symbol);
                diagonal = from;
            }
        }
        Ok(Hit { start, end, errors, cigar: run_lengths(symbols.into_iter()) })
    }
}

fn run_lengths(symbols: impl Iterator<Item = char>) -> String {
    let (mut symbols, mut text) = (symbols.peekable(), String::new());
    while let Some(symbol) = symbols.next() {
        let length = 1 + std::iter::from_fn(|| symbols.next_if_eq(&symbol)).count();
        write!(text, "{length}{symbol}").expect("strings take any text");
    }
    text
}
