//! Climbs to a tree that no short move improves.
//!
//! Each round prices the moves of many subtrees on one frozen tree, in parallel, and makes together those that touch no
//! common node. The next looks only near what changed. So the number of threads changes nothing.

use std::sync::OnceLock;

use super::branch::Fitting;
use super::evaluation::Schedule;
use super::model::Model;
use super::moves::{Move, Reach, Scratch, best_move, is_firm};
use super::partials::Partials;
use super::patterns::Patterns;
use super::sites::Sites;
use super::tree::Tree;
use crate::tree::topology::Arc;
use crate::{Job, Result};

/// A smaller gain in log-likelihood is no reason to move.
const LEAST_GAIN: f64 = 0.02;

/// After a move, the subtrees up to this many edges away are tried again.
const NEARBY: usize = 2;

const MOST_ROUNDS: usize = 60;

/// The best move of each subtree beyond one of the `arcs`, if it gains.
fn price(partials: &Partials, arcs: &[Arc], reach: Reach, fitting: Fitting, job: Job) -> Result<Vec<Move>> {
    job.begin("likelihood search", arcs.len());
    let firm = vec![OnceLock::new(); partials.edges.len()];
    let is_firm = |edge: usize, scratch: &mut Scratch| {
        *firm[edge].get_or_init(|| is_firm(partials, edge, reach.firm, fitting, scratch))
    };
    let best = |scratch: &mut Scratch, number: usize| {
        job.advance(1)
            .map(|()| best_move(partials, arcs[number], is_firm, reach, LEAST_GAIN, fitting, scratch))
    };
    Ok(job.map(arcs.len(), Scratch::default, best)?.into_iter().flatten().collect())
}

/// The arcs that lead to a subtree that can be moved.
fn movable(partials: &Partials) -> impl Iterator<Item = Arc> {
    (0..2 * partials.edges.len()).filter(|&arc| partials.edges.onward(arc ^ 1).is_some())
}

/// Whether the moves of a sample of the subtrees suggest that a [`climb`] would gain.
pub fn is_promising(partials: &Partials, reach: Reach, fitting: Fitting, job: Job) -> Result<bool> {
    let sample: Vec<Arc> = movable(partials).step_by(13).collect();
    Ok(price(partials, &sample, reach, fitting, job)?.iter().map(|each| each.gain).sum::<f64>() > 0.5)
}

/// Improves `tree`. All `partials` must be up to date with it, and stay so. Returns the gain in log-likelihood.
pub fn climb(
    tree: &mut Tree,
    partials: &mut Partials,
    reach: Reach,
    fitting: Fitting,
    job: Job,
) -> Result<f64> {
    let start = partials.log_likelihood();
    let (mut value, mut is_active) = (start, vec![true; tree.topology.links.len()]);
    for _ in 0..MOST_ROUNDS {
        let arcs: Vec<Arc> = movable(partials).filter(|&arc| is_active[partials.edges.ends(arc).0]).collect();
        let mut moves = price(partials, &arcs, reach, fitting, job)?;
        if moves.is_empty() {
            break;
        }
        moves.sort_by(|x, y| y.gain.total_cmp(&x.gain));
        is_active.fill(false);
        moves.iter().for_each(|each| is_active[each.joint] = true);
        let mut is_touched = vec![false; is_active.len()];
        moves.retain(|each| {
            let is_apart = each.nodes.iter().all(|&node| !is_touched[node]);
            each.nodes.iter().for_each(|&node| is_touched[node] |= is_apart);
            is_apart
        });

        // Each move was priced alone. If together they gain less than the best would, fewer are made.
        let before = tree.clone();
        loop {
            moves.iter().for_each(|each| tree.regraft(each.joint, each.pruned, each.target, each.lengths));
            if partials.update_below(tree, job)? - value > moves[0].gain / 2.0 || moves.len() == 1 {
                break;
            }
            tree.clone_from(&before);
            moves.truncate(moves.len() / 2);
        }
        for _ in 0..NEARBY {
            let was_touched = is_touched.clone();
            let links = tree.topology.links.iter().zip(was_touched).filter(|(_, was_touched)| *was_touched);
            links
                .flat_map(|(links, _)| links)
                .for_each(|&node| is_touched.get_mut(node).into_iter().for_each(|flag| *flag = true));
        }
        is_active.iter_mut().zip(&is_touched).for_each(|(is_active, is_touched)| *is_active |= is_touched);
        value = partials.fit_lengths(tree, |(a, b)| is_touched[a] && is_touched[b], fitting, job)?;
        partials.update_above(job)?;
    }
    Ok(value - start)
}

/// The sites, each with its likeliest rate in place of the model's mixture (CAT; Stamatakis 2006). That is several times
/// faster, and with many taxa nearly the same.
pub fn with_own_rates(schedule: &Schedule, patterns: &Patterns, model: &Model, job: Job) -> Result<Sites> {
    let (mixture, even) =
        (model.mixture(), Model { categories: 1, invariable: 0.0, ascertained: false, ..model.clone() });
    let sites = Sites::all(patterns, &even);
    let of_rate = |(): &mut (), rate: usize| {
        schedule.by_lane::<f32>(
            patterns,
            &even,
            &sites,
            mixture[rate].0,
            job.part(job.threads / mixture.len()),
        )
    };
    let by_rate = job.map(mixture.len(), || (), of_rate)?;
    let likeliest = |pattern: u32| {
        let posterior = |rate: usize| by_rate[rate][pattern as usize] + libm::log(mixture[rate].1);
        (0..mixture.len()).max_by(|&x, &y| posterior(x).total_cmp(&posterior(y))).unwrap_or(0)
    };
    let mut by_likeliest = vec![Vec::new(); mixture.len()];
    patterns.observed().for_each(|pattern| by_likeliest[likeliest(pattern)].push(pattern));
    let mut own =
        Sites { rates: mixture.iter().map(|each| each.0).collect(), ..Sites::new(patterns, &[], &even) };
    for (rate, observed) in by_likeliest.iter().enumerate() {
        let part = Sites::new(patterns, observed, &even);
        own.first_rate.resize(own.len() + part.len(), rate as u8);
        own.patterns.extend(part.patterns);
        own.weights.extend(part.weights);
    }
    Ok(Sites { constant_from: own.len(), ..own })
}
