//! A genome that is read, counted and sketched without the interpreter's lock, and need never become a string.

use numpy::PyArray1;
use pyo3::prelude::*;

use super::run::Run;
use crate::alphabet;
use crate::distance::mash;
use crate::genome::Contigs;

super::exports!(; PlainGenome);

/// See [`Contigs`].
#[pyclass(module = "phylors._core")]
#[derive(Default)]
struct PlainGenome(Contigs);

fn text(ascii: &[u8]) -> &str {
    str::from_utf8(ascii).unwrap_or_default()
}

#[pymethods]
impl PlainGenome {
    #[new]
    fn new() -> Self {
        PlainGenome::default()
    }

    /// Takes the next bytes. Returns whether they are headers and lines of letters, and nothing else.
    fn add(&mut self, py: Python, block: &[u8]) -> PyResult<bool> {
        Run::QUIET.detached(py, |job| self.0.add(block, job))
    }

    fn __len__(&self) -> usize {
        self.0.letters.len()
    }

    fn __str__(&self) -> &str {
        text(&self.0.letters)
    }

    #[getter]
    fn contigs(&self) -> usize {
        self.0.headers.len()
    }

    /// The headers and the first `letters` of the first `contigs`.
    fn starts(&self, contigs: usize, letters: usize) -> Vec<(&str, &str)> {
        let ends = self.0.headers.iter().skip(1).map(|(_, start)| start - 1).chain([self.0.letters.len()]);
        let starts = self.0.headers.iter().zip(ends).take(contigs);
        starts
            .map(|((header, start), end)| {
                (text(header), text(&self.0.letters[*start..end.min(start + letters)]))
            })
            .collect()
    }

    fn byte_counts(&self, py: Python) -> PyResult<[u64; 256]> {
        Run::QUIET.detached(py, |job| alphabet::byte_counts(&[&self.0.letters], job))
    }

    /// As one item of `sketches`.
    fn sketch<'py>(
        &self,
        py: Python<'py>,
        may_be_reads: bool,
        k: usize,
        size: usize,
    ) -> PyResult<(Bound<'py, PyArray1<u64>>, usize)> {
        let (sketch, least) =
            Run::QUIET.detached(py, |job| mash::sketch_of(&self.0.letters, may_be_reads, k, size, job))?;
        Ok((PyArray1::from_slice(py, &sketch), least))
    }
}
