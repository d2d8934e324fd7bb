//! A majority vote in each column of reads placed on one sequence. A gap votes too.

use std::collections::HashMap;

use crate::align::{Op, Path};
use crate::alphabet::BASE_CODES;
use crate::{Result, memory};

const GAP: usize = 4;
const INSERTION: usize = 5;

/// The Phred qualities of the votes for a change must add up to this: one chance in a hundred that all are wrong.
const LEAST_QUALITY: u8 = 20;

/// The votes. Those for the reference's own letter are not stored: they are what is left of the depth.
pub struct Pileup {
    /// By position: how many reads start there, and how many have just ended.
    turnover: Vec<[u32; 2]>,
    /// By position: the votes for A, C, G, T and a gap that differ from the reference, and those for nothing.
    dissent: Vec<[u32; 6]>,
    /// By position: the summed quality of the votes for A, C, G, T, a gap and an insertion before it.
    quality: Vec<[u8; 6]>,
    /// The position that each inserted stretch comes before, and its letters.
    insertions: Vec<(usize, Vec<u8>)>,
    /// The start and length of each deleted stretch.
    deletions: Vec<(usize, usize)>,
    /// The end and start of each read.
    spans: Vec<(usize, usize)>,
}

/// What the reads make of one position, or of the space before it.
#[derive(Debug, PartialEq)]
pub struct Change {
    /// The position.
    pub position: usize,
    /// Whether `letters` come before the position, and not in its place.
    pub is_insertion: bool,
    /// Empty for a deletion.
    pub letters: Vec<u8>,
    /// The reads that voted for this.
    pub support: u32,
    /// The reads that voted.
    pub depth: u32,
}

impl Pileup {
    /// No votes yet on a sequence of `length`.
    pub fn new(length: usize) -> Result<Pileup> {
        let purpose = format!("the votes on {length} bases");
        Ok(Pileup {
            turnover: memory::zeroed(length + 1, &purpose)?,
            dissent: memory::zeroed(length, &purpose)?,
            quality: memory::zeroed(length + 1, &purpose)?,
            insertions: Vec::new(),
            deletions: Vec::new(),
            spans: Vec::new(),
        })
    }

    /// Counts a read as covering its stretch and agreeing with the reference.
    pub fn cover(&mut self, path: &Path) {
        self.turnover[path.b.start][0] += 1;
        self.turnover[path.b.end][1] += 1;
        self.spans.push((path.b.end, path.b.start));
    }

    /// Counts the votes of `read`, which is on the strand of `path`. `quality` gives that of each of its bases.
    pub fn add(&mut self, path: &Path, read: &[u8], reference: &[u8], quality: impl Fn(usize) -> u8) {
        self.cover(path);
        let mut weigh = |position: usize, kind: usize, base: usize| {
            let sum = &mut self.quality[position][kind];
            *sum = sum.saturating_add(quality(base.min(read.len() - 1)));
        };
        for (op, length, i, j) in path.runs() {
            match op {
                Op::Insertion
                    if read[i..i + length].iter().all(|&letter| BASE_CODES[usize::from(letter)] > 3) => {}
                Op::Insertion => {
                    self.insertions.push((j, read[i..i + length].to_vec()));
                    weigh(j, INSERTION, i);
                }
                Op::Deletion => {
                    self.deletions.push((j, length));
                    self.dissent[j..j + length].iter_mut().for_each(|votes| votes[GAP] += 1);
                    (j..j + length).for_each(|j| weigh(j, GAP, i));
                }
                Op::Pair => {
                    for (i, j) in (i..i + length).zip(j..).filter(|&(i, j)| read[i] != reference[j]) {
                        let code = usize::from(BASE_CODES[usize::from(read[i])]);
                        self.dissent[j][if code < 4 { code } else { 5 }] += 1;
                        if code < 4 {
                            weigh(j, code, i);
                        }
                    }
                }
            }
        }
    }

    /// The consensus, and how it differs from `reference`. A tie keeps the reference. Where fewer than
    /// `least_depth` reads vote, or only poor bases do, the letter is N and nothing is changed.
    pub fn vote(&mut self, reference: &[u8], least_depth: u32) -> (Vec<u8>, Vec<Change>) {
        self.tally(reference, least_depth, 50)
    }

    /// A consensus that also has the bases that a fifth of the reads insert. Noisy reads scatter a missing base
    /// over several places, so that it wins nowhere; once it is in, a vote keeps it or takes it out again.
    pub fn draft_with_insertions(&mut self, reference: &[u8]) -> Vec<u8> {
        self.tally(reference, 0, 20).0
    }

    /// The reads that start before `before` and end after `position`, but within the copies of `unit` that
    /// follow `first`. They fit whether or not the repeat has one copy more or less, so they have no say in that.
    fn uninformative(
        &self,
        reference: &[u8],
        first: usize,
        unit: &[u8],
        position: usize,
        before: usize,
    ) -> u32 {
        let last =
            first + reference[first..].iter().zip(unit.iter().cycle()).take_while(|(x, y)| x == y).count();
        let later = &self.spans[self.spans.partition_point(|&(end, _)| end <= position)..];
        later.iter().take_while(|&&(end, _)| end <= last).filter(|&&(_, start)| start < before).count() as u32
    }

    /// By position: the reads that say nothing about a deletion there which several others have.
    fn uninformative_for_deletions(&self, reference: &[u8]) -> HashMap<usize, u32> {
        let mut counts = HashMap::new();
        for group in self.deletions.chunk_by(|x, y| x == y).filter(|group| group.len() > 1) {
            let (first, length) = group[0];
            for position in first..first + length {
                let count: &mut u32 = counts.entry(position).or_default();
                // Without the stretch, the letters after it move up, so the repeat is what agrees with those.
                *count = self
                    .uninformative(reference, first, &reference[first + length..], position, position + 1)
                    .max(*count);
            }
        }
        counts
    }

    /// An insertion needs more than `percent` of the reads.
    fn tally(&mut self, reference: &[u8], least_depth: u32, percent: usize) -> (Vec<u8>, Vec<Change>) {
        self.insertions.sort_unstable();
        self.deletions.sort_unstable();
        self.spans.sort_unstable();
        let uninformative_for_deletions = self.uninformative_for_deletions(reference);
        let mut inserted = self.insertions.chunk_by(|x, y| x.0 == y.0).peekable();
        let (mut consensus, mut changes, mut covering) = (Vec::with_capacity(reference.len()), Vec::new(), 0);
        for (position, &own) in reference.iter().enumerate() {
            let spanning = covering - self.turnover[position][1];
            covering = spanning + self.turnover[position][0];
            if let Some(group) = inserted.next_if(|group| group[0].0 == position) {
                let (support, typical) = (group.len() as u32, &group[group.len() / 2].1);
                let uninformative = if support > 1 {
                    self.uninformative(reference, position, typical, position, position)
                } else {
                    0
                };
                let depth = (spanning - uninformative).max(support);
                let quorum = depth as usize * percent / 100 + 1;
                if group.len() >= quorum
                    && spanning >= least_depth
                    && self.quality[position][INSERTION] >= LEAST_QUALITY
                {
                    let letters: Vec<u8> =
                        (0..).map_while(|column| inserted_letter(group, column, quorum)).collect();
                    consensus.extend(&letters);
                    changes.push(Change { position, is_insertion: true, letters, support, depth });
                }
            }
            let votes = &self.dissent[position];
            let (depth, alternative) = (
                covering - votes[5],
                (0..=GAP).min_by_key(|&alternative| std::cmp::Reverse(votes[alternative])).unwrap_or(GAP),
            );
            // A read's N equals the reference's N, but is no vote for it.
            let for_own = if own == b'N' { 0 } else { covering - votes.iter().sum::<u32>() };
            let uninformative = if alternative == GAP {
                uninformative_for_deletions
                    .get(&position)
                    .map_or(0, |&uninformative| uninformative.min(for_own))
            } else {
                0
            };
            let is_outvoted = votes[alternative] > for_own - uninformative;
            if depth < least_depth || (is_outvoted && self.quality[position][alternative] < LEAST_QUALITY) {
                consensus.push(b'N');
            } else if is_outvoted {
                let letters: Vec<u8> = b"ACGT".get(alternative).copied().into_iter().collect();
                consensus.extend(&letters);
                changes.push(Change {
                    position,
                    is_insertion: false,
                    letters,
                    support: votes[alternative],
                    depth: depth - uninformative,
                });
            } else {
                consensus.push(own);
            }
        }
        (consensus, changes)
    }
}

/// The commonest letter in one column of an insertion, if `quorum` reads have that column.
fn inserted_letter(group: &[(usize, Vec<u8>)], column: usize, quorum: usize) -> Option<u8> {
    let letters = || group.iter().filter_map(|(_, letters)| letters.get(column).copied());
    let commonest =
        || b"NTGCA".iter().copied().max_by_key(|&base| letters().filter(|&letter| letter == base).count());
    (letters().count() >= quorum).then(commonest)?
}
