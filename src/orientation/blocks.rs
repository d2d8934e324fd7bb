//! Cuts a sequence into the blocks that it shares with a reference, and puts them in the reference's order.
//!
//! Words that the reference has once are anchors, and anchors near one diagonal form a block.

use std::ops::Range;

use crate::kmers::{Kmer, WordMap, kmers};
use crate::random::mix;
use crate::{Job, Result};

/// Shorter blocks can be hairpins or repeats, and would hardly change a distance.
const SHORTEST: usize = 80;

/// A stretch of a sequence.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// From its first anchor to its last.
    pub own: Range<usize>,
    /// The same in the reference.
    pub reference: Range<usize>,
    /// Whether it is inverted.
    pub is_inverted: bool,
    /// The letters in its anchors.
    covered: usize,
}

impl Block {
    /// How far beyond this block `next` starts: in the sequence, and along the block's direction in the reference.
    fn steps_to(&self, next: &Block) -> (i64, i64) {
        let onward = match self.is_inverted {
            true => self.reference.start as i64 - next.reference.end as i64,
            false => next.reference.start as i64 - self.reference.end as i64,
        };
        (next.own.start as i64 - self.own.end as i64, onward)
    }

    fn is_sound(&self, k: usize) -> bool {
        self.covered >= 3 * k && self.own.len() >= SHORTEST
    }

    fn extend(&mut self, next: &Block) {
        self.covered += next.covered.min(next.own.end.saturating_sub(self.own.end));
        self.own.end = self.own.end.max(next.own.end);
        self.reference =
            self.reference.start.min(next.reference.start)..self.reference.end.max(next.reference.end);
    }
}

/// For each sequence, its blocks in the order of a reference; none if that is its own order.
///
/// The reference is the longest from number `trusted` on, unless most sequences side with another.
pub fn rearranged(sequences: &[Vec<u8>], trusted: usize, job: Job) -> Result<Vec<Vec<Block>>> {
    let longest = |among: &mut dyn Iterator<Item = usize>| {
        among
            .max_by_key(|&index| (sequences[index].len(), &sequences[index]))
            .map(|index| &sequences[index][..])
    };
    let against = |reference: &[u8]| {
        let reference = Reference::new(reference);
        let job = job.sized(sequences.iter().map(Vec::len).sum::<usize>() * 8);
        job.map(sequences.len(), || (), |(), index| Ok(reference.blocks(&sequences[index])))
    };
    let count = |found: &[Vec<Block>]| found.iter().filter(|blocks| !blocks.is_empty()).count();
    let found = against(longest(&mut (trusted..sequences.len())).unwrap_or_default())?;
    if trusted > 0 || 2 * count(&found) <= sequences.len() {
        return Ok(found);
    }
    let other = against(
        longest(&mut (0..found.len()).filter(|&index| !found[index].is_empty())).unwrap_or_default(),
    )?;
    Ok(if (1..count(&found)).contains(&count(&other)) { other } else { found })
}

struct Reference {
    k: usize,
    /// Only words that hash below this are used.
    ceiling: u64,
    /// Where each starts and whether it is written as its canonical form, or nothing if it occurs again.
    places: WordMap<Option<(usize, bool)>>,
}

impl Reference {
    fn new(letters: &[u8]) -> Reference {
        let k = (letters.len().max(1).ilog2() as usize / 2 + 7).max(13) | 1;
        let ceiling = u64::MAX / (letters.len() as u64 / 50_000).max(2);
        let mut reference = Reference { k, ceiling, places: WordMap::default() };
        for word in reference.words(letters) {
            let place = Some((word.start, word.forward < word.reverse));
            reference.places.entry(word.canonical()).and_modify(|place| *place = None).or_insert(place);
        }
        // Copies of a repeat differ here and there, but the words at those places are no better for it.
        let is_repeated = |word: &Kmer| reference.places[&word.canonical()].is_none();
        let repeats: Vec<usize> =
            reference.words(letters).filter(is_repeated).map(|word| word.start).collect();
        let is_beside_repeat = |start: usize| {
            let next = repeats.partition_point(|&other| other + SHORTEST < start);
            repeats.get(next).is_some_and(|&other| other < start + SHORTEST)
        };
        reference.places.retain(|_, place| place.is_some_and(|(start, _)| !is_beside_repeat(start)));
        reference
    }

    fn words<'a>(&self, letters: &'a [u8]) -> impl Iterator<Item = Kmer> + use<'a> {
        let ceiling = self.ceiling;
        kmers(letters, self.k).filter(move |word| mix(!word.canonical()) <= ceiling)
    }

    fn blocks(&self, letters: &[u8]) -> Vec<Block> {
        let (k, mut chained) = (self.k, Vec::<Block>::new());
        for word in self.words(letters) {
            let Some(&Some((start, is_canonical))) = self.places.get(&word.canonical()) else { continue };
            let is_inverted = is_canonical != (word.forward < word.reverse);
            let anchor = Block {
                own: word.start..word.start + k,
                reference: start..start + k,
                is_inverted,
                covered: k,
            };
            let continues = |block: &&mut Block| {
                let (own, onward) = block.steps_to(&anchor);
                block.is_inverted == is_inverted && own < 2000 && (own - onward).abs() <= 20 + own.max(0) / 5
            };
            // No block reaches across another, or an inversion would be taken for part of it.
            let open =
                chained.iter().rev().take(8).position(|block| block.is_sound(k)).map_or(8, |last| last + 1);
            match chained.iter_mut().rev().take(open).find(continues) {
                Some(block) => block.extend(&anchor),
                None => chained.push(anchor),
            }
        }
        chained.retain(|block| block.is_sound(k));
        // A block that lies on a better one, in either sequence, is a repeat.
        chained.sort_by_key(|block| std::cmp::Reverse(block.covered));
        let lies_on =
            |x: &Range<usize>, y: &Range<usize>| x.end.min(y.end) > x.start.max(y.start) + x.len() / 2;
        let mut kept: Vec<Block> = Vec::new();
        for block in chained {
            if !kept.iter().any(|better| {
                lies_on(&block.own, &better.own) || lies_on(&block.reference, &better.reference)
            }) {
                kept.push(block);
            }
        }
        kept.sort_by_key(|block| block.reference.start);
        // Neighbours in both sequences are one block, whatever was inserted between them.
        let mut by_own: Vec<usize> = (0..kept.len()).collect();
        by_own.sort_by_key(|&rank| kept[rank].own.start);
        let are_neighbours = |&x: &usize, &y: &usize| {
            kept[x].is_inverted == kept[y].is_inverted
                && if kept[x].is_inverted { x == y + 1 } else { y == x + 1 }
        };
        let join = |ranks: &[usize]| {
            let mut block = kept[ranks[0]].clone();
            ranks[1..].iter().for_each(|&rank| block.extend(&kept[rank]));
            block
        };
        let mut blocks: Vec<Block> = by_own.chunk_by(are_neighbours).map(join).collect();
        blocks.sort_by_key(|block| block.reference.start);
        if blocks.len() > 1 { blocks } else { Vec::new() }
    }
}
