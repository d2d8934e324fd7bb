//! Identical rows are searched as one. Put back on edges of length 0, they change no score.

use super::{NONE, Phylogeny, ties};

/// The rows that are alike, in an order that their own does not affect.
pub struct Copies(pub Vec<Vec<usize>>);

impl Copies {
    /// Among so many `rows`, each with its `content`.
    pub fn among<K: Ord>(rows: usize, content: impl Fn(usize) -> K) -> Copies {
        let mut order: Vec<usize> = (0..rows).collect();
        order.sort_by_key(|&row| content(row));
        Copies(order.chunk_by(|&x, &y| content(x) == content(y)).map(<[usize]>::to_vec).collect())
    }

    /// One row of each kind.
    pub fn firsts(&self) -> Vec<usize> {
        self.0.iter().map(|rows| rows[0]).collect()
    }

    /// The tree of all rows, and the support by node, from those of one of each kind. An edge of length 0 loses its support.
    pub fn put_back(&self, mut found: Phylogeny, mut old_support: Vec<f64>) -> (Phylogeny, Vec<f64>) {
        let counts: Vec<usize> = self.0.iter().map(Vec::len).collect();
        if counts.len() > 2 {
            (found, old_support) = ties::settled(
                &found,
                &old_support,
                &counts,
                self.0.iter().position(|rows| rows[0] == 0).unwrap_or(0),
            );
        }
        let taxa = counts.iter().sum();
        let (mut tree, mut nodes) = (Phylogeny::leaves(taxa), Vec::new());
        for node in 0..found.parent.len() {
            nodes.push(match self.0.get(node).map_or(&[][..], Vec::as_slice) {
                &[row] => row,
                rows => tree.join(&rows.iter().map(|&row| (row, 0.0)).collect::<Vec<_>>()),
            });
        }
        let mut support = vec![f64::NAN; tree.parent.len()];
        for (old, &new) in nodes.iter().enumerate().filter(|&(old, _)| found.parent[old] != NONE) {
            (tree.parent[new], tree.length[new]) = (nodes[found.parent[old]], found.length[old]);
            if new >= taxa && tree.length[new] > 0.0 {
                support[new] = old_support.get(old).copied().unwrap_or(f64::NAN);
            }
        }
        (tree, support)
    }
}
