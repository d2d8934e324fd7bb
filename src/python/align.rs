//! Pairwise alignment.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::distance::{Cells, ModelParameters, filled_rows};
use super::run::{Run, as_bytes, unknown};
use crate::align::batch::{self, Batch};
use crate::align::enumerate::Enumerator;
use crate::align::table::Table;
use crate::align::{Gap, Mode, Path, Problem, Scoring, engine, substring};
use crate::distance::unaligned::{self, Aligner};
use crate::random::Random;
use crate::{Job, Result, memory};

super::exports!(longest_common_substring; Scheme, Alignments);

/// The score, the CIGAR, and the ranges in `a` and `b`.
pub type Found = (i64, String, (usize, usize), (usize, usize));

fn parse_mode(mode: &str) -> Result<Mode> {
    match mode {
        "global" => Ok(Mode::GLOBAL),
        "local" => Ok(Mode::LOCAL),
        "infix" => Ok(Mode::INFIX),
        "overlap" => Ok(Mode::OVERLAP),
        "semiglobal" => Ok(Mode::SEMIGLOBAL),
        other => Err(unknown("mode", other)),
    }
}

/// A scoring in integers, with all that can be computed under it.
#[pyclass(frozen, module = "phylors._core")]
pub struct Scheme(pub Scoring);

/// Two sequences, as letters and as codes.
struct Pair<'a> {
    letters: [&'a [u8]; 2],
    codes: [Vec<u8>; 2],
    scoring: &'a Scoring,
}

impl<'a> Pair<'a> {
    fn new(a: &'a str, b: &'a str, scoring: &'a Scoring) -> Result<Self> {
        let letters = [a.as_bytes(), b.as_bytes()];
        let codes = [scoring.encode(letters[0], "sequence a")?, scoring.encode(letters[1], "sequence b")?];
        Ok(Pair { letters, codes, scoring })
    }

    fn problem(&self, mode: &str, band: Option<usize>) -> Result<Problem<'_>> {
        Ok(Problem::new(&self.codes[0], &self.codes[1], self.scoring, parse_mode(mode)?)?.banded(band))
    }

    fn describe(&self, path: Path) -> Found {
        let cigar = path.cigar(self.letters[0], self.letters[1], self.scoring);
        (path.score, cigar, (path.a.start, path.a.end), (path.b.start, path.b.end))
    }

    fn align(&self, mode: &str, band: Option<usize>, job: Job) -> Result<Found> {
        Ok(self.describe(engine::align(&self.problem(mode, band)?, job)?))
    }
}

/// Sequences and their names.
#[derive(FromPyObject)]
struct Named(Vec<PyBackedStr>, Vec<PyBackedStr>);

impl Named {
    fn encode(&self, scoring: &Scoring) -> Result<Vec<Vec<u8>>> {
        let encode = |(sequence, name): (&PyBackedStr, &PyBackedStr)| {
            scoring.encode(sequence.as_bytes(), format_args!("sequence '{name}'"))
        };
        self.0.iter().zip(&self.1).map(encode).collect()
    }
}

fn gaps(costs: [(i64, i64); 2]) -> [Gap; 2] {
    costs.map(|(open, extend)| Gap { open, extend })
}

#[pymethods]
impl Scheme {
    #[staticmethod]
    fn uniform(same: i64, different: i64, costs: [(i64, i64); 2]) -> PyResult<Scheme> {
        Ok(Scheme(Scoring::uniform(same, different, gaps(costs))?))
    }

    /// Each of `aliases` is two letters: one that the matrix lacks, and the one that it scores as.
    #[staticmethod]
    fn matrix(
        letters: &str,
        scores: Vec<i64>,
        aliases: Vec<String>,
        costs: [(i64, i64); 2],
    ) -> PyResult<Scheme> {
        let aliases: Vec<_> = aliases
            .iter()
            .filter_map(|pair| Some((*pair.as_bytes().first()?, *pair.as_bytes().get(1)?)))
            .collect();
        Ok(Scheme(Scoring::matrix(letters.as_bytes(), &scores, &aliases, gaps(costs))?))
    }

    /// Fails, naming the sequence, if a letter is unknown.
    fn check(&self, sequences: Named) -> PyResult<()> {
        Ok(sequences.encode(&self.0).map(drop)?)
    }

    fn align(
        &self,
        py: Python,
        a: &str,
        b: &str,
        mode: &str,
        band: Option<usize>,
        run: Run,
    ) -> PyResult<Found> {
        run.detached(py, |job| Pair::new(a, b, &self.0)?.align(mode, band, job))
    }

    fn align_each(
        &self,
        py: Python,
        pairs: Vec<(PyBackedStr, PyBackedStr)>,
        mode: &str,
        band: Option<usize>,
        run: Run,
    ) -> PyResult<Vec<Found>> {
        run.detached(py, |job| {
            job.map(
                pairs.len(),
                || (),
                |(), k| {
                    Pair::new(&pairs[k].0, &pairs[k].1, &self.0)?.align(
                        mode,
                        band,
                        job.part(job.threads / pairs.len()),
                    )
                },
            )
        })
    }

    /// None if the score is below `least`.
    fn score(
        &self,
        py: Python,
        pair: (PyBackedStr, PyBackedStr),
        mode: &str,
        band: Option<usize>,
        least: Option<i64>,
        run: Run,
    ) -> PyResult<Option<i64>> {
        run.detached(py, |job| {
            engine::score_at_least(
                &Pair::new(&pair.0, &pair.1, &self.0)?.problem(mode, band)?,
                least.unwrap_or(i64::MIN),
                job,
            )
        })
    }

    fn scores<'py>(
        &self,
        py: Python<'py>,
        queries: Named,
        targets: Option<Named>,
        mode: &str,
        band: Option<usize>,
        run: Run,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let (scoring, mode) = (&self.0, parse_mode(mode)?);
        let scores = run.detached(py, |job| {
            let (queries, targets) =
                (queries.encode(scoring)?, targets.as_ref().map(|named| named.encode(scoring)).transpose()?);
            batch::scores(Batch { queries: &queries, targets: targets.as_deref(), scoring, mode, band }, job)
        })?;
        Ok(scores.into_pyarray(py))
    }

    /// The scores of `a` with `count` shuffles of `b`.
    fn shuffled_scores(
        &self,
        py: Python,
        pair: (PyBackedStr, PyBackedStr),
        mode: &str,
        count: usize,
        seed: u64,
        run: Run,
    ) -> PyResult<Vec<i64>> {
        let (scoring, mode) = (&self.0, parse_mode(mode)?);
        run.detached(py, |job| {
            let [a, b] = Pair::new(&pair.0, &pair.1, scoring)?.codes;
            let (queries, mut scores) = ([a], memory::zeroed(count, "the scores of these shuffles")?);
            let size = ((1 << 23) / (b.len() + 64)).max(job.threads);
            job.begin("shuffles", count);
            for (first, scores) in (0..).step_by(size).zip(scores.chunks_mut(size)) {
                let mut targets = vec![b.clone(); scores.len()];
                (first..)
                    .zip(&mut targets)
                    .for_each(|(number, target)| Random::new(seed, number).shuffle(target));
                let batch = Batch { queries: &queries, targets: Some(&targets), scoring, mode, band: None };
                scores.copy_from_slice(&batch::scores(batch, job.part(job.threads))?);
                job.advance(scores.len())?;
            }
            Ok(scores)
        })
    }

    /// Row by row; minus infinity outside the band.
    fn table<'py>(
        &self,
        py: Python<'py>,
        a: &str,
        b: &str,
        mode: &str,
        band: Option<usize>,
    ) -> PyResult<Cells<'py>> {
        let cells = Run::QUIET.detached(py, |job| {
            let table = Table::new(&Pair::new(a, b, &self.0)?.problem(mode, band)?, job)?;
            let mut cells = memory::zeroed((a.len() + 1) * (b.len() + 1), "the table as an array")?;
            for (i, row) in cells.chunks_mut(b.len() + 1).enumerate() {
                row.iter_mut().enumerate().for_each(|(j, cell)| {
                    *cell = table.best(i, j).map_or(f64::NEG_INFINITY, |best| best as f64)
                });
                job.check()?;
            }
            Ok(cells)
        })?;
        Ok(cells.into_pyarray(py))
    }

    fn distances<'py>(
        &self,
        py: Python<'py>,
        sequences: Vec<PyBackedStr>,
        parameters: ModelParameters,
        mode: &str,
        rows: (usize, usize),
        run: Run,
    ) -> PyResult<Cells<'py>> {
        let aligner = Aligner { scoring: &self.0, mode: parse_mode(mode)? };
        filled_rows(py, sequences.len(), rows, run, |rows, cells, job| {
            let sequences = as_bytes(&sequences);
            let encoded: Vec<_> = sequences
                .iter()
                .map(|sequence| self.0.encode(sequence, "a sequence"))
                .collect::<Result<_>>()?;
            let model = (parameters.alphabet()?, parameters.formula()?, parameters.marks_doubts);
            unaligned::fill((&sequences, &encoded), &aligner, model, rows, cells, job)
        })
    }
}

/// The state of an enumeration.
#[pyclass(module = "phylors._core")]
struct Alignments {
    scoring: Scoring,
    a: String,
    b: String,
    mode: String,
    band: Option<usize>,
    enumerator: Enumerator,
}

#[pymethods]
impl Alignments {
    #[new]
    fn new(
        py: Python,
        scheme: &Scheme,
        a: String,
        b: String,
        mode: String,
        band: Option<usize>,
    ) -> PyResult<Self> {
        let scoring = scheme.0.clone();
        let enumerator = Run::QUIET
            .detached(py, |job| Enumerator::new(&Pair::new(&a, &b, &scoring)?.problem(&mode, band)?, job))?;
        Ok(Alignments { scoring, a, b, mode, band, enumerator })
    }

    /// The next optimal alignment or, with `disjoint`, the best that shares no pair with an earlier one.
    fn take(&mut self, py: Python, disjoint: bool) -> PyResult<Option<Found>> {
        Run::QUIET.detached(py, |job| {
            let pair = Pair::new(&self.a, &self.b, &self.scoring)?;
            let problem = pair.problem(&self.mode, self.band)?;
            let path = if disjoint {
                self.enumerator.next_disjoint(&problem, job)?
            } else {
                self.enumerator.next_optimal(&problem)
            };
            Ok(path.map(|path| pair.describe(path)))
        })
    }
}

/// Its start in `a`, and its length.
#[pyfunction]
fn longest_common_substring(py: Python, a: &str, b: &str) -> PyResult<(usize, usize)> {
    Run::QUIET.detached(py, |job| {
        let [a, b] = Pair::new(a, b, &Scoring::unit())?.codes;
        substring::longest(&a, &b, job)
    })
}
