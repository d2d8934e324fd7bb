//! Many pairs with their alignments: one `a` at a time, against one `b` in each vector lane.
//!
//! The lanes are padded in front, so that all end in the same column. The first sweep keeps only the borders of
//! square tiles. The traceback sweeps again, with flags, just the tiles that some lane's path enters.
//!
//! Tiles that no best path can enter are left out; see [`rim`].

mod rim;
mod table;

use rim::{Rim, Target};
use table::Table;

use crate::align::scoring::{ScoreRange, distinct};
use crate::align::{Mode, Path, Scoring};
use crate::simd::*;
use crate::{Job, Result};

/// A forecast takes the loss for this much more than it has been.
const MARGIN: f32 = 1.03;

/// Longer pairs are faster one by one, which can prune.
const LONGEST: usize = 2500;

/// Every one of `queries` as `a` with each of `targets` as `b`. The sequences are codes.
#[derive(Clone, Copy)]
pub struct Pairings<'a> {
    /// The sequences that are `a`.
    pub queries: &'a [&'a [u8]],
    /// The sequences that are `b`: at most [`Pairings::lanes`].
    pub targets: &'a [&'a [u8]],
    /// What an alignment earns and pays.
    pub scoring: &'a Scoring,
    /// Where it may start and end.
    pub mode: Mode,
}

/// How far the score of a pair of letters has lately stayed below the highest. It affects nothing but speed.
#[derive(Default)]
pub struct Loss(Option<f32>);

/// Takes the number of a query, and its alignments with the targets.
type Receiver<'a> = &'a mut dyn FnMut(usize, Vec<Path>) -> Result<()>;

impl Pairings<'_> {
    /// The targets that fill a vector. With less than half as many, pairs are faster one by one.
    pub fn lanes(job: Job) -> usize {
        fn of<S: Simd>(_: S) -> usize {
            <S::i8s as SimdBase<S>>::LEN
        }
        dispatch!(job.level, simd => of(simd))
    }

    /// Whether [`Pairings::align`] takes sequences such as these.
    pub fn can_align(&self) -> bool {
        let has_fit_length = |sequence: &&[u8]| (1..=LONGEST).contains(&sequence.len());
        !self.mode.local
            && self.queries.iter().chain(self.targets).all(has_fit_length)
            && super::rules::fits_a_byte(self.scoring, self.range())
    }

    fn range(&self) -> ScoreRange {
        self.scoring.range(&distinct(self.queries.iter().copied()), &distinct(self.targets.iter().copied()))
    }

    /// Finds the alignments that [`super::align`] would, ties included.
    pub fn align(self, loss: &mut Loss, job: Job, receive: Receiver) -> Result<()> {
        dispatch!(job.level, simd => self.align_with::<_, Native>(simd, loss, receive))
    }

    fn align_with<S: Simd, W: Width>(self, simd: S, loss: &mut Loss, receive: Receiver) -> Result<()> {
        let (mut table, highest) = (Table::<S, W::Of<S, i8>>::new(simd, self), self.range().highest);
        let lengths = || self.targets.iter().map(|target| target.len());
        for (number, query) in self.queries.iter().enumerate() {
            let rows: Vec<u8> = query.iter().map(|&letter| table.ranks[usize::from(letter)]).collect();
            let mut target = Target::Forecast(loss.0.unwrap_or(0.0) * MARGIN);
            let mut paths = loop {
                let mut rim = Rim::new(target, highest, lengths());
                let edges = outlined!(simd, table.fill(&rows, &mut rim));
                let ends = table.ends(rows.len(), &edges);
                if rim.proves(ends.iter().map(|path| path.score)) {
                    break ends;
                }
                let score = |lane: usize| ends.get(lane).map_or(0, |path| path.score as i32);
                target = Target::Known(Box::new(std::array::from_fn(score)));
            };
            let per_pair = |(path, length): (&Path, usize)| path.score as f32 / length.min(rows.len()) as f32;
            let own =
                highest.max(0) as f32 - paths.iter().zip(lengths()).map(per_pair).fold(f32::MAX, f32::min);
            loss.0 = Some(loss.0.map_or(own, |before| own.max(0.75 * before + 0.25 * own)));
            table.trace(&rows, &mut paths);
            paths.iter_mut().for_each(|path| path.reach_start(self.mode));
            receive(number, paths)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::Problem;
    use crate::align::enumerate::Enumerator;
    use crate::align::testing::{MODES, relative, rescore, scoring};
    use crate::random::Random;
    use crate::testing::{jobs, portably, slices};

    #[test]
    fn every_lane_gives_the_plain_tables_alignment() {
        let mut tried = 0;
        for case in 0..400 {
            let mut random = Random::new(6, case);
            let (scoring, letters) = scoring(&mut random);
            let root = random.sequence(&letters, [3, 16, 33, 90, 160][case as usize / 2 % 5]);
            let mut family = |size: usize| -> Vec<_> {
                // Only where all are alike are tiles left out.
                let members = (0..size).map(|_| match case % 3 {
                    0 => relative(&mut random, &root, &letters, &[1, 50]),
                    _ => random.mutated(&root, &letters, [0.02, 0.1, 0.3][case as usize / 3 % 3]),
                });
                members.filter(|member| !member.is_empty()).collect()
            };
            let (queries, targets) = (family(3), family(if case % 17 == 1 { 64 } else { 5 }));
            let (queries, targets, mode) = (slices(&queries), slices(&targets), MODES[random.below(5)]);
            let all = Pairings { queries: &queries, targets: &targets, scoring: &scoring, mode };
            if !all.can_align() || targets.is_empty() {
                continue;
            }
            tried += 1;
            let plain = |a: &[u8], b: &[u8]| {
                let problem = Problem::new(a, b, &scoring, mode).unwrap();
                let path = Enumerator::new(&problem, Job::default()).unwrap().next_optimal(&problem).unwrap();
                assert_eq!(rescore(&problem, &path), path.score);
                path
            };
            let expected: Vec<Vec<_>> =
                queries.iter().map(|a| targets.iter().map(|b| plain(a, b)).collect()).collect();
            let check = |count: usize, align: &dyn Fn(Pairings, Receiver) -> Result<()>| {
                let mut found = Vec::new();
                align(Pairings { targets: &targets[..count], ..all }, &mut |_, paths| {
                    found.push(paths);
                    Ok(())
                })
                .unwrap();
                assert_eq!(
                    found,
                    expected.iter().map(|paths| &paths[..count]).collect::<Vec<_>>(),
                    "case {case}"
                );
            };
            for job in jobs() {
                check(targets.len().min(Pairings::lanes(job)), &|some, receive| {
                    some.align(&mut Loss::default(), job, receive)
                });
            }
            check(
                targets.len(),
                &|all, receive| portably!(simd => all.align_with::<_, Widest>(simd, &mut Loss(Some((case % 11) as f32 / 2.0)), receive)),
            );
        }
        assert!(tried > 100);
    }
}
