//! Edit distances of many pairs in a small alphabet, with one pair in each bit.
//!
//! Each byte of a vector has the columns of one sequence, and each of its bits the rows of one of eight others. A
//! cell is then nine operations, without the carries of Myers' words. The sequences are padded in front with a
//! letter that costs nothing, so that all tables end in one corner.
//!
//! Only a band about that corner's diagonal is filled. A path that leaves it costs at least the value where it does,
//! plus the way back to the diagonal; a result within the least of those is exact. How much was to spare tells how
//! wide to make the band for the next pairs.

use crate::simd::*;
use crate::{Job, Result};

/// The sequences that are rows at one time.
pub const BITS: usize = 8;

/// The letters that a look-up tells apart, with the padding.
pub const MOST_LETTERS: usize = 16;

/// Sums of four lengths must fit 16 bits.
pub const LONGEST: usize = 8000;

/// The columns of one pass down the band, and those between two changes of the band.
const COLUMNS: usize = 4;
const STRIP: usize = 16;

/// The rows that the band has beyond what the last pairs needed, and a twelfth more.
const MARGIN: i32 = 6;

/// A number for each pair: by bit, then by byte.
type ByPair = [[i16; 64]; BITS];

/// For each strip, from the last: how far the band reaches above and below the diagonal. It changes no result.
#[derive(Default)]
pub struct Band(Vec<[i32; 2]>);

/// One sequence for each byte, as the columns of their tables.
pub struct Table<'a, S, V> {
    simd: S,
    /// Each byte's number among the letters.
    letters: &'a [u8; 256],
    columns: Vec<V>,
    /// By row and letter: the bits that hold it.
    rows: Vec<[u8; 16]>,
    /// By row, in the current column: the pairs that do not rise from the row above, and those that fall.
    steps: Vec<[V; 2]>,
    /// By strip and side of the band, unless that is the table's: its reach, and the least that leaving there costs.
    exits: Vec<[Option<(i32, ByPair)>; 2]>,
}

impl<'a, S: Simd, V: SimdInt<S, Element = u8>> Table<'a, S, V> {
    pub fn new(simd: S, letters: &'a [u8; 256], members: &[&[u8]]) -> Self {
        let width = members.iter().map(|member| member.len()).max().unwrap_or(0).next_multiple_of(STRIP);
        let mut columns = vec![V::splat(simd, 0); width];
        // Spare lanes repeat a member, so that they never widen the band.
        for (lane, member) in members.iter().cycle().take(V::LEN).enumerate() {
            for (column, &byte) in columns[width - member.len()..].iter_mut().zip(*member) {
                column[lane] = letters[usize::from(byte)];
            }
        }
        Table { simd, letters, columns, rows: Vec::new(), steps: Vec::new(), exits: Vec::new() }
    }

    /// The distances to up to [`BITS`] `others`, by other and then by member.
    #[inline(always)]
    pub fn distances(&mut self, others: &[&[u8]], band: &mut Band, job: Job) -> Result<ByPair> {
        let height = others.iter().map(|other| other.len()).max().unwrap_or(0);
        self.rows.clear();
        self.rows.resize(height, [0; 16]);
        for (bit, other) in others.iter().cycle().take(BITS).enumerate() {
            let (padding, rows) = self.rows.split_at_mut(height - other.len());
            padding.iter_mut().for_each(|row| row[0] |= 1 << bit);
            for (row, &byte) in rows.iter_mut().zip(*other) {
                row[usize::from(self.letters[usize::from(byte)]) % 16] |= 1 << bit;
            }
        }
        let widest = band.0.last().copied().unwrap_or([height as i32 / 16; 2]);
        band.0.resize(band.0.len().max(self.columns.len() / STRIP), widest);
        loop {
            let bounds = self.upper_bounds(band);
            if self.adjust(band, &bounds) {
                return Ok(bounds);
            }
            job.check()?;
        }
    }

    /// Makes `band` what these pairs needed. Returns whether it was enough for their `bounds` to be exact.
    #[inline(always)]
    fn adjust(&self, band: &mut Band, bounds: &ByPair) -> bool {
        let mut spare = Vec::with_capacity(2 * self.exits.len());
        for exit in self.exits.iter().rev().flatten() {
            let Some((reach, costs)) = exit else {
                spare.push(None);
                continue;
            };
            let mut least = i16::MAX;
            for bit in 0..BITS {
                for lane in 0..V::LEN {
                    least = least.min(costs[bit][lane] - bounds[bit][lane]);
                }
            }
            spare.push(Some((*reach, i32::from(least))));
        }
        let is_exact = spare.iter().flatten().all(|&(_, spare)| spare >= 0);
        for (wanted, spare) in band.0.as_flattened_mut().iter_mut().zip(spare) {
            // A row further out costs one to get to, and one to come back from.
            let Some((reach, spare)) = spare else { continue };
            let needed = (reach - spare / 2).max(0);
            let needed = needed + needed / 12 + MARGIN;
            *wanted = needed.max(if is_exact { *wanted - (*wanted - needed) / 3 } else { *wanted });
        }
        is_exact
    }

    /// For each pair the cost of some alignment: the best one, unless an exit costs less.
    #[inline(always)]
    fn upper_bounds(&mut self, band: &Band) -> ByPair {
        let (simd, height, width) = (self.simd, self.rows.len(), self.columns.len());
        let (none, all) = (V::splat(simd, 0), V::splat(simd, !0));
        self.steps.resize(height, [none; 2]);
        self.exits.clear();
        // The band's rows, and the values at its two edges.
        let (mut top, mut end, mut at_top, mut at_end) = (0, 0, [[0; 64]; BITS], [[0; 64]; BITS]);
        for (first, [above, below]) in (0..width).step_by(STRIP).zip(band.0[..width / STRIP].iter().rev()) {
            let diagonal = (first + height) as i32 - width as i32;
            let new_end = (diagonal + STRIP as i32 + below).clamp(end as i32, height as i32) as usize;
            for row in end..new_end {
                self.steps[row] = [if first == 0 { V::splat(simd, self.rows[row][0]) } else { none }, none];
            }
            add_steps::<S, V, true>(simd, &mut at_end, &self.steps[end..new_end]);
            let new_top = (diagonal - above).clamp(top as i32, new_end as i32) as usize;
            add_steps::<S, V, true>(simd, &mut at_top, &self.steps[top..new_top]);
            (top, end) = (new_top, new_end);
            let exit_above = (top > 0).then(|| exit(diagonal - top as i32, &at_top));

            let (columns, mut flows) = (&self.columns[first..][..STRIP], [[all, none]; STRIP]);
            for (flow, column) in flows.iter_mut().zip(columns).filter(|_| top == 0) {
                flow[0] = column.simd_eq(0).select(none, all);
            }
            add_steps::<S, V, false>(simd, &mut at_top, &flows);
            for (flows, columns) in flows.as_chunks_mut().0.iter_mut().zip(columns.as_chunks().0) {
                pass(simd, &self.rows[top..end], &mut self.steps[top..end], columns, flows);
            }
            add_steps::<S, V, false>(simd, &mut at_end, &flows);
            let exit_below = (end < height).then(|| exit(end as i32 - diagonal - STRIP as i32, &at_end));
            self.exits.push([exit_above, exit_below]);
        }
        at_end
    }
}

#[inline(always)]
fn exit(reach: i32, values: &ByPair) -> (i32, ByPair) {
    let mut costs = *values;
    costs.as_flattened_mut().iter_mut().for_each(|cost| *cost += reach as i16);
    (reach, costs)
}

/// Moves `steps` across the `columns`. Each of `flows` has the pairs that rise, and those that fall, along a row.
#[inline(always)]
fn pass<S: Simd, V: SimdInt<S, Element = u8>>(
    simd: S,
    rows: &[[u8; 16]],
    steps: &mut [[V; 2]],
    columns: &[V; COLUMNS],
    flows: &mut [[V; 2]; COLUMNS],
) {
    let mut along = *flows;
    for (row, step) in rows.iter().zip(steps) {
        let (row, [mut not_plus, mut minus]) = (V::block_splat(V::Block::from_slice(simd, row)), *step);
        for k in 0..COLUMNS {
            let [rises, falls] = along[k];
            // The pairs in which the cell equals its diagonal predecessor.
            let level = row.swizzle_dyn_within_blocks(columns[k].to_bytes()) | falls | minus;
            along[k] = [minus | (not_plus & !level), level & !not_plus];
            (not_plus, minus) = ((level | rises) & !falls, level & rises);
        }
        *step = [not_plus, minus];
    }
    *flows = along;
}

/// Adds the rises and takes off the falls in `steps`. If `INVERTED`, they hold the pairs that do not rise.
#[inline(always)]
fn add_steps<S: Simd, V: SimdInt<S, Element = u8>, const INVERTED: bool>(
    simd: S,
    values: &mut ByPair,
    steps: &[[V; 2]],
) {
    // Each half of a byte counts for one bit, and a step adds 0, 1 or 2.
    for steps in steps.chunks(7) {
        let mut counts = [V::splat(simd, 0); 4];
        for &[plus, minus] in steps {
            let (plus, not_minus) = (if INVERTED { !plus } else { plus }, !minus);
            for bit in 0..4 {
                counts[bit] += (plus >> bit as u32 & 0x11) + (not_minus >> bit as u32 & 0x11);
            }
        }
        for (bit, values) in values.iter_mut().enumerate() {
            let counts = counts[bit % 4] >> (bit / 4 * 4) as u32 & 15;
            for (value, &count) in values.iter_mut().zip(counts.as_slice()) {
                *value += i16::from(count) - steps.len() as i16;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::myers::number_letters;
    use crate::random::Random;
    use crate::testing::{jobs, plain_edit_distance, portably, slices};

    /// Near pairs come first, so that the band is too narrow for the later ones.
    fn check<S: Simd, W: Width>(simd: S, seed: u64) {
        let mut random = Random::new(seed, 0);
        let (length, count) = (random.below(260), 1 + random.below(W::Of::<S, u8>::LEN));
        let root = random.sequence(b"ACGT", length);
        let mut relatives = |count: usize, rate: f64, is_cut: bool| -> Vec<Vec<u8>> {
            let relative = |_| {
                let mut own = random.mutated(&root, b"ACGTNRYKMSWBDHv", rate);
                let (start, turn) = (random.below(own.len() + 1), random.below(own.len() / 4 + 1));
                if is_cut && random.below(4) == 0 {
                    own.rotate_left(turn);
                    own.drain(start..own.len().min(start + random.below(200)));
                }
                own
            };
            (0..count).map(relative).collect()
        };
        let members = relatives(count, 0.02, seed.is_multiple_of(2));
        let (letters, _) = number_letters(&[b"ACGTNRYKMSWBDHV"]);
        let (mut table, mut band) =
            (Table::<S, W::Of<S, u8>>::new(simd, &letters, &slices(&members)), Band::default());
        for (count, rate, is_cut) in
            [(8, 0.0, false), (3, 0.0, false), (8, 0.1, false), (1, 0.02, true), (8, 0.4, true)]
        {
            let others = relatives(count, rate, is_cut);
            let found = table.distances(&slices(&others), &mut band, Job::default()).unwrap();
            for (other, found) in others.iter().zip(found) {
                for (member, found) in members.iter().zip(found) {
                    assert_eq!(found as usize, plain_edit_distance(member, other), "seed {seed}");
                }
            }
        }
    }

    #[test]
    fn equals_the_recurrence_whatever_the_band_was() {
        for seed in 0..16 {
            jobs().for_each(|job| dispatch!(job.level, simd => check::<_, Native>(simd, seed)));
            portably!(simd => check::<_, Widest>(simd, seed));
        }
    }
}
