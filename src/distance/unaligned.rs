//! Distances between sequences that are not aligned: align each pair, count its differences, apply the model.

use std::ops::Range;

use super::counts::Counts;
use super::formula::Formula;
use super::pairs::Pairs;
use crate::align::{Mode, Path, Problem, Scoring, engine};
use crate::alphabet::{Alphabet, MISSING};
use crate::{Job, Result};

/// How pairs are aligned.
pub struct Aligner<'a> {
    /// What an alignment earns and pays.
    pub scoring: &'a Scoring,
    /// Where it may start and end.
    pub mode: Mode,
}

impl Aligner<'_> {
    /// The best alignment; but the global one if that is a stub, such as two unrelated sequences share by chance.
    fn align(&self, a: &[u8], b: &[u8], job: Job) -> Result<Path> {
        let shorter = a.len().min(b.len());
        let enough = if self.mode.local { 40 } else { (shorter / 10).max(100) };
        let path = engine::align(&Problem::new(a, b, self.scoring, self.mode)?, job)?;
        if self.mode == Mode::GLOBAL
            || path.paired().map(|(in_a, _)| in_a.len()).sum::<usize>() >= enough.min(shorter.div_ceil(2))
        {
            return Ok(path);
        }
        engine::align(&Problem::new(a, b, self.scoring, Mode::GLOBAL)?, job)
    }
}

/// Fills `cells`, which are `rows` of the condensed matrix. `encoded` are the `sequences` in the scoring's codes.
pub fn fill(
    (sequences, encoded): (&[&[u8]], &[Vec<u8>]),
    aligner: &Aligner,
    (alphabet, formula): (Alphabet, &Formula),
    rows: Range<usize>,
    cells: &mut [f64],
    job: Job,
) -> Result<()> {
    let (states, pair_kinds) = (alphabet.codes(), formula.pair_kinds());
    let each = job.part(job.threads / cells.len().max(1));
    let is_symmetric = aligner.scoring.transposed() == *aligner.scoring;
    let distance = |x: usize, y: usize| {
        // Tied alignments can differ in their counts. A fixed order keeps input order from choosing among them.
        let key = |index: usize| (encoded[index].len(), &encoded[index]);
        let (x, y) =
            if (is_symmetric && key(x) <= key(y)) || (!is_symmetric && x < y) { (x, y) } else { (y, x) };
        let (mut counts, mut bases) = (Counts::<1>::default(), [0; 16]);
        let (mut compared, mut differences) = (0, 0);
        for (in_x, in_y) in aligner.align(&encoded[x], &encoded[y], each)?.paired() {
            for (&first, &second) in sequences[x][in_x].iter().zip(&sequences[y][in_y]) {
                let (first, second) = (states[usize::from(first)], states[usize::from(second)]);
                if (first | second) & MISSING == 0 {
                    (compared, differences) = (compared + 1, differences + u32::from(first != second));
                    bases[usize::from((first & 3) * 4 + (second & 3))] += 1;
                }
            }
        }
        (counts.compared[0], counts.kinds[0][0]) = (compared, differences);
        if alphabet == Alphabet::Dna {
            for kind in 0..pair_kinds.kinds() {
                let included = (0..16).filter(|&pair| pair_kinds.includes(kind, pair / 4, pair % 4));
                counts.kinds[kind][0] = included.map(|pair| bases[usize::from(pair)]).sum();
            }
        }
        let mut result = [0.0];
        formula.evaluate(&counts, &mut result);
        Ok(result[0])
    };
    let compare = |(): &mut (), group: &[usize], others: &[usize], results: &mut [f64]| {
        for (&other, result) in others.iter().zip(results) {
            *result = distance(group[0], other)?;
            job.check()?;
        }
        Ok(())
    };
    let lengths: Vec<usize> = sequences.iter().map(|sequence| sequence.len()).collect();
    Pairs { sequences, keys: &lengths, lanes: 1 }.fill(rows, cells, job, || (), compare)
}
