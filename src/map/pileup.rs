//! A majority vote in each column of reads placed on one sequence. A gap votes too.

use std::collections::HashMap;

use super::long_indels::{LONG_DELETION, LongIndels};
use super::placement::left_aligned;
use crate::align::{Mode, Op, Path, Problem, Scoring, engine};
use crate::alphabet::{BASE_CODES, mismatches};
use crate::{Job, Result, memory};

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
    /// The start and end of each read that fits elsewhere as well.
    vague: Vec<(usize, usize)>,
    long: LongIndels,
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
            vague: Vec::new(),
            long: LongIndels::default(),
        })
    }

    /// Counts a read that fits elsewhere as well. It cannot say which place differs, so it agrees with the reference.
    pub fn add_vague(&mut self, path: &Path) {
        for (start, end) in stretches(path) {
            self.cover(start, end);
            self.vague.push((start, end));
        }
    }

    /// Starts to fetch the votes that [`Self::add`] will change.
    pub fn prefetch(&self, path: &Path, read: &[u8], reference: &[u8]) {
        memory::prefetch(&self.turnover, path.b.start);
        for (in_read, in_reference) in path.paired() {
            let differing = mismatches(&read[in_read], &reference[in_reference.start..]);
            let gap = (in_reference.end < path.b.end).then_some(in_reference.end);
            for position in differing.map(|at| in_reference.start + at).chain(gap) {
                memory::prefetch(&self.dissent, position);
                memory::prefetch(&self.quality, position);
            }
        }
        memory::prefetch(&self.turnover, path.b.end);
    }

    fn cover(&mut self, start: usize, end: usize) {
        self.turnover[start][0] += 1;
        self.turnover[end][1] += 1;
        self.spans.push((end, start));
    }

    /// Counts the votes of `read`, which is on the strand of `path`. `quality` gives that of each of its bases.
    pub fn add(&mut self, path: &Path, read: &[u8], reference: &[u8], quality: impl Fn(usize) -> u8) {
        stretches(path).for_each(|(start, end)| self.cover(start, end));
        self.long.add_clipped_ends(path, read);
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
                Op::Deletion if length >= LONG_DELETION => self.long.deletions.push(j..j + length),
                Op::Deletion => {
                    self.deletions.push((j, length));
                    self.dissent[j..j + length].iter_mut().for_each(|votes| votes[GAP] += 1);
                    (j..j + length).for_each(|j| weigh(j, GAP, i));
                }
                Op::Pair => {
                    for (i, j) in mismatches(&read[i..i + length], &reference[j..]).map(|at| (i + at, j + at))
                    {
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

    /// By position: the reads that fit nowhere else.
    fn sure_depth(&self) -> Vec<u32> {
        let mut depth: Vec<u32> =
            self.turnover.iter().map(|[starts, ends]| starts.wrapping_sub(*ends)).collect();
        for &(start, end) in &self.vague {
            (depth[start], depth[end]) = (depth[start].wrapping_sub(1), depth[end].wrapping_add(1));
        }
        (1..depth.len())
            .for_each(|position| depth[position] = depth[position].wrapping_add(depth[position - 1]));
        depth
    }

    /// The consensus, and how it differs from `reference`. A tie keeps the reference. Where fewer than
    /// `least_depth` reads vote, or only poor bases do, the letter is N and nothing is changed.
    pub fn vote(mut self, reference: &[u8], least_depth: u32) -> Result<(Vec<u8>, Vec<Change>)> {
        self.long.sort();
        for (position, letters, reads) in self.long.spelled_insertions(reference) {
            self.insertions.extend(std::iter::repeat_n((position, letters), reads));
            self.quality[position][INSERTION] = u8::MAX;
        }
        let depth = if self.long.deletions.is_empty() { Vec::new() } else { self.sure_depth() };
        let called = self.long.called_deletions(&depth).into_iter();
        let mut deleted = called.filter(|&(_, support)| support >= least_depth).peekable();
        self.insertions.sort_unstable();
        self.deletions.sort_unstable();
        self.spans.sort_unstable_by_key(|&(end, _)| end);
        let uninformative_for_deletions = self.uninformative_for_deletions(reference);
        let mut inserted = self.insertions.chunk_by(|x, y| x.0 == y.0).peekable();
        let (mut consensus, mut changes, mut covering) = (Vec::with_capacity(reference.len()), Vec::new(), 0);
        for (position, &own) in reference.iter().enumerate() {
            let spanning = covering - self.turnover[position][1];
            covering = spanning + self.turnover[position][0];
            let group = inserted.next_if(|group| group[0].0 == position);
            // The reads that are split across a deletion span its end too.
            let spanning = spanning
                + deleted.next_if(|(stretch, _)| stretch.end == position).map_or(0, |(_, reads)| reads);
            if let Some(&(_, support)) = deleted.peek().filter(|(stretch, _)| stretch.contains(&position)) {
                changes.push(Change {
                    position,
                    is_insertion: false,
                    letters: Vec::new(),
                    support,
                    depth: support + depth[position],
                });
                continue;
            }
            if let Some(group) = group {
                let (support, typical) = (group.len() as u32, &group[group.len() / 2].1);
                let uninformative = if support > 1 {
                    self.uninformative(reference, position, typical, position, position)
                } else {
                    0
                };
                // Reads are clipped beside a long insertion, and a few are misaligned there with a short one.
                let (is_long, clipped) =
                    (support > 1 && typical.len() >= 10, self.long.clipped_beside(position));
                let depth = if is_long {
                    spanning.saturating_sub(uninformative + clipped) + rivals(&self.insertions, position)
                } else {
                    (spanning - uninformative)
                        .max(2 * self.long.clipped_near(position) + rivals(&self.insertions, position))
                };
                let depth = depth.max(support);
                let quorum = depth as usize / 2 + 1;
                if group.len() >= quorum
                    && spanning.max(support) >= least_depth
                    && self.quality[position][INSERTION] >= LEAST_QUALITY
                {
                    let letters = inserted_letters(group, quorum)?;
                    consensus.extend(&letters);
                    changes.push(Change { position, is_insertion: true, letters, support, depth });
                }
            }
            let votes = &self.dissent[position];
            if *votes == [0; 6] && covering >= least_depth {
                consensus.push(own);
                continue;
            }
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
        Ok((consensus, changes))
    }
}

/// The starts and ends of what `path` covers. A long deletion is no part of that.
fn stretches(path: &Path) -> impl Iterator<Item = (usize, usize)> {
    let gaps = path.runs().filter(|&(op, length, ..)| op == Op::Deletion && length >= LONG_DELETION);
    let stops = gaps.map(|(_, length, _, j)| (j, j + length)).chain([(path.b.end, path.b.end)]);
    stops.scan(path.b.start, |start, (end, next)| Some((std::mem::replace(start, next), end)))
}

/// The reads that put a long insertion close to `position`, but not there.
fn rivals(insertions: &[(usize, Vec<u8>)], position: usize) -> u32 {
    let near = insertions[insertions.partition_point(|other| other.0 + 10 < position)..].iter();
    let near = near.take_while(|other| other.0 <= position + 10);
    near.filter(|(other, letters)| *other != position && letters.len() >= LONG_DELETION / 2).count() as u32
}

/// What the reads of `group` insert. The letters of a long insertion are aligned first, as they have gaps of their own.
fn inserted_letters(group: &[(usize, Vec<u8>)], quorum: usize) -> Result<Vec<u8>> {
    const ALIGNED_FROM: usize = 16;
    const MOST_ALIGNED: usize = 30;
    let mut by_length: Vec<&[u8]> = group.iter().map(|(_, letters)| &letters[..]).collect();
    by_length.sort_by_key(|letters| letters.len());
    let middle = by_length.len() / 2;
    if by_length[middle].len() < ALIGNED_FROM {
        return Ok((0..).map_while(|column| inserted_letter(group, column, quorum)).collect());
    }
    // A letter at each end gives a vote on what comes first and last.
    let framed = |letters: &[u8]| [b"A", letters, b"A"].concat();
    let (mut draft, unit) = (framed(by_length[middle]), Scoring::unit());
    for _ in 0..2 {
        let mut pileup = Pileup::new(draft.len())?;
        for letters in by_length[middle.saturating_sub(MOST_ALIGNED / 2)..].iter().take(MOST_ALIGNED) {
            let inner = Problem::new(letters, &draft[1..draft.len() - 1], &unit, Mode::GLOBAL)?;
            let inner = engine::align(&inner, Job::default())?;
            let runs = inner.runs().map(|(op, length, ..)| (op, length));
            let runs: Vec<_> = [(Op::Pair, 1)].into_iter().chain(runs).chain([(Op::Pair, 1)]).collect();
            let letters = framed(letters);
            pileup.add(
                &left_aligned(Path::from_runs(0, 0, &runs), &letters, &draft),
                &letters,
                &draft,
                |_| u8::MAX,
            );
        }
        draft = pileup.vote(&draft, 0)?.0;
    }
    Ok(draft[1..draft.len() - 1].to_vec())
}

/// The commonest letter in one column of an insertion, if `quorum` reads have that column.
fn inserted_letter(group: &[(usize, Vec<u8>)], column: usize, quorum: usize) -> Option<u8> {
    let letters = || group.iter().filter_map(|(_, letters)| letters.get(column).copied());
    let commonest =
        || b"NTGCA".iter().copied().max_by_key(|&base| letters().filter(|&letter| letter == base).count());
    (letters().count() >= quorum).then(commonest)?
}
