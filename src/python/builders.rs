//! Trees from distances, the conditions on matrices, and the bootstrap.

use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::distance::ModelParameters;
use super::run::{Run, as_bytes, unknown};
use super::tree::{GivenTree, Nodes, TreeArrays, Values, to_arrays, to_nodes};
use crate::Result;
use crate::columns::Columns;
use crate::distance::condensed::Matrix;
use crate::tree::bootstrap::{self, Resampler};
use crate::tree::conditions::{self, Tolerance};
use crate::tree::{METHODS, Method, incomplete, tied_nj};

super::exports!(
    tree_methods,
    build_tree,
    build_tree_around,
    estimate_distances,
    tied_nj_trees,
    default_tolerance,
    is_metric,
    bootstrap_trees,
    bootstrap_support
);

fn parse_method(name: &str) -> Result<Method> {
    METHODS.iter().copied().find(|method| method.name == name).ok_or_else(|| unknown("method", name))
}

/// Each method's name, whether its trees are rooted, and whether they must fit the matrix.
#[pyfunction]
fn tree_methods() -> Vec<(&'static str, bool, bool)> {
    METHODS.iter().map(|method| (method.name, method.rooted, method.must_fit())).collect()
}

/// With `consume`, the builder may work in `cells` and leave them meaningless.
#[pyfunction]
fn build_tree<'py>(
    method: &str,
    cells: Values<'py>,
    taxa: usize,
    tolerance: Option<f64>,
    consume: bool,
    run: Run,
) -> PyResult<TreeArrays<'py>> {
    let (py, method) = (cells.py(), parse_method(method)?);
    let tree = if consume {
        let mut cells = cells.try_readwrite()?;
        let cells = cells.as_slice_mut()?;
        run.detached(py, |job| method.consume(cells, taxa, tolerance, job))?
    } else {
        let cells = cells.try_readonly()?;
        let cells = cells.as_slice()?;
        run.detached(py, |job| method.build(cells, taxa, tolerance, job))?
    };
    Ok(to_arrays(py, &tree))
}

/// The tree without the `weak` taxa, with those added after.
#[pyfunction]
fn build_tree_around<'py>(
    method: &str,
    cells: PyReadonlyArray1<'py, f64>,
    taxa: usize,
    weak: Vec<usize>,
    run: Run,
) -> PyResult<TreeArrays<'py>> {
    let (py, method, cells) = (cells.py(), parse_method(method)?, cells.as_slice()?);
    Ok(to_arrays(
        py,
        &run.detached(py, |job| incomplete::build_around(method, Matrix { cells, taxa }, &weak, job))?,
    ))
}

/// The number of cells that were replaced, and the partial, the weak and the unplaced taxa.
#[pyfunction]
fn estimate_distances(cells: Values, taxa: usize, far: f64, run: Run) -> PyResult<(usize, [Vec<usize>; 3])> {
    let (py, mut cells) = (cells.py(), cells.try_readwrite()?);
    let cells = cells.as_slice_mut()?;
    let found = run.detached(py, |job| incomplete::estimate(cells, taxa, far, job))?;
    Ok((found.cells, [found.partial, found.weak, found.unplaced]))
}

/// The trees, and whether the search gave up early.
#[pyfunction]
fn tied_nj_trees<'py>(
    cells: PyReadonlyArray1<'py, f64>,
    taxa: usize,
    limit: usize,
    run: Run,
) -> PyResult<(Vec<TreeArrays<'py>>, bool)> {
    let (py, cells) = (cells.py(), cells.as_slice()?);
    let (trees, gave_up) = run.detached(py, |job| tied_nj::trees(cells, taxa, limit, job))?;
    Ok((trees.iter().map(|tree| to_arrays(py, tree)).collect(), gave_up))
}

/// `tolerance`, or the default for this matrix; never less than its rounding.
#[pyfunction]
fn default_tolerance(cells: PyReadonlyArray1<f64>, tolerance: Option<f64>, run: Run) -> PyResult<f64> {
    let (py, cells) = (cells.py(), cells.as_slice()?);
    run.detached(py, |job| Ok(Tolerance::new(cells, tolerance, job)?.allowed))
}

#[pyfunction]
fn is_metric(cells: PyReadonlyArray1<f64>, taxa: usize, tolerance: f64, run: Run) -> PyResult<bool> {
    let (py, cells) = (cells.py(), cells.as_slice()?);
    run.detached(py, |job| conditions::is_metric(cells, taxa, tolerance, job))
}

/// A bootstrap analysis, as `phylors._infer.bootstrap.Bootstrap` holds it.
#[derive(FromPyObject)]
struct Analysis {
    sequences: Vec<PyBackedStr>,
    parameters: ModelParameters,
    complete_only: bool,
    order: Vec<usize>,
    method: String,
    seed: u64,
    replicates: usize,
}

/// Replicates `start` to `end`: each tree, and whether it had undefined distances.
#[pyfunction]
fn bootstrap_trees(
    py: Python,
    analysis: Analysis,
    start: usize,
    end: usize,
    run: Run,
) -> PyResult<Vec<(TreeArrays, bool)>> {
    let Analysis { sequences, parameters, complete_only, order, method, seed, replicates } = analysis;
    let method = parse_method(&method)?;
    let trees = run.detached(py, |job| {
        let columns = &Columns::new(&as_bytes(&sequences), parameters.alphabet()?, complete_only, job)?;
        let formula = &parameters.formula_for(columns)?;
        job.begin("bootstrap", replicates);
        job.advance(start)?;
        Resampler { columns, order: &order, formula, method, seed }.replicates(start..end, job)
    })?;
    Ok(trees.iter().map(|(tree, was_capped)| (to_arrays(py, tree), *was_capped)).collect())
}

/// By node: what the replicates earn for its edge, and the most that one can earn.
#[pyfunction]
fn bootstrap_support<'py>(
    py: Python<'py>,
    tree: GivenTree,
    replicates: Vec<GivenTree>,
    transfer: bool,
    run: Run,
) -> PyResult<(Nodes<'py>, Nodes<'py>)> {
    let (tree, numbers) = tree.numbered()?;
    let replicates: Vec<_> = replicates.iter().map(GivenTree::phylogeny).collect::<Result<_>>()?;
    let support = run.detached(py, |job| bootstrap::support(&tree, &replicates, transfer, job))?;
    let column = |which: usize| to_nodes(py, numbers.iter().map(|&node| support[node][which]));
    Ok((column(0), column(1)))
}
