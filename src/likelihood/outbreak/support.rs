//! SH-like support in a history, where the genomes around an edge stand for their subtrees.
//!
//! An edge between polytomies has many alternatives. Those that can come near it join two edges on which the same site
//! changes. Each is tested, and the least support stands.

use super::genome::Genome;
use super::history::{History, Node};
use crate::likelihood::Model;
use crate::likelihood::branch::Fitting;
use crate::likelihood::kernel::Kernel;
use crate::likelihood::lanes::LANES;
use crate::likelihood::moves::Scratch;
use crate::likelihood::sites::Sites;
use crate::likelihood::support::{Resampler, losses};
use crate::tree::NONE;
use crate::{Job, Result};

/// An edge with more changes is certain.
const MOST_SITES: usize = 500;

/// The percentage for the edge above each node. Those of samples have NaN, unless the sample `is_repeated`.
pub fn sh_like(
    history: &History,
    is_repeated: impl Fn(usize) -> bool + Sync,
    model: &Model,
    seed: u64,
    job: Job,
) -> Result<Vec<f64>> {
    let (reference, nodes) = (history.reference, &history.nodes);
    let mut usual = [0.0f32; 4];
    reference.bases.iter().for_each(|&base| usual[usize::from(base)] += 1.0);
    // The patterns of a quartet are the four constant ones, and then each site at which it varies.
    let singles = MOST_SITES.min(reference.len());
    let weights: Vec<f32> =
        [0.0; 4].into_iter().chain(vec![1.0; singles]).chain([(reference.len() - singles) as f32]).collect();
    let resampler = Resampler::new(&weights, seed)?;
    let (rates, shares) = model.mixture().into_iter().unzip();
    let empty = Sites {
        patterns: Vec::new(),
        weights: Vec::new(),
        constant_from: 0,
        first_rate: Vec::new(),
        rates,
        shares,
    };
    let fitting = Fitting { tolerance: 0.05, ..Fitting::for_sites(reference.len()) };

    let of_quartet = |quartet: [usize; 4], (kernel, scratch): &mut (Kernel<f32>, Scratch)| {
        let genomes: [&Genome; 4] = quartet.map(|node| &nodes[node].genome);
        let mut sites: Vec<u32> =
            genomes.iter().flat_map(|genome| &genome.calls).map(|call| call.0).collect();
        sites.sort_unstable();
        sites.dedup();
        let columns = sites.into_iter().map(|site| genomes.map(|genome| reference.bases_of(genome, site)));
        let mut varied: Vec<_> = columns
            .filter(|column| column.iter().fold(u8::MAX, |common, bases| common & bases) == 0)
            .collect();
        // If there are too many, those go that are least likely to speak for any quartet.
        varied.sort_by_key(|[a, b, c, d]| (a == b && (a == c || a == d)) || (c == d && (c == a || c == b)));
        varied.truncate(singles);
        let left = 1.0 - varied.len() as f32 / reference.len() as f32;
        let blocks = (4 + varied.len()).div_ceil(LANES);
        let weight = |pattern: usize| {
            usual.get(pattern).map_or(f32::from(pattern < 4 + varied.len()), |count| count * left)
        };
        let lanes = |block: usize| std::array::from_fn(|lane| block * LANES + lane);
        kernel.set_sites(Sites {
            patterns: (0..blocks).map(|block| lanes(block).map(|pattern| pattern as u32)).collect(),
            weights: (0..blocks).map(|block| lanes(block).map(weight)).collect(),
            constant_from: blocks,
            first_rate: vec![0; blocks],
            ..empty.clone()
        });
        let partials = [0, 1, 2, 3].map(|side| {
            let mut partial = scratch.take();
            kernel.leaf(
                |pattern| {
                    varied
                        .get(pattern.wrapping_sub(4))
                        .map_or(1 << (pattern % 4), |column| column[side].into())
                },
                &mut partial,
            );
            partial
        });
        let sides = [0, 1, 2, 3].map(|side| (&partials[side][..], fitting.one_change / 2.0));
        let support = resampler.support(
            &losses(kernel, sides, fitting.one_change, false, fitting, scratch),
            kernel,
            job,
        );
        scratch.give(partials);
        support
    };
    let longest_children = |node: &Node| {
        let mut children = node.children.clone();
        children.sort_by_key(|&child| nodes[child].changes.len());
        [(); 2].map(|()| children.pop().unwrap_or(NONE))
    };
    let longest: Vec<[usize; 2]> = nodes.iter().map(longest_children).collect();
    job.begin("support", nodes.len());
    let of_edge = |state: &mut (Kernel<f32>, Scratch), node: usize| {
        job.advance(1)?;
        let is_trivial = node < history.samples && !is_repeated(node);
        let quartets = if is_trivial || nodes[node].changes.is_empty() {
            Vec::new()
        } else {
            quartets(history, &longest, node)
        };
        Ok(quartets.into_iter().map(|quartet| of_quartet(quartet, state)).fold(f64::NAN, f64::min))
    };
    job.map(nodes.len(), || (Kernel::new(model, empty.clone(), job.level), Scratch::default()), of_edge)
}

/// Two nodes at or below `lower`, and two at or around its parent, for each alternative that is worth a test.
fn quartets(history: &History, longest: &[[usize; 2]], lower: usize) -> Vec<[usize; 4]> {
    let (nodes, upper) = (&history.nodes, history.nodes[lower].parent);
    // A node stands for its neighbours but these, unless just one is left.
    let rest = |node: usize, without: [usize; 2]| {
        let mut others = nodes[node]
            .children
            .iter()
            .chain([&nodes[node].parent])
            .filter(|&&other| other != NONE && !without.contains(&other));
        if let (Some(&only), None) = (others.next(), others.next()) { only } else { node }
    };
    // Of the others, the nearest add a change to the edges that have most.
    let first = longest[lower].into_iter().find(|&child| child != NONE).unwrap_or(lower);
    let second = longest[upper].into_iter().find(|&child| child != NONE && child != lower).unwrap_or(upper);
    let mut quartets = vec![[first, rest(lower, [first, upper]), second, rest(upper, [lower, second])]];
    for &child in &nodes[lower].children {
        for &other in nodes[child].changes.iter().flat_map(|change| &history.changed_at[change.site as usize])
        {
            let rival = match other {
                _ if other == lower => upper,
                _ if other == upper => nodes[upper].parent,
                _ if nodes[other].parent == upper => other,
                _ => continue,
            };
            quartets.push([child, rest(lower, [child, upper]), rival, rest(upper, [lower, rival])]);
        }
    }
    quartets.sort_unstable();
    quartets.dedup();
    quartets
}
