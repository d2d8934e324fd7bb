//! Alignments between the fragments that share seeds.

use std::ops::Range;

use super::Settings;
use super::extension::{Extension, extend};
use crate::alphabet::reverse_complement;
use crate::map::chaining::Chain;
use crate::map::index::Index;
use crate::map::seeds::Seeding;
use crate::{Job, Result};

/// Random sequences differ by about 0.48 edits a base, so an overlap must stay well below that.
pub const NOISIEST: f64 = 0.39;

/// What counts as an overlap.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub min_overlap: usize,
    pub max_error: f64,
}

impl Limits {
    /// Whether the reads are so poor that some true overlaps, and the ends of others, look like chance.
    pub fn is_noisy(self) -> bool {
        self.max_error > 0.2
    }

    /// The bases by which an alignment of `length` may miss the end of a read, and still be said to reach it.
    pub fn slack(self, length: usize) -> usize {
        if self.is_noisy() {
            (length / 4).min(1000)
        } else {
            (length as f64 * self.max_error / 4.0).min(20.0) as usize
        }
    }
}

/// An alignment of parts of two reads. The parts are given on the reads' own strands.
#[derive(Clone, Debug)]
pub struct Overlap {
    pub reads: [usize; 2],
    pub parts: [Range<usize>; 2],
    pub is_reversed: bool,
    pub edits: usize,
}

impl Overlap {
    pub fn len(&self) -> usize {
        self.parts[0].len().min(self.parts[1].len())
    }

    /// The bases of read `of` within `extent` beyond the alignment, to the left and to the right as read `from`
    /// sees them. They are negative where the alignment goes on beyond `extent`.
    pub fn overhangs(&self, of: usize, from: usize, extent: &Range<usize>) -> [isize; 2] {
        let part = &self.parts[of];
        let [left, right] =
            [part.start as isize - extent.start as isize, extent.end as isize - part.end as isize];
        if self.is_reversed && of != from { [right, left] } else { [left, right] }
    }
}

pub struct Overlapper<'a> {
    reads: &'a [Vec<u8>],
    complements: Vec<Vec<u8>>,
    index: Index,
    both_strands: bool,
    pub seeding: Seeding,
    pub limits: Limits,
}

impl<'a> Overlapper<'a> {
    /// Indexes `reads`, and takes from them whatever `settings` leave open.
    pub fn new(reads: &'a [Vec<u8>], settings: Settings, job: Job) -> Result<Self> {
        let mut lengths: Vec<usize> = reads.iter().map(Vec::len).filter(|&length| length > 0).collect();
        lengths.resize(lengths.len().max(1), 0);
        let middle = lengths.len() / 2;
        let (total, median) = (lengths.iter().sum::<usize>(), *lengths.select_nth_unstable(middle).1);
        let min_overlap = settings.min_overlap.unwrap_or(if median < 40 {
            (median / 2).max(3)
        } else {
            (median / 4).clamp(20, 500)
        });
        // Words must fit the shortest overlap, with an error in it if that leaves them rare enough.
        let k = (min_overlap / 2).max(total.max(1).ilog2() as usize / 2 + 1).min(min_overlap).clamp(1, 14);
        let seeding =
            Seeding { k, window: if total < 20_000 { 1 } else { ((min_overlap - k) / 4).clamp(1, 4) } };
        let (index, complements) =
            (Index::new(reads, seeding, job)?, reads.iter().map(|read| reverse_complement(read)).collect());
        let limits = Limits { min_overlap, max_error: settings.max_error.unwrap_or(NOISIEST) };
        let mut overlapper =
            Overlapper { reads, complements, index, both_strands: settings.both_strands, seeding, limits };
        if settings.max_error.is_none() {
            // In fragments this short, chance likeness cannot be told from errors.
            let typical = if median < 20 { 0.0 } else { overlapper.typical_error(job)? };
            overlapper.limits.max_error = (2.0 * typical + 0.06).min(typical + 0.1).min(NOISIEST);
        }
        Ok(overlapper)
    }

    /// The median edits a base among the longest overlaps of a sample of reads.
    fn typical_error(&self, job: Job) -> Result<f64> {
        let count = self.reads.len().min(24);
        let longest_of = |(): &mut (), number: usize| {
            let mut found = self.of_read(number * self.reads.len() / count, true, job)?;
            found.sort_by_key(|overlap| 4 * overlap.edits as i64 - 2 * overlap.len() as i64);
            Ok(found
                .iter()
                .take(3)
                .map(|overlap| overlap.edits as f64 / overlap.len() as f64)
                .collect::<Vec<_>>())
        };
        let mut rates = job.map(count, || (), longest_of)?.concat();
        rates.sort_by(f64::total_cmp);
        Ok(rates.get(rates.len() / 2).copied().unwrap_or(0.0))
    }

    /// One alignment for each pair and strand that has any.
    pub fn all(&self, job: Job) -> Result<Vec<Overlap>> {
        job.begin("overlaps", self.reads.len());
        let each = job.map(
            self.reads.len(),
            || (),
            |(), read| job.advance(1).and_then(|()| self.of_read(read, false, job)),
        )?;
        Ok(each.into_iter().flatten().collect())
    }

    fn of_read(&self, read: usize, with_earlier: bool, job: Job) -> Result<Vec<Overlap>> {
        let mut chains =
            self.index.chains(&self.reads[read], |other| other > read || (with_earlier && other < read));
        // One or two seeds are chance, unless the shortest overlap has room for no more.
        let least_covered = (self.limits.min_overlap / 12).min(3 * self.seeding.k);
        chains.retain(|chain| chain.covered >= least_covered && (self.both_strands || !chain.is_reversed));
        let mut found = Vec::new();
        for group in chains.chunk_by_mut(|x, y| (x.target, x.is_reversed) == (y.target, y.is_reversed)) {
            group.sort_by_key(|chain| std::cmp::Reverse(chain.covered));
            let aligned = group
                .iter()
                .take(4)
                .filter(|chain| 4 * chain.covered >= group[0].covered)
                .map(|chain| self.align(read, chain));
            let is_good = |overlap: &Overlap| {
                overlap.len() >= self.limits.min_overlap
                    && overlap.edits as f64 <= self.limits.max_error * overlap.len() as f64
            };
            found.extend(
                aligned.filter(is_good).min_by_key(|overlap| 2 * overlap.edits as i64 - overlap.len() as i64),
            );
            if self.reads[read].len() > 2000 {
                job.check()?;
            }
        }
        Ok(found)
    }

    /// Extends both ways from the first seed. A bad stretch between seeds is crossed as if it were random.
    fn align(&self, read: usize, chain: &Chain) -> Overlap {
        let strands = [&self.reads[read], &self.complements[read]];
        let (a, a_backwards) =
            (strands[usize::from(chain.is_reversed)], strands[usize::from(!chain.is_reversed)]);
        let (b, b_backwards) = (&self.reads[chain.target], &self.complements[chain.target]);
        let (start, limit) = (chain.anchors[0], (2.0 * self.limits.max_error).clamp(0.05, NOISIEST));
        let back = extend(&a_backwards[a.len() - start.0..], &b_backwards[b.len() - start.1..], limit);
        let mut end = Extension { a: start.0, b: start.1, edits: back.edits };
        for &(i, j) in &chain.anchors {
            if i >= end.a && j >= end.b {
                let (onward, crossed) = (extend(&a[i..], &b[j..], limit), (i - end.a).max(j - end.b));
                end = Extension {
                    a: i + onward.a,
                    b: j + onward.b,
                    edits: end.edits + crossed.div_ceil(2) + onward.edits,
                };
            }
        }
        let own = if chain.is_reversed {
            a.len() - end.a..a.len() - (start.0 - back.a)
        } else {
            start.0 - back.a..end.a
        };
        Overlap {
            reads: [read, chain.target],
            parts: [own, start.1 - back.b..end.b],
            is_reversed: chain.is_reversed,
            edits: end.edits,
        }
    }
}
