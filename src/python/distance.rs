//! Distances between sequences.

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::run::{Run, as_bytes, unknown};
use crate::Result;
use crate::alphabet::{self, Alphabet};
use crate::columns::Columns;
use crate::distance::condensed::{self, CellSummary};
use crate::distance::evidence::Evidence;
use crate::distance::formula::Formula;
use crate::distance::models::{MODELS, Model};
use crate::distance::{aligned, alleles, edit, mash};
use crate::error::ensure;

super::exports!(
    substitution_models,
    byte_counts,
    aligned_distances,
    edit_distances,
    allele_distances,
    sketches,
    sketch_distances,
    undefined_cells
);

pub type Cells<'py> = Bound<'py, PyArray1<f64>>;

/// A model with its parameters, as `phylors._distance.models.ModelParameters` holds it.
#[derive(FromPyObject)]
pub struct ModelParameters {
    model: String,
    alphabet: String,
    frequencies: [f64; 4],
    gamma: Option<f64>,
    pub marks_doubts: bool,
}

pub fn parse_alphabet(name: &str) -> Result<Alphabet> {
    Alphabet::ALL
        .into_iter()
        .find(|alphabet| alphabet.name() == name)
        .ok_or_else(|| unknown("alphabet", name))
}

impl ModelParameters {
    pub fn alphabet(&self) -> Result<Alphabet> {
        parse_alphabet(&self.alphabet)
    }

    pub fn formula(&self) -> Result<Formula> {
        // Like p, a distance between sketches is capped at 1.
        let name = if self.model == "mash" { "p" } else { &self.model };
        Ok(Model::named(name).ok_or_else(|| unknown("model", name))?.formula(self.frequencies, self.gamma))
    }

    pub fn formula_for(&self, columns: &Columns) -> Result<Formula> {
        let evidence = self.marks_doubts.then(|| Evidence::among(columns.states_by_row()));
        Ok(self.formula()?.marking(evidence.unwrap_or_default()))
    }
}

/// Each model's name, the alphabet that it needs, and whether it takes gamma rates.
#[pyfunction]
fn substitution_models() -> Vec<(&'static str, Option<&'static str>, bool)> {
    MODELS.iter().map(|model| (model.name, model.alphabet.map(Alphabet::name), model.takes_gamma())).collect()
}

/// Allocates `rows` of the matrix of `taxa` and lets `fill` compute them.
pub fn filled_rows<'py>(
    py: Python<'py>,
    taxa: usize,
    (start, end): (usize, usize),
    run: Run,
    fill: impl FnOnce(std::ops::Range<usize>, &mut [f64], crate::Job) -> Result<()> + Send,
) -> PyResult<Cells<'py>> {
    let cells = run.detached(py, |job| {
        ensure!(start <= end && end <= taxa, "rows {start} to {end} are not among {taxa}");
        let mut cells = condensed::allocate(taxa, &(start..end))?;
        fill(start..end, &mut cells, job)?;
        Ok(cells)
    })?;
    Ok(cells.into_pyarray(py))
}

#[pyfunction]
fn byte_counts(py: Python, sequences: Vec<PyBackedStr>) -> PyResult<[u64; 256]> {
    Run::QUIET.detached(py, |job| alphabet::byte_counts(&as_bytes(&sequences), job))
}

#[pyfunction]
fn aligned_distances(
    py: Python,
    sequences: Vec<PyBackedStr>,
    parameters: ModelParameters,
    complete_only: bool,
    rows: (usize, usize),
    run: Run,
) -> PyResult<Cells> {
    filled_rows(py, sequences.len(), rows, run, |rows, cells, job| {
        let columns = Columns::new(&as_bytes(&sequences), parameters.alphabet()?, complete_only, job)?;
        aligned::fill(&columns, &columns.sites, &parameters.formula_for(&columns)?, rows, cells, job)
    })
}

#[pyfunction]
fn edit_distances(
    py: Python,
    sequences: Vec<PyBackedStr>,
    rows: (usize, usize),
    run: Run,
) -> PyResult<Cells> {
    filled_rows(py, sequences.len(), rows, run, |rows, cells, job| {
        edit::fill(&as_bytes(&sequences), rows, cells, job)
    })
}

/// The numbers of NaNs and of doubtful cells, and the value that `parameters` would put in place of NaN.
#[pyfunction]
fn undefined_cells(
    cells: Cells,
    taxa: usize,
    parameters: ModelParameters,
    run: Run,
) -> PyResult<(usize, usize, f64)> {
    let (py, mut cells) = (cells.py(), cells.try_readwrite()?);
    let cells = cells.as_slice_mut()?;
    let summary = run.detached(py, |job| CellSummary::forgiving(cells, taxa, job))?;
    Ok((summary.undefined, summary.doubtful, parameters.formula()?.cap(summary.largest)))
}

#[pyfunction]
fn allele_distances<'py>(
    profiles: PyReadonlyArray1<'py, u32>,
    loci: usize,
    run: Run,
) -> PyResult<Cells<'py>> {
    let (py, profiles) = (profiles.py(), profiles.as_slice()?);
    let taxa = profiles.len() / loci;
    filled_rows(py, taxa, (0, taxa), run, |rows, cells, job| alleles::fill(profiles, loci, rows, cells, job))
}

/// Each sketch, and for those that may be `reads` the fewest copies of a word that counted.
#[pyfunction]
fn sketches(
    py: Python,
    sequences: Vec<PyBackedStr>,
    reads: Vec<bool>,
    k: usize,
    size: usize,
    run: Run,
) -> PyResult<Vec<(Bound<PyArray1<u64>>, usize)>> {
    let sketches = run.detached(py, |job| {
        job.begin("sketches", sequences.len());
        let sketch = |(): &mut (), index: usize| {
            job.advance(1)?;
            mash::sketch_of(sequences[index].as_bytes(), reads[index], k, size, job)
        };
        job.map(sequences.len(), || (), sketch)
    })?;
    Ok(sketches.into_iter().map(|(sketch, least)| (PyArray1::from_slice(py, &sketch), least)).collect())
}

#[pyfunction]
fn sketch_distances<'py>(
    py: Python<'py>,
    sketches: Vec<PyReadonlyArray1<u64>>,
    k: usize,
    size: usize,
    rows: (usize, usize),
    run: Run,
) -> PyResult<Cells<'py>> {
    let sketches =
        sketches.iter().map(|sketch| sketch.as_slice()).collect::<std::result::Result<Vec<_>, _>>()?;
    filled_rows(py, sketches.len(), rows, run, |rows, cells, job| {
        mash::fill(&sketches, (k, size), rows, cells, job)
    })
}
