//! Perfect phylogeny with missing entries (Pe'er, Pupko, Shamir and Sharan 2004).
//!
//! A character that is 0 in none of a clade's taxa can arise above it. The remaining characters link the taxa
//! that share a 1, and each linked group is a subclade. If they link all the taxa, no completion has a tree.
//! On bit sets this takes O(nm / 64) time for each level of the tree.

use super::bits::{Sets, meet, members};
use super::{Matrix, Outcome, measured, pair_conflict};
use crate::tree::{NONE, Phylogeny};
use crate::{Job, Result};

/// A conflict of more characters, or taxa, than this is reported without trying to make it smaller.
const MOST_TO_SHRINK: usize = 2000;

pub fn solve(matrix: Matrix, job: Job) -> Result<Outcome> {
    let sets = Sets::new(matrix, job)?;
    let outcome =
        build(&sets, (0..matrix.taxa).collect(), (0..matrix.characters).collect(), matrix.characters, job)?;
    let Outcome::Conflict { mut characters, mut taxa } = outcome else { return Ok(outcome) };
    for (index, &x) in characters.iter().enumerate() {
        if let Some(&y) = characters[index + 1..].iter().find(|&&y| sets.conflict(x, y, true)) {
            return Ok(pair_conflict(matrix, [x, y]));
        }
        job.check()?;
    }
    // A person has to check the conflict, so whatever it can do without is dropped.
    let candidates = |items: &[usize], is_taxon| {
        items.iter().take(MOST_TO_SHRINK).map(|&item| (item, is_taxon)).collect::<Vec<_>>()
    };
    for (item, is_taxon) in [candidates(&characters, false), candidates(&taxa, true)].concat() {
        let others = |items: &[usize], applies: bool| {
            items.iter().copied().filter(|&other| !applies || other != item).collect()
        };
        if (if is_taxon { &taxa } else { &characters }).contains(&item)
            && let Outcome::Conflict { characters: fewer, taxa: among } =
                build(&sets, others(&taxa, is_taxon), others(&characters, !is_taxon), matrix.characters, job)?
        {
            (characters, taxa) = (fewer, among);
        }
    }
    Ok(Outcome::Conflict { characters, taxa })
}

/// The tree of some of the taxa and some of the `total` characters.
pub fn build(
    sets: &Sets,
    taxa: Vec<usize>,
    mut characters: Vec<usize>,
    total: usize,
    job: Job,
) -> Result<Outcome> {
    let (mut tree, mut nodes) = (Phylogeny::leaves(sets.taxa), vec![NONE; total]);
    let everyone = sets.of(taxa.iter().copied());
    characters.retain(|&character| meet(sets.with(character, 1), &everyone));
    let mut pending = vec![(taxa, characters, NONE)];
    while let Some((taxa, characters, above)) = pending.pop() {
        let node = if let [taxon] = taxa[..] { taxon } else { tree.join(&[]) };
        tree.parent[node] = above;
        let clade = sets.of(taxa.iter().copied());
        let (lower, arising): (Vec<_>, Vec<_>) =
            characters.iter().partition(|&&character| meet(sets.with(character, 0), &clade));
        arising.into_iter().for_each(|character| nodes[character] = node);
        if taxa.len() > 1 {
            let groups = linked_groups(sets, &clade, &lower);
            if groups.len() == 1 {
                return Ok(Outcome::Conflict { characters: lower, taxa });
            }
            pending.extend(groups.into_iter().map(|(taxa, characters)| (taxa, characters, node)));
        }
        job.check()?;
    }
    Ok(measured(tree, nodes))
}

/// The groups of taxa in `clade` that `characters` link, each with its characters.
fn linked_groups(sets: &Sets, clade: &[u64], characters: &[usize]) -> Vec<(Vec<usize>, Vec<usize>)> {
    let mut groups: Vec<(Vec<u64>, Vec<usize>)> = Vec::new();
    let (mut group_of, mut unlinked) = (vec![NONE; sets.taxa], clade.to_vec());
    for &character in characters {
        let ones = || sets.with(character, 1).iter().zip(clade).map(|(one, inside)| one & inside);
        let mut own = members(ones().zip(&unlinked).map(|(one, alone)| one & !alone))
            .next()
            .map_or(groups.len(), |taxon| group_of[taxon]);
        if own == groups.len() {
            groups.push((vec![0; sets.words], Vec::new()));
        }
        let outside: Vec<usize> =
            members(ones().zip(&groups[own].0).map(|(one, inside)| one & !inside)).collect();
        for taxon in outside {
            if group_of[taxon] == NONE {
                group_of[taxon] = own;
                groups[own].0[taxon / 64] |= 1 << (taxon % 64);
                unlinked[taxon / 64] &= !(1 << (taxon % 64));
            } else if group_of[taxon] != own {
                // The group with fewer characters moves.
                let other = group_of[taxon];
                let moving = if groups[other].1.len() <= groups[own].1.len() {
                    other
                } else {
                    std::mem::replace(&mut own, other)
                };
                let (taxa, characters) = std::mem::take(&mut groups[moving]);
                members(taxa.iter().copied()).for_each(|taxon| group_of[taxon] = own);
                groups[own].0.iter_mut().zip(taxa).for_each(|(word, more)| *word |= more);
                groups[own].1.extend(characters);
            }
        }
        groups[own].1.push(character);
    }
    let linked = groups.into_iter().filter(|group| !group.1.is_empty()).map(|(taxa, mut characters)| {
        characters.sort();
        (members(taxa.into_iter()).collect(), characters)
    });
    linked.chain(members(unlinked.into_iter()).map(|taxon| (vec![taxon], Vec::new()))).collect()
}
