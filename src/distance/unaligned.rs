//! Distances between sequences that are not aligned: align each pair, count its differences, apply the model.

use std::ops::Range;

use super::counts::Counts;
use super::evidence::{Evidence, quantile};
use super::formula::Formula;
use super::pairs::Pairs;
use crate::align::engine::{Loss, Pairings};
use crate::align::{Mode, Path, Problem, Scoring, engine};
use crate::alphabet::{Alphabet, MISSING};
use crate::{Job, Result};

/// A run of this many unknown letters is a stretch that was not sequenced, and may have any length.
const UNSEQUENCED: usize = 10;

/// Parts of anything shorter cannot align significantly even where they do overlap.
const SHORTEST_WHOLE: usize = 100;

/// An alignment that holds this many bits of agreement is no chance.
const SIGNIFICANT_BITS: f64 = 40.0;

/// How pairs are aligned.
pub struct Aligner<'a> {
    /// What an alignment earns and pays.
    pub scoring: &'a Scoring,
    /// Where it may start and end.
    pub mode: Mode,
}

/// A sequence, ready to be compared.
struct Prepared<'a> {
    /// In the scoring's codes.
    encoded: &'a [u8],
    /// In the alphabet's codes.
    states: Vec<u8>,
    /// The number of those that are not missing.
    known: usize,
    /// The stretches between long runs of missing ones.
    pieces: Vec<Range<usize>>,
}

impl<'a> Prepared<'a> {
    fn new(letters: &[u8], encoded: &'a [u8], codes: &[u8; 256]) -> Self {
        let states: Vec<u8> = letters.iter().map(|&letter| codes[usize::from(letter)]).collect();
        let (mut pieces, mut start, mut end, mut known) = (Vec::new(), 0, 0, 0);
        for run in states.chunk_by(|x, y| (*x == MISSING) == (*y == MISSING)) {
            if run[0] != MISSING {
                known += run.len();
            } else if run.len() >= UNSEQUENCED {
                pieces.push(start..end);
                start = end + run.len();
            }
            end += run.len();
        }
        pieces.push(start..end);
        Prepared { encoded, states, known, pieces }
    }
}

/// The pairs of states in an alignment.
#[derive(Default)]
struct PairedStates {
    compared: u32,
    differences: u32,
    bases: [u32; 16],
}

impl PairedStates {
    fn add(&mut self, path: &Path, a: &[u8], b: &[u8]) {
        for (in_a, in_b) in path.paired() {
            for (&first, &second) in a[in_a].iter().zip(&b[in_b]) {
                if (first | second) & MISSING == 0 {
                    self.compared += 1;
                    self.differences += u32::from(first != second);
                    self.bases[usize::from((first & 3) * 4 + (second & 3))] += 1;
                }
            }
        }
    }
}

/// All that decides which letters of a pair are compared.
struct Comparer<'a> {
    aligner: &'a Aligner<'a>,
    alphabet: Alphabet,
    /// The length of a sequence that is no fragment; 0 if pairs are never to be left unknown.
    whole: usize,
    job: Job<'a>,
}

impl Comparer<'_> {
    fn align(&self, a: &[u8], b: &[u8], mode: Mode) -> Result<Path> {
        engine::align(&Problem::new(a, b, self.aligner.scoring, mode)?, self.job)
    }

    /// Whether `path` scores more than chance allows. A scoring that rewards no match cannot tell.
    fn is_significant(&self, path: &Path, a: &[u8]) -> bool {
        let letters = &a[path.a.clone()];
        let perfect: i64 = letters.iter().map(|&code| self.aligner.scoring.pair(code, code)).sum();
        let bits = if self.alphabet == Alphabet::Protein { 4.3 } else { 2.0 } * letters.len() as f64;
        perfect > 0 && bits * path.score as f64 >= SIGNIFICANT_BITS * perfect as f64
    }

    /// How far a sample of the sequences reaches when laid out by its overlaps. There may be no whole one.
    fn span(&self, sequences: &[Prepared], job: Job) -> Result<usize> {
        let mut sample: Vec<&[u8]> = sequences.iter().map(|sequence| sequence.encoded).collect();
        sample.sort_unstable_by_key(|&codes| (std::cmp::Reverse(codes.len()), codes));
        let sample: Vec<&[u8]> = sample.iter().copied().step_by(sample.len().div_ceil(16)).collect();
        let Some(first) = sample.first().filter(|first| first.len() < 20_000) else { return Ok(0) };
        // The sequences that reach furthest each way, with their starts. A second round goes on from those.
        let mut ends = [(0isize, *first); 2];
        for round in 0..2 {
            let guides = if round == 0 {
                vec![ends[0]]
            } else {
                ends.iter().copied().filter(|end| end.0.abs() > 50).collect()
            };
            let pairs =
                guides.into_iter().flat_map(|guide| sample[1..].iter().map(move |&other| (guide, other)));
            let pairs: Vec<_> = pairs.collect();
            let align =
                |(): &mut (), pair: usize| self.align(pairs[pair].0.1, pairs[pair].1, Mode::SEMIGLOBAL);
            let paths = job.sized(pairs.len() * first.len().pow(2) / 8).map(pairs.len(), || (), align)?;
            for (((offset, guide), other), path) in pairs.into_iter().zip(paths) {
                if path.a.len() >= 50 && self.is_significant(&path, guide) {
                    let start = offset + path.a.start as isize - path.b.start as isize;
                    ends[0] = ends[0].min((start, other));
                    if start + other.len() as isize > ends[1].0 + ends[1].1.len() as isize {
                        ends[1] = (start, other);
                    }
                }
            }
        }
        Ok((ends[1].0 - ends[0].0) as usize + ends[1].1.len())
    }

    /// `best` is their best alignment, if that is known.
    fn compare(&self, a: &Prepared, b: &Prepared, best: Option<Path>) -> Result<PairedStates> {
        let best = best.map_or_else(|| self.align(a.encoded, b.encoded, self.aligner.mode), Ok)?;
        let whole = self.as_wholes(a, b, best)?;
        if a.pieces.len() + b.pieces.len() == 2 || self.alphabet == Alphabet::Text {
            return Ok(whole);
        }
        // An alignment across unsequenced stretches can pair letters that are no homologues. It stands only if what
        // it adds to the pieces is more like those than like chance.
        let pieces = self.piece_by_piece(a, b)?;
        if pieces.compared == 0 {
            return Ok(if self.whole > 0 { pieces } else { whole });
        }
        let by_chance = if self.alphabet == Alphabet::Dna { 0.45 } else { 0.85 };
        let share = f64::from(pieces.differences) / f64::from(pieces.compared);
        let limit = (2.0 * share).min((share + by_chance) / 2.0);
        let merit = |pairs: &PairedStates| limit * f64::from(pairs.compared) - f64::from(pairs.differences);
        let noise = 2.0 * f64::from(pieces.differences).sqrt();
        let is_no_worse =
            whole.compared >= pieces.compared / 10 * 9 && merit(&whole) + noise >= merit(&pieces);
        Ok(if is_no_worse { whole } else { pieces })
    }

    /// By the best alignment, unless that is a stub, such as two unrelated sequences share by chance.
    fn as_wholes(&self, a: &Prepared, b: &Prepared, mut path: Path) -> Result<PairedStates> {
        let (mode, shorter) = (self.aligner.mode, a.states.len().min(b.states.len()));
        let enough = if mode.local { 40 } else { (shorter / 10).max(100) }.min(shorter.div_ceil(2));
        let mut pairs = PairedStates::default();
        if mode != Mode::GLOBAL {
            let is_stub = path.paired().map(|(in_a, _)| in_a.len()).sum::<usize>() < enough;
            // Two fragments may be from different parts of the whole. Two wholes that do not align are far apart.
            let may_be_apart = self.whole >= SHORTEST_WHOLE
                && a.known + b.known <= self.whole * 21 / 20 + enough
                && a.known.max(b.known) < self.whole * 19 / 20;
            // A short overlap, however good, may be an adapter or a tail of A.
            if may_be_apart
                && (is_stub || (self.alphabet == Alphabet::Dna && !self.is_significant(&path, a.encoded)))
            {
                return Ok(pairs);
            } else if is_stub {
                path = self.align(a.encoded, b.encoded, Mode::GLOBAL)?;
            }
        }
        pairs.add(&path, &a.states, &b.states);
        Ok(pairs)
    }

    /// By the significant overlaps between the sequenced stretches of each.
    fn piece_by_piece(&self, a: &Prepared, b: &Prepared) -> Result<PairedStates> {
        let (mut found, mut pairs) = (Vec::new(), PairedStates::default());
        for in_a in a.pieces.iter().filter(|piece| !piece.is_empty()) {
            for in_b in b.pieces.iter().filter(|piece| !piece.is_empty()) {
                let path =
                    self.align(&a.encoded[in_a.clone()], &b.encoded[in_b.clone()], Mode::SEMIGLOBAL)?;
                if self.is_significant(&path, &a.encoded[in_a.clone()]) {
                    found.push((path, in_a.start, in_b.start));
                }
            }
        }
        // Repeats overlap too, but then a better overlap has the same letters.
        found.sort_by_key(|(path, ..)| -path.score);
        let mut used: Vec<[Range<usize>; 2]> = Vec::new();
        for (path, i, j) in found {
            let own = [i + path.a.start..i + path.a.end, j + path.b.start..j + path.b.end];
            let is_taken = |other: &[Range<usize>; 2]| {
                own.iter().zip(other).any(|(x, y)| x.end.min(y.end) > x.start.max(y.start) + x.len() / 2)
            };
            if !used.iter().any(is_taken) {
                pairs.add(&path, &a.states[i..], &b.states[j..]);
                used.push(own);
            }
        }
        Ok(pairs)
    }
}

/// Fills `cells`, which are `rows` of the condensed matrix. `encoded` are the `sequences` in the scoring's codes.
///
/// With `marks_doubts`, pairs that share too little are marked as [`super::evidence`] says.
pub fn fill(
    (sequences, encoded): (&[&[u8]], &[Vec<u8>]),
    aligner: &Aligner,
    (alphabet, mut formula, marks_doubts): (Alphabet, Formula, bool),
    rows: Range<usize>,
    cells: &mut [f64],
    job: Job,
) -> Result<()> {
    let (codes, pair_kinds) = (alphabet.codes(), formula.pair_kinds());
    let prepared: Vec<_> = sequences
        .iter()
        .zip(encoded)
        .map(|(letters, encoded)| Prepared::new(letters, encoded, &codes))
        .collect();
    let known: Vec<usize> = prepared.iter().map(|sequence| sequence.known).collect();
    let mut comparer =
        Comparer { aligner, alphabet, whole: 0, job: job.part(job.threads / cells.len().max(1)) };
    if marks_doubts {
        comparer.whole = quantile(&known, 9).max(comparer.span(&prepared, job)?);
        formula = formula.marking(Evidence::among(known));
    }
    let is_symmetric = aligner.scoring.transposed() == *aligner.scoring;
    // Tied alignments can differ in their counts. A fixed order keeps input order from choosing among them.
    let mut order: Vec<usize> = (0..encoded.len()).collect();
    order.sort_unstable_by_key(|&index| (encoded[index].len(), &encoded[index]));
    let mut ranks = vec![0; order.len()];
    order.iter().enumerate().for_each(|(rank, &index)| ranks[index] = rank);
    let comes_first = |x: usize, y: usize| if is_symmetric { ranks[x] < ranks[y] } else { x < y };
    let distance = |x: usize, y: usize, best: Option<Path>| -> Result<f64> {
        let (pairs, mut counts) =
            (comparer.compare(&prepared[x], &prepared[y], best)?, Counts::<1>::default());
        (counts.compared[0], counts.kinds[0][0]) = (pairs.compared, pairs.differences);
        if alphabet == Alphabet::Dna {
            for kind in 0..pair_kinds.kinds() {
                let included = (0..16).filter(|&pair| pair_kinds.includes(kind, pair / 4, pair % 4));
                counts.kinds[kind][0] = included.map(|pair| pairs.bases[usize::from(pair)]).sum();
            }
        }
        let mut result = [0.0];
        formula.evaluate(&counts, &mut result);
        Ok(result[0])
    };
    let coded = |indices: &[usize]| indices.iter().map(|&index| &encoded[index][..]).collect::<Vec<_>>();
    let (all, scoring, mode) = (coded(&order), aligner.scoring, aligner.mode);
    let shares_lanes = is_symmetric && Pairings { queries: &all, targets: &all, scoring, mode }.can_align();
    let lanes = if shares_lanes { Pairings::lanes(job) } else { 1 };
    let compare = |loss: &mut Loss, group: &[usize], others: &[usize], results: &mut [f64]| {
        // A member of the group is compared only with those before it, and the first in line is `a`.
        let wanted =
            |other: usize| group.iter().copied().take_while(move |&member| member != other).enumerate();
        let fills_lanes = |other: usize| {
            wanted(other).filter(|&(_, member)| comes_first(other, member)).count() > lanes / 3
        };
        let laned: Vec<usize> =
            (0..others.len()).filter(|&k| shares_lanes && fills_lanes(others[k])).collect();
        let mut finish = |k: usize, paths: Vec<Path>| {
            let (other, mut paths) = (others[k], paths.into_iter());
            for (lane, member) in wanted(other) {
                results[k * lanes + lane] = match (comes_first(other, member), paths.next()) {
                    (true, best) => distance(other, member, best)?,
                    (false, _) => distance(member, other, None)?,
                };
                job.check()?;
            }
            Ok(())
        };
        if !laned.is_empty() {
            let queries: Vec<_> = laned.iter().map(|&k| &encoded[others[k]][..]).collect();
            let pairings = Pairings { queries: &queries, targets: &coded(group), scoring, mode };
            pairings.align(loss, job, &mut |number, paths| finish(laned[number], paths))?;
        }
        (0..others.len()).filter(|k| laned.binary_search(k).is_err()).try_for_each(|k| finish(k, Vec::new()))
    };
    // About half of each table is left out.
    Pairs { sequences, keys: &ranks, lanes, cells_per_step: 2, others_at_once: 1 }.fill(
        rows,
        cells,
        job,
        Loss::default,
        compare,
    )
}
