//! Which tiles can be left out: those whose every entrance scores too little, even if all that follows matches.
//!
//! Too little is less than a lane will score in the end, which is not known yet. So a first sweep goes by a forecast,
//! and notes the most that a path through a tile that it left out could score. If each lane beats that, the sweep
//! was exact, ties included. If not, a second one goes by the scores that the first has reached.

/// The lanes of the widest vector.
const MOST_LANES: usize = 64;

/// A forecast allows for a stretch that loses as much as this many pairs do on average.
const SLACK: f32 = 64.0;

/// A number for each lane.
pub type Values = [i32; MOST_LANES];

/// The values along one side of a tile, both corners included.
#[derive(Clone, Copy)]
pub struct Side {
    pub first: Values,
    pub highest: Values,
    pub last: Values,
}

impl Side {
    /// The side that starts at `first`, and rises by each of the `steps`, less `extend`.
    #[inline(always)]
    pub fn new<'a>(first: &Values, steps: impl Iterator<Item = &'a [i8]>, extend: i64) -> Side {
        // A side has too few steps to overflow these.
        let (mut sums, mut highest) = ([0i16; MOST_LANES], [0i16; MOST_LANES]);
        for steps in steps {
            for (lane, &step) in steps.iter().enumerate() {
                sums[lane] += i16::from(step) - extend as i16;
                highest[lane] = highest[lane].max(sums[lane]);
            }
        }
        let mut side = Side { first: *first, highest: *first, last: *first };
        for lane in 0..MOST_LANES {
            side.highest[lane] += i32::from(highest[lane]);
            side.last[lane] += i32::from(sums[lane]);
        }
        side
    }
}

/// What the lanes are taken to score.
pub enum Target {
    /// As much as the best path so far, if each pair to come earns this much less than the highest score.
    Forecast(f32),
    /// At least this.
    Known(Box<Values>),
}

/// The tiles that one sweep leaves out.
pub struct Rim {
    /// The most that a pair of letters scores, and no less than 0.
    highest: i32,
    lengths: Vec<i32>,
    loss: Option<f32>,
    targets: Values,
    /// The most that a path through one of those tiles can score.
    forgone: Values,
}

impl Rim {
    /// `lengths` are those of the lanes' sequences.
    pub fn new(target: Target, highest: i64, lengths: impl Iterator<Item = usize>) -> Rim {
        let (loss, targets) = match target {
            Target::Forecast(loss) => (Some(loss), [i32::MIN; MOST_LANES]),
            Target::Known(targets) => (None, *targets),
        };
        let (highest, lengths) = (highest.max(0) as i32, lengths.map(|length| length as i32).collect());
        Rim { highest, lengths, loss, targets, forgone: [i32::MIN; MOST_LANES] }
    }

    /// Renews the forecast from the sides of a column of tiles, each with the pairs that can follow its last cell.
    #[inline(always)]
    pub fn forecast<'a>(&mut self, sides: impl Iterator<Item = (&'a Side, usize)>) {
        let Some(loss) = self.loss else { return };
        let (gain, slack) = (((self.highest as f32 - loss) * 64.0) as i32, (loss * SLACK) as i32);
        self.targets = [i32::MIN; MOST_LANES];
        for (side, pairs) in sides {
            for ((target, &value), &length) in self.targets.iter_mut().zip(&side.highest).zip(&self.lengths) {
                *target = (*target).max(value + ((gain * length.min(pairs as i32)) >> 6) - slack);
            }
        }
    }

    /// Whether no lane needs what lies beyond `side`, where at most `pairs` can follow. If so, that is left out.
    #[inline(always)]
    pub fn closes(&mut self, side: &Side, pairs: usize) -> bool {
        let (mut bounds, mut is_needed) = (side.highest, false);
        for ((bound, &target), &length) in bounds.iter_mut().zip(&self.targets).zip(&self.lengths) {
            *bound += self.highest * length.min(pairs as i32);
            is_needed |= *bound >= target;
        }
        if !is_needed {
            self.forgone.iter_mut().zip(bounds).for_each(|(most, bound)| *most = bound.max(*most));
        }
        !is_needed
    }

    /// Whether the lanes' `scores` are out of reach of every path that was left out.
    pub fn proves(&self, scores: impl Iterator<Item = i64>) -> bool {
        scores.zip(self.forgone).all(|(score, forgone)| score > forgone.into())
    }
}
