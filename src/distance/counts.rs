//! The counts of sites from which a model computes a distance.

/// Which kinds of letter pairs a model needs counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PairKinds {
    /// Differences.
    Differences,
    /// Transversions, then transitions.
    Transitions,
    /// Transversions, transitions, then the transitions between C and T.
    TransitionsByClass,
    /// Bases `x` and `y` as kind `4 * x + y`.
    BasePairs,
}

impl PairKinds {
    /// The number of kinds.
    pub fn kinds(self) -> usize {
        match self {
            PairKinds::Differences => 1,
            PairKinds::Transitions => 2,
            PairKinds::TransitionsByClass => 3,
            PairKinds::BasePairs => 16,
        }
    }

    /// Whether the states coded `x` and `y` are a pair of `kind`.
    pub fn includes(self, kind: usize, x: u8, y: u8) -> bool {
        match (self, kind) {
            (PairKinds::Differences, _) => x != y,
            (PairKinds::BasePairs, _) => usize::from(4 * x + y) == kind,
            (_, 0) => (x ^ y) & 2 != 0,
            (_, 1) => x ^ y == 1,
            _ => x ^ y == 1 && x >= 2,
        }
    }
}

/// Site counts for `N` pairs of sequences.
pub struct Counts<const N: usize> {
    /// The sites at which both hold a state.
    pub compared: [u32; N],
    /// The sites of each kind in a [`PairKinds`].
    pub kinds: [[u32; N]; 16],
}

impl<const N: usize> Default for Counts<N> {
    fn default() -> Self {
        Counts { compared: [0; N], kinds: [[0; N]; 16] }
    }
}
