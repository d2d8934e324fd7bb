//! Where reads lie, as users see it, and as lines of SAM.

use std::io::Write;

use super::placement::Placement;
use crate::align::{Op, Scoring};
use crate::alphabet::mismatches;
use crate::numbers::push_whole;

const PAIRED: u32 = 1;
const PROPER: u32 = 2;
const UNMAPPED: u32 = 4;
const MATE_UNMAPPED: u32 = 8;
const REVERSED: u32 = 16;
const MATE_REVERSED: u32 = 32;
const FIRST: u32 = 64;
const SECOND: u32 = 128;

/// A [`Placement`], spelled out.
#[derive(Clone)]
pub struct Mapped {
    /// The reference sequence.
    pub target: usize,
    /// Where it starts and ends there.
    pub span: (usize, usize),
    /// Whether it is the read's reverse complement that is aligned.
    pub is_reversed: bool,
    /// In `=XID`.
    pub cigar: String,
    /// The part of the read, on that strand, that is aligned.
    pub read_span: (usize, usize),
    /// The letters that differ or have no partner.
    pub edits: usize,
    /// As [`Placement::quality`].
    pub quality: u8,
}

impl Mapped {
    /// `read` is on the placement's strand. `letters` says which are the same.
    pub fn new(placement: &Placement, read: &[u8], reference: &[u8], letters: &Scoring) -> Mapped {
        let Placement { target, is_reversed, ref path, quality, .. } = *placement;
        let edits_in = |(op, length, i, j): (Op, usize, usize, usize)| match op {
            Op::Pair => mismatches(&read[i..i + length], &reference[j..]).count(),
            _ => length,
        };
        let (span, read_span) = ((path.b.start, path.b.end), (path.a.start, path.a.end));
        let (cigar, edits) = (path.cigar(read, reference, letters), path.runs().map(edits_in).sum());
        Mapped { target, span, is_reversed, cigar, read_span, edits, quality }
    }
}

/// The length of the fragment, if the mates face each other.
pub fn insert_size(mates: &[Option<Mapped>]) -> Option<usize> {
    let [Some(first), Some(second)] = mates else { return None };
    let (forward, backward) = if first.is_reversed { (second, first) } else { (first, second) };
    let are_opposed = first.target == second.target && first.is_reversed != second.is_reversed;
    backward.span.1.checked_sub(forward.span.0).filter(|&size| are_opposed && size > 0)
}

/// A batch of reads.
pub struct Lines<'a> {
    /// Their names, as SAM can hold them.
    pub names: &'a [&'a [u8]],
    /// Their letters, as they were given.
    pub sequences: &'a [&'a [u8]],
    /// Empty if they have none.
    pub qualities: &'a [&'a [u8]],
    /// Their places.
    pub places: &'a [Option<Mapped>],
    /// The names of the reference sequences.
    pub references: &'a [&'a [u8]],
    /// If each two reads are mates, the longest insert of a proper pair.
    pub longest_insert: Option<usize>,
}

impl Lines<'_> {
    /// A line for each read.
    pub fn text(&self) -> std::io::Result<Vec<u8>> {
        let mut text = Vec::with_capacity(self.sequences.iter().map(|letters| 2 * letters.len() + 100).sum());
        let spelled =
            |from: &[u8], to: &[u8], letter: u8| memchr::memchr(letter, from).map_or(letter, |at| to[at]);
        let forward: [u8; 256] =
            std::array::from_fn(|letter| spelled(b"UuXx-.~?*", b"TtNNNNNNN", letter as u8));
        let reverse =
            forward.map(|letter| spelled(b"ACGTRYKMBVDHacgtrykmbvdh", b"TGCAYRMKVBHDtgcayrmkvbhd", letter));
        for (index, place) in self.places.iter().enumerate() {
            let (letters, scores) =
                (self.sequences[index], self.qualities.get(index).copied().unwrap_or_default());
            self.first_fields(index, &mut text)?;
            if place.as_ref().is_some_and(|place| place.is_reversed) {
                field(&mut text, letters.iter().rev().map(|&letter| reverse[usize::from(letter)]));
                field(&mut text, scores.iter().rev().copied());
            } else {
                field(&mut text, letters.iter().map(|&letter| forward[usize::from(letter)]));
                field(&mut text, scores.iter().copied());
            }
            if let Some(place) = place {
                text.extend(b"\tNM:i:");
                push_whole(&mut text, place.edits);
            }
            text.push(b'\n');
        }
        Ok(text)
    }

    /// All before the sequence.
    fn first_fields(&self, index: usize, text: &mut Vec<u8>) -> std::io::Result<()> {
        let read = self.places[index].as_ref();
        let mate = self.longest_insert.and_then(|_| self.places[index ^ 1].as_ref());
        let strand_flags = |place: Option<&Mapped>, [unmapped, reversed]: [u32; 2]| {
            place.map_or(unmapped, |place| reversed * u32::from(place.is_reversed))
        };
        let mut flags = strand_flags(read, [UNMAPPED, REVERSED]);
        if let Some(longest) = self.longest_insert {
            let is_proper = insert_size(&self.places[index & !1..][..2]).is_some_and(|size| size <= longest);
            flags |= PAIRED | [FIRST, SECOND][index % 2] | (PROPER * u32::from(is_proper));
            flags |= strand_flags(mate, [MATE_UNMAPPED, MATE_REVERSED]);
        }
        text.extend(self.names[index]);
        number(text, flags as usize);
        // A read without a place is sorted beside its mate.
        let Some((own, other)) = read.or(mate).zip(mate.or(read)) else {
            return write!(text, "\t*\t0\t0\t*\t*\t0\t0");
        };
        field(text, self.references[own.target].iter().copied());
        number(text, own.span.0 + 1);
        number(text, read.map_or(0, |read| read.quality.into()));
        text.push(b'\t');
        match read {
            Some(Mapped { cigar, read_span: (first, end), .. }) => {
                let clip =
                    |text: &mut Vec<u8>, bases| if bases > 0 { write!(text, "{bases}S") } else { Ok(()) };
                clip(text, *first)?;
                text.extend(cigar.as_bytes());
                clip(text, self.sequences[index].len().saturating_sub(*end))?;
            }
            None => text.push(b'*'),
        }
        if self.longest_insert.is_none() {
            return write!(text, "\t*\t0\t0");
        }
        let is_beside = own.target == other.target;
        field(text, if is_beside { b"=" } else { self.references[other.target] }.iter().copied());
        let size = own.span.1.max(other.span.1) - own.span.0.min(other.span.0);
        let size = if is_beside && read.and(mate).is_some() { size as i64 } else { 0 };
        let is_leftmost = (own.span.0, own.is_reversed, index) < (other.span.0, other.is_reversed, index ^ 1);
        write!(text, "\t{}\t{}", other.span.0 + 1, if is_leftmost { size } else { -size })
    }
}

fn number(text: &mut Vec<u8>, value: usize) {
    text.push(b'\t');
    push_whole(text, value);
}

fn field(text: &mut Vec<u8>, letters: impl ExactSizeIterator<Item = u8>) {
    text.extend_from_slice(if letters.len() == 0 { b"\t*" } else { b"\t" });
    text.extend(letters);
}
