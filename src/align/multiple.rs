//! Progressive multiple alignment, in time near n log n for n sequences.
//!
//! `neighbours` finds similar sequences and `guide` a tree of them. Up that tree, `progressive` merges profiles, which
//! `pairing` aligns in a `table`; long ones are first cut at `anchors`. For proteins that is done several times, on
//! trees with some noise, and a last pass follows the `votes` of those. Fragments are then put in by `adding`.
//!
//! Sequences are sorted and identical ones taken once, so the input's order changes nothing.
//!
//! ```
//! use phylors::align::multiple::{Costs, align};
//!
//! let costs = Costs::of(phylors::alphabet::Alphabet::Dna);
//! let result = align(&[b"GATTACAGGCT", b"GATTAGGCT"], &costs, Default::default())?;
//! assert_eq!(result.width, 11);
//! # Ok::<(), phylors::Error>(())
//! ```

mod adding;
mod anchors;
mod costs;
mod guide;
mod neighbours;
mod pairing;
mod pfasum;
mod profile;
mod progressive;
mod scores;
mod side;
mod similarity;
mod strangers;
mod table;
mod votes;

#[cfg(test)]
mod tests;

pub use costs::Costs;
use guide::{Edge, GuideTree};
use neighbours::Neighbours;
use profile::Profile;
use similarity::Comparer;
use votes::Votes;

use crate::alphabet::GAPS;
use crate::random::mix;
use crate::{Job, Result, memory};

/// The alignments that vote in the last pass.
const VOTERS: usize = 4;

/// With more sequences than this, the profiles know enough that half as many do.
const MOST_FOR_ALL_VOTERS: usize = 400;

/// By up to this share, they differ in each distance and in the cost of gaps.
const NOISE: f32 = 0.1;

/// In the last pass the votes say most of what there is to say about gaps, which then cost this share.
const LAST_GAPS: f32 = 0.4;

/// The columns of some sequences.
struct Layout {
    width: usize,
    /// For each sequence, the column of each letter.
    columns: Vec<Vec<u32>>,
}

/// A multiple alignment.
pub struct Alignment {
    /// Its number of columns.
    pub width: usize,
    /// The sequences that resemble no other.
    pub strangers: Vec<usize>,
    /// If sequences were added to an alignment, the place of each of its columns.
    pub old_columns: Vec<u32>,
    columns: Vec<Vec<u32>>,
    /// For each sequence, its entry in `columns`.
    entries: Vec<usize>,
}

impl Alignment {
    /// The column of each letter of a sequence.
    pub fn columns_of(&self, sequence: usize) -> &[u32] {
        &self.columns[self.entries[sequence]]
    }

    fn new(layout: Layout, entries: Vec<usize>, strangers: &[usize], old_columns: Vec<u32>) -> Alignment {
        let strangers =
            (0..entries.len()).filter(|&index| strangers.binary_search(&entries[index]).is_ok()).collect();
        Alignment { width: layout.width, strangers, old_columns, columns: layout.columns, entries }
    }
}

/// The distinct sequences as codes, longest first, and the number among them of each of the given ones.
fn distinct(sequences: &[&[u8]], costs: &Costs) -> (Vec<Vec<u8>>, Vec<usize>) {
    let mut coded: Vec<(Vec<u8>, usize)> =
        sequences.iter().map(|letters| costs.encode(letters)).zip(0..).collect();
    coded.sort_unstable_by(|(a, _), (b, _)| b.len().cmp(&a.len()).then_with(|| a.cmp(b)));
    let (mut codes, mut entries) = (Vec::<Vec<u8>>::new(), vec![0; sequences.len()]);
    for (own, index) in coded {
        if codes.last() != Some(&own) {
            codes.push(own);
        }
        entries[index] = codes.len() - 1;
    }
    (codes, entries)
}

/// Aligns `sequences`, which have no gaps.
pub fn align(sequences: &[&[u8]], costs: &Costs, job: Job) -> Result<Alignment> {
    let letters: u128 = sequences.iter().map(|sequence| sequence.len() as u128).sum();
    let longest = sequences.iter().map(|sequence| sequence.len() as u128).max().unwrap_or(0);
    memory::require(letters * 24 + longest * 250 * job.threads as u128, "this multiple alignment")?;
    crate::error::ensure!(
        letters > 0 && longest < 1 << 30,
        "sequences to align need between 1 and 2^30 letters"
    );
    let (codes, entries) = distinct(sequences, costs);
    let codes: Vec<&[u8]> = codes.iter().map(Vec::as_slice).collect();

    // Two fragments may have nothing in common, and yet be nearest by their lengths.
    let usual = codes[(codes.len() - 1) / 4].len().max(1);
    let (whole, fragments) = codes.split_at(codes.partition_point(|codes| 2 * codes.len() >= usual));
    let neighbours = Neighbours::find(&Comparer::new(whole, costs.letters, job)?, whole.len(), job)?;
    let mut layout = align_wholes(whole, neighbours.edges(), costs, job)?;
    if !fragments.is_empty() {
        layout = with_added(whole, layout, fragments, costs, job)?.0;
    }
    let hints = |own: usize| {
        neighbours.nearest.get(own).into_iter().flatten().take(12).map(|near| near.1 as usize).collect()
    };
    let strangers = strangers::find(&codes, &layout, 0, hints, costs.letters, job)?;
    Ok(Alignment::new(layout, entries, &strangers, Vec::new()))
}

/// Aligns `sequences` to the `rows` of an alignment, which has a letter. Only the new ones are in the result.
pub fn add(rows: &[&[u8]], sequences: &[&[u8]], costs: &Costs, job: Job) -> Result<Alignment> {
    let width = rows.first().map_or(0, |row| row.len());
    let letters: usize = sequences.iter().map(|sequence| sequence.len()).sum();
    memory::require(5 * (rows.len() as u128 * width as u128 + letters as u128), "adding to this alignment")?;
    let read = |(): &mut (), index: usize| {
        let is_letter = |&(_, letter): &(u32, &u8)| !GAPS.iter().any(|gap| gap == letter);
        let (columns, letters): (Vec<u32>, Vec<u8>) = (0..).zip(rows[index]).filter(is_letter).unzip();
        Ok((costs.encode(&letters), columns))
    };
    let (mut codes, columns): (Vec<_>, Vec<_>) = job.map(rows.len(), || (), read)?.into_iter().unzip();
    let (new, entries) = distinct(sequences, costs);
    codes.extend(new);
    let codes: Vec<&[u8]> = codes.iter().map(Vec::as_slice).collect();
    let (old, new) = codes.split_at(rows.len());
    let (layout, old_columns) = with_added(old, Layout { width, columns }, new, costs, job)?;
    let spread = || (0..rows.len()).step_by(rows.len().div_ceil(24)).collect();
    let strangers = strangers::find(&codes, &layout, rows.len(), |_| spread(), costs.letters, job)?;
    Ok(Alignment::new(
        layout,
        entries.iter().map(|entry| rows.len() + entry).collect(),
        &strangers,
        old_columns,
    ))
}

/// The layout of the `old` sequences and then the `new` ones, and the place in it of each old column.
fn with_added(
    old: &[&[u8]],
    mut layout: Layout,
    new: &[&[u8]],
    costs: &Costs,
    job: Job,
) -> Result<(Layout, Vec<u32>)> {
    let rows: Vec<_> = old.iter().copied().zip(layout.columns.iter().map(Vec::as_slice)).collect();
    let (added, places) =
        adding::add(&Profile::of_rows(&rows, layout.width, costs.letters), new, costs, job)?;
    layout.columns.iter_mut().flatten().for_each(|column| *column = places[*column as usize]);
    layout.columns.extend(added.columns);
    Ok((Layout { width: added.width, ..layout }, places))
}

fn align_wholes(codes: &[&[u8]], edges: Vec<Edge>, costs: &Costs, job: Job) -> Result<Layout> {
    let is_voted_on = costs.consistency > 0.0 && codes.len() > 2;
    let voters =
        usize::from(is_voted_on) * if codes.len() > MOST_FOR_ALL_VOTERS { VOTERS / 2 } else { VOTERS };
    job.begin("aligning", (voters + 1) * (codes.len() - 1));
    let pass = |edges: Vec<Edge>, costs: &Costs, earlier: &[Layout], job: Job| {
        let tree = GuideTree::single_linkage(edges, codes.len());
        let weights = tree.weights();
        let leaf = |index: usize| {
            let columns: Vec<&[u32]> = earlier.iter().map(|layout| &layout.columns[index][..]).collect();
            Profile::of_sequence(
                codes[index],
                costs.letters,
                weights[index],
                Votes::of_sequence(&columns, weights[index]),
            )
        };
        progressive::align(&tree, leaf, costs, job)
    };
    if !is_voted_on {
        return pass(edges, costs, &[], job);
    }
    let vote = |(): &mut (), voter: usize| {
        let noisy = |edge: &Edge| {
            let hash = mix(mix(u64::from(edge.ends[0]) << 32 | u64::from(edge.ends[1])) ^ voter as u64);
            Edge {
                distance: edge.distance * (1.0 + NOISE * ((hash >> 40) as f32 / (1 << 23) as f32 - 1.0)),
                ..*edge
            }
        };
        let factor = 1.0 + NOISE * (2.0 * voter as f32 / (voters - 1) as f32 - 1.0);
        pass(
            edges.iter().map(noisy).collect(),
            &Costs { open: costs.open * factor, ..costs.clone() },
            &[],
            job.alone(),
        )
    };
    let (mut earlier, mut offset) = (job.map(voters, || (), vote)?, 0);
    for layout in &mut earlier {
        layout.columns.iter_mut().flatten().for_each(|column| *column += offset);
        offset += layout.width as u32;
    }
    let costs = Costs { consistency: costs.consistency / voters as f32, ..costs.with_gaps_scaled(LAST_GAPS) };
    pass(edges, &costs, &earlier, job)
}
