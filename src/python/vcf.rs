//! The genotypes of a VCF.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::vcf::Sites;

super::exports!(vcf_sites);

/// The letters, the numbers of filtered and of other records, and the line and the cause of any fault.
type Found<'py> = (Bound<'py, PyArray1<u8>>, usize, usize, Option<(usize, String)>);

/// The SNPs in some whole lines after the header.
#[pyfunction]
fn vcf_sites<'py>(py: Python<'py>, text: &str, samples: usize) -> Found<'py> {
    let mut sites = Sites::new(samples);
    let fault = py.detach(|| {
        let mut records = text.lines().map(str::trim_ascii).enumerate().filter(|(_, line)| !line.is_empty());
        records.find_map(|(number, line)| Some((number, sites.read(line.as_bytes()).err()?)))
    });
    (sites.letters.into_pyarray(py), sites.filtered, sites.others, fault)
}
