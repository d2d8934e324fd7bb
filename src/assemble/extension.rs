//! Extends an alignment from a seed until a sequence ends or the two stop being alike.
//!
//! For each number of edits it keeps the furthest point on each diagonal (Ukkonen 1985; Myers 1986), and drops
//! the diagonals that fall behind. The time is in proportion to the length.

/// A diagonal this many letters behind the best is dropped.
const LAG: i32 = 60;

/// How far an alignment got.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Extension {
    pub a: usize,
    pub b: usize,
    pub edits: usize,
}

/// Aligns the starts of `a` and `b`. Stretches with more than `limit` edits a base count against going on.
pub fn extend(a: &[u8], b: &[u8], limit: f64) -> Extension {
    let (per_edit, x_drop) = (2.0 / limit, if limit > 0.3 { 14.0 } else { 4.0 });
    let slide = |i: usize, j: usize| {
        let (mut done, most) = (0, (a.len() - i).min(b.len() - j));
        while let Some((x, y)) = a[i + done..].first_chunk().zip(b[j + done..].first_chunk()) {
            let same = (u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y)).trailing_zeros() as usize / 8;
            done += same;
            if same < 8 {
                return done;
            }
        }
        (done..most).find(|&k| a[i + k] != b[j + k]).unwrap_or(most)
    };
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
