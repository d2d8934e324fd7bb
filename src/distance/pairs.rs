//! Schedules all pairs for kernels that compare a group of sequences, one to a lane, with one other at a time.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Mutex;

use super::condensed;
use crate::job::lock;
use crate::{Job, Result};

/// Vector steps in one task: enough to repay setting up a group, few enough to balance the threads.
const STEPS_PER_TASK: usize = 1 << 24;

/// Sequences, and how to group them.
pub struct Pairs<'a> {
    /// All the sequences of the matrix.
    pub sequences: &'a [&'a [u8]],
    /// By sequence: those with similar keys are grouped.
    pub keys: &'a [usize],
    /// The size of a group.
    pub lanes: usize,
    /// The table cells that one step fills in each lane.
    pub cells_per_step: usize,
    /// The kernel is fastest on a multiple of this many others.
    pub others_at_once: usize,
}

impl Pairs<'_> {
    /// Fills `cells`, which are `rows` of the condensed matrix.
    ///
    /// `compare(scratch, group, others, results)` puts the distance between `others[k]` and `group[lane]` in
    /// `results[k * lanes + lane]`.
    pub fn fill<S>(
        self,
        rows: Range<usize>,
        cells: &mut [f64],
        job: Job,
        scratch: impl Fn() -> S + Sync,
        compare: impl Fn(&mut S, &[usize], &[usize], &mut [f64]) -> Result<()> + Sync,
    ) -> Result<()> {
        let Pairs { sequences, keys, lanes, cells_per_step, others_at_once } = self;
        let taxa = sequences.len();
        let mut order: Vec<usize> = (rows.start..taxa).collect();
        order[..rows.len()].sort_by_key(|&index| Reverse(keys[index]));
        let (order, grouped) = (&order, rows.len());
        let tasks = (0..grouped).step_by(lanes).flat_map(|first| {
            let length = order[first..grouped.min(first + lanes)]
                .iter()
                .fold(1, |most, &index| sequences[index].len().max(most));
            let batch = (STEPS_PER_TASK * cells_per_step / length / length)
                .clamp(1, 1024)
                .next_multiple_of(others_at_once);
            let others = (first + 1..order.len()).step_by(batch);
            others
                .map(move |other| (first..grouped.min(first + lanes), other..order.len().min(other + batch)))
        });

        job.begin("distances", cells.len());
        let longest = sequences.iter().map(|sequence| sequence.len()).max().unwrap_or(0);
        let job = job.sized(cells.len().saturating_mul(longest).saturating_mul(1 + longest / 64));
        let (cells, skipped) = (Mutex::new(cells), condensed::row_start(taxa, rows.start));
        job.for_each(tasks, scratch, |state, (group, others)| {
            let mut results = vec![0.0; others.len() * lanes];
            compare(state, &order[group.clone()], &order[others.clone()], &mut results)?;
            let (mut cells, mut written) = (lock(&cells), 0);
            for (other, results) in others.zip(results.chunks(lanes)) {
                for (member, &distance) in (group.start..group.end.min(other)).zip(results) {
                    cells[condensed::index(taxa, order[member], order[other]) - skipped] = distance;
                    written += 1;
                }
            }
            drop(cells);
            job.advance(written)
        })
    }
}
