//! The scores of many pairs: one target in each vector lane, against one query at a time (Rognes 2011).
//!
//! Local scores are tried in bytes first. What bytes cannot settle goes to 16-bit lanes, and what those cannot
//! hold, or would leave mostly empty, to the [`engine`](super::engine).

mod lanes;

use std::cmp::Reverse;
use std::sync::Mutex;

use lanes::Group;

use super::scoring::{ScoreRange, distinct};
use super::{Mode, Problem, Scoring, engine};
use crate::job::lock;
use crate::simd::*;
use crate::{Job, Result, memory};

/// From this length on, a single pair fills the vectors well enough and can be pruned.
const LONGEST: usize = 3000;

/// Which pairs to score, and how. The sequences are codes from [`Scoring::encode`].
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    /// The sequences that are `a`.
    pub queries: &'a [Vec<u8>],
    /// The sequences that are `b`; the queries themselves if none.
    pub targets: Option<&'a [Vec<u8>]>,
    /// What an alignment earns and pays.
    pub scoring: &'a Scoring,
    /// Where it may start and end.
    pub mode: Mode,
    /// As in [`Problem::banded`].
    pub band: Option<usize>,
}

/// The best score of every query with every target, query by query.
pub fn scores(batch: Batch, job: Job) -> Result<Vec<i64>> {
    dispatch!(job.level, simd => scores_with::<_, Native>(simd, batch, job))
}

fn scores_with<S: Simd, W: Width>(simd: S, batch: Batch, job: Job) -> Result<Vec<i64>> {
    let (queries, targets) = (batch.queries, batch.targets.unwrap_or(batch.queries));
    let purpose = format!("the scores of {} x {} sequences", queries.len(), targets.len());
    let results = Mutex::new(memory::zeroed(queries.len().saturating_mul(targets.len()), &purpose)?);
    let columns = targets.len();
    let transposed = batch.scoring.transposed();
    let is_mirrored =
        batch.targets.is_none() && transposed == *batch.scoring && batch.mode.transposed() == batch.mode;
    // The larger set goes in the lanes.
    let is_swapped = queries.len() > targets.len();
    let (rows, laned, scoring, mode) = match is_swapped {
        true => (targets, queries, &transposed, batch.mode.transposed()),
        false => (queries, targets, batch.scoring, batch.mode),
    };

    let mut order: Vec<usize> = (0..laned.len()).collect();
    order.sort_by_key(|&index| Reverse(laned[index].len()));
    let row_order: Vec<usize> = if is_mirrored { order.clone() } else { (0..rows.len()).collect() };
    let letters = distinct(rows.iter().map(Vec::as_slice));
    let range = scoring.range(&letters, &distinct(laned.iter().map(Vec::as_slice)));
    let rules = Rules { scoring, mode, band: batch.band, range, letters: &letters };

    let (group_size, longest_row) = (W::Of::<S, i8>::LEN, rows.iter().map(Vec::len).max().unwrap_or(0));
    let mut tasks = Vec::new();
    let mut first = 0;
    while first < order.len() {
        let length = laned[order[first]].len();
        let group = &order[first..order.len().min(first + if length > LONGEST { 1 } else { group_size })];
        let rows_per_task = ((1 << 22) / (length + 1) / (longest_row + 1)).clamp(1, 1024);
        let wanted = &row_order[if is_mirrored { first } else { 0 }..];
        tasks.push((group, wanted, rows_per_task));
        first += group.len();
    }
    job.begin("scores", tasks.iter().map(|(group, wanted, _)| group.len() * wanted.len()).sum());
    let letters_in = |set: &[Vec<u8>]| set.iter().map(Vec::len).sum::<usize>() + set.len();
    let job = job.sized(letters_in(rows).saturating_mul(letters_in(laned)) / 8);
    let tasks =
        tasks.iter().flat_map(|&(group, wanted, size)| wanted.chunks(size).map(move |chunk| (group, chunk)));
    job.for_each(
        tasks,
        || None::<(usize, Scorer<S, W>)>,
        |held, (group, chunk)| {
            if held.as_ref().is_none_or(|(first, _)| *first != group[0]) {
                *held = Some((
                    group[0],
                    Scorer::new(simd, &rules, group.iter().map(|&index| &laned[index][..]).collect()),
                ));
            }
            let (_, scorer) = held.as_mut().expect("just made");
            let found: Vec<_> =
                chunk.iter().map(|&row| scorer.scores(&rows[row], job.part(1))).collect::<Result<_>>()?;
            let mut results = lock(&results);
            for (&row, scores) in chunk.iter().zip(found) {
                for (&member, score) in group.iter().zip(scores) {
                    if !is_swapped {
                        results[row * columns + member] = score;
                    }
                    if is_swapped || is_mirrored {
                        results[member * columns + row] = score;
                    }
                }
            }
            drop(results);
            job.advance(group.len() * chunk.len())
        },
    )?;
    Ok(std::mem::take(&mut lock(&results)))
}

/// What all pairs of a batch share.
struct Rules<'a> {
    scoring: &'a Scoring,
    mode: Mode,
    band: Option<usize>,
    range: ScoreRange,
    /// The codes that occur in the queries.
    letters: &'a [u8],
}

/// Scores queries against one vector of bytes' worth of targets.
struct Scorer<'a, S: Simd, W: Width> {
    simd: S,
    rules: &'a Rules<'a>,
    targets: Vec<&'a [u8]>,
    bytes: Option<Group<W::Of<S, i8>>>,
    halves: [Option<Group<W::Of<S, i16>>>; 2],
    /// How many queries skip the bytes, after one for which they settled little.
    distrust: usize,
}

impl<'a, S: Simd, W: Width> Scorer<'a, S, W> {
    fn new(simd: S, rules: &'a Rules<'a>, targets: Vec<&'a [u8]>) -> Self {
        Scorer { simd, rules, targets, bytes: None, halves: [None, None], distrust: 0 }
    }

    fn scores(&mut self, query: &[u8], job: Job) -> Result<Vec<i64>> {
        let Scorer { simd, rules, ref targets, .. } = *self;
        let mut scores = vec![None; targets.len()];
        let (longest, step) = (targets[0].len(), rules.scoring.largest_step(rules.range));
        let extent = match rules.mode.local {
            true => rules.range.highest.saturating_mul(query.len().min(longest) as i64).saturating_add(step),
            false => step.saturating_mul((query.len() + longest + 8) as i64),
        };
        if rules.band.is_none()
            && longest <= LONGEST
            && query.len() <= 100 * LONGEST
            && extent < i16::MAX.into()
        {
            let half = W::Of::<S, i16>::LEN;
            self.distrust = self.distrust.saturating_sub(1);
            if rules.mode.local
                && step <= lanes::LARGEST_BYTE_STEP
                && targets.len() > half
                && self.distrust == 0
            {
                let group = self.bytes.get_or_insert_with(|| Group::new(simd, rules, targets, 2));
                outlined!(simd, group.local_in_bytes(simd, rules, query, &mut scores));
                if scores.iter().flatten().count() < targets.len() * 3 / 4 {
                    self.distrust = 4;
                }
            }
            for ((scores, targets), group) in
                scores.chunks_mut(half).zip(targets.chunks(half)).zip(&mut self.halves)
            {
                if scores.iter().filter(|score| score.is_none()).count() > half / 6 {
                    let group = group.get_or_insert_with(|| Group::new(simd, rules, targets, 1));
                    outlined!(simd, group.any_mode(simd, rules, query, scores));
                }
            }
        }
        let alone = |target| {
            engine::score(&Problem::new(query, target, rules.scoring, rules.mode)?.banded(rules.band), job)
        };
        scores
            .into_iter()
            .zip(targets)
            .map(|(score, target)| score.map_or_else(|| alone(target), Ok))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::table::Table;
    use crate::align::testing::{MODES, relative, scoring};
    use crate::random::Random;
    use crate::testing::{jobs, portably};

    #[test]
    fn every_lane_gives_the_plain_tables_score() {
        for case in 0..160 {
            let mut random = Random::new(5, case);
            let (scoring, letters) = scoring(&mut random);
            let root = random.sequence(&letters, [3, 30, 3, 30, 9, 30, 130][case as usize % 7]);
            let mut family = |sizes: [usize; 3]| -> Vec<_> {
                (0..sizes[random.below(3)])
                    .map(|_| relative(&mut random, &root, &letters, &[0, 1, 50]))
                    .collect()
            };
            let (queries, targets) = (family([1, 5, 35]), family([0, 9, 70]));
            let mode = if case % 2 == 0 { Mode::LOCAL } else { MODES[random.below(5)] };
            let targets = (case % 5 > 0).then_some(&targets[..]);
            let batch = Batch { queries: &queries, targets, scoring: &scoring, mode, band: None };
            let plain = |a: &[u8], b: &[u8]| {
                let problem = Problem::new(a, b, &scoring, mode).unwrap();
                Table::new(&problem, Job::default()).unwrap().score(&problem)
            };
            let expected: Vec<_> = queries
                .iter()
                .flat_map(|a| targets.unwrap_or(&queries).iter().map(|b| plain(a, b)))
                .collect();
            for job in jobs() {
                assert_eq!(scores(batch, job).unwrap(), expected, "case {case} {:?}", job.level);
            }
            let job = Job::default();
            assert_eq!(
                portably!(simd => scores_with::<_, Widest>(simd, batch, job)).unwrap(),
                expected,
                "case {case}"
            );
        }
    }
}
