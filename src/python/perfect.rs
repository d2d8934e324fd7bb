//! Perfect phylogenies.

use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::run::Run;
use super::tree::{Nodes, TreeArrays, to_arrays, to_nodes};
use crate::Error;
use crate::tree::NONE;
use crate::tree::perfect::{self, Matrix, Outcome, compatible};

super::exports!(perfect_phylogeny, conflicting_pairs, compatible_characters);

fn as_matrix<'a>(states: &'a PyReadonlyArray2<i8>) -> PyResult<Matrix<'a>> {
    if !states.is_c_contiguous() || states.shape()[0] == 0 {
        return Err(Error::Invalid("the matrix must have rows, stored one after another".into()).into());
    }
    Ok(Matrix { cells: states.as_slice()?, taxa: states.shape()[0], characters: states.shape()[1] })
}

/// The tree, and each character's node or -1. A conflict raises `Counterexample` with its characters and taxa.
#[pyfunction]
fn perfect_phylogeny<'py>(
    states: PyReadonlyArray2<'py, i8>,
    run: Run,
) -> PyResult<(TreeArrays<'py>, Nodes<'py>)> {
    let (py, matrix) = (states.py(), as_matrix(&states)?);
    match run.detached(py, |job| perfect::solve(matrix, job))? {
        Outcome::Conflict { characters, taxa } => {
            Err(super::run::Counterexample::new_err((characters, taxa)))
        }
        Outcome::Tree(tree, nodes) => {
            let mut place = vec![NONE; tree.parent.len()];
            tree.preorder().into_iter().enumerate().for_each(|(index, node)| place[node] = index);
            Ok((
                to_arrays(py, &tree),
                to_nodes(py, nodes.into_iter().map(|node| place.get(node).copied().unwrap_or(NONE))),
            ))
        }
    }
}

#[pyfunction]
fn conflicting_pairs<'py>(
    states: PyReadonlyArray2<'py, i8>,
    knows_ancestor: bool,
    run: Run,
) -> PyResult<Nodes<'py>> {
    let (py, matrix) = (states.py(), as_matrix(&states)?);
    Ok(to_nodes(
        py,
        run.detached(py, |job| compatible::conflicts(matrix, knows_ancestor, job))?.into_flattened(),
    ))
}

#[pyfunction]
fn compatible_characters<'py>(states: PyReadonlyArray2<'py, i8>, run: Run) -> PyResult<Nodes<'py>> {
    let (py, matrix) = (states.py(), as_matrix(&states)?);
    Ok(to_nodes(py, run.detached(py, |job| compatible::maximal_set(matrix, job))?))
}
