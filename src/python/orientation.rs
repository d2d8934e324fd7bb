//! Sequences that are written differently from the rest.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::run::{Run, as_bytes};
use crate::orientation::{self, Block};

super::exports!(orientation_findings, misfit_rows);

/// A sequence, whether it is reversed, and for each block its range, that in the reference, and whether inverted.
type Finding = (usize, bool, Vec<(usize, usize, usize, usize, bool)>);

#[pyfunction]
fn orientation_findings(
    py: Python,
    sequences: Vec<PyBackedStr>,
    aligned: bool,
    run: Run,
) -> PyResult<Vec<Finding>> {
    let findings = run.detached(py, |job| orientation::review(&as_bytes(&sequences), aligned, job))?;
    let plain = |block: &Block| {
        (block.own.start, block.own.end, block.reference.start, block.reference.end, block.is_inverted)
    };
    Ok(findings
        .iter()
        .map(|each| (each.sequence, each.is_reversed, each.blocks.iter().map(plain).collect()))
        .collect())
}

#[pyfunction]
fn misfit_rows(py: Python, rows: Vec<PyBackedStr>) -> Vec<usize> {
    py.detach(|| orientation::misfits(&as_bytes(&rows)))
}
