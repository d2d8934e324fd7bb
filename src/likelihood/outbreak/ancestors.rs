//! Chooses anew the bases of the ancestors near a site's changes (Sankoff 1975).

use super::genome::Change;
use super::history::History;
use super::prices::{Noise, Prices};
use crate::tree::NONE;

/// An ancestor with more children keeps its base,
const MOST_CHILDREN: usize = 6;

/// and so does one that is further above any change.
const LEVELS: usize = 4;

pub fn reconstruct(site: u32, history: &mut History, prices: &Prices, noise: &mut Noise) {
    let (reference, nodes) = (history.reference, &history.nodes);
    let is_free = |&node: &usize| {
        node >= history.samples && node != NONE && nodes[node].children.len() <= MOST_CHILDREN
    };
    let mut free: Vec<usize> = Vec::new();
    for &lower in &history.changed_at[site as usize] {
        free.extend(Some(lower).filter(is_free));
        let above = |&node: &usize| Some(nodes[node].parent).filter(is_free);
        free.extend(std::iter::successors(above(&lower), above).take(LEVELS));
    }
    free.sort_unstable();
    free.dedup();
    let index = |node: usize| free.binary_search(&node).ok();
    let mut order: Vec<usize> =
        free.iter().copied().filter(|&node| index(nodes[node].parent).is_none()).collect();
    let mut next = 0;
    while let Some(&node) = order.get(next) {
        order.extend(nodes[node].children.iter().filter(|&&child| index(child).is_some()));
        next += 1;
    }

    // By free node: the price of its subtree for each of its bases, and its best base for each of its parent's.
    let (mut below, mut choices) = (vec![[0.0; 4]; free.len()], vec![[0; 4]; free.len()]);
    let mut passed_up = |node: usize, own: [f64; 4]| {
        let others = nodes[node].changes.iter().filter(|change| change.site != site).count();
        let bonus = prices.by_count[others + 1] - prices.by_count[others] + noise.draw();
        [0, 1, 2, 3].map(|from: u8| {
            let price = |to: u8| {
                own[usize::from(to)]
                    + if to == from { 0.0 } else { prices.of(&Change { site, from, to }, history) - bonus }
            };
            (0..4)
                .map(|to| (price(to), to))
                .fold((f64::MAX, 0), |best, each| if each.0 < best.0 { each } else { best })
        })
    };
    for &node in order.iter().rev() {
        let own = index(node).expect("it is free");
        for &child in &nodes[node].children {
            let allowed = reference.bases_of(&nodes[child].genome, site);
            let fixed = [0, 1, 2, 3].map(|base| if allowed >> base & 1 == 1 { 0.0 } else { 1e9 });
            let passed = passed_up(child, index(child).map_or(fixed, |child| below[child]));
            (0..4).for_each(|base| below[own][base] += passed[base].0);
            index(child).into_iter().for_each(|child| choices[child] = passed.map(|each| each.1));
        }
        if index(nodes[node].parent).is_none() {
            choices[own] = passed_up(node, below[own]).map(|each| each.1);
        }
    }
    let old = |node: usize| reference.bases_of(&nodes[node].genome, site).trailing_zeros() as u8;
    let mut bases = vec![0; free.len()];
    for &node in &order {
        let (own, parent) = (index(node).expect("it is free"), nodes[node].parent);
        let above = index(parent)
            .map_or_else(|| old(if parent == NONE { node } else { parent }), |parent| bases[parent]);
        bases[own] = choices[own][usize::from(above)];
    }
    let changed: Vec<(usize, u8)> =
        free.iter().copied().zip(bases).filter(|&(node, base)| base != old(node)).collect();
    history.rewrite(site, &changed);
}
