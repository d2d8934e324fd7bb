//! Merges profiles up a guide tree, and reads the alignment off on the way down.

use std::sync::Mutex;

use super::Layout;
use super::costs::Costs;
use super::guide::GuideTree;
use super::pairing;
use super::profile::{Merge, Profile};
use crate::job::lock;
use crate::{Job, Result};

/// The alignment of the profiles that `leaf` makes.
pub fn align(
    tree: &GuideTree,
    leaf: impl Fn(usize) -> Profile + Sync,
    costs: &Costs,
    job: Job,
) -> Result<Layout> {
    let count = tree.merges.len() + 1;
    let sizes = &tree.sizes;
    let root = sizes.len() - 1;

    let done: Vec<Mutex<Option<Profile>>> = sizes.iter().map(|_| Mutex::default()).collect();
    let merges: Vec<Mutex<Merge>> = tree.merges.iter().map(|_| Mutex::default()).collect();
    let build = |top: usize, job: Job| -> Result<Profile> {
        let (mut pending, mut ready) = (vec![(top, false)], Vec::<Profile>::new());
        while let Some((node, has_children)) = pending.pop() {
            let children = tree.merges.get(node.wrapping_sub(count));
            match (lock(&done[node]).take(), children) {
                (Some(profile), _) => ready.push(profile),
                (None, None) => ready.push(leaf(node)),
                (None, Some(&[a, b])) if !has_children => {
                    pending.extend([(node, true), (b, false), (a, false)])
                }
                (None, Some(_)) => {
                    let both = ready.split_off(ready.len() - 2);
                    let sides = [&both[0], &both[1]];
                    let merge = pairing::align(sides, costs, job)?;
                    ready.push(Profile::merged(sides, &merge));
                    *lock(&merges[node - count]) = merge;
                    job.advance(1)?;
                }
            }
        }
        Ok(ready.pop().expect("the top was built"))
    };
    if job.threads > 1 {
        let largest = (count / (2 * job.threads)).max(1);
        let above =
            (count..=root).filter(|&node| sizes[node] > largest).flat_map(|node| tree.merges[node - count]);
        let mut subtrees: Vec<usize> = above.filter(|&node| (2..=largest).contains(&sizes[node])).collect();
        subtrees.sort_by_key(|&node| std::cmp::Reverse(sizes[node]));
        let build_subtree = |(): &mut (), node: usize| {
            let profile = build(node, job.alone())?;
            *lock(&done[node]) = Some(profile);
            Ok(())
        };
        job.for_each(subtrees.into_iter(), || (), build_subtree)?;
    }
    let width = build(root, job)?.len();

    let mut layout = Layout { width, columns: vec![Vec::new(); count] };
    let mut pending = vec![(root, (0..width as u32).collect::<Vec<_>>())];
    while let Some((node, columns)) = pending.pop() {
        let Some(&children) = tree.merges.get(node.wrapping_sub(count)) else {
            layout.columns[node] = columns;
            continue;
        };
        let merge = std::mem::take(&mut *lock(&merges[node - count]));
        for side in 0..2 {
            let length = merge.iter().filter(|run| run.0[side]).map(|run| run.1 as usize).sum();
            let (mut own, mut start) = (Vec::with_capacity(length), 0);
            for &(has, count) in &merge {
                own.extend_from_slice(&columns[start..start + usize::from(has[side]) * count as usize]);
                start += count as usize;
            }
            pending.push((children[side], own));
        }
        job.check()?;
    }
    Ok(layout)
}
