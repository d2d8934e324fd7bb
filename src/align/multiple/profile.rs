//! Some aligned sequences, summed up column by column.

use super::votes::Votes;

/// The sums in a column, after those of the letters.
const RESIDUES: usize = 0;
const STARTS: usize = 1;
const ENDS: usize = 2;
const SUMS: usize = 4;

/// Weighted counts of the letters in each column, of all its residues, and of the rows that start and end there.
pub struct Profile {
    letters: usize,
    sums: Vec<f32>,
    /// That of all its rows.
    pub weight: f32,
    /// Its number of rows.
    pub rows: usize,
    /// Where earlier alignments put each column's residues.
    pub votes: Votes,
}

/// One column of a profile.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub letters: &'a [f32],
    pub residues: f32,
    pub starts: f32,
    pub ends: f32,
}

/// How two profiles are merged: for each column of the result, whether each side has a column in it.
pub type Merge = Vec<([bool; 2], u32)>;

impl Profile {
    /// `codes` from `letters` on are unknown residues, which score nothing.
    pub fn of_sequence(codes: &[u8], letters: usize, weight: f32, votes: Votes) -> Profile {
        let mut sums = vec![0.0; codes.len() * (letters + SUMS)];
        for (place, (column, &code)) in sums.chunks_exact_mut(letters + SUMS).zip(codes).enumerate() {
            // An unknown residue lands on the next sum, which is its own.
            column[usize::from(code).min(letters)] = weight;
            column[letters + RESIDUES] = weight;
            column[letters + STARTS] = if place == 0 { weight } else { 0.0 };
            column[letters + ENDS] = if place + 1 == codes.len() { weight } else { 0.0 };
        }
        Profile { letters, sums, weight, rows: 1, votes }
    }

    /// That of some aligned rows, each as its codes and their columns.
    ///
    /// A row with rare letters weighs more (Henikoff and Henikoff 1994), so that many alike do not drown it.
    pub fn of_rows(rows: &[(&[u8], &[u32])], width: usize, letters: usize) -> Profile {
        let stride = letters + SUMS;
        let cells = |&(codes, columns): &(&'_ [u8], &'_ [u32]), visit: &mut dyn FnMut(usize, usize)| {
            codes.iter().zip(columns).for_each(|(&code, &column)| visit(column as usize, usize::from(code)));
        };
        let mut counts = vec![0u32; width * stride];
        rows.iter().for_each(|row| cells(row, &mut |column, code| counts[column * stride + code] += 1));
        let kinds: Vec<usize> =
            counts.chunks(stride).map(|counts| counts.iter().filter(|&&count| count > 0).count()).collect();
        let mut profile = Profile {
            letters,
            sums: vec![0.0; width * stride],
            weight: 0.0,
            rows: rows.len(),
            votes: Votes::default(),
        };
        for row in rows {
            let (Some(&first), Some(&last)) = (row.1.first(), row.1.last()) else { continue };
            let mut rarity = 0.0;
            cells(row, &mut |column, code| {
                rarity += 1.0 / (kinds[column] as f32 * counts[column * stride + code] as f32)
            });
            let weight = rarity * rows.len() as f32 / row.0.len() as f32;
            cells(row, &mut |column, code| {
                profile.sums[column * stride + code] += if code < letters { weight } else { 0.0 };
                profile.sums[column * stride + letters + RESIDUES] += weight;
            });
            profile.sums[first as usize * stride + letters + STARTS] += weight;
            profile.sums[last as usize * stride + letters + ENDS] += weight;
            profile.weight += weight;
        }
        profile
    }

    pub fn len(&self) -> usize {
        self.sums.len() / (self.letters + SUMS)
    }

    #[inline(always)]
    pub fn column(&self, index: usize) -> Column<'_> {
        let (letters, rest) =
            self.sums[index * (self.letters + SUMS)..][..self.letters + SUMS].split_at(self.letters);
        Column { letters, residues: rest[RESIDUES], starts: rest[STARTS], ends: rest[ENDS] }
    }

    pub fn merged(sides: [&Profile; 2], merge: &Merge) -> Profile {
        let (letters, stride) = (sides[0].letters, sides[0].letters + SUMS);
        let mut sums = Vec::with_capacity(merge.iter().map(|&(_, count)| count as usize * stride).sum());
        let mut rests = sides.map(|side| &side.sums[..]);
        for &(has, count) in merge {
            let [a, b] = [0, 1].map(|side| {
                rests[side].split_off(..usize::from(has[side]) * count as usize * stride).unwrap_or_default()
            });
            match has {
                [true, true] => sums.extend(a.iter().zip(b).map(|(x, y)| x + y)),
                [true, false] => sums.extend_from_slice(a),
                [false, _] => sums.extend_from_slice(b),
            }
        }
        let weight = sides[0].weight + sides[1].weight;
        let votes = Votes::merged(sides.map(|side| &side.votes), merge, weight);
        Profile { letters, sums, weight, rows: sides[0].rows + sides[1].rows, votes }
    }
}

/// The merge that pairs these columns of two profiles with these `lengths`.
pub fn merge_of(pairs: &[(usize, usize)], lengths: [usize; 2]) -> Merge {
    let (mut merge, mut next) = (Merge::new(), (0, 0));
    let mut push = |has: [bool; 2], count: usize| match merge.last_mut() {
        _ if count == 0 => {}
        Some(last) if last.0 == has => last.1 += count as u32,
        _ => merge.push((has, count as u32)),
    };
    for &(i, j) in pairs {
        push([true, false], i - next.0);
        push([false, true], j - next.1);
        push([true, true], 1);
        next = (i + 1, j + 1);
    }
    push([true, false], lengths[0] - next.0);
    push([false, true], lengths[1] - next.1);
    merge
}
