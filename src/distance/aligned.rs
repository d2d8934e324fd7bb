//! Distances between the rows of an alignment, in O(n² L / 512) vector steps for n rows of L variable columns.
//!
//! ```
//! use phylors::distance::{aligned, models::Model};
//! use phylors::{alphabet::Alphabet, columns::Columns};
//!
//! let job = phylors::Job::default();
//! let columns = Columns::new(&[b"ACGTNN-RAC", b"ACGAACGAAC"], Alphabet::Dna, false, job)?;
//! let mut cells = [0.0];
//! let formula = Model::named("p").unwrap().formula([0.25; 4], None);
//! aligned::fill(&columns, &columns.sites, &formula, 0..2, &mut cells, job)?;
//! assert_eq!(cells, [1.0 / 6.0]);
//! # Ok::<(), phylors::Error>(())
//! ```

use std::ops::Range;

use super::condensed;
use super::counts::{Counts, PairKinds};
use super::departures::{Departures, WIDTH};
use super::formula::Formula;
use super::planes::{BasePairs, Classifier, Differences, Planes, Substitutions, TILE};
use crate::alphabet::Alphabet;
use crate::columns::{BLOCK, Columns, Site};
use crate::error::ensure;
use crate::simd::*;
use crate::{Job, Result};

/// Fills `cells`, which are `rows` of the condensed matrix, with the distances over `sites`.
pub fn fill(
    columns: &Columns,
    sites: &[Site],
    formula: &Formula,
    rows: Range<usize>,
    cells: &mut [f64],
    job: Job,
) -> Result<()> {
    let is_dna = columns.alphabet == Alphabet::Dna;
    ensure!(is_dna || formula.pair_kinds() == PairKinds::Differences, "this model needs nucleotides");
    if is_dna
        && let Some(departures) = Departures::new(columns, sites, formula.pair_kinds(), cells.len(), job)?
    {
        return fill_by_departures(&departures, (columns.taxa, sites), formula, rows, cells, job);
    }
    let fill = match (formula.pair_kinds(), columns.alphabet) {
        (PairKinds::Differences, Alphabet::Dna) => fill_with::<Differences<2>, 1>,
        (PairKinds::Differences, Alphabet::Protein) => fill_with::<Differences<5>, 1>,
        (PairKinds::Differences, Alphabet::Text) => fill_with::<Differences<7>, 1>,
        (PairKinds::Transitions, _) => fill_with::<Substitutions, 2>,
        (PairKinds::TransitionsByClass, _) => fill_with::<Substitutions, 3>,
        (PairKinds::BasePairs, _) => fill_with::<BasePairs, 16>,
    };
    fill(columns, sites, formula, rows, cells, job)
}

fn fill_by_departures(
    departures: &Departures,
    (taxa, sites): (usize, &[Site]),
    formula: &Formula,
    rows: Range<usize>,
    cells: &mut [f64],
    job: Job,
) -> Result<()> {
    let filled = sites.iter().filter(|site| !matches!(site, Site::Empty)).count();
    let tabulated = (cells.len() > 50 * filled).then(|| formula.tabulated(filled as u32)).flatten();
    job.begin("distances", cells.len());
    let job = job.sized(cells.len().saturating_mul(8));
    let scratch = || (Box::<Counts<WIDTH>>::default(), Vec::new());
    let height = BLOCK * (taxa / 64 / job.threads.pow(2)).clamp(2, 8);
    job.for_each(condensed::bands(taxa, rows, height, cells), scratch, |(counts, corrections), (band, cells)| {
        let (first_row, mut distances) = (band.start / BLOCK * BLOCK, [0.0; WIDTH]);
        dispatch!(job.level, simd => departures.of_rows(simd, first_row..band.end, corrections));
        for group in band.start / WIDTH..taxa.div_ceil(WIDTH) {
            let end = taxa.min((group + 1) * WIDTH);
            for i in band.start..band.end.min(end - 1) {
                dispatch!(job.level, simd => departures.count(simd, &corrections[i - first_row], group, counts));
                let first = (group * WIDTH).max(i + 1);
                let at = condensed::index(taxa, i, first) - condensed::row_start(taxa, band.start);
                let (cells, first) = (&mut cells[at..][..end - first], first % WIDTH);
                dispatch!(job.level, _simd => if !matches!(&tabulated, Some(tables) if tables.evaluate(counts, first, cells)) {
                    formula.evaluate(counts, &mut distances);
                    cells.copy_from_slice(&distances[first..][..cells.len()]);
                });
            }
            job.check()?;
        }
        job.advance(cells.len())
    })
}

fn fill_with<M: Classifier, const KINDS: usize>(
    columns: &Columns,
    sites: &[Site],
    formula: &Formula,
    rows: Range<usize>,
    cells: &mut [f64],
    job: Job,
) -> Result<()> {
    let packed = Packed::new(columns, sites, M::BITS, formula.pair_kinds(), job)?;
    let taxa = columns.taxa;
    job.begin("distances", cells.len());
    let job = job.sized(cells.len().saturating_mul(4 + sites.len() / 128));
    let fill_band = |counts: &mut Box<Counts<TILE>>, (band, cells): (Range<usize>, &mut [f64])| {
        let mut distances = [0.0; TILE];
        for lower in band.start / BLOCK..taxa.div_ceil(BLOCK) {
            for upper in band.start / BLOCK..band.end.div_ceil(BLOCK).min(lower + 1) {
                dispatch!(job.level, simd => packed.count::<_, M, KINDS>(simd, (upper, lower), counts));
                dispatch!(job.level, _simd => formula.evaluate(counts, &mut distances));
                for i in (upper * BLOCK).max(band.start)..((upper + 1) * BLOCK).min(band.end) {
                    let (first, end) = ((lower * BLOCK).max(i + 1), ((lower + 1) * BLOCK).min(taxa));
                    if first < end {
                        let at = condensed::index(taxa, i, first) - condensed::row_start(taxa, band.start);
                        let from = i % BLOCK * BLOCK + first % BLOCK;
                        cells[at..][..end - first].copy_from_slice(&distances[from..][..end - first]);
                    }
                }
            }
            if sites.len() > 10_000 {
                job.check()?;
            }
        }
        job.advance(cells.len())
    };
    // Once the planes outgrow the cache, a taller band fetches them less often.
    let height = if taxa > 512 * job.threads { 3 * BLOCK } else { BLOCK };
    job.for_each(condensed::bands(taxa, rows, height, cells), Box::default, fill_band)
}

/// The sites in three sets of planes, so that none pays for a mask or for states that it does not need.
struct Packed {
    complete: Planes,
    with_gaps: Planes,
    presence_only: Planes,
    /// What is known of every pair without looking.
    given: Counts<1>,
}

impl Packed {
    fn new(
        columns: &Columns,
        sites: &[Site],
        bits: usize,
        pair_kinds: PairKinds,
        job: Job,
    ) -> Result<Packed> {
        let (mut complete, mut with_gaps, mut presence_only) = (Vec::new(), Vec::new(), Vec::new());
        let mut given = Counts::<1>::default();
        let counts_matches = pair_kinds == PairKinds::BasePairs;
        for &site in sites {
            match site {
                Site::Empty => {}
                Site::Constant(state) => {
                    given.compared[0] += 1;
                    if counts_matches {
                        given.kinds[5 * usize::from(state)][0] += 1;
                    }
                }
                // These kinds include the all-zero padding of a last word, which only a mask keeps out.
                Site::Variable(column) | Site::ConstantWithGaps(column) if counts_matches => {
                    with_gaps.push(column)
                }
                Site::Variable(column) => complete.push(column),
                Site::ConstantWithGaps(column) => presence_only.push(column),
                Site::VariableWithGaps(column) => with_gaps.push(column),
            }
        }
        given.compared[0] += complete.len() as u32;
        Ok(Packed {
            complete: Planes::new(columns, &complete, bits, false, job)?,
            with_gaps: Planes::new(columns, &with_gaps, bits, true, job)?,
            presence_only: Planes::new(columns, &presence_only, 0, true, job)?,
            given,
        })
    }

    #[inline(always)]
    fn count<S: Simd, M: Classifier, const KINDS: usize>(
        &self,
        simd: S,
        blocks: (usize, usize),
        counts: &mut Counts<TILE>,
    ) {
        counts.compared.fill(self.given.compared[0]);
        for kind in 0..KINDS {
            counts.kinds[kind].fill(self.given.kinds[kind][0]);
        }
        self.complete.count::<S, M, KINDS, false>(simd, blocks, counts);
        self.with_gaps.count::<S, M, KINDS, true>(simd, blocks, counts);
        self.presence_only.count::<S, Differences<0>, 0, true>(simd, blocks, counts);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alphabet::MISSING;
    use crate::distance::models::{MODELS, Model};
    use crate::random::Random;
    use crate::testing::{jobs, slices};

    fn plain_distance(a: &[u8], b: &[u8], codes: &[u8; 256], formula: &Formula) -> f64 {
        let (mut counts, mut distance) = (Counts::<1>::default(), [0.0]);
        let pairs = a.iter().zip(b).map(|(&x, &y)| (codes[usize::from(x)], codes[usize::from(y)]));
        for (x, y) in pairs.filter(|&(x, y)| x != MISSING && y != MISSING) {
            counts.compared[0] += 1;
            for kind in 0..formula.pair_kinds().kinds() {
                counts.kinds[kind][0] += u32::from(formula.pair_kinds().includes(kind, x, y));
            }
        }
        formula.evaluate(&counts, &mut distance);
        distance[0]
    }

    fn are_same(cells: &[f64], expected: &[f64]) -> bool {
        cells.iter().zip(expected).all(|(x, y)| x.to_bits() == y.to_bits() || (x.is_nan() && y.is_nan()))
    }

    fn check(alphabet: Alphabet, states: &[u8]) {
        let (mut random, codes) = (Random::new(1, 0), alphabet.codes());
        for (taxa, width) in
            [(1, 5), (2, 0), (3, 1), (15, 31), (16, 32), (17, 33), (35, 200), (800, 3), (18, 3100)]
        {
            let root = random.sequence(states, width);
            let mut rows: Vec<_> = (0..taxa).map(|_| random.substituted(&root, states, 0.1)).collect();
            rows.iter_mut().for_each(|row| *row = random.substituted(row, b"-?", 0.03));
            for model in MODELS.iter().filter(|model| model.alphabet.is_none_or(|own| own == alphabet)) {
                let formula = model.formula([0.1, 0.2, 0.3, 0.4], None);
                let pairs = (0..taxa).flat_map(|i| (i + 1..taxa).map(move |j| (i, j)));
                let expected: Vec<_> =
                    pairs.map(|(i, j)| plain_distance(&rows[i], &rows[j], &codes, &formula)).collect();
                for job in jobs() {
                    let columns = Columns::new(&slices(&rows), alphabet, false, job).unwrap();
                    let mut cells = vec![0.0; expected.len()];
                    let (head, tail) = cells.split_at_mut(condensed::row_start(taxa, taxa / 3));
                    fill(&columns, &columns.sites, &formula, 0..taxa / 3, head, job).unwrap();
                    fill(&columns, &columns.sites, &formula, taxa / 3..taxa, tail, job).unwrap();
                    assert!(are_same(&cells, &expected), "{} {taxa} x {width}", model.name);
                }
            }
        }
    }

    #[test]
    fn planes_count_as_a_loop_over_sites_does() {
        check(Alphabet::Dna, b"ACGTacgu");
        check(Alphabet::Protein, b"ACDEFGHIKLMNPQRSTVWYUOx");
        check(Alphabet::Text, b"01az{ Z");
    }

    #[test]
    fn departures_count_as_a_loop_over_sites_does() {
        let (mut random, codes) = (Random::new(2, 0), Alphabet::Dna.codes());
        let root = random.sequence(b"ACGT", 330);
        let whole: Vec<_> = (0..290).map(|_| random.substituted(&root, b"ACGT", 0.03)).collect();
        let mut untidy: Vec<_> = whole.iter().map(|row| random.substituted(row, b"-N", 0.01)).collect();
        untidy.iter_mut().skip(20).for_each(|row| row[..9].fill(b'-'));
        untidy[40] = root.iter().map(|&base| crate::alphabet::complement(base)).collect();
        untidy[41].fill(b'N');
        for (rows, name) in
            [(&whole, "k2p"), (&whole, "jc69"), (&untidy, "k2p"), (&untidy, "tn93"), (&untidy, "p")]
        {
            let formula = Model::named(name).unwrap().formula([0.1, 0.2, 0.3, 0.4], None);
            let pairs = (0..290).flat_map(|i| (i + 1..290).map(move |j| (i, j)));
            let distance = |(i, j): (usize, usize)| plain_distance(&rows[i], &rows[j], &codes, &formula);
            let expected: Vec<f64> = pairs.map(distance).collect();
            for job in jobs() {
                let columns = Columns::new(&slices(rows), Alphabet::Dna, false, job).unwrap();
                let departures =
                    Departures::new(&columns, &columns.sites, formula.pair_kinds(), usize::MAX, job);
                let (departures, mut cells) = (departures.unwrap().unwrap(), vec![0.0; expected.len()]);
                let (head, tail) = cells.split_at_mut(condensed::row_start(290, 131));
                fill_by_departures(&departures, (290, &columns.sites), &formula, 0..131, head, job).unwrap();
                fill_by_departures(&departures, (290, &columns.sites), &formula, 131..290, tail, job)
                    .unwrap();
                assert!(are_same(&cells, &expected), "{name}");
            }
        }
    }

    #[test]
    fn departures_count_each_draw_of_a_column() {
        let mut random = Random::new(3, 0);
        let root = random.sequence(b"ACGT", 300);
        let mut rows: Vec<_> = (0..270).map(|_| random.substituted(&root, b"ACGT-", 0.03)).collect();
        rows[40] = root.iter().map(|&base| crate::alphabet::complement(base)).collect();
        let draws: Vec<usize> = (0..900).map(|_| random.below(300)).collect();
        let drawn: Vec<Vec<u8>> =
            rows.iter().map(|row| draws.iter().map(|&site| row[site]).collect()).collect();
        let (formula, codes) = (Model::named("k2p").unwrap().formula([0.25; 4], None), Alphabet::Dna.codes());
        let pairs = (0..270).flat_map(|i| (i + 1..270).map(move |j| (i, j)));
        let expected: Vec<_> =
            pairs.map(|(i, j)| plain_distance(&drawn[i], &drawn[j], &codes, &formula)).collect();
        for job in jobs() {
            let columns = Columns::new(&slices(&rows), Alphabet::Dna, false, job).unwrap();
            let sites: Vec<_> = draws.iter().map(|&site| columns.sites[site]).collect();
            let departures = Departures::new(&columns, &sites, formula.pair_kinds(), usize::MAX, job);
            let (departures, mut cells) = (departures.unwrap().unwrap(), vec![0.0; expected.len()]);
            fill_by_departures(&departures, (270, &sites), &formula, 0..270, &mut cells, job).unwrap();
            assert!(are_same(&cells, &expected));
        }
    }

    #[test]
    fn byte_counters_do_not_overflow_when_every_site_differs() {
        for job in jobs() {
            let columns = Columns::new(&[&[b'A'; 5000], &[b'C'; 5000]], Alphabet::Dna, false, job).unwrap();
            let mut cells = [0.0];
            fill(
                &columns,
                &columns.sites,
                &Model::named("hamming").unwrap().formula([0.25; 4], None),
                0..2,
                &mut cells,
                job,
            )
            .unwrap();
            assert_eq!(cells, [5000.0]);
        }
    }
}
