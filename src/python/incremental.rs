//! Trees without a matrix, and placement.

use std::sync::Mutex;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::PyBytes;

use super::distance::parse_alphabet;
use super::run::{Run, as_bytes};
use super::tree::{GivenTree, Nodes, TreeArrays, Values, to_arrays, to_nodes};
use crate::job::lock;
use crate::tree::incremental::aligned::{self, Purpose};
use crate::tree::incremental::{Links, Piece, Rebuilder, Remote, sketched};
use crate::tree::placement::{Outcome, Reference};
use crate::tree::{NONE, Phylogeny};
use crate::{Error, Job, Result};

super::exports!(incremental_tree, incremental_replicate, incremental_sketch_tree, rebuild_pieces; Placer);

/// A [`Rebuilder`]: the number of states and 0, or the length of a word and the size of a sketch.
type Kind = (usize, usize);

/// The links of a piece, and its tips as bytes.
type SentPiece = (Links, Vec<PyBackedBytes>);

/// Runs `work` without the GIL. `remote` is a Python function that does as [`rebuild_pieces`] does.
fn with_remote<R: Send>(
    py: Python,
    remote: Option<Py<PyAny>>,
    run: Run,
    work: impl FnOnce(Option<Remote>, Job) -> Result<R> + Send,
) -> PyResult<R> {
    let failure = Mutex::new(None);
    let send = |rebuilder: Rebuilder, pieces: Vec<Piece>| {
        let kind: Kind = match rebuilder {
            Rebuilder::Sets(states) => (states, 0),
            Rebuilder::Sketches(k, size) => (k, size),
        };
        let call = |py: Python| {
            let as_bytes = |tip: &Vec<u64>| PyBytes::new(py, bytemuck::cast_slice(tip));
            let pieces: Vec<_> = pieces
                .into_iter()
                .map(|piece| (piece.links, piece.tips.iter().map(as_bytes).collect::<Vec<_>>()))
                .collect();
            remote
                .as_ref()
                .expect("only then is this called")
                .call1(py, (kind, pieces))?
                .extract::<Vec<Links>>(py)
        };
        Python::attach(call).map_err(|error| {
            *lock(&failure) = Some(error);
            Error::Interrupted
        })
    };
    let result = run.detached(py, |job| work(remote.is_some().then_some(&send), job));
    lock(&failure).take().map_or(result, Err)
}

#[pyfunction]
fn rebuild_pieces(py: Python, kind: Kind, pieces: Vec<SentPiece>, run: Run) -> PyResult<Vec<Links>> {
    let rebuilder = if kind.1 == 0 { Rebuilder::Sets(kind.0) } else { Rebuilder::Sketches(kind.0, kind.1) };
    let words = |bytes: &PyBackedBytes| bytes.as_chunks().0.iter().copied().map(u64::from_ne_bytes).collect();
    let pieces: Vec<Piece> = pieces
        .into_iter()
        .map(|(links, tips)| Piece { links, tips: tips.iter().map(words).collect() })
        .collect();
    run.detached(py, |job| {
        job.map(pieces.len(), || (), |(), number| rebuilder.rebuild(&pieces[number], job.part(1)))
    })
}

#[pyfunction]
fn incremental_tree<'py>(
    py: Python<'py>,
    rows: Vec<PyBackedStr>,
    alphabet: &str,
    remote: Option<Py<PyAny>>,
    run: Run,
) -> PyResult<TreeArrays<'py>> {
    let alphabet = parse_alphabet(alphabet)?;
    Ok(to_arrays(
        py,
        &with_remote(py, remote, run, |remote, job| {
            aligned::build(&as_bytes(&rows), alphabet, Purpose::Result, remote, job)
        })?,
    ))
}

/// The tree of the bootstrap replicate with this seed and number, without its edges of length 0.
#[pyfunction]
fn incremental_replicate<'py>(
    py: Python<'py>,
    rows: Vec<PyBackedStr>,
    alphabet: &str,
    replicate: (u64, usize),
    run: Run,
) -> PyResult<TreeArrays<'py>> {
    let alphabet = parse_alphabet(alphabet)?;
    let tree = run.detached(py, |job| {
        aligned::build(&as_bytes(&rows), alphabet, Purpose::Replicate(replicate.0, replicate.1), None, job)
    })?;
    Ok(to_arrays(py, &tree.without(|node| tree.length[node] == 0.0)))
}

/// The tree, and the genomes that share no word with those beside them.
#[pyfunction]
fn incremental_sketch_tree<'py>(
    py: Python<'py>,
    sketches: Vec<PyReadonlyArray1<u64>>,
    k: usize,
    size: usize,
    remote: Option<Py<PyAny>>,
    run: Run,
) -> PyResult<(TreeArrays<'py>, Vec<usize>)> {
    let sketches =
        sketches.iter().map(|sketch| sketch.as_slice()).collect::<std::result::Result<Vec<_>, _>>()?;
    let (tree, strangers) =
        with_remote(py, remote, run, |remote, job| sketched::build(&sketches, k, size, remote, job))?;
    Ok((to_arrays(py, &tree), strangers))
}

/// A node, the distal and pendant lengths, the log-likelihood and the weight.
type Found = (usize, f64, f64, f64, f64);

/// A reference, with its nodes numbered as they were given.
#[pyclass(frozen, module = "phylors._core")]
struct Placer {
    reference: Reference,
    /// The number in the reference of each given node, and the reverse.
    numbers: Vec<usize>,
    given: Vec<usize>,
}

#[pymethods]
impl Placer {
    #[new]
    fn new(
        py: Python,
        tree: GivenTree,
        rows: Vec<PyBackedStr>,
        alphabet: &str,
        run: Run,
    ) -> PyResult<Placer> {
        let ((tree, numbers), alphabet) = (tree.numbered()?, parse_alphabet(alphabet)?);
        let mut given = vec![0; numbers.len()];
        numbers.iter().enumerate().for_each(|(node, &number)| given[number] = node);
        let reference = run.detached(py, |job| Reference::new(tree, &as_bytes(&rows), alphabet, job))?;
        Ok(Placer { reference, numbers, given })
    }

    /// For each query, its places; or none, and then the sites that it shares if those are too few.
    fn place(
        &self,
        py: Python,
        queries: Vec<PyBackedStr>,
        run: Run,
    ) -> PyResult<Vec<(Vec<Found>, Option<u32>)>> {
        let found = |query: &[u8]| match self.reference.place(query) {
            Outcome::Placed(places) => (
                places
                    .iter()
                    .map(|at| (self.given[at.node], at.distal, at.pendant, at.log_likelihood, at.weight))
                    .collect(),
                None,
            ),
            Outcome::TooFewSites(sites) => (Vec::new(), Some(sites)),
            Outcome::Unrelated => (Vec::new(), None),
        };
        run.detached(py, |job| {
            job.begin("placing", queries.len());
            job.map(
                queries.len(),
                || (),
                |(), query| job.advance(1).map(|()| found(queries[query].as_bytes())),
            )
        })
    }

    /// The nodes whose edges are new or changed, with their parents and lengths, once the queries hang above `nodes`.
    ///
    /// The queries are numbered after the given nodes, and the new inner nodes after those. With each node comes the
    /// given one whose edge it divides.
    fn grow<'py>(
        &self,
        py: Python<'py>,
        queries: Vec<PyBackedStr>,
        nodes: Vec<usize>,
        parents: PyReadonlyArray1<i64>,
        run: Run,
    ) -> PyResult<(Nodes<'py>, Nodes<'py>, Values<'py>, Nodes<'py>)> {
        let nodes: Vec<usize> = nodes.iter().map(|&node| self.numbers[node]).collect();
        let grafts = run.detached(py, |job| self.reference.grafts(&as_bytes(&queries), &nodes, job))?;
        let (mut changed, mut above, mut lengths, mut divided) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut next = self.given.len() + queries.len();
        for graft in grafts {
            let (Phylogeny { taxa, parent, length }, old) = (graft.tree, self.given[graft.node]);
            let number = |node: usize| match node {
                0 => old,
                NONE => parents.as_array()[old] as usize,
                _ => graft
                    .queries
                    .get(node - 1)
                    .map_or_else(|| next + node - taxa, |query| self.given.len() + query),
            };
            changed.extend((0..parent.len()).map(number));
            above.extend(parent.iter().map(|&node| number(node)));
            divided.resize(changed.len(), old);
            next += parent.len() - taxa;
            lengths.extend(length);
        }
        Ok((to_nodes(py, changed), to_nodes(py, above), lengths.into_pyarray(py), to_nodes(py, divided)))
    }
}
