//! A subtree as flat lists, so that a pass over it has no branch to mispredict.

/// An inner node.
#[derive(Clone, Copy)]
pub struct Fork {
    pub node: u32,
    pub children: [u32; 2],
    /// The number of forks under the second child, which has no more than the first.
    second_size: u32,
    /// [`Subtree::across`] of each child.
    pub across: [f64; 2],
}

/// Joining and splitting copy only the smaller half.
#[derive(Clone, Default)]
pub struct Subtree {
    pub top: usize,
    /// The balanced average distance between this subtree and the rest of the tree.
    pub across: f64,
    pub taxa: Vec<u32>,
    /// In postorder.
    pub forks: Vec<Fork>,
}

impl Subtree {
    pub fn leaf(taxon: usize) -> Subtree {
        Subtree { top: taxon, across: 0.0, taxa: vec![taxon as u32], forks: Vec::new() }
    }

    /// Two subtrees under `node`. The caller sets `across`.
    pub fn join(node: usize, x: Subtree, y: Subtree) -> Subtree {
        let (mut first, second) = if x.taxa.len() >= y.taxa.len() { (x, y) } else { (y, x) };
        first.taxa.extend(second.taxa);
        first.forks.extend(&second.forks);
        first.forks.push(Fork {
            node: node as u32,
            children: [first.top as u32, second.top as u32],
            second_size: second.forks.len() as u32,
            across: [first.across, second.across],
        });
        Subtree { top: node, ..first }
    }

    /// The two halves. The forks of the first keep their places; those of the second followed them.
    pub fn split(mut self) -> [Subtree; 2] {
        let fork = self.forks.pop().expect("only subtrees with a fork are split");
        let first_size = self.forks.len() - fork.second_size as usize;
        let second = Subtree {
            top: fork.children[1] as usize,
            across: fork.across[1],
            taxa: self.taxa.split_off(first_size + 1),
            forks: self.forks.split_off(first_size),
        };
        [Subtree { top: fork.children[0] as usize, across: fork.across[0], ..self }, second]
    }
}
