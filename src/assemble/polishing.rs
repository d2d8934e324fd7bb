//! The likeliest sequence behind noisy reads.
//!
//! A vote trusts one alignment of each read, and noisy reads put the same missing base in different places. Here
//! every change of one base is weighed over all alignments (as in Chin and others 2013), under error rates that are
//! fitted to each read. The changes that gain are made, until none does.

mod band;

use std::ops::Range;

use band::{BAND, Errors, Events, Gains, Stretch};

use crate::align::{Op, Path};
use crate::alphabet::BASE_CODES;
use crate::simd::dispatch;
use crate::{Job, Result};

/// The positions that one task scores.
const WINDOW: usize = 128;

/// The tables start this far before what is scored, and end as far after it.
const MARGIN: usize = 14;

/// Only so many reads count at one place, the most accurate first.
const DEEPEST: usize = 24;

/// Changes this close interact, so only the best of them is made in one round.
const APART: usize = 3;

/// A change must raise the log-likelihood by this much.
const LEAST_GAIN: f32 = 0.1;

/// A read says little about this many positions at each of its ends.
const END: usize = 5;

/// In so many rounds at first, everything is scored and the error rates are fitted.
const FITTING_ROUNDS: usize = 3;
const MOST_ROUNDS: usize = 8;

/// A read and its alignment to the first draft.
pub struct Read {
    /// Its codes, with room for the band at both ends.
    codes: Vec<f32>,
    span: Range<usize>,
    /// Before each position of `span`, and after the last: how many of its bases are done.
    done: Vec<u32>,
    errors: Errors,
}

impl Read {
    /// `letters` are on the strand of `path`.
    pub fn new(letters: &[u8], path: &Path) -> Read {
        let codes = letters.iter().map(|&letter| f32::from(BASE_CODES[usize::from(letter)]));
        let padding = |count: usize| std::iter::repeat_n(5.0, count);
        let mut done = Vec::with_capacity(path.b.len() + 1);
        for (op, length, i, _) in path.runs().filter(|run| run.0 != Op::Insertion) {
            done.extend((0..length).map(|k| (i + k * usize::from(op == Op::Pair)) as u32));
        }
        done.push(path.a.end as u32);
        Read {
            codes: padding(BAND / 2 + 1).chain(codes).chain(padding(BAND)).collect(),
            span: path.b.clone(),
            done,
            errors: Errors { deletion: [0.05, 0.12], substitution: 0.05, insertion: 0.05 },
        }
    }

    /// Takes the error rates that explain `events`. A few made-up events keep every rate above zero.
    fn fit(&mut self, events: Events) {
        let Events { positions, deletions, matches, bases } = events;
        let paired = positions[0] + positions[1] - deletions[0] - deletions[1];
        let rate = |count: f32, among: f32| ((count.max(0.0) + 2.0) / (among + 40.0)).min(0.4);
        self.errors = Errors {
            deletion: [rate(deletions[0], positions[0]), rate(deletions[1], positions[1])],
            substitution: rate(paired - matches, paired),
            insertion: rate(bases - paired, bases),
        };
    }
}

/// A position of the present draft.
#[derive(Clone, Copy)]
struct Position {
    code: u8,
    /// Its place in the first draft.
    origin: usize,
    /// Whether anything near it has changed since it was scored.
    is_stale: bool,
}

/// `draft` after every change of one base that makes `reads` likelier.
pub fn polished(draft: &[u8], mut reads: Vec<Read>, job: Job) -> Result<Vec<u8>> {
    let position = |(origin, &letter): (usize, &u8)| Position {
        code: BASE_CODES[usize::from(letter)],
        origin,
        is_stale: true,
    };
    let mut draft: Vec<Position> = draft.iter().enumerate().map(position).collect();
    reads.sort_by_key(|read| std::cmp::Reverse(read.span.len()));
    for round in 0..MOST_ROUNDS {
        job.begin("polishing", draft.len());
        let score_window = |backward: &mut Vec<_>, number: usize| {
            let window = number * WINDOW..draft.len().min((number + 1) * WINDOW);
            let is_wanted =
                round < FITTING_ROUNDS || draft[window.clone()].iter().any(|position| position.is_stale);
            job.advance(window.len())?;
            Ok(scored(&draft, window, if is_wanted { &reads } else { &[] }, backward, job))
        };
        let (gains, events): (Vec<_>, Vec<_>) =
            job.map(draft.len().div_ceil(WINDOW), Vec::new, score_window)?.into_iter().unzip();
        if round < FITTING_ROUNDS {
            let mut totals = vec![Events::default(); reads.len()];
            for (read, found) in events.into_iter().flatten() {
                let total: &mut Events = &mut totals[read];
                for repeats in 0..2 {
                    total.positions[repeats] += found.positions[repeats];
                    total.deletions[repeats] += found.deletions[repeats];
                }
                (total.matches, total.bases) = (total.matches + found.matches, total.bases + found.bases);
            }
            reads
                .iter_mut()
                .zip(totals)
                .filter(|(_, events)| events.bases > 0.0)
                .for_each(|(read, events)| read.fit(events));
            let noise =
                |read: &Read| read.errors.deletion[0] + read.errors.insertion + read.errors.substitution;
            reads.sort_by(|x, y| noise(x).total_cmp(&noise(y)));
        }
        draft = changed(&draft, &gains.concat());
        if round >= FITTING_ROUNDS && draft.iter().all(|position| !position.is_stale) {
            break;
        }
    }
    Ok(draft.iter().map(|position| b"ACGTN"[usize::from(position.code)]).collect())
}

/// The gains in `window`, and the events of each read there.
fn scored(
    draft: &[Position],
    window: Range<usize>,
    reads: &[Read],
    backward: &mut Vec<[[f32; BAND]; 2]>,
    job: Job,
) -> (Vec<Gains>, Vec<(usize, Events)>) {
    let (mut gains, mut events) = (vec![Gains::default(); window.len()], Vec::new());
    let start = window.start.saturating_sub(MARGIN + 1);
    let around = &draft[start..draft.len().min(window.end + MARGIN + 1)];
    let (codes, mut first_rows): (Vec<u8>, _) =
        (around.iter().map(|position| position.code).collect(), Vec::new());
    for (number, read) in reads.iter().enumerate() {
        let place = |origin: usize| around.partition_point(|position| position.origin < origin);
        let (first, end) = (place(read.span.start).max(1), place(read.span.end).min(around.len() - 1));
        let inner = (first + END).max(window.start - start)..end.saturating_sub(END).min(window.end - start);
        if inner.is_empty() || events.len() == DEEPEST {
            continue;
        }
        first_rows.clear();
        for position in &around[first..=end] {
            let row = read.done[(position.origin - read.span.start).min(read.span.len())] as usize;
            first_rows.push(first_rows.last().map_or(row, |&last: &usize| row.min(last + 2)));
        }
        let stretch = Stretch {
            draft: &codes[first - 1..=end],
            read: &read.codes,
            first_rows: &first_rows,
            errors: read.errors,
        };
        let gains = &mut gains[start + inner.start - window.start..];
        let scored = inner.start - first..inner.end - first;
        events.push((number, dispatch!(job.level, simd => stretch.score(simd, scored, gains, backward))));
    }
    (gains, events)
}

/// `draft` with the changes that gain, the greatest first, as long as they are apart.
fn changed(draft: &[Position], gains: &[Gains]) -> Vec<Position> {
    let best = |(at, gains): (usize, &Gains)| {
        let change = (0..8).max_by(|&x, &y| gains[x].total_cmp(&gains[y]))?;
        (gains[change] > LEAST_GAIN).then_some((gains[change], at, change))
    };
    let mut found: Vec<_> = gains.iter().enumerate().filter_map(best).collect();
    found.sort_by(|x, y| y.0.total_cmp(&x.0));
    let (mut changes, mut is_near) = (vec![None; draft.len()], vec![false; draft.len()]);
    for (_, at, change) in found {
        if !is_near[at] {
            changes[at] = Some(change as u8);
            // In a run of one base, a change is the same wherever it is made.
            let run = |positions: &mut dyn Iterator<Item = &Position>| {
                let first = positions.next().map(|position| position.code);
                positions.take_while(|position| Some(position.code) == first).count()
            };
            let (before, after) = (run(&mut draft[..at].iter().rev()), run(&mut draft[at..].iter()));
            is_near[at.saturating_sub(APART + before)..draft.len().min(at + after + APART + 1)].fill(true);
        }
    }
    let mut result = Vec::with_capacity(draft.len() + draft.len() / APART);
    for ((&position, change), is_stale) in draft.iter().zip(changes).zip(is_near) {
        let with = |code: u8| Position { code, is_stale, ..position };
        match change {
            None => result.push(with(position.code)),
            Some(base @ 4..) => result.extend([with(base - 4), with(position.code)]),
            Some(base) if base != position.code & 3 => result.push(with(base)),
            Some(_) => {}
        }
    }
    result
}
