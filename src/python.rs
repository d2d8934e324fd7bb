//! The `phylors._core` extension: converts arguments, releases the GIL and delegates.

mod align;
mod builders;
mod distance;
mod fasta;
mod genome;
mod gzip;
mod incremental;
mod likelihood;
mod multiple;
mod numbers;
mod orientation;
mod perfect;
mod reads;
mod run;
mod search;
mod tree;
mod vcf;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    run::register(module)?;
    numbers::register(module)?;
    fasta::register(module)?;
    genome::register(module)?;
    gzip::register(module)?;
    vcf::register(module)?;
    orientation::register(module)?;
    align::register(module)?;
    multiple::register(module)?;
    likelihood::register(module)?;
    incremental::register(module)?;
    builders::register(module)?;
    perfect::register(module)?;
    reads::register(module)?;
    search::register(module)?;
    distance::register(module)?;
    tree::register(module)
}

/// Defines `register`, which adds the listed functions and classes to the extension.
macro_rules! exports {
    ($($function:ident),* $(; $($class:ident),*)?) => {
        pub(super) fn register(module: &Bound<PyModule>) -> PyResult<()> {
            $(module.add_function(wrap_pyfunction!($function, module)?)?;)*
            $($(module.add_class::<$class>()?;)*)?
            Ok(())
        }
    };
}
use exports;
