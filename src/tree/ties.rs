//! Settles the order of branchings that no site decides.
//!
//! Around edges of length 0, every order fits the sites as well. Under random branching (Yule 1925), the most probable
//! one joins the smallest clades first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{NONE, Phylogeny};

/// The same tree but for those orders, binary, and hung from the neighbour of the taxon `first`.
///
/// Each taxon stands for so many `copies`. There must be at least three.
pub fn settled(
    old: &Phylogeny,
    old_support: &[f64],
    copies: &[usize],
    first: usize,
) -> (Phylogeny, Vec<f64>) {
    let order = old.preorder();
    let mut below: Vec<usize> = (0..order.len()).map(|node| copies.get(node).copied().unwrap_or(0)).collect();
    order[1..].iter().rev().for_each(|&node| below[old.parent[node]] += below[node]);

    // An edge keeps the number of its lower node. Each end of it is at a polytomy, with the size of what lies beyond.
    let (mut polytomy, mut around) = (vec![order[0]; order.len()], vec![BinaryHeap::new(); order.len()]);
    let mut ends = vec![[NONE; 2]; order.len()];
    for &node in &order[1..] {
        let upper = polytomy[old.parent[node]];
        polytomy[node] = if node >= old.taxa && old.length[node] == 0.0 { upper } else { node };
        if polytomy[node] == node {
            around[upper].push(Reverse((below[node], node, 0)));
            around[node].push(Reverse((below[order[0]] - below[node], node, 1)));
        }
    }
    let mut edges_at: Vec<Vec<usize>> = Vec::new();
    for mut sides in around.into_iter().filter(|sides| !sides.is_empty()) {
        while !sides.is_empty() {
            let count = if sides.len() > 3 { 2 } else { 3 };
            let joined: Vec<_> = std::iter::from_fn(|| sides.pop()).take(count).map(|side| side.0).collect();
            let (node, mut edges) = (edges_at.len(), Vec::new());
            for &(_, edge, end) in &joined {
                ends[edge][end] = node;
                edges.push(edge);
            }
            if count == 2 {
                sides.push(Reverse((joined[0].0 + joined[1].0, ends.len(), 0)));
                edges.push(ends.len());
                ends.push([NONE, node]);
            }
            edges_at.push(edges);
        }
    }

    let (mut tree, mut support) =
        (Phylogeny { taxa: old.taxa, ..Phylogeny::leaves(edges_at.len()) }, vec![f64::NAN; edges_at.len()]);
    let across = |edge: usize, node: usize| ends[edge][usize::from(ends[edge][0] == node)];
    let mut pending = vec![across(edges_at[first][0], first)];
    while let Some(node) = pending.pop() {
        for &edge in &edges_at[node] {
            let child = across(edge, node);
            if child != tree.parent[node] {
                (tree.parent[child], tree.length[child]) =
                    (node, old.length.get(edge).copied().unwrap_or(0.0));
                support[child] = old_support.get(edge).copied().unwrap_or(f64::NAN);
                pending.push(child);
            }
        }
    }
    (tree, support)
}
