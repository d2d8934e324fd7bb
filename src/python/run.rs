//! Runs a job without the GIL, and turns its errors into Python's.

use std::sync::Mutex;

use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use crate::job::{Monitor, Progress, lock};
use crate::simd::Level;
use crate::{Error, Job, Result, memory};

super::exports!(simd_level, available_threads, require_memory);

pyo3::import_exception!(phylors._base.errors, PhylorsError);
pyo3::import_exception!(phylors._base.errors, Counterexample);

impl From<Error> for PyErr {
    fn from(error: Error) -> PyErr {
        match error {
            Error::Invalid(message) => PhylorsError::new_err(message),
            Error::TooLarge(message) => PyMemoryError::new_err(message),
            Error::NotAdditive(taxa) => Counterexample::new_err(("not additive", taxa)),
            Error::NotNeighbours(taxa) => Counterexample::new_err(("not neighbours", taxa)),
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        }
    }
}

/// The number of threads, and a callable that is shown `(stage, done, total)`.
#[derive(FromPyObject)]
pub struct Run(usize, Option<Py<PyAny>>);

impl Run {
    /// One thread and no progress display.
    pub const QUIET: Run = Run(1, None);

    /// Does `work` without the GIL, taking it back now and then to look for Ctrl-C and to show progress.
    pub fn detached<T: Send>(&self, py: Python, work: impl FnOnce(Job) -> Result<T> + Send) -> PyResult<T> {
        let Run(threads, display) = self;
        let (level, raised) = (Level::chosen()?, Mutex::new(None));
        let observer = |Progress { stage, done, total }| {
            let outcome = Python::try_attach(|py| match display {
                Some(display) if total > 0 => {
                    py.check_signals().and_then(|()| display.call1(py, (stage, done, total)).map(drop))
                }
                _ => py.check_signals(),
            });
            // No outcome: the interpreter is shutting down.
            outcome.is_some_and(|outcome| outcome.map_err(|error| *lock(&raised) = Some(error)).is_ok())
        };
        let result = py.detach(|| {
            let monitor = Monitor::new(&observer);
            let result = work(Job::new(*threads, level).observed(&monitor));
            if result.is_ok() && display.is_some() {
                monitor.report();
            }
            result
        });
        lock(&raised).take().map_or_else(|| Ok(result?), Err)
    }
}

/// The bytes of each string, not copied.
pub fn as_bytes(strings: &[PyBackedStr]) -> Vec<&[u8]> {
    strings.iter().map(|string| string.as_bytes()).collect()
}

/// The error for an option that the typed layer should have refused.
pub fn unknown(option: &str, value: &str) -> Error {
    Error::Invalid(format!("unknown {option} {value:?}"))
}

/// The instruction set in use: "avx512", "avx2" or "portable". The variable `PHYLORS_SIMD` caps it.
#[pyfunction]
fn simd_level() -> PyResult<&'static str> {
    Ok(Level::chosen()?.name())
}

/// The cores that affinity masks and container quotas leave to this process.
#[pyfunction]
fn available_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[pyfunction]
fn require_memory(size: f64, purpose: &str) -> PyResult<()> {
    Ok(memory::require(size as u128, purpose)?)
}
