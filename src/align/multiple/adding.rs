//! Adds sequences to an alignment, each by itself, so that the old rows keep their relation.

use super::Layout;
use super::costs::Costs;
use super::pairing::paired_columns;
use super::profile::Profile;
use super::side::Side;
use super::votes::Votes;
use crate::{Job, Result};

/// The layout of the `new` sequences, and the place in it of each column of the `old` profile.
///
/// Letters that fit no column get new ones, which the insertions of other sequences in the same place share.
pub fn add(old: &Profile, new: &[&[u8]], costs: &Costs, job: Job) -> Result<(Layout, Vec<u32>)> {
    let side = Side::whole(old, costs);
    job.begin("adding", new.len());
    let align = |(): &mut (), index: usize| {
        let own = Profile::of_sequence(new[index], costs.letters, 1.0, Votes::default());
        let pairs =
            paired_columns(&Side::whole(&own, costs), &side, costs, job.part(job.threads / new.len()))?;
        job.advance(1)?;
        // For each letter: twice its column plus one, or else twice the boundary that it is inserted at.
        let mut places = vec![2 * pairs.first().map_or(0, |pair| pair.1 as u32); own.len()];
        for (number, &(letter, column)) in pairs.iter().enumerate() {
            let next = pairs.get(number + 1).map_or(own.len(), |pair| pair.0);
            places[letter..next].fill(2 * column as u32 + 2);
            places[letter] -= 1;
        }
        Ok(places)
    };
    let mut columns = job.map(new.len(), || (), align)?;

    // By place: its number of columns, and then the first of them.
    let mut widths: Vec<u32> = (0..=2 * old.len() as u32).map(|place| place % 2).collect();
    for run in columns.iter().flat_map(|places| places.chunk_by(|x, y| x == y)) {
        widths[run[0] as usize] = widths[run[0] as usize].max(run.len() as u32);
    }
    let starts: Vec<u32> =
        widths.iter().scan(0, |next, width| Some(std::mem::replace(next, *next + width))).collect();
    for places in &mut columns {
        for (number, run) in places.chunk_by_mut(|x, y| x == y).enumerate() {
            // What comes before a sequence's first match stands right beside it.
            let place = run[0] as usize;
            let first = starts[place] + if number == 0 { widths[place] - run.len() as u32 } else { 0 };
            run.iter_mut().zip(first..).for_each(|(column, own)| *column = own);
        }
    }
    let width = widths.iter().map(|&width| width as usize).sum();
    Ok((Layout { width, columns }, starts.into_iter().skip(1).step_by(2).collect()))
}
