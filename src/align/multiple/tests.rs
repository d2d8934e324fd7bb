use fearless_simd::Simd;
use proptest::prelude::*;

use super::similarity::Comparer;
use super::table::{Boundary, Gaps, LANES, Scores, best_pairs};
use super::*;
use crate::alphabet::Alphabet;
use crate::random::Random;
use crate::testing::{jobs, seeded, slices};

struct Given(Vec<Vec<f32>>);

impl Scores for Given {
    fn fill<S: Simd>(&self, _: S, i: usize, row: &mut [[f32; LANES]]) {
        row.as_flattened_mut()[..self.0[i].len()].copy_from_slice(&self.0[i]);
    }
}

/// What columns `from..to` of one side cost at a boundary of the other.
fn gap(side: Gaps, from: usize, to: usize, at: Boundary) -> f32 {
    let weights = &side.weights[from..to];
    weights.first().map_or(0.0, |first| {
        at.edge * (first + weights[weights.len() - 1]) + at.extend * weights.iter().sum::<f32>()
    })
}

/// The best score, trying every last step.
fn plain_best(a: Gaps, b: Gaps, score: impl Fn(usize, usize) -> f32) -> f32 {
    let mut best = vec![vec![f32::MIN; b.weights.len() + 1]; a.weights.len() + 1];
    for (i, j) in (0..best.len()).flat_map(|i| (0..=b.weights.len()).map(move |j| (i, j))) {
        let paired = if i * j > 0 {
            best[i - 1][j - 1] + score(i - 1, j - 1)
        } else if i + j == 0 {
            0.0
        } else {
            f32::MIN
        };
        let down = (0..i).map(|k| best[k][j] - gap(a, k, i, b.boundaries[j]));
        let across = (0..j).map(|k| best[i][k] - gap(b, k, j, a.boundaries[i]));
        best[i][j] = down.chain(across).fold(paired, f32::max);
    }
    best[a.weights.len()][b.weights.len()]
}

proptest! {
    #![proptest_config(seeded(150))]
    #[test]
    fn the_table_finds_the_best_alignment(rows in 1..30usize, columns in 1..40usize, seed: u64) {
        // Multiples of a quarter add up without rounding.
        let mut random = Random::new(seed, 0);
        let mut draw = |count: usize, most: usize| (0..count).map(|_| random.below(4 * most + 1) as f32 / 4.0).collect::<Vec<_>>();
        let weights = [draw(rows, 1), draw(columns, 1)];
        let boundaries = [rows, columns].map(|count| {
            draw(count + 1, 5).into_iter().zip(draw(count + 1, 2)).map(|(edge, extend)| Boundary { edge, extend }).collect::<Vec<_>>()
        });
        let scores = Given((0..rows).map(|_| draw(columns, 12).iter().map(|score| score - 7.0).collect()).collect());
        let [a, b] = [0, 1].map(|side| Gaps { weights: &weights[side], boundaries: &boundaries[side] });
        for job in jobs() {
            // Rescored: the same search, in which these pairs earn so much that all are made, and no other can be.
            let pairs = best_pairs(a, b, &scores, job).unwrap();
            let only_these = |i, j| if pairs.contains(&(i, j)) { scores.0[i][j] + 1024.0 } else { -1e9 };
            prop_assert_eq!(plain_best(a, b, only_these) - 1024.0 * pairs.len() as f32, plain_best(a, b, |i, j| scores.0[i][j]));
        }
    }
}

#[test]
fn bit_vectors_find_the_longest_common_subsequence() {
    let mut random = Random::new(1, 0);
    let sequences: Vec<_> = [1, 62, 63, 64, 127, 200, 9]
        .iter()
        .map(|&length| random.sequence(&[0, 1, 2, 3, 4], length))
        .collect();
    let plain = |a: &[u8], b: &[u8]| {
        let mut row = vec![0; b.len() + 1];
        for &x in a {
            let before = row.clone();
            (0..b.len()).for_each(|j| {
                row[j + 1] = (before[j] + usize::from(x == b[j] && x < 4)).max(row[j]).max(before[j + 1])
            });
        }
        libm::powf((a.len() + b.len() - 2 * row[b.len()]) as f32, 0.75) / (row[b.len()] as f32 + 0.01)
    };
    let (sequences, all) = (slices(&sequences), [0, 1, 2, 3, 4, 5, 6]);
    for job in jobs() {
        for (other, found) in
            Comparer::new(&sequences, 4, job).unwrap().distances(&all, &all, job).iter().enumerate()
        {
            assert_eq!(found[..7], all.map(|member| plain(sequences[member], sequences[other])));
        }
    }
}

#[test]
fn every_level_thread_count_and_order_gives_one_alignment() {
    let mut random = Random::new(2, 0);
    for (alphabet, letters, count, length) in
        [(Alphabet::Protein, &b"ACDEFGHIKLMNPQRSTVWYX"[..], 520, 40), (Alphabet::Dna, b"ACGT", 12, 1500)]
    {
        let mut family = vec![random.sequence(letters, length)];
        while family.len() < count {
            let parent = family[random.below(family.len())].clone();
            family.push(random.mutated(&parent, letters, 0.05));
        }
        let expected = align(&slices(&family), &Costs::of(alphabet), Job::default()).unwrap();
        family.reverse();
        for job in jobs() {
            let found = align(&slices(&family), &Costs::of(alphabet), job).unwrap();
            for (index, sequence) in family.iter().enumerate() {
                assert_eq!(found.columns_of(index), expected.columns_of(count - 1 - index));
                assert!(
                    found.columns_of(index).len() == sequence.len()
                        && found.columns_of(index).is_sorted_by(|x, y| x < y)
                );
            }
        }
    }
}
