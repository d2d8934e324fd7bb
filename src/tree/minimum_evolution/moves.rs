//! Prices all SPR moves of the three subtrees at the focus, in O(n) time together.
//!
//! Grafting X into the edge between A and B adds half of `cost = avg(X, A) + avg(X, B) - avg(A, B)` to the length,
//! plus a constant. The averages are those of the tree without X. Into each side, either of the other two can be
//! moved: they are priced as the two lanes of a pair.
//!
//! Walking away from X, from the edge above P to that above its child C, the cost becomes the mean of what it was and
//! of a *pull*: `avg(X, P) + avg(X, C) + excess(C)`, and a term that halves with each step. So the best edge is one
//! whose pull is below the present cost. Pulls are known from below, as soon as the averages are, and few are that
//! low. Only the paths to those are priced.

use std::array::from_fn;

use fearless_simd::{f64x2, f64x4};

use super::focus::{Focus, Place, View, by_size};
use super::subtree::{Fork, Subtree};
use crate::simd::*;

/// A value for each of the two other sides, in cyclic order.
type Pair = [f64; 2];

/// A term with less weight is lost in rounding.
const LEAST_WEIGHT: f64 = f64::EPSILON / 16.0;

/// Takes a side of the focus to the edge above a child of the fork at `target`.
pub struct Move {
    gain: f64,
    pruned: usize,
    target: Place,
    child: usize,
}

/// What is known at one focus.
pub struct Pricer {
    /// For each side, by slot: the averages between a node's subtree and the two other sides.
    averages: [Vec<Pair>; 3],
    /// For each side, the places of the forks with a low pull, ascending.
    candidates: [Vec<u32>; 3],
    /// For each side, the average between the other two.
    pub opposite: [f64; 3],
    /// By slot: the share of each other side in all that lies behind a node.
    weights: Vec<f64>,
    pending: Vec<Step>,
    least_gain: f64,
    level: Level,
}

/// A fork that is yet to be priced.
struct Step {
    place: usize,
    cost: Pair,
    weight: f64,
}

/// For a fork with these averages of its children, for both of them: the pull without its last term, and that term
/// at weight 1.
#[inline(always)]
fn pulls<S: Simd>(fork: &Fork, x: f64x2<S>, y: f64x2<S>) -> [f64x4<S>; 2] {
    let (own, mean) = (x.combine(y), (x + y) * 0.5);
    let excess = f64x2::splat(x.token(), fork.excess[0]).combine(f64x2::splat(x.token(), fork.excess[1]));
    let rise = own - mean.combine(mean);
    [own + mean.combine(mean) + excess, rise - rise.slide_within_blocks::<1>(rise)]
}

/// Sets the `averages` of `side`, and calls `visit` with each fork, its place and the averages of its children.
#[inline(always)]
fn gather<S: Simd>(
    simd: S,
    view: View,
    side: usize,
    averages: &mut [Pair],
    mut visit: impl FnMut(&Fork, usize, f64x2<S>, f64x2<S>),
) {
    let (first, second, side) = (view.rows[(side + 1) % 3], view.rows[(side + 2) % 3], &view.sides[side]);
    let (second, averages) = (&second[..first.len()], &mut averages[..2 * side.taxa.len()]);
    for (slots, &taxon) in averages.as_chunks_mut::<2>().0.iter_mut().zip(&side.taxa) {
        slots[0] = [first[taxon as usize], second[taxon as usize]];
    }
    for (place, fork) in side.forks.iter().enumerate() {
        let x = f64x2::load_array_ref(simd, &averages[fork.children[0] as usize]);
        let y = f64x2::load_array_ref(simd, &averages[fork.children[1] as usize]);
        ((x + y) * 0.5).store_array(&mut averages[2 * place + 1]);
        visit(fork, place, x, y);
    }
}

impl Pricer {
    /// A move must shorten the tree by more than `least_gain`.
    pub fn new(taxa: usize, least_gain: f64, level: Level) -> Pricer {
        Pricer {
            averages: from_fn(|_| vec![[0.0; 2]; 2 * taxa]),
            candidates: Default::default(),
            opposite: [0.0; 3],
            weights: vec![0.0; 2 * taxa],
            pending: Vec::new(),
            least_gain,
            level,
        }
    }

    /// Finds `opposite`, from the two smaller sides.
    pub fn measure(&mut self, view: View) {
        for side in by_size(view.sides)[..2].iter().copied() {
            let averages = &mut self.averages[side];
            dispatch!(self.level, simd => gather(simd, view, side, averages, |_, _, _, _| ()));
            [self.opposite[(side + 2) % 3], self.opposite[(side + 1) % 3]] =
                self.averages[side][view.sides[side].top_slot()];
        }
    }

    /// The cost of each other side where it is, as seen from `side`.
    fn present(&self, side: usize) -> Pair {
        let [own, y, x] = from_fn(|turn| self.opposite[(side + turn) % 3]);
        [x + own - y, y + own - x]
    }

    /// Finds `opposite`, and all that [`Self::best_move`] needs.
    pub fn look(&mut self, view: View) {
        self.measure(view);
        (0..3).for_each(|side| self.find_candidates(view, side));
    }

    fn find_candidates(&mut self, view: View, side: usize) {
        let twice_limit = self.present(side).map(|cost| 2.0 * (cost - 2.0 * self.least_gain));
        let (averages, candidates) = (&mut self.averages[side], &mut self.candidates[side]);
        candidates.clear();
        dispatch!(self.level, simd => gather(simd, view, side, averages, #[inline(always)] |fork, place, x, y| {
            // Twice the lower of the two pulls. Their last term takes at most half of `fading` off that, and so
            // does grafting one of the other sides here, which thus needs no second look.
            let (apart, [first, second]) = (x - y, fork.excess);
            let fading = (apart - apart.slide_within_blocks::<1>(apart)).abs();
            let twice = (x + y) * 2.0 + (first + second) - (apart + (first - second)).abs() - fading;
            if twice.simd_lt(f64x2::load_array_ref(simd, &twice_limit)).any_true() {
                candidates.push(place as u32);
            }
        }));
    }

    /// The move that shortens the tree most, of the `sides` that were just looked at.
    pub fn best_move(&mut self, sides: &[Subtree; 3]) -> Option<Move> {
        let mut best = None;
        for (side, subtree) in sides.iter().enumerate() {
            dispatch!(self.level, simd => self.price_side(simd, subtree, side, &mut best));
        }
        best
    }

    /// Replaces `best` by any better move into `side`. The two children of a fork share a vector.
    #[inline(always)]
    fn price_side<S: Simd>(&mut self, simd: S, subtree: &Subtree, side: usize, best: &mut Option<Move>) {
        let at_top = self.present(side);
        let present = f64x2::load_array_ref(simd, &at_top).combine(f64x2::load_array_ref(simd, &at_top));
        let mut limit = present - 2.0 * best.as_ref().map_or(self.least_gain, |best| best.gain);
        let (averages, candidates) = (&self.averages[side], &mut self.candidates[side]);
        self.pending.clear();
        self.pending.push(Step { place: subtree.top_slot() / 2, cost: at_top, weight: 0.5 });
        while let Some(&candidate) = candidates.last() {
            let Step { place, cost, weight } = self.pending.pop().expect("a candidate is under some fork");
            let (fork, before) = (&subtree.forks[place], f64x2::load_array_ref(simd, &cost));
            if ((candidate + fork.size) as usize) < place {
                continue;
            }
            let x = f64x2::load_array_ref(simd, &averages[fork.children[0] as usize]);
            let [pull, fading] =
                pulls(fork, x, f64x2::load_array_ref(simd, &averages[fork.children[1] as usize]));
            let cost = (before.combine(before) + (pull + fading * weight)) * 0.5;
            if candidate as usize == place {
                candidates.pop();
                if cost.simd_lt(limit).any_true() {
                    let gains = ((present - cost) * 0.5).to_array();
                    let lane =
                        (1..4).fold(0, |lane, other| if gains[other] > gains[lane] { other } else { lane });
                    let (gain, pruned) = (gains[lane], (side + 1 + lane % 2) % 3);
                    *best = Some(Move { gain, pruned, target: Place { side, fork: place }, child: lane / 2 });
                    limit = present - 2.0 * gain;
                }
            }
            let weight = if weight > LEAST_WEIGHT { 0.5 * weight } else { 0.0 };
            for (slot, cost) in fork.children.into_iter().zip(<[_; 2]>::from(cost.split())) {
                if slot % 2 == 1 {
                    self.pending.push(Step { place: slot as usize / 2, cost: cost.to_array(), weight });
                }
            }
        }
    }

    /// Makes the move that [`Self::best_move`] has just found. The focus goes with it, and is looked at.
    pub fn apply(&mut self, focus: &mut Focus, change: Move, scratch: &mut [Vec<f64>; 3]) {
        self.count_side(&mut focus.sides, change.pruned, -1.0);
        focus.sides[change.target.side].set_across(self.opposite[change.pruned]);
        focus.carry(change.pruned, change.target, change.child);
        self.look(focus.view(scratch));
        self.count_side(&mut focus.sides, 0, 1.0);
        if !focus.sides[0].forks.is_empty() {
            self.find_candidates(focus.view(scratch), 0);
        }
    }

    /// Updates every fork for the grafting of the side `pruned`, or with `sign` -1 for its pruning.
    fn count_side(&mut self, sides: &mut [Subtree; 3], pruned: usize, sign: f64) {
        for (side, subtree) in sides.iter_mut().enumerate() {
            // The pruned side sees the other two come. Each of those sees it take half the place of the third.
            let shares: Pair =
                from_fn(|lane| if side == pruned || (side + 1 + lane) % 3 == pruned { sign } else { -sign });
            let (averages, weights) = (&self.averages[side][..], &mut self.weights[..]);
            let share_of = |slot: usize| shares[0] * averages[slot][0] + shares[1] * averages[slot][1];
            subtree.across += 0.5 * share_of(subtree.top_slot());
            weights[subtree.top_slot()] = 0.5;
            let mut left = subtree.forks.len();
            while let Some(fork) = subtree.forks[..left].last_mut() {
                let (weight, [first, second]) =
                    (0.5 * weights[2 * left - 1], fork.children.map(|slot| slot as usize));
                left -= 1;
                if weight < LEAST_WEIGHT {
                    left -= fork.size as usize;
                    continue;
                }
                let change = weight * (share_of(second) - share_of(first));
                fork.excess = [fork.excess[0] + change, fork.excess[1] - change];
                (weights[first], weights[second]) = (weight, weight);
            }
            subtree.set_across(across_of(side, self.opposite));
        }
    }
}

/// [`Subtree::across`] of a side, from [`Pricer::opposite`].
pub fn across_of(side: usize, opposite: [f64; 3]) -> f64 {
    0.5 * (opposite[(side + 1) % 3] + opposite[(side + 2) % 3])
}
