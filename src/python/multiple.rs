//! Multiple alignment.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyString;

use super::align::Scheme;
use super::distance::parse_alphabet;
use super::run::{Run, as_bytes};
use crate::align::multiple::{self, Costs};
use crate::memory;

super::exports!(align_multiple);

/// The rows, the place of each old column, and the sequences that resemble no other.
type Aligned<'py> = (Vec<Bound<'py, PyString>>, Vec<u32>, Vec<usize>);

/// Aligns `sequences`. If there are `old` rows, it aligns them to those, which then come first.
#[pyfunction]
fn align_multiple<'py>(
    py: Python<'py>,
    sequences: Vec<PyBackedStr>,
    old: Vec<PyBackedStr>,
    alphabet: &str,
    scheme: Option<PyRef<Scheme>>,
    run: Run,
) -> PyResult<Aligned<'py>> {
    let alphabet = parse_alphabet(alphabet)?;
    let costs = scheme.map_or(Ok(Costs::of(alphabet)), |scheme| Costs::from_scoring(alphabet, &scheme.0))?;
    let (sequences, old) = (as_bytes(&sequences), as_bytes(&old));
    let found = run.detached(py, |job| match old.is_empty() {
        true => multiple::align(&sequences, &costs, job),
        false => multiple::add(&old, &sequences, &costs, job),
    })?;
    let count = old.len() + sequences.len();
    memory::require(
        count as u128 * found.width as u128,
        &format!("an alignment of {count} rows and {} columns", found.width),
    )?;
    let old_rows = old.iter().map(|&letters| (letters, &found.old_columns[..]));
    let new_rows = sequences.iter().enumerate().map(|(index, &letters)| (letters, found.columns_of(index)));
    let (mut rows, mut row) = (Vec::with_capacity(count), vec![0; found.width]);
    for (letters, columns) in old_rows.chain(new_rows) {
        row.fill(b'-');
        columns.iter().zip(letters).for_each(|(&column, &letter)| row[column as usize] = letter);
        rows.push(PyString::from_bytes(py, &row)?);
        py.check_signals()?;
    }
    Ok((rows, found.old_columns, found.strangers))
}
