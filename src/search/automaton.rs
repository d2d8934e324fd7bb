//! Knuth-Morris-Pratt for many pieces at once (Aho and Corasick 1975), as a table with one look-up a letter.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};

use super::pattern::Pattern;
use crate::myers::number_letters;
use crate::{Result, memory};

/// The fewest and the most; the first is the larger if there is none.
type Rests = [usize; 2];

const NO_RESTS: Rests = [usize::MAX, 0];

pub struct Automaton {
    classes: [u8; 256],
    width: usize,
    /// By state and class of letter. A state is the longest prefix of a piece that the text now ends in.
    next: Vec<u32>,
    /// By state: the fewest and the most letters of the pattern after a piece that ends here.
    rests: Vec<Rests>,
}

impl Automaton {
    pub fn new(pattern: &Pattern, pieces: &[Range<usize>]) -> Result<Automaton> {
        let (numbers, width) = number_letters(&[&pattern.letters]);
        let classes = pattern.fold.map(|letter| numbers[usize::from(letter)]);
        let most_states = 1 + pieces.iter().map(Range::len).sum::<usize>();
        let mut next: Vec<u32> = memory::zeroed(most_states * width, "searching for this pattern")?;
        let mut rests = Vec::with_capacity(most_states);
        rests.push(NO_RESTS);
        for piece in pieces {
            let mut state = 0;
            for &letter in &pattern.letters[piece.clone()] {
                let target = &mut next[state * width + usize::from(classes[usize::from(letter)])];
                if *target == 0 {
                    *target = rests.len() as u32;
                    rests.push(NO_RESTS);
                }
                state = *target as usize;
            }
            rests[state] = widened(rests[state], [pattern.len() - piece.end; 2]);
        }
        // Breadth first, each state with its failure: the longest proper suffix that is a state too.
        let mut pending = VecDeque::from([(0, 0)]);
        while let Some((state, failure)) = pending.pop_front() {
            rests[state] = widened(rests[state], rests[failure]);
            for class in 0..width {
                let fallback = if state == 0 { 0 } else { next[failure * width + class] };
                match next[state * width + class] {
                    0 => next[state * width + class] = fallback,
                    child => pending.push_back((child as usize, fallback as usize)),
                }
            }
        }
        Ok(Automaton { classes, width, next, rests })
    }

    /// Tells `found` where in `text` pieces end, and how much of the pattern can follow them.
    pub fn run(&self, text: &[u8], mut found: impl FnMut(usize, &RangeInclusive<usize>)) {
        let mut state = 0;
        for (end, &letter) in (1..).zip(text) {
            state = self.next[state * self.width + usize::from(self.classes[usize::from(letter)])] as usize;
            let [fewest, most] = self.rests[state];
            if fewest <= most {
                found(end, &(fewest..=most));
            }
        }
    }
}

fn widened(x: Rests, y: Rests) -> Rests {
    [x[0].min(y[0]), x[1].max(y[1])]
}
