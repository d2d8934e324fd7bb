//! Fits the lengths of a tree and the parameters of a model to an alignment.

use std::collections::HashSet;

use super::branch::Fitting;
use super::evaluation::Schedule;
use super::kernel::Kernel;
use super::model::Model;
use super::parameters;
use super::partials::Partials;
use super::patterns::Patterns;
use super::sites::Sites;
use super::tree::Tree;
use crate::tree::topology::Topology;
use crate::tree::{NONE, Phylogeny};
use crate::{Job, Result};

const MOST_ROUNDS: usize = 50;

impl Fitting {
    /// For the reported lengths. One that ends at the shortest is then made 0.
    pub fn for_sites(sites: usize) -> Fitting {
        let one_change = 1.0 / sites as f64;
        Fitting { shortest: 1e-5 * one_change, one_change, tolerance: 2e-3 }
    }
}

/// The kernel of the whole model.
pub fn full_kernel(patterns: &Patterns, model: &Model, job: Job) -> Kernel<f32> {
    Kernel::new(model, Sites::all(patterns, model), job.level)
}

/// One step for `model` and for the scale of `tree`. Returns the gain.
pub fn improve_model(tree: &mut Tree, model: &mut Model, patterns: &Patterns, job: Job) -> Result<f64> {
    let schedule = Schedule::of(&tree.phylogeny());
    let (stretch, gain) =
        parameters::improve(model, |model, stretch, job| schedule.total(patterns, model, stretch, job), job)?;
    tree.stretch(stretch);
    Ok(gain)
}

/// Tries other scales for `tree`. As sites change category, the likelihood can have several peaks in that.
fn scan_scales(tree: &mut Tree, model: &Model, patterns: &Patterns, job: Job) -> Result<()> {
    const SCALES: [f64; 4] = [0.87, 1.0, 1.13, 1.27];
    let schedule = Schedule::of(&tree.phylogeny());
    let values = job.map(
        SCALES.len(),
        || (),
        |(), k| schedule.total(patterns, model, SCALES[k], job.part(job.threads / SCALES.len())),
    )?;
    tree.stretch(
        SCALES[(0..SCALES.len()).fold(1, |best, k| if values[k] > values[best] { k } else { best })],
    );
    Ok(())
}

/// Fits `model` and the edges that `is_free` by turns, until a round gains less than `enough`.
///
/// `partials` must be of the [`full_kernel`]. Those below are left up to date.
pub fn fit(
    tree: &mut Tree,
    model: &mut Model,
    partials: &mut Partials,
    patterns: &Patterns,
    is_free: impl Fn((usize, usize)) -> bool,
    enough: f64,
    job: Job,
) -> Result<()> {
    let fitting = Fitting::for_sites(patterns.of_site.len());
    let mut is_settled = false;
    job.begin("fitting", 0);
    if model.categories > 1 {
        scan_scales(tree, model, patterns, job)?;
    }
    for _ in 0..MOST_ROUNDS {
        if !is_settled {
            is_settled = improve_model(tree, model, patterns, job)? < 3.0 * enough;
            partials.kernel = full_kernel(patterns, model, job);
            partials.update_below(tree, job)?;
        }
        let before = partials.log_likelihood();
        let value = partials.fit_lengths(tree, &is_free, fitting, job)?;
        if is_settled && value - before < enough {
            break;
        }
        // Once the model has settled, it is tried again only if the lengths still move much.
        is_settled &= value - before < 100.0 * enough;
        job.advance(1)?;
    }
    Ok(())
}

/// `length`, or 0 if nothing speaks for more.
pub fn or_zero(length: f64, patterns: &Patterns) -> f64 {
    if length < 10.0 * Fitting::for_sites(patterns.of_site.len()).shortest { 0.0 } else { length }
}

/// Fits a tree of any shape, with at least two taxa. Edges that only count as a sum keep their proportions.
pub fn fit_any(given: &mut Phylogeny, model: &mut Model, patterns: &Patterns, job: Job) -> Result<()> {
    // By given node: the node that stands for its subtree in a binary tree, and the given edges that lead up from that.
    let mut tops: Vec<(usize, Vec<usize>)> = (0..given.parent.len())
        .map(|node| (if node < given.taxa { node } else { NONE }, Vec::new()))
        .collect();
    let (mut edges, mut nodes, mut root) = (Vec::new(), given.taxa, NONE);
    for node in given.preorder().into_iter().rev() {
        let (top, mut path) = std::mem::take(&mut tops[node]);
        let Some(above) = tops.get_mut(given.parent[node]) else {
            root = top;
            continue;
        };
        path.push(node);
        if above.0 == NONE {
            *above = (top, path);
        } else {
            let (sibling, sibling_path) = std::mem::replace(above, (nodes, Vec::new()));
            edges.extend([((sibling, nodes), sibling_path), ((top, nodes), path)]);
            nodes += 1;
        }
    }
    // The last node is a root of two edges, which count as one.
    debug_assert_eq!(root, nodes - 1);
    let last = edges.split_off(edges.len() - 2);
    edges.push(((last[0].0.0, last[1].0.0), [&last[0].1[..], &last[1].1].concat()));
    let mut links = vec![[NONE; 3]; root];
    for (node, other) in edges.iter().flat_map(|&((a, b), _)| [(a, b), (b, a)]) {
        *links[node].iter_mut().find(|link| **link == NONE).expect("a node has three links") = other;
    }
    let (mut tree, sum) =
        (Tree::new(Topology { taxa: given.taxa, links }), |path: &[usize], given: &Phylogeny| {
            path.iter().map(|&node| given.length[node]).sum::<f64>()
        });
    edges.iter().for_each(|(ends, path)| tree.set(*ends, sum(path, given)));
    let added: HashSet<_> =
        edges.iter().filter(|(_, path)| path.is_empty()).flat_map(|&((a, b), _)| [(a, b), (b, a)]).collect();
    let mut partials = Partials::new(full_kernel(patterns, model, job), patterns, false, job)?;
    partials.update_below(&tree, job)?;
    partials.fit_lengths(
        &mut tree,
        |ends| !added.contains(&ends),
        Fitting::for_sites(patterns.of_site.len()),
        job,
    )?;
    fit(&mut tree, model, &mut partials, patterns, |ends| !added.contains(&ends), 0.01, job)?;
    for (ends, path) in &edges {
        let (old, new) = (sum(path, given), or_zero(tree.length(*ends), patterns));
        for &node in path {
            given.length[node] =
                if old > 0.0 { new * (given.length[node] / old) } else { new / path.len() as f64 };
        }
    }
    Ok(())
}
