//! Finds a better place for a subtree (SPR). The shortest such move is a nearest-neighbour interchange.
//!
//! As in RAxML (Stamatakis, Ludwig and Meier 2005), places are first scored without fitting any length, outwards from
//! the old one for as long as they stay promising. The best few then get their three edges fitted.

use super::branch::{Branch, Fitting};
use super::kernel::{Kernel, Partial};
use super::lanes::Stored;
use super::partials::Partials;
use crate::tree::NONE;
use crate::tree::topology::Arc;

/// How far a search looks.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The most edges between the old place and the new. One without a change counts as a fraction.
    pub radius: f64,
    /// The most nodes that it passes, the most promising first. With few sites, no other limit stops it.
    pub nodes: usize,
    /// It passes no edge whose alternatives lose this much in log-likelihood,
    pub firm: f64,
    /// goes no further past a place whose log-likelihood is this much lower,
    pub cutoff: f64,
    /// and fits no place whose is this much lower,
    pub margin: f64,
    /// nor more places than this.
    pub fitted: usize,
}

/// A move, in the terms of [`super::tree::Tree::regraft`].
pub struct Move {
    pub gain: f64,
    pub joint: usize,
    pub pruned: usize,
    pub target: (usize, usize),
    pub lengths: [f64; 3],
    /// The nodes that it touches or passes.
    pub nodes: Vec<usize>,
}

/// A promising place: its score, its edge, and the partial of all that lies behind it.
struct Place(f64, Arc, Partial<f32>);

/// The room that one thread needs.
#[derive(Default)]
pub struct Scratch {
    pub branch: Branch,
    spare: Vec<Partial<f32>>,
}

impl Scratch {
    pub fn take(&mut self) -> Partial<f32> {
        self.spare.pop().unwrap_or_default()
    }

    pub fn give(&mut self, partials: impl IntoIterator<Item = Partial<f32>>) {
        self.spare.extend(partials);
    }

    pub fn passed(&mut self, kernel: &Kernel<f32>, partial: &[Stored<f32>], length: f64) -> Partial<f32> {
        let mut out = self.take();
        kernel.pass(partial, length, &mut out);
        out
    }

    pub fn product(&mut self, kernel: &Kernel<f32>, a: &[Stored<f32>], b: &[Stored<f32>]) -> Partial<f32> {
        let mut out = self.take();
        kernel.product(a, b, &mut out);
        out
    }

    /// Fits the `lengths` from one node to three subtrees. It gives up early unless the log-likelihood nears `wanted`.
    fn fit_three(
        &mut self,
        kernel: &Kernel<f32>,
        sides: [&[Stored<f32>]; 3],
        lengths: &mut [f64; 3],
        wanted: f64,
        fitting: Fitting,
    ) -> f64 {
        let mut near = [
            self.take(),
            self.passed(kernel, sides[1], lengths[1]),
            self.passed(kernel, sides[2], lengths[2]),
        ];
        let (mut others, mut value) = (self.take(), f64::MIN);
        for round in 0..3 {
            for side in 0..3 {
                kernel.product(&near[(side + 1) % 3], &near[(side + 2) % 3], &mut others);
                self.branch.between(kernel, &others, sides[side]);
                lengths[side] = self.branch.best_length(kernel, lengths[side], fitting);
                if side < 2 {
                    kernel.pass(sides[side], lengths[side], &mut near[side]);
                }
            }
            let before = std::mem::replace(&mut value, self.branch.log_likelihood(kernel, lengths[2], None));
            if value < wanted - [1.0, 0.2, 0.0][round] || value - before < 0.05 {
                break;
            }
            kernel.pass(sides[2], lengths[2], &mut near[2]);
        }
        self.give(near.into_iter().chain([others]));
        value
    }
}

/// Whether both alternatives to an inner `edge` lose more than `cutoff`, at its present length.
pub fn is_firm(
    partials: &Partials,
    edge: usize,
    cutoff: f64,
    fitting: Fitting,
    scratch: &mut Scratch,
) -> bool {
    let (kernel, edges) = (&partials.kernel, &partials.edges);
    let (Some([a, b]), Some([c, d])) = (edges.onward(2 * edge), edges.onward(2 * edge + 1)) else {
        return true;
    };
    if cutoff.is_infinite() {
        return false;
    }
    let near = [a, b, c, d].map(|arc| {
        scratch.passed(kernel, partials.beyond(arc), partials.length(arc).max(fitting.one_change / 2.0))
    });
    let mut score = |[a, b, c, d]: [usize; 4]| {
        let (upper, lower) =
            (scratch.product(kernel, &near[a], &near[b]), scratch.product(kernel, &near[c], &near[d]));
        let passed = scratch.passed(kernel, &lower, partials.length(2 * edge));
        let value = scratch.branch.at_node(kernel, &upper, &passed);
        scratch.give([upper, lower, passed]);
        value
    };
    let least = score([0, 1, 2, 3]) - cutoff;
    let is_firm = score([0, 2, 1, 3]) < least && score([0, 3, 1, 2]) < least;
    scratch.give(near);
    is_firm
}

/// The best move of the subtree beyond `arc` that passes no edge that `is_firm`, if any gains more than `least`.
pub fn best_move(
    partials: &Partials,
    arc: Arc,
    is_firm: impl Fn(usize, &mut Scratch) -> bool,
    reach: Reach,
    least: f64,
    fitting: Fitting,
    scratch: &mut Scratch,
) -> Option<Move> {
    let (kernel, edges) = (&partials.kernel, &partials.edges);
    let (sides, length) = (edges.onward(arc ^ 1)?, |arc: Arc| partials.length(arc));
    let is_open = sides.map(|side| !is_firm(side / 2, scratch));
    if is_open == [false; 2] {
        return None;
    }
    let subtree = scratch.passed(kernel, partials.beyond(arc), length(arc).max(fitting.one_change / 2.0));
    let unmoved = scratch.branch.at_node(kernel, &subtree, partials.beyond(arc ^ 1));

    // An arc to go on from, what lies behind it at its far end, its distance from the old place, and its score.
    let mut pending = Vec::new();
    let step = |arc: Arc| if length(arc) < fitting.one_change / 2.0 { 0.4 } else { 1.0 };
    for [own, other] in
        [0, 1].into_iter().filter(|&side| is_open[side]).map(|side| [sides[side], sides[1 - side]])
    {
        pending.push((
            own,
            scratch.passed(kernel, partials.beyond(other), length(own) + length(other)),
            step(own),
            0.0,
        ));
    }
    let mut places: Vec<Place> = Vec::new();
    for _ in 0..reach.nodes {
        let best = (0..pending.len()).max_by(|&x, &y| f64::total_cmp(&pending[x].3, &pending[y].3));
        let Some((from, behind, distance, _)) = best.map(|best| pending.swap_remove(best)) else { break };
        let next = edges.onward(from).expect("only arcs to inner nodes wait");
        let halves = next.map(|arc| scratch.passed(kernel, partials.beyond(arc), length(arc) / 2.0));
        for (own, other) in [(0, 1), (1, 0)] {
            let mut before = scratch.take();
            before.clone_from(&behind);
            kernel.absorb(&halves[other], length(next[other]) / 2.0, &mut before);
            let half = scratch.passed(kernel, &before, length(next[own]) / 2.0);
            let middle = scratch.product(kernel, &half, &halves[own]);
            let score = scratch.branch.at_node(kernel, &middle, &subtree) - unmoved;
            if distance < reach.radius && score > -reach.cutoff && !is_firm(next[own] / 2, scratch) {
                pending.push((
                    next[own],
                    scratch.passed(kernel, &half, length(next[own]) / 2.0),
                    distance + step(next[own]),
                    score,
                ));
            }
            scratch.give([half, middle]);
            places.insert(places.partition_point(|place| place.0 >= score), Place(score, next[own], before));
            let is_crowded = places.len() > reach.fitted;
            scratch.give(places.pop_if(|last| is_crowded || last.0 < -reach.margin).map(|place| place.2));
        }
        scratch.give(halves.into_iter().chain([behind]));
    }
    scratch.give(pending.into_iter().map(|(_, behind, ..)| behind).chain([subtree]));
    if places.is_empty() {
        return None;
    }

    scratch.branch.between(kernel, partials.beyond(arc), partials.beyond(arc ^ 1));
    let (now, mut best) = (scratch.branch.log_likelihood(kernel, length(arc), None), (least, NONE, [0.0; 3]));
    for Place(_, target, before) in places {
        let mut lengths = [length(arc), length(target) / 2.0, length(target) / 2.0];
        let sides = [partials.beyond(arc), &before, partials.beyond(target)];
        let gain = scratch.fit_three(kernel, sides, &mut lengths, now + best.0, fitting) - now;
        if gain > best.0 {
            best = (gain, target, lengths);
        }
        scratch.give([before]);
    }
    let ((gain, target, lengths), (joint, pruned)) = (best, edges.ends(arc));
    (target != NONE).then(|| {
        let mut nodes = edges.nodes_between(arc / 2, target / 2);
        nodes.extend(sides.map(|side| edges.ends(side).1));
        Move { gain, joint, pruned, target: edges.ends(target), lengths, nodes }
    })
}
