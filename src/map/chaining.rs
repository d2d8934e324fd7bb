//! Chains the seeds that a query shares with some sequences.

/// The diagonals of a tandem repeat that are tried on their own.
const MOST_SHIFTS: usize = 3;

/// Seeds that lie along one alignment.
pub struct Chain {
    /// The indexed sequence.
    pub target: usize,
    /// Whether it is the query's reverse complement that matches.
    pub is_reversed: bool,
    /// The start of each seed in the query, on that strand, and in the target. Both ascend.
    pub anchors: Vec<(usize, usize)>,
    /// The bases of the query that the seeds cover.
    pub covered: usize,
}

/// A shared seed, as one number that sorts by target and strand, then by diagonal, then by start in the query.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hit(u128);

impl Hit {
    /// `strand` is twice the target, plus one for the query's reverse complement.
    pub fn new(strand: u32, in_query: u32, in_target: u32) -> Hit {
        let diagonal = (1 << 32) + u128::from(in_target) - u128::from(in_query);
        Hit(u128::from(strand) << 96 | diagonal << 32 | u128::from(in_query))
    }

    /// Those of different strands are far apart.
    fn diagonal(self) -> u128 {
        self.0 >> 32
    }

    fn anchor(self) -> (usize, usize) {
        (self.0 as u32 as usize, (self.diagonal() as u32).wrapping_add(self.0 as u32) as usize)
    }
}

/// A chain for each group of `hits` on nearby diagonals, for a query of `length` and seeds of `k` bases.
pub(super) fn chains(mut hits: Vec<Hit>, length: usize, k: usize) -> Vec<Chain> {
    hits.sort_unstable();
    let drift = ((length / 4).clamp(1, 40) + length.min(10_000) / 50) as u128;
    let mut chains = Vec::new();
    for group in hits.chunk_by(|x, y| y.diagonal() - x.diagonal() <= drift) {
        let chain = best_chain(group, k);
        // Many seeds left over mean a tandem repeat, where the query may fit as well a period away.
        let is_periodic = 3 * chain.anchors.len() < 2 * group.len();
        chains.push(chain);
        if is_periodic {
            let mut diagonals: Vec<_> = group.chunk_by(|x, y| x.diagonal() == y.diagonal()).collect();
            diagonals.sort_by_key(|diagonal| std::cmp::Reverse(diagonal.len()));
            chains.extend(diagonals.into_iter().take(MOST_SHIFTS).map(|diagonal| best_chain(diagonal, k)));
        }
    }
    chains
}

/// The seeds of `group` that cover the most while drifting the least.
fn best_chain(group: &[Hit], k: usize) -> Chain {
    const LOOK_BACK: usize = 24;
    let mut anchors: Vec<_> = group.iter().map(|hit| hit.anchor()).collect();
    if group[0].diagonal() != group[group.len() - 1].diagonal() {
        // Each diagonal is in order already, which this sort makes use of.
        anchors.sort_by_key(|&(i, j)| (i as u64) << 32 | j as u64);
        // The score of the best chain that ends at each, the anchor before it there, and the best score so far.
        let (mut best, mut last) = (Vec::<(i64, Option<u32>, i64)>::with_capacity(anchors.len()), 0);
        let most = 2 * k as i64;
        for (to, &(i, j)) in anchors.iter().enumerate() {
            let (mut score, mut before) = (most, None);
            for from in (to.saturating_sub(LOOK_BACK)..to).rev() {
                if best[from].2 + most <= score {
                    break;
                } else if anchors[from].0 < i && anchors[from].1 < j {
                    let (down, across) = (i - anchors[from].0, j - anchors[from].1);
                    let gain = 2 * k.min(down).min(across) as i64 - down.abs_diff(across).div_ceil(2) as i64;
                    if best[from].0 + gain > score {
                        (score, before) = (best[from].0 + gain, Some(from as u32));
                    }
                }
            }
            let highest = best.last().map_or(score, |earlier| earlier.2.max(score));
            last = if score == highest { to } else { last };
            best.push((score, before, highest));
        }
        let (mut next, mut first) = (Some(last), anchors.len());
        while let Some(at) = next {
            first -= 1;
            (anchors[first], next) = (anchors[at], best[at].1.map(|from| from as usize));
        }
        anchors.drain(..first);
    }
    let covered = k + anchors.windows(2).map(|pair| k.min(pair[1].0 - pair[0].0)).sum::<usize>();
    let strand = (group[0].0 >> 96) as usize;
    Chain { target: strand / 2, is_reversed: strand % 2 == 1, anchors, covered }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn the_best_chain_scores_as_well_as_any() {
        let (mut random, k) = (Random::new(1, 0), 5);
        let score = |chain: &[(usize, usize)]| {
            chain.windows(2).try_fold(0, |sum, pair| {
                let (down, across) =
                    (pair[1].0.checked_sub(pair[0].0 + 1)? + 1, pair[1].1.checked_sub(pair[0].1 + 1)? + 1);
                Some(sum + 2 * down.min(across).min(k) as i64 - down.abs_diff(across).div_ceil(2) as i64)
            })
        };
        for _ in 0..200 {
            let mut hits: Vec<_> =
                (0..9).map(|_| Hit::new(3, random.below(40) as u32, random.below(40) as u32)).collect();
            hits.sort_unstable();
            hits.dedup();
            let mut all: Vec<_> = hits.iter().map(|hit| hit.anchor()).collect();
            all.sort_unstable();
            let subset = |bits: usize| {
                (0..all.len()).filter(|at| bits >> at & 1 == 1).map(|at| all[at]).collect::<Vec<_>>()
            };
            let found = best_chain(&hits, k);
            assert_eq!(
                score(&found.anchors),
                (1..1 << all.len()).filter_map(|bits| score(&subset(bits))).max()
            );
            assert_eq!((found.target, found.is_reversed), (1, true));
        }
    }
}
