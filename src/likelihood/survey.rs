//! What an alignment can say at all: which sites are constant, and which rows share any site.

use super::patterns::StateSets;
use crate::tree::NONE;
use crate::{Job, Result};

/// A stretch this long that is known in the first row, and the same in another, need not be read letter by letter.
const STRETCH: usize = 32;

/// The result of [`survey`].
pub struct Survey {
    /// The sites at which one state fits every row.
    pub constant: Vec<usize>,
    /// By row: how many of its letters say anything.
    pub known: Vec<usize>,
    /// By row: the first row that a chain of overlaps leads to.
    pub group: Vec<usize>,
}

/// Surveys `rows`, which are of one length.
pub fn survey(rows: &[&[u8]], sets: &StateSets, job: Job) -> Result<Survey> {
    let (anything, set) = (sets[usize::from(b'-')], |letter: u8| sets[usize::from(letter & 127)]);
    let (mut common, mut first_known) = (vec![anything; rows[0].len()], vec![NONE; rows[0].len()]);
    let is_whole: Vec<bool> = rows[0]
        .chunks(STRETCH)
        .map(|stretch| stretch.iter().all(|&letter| set(letter) != anything))
        .collect();
    let (mut known, mut group) = (vec![0; rows.len()], (0..rows.len()).collect::<Vec<_>>());
    for (number, row) in rows.iter().enumerate() {
        let mut last = number;
        let mut overlaps = |other: usize| {
            if std::mem::replace(&mut last, other) != other {
                let (x, y) = (first_of(&mut group, number), first_of(&mut group, other));
                group[x.max(y)] = x.min(y);
            }
        };
        for (place, (own, first)) in row.chunks(STRETCH).zip(rows[0].chunks(STRETCH)).enumerate() {
            if number > 0 && is_whole[place] && own == first {
                known[number] += own.len();
                overlaps(0);
                continue;
            }
            for (site, &letter) in
                (place * STRETCH..).zip(own).filter(|&(_, &letter)| set(letter) != anything)
            {
                common[site] &= set(letter);
                known[number] += 1;
                first_known[site] = first_known[site].min(number);
                overlaps(first_known[site]);
            }
        }
        job.check()?;
    }
    let group = (0..rows.len()).map(|row| first_of(&mut group, row)).collect();
    Ok(Survey { constant: (0..common.len()).filter(|&site| common[site] != 0).collect(), known, group })
}

fn first_of(group: &mut [usize], mut row: usize) -> usize {
    while group[row] != row {
        group[row] = group[group[row]];
        row = group[row];
    }
    row
}
