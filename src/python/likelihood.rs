//! Likelihood.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::run::{Run, as_bytes};
use super::tree::{GivenTree, Nodes, TreeArrays, Values, to_arrays, to_nodes};
use crate::likelihood::{self, Model, Parameter, StateSets, Survey};

super::exports!(survey_sites, site_log_likelihoods, compare_models, likeliest_tree, likeliest_replicates);

/// A model, as `phylors._infer.substitution.Model` holds it.
#[derive(FromPyObject)]
struct GivenModel {
    exchange: Vec<f64>,
    frequencies: Vec<f64>,
    categories: usize,
    shape: f64,
    invariable: f64,
    ascertained: bool,
    free_exchange: Vec<Vec<usize>>,
    free: Vec<String>,
    state_sets: StateSets,
}

/// The exchangeabilities, the frequencies, the shape and the share of invariable sites.
type Fitted = (Vec<f64>, Vec<f64>, f64, f64);

impl GivenModel {
    fn split(self) -> (Model, StateSets) {
        let GivenModel { exchange, frequencies, categories, shape, invariable, ascertained, .. } = self;
        let mut free: Vec<Parameter> = self.free_exchange.into_iter().map(Parameter::Exchange).collect();
        for name in &self.free {
            match name.as_str() {
                "shape" => free.push(Parameter::Shape),
                "invariable" => free.push(Parameter::Invariable),
                _ => free.extend((0..frequencies.len()).map(Parameter::Frequency)),
            }
        }
        (Model { exchange, frequencies, categories, shape, invariable, ascertained, free }, self.state_sets)
    }
}

fn fitted(model: Model) -> Fitted {
    (model.exchange, model.frequencies, model.shape, model.invariable)
}

/// The log-likelihood of each site, the length of each node's edge, and the model's values.
#[pyfunction]
fn site_log_likelihoods<'py>(
    py: Python<'py>,
    tree: GivenTree,
    rows: Vec<PyBackedStr>,
    model: GivenModel,
    fits: bool,
    run: Run,
) -> PyResult<(Values<'py>, Values<'py>, Fitted)> {
    let ((mut tree, numbers), (mut model, sets)) = (tree.numbered()?, model.split());
    let values = run.detached(py, |job| {
        likelihood::evaluate(&mut tree, &as_bytes(&rows), &sets, &mut model, fits, job)
    })?;
    Ok((
        values.into_pyarray(py),
        PyArray1::from_iter(py, numbers.iter().map(|&node| tree.length[node])),
        fitted(model),
    ))
}

/// The constant sites; and by row, the number of known letters and the first row that overlaps lead to.
#[pyfunction]
fn survey_sites(
    py: Python,
    rows: Vec<PyBackedStr>,
    sets: StateSets,
    run: Run,
) -> PyResult<(Nodes, Nodes, Nodes)> {
    let Survey { constant, known, group } =
        run.detached(py, |job| likelihood::survey(&as_bytes(&rows), &sets, job))?;
    Ok((to_nodes(py, constant), to_nodes(py, known), to_nodes(py, group)))
}

/// The log-likelihood of each model, fitted on the start tree.
#[pyfunction]
fn compare_models(
    py: Python,
    rows: Vec<PyBackedStr>,
    models: Vec<GivenModel>,
    run: Run,
) -> PyResult<Vec<f64>> {
    let (mut models, sets): (Vec<Model>, Vec<StateSets>) = models.into_iter().map(GivenModel::split).unzip();
    run.detached(py, |job| likelihood::compare(&as_bytes(&rows), &sets[0], &mut models, job))
}

/// The tree, the support of each node's edge if there is a seed for that, the model's values and the log-likelihood.
#[pyfunction]
fn likeliest_tree(
    py: Python,
    rows: Vec<PyBackedStr>,
    model: GivenModel,
    support_seed: Option<u64>,
    run: Run,
) -> PyResult<(TreeArrays, Values, Fitted, f64)> {
    let (mut model, sets) = model.split();
    let found =
        run.detached(py, |job| likelihood::infer(&as_bytes(&rows), &sets, &mut model, support_seed, job))?;
    let support = PyArray1::from_iter(py, found.tree.preorder().into_iter().map(|node| found.support[node]));
    Ok((to_arrays(py, &found.tree), support, fitted(model), found.log_likelihood))
}

/// The trees of the bootstrap replicates with these `numbers`.
#[pyfunction]
fn likeliest_replicates(
    py: Python,
    rows: Vec<PyBackedStr>,
    model: GivenModel,
    seed: u64,
    numbers: (usize, usize),
    run: Run,
) -> PyResult<Vec<TreeArrays>> {
    let ((model, sets), (start, end)) = (model.split(), numbers);
    let trees = run.detached(py, |job| {
        let (rows, each) = (as_bytes(&rows), job.part(job.threads / (end - start).max(1)));
        job.map(
            end - start,
            || (),
            |(), index| likelihood::replicate(&rows, &sets, &model, seed, start + index, each),
        )
    })?;
    Ok(trees.iter().map(|tree| to_arrays(py, tree)).collect())
}
