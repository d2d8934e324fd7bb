//! Decompresses gzip about three times as fast as the zlib that most Pythons come with.

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use zlib_rs::{Inflate, InflateFlush, Status};

super::exports!(; GzipStream);

/// The window of 2^15 bytes, plus 16 for a gzip header.
const GZIP: u8 = 15 + 16;

/// One stream, with the interface of `zlib.decompressobj`.
#[pyclass(module = "phylors._core")]
struct GzipStream {
    inflate: Inflate,
    output: Vec<u8>,
    #[pyo3(get)]
    eof: bool,
    /// The input that the last call did not take.
    #[pyo3(get)]
    unused_data: Py<PyBytes>,
}

#[pymethods]
impl GzipStream {
    #[new]
    fn new(py: Python) -> Self {
        let unused_data = PyBytes::new(py, b"").unbind();
        GzipStream { inflate: Inflate::new(true, GZIP), output: Vec::new(), eof: false, unused_data }
    }

    /// Up to `most` more bytes.
    fn decompress<'py>(
        &mut self,
        py: Python<'py>,
        data: &[u8],
        most: usize,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let GzipStream { inflate, output, .. } = self;
        let (read_before, written_before) = (inflate.total_in(), inflate.total_out());
        if output.len() != most {
            *output = vec![0; most];
        }
        let status = py.detach(|| inflate.decompress(data, output, InflateFlush::NoFlush));
        let damage = |error: zlib_rs::InflateError| {
            PyOSError::new_err(inflate.error_message().unwrap_or(error.as_str()))
        };
        self.eof = status.map_err(damage)? == Status::StreamEnd;
        self.unused_data = PyBytes::new(py, &data[(inflate.total_in() - read_before) as usize..]).unbind();
        Ok(PyBytes::new(py, &output[..(inflate.total_out() - written_before) as usize]))
    }

    #[getter]
    fn unconsumed_tail(&self, py: Python) -> Py<PyBytes> {
        self.unused_data.clone_ref(py)
    }
}
