//! Extends an alignment from a seed until a sequence ends or the two stop being alike.
//!
//! For each number of edits it keeps the furthest point on each diagonal (Ukkonen 1985; Myers 1986), and drops
//! the diagonals that fall behind. Among noisy reads, whose edits are many, bit vectors cover most of the way.
//! The time is in proportion to the length.

use crate::alphabet::common_prefix;

/// A diagonal this many letters behind the best is dropped.
const LAG: i32 = 60;

/// Noisy reads may fall this many edits behind their best point, and yet recover.
const NOISY_DROP: f64 = 14.0;

/// The columns between two moves of the bit vectors' rows.
const STRIDE: usize = 16;

/// How far an alignment got.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Extension {
    pub a: usize,
    pub b: usize,
    pub edits: usize,
}

/// Aligns the starts of `a` and `b`. Stretches with more than `limit` edits a base count against going on.
pub fn extend(a: &[u8], b: &[u8], limit: f64) -> Extension {
    let per_edit = 2.0 / limit;
    if limit <= 0.3 {
        return by_diagonals(a, b, per_edit, 4.0);
    }
    let (start, has_stopped) = by_bit_vectors(a, b, per_edit, NOISY_DROP);
    let rest = if has_stopped {
        Extension::default()
    } else {
        by_diagonals(&a[start.a..], &b[start.b..], per_edit, NOISY_DROP)
    };
    Extension { a: start.a + rest.a, b: start.b + rest.b, edits: start.edits + rest.edits }
}

/// Goes on in strides, keeping one word of rows around the best (Myers 1999). Returns the best point, and whether
/// the two stopped being alike there; if not, a sequence is about to end.
fn by_bit_vectors(a: &[u8], b: &[u8], per_edit: f64, x_drop: f64) -> (Extension, bool) {
    // The word holds the rows after `top`, whose value is `top_edits`. A code picks the rows with its letter.
    let (mut top, mut top_edits, mut rows_with) = (0, 0, [0u64; 8]);
    let (mut plus, mut minus, mut best) = (!0u64, 0u64, (0.0, Extension::default()));
    let (mut loaded, per_edit_whole) = (0, (16.0 * per_edit) as i64);
    for (stride, letters) in b[..b.len().saturating_sub(2 * STRIDE)].chunks_exact(STRIDE).enumerate() {
        let Some(new_rows) = a.get(loaded..top + 64) else { break };
        for (row, &letter) in (loaded - top..).zip(new_rows) {
            rows_with[usize::from(letter >> 1 & 7)] |= 1 << row;
        }
        loaded = top + 64;
        for &letter in letters {
            let equal = rows_with[usize::from(letter >> 1 & 7)];
            let under_fall = (equal & plus).wrapping_add(plus) ^ (plus & !equal);
            let level = under_fall | equal | minus;
            let under_rise = (minus | !(level | plus)) << 1 | 1;
            (plus, minus) = (under_fall | !(under_rise | level), level & under_rise);
        }
        top_edits += STRIDE;
        let edits_at = |row: usize| {
            let above = (1u64 << row) - 1;
            top_edits + (plus & above).count_ones() as usize - (minus & above).count_ones() as usize
        };
        let (mut score, mut leader) = (0, (0, 0));
        for row in 0..63 {
            score += 16 + per_edit_whole * ((minus >> row & 1) as i64 - (plus >> row & 1) as i64);
            leader = if score > leader.0 { (score, row + 1) } else { leader };
        }
        let point = Extension { a: top + leader.1, b: (stride + 1) * STRIDE, edits: edits_at(leader.1) };
        let score = (point.a + point.b) as f64 - per_edit * point.edits as f64;
        if score > best.0 {
            best = (score, point);
        } else if score < best.0 - per_edit * x_drop {
            return (best.1, true);
        }
        let shift = leader.1.saturating_sub(32 - STRIDE / 2);
        (top, top_edits) = (top + shift, edits_at(shift));
        (plus, minus) = (!(!plus >> shift), minus >> shift);
        rows_with.iter_mut().for_each(|rows| *rows >>= shift);
    }
    (best.1, false)
}

/// Gives up `x_drop` edits behind the best point.
fn by_diagonals(a: &[u8], b: &[u8], per_edit: f64, x_drop: f64) -> Extension {
    let slide = |i: usize, j: usize| common_prefix(&a[i..], &b[j..]);
    // The letters of `a` that are done, for the diagonals `j - i` from `lowest` on.
    let (mut front, mut next, mut lowest) = (vec![slide(0, 0) as i32], Vec::new(), 0i32);
    let mut best = (f64::NEG_INFINITY, Extension::default());
    for edits in 0.. {
        let points = || front.iter().zip(lowest..).map(|(&i, diagonal)| (i, i + diagonal));
        let (i, j) = points().max_by_key(|&(i, j)| i + j).expect("the front is never empty");
        let at = |i: i32, j: i32| {
            (f64::from(i + j) - per_edit * edits as f64, Extension { a: i as usize, b: j as usize, edits })
        };
        if at(i, j).0 > best.0 {
            best = at(i, j);
        }
        if let Some((i, j)) = points()
            .filter(|&(i, j)| i as usize == a.len() || j as usize == b.len())
            .max_by_key(|&(i, j)| i + j)
        {
            return if at(i, j).0 >= best.0 - per_edit * x_drop / 2.0 { at(i, j).1 } else { best.1 };
        }
        if at(i, j).0 < best.0 - per_edit * x_drop {
            break;
        }
        let is_close = |&index: &usize| 2 * front[index] + lowest + index as i32 >= i + j - LAG;
        let first = (0..front.len()).find(is_close).unwrap_or(0);
        let kept = &front[first..=(0..front.len()).rfind(is_close).unwrap_or(first)];
        let from = |index: usize| kept.get(index).copied().unwrap_or(i32::MIN / 2);
        lowest += first as i32 - 1;
        next.clear();
        next.extend((0..kept.len() + 2).map(|index| {
            let i = (from(index).max(from(index.wrapping_sub(1))) + 1).max(from(index.wrapping_sub(2)));
            i + slide(i as usize, (i + lowest + index as i32) as usize) as i32
        }));
        std::mem::swap(&mut front, &mut next);
    }
    best.1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::plain_edit_distance;

    #[test]
    fn noisy_reads_are_followed_to_their_ends_or_to_where_they_part() {
        for case in 0..12 {
            let mut random = Random::new(1, case);
            let shared = random.sequence(b"ACGT", 900);
            let [mut a, mut b] = [(); 2].map(|()| {
                let copies = |letter| vec![letter; [0, 2].get(random.below(25)).copied().unwrap_or(1)];
                let gapped: Vec<u8> = shared.iter().copied().flat_map(copies).collect();
                random.substituted(&gapped, b"ACGT", 0.06)
            });
            let (whole, length) = (extend(&a, &b, 0.39), a.len());
            assert!(whole.a == a.len() || whole.b == b.len());
            for read in [&mut a, &mut b] {
                read.extend(random.sequence(b"ACGT", 600));
            }
            let parted = extend(&a, &b, 0.39);
            assert!(parted.a.abs_diff(length) < 60);
            for found in [whole, parted] {
                let fewest = plain_edit_distance(&a[..found.a], &b[..found.b]);
                assert!((fewest..fewest + 3).contains(&found.edits), "case {case}");
            }
        }
    }
}
