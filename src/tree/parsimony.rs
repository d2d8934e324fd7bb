//! Counts the fewest changes (Fitch 1971), 256 sites at a time.
//!
//! A subtree is summed up by the set of states that are best at its top, for each site. Those *sets* are one bit plane
//! for each state. An unknown letter, and the padding, allow every state.

pub mod moves;
pub mod sides;

use crate::alphabet::Alphabet;
use crate::simd::*;

/// The words of one plane in a block.
const WORDS: usize = 4;

type Plane = [u64; WORDS];

/// The shape of the sets of one alignment.
#[derive(Clone, Copy)]
pub struct Fitch {
    pub states: usize,
    /// The words in the sets of one subtree.
    pub size: usize,
    pub level: Level,
}

/// Evaluates `$body` for the instruction set, with the number of states as the constant `$n`.
macro_rules! specialised {
    ($fitch:expr, $n:ident => $body:expr) => {
        if $fitch.states == 4 {
            const $n: usize = 4;
            dispatch!($fitch.level, _simd => $body)
        } else {
            const $n: usize = 20;
            dispatch!($fitch.level, _simd => $body)
        }
    };
}

#[inline(always)]
fn blocks<const N: usize>(sets: &[u64]) -> &[[Plane; N]] {
    sets.as_chunks().0.as_chunks().0
}

#[inline(always)]
fn blocks_mut<const N: usize>(sets: &mut [u64]) -> &mut [[Plane; N]] {
    sets.as_chunks_mut().0.as_chunks_mut().0
}

/// The sites at which two sets have no state in common.
#[inline(always)]
fn disjoint<const N: usize>(a: &[Plane; N], b: &[Plane; N]) -> Plane {
    let mut none = [u64::MAX; WORDS];
    for state in 0..N {
        for word in 0..WORDS {
            none[word] &= !(a[state][word] & b[state][word]);
        }
    }
    none
}

#[inline(always)]
fn joined<const N: usize>(a: &[Plane; N], b: &[Plane; N]) -> [Plane; N] {
    let (none, mut both) = (disjoint(a, b), *a);
    for state in 0..N {
        for word in 0..WORDS {
            let (x, y) = (a[state][word], b[state][word]);
            both[state][word] = x & y | none[word] & (x | y);
        }
    }
    both
}

#[inline(always)]
fn count(plane: Plane) -> u32 {
    plane[0].count_ones() + plane[1].count_ones() + plane[2].count_ones() + plane[3].count_ones()
}

impl Fitch {
    pub fn new(alphabet: Alphabet, sites: usize, level: Level) -> Fitch {
        let states = if alphabet == Alphabet::Dna { 4 } else { 20 };
        Fitch { states, size: sites.div_ceil(64 * WORDS).max(1) * states * WORDS, level }
    }

    /// The share of the sites at which unrelated sequences differ.
    pub fn chance(self) -> f64 {
        if self.states == 4 { 0.75 } else { 0.94 }
    }

    /// The substitutions per site behind so many `changes` (Jukes and Cantor 1969).
    pub fn length(self, changes: u32, sites: usize) -> f64 {
        -self.chance() * libm::log1p(-(f64::from(changes) / sites.max(1) as f64 / self.chance()).min(0.98))
    }

    /// Makes `out` the sets of a row. Ambiguous letters count as unknown.
    pub fn encode(self, row: &[u8], out: &mut [u64]) {
        let letters: &[u8] = if self.states == 4 { b"ACGT" } else { b"ARNDCQEGHILKMFPSTWYV" };
        let (whole, rest) = row.as_chunks::<64>();
        let mut last = [0; 64];
        last[..rest.len()].copy_from_slice(rest);
        out.fill(u64::MAX);
        dispatch!(self.level, simd => for (number, piece) in whole.iter().chain([&last]).take(row.len().div_ceil(64)).enumerate() {
            let upper = u8x64::load_array_ref(simd, piece) & !(b'a' ^ b'A');
            let (first, mut known) = (number / WORDS * WORDS * self.states + number % WORDS, 0);
            for (state, &letter) in letters.iter().enumerate() {
                let mut sites = upper.simd_eq(u8x64::splat(simd, letter)).to_bitmask();
                if self.states == 4 && letter == b'T' {
                    sites |= upper.simd_eq(u8x64::splat(simd, b'U')).to_bitmask();
                }
                (out[first + state * WORDS], known) = (sites, known | sites);
            }
            (0..self.states).for_each(|state| out[first + state * WORDS] |= !known);
        });
    }

    /// Makes `out` the sets of the node above `a` and `b`.
    pub fn join(self, a: &[u64], b: &[u64], out: &mut [u64]) {
        specialised!(self, N => for ((a, b), out) in blocks::<N>(a).iter().zip(blocks(b)).zip(blocks_mut(out)) {
            *out = joined(a, b);
        });
    }

    /// The changes that a subtree adds when it hangs from the edge between `a` and `b`.
    pub fn cost(self, subtree: &[u64], a: &[u64], b: &[u64]) -> u32 {
        specialised!(self, N => {
            let mut changes = 0;
            for ((own, a), b) in blocks::<N>(subtree).iter().zip(blocks(a)).zip(blocks(b)) {
                changes += count(disjoint(own, &joined(a, b)));
            }
            changes
        })
    }

    /// The number of sites at which two sets differ, and that at which both say something.
    pub fn compare(self, a: &[u64], b: &[u64]) -> (u32, u32) {
        specialised!(self, N => {
            let (mut differing, mut known) = (0, 0);
            for (a, b) in blocks::<N>(a).iter().zip(blocks::<N>(b)) {
                let mut unknown = [[u64::MAX; WORDS]; 2];
                for state in 0..N {
                    for word in 0..WORDS {
                        unknown[0][word] &= a[state][word];
                        unknown[1][word] &= b[state][word];
                    }
                }
                differing += count(disjoint(a, b));
                known += count(std::array::from_fn(|word| !(unknown[0][word] | unknown[1][word])));
            }
            (differing, known)
        })
    }

    /// The share of differing sites, drawn towards that of unrelated rows if they share few.
    pub fn distance(self, a: &[u64], b: &[u64]) -> f64 {
        let (differing, known) = self.compare(a, b);
        (f64::from(differing) + 8.0 * self.chance()) / (f64::from(known) + 8.0)
    }

    /// Makes `out` the states of a node with these `sets`, below one with the states `above`. Returns the changes.
    pub fn descend(self, above: &[u64], sets: &[u64], out: &mut [u64]) -> u32 {
        specialised!(self, N => {
            let mut changes = 0;
            for ((above, sets), out) in blocks::<N>(above).iter().zip(blocks::<N>(sets)).zip(blocks_mut::<N>(out)) {
                let (none, mut open) = (disjoint(above, sets), [u64::MAX; WORDS]);
                for state in 0..N {
                    for word in 0..WORDS {
                        out[state][word] = sets[state][word] & (above[state][word] | none[word]) & open[word];
                        open[word] &= !out[state][word];
                    }
                }
                changes += count(none);
            }
            changes
        })
    }
}

#[cfg(test)]
mod tests {
    use super::sides::Sides;
    use super::*;
    use crate::random::Random;
    use crate::testing::jobs;
    use crate::tree::testing::random_tree;
    use crate::tree::topology::Topology;

    /// Fitch's count, a site at a time. A row's letter outside `letters` is unknown.
    fn plain_changes(topology: &Topology, rows: &[Vec<u8>], letters: &[u8]) -> u32 {
        let (edges, mut changes) = (topology.rooted(), 0);
        for site in 0..rows[0].len() {
            let of_taxon = |taxon: usize| {
                letters
                    .iter()
                    .position(|&letter| letter == rows[taxon][site])
                    .map_or(u32::MAX, |state| 1 << state)
            };
            let mut sets = vec![0; edges.len()];
            for edge in (0..edges.len()).rev() {
                sets[edge] = match edges.children(edge).map(|below| below.map(|child| sets[child])) {
                    None => of_taxon(edges.node[edge]),
                    Some([x, y]) if x & y != 0 => x & y,
                    Some([x, y]) => {
                        changes += 1;
                        x | y
                    }
                };
            }
            changes += u32::from(sets[0] & of_taxon(0) == 0);
        }
        changes
    }

    #[test]
    fn changes_and_the_costs_of_a_new_row_are_those_of_the_definition() {
        let alphabets = [(Alphabet::Dna, &b"ACGT-"[..]), (Alphabet::Protein, b"ARNDCQEGHILKMFPSTWYVX")];
        for (job, (alphabet, letters)) in jobs().flat_map(|job| alphabets.map(|each| (job, each))) {
            for sites in [1, 63, 64, 257, 600] {
                let (mut random, taxa) = (Random::new(sites as u64, 0), 9);
                let (root, states) = (random.sequence(letters, sites), &letters[..letters.len() - 1]);
                let rows: Vec<_> = (0..taxa).map(|_| random.substituted(&root, letters, 0.4)).collect();
                let mut topology = Topology::of(&random_tree(&mut random, taxa, false));
                let fitch = Fitch::new(alphabet, sites, job.level);
                let mut sides =
                    Sides::new(fitch, taxa, |taxon, _, sets| fitch.encode(&rows[taxon], sets), job).unwrap();
                let (edges, before) = (topology.rooted(), plain_changes(&topology, &rows, states));
                sides.update(&edges, job).unwrap();

                // A taxon costs at its own place what the tree saves without it.
                for edge in (1..edges.len()).filter(|&edge| edges.children(edge).is_none()) {
                    let [a, b] = edges.onward(2 * edge + 1).unwrap().map(|arc| sides.beyond(&edges, arc));
                    let mut without = rows.clone();
                    without[edges.node[edge]].fill(b'?');
                    let saved = before - plain_changes(&topology, &without, states);
                    assert_eq!(fitch.cost(sides.of_node(edges.node[edge]), a, b), saved);
                }
                assert_eq!(sides.changes(&edges).iter().sum::<u32>(), before);
                moves::shorten(&mut topology, &mut sides, job).unwrap();
                assert!(plain_changes(&topology, &rows, states) <= before);
            }
        }
    }
}
