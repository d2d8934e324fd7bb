//! Prices all SPR moves of the three subtrees at the focus, in O(n) time together.
//!
//! Grafting X into the edge between A and B adds half of `avg(X, A) + avg(X, B) - avg(A, B)` to the length, plus
//! a constant. The averages are those of the tree without X; walking away from X, each follows from the last.
//! Into each side, either of the other two can be moved: they are priced as the two lanes of a pair.

use std::array::from_fn;

use fearless_simd::f64x2;

use super::focus::{Focus, Place, View, by_size};
use super::subtree::Subtree;
use crate::simd::*;

/// A value for each of the two other sides, in cyclic order.
type Pair = [f64; 2];

/// Below this a weight changes nothing, and subnormal numbers are slow.
const LEAST_WEIGHT: f64 = 1e-100;

/// Takes a side of the focus to the edge above a child of the fork at `target`.
pub struct Move {
    gain: f64,
    pruned: usize,
    target: Place,
    child: usize,
}

/// Values by node, of the latest pass.
pub struct Pricer {
    /// The averages between a node's subtree and the two other sides.
    to_sides: Vec<Pair>,
    /// The share of each other side in all that lies behind a node.
    weight: Vec<f64>,
    level: Level,
}

impl Pricer {
    pub fn new(taxa: usize, level: Level) -> Pricer {
        Pricer { to_sides: vec![[0.0; 2]; 2 * taxa], weight: vec![0.0; 2 * taxa], level }
    }

    /// For each side, the average between the other two.
    pub fn opposite(&mut self, view: View) -> [f64; 3] {
        let mut opposite = [0.0; 3];
        for side in by_size(view.sides)[..2].iter().copied() {
            [opposite[(side + 2) % 3], opposite[(side + 1) % 3]] = self.gather(view, side);
        }
        opposite
    }

    /// As [`Self::opposite`], and `to_sides` is right for every node.
    fn gather_all(&mut self, view: View) -> [f64; 3] {
        self.gather(view, by_size(view.sides)[2]);
        self.opposite(view)
    }

    /// Sets `to_sides` in one side, and returns that of its top.
    fn gather(&mut self, view: View, side: usize) -> Pair {
        let (first, to_sides) = (view.rows[(side + 1) % 3], &mut self.to_sides[..]);
        let second = &view.rows[(side + 2) % 3][..first.len()];
        let Subtree { top, taxa, forks, .. } = &view.sides[side];
        for taxon in taxa.iter().map(|&taxon| taxon as usize) {
            to_sides[taxon] = [first[taxon], second[taxon]];
        }
        for fork in forks {
            let [x, y] = fork.children.map(|child| to_sides[child as usize]);
            to_sides[fork.node as usize] = from_fn(|lane| 0.5 * (x[lane] + y[lane]));
        }
        to_sides[*top]
    }

    /// [`Self::opposite`], and the move that shortens the tree most, if by more than `least_gain`.
    pub fn best_move(&mut self, view: View, least_gain: f64) -> ([f64; 3], Option<Move>) {
        let opposite = self.gather_all(view);
        let mut best = None;
        for side in 0..3 {
            dispatch!(self.level, simd => self.price_side(simd, view, side, opposite[side], least_gain, &mut best));
        }
        (opposite, best)
    }

    /// Replaces `best` by any better move into `side`. The two children of a fork share a vector.
    #[inline(always)]
    fn price_side<S: Simd>(
        &mut self,
        simd: S,
        view: View,
        side: usize,
        opposite: f64,
        least_gain: f64,
        best: &mut Option<Move>,
    ) {
        let (Subtree { top, forks, .. }, to_sides) = (&view.sides[side], &mut self.to_sides[..]);
        let weights = &mut self.weight[..to_sides.len()];
        let [x, y] = to_sides[*top];
        let present = f64x2::load_array_ref(simd, &[x + opposite - y, y + opposite - x]);
        let present = present.combine(present);
        let mut limit = present - 2.0 * best.as_ref().map_or(least_gain, |best| best.gain);
        // Once a node is priced, its pair turns into the pruned side's average with all behind the node.
        (to_sides[*top], weights[*top]) = ([opposite; 2], 0.5);
        for (place, fork) in forks.iter().enumerate().rev() {
            let (node, left, right) =
                (fork.node as usize, fork.children[0] as usize, fork.children[1] as usize);
            let weight = if weights[node] > LEAST_WEIGHT { 0.5 * weights[node] } else { LEAST_WEIGHT };
            let behind = f64x2::load_array_ref(simd, &to_sides[node]);
            let (x, y) =
                (f64x2::load_array_ref(simd, &to_sides[left]), f64x2::load_array_ref(simd, &to_sides[right]));
            let (own, behind) = (x.combine(y), (behind.combine(behind) + y.combine(x)) * 0.5);
            let across = f64x2::splat(simd, fork.across[0]).combine(f64x2::splat(simd, fork.across[1]));
            let cost = own + behind - across + (own - own.slide_within_blocks::<1>(own)) * weight;
            behind.split().0.store_array(&mut to_sides[left]);
            behind.split().1.store_array(&mut to_sides[right]);
            (weights[left], weights[right]) = (weight, weight);
            if cost.simd_lt(limit).any_true() {
                let gains = ((present - cost) * 0.5).to_array();
                let lane =
                    (1..4).fold(0, |lane, other| if gains[other] > gains[lane] { other } else { lane });
                let (gain, pruned) = (gains[lane], (side + 1 + lane % 2) % 3);
                *best = Some(Move { gain, pruned, target: Place { side, fork: place }, child: lane / 2 });
                limit = present - 2.0 * gain;
            }
        }
    }

    /// Makes a move. The focus goes with it.
    pub fn apply(&mut self, focus: &mut Focus, change: Move) {
        let opposite = self.count_side(focus, change.pruned, -1.0);
        focus.sides[change.target.side].across = opposite[change.pruned];
        focus.carry(change.pruned, change.target, change.child);
        self.count_side(focus, 0, 1.0);
    }

    /// Updates `across` of every fork for the grafting of the side `pruned`, or with `sign` -1 for its pruning.
    fn count_side(&mut self, focus: &mut Focus, pruned: usize, sign: f64) -> [f64; 3] {
        let opposite = self.gather_all(focus.view(&mut Default::default()));
        for (side, Subtree { top, across, forks, .. }) in focus.sides.iter_mut().enumerate() {
            *across = across_of(side, opposite);
            // The pruned side sees the other two come. Each of those sees it take half the place of the third.
            let shares: Pair =
                from_fn(|lane| if side == pruned || (side + 1 + lane) % 3 == pruned { sign } else { -sign });
            self.weight[*top] = 0.5;
            for fork in forks.iter_mut().rev() {
                let weight = (0.5 * self.weight[fork.node as usize]).max(LEAST_WEIGHT);
                for (across, child) in fork.across.iter_mut().zip(fork.children) {
                    let [x, y] = self.to_sides[child as usize];
                    *across += weight * (shares[0] * x + shares[1] * y);
                    self.weight[child as usize] = weight;
                }
            }
        }
        opposite
    }
}

/// [`Subtree::across`] of a side, from [`Pricer::opposite`].
pub fn across_of(side: usize, opposite: [f64; 3]) -> f64 {
    0.5 * (opposite[(side + 1) % 3] + opposite[(side + 2) % 3])
}
