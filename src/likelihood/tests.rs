//! The kernels against a plain definition, at every level.

use super::branch::{Branch, Fitting};
use super::evaluation::Schedule;
use super::fitting::full_kernel;
use super::partials::Partials;
use super::patterns::Patterns;
use super::tree::Tree;
use super::*;
use crate::testing::{jobs, slices};
use crate::tree::NONE;

/// A random model, some rows, and their sets.
fn example(
    states: usize,
    taxa: usize,
    sites: usize,
    random: &mut Random,
) -> (Model, Vec<Vec<u8>>, StateSets) {
    let mut positive = |count: usize| (0..count).map(|_| 1.0 + random.below(5) as f64).collect::<Vec<_>>();
    let (exchange, counts) = (positive(states * (states - 1) / 2), positive(states));
    let frequencies = counts.iter().map(|count| count / counts.iter().sum::<f64>()).collect();
    let model = Model {
        exchange,
        frequencies,
        categories: 3,
        shape: 0.7,
        invariable: 0.1,
        ascertained: false,
        free: Vec::new(),
    };
    let letters: &[u8] = if states == 4 { b"ACGT-" } else { b"ARNDCQEGHILKMFPSTWYV-" };
    let mut rows = vec![vec![b'A'; sites]];
    while rows.len() < taxa {
        let parent = rows[random.below(rows.len())].clone();
        rows.push(
            parent
                .iter()
                .map(|&letter| if random.below(8) == 0 { letters[random.below(states + 1)] } else { letter })
                .collect(),
        );
    }
    (
        model,
        rows,
        std::array::from_fn(|letter| {
            letters[..states]
                .iter()
                .position(|&own| usize::from(own) == letter)
                .map_or((1 << states) - 1, |state| 1 << state)
        }),
    )
}

fn random_tree(taxa: usize, random: &mut Random) -> Phylogeny {
    let (mut tree, mut tops) = (Phylogeny::leaves(taxa), (0..taxa).collect::<Vec<_>>());
    while tops.len() > 1 {
        random.shuffle(&mut tops);
        let children = tops.split_off(if tops.len() == 3 { 0 } else { tops.len() - 2 });
        tops.push(
            tree.join(
                &children
                    .into_iter()
                    .map(|child| (child, 0.01 * (1 + random.below(30)) as f64))
                    .collect::<Vec<_>>(),
            ),
        );
    }
    tree
}

/// Pruning, with `exp(Q t) x` as its power series. Children have lower numbers than their parents.
fn by_definition(tree: &Phylogeny, column: &[u32], model: &Model) -> f64 {
    let states = 0..model.states();
    let rate = |i: usize, j: usize| {
        if i == j {
            0.0
        } else {
            model.exchange[i.max(j) * (i.max(j) - 1) / 2 + i.min(j)] * model.frequencies[j]
        }
    };
    let pace: f64 =
        states.clone().map(|i| model.frequencies[i] * states.clone().map(|j| rate(i, j)).sum::<f64>()).sum();
    let of_rate = |(speed, share): (f64, f64)| {
        let first = |node: usize| {
            states
                .clone()
                .map(|state| column.get(node).map_or(1.0, |set| f64::from(set >> state & 1)))
                .collect()
        };
        let mut below: Vec<Vec<f64>> = (0..tree.parent.len()).map(first).collect();
        for node in (0..below.len()).filter(|&node| tree.parent[node] != NONE) {
            let (mut term, mut sum) = (below[node].clone(), below[node].clone());
            for power in 1..20 {
                let step = speed * tree.length[node] / pace / f64::from(power);
                term = states
                    .clone()
                    .map(|i| step * states.clone().map(|j| rate(i, j) * (term[j] - term[i])).sum::<f64>())
                    .collect();
                sum.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
            }
            below[tree.parent[node]].iter_mut().zip(sum).for_each(|(own, passed)| *own *= passed);
        }
        share * below[below.len() - 1].iter().zip(&model.frequencies).map(|(x, y)| x * y).sum::<f64>()
    };
    model.mixture().into_iter().map(of_rate).sum::<f64>().ln()
}

#[test]
fn both_precisions_match_the_definition_at_every_edge() {
    for (states, taxa) in [(4, 3), (4, 60), (20, 9)] {
        let mut random = Random::new(states as u64, taxa as u64);
        let ((model, rows, sets), tree) =
            (example(states, taxa, 21, &mut random), random_tree(taxa, &mut random));
        let column = |site: usize| rows.iter().map(|row| sets[usize::from(row[site])]).collect::<Vec<_>>();
        let expected: Vec<f64> = (0..21).map(|site| by_definition(&tree, &column(site), &model)).collect();
        for job in jobs() {
            let patterns = Patterns::new(&slices(&rows), &sets, states, job).unwrap();
            let found = Schedule::of(&tree).by_site(&patterns, &model, job).unwrap();
            assert!(found.iter().zip(&expected).all(|(x, y)| (x - y).abs() < 1e-9), "{found:?} {expected:?}");

            let (mut partials, mut branch) = (
                Partials::new(full_kernel(&patterns, &model, job), &patterns, true, job).unwrap(),
                Branch::default(),
            );
            partials.update_below(&Tree::of(&tree), job).unwrap();
            partials.update_above(job).unwrap();
            for arc in (0..2 * partials.edges.len()).step_by(2) {
                branch.between(&partials.kernel, partials.beyond(arc), partials.beyond(arc + 1));
                let value = |length: f64| branch.log_likelihood(&partials.kernel, length, None);
                assert!((value(partials.length(arc)) - expected.iter().sum::<f64>()).abs() < 2e-3);
                let best = branch.best_length(&partials.kernel, partials.length(arc), Fitting::for_sites(21));
                assert!(
                    [0.7, 1.4]
                        .iter()
                        .all(|factor| value((best * factor).min(branch::LONGEST)) < value(best) + 0.02)
                );
            }
        }
    }
}

#[test]
fn a_search_gives_the_same_bits_at_every_level() {
    for states in [4, 20] {
        let (model, rows, sets) = example(states, 25, 70, &mut Random::new(1, 1));
        let rows = slices(&rows);
        let search = |job: Job| {
            let found = infer(
                &rows,
                &sets,
                &mut Model { free: vec![Parameter::Shape], ..model.clone() },
                Some(1),
                job,
            )
            .unwrap();
            format!("{:?}", (found.tree, found.support, found.log_likelihood))
        };
        let results: Vec<String> = jobs().map(search).collect();
        assert!(results.iter().all(|result| *result == results[0]));
    }
}
