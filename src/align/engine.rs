//! One pair of any length: the best score, and its alignment in bounded memory.
//!
//! The table is cut into strips of rows. `kernel` sweeps a strip with the vector lanes staggered, under the
//! narrowest of the `rules` that the problem allows. `passes` chains the strips and traces back through them,
//! and `pruning` leaves out the columns from which a given score is out of reach.
//!
//! Two cases have kernels of their own, with the same results: a short pair is `striped`, and many pairs of
//! moderate length share the `lanes` of one table.

mod kernel;
mod lanes;
mod passes;
mod pruning;
mod rules;
mod sources;
mod striped;

pub use lanes::{Loss, Pairings};

use kernel::Kernel;
use rules::{Absolute, BitParallel, Differences};
use sources::{Comparison, Matches, Profile};

use super::{Gap, Path, Problem};
use crate::simd::*;
use crate::{Job, Result};

/// The best alignment.
pub fn align(problem: &Problem, job: Job) -> Result<Path> {
    Ok(solve(problem, Request { trace: true, ..Request::default() }, job)?.expect("any score is accepted"))
}

/// The best score.
pub fn score(problem: &Problem, job: Job) -> Result<i64> {
    Ok(solve(problem, Request::default(), job)?.expect("any score is accepted").score)
}

/// The best score, unless it is below `least`. The time is in proportion to the room between them.
pub fn score_at_least(problem: &Problem, least: i64, job: Job) -> Result<Option<i64>> {
    Ok(solve(problem, Request { least: Some(least), ..Request::default() }, job)?.map(|path| path.score))
}

/// What is wanted, and the thresholds that tests lower to reach every path with small input.
#[derive(Clone, Copy)]
struct Request {
    trace: bool,
    least: Option<i64>,
    /// Whether a short pair may skip the strips.
    may_stripe: bool,
    /// From this length on, a quick pass finds a score to prune by.
    scout_from: usize,
    /// From this length on, scores to prune by are guessed instead.
    guess_from: usize,
    /// The bytes that one pass may keep for the traceback.
    memory: usize,
}

impl Default for Request {
    fn default() -> Self {
        Request {
            trace: false,
            least: None,
            may_stripe: true,
            scout_from: 700,
            guess_from: 8000,
            memory: 128 << 20,
        }
    }
}

fn solve(problem: &Problem, request: Request, job: Job) -> Result<Option<Path>> {
    dispatch!(job.level, simd => solve_with::<_, Native>(simd, problem, request, job))
}

fn solve_with<S: Simd, W: Width>(
    simd: S,
    problem: &Problem,
    request: Request,
    job: Job,
) -> Result<Option<Path>> {
    let (scoring, range) = (problem.scoring, problem.range);
    let has_edges = problem.mode.local || problem.band.is_some();
    let unit = Gap { open: 1, extend: 1 };
    let is_unit_cost =
        range.uniform == Some((0, -1)) && scoring.insertion == unit && scoring.deletion == unit;
    if request.may_stripe && !is_unit_cost && striped::applies(problem) {
        let path = outlined!(simd, striped::solve::<S, W::Of<S, i16>>(simd, problem, request.trace));
        return Ok(Some(path).filter(|path| request.least.is_none_or(|least| path.score >= least)));
    }
    if !has_edges && is_unit_cost {
        let source = Matches::new(simd, problem);
        let kernel = Kernel::<S, W::Of<S, u64>, _, _>::new(simd, BitParallel, source);
        return passes::solve(problem, kernel, request, job);
    }
    if !has_edges && rules::fits_a_byte(scoring, range) {
        let rule = Differences::<W::Of<S, i8>>::new(simd, scoring);
        let convert = Differences::<W::Of<S, i8>>::lane_score(scoring);
        if let Some((same, different)) = range.uniform {
            let source = Comparison::new(simd, problem, convert(same), convert(different))?;
            return passes::solve(problem, Kernel::new(simd, rule, source), request, job);
        }
        return passes::solve(
            problem,
            Kernel::new(simd, rule, Profile::new(problem, convert)?),
            request,
            job,
        );
    }
    // Local scores never fall far below zero, so only the best possible one counts.
    let highest = range.highest.saturating_mul(problem.a.len().min(problem.b.len()) as i64);
    let extent =
        if problem.mode.local { highest + 4 * scoring.largest_step(range) } else { problem.magnitude() * 4 };
    if extent < i16::MAX.into() {
        solve_absolute::<S, W::Of<S, i16>>(simd, problem, request, job)
    } else if extent < i32::MAX.into() {
        solve_absolute::<S, W::Of<S, i32>>(simd, problem, request, job)
    } else {
        solve_absolute::<S, W::Of<S, i64>>(simd, problem, request, job)
    }
}

fn solve_absolute<S: Simd, V: SimdInt<S, Element: Lane>>(
    simd: S,
    problem: &Problem,
    request: Request,
    job: Job,
) -> Result<Option<Path>> {
    let source = Profile::new(problem, |score| score)?;
    passes::solve(problem, Kernel::new(simd, Absolute::<V>::new(simd, problem), source), request, job)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::enumerate::Enumerator;
    use crate::align::testing::{Example, examples, rescore};
    use crate::testing::{jobs, portably};

    fn check(example: &Example, request: Request) {
        let problem = example.problem();
        let expected = Enumerator::new(&problem, Job::default()).unwrap().next_optimal(&problem).unwrap();
        assert_eq!(rescore(&problem, &expected), expected.score, "{example}");
        let request = Request { trace: true, ..request };
        for job in jobs() {
            assert_eq!(
                solve(&problem, request, job).unwrap().as_ref(),
                Some(&expected),
                "{example} {:?}",
                job.level
            );
            for (least, found) in [(expected.score, Some(expected.score)), (expected.score + 1, None)] {
                let limited = solve(&problem, Request { trace: false, least: Some(least), ..request }, job);
                assert_eq!(limited.unwrap().map(|path| path.score), found, "{example} at least {least}");
            }
        }
        let job = Job::default();
        let widest = portably!(simd => solve_with::<_, Widest>(simd, &problem, request, job));
        assert_eq!(widest.unwrap(), Some(expected), "{example} in 512 bits");
    }

    #[test]
    fn short_pairs_give_the_plain_tables_alignment() {
        let lengths =
            [0, 1, 2, 3, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 100, 127, 128, 129, 255, 256, 257];
        for example in examples(1, 2000, &lengths) {
            check(&example, Request { may_stripe: example.number % 2 == 0, ..Request::default() });
        }
    }

    #[test]
    fn pruning_and_scarce_memory_change_nothing() {
        let request = Request { may_stripe: false, guess_from: 0, memory: 3000, ..Request::default() };
        examples(2, 250, &[40, 300, 513, 700]).for_each(|example| check(&example, request));
        let scouting = Request { may_stripe: false, scout_from: 0, ..Request::default() };
        examples(5, 200, &[40, 300, 513]).for_each(|example| check(&example, scouting));
        examples(3, 12, &[1100, 2300]).for_each(|example| check(&example, request));
    }

    #[test]
    fn edit_distance_across_several_strips() {
        let request = Request { guess_from: 0, memory: 20_000, ..Request::default() };
        // Sequences of 2, 4 and 20 letters are compared in as many bits as those take.
        for mut example in examples(4, 12, &[1024, 2049, 3300]).chain(examples(6, 60, &[70, 300])) {
            example.b.iter_mut().step_by(200).for_each(|letter| *letter = 127 - *letter);
            (example.scoring, example.band, example.mode.local) =
                (crate::align::Scoring::unit(), None, false);
            check(&example, request);
        }
    }
}
