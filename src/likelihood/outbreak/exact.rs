//! The exact log-likelihood of a tree of genomes.
//!
//! A subtree in which every genome has the reference's base has one of four partials, which are computed once. So a
//! site costs only the paths from the root to the genomes that differ there.

use super::genome::{ANY_BASE, Bases, Genome, Reference};
use crate::likelihood::Model;
use crate::tree::{NONE, Phylogeny};
use crate::{Job, Result};

/// The sites of one task.
const STRIPE: u32 = 512;

/// A subtree's probability for each base at the upper end of its edge, and the power of two that those lack.
#[derive(Clone, Copy)]
struct Partial([f64; 4], i32);

impl Partial {
    fn of(bases: Bases) -> Partial {
        Partial([0, 1, 2, 3].map(|base| f64::from(bases >> base & 1)), 0)
    }

    fn times(self, other: &Partial) -> Partial {
        let product = [0, 1, 2, 3].map(|base| self.0[base] * other.0[base]);
        let shift = if product.iter().all(|&value| value < 1e-30) { 100 } else { 0 };
        Partial(
            if shift > 0 { product.map(|value| libm::ldexp(value, shift)) } else { product },
            self.1 + other.1 - shift,
        )
    }
}

/// Pruning at one rate.
struct Pruning<'a> {
    tree: &'a Phylogeny,
    children: &'a [Vec<usize>],
    transitions: Vec<[[f64; 4]; 4]>,
    /// By node, for each base that all its genomes may have.
    constant: Vec<[Partial; 4]>,
}

impl<'a> Pruning<'a> {
    fn new(tree: &'a Phylogeny, children: &'a [Vec<usize>], model: &Model, rate: f64) -> Self {
        let system = model.eigensystem();
        let transition = |length: &f64| {
            let changes = [0, 1, 2, 3].map(|k| libm::expm1(system.values[k] * rate * length.max(0.0)));
            let cell = |i: usize, j: usize| {
                f64::from(u8::from(i == j))
                    + (1..4).map(|k| system.forward[i][k] * changes[k] * system.inverse[k][j]).sum::<f64>()
            };
            [0, 1, 2, 3].map(|i| [0, 1, 2, 3].map(|j| cell(i, j).max(0.0)))
        };
        let mut pruning = Pruning {
            tree,
            children,
            transitions: tree.length.iter().map(transition).collect(),
            constant: Vec::new(),
        };
        for node in 0..tree.parent.len() {
            let partials = [0, 1, 2, 3]
                .map(|base| pruning.partial(node, 1 << base, |child| pruning.constant[child][base]));
            pruning.constant.push(partials);
        }
        pruning
    }

    /// That of a leaf with these `bases`, or of another node.
    fn partial(&self, node: usize, bases: Bases, of_child: impl Fn(usize) -> Partial) -> Partial {
        let own = Partial::of(if node < self.tree.taxa { bases } else { ANY_BASE });
        let Partial(below, exponent) =
            self.children[node].iter().fold(own, |product, &child| product.times(&of_child(child)));
        Partial(self.transitions[node].map(|row| row.iter().zip(below).map(|(x, y)| x * y).sum()), exponent)
    }
}

/// Children must have lower numbers than their parents.
pub fn log_likelihood(
    tree: &Phylogeny,
    reference: &Reference,
    genomes: &[Genome],
    model: &Model,
    job: Job,
) -> Result<f64> {
    let (nodes, mixture) = (tree.parent.len(), model.mixture());
    let mut children = vec![Vec::new(); nodes];
    (0..nodes - 1).for_each(|node| children[tree.parent[node]].push(node));
    let rates =
        job.map(mixture.len(), || (), |(), rate| Ok(Pruning::new(tree, &children, model, mixture[rate].0)))?;
    // `places` gives each node's index in `path`, and is left as it was found.
    let of_site = |base: usize, differing: &[(usize, Bases)], places: &mut [usize]| {
        let mut path = Vec::new();
        for &(mut node, _) in differing {
            while node != NONE && std::mem::replace(&mut places[node], 0) == NONE {
                path.push(node);
                node = tree.parent[node];
            }
        }
        path.sort_unstable();
        path.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let of_rate = |(pruning, (_, share)): (&Pruning, &(f64, f64))| {
            let mut partials: Vec<Partial> = Vec::with_capacity(path.len());
            for (place, &node) in path.iter().enumerate() {
                let bases = differing.get(place).map_or(ANY_BASE, |leaf| leaf.1);
                partials.push(pruning.partial(node, bases, |child| {
                    *partials.get(places[child]).unwrap_or(&pruning.constant[child][base])
                }));
            }
            let Partial(at_root, exponent) = partials.pop().unwrap_or(pruning.constant[nodes - 1][base]);
            libm::log(share * at_root.iter().zip(&model.frequencies).map(|(x, y)| x * y).sum::<f64>())
                + f64::from(exponent) * std::f64::consts::LN_2
        };
        let values: Vec<f64> = rates.iter().zip(&mixture).map(of_rate).collect();
        path.iter().for_each(|&node| places[node] = NONE);
        let largest = values.iter().copied().fold(f64::MIN, f64::max);
        largest + libm::log(values.iter().map(|value| libm::exp(value - largest)).sum())
    };
    let sites = reference.len() as u32;
    let of_stripe = |places: &mut Vec<usize>, stripe: usize| {
        let range = stripe as u32 * STRIPE..sites.min((stripe as u32 + 1).saturating_mul(STRIPE));
        let mut columns = vec![Vec::new(); range.len()];
        for (taxon, Genome { calls, unknown }) in genomes.iter().enumerate() {
            let calls = calls[calls.partition_point(|call| call.0 < range.start)..]
                .iter()
                .copied()
                .take_while(|call| call.0 < range.end);
            let runs = unknown[unknown.partition_point(|run| run.1 <= range.start)..]
                .iter()
                .take_while(|run| run.0 < range.end);
            let unknown = runs
                .flat_map(|run| run.0.max(range.start)..run.1.min(range.end))
                .map(|site| (site, ANY_BASE));
            calls
                .chain(unknown)
                .for_each(|(site, bases)| columns[(site - range.start) as usize].push((taxon, bases)));
        }
        // Constant sites repeat, and so do those in a run of unknown letters.
        let (mut known, mut total) = (std::collections::HashMap::new(), 0.0);
        for (column, &base) in columns.iter().zip(&reference.bases[range.start as usize..]) {
            total += *known.entry((base, column)).or_insert_with(|| of_site(base.into(), column, places));
            job.check()?;
        }
        Ok(total)
    };
    let total: f64 = job.map(sites.div_ceil(STRIPE) as usize, || vec![NONE; nodes], of_stripe)?.iter().sum();
    let constant: f64 =
        (0..4).filter(|_| model.ascertained).map(|base| libm::exp(of_site(base, &[], &mut []))).sum();
    Ok(total - f64::from(sites) * libm::log1p(-constant.min(1.0 - 1e-15)))
}
