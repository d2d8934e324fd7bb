//! A genome from the bytes of a tidy FASTA file, with few copies and without the interpreter's lock.

use memchr::memchr;
use pyo3::prelude::*;

use super::run::Run;
use crate::memory;

super::exports!(; PlainGenome);

/// The contigs so far, with an N between them.
#[pyclass(module = "phylors._core")]
#[derive(Default)]
struct PlainGenome {
    letters: Vec<u8>,
    /// Each header, and where its contig starts.
    contigs: Vec<(Vec<u8>, usize)>,
    is_in_header: bool,
    is_in_line: bool,
}

#[pymethods]
impl PlainGenome {
    #[new]
    fn new() -> Self {
        PlainGenome::default()
    }

    /// Takes the next bytes. Returns whether they are headers and lines of letters, and nothing else.
    fn add(&mut self, py: Python, block: &[u8]) -> PyResult<bool> {
        Run::QUIET.detached(py, |_| {
            let known = self.letters.len();
            if self.letters.capacity() < known + block.len() {
                memory::require(4 * (known + block.len()) as u128, "reading this genome")?;
                self.letters.reserve(known + 6 * block.len());
            }
            // A fold has no early exit, so it is vectorised.
            let are_letters =
                |letters: &[u8]| letters.iter().fold(true, |all, letter| all & letter.is_ascii_alphabetic());
            Ok(self.split(block).is_some()
                && are_letters(&self.letters[known..])
                && self.letters.len() < 1 << 30)
        })
    }

    /// The letters, and each contig's header and start.
    fn finish(&self) -> (&str, Vec<(&str, usize)>) {
        let text = |bytes| str::from_utf8(bytes).unwrap_or_default();
        (text(&self.letters), self.contigs.iter().map(|(header, start)| (text(header), *start)).collect())
    }
}

impl PlainGenome {
    fn split(&mut self, mut rest: &[u8]) -> Option<()> {
        while !rest.is_empty() {
            if !self.is_in_line && rest[0] == b'>' {
                self.letters.extend(self.contigs.last().map(|_| b'N'));
                self.contigs.push((Vec::new(), self.letters.len()));
                (rest, self.is_in_header) = (&rest[1..], true);
            }
            let end = memchr(b'\n', rest);
            let (line, (header, _)) = (&rest[..end.unwrap_or(rest.len())], self.contigs.last_mut()?);
            if self.is_in_header {
                line.iter()
                    .all(|letter| matches!(letter, b' '..=b'~' | b'\t'))
                    .then(|| header.extend(line))?;
            } else {
                self.letters.extend_from_slice(line);
            }
            (self.is_in_line, self.is_in_header) = (end.is_none(), self.is_in_header && end.is_none());
            rest = end.map_or(&[], |end| &rest[end + 1..]);
        }
        Some(())
    }
}
