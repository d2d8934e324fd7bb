//! A profile as one side of a table: the columns that take part, and what gaps cost among them.
//!
//! Columns that few rows have are set aside (as in TWILIGHT; Tseng, Walia and Turakhia 2025). That shortens the table,
//! and keeps a long gap from opening cheaply at such a column. A gap is cheaper where rows have one already, or an
//! insertion, and cheapest beyond their ends.

use std::ops::Range;

use super::costs::{BURIAL, Costs};
use super::profile::Profile;
use super::table::{Boundary, Gaps};

pub struct Side<'a> {
    pub profile: &'a Profile,
    /// Their numbers in the profile.
    pub columns: Vec<usize>,
    /// By column: the share of the rows that have a residue, and what a residue pays for the others.
    pub weights: Vec<f32>,
    pub old_gaps: Vec<f32>,
    boundaries: Vec<Boundary>,
}

impl<'a> Side<'a> {
    /// All of a profile, but for its sparse columns.
    pub fn whole(profile: &'a Profile, costs: &Costs) -> Self {
        Side::new(profile, 0..profile.len(), 0.0, costs.sparse, costs)
    }

    /// Every column in a stretch from the middle of a profile.
    pub fn inner(profile: &'a Profile, range: Range<usize>, costs: &Costs) -> Self {
        Side::new(profile, range, profile.weight, 0.0, costs)
    }

    /// `covering` is the weight of the rows that span the boundary before `range`.
    fn new(profile: &'a Profile, range: Range<usize>, mut covering: f32, sparse: f32, costs: &Costs) -> Self {
        let room = range.len() + 1;
        let (weights, old_gaps) = (Vec::with_capacity(room), Vec::with_capacity(room));
        let mut side = Side {
            profile,
            columns: Vec::with_capacity(room),
            weights,
            old_gaps,
            boundaries: Vec::with_capacity(room),
        };
        let per_row = 1.0 / profile.weight;
        let boundary = |unbroken: f32, covering: f32, burial: f32| Boundary {
            edge: 0.5 * costs.open * unbroken.clamp(0.0, covering) * per_row * (1.0 + costs.burial * burial),
            extend: costs.terminal + (costs.extend - costs.terminal) * covering * per_row,
        };
        // Of the last column that was kept: the rows that go on after it, and its burial. Then the most set aside since.
        let (mut before, mut buried_before, mut inserted) = (covering, 0.0, 0.0f32);
        for index in range {
            let column = profile.column(index);
            if column.residues < sparse * (covering + column.starts) {
                inserted = inserted.max(column.residues);
            } else {
                let buried =
                    if costs.burial > 0.0 { mean_burial(column.letters, column.residues) } else { 0.0 };
                let after = column.residues - column.starts;
                side.boundaries.push(boundary(
                    before.min(after) - inserted,
                    covering,
                    0.5 * (buried + buried_before),
                ));
                side.columns.push(index);
                side.weights.push(column.residues * per_row);
                side.old_gaps.push(
                    (costs.old_extend * (covering - after) + costs.old_open * (after - before).abs())
                        * per_row,
                );
                (before, buried_before, inserted) = (column.residues - column.ends, buried, 0.0);
            }
            covering = (covering + column.starts - column.ends).max(0.0);
        }
        side.boundaries.push(boundary(before - inserted, covering, 0.0));
        side
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn gaps(&self, part: &Range<usize>) -> Gaps<'_> {
        Gaps { weights: &self.weights[part.clone()], boundaries: &self.boundaries[part.start..=part.end] }
    }

    /// The commonest base of each column, or N.
    pub fn consensus(&self) -> Vec<u8> {
        let base = |&index: &usize| {
            let counts = self.profile.column(index).letters;
            let best = (1..4).fold(0, |best, base| if counts[base] > counts[best] { base } else { best });
            if counts[best] > 0.0 { b"ACGT"[best] } else { b'N' }
        };
        self.columns.iter().map(base).collect()
    }
}

fn mean_burial(counts: &[f32], residues: f32) -> f32 {
    // Four sums side by side are one vector.
    let quads = counts.as_chunks::<4>().0.iter().zip(BURIAL.as_chunks::<4>().0);
    let sums = quads.fold([0.0; 4], |sums, (x, y)| std::array::from_fn(|k| sums[k] + x[k] * y[k]));
    (sums[0] + sums[1] + (sums[2] + sums[3])) / residues.max(f32::MIN_POSITIVE)
}
