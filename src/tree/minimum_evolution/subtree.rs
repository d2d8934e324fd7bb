//! A subtree as flat lists, so that a pass over it has no branch to mispredict.
//!
//! A pass keeps its values by *slot*: 2k for the k-th taxon, and 2k + 1 for the k-th fork. So it runs through memory
//! in order.

/// An inner node.
#[derive(Clone, Copy)]
pub struct Fork {
    pub node: u32,
    /// Their slots. The second has no more taxa than the first.
    pub children: [u32; 2],
    /// The number of forks under it.
    pub size: u32,
    /// For each child: [`Subtree::across`] of this node, less twice that of the child.
    pub excess: [f64; 2],
}

impl Fork {
    /// The same, behind a subtree of so many `taxa`, or with a negative number no longer behind it.
    fn shifted(&self, taxa: i32) -> Fork {
        let shift = |slot: u32| slot.wrapping_add_signed(2 * taxa - 2 * taxa.signum() * (slot % 2) as i32);
        Fork { children: self.children.map(shift), ..*self }
    }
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

    /// Changes `across` of the top alone.
    pub fn set_across(&mut self, across: f64) {
        if let Some(fork) = self.forks.last_mut() {
            fork.excess = fork.excess.map(|excess| excess + (across - self.across));
        }
        self.across = across;
    }

    pub fn top_slot(&self) -> usize {
        (2 * self.forks.len()).saturating_sub(1)
    }

    pub fn node_in(&self, slot: u32) -> usize {
        let place = slot as usize / 2;
        (if slot.is_multiple_of(2) { self.taxa[place] } else { self.forks[place].node }) as usize
    }

    /// Two subtrees under `node`.
    pub fn join(node: usize, across: f64, x: Subtree, y: Subtree) -> Subtree {
        let (mut first, second) = if x.taxa.len() >= y.taxa.len() { (x, y) } else { (y, x) };
        let (before, first_top) = (first.taxa.len() as i32, first.top_slot());
        first.taxa.extend(&second.taxa);
        first.forks.extend(second.forks.iter().map(|fork| fork.shifted(before)));
        let second_top = if second.forks.is_empty() { 2 * before as usize } else { first.top_slot() };
        let fork = Fork {
            node: node as u32,
            children: [first_top as u32, second_top as u32],
            size: first.forks.len() as u32,
            excess: [across - 2.0 * first.across, across - 2.0 * second.across],
        };
        first.forks.push(fork);
        Subtree { top: node, across, ..first }
    }

    /// The two halves. The forks of the first keep their places; those of the second followed them.
    pub fn split(mut self) -> [Subtree; 2] {
        let fork = self.forks.pop().expect("only subtrees with a fork are split");
        let (first_size, tops) =
            (fork.children[0].div_ceil(2) as usize, fork.children.map(|slot| self.node_in(slot)));
        let across = fork.excess.map(|excess| 0.5 * (self.across - excess));
        let second = Subtree {
            top: tops[1],
            across: across[1],
            taxa: self.taxa.split_off(first_size + 1),
            forks: self.forks[first_size..].iter().map(|fork| fork.shifted(-1 - first_size as i32)).collect(),
        };
        self.forks.truncate(first_size);
        [Subtree { top: tops[0], across: across[0], ..self }, second]
    }
}
