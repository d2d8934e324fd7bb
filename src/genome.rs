//! A genome from the bytes of a tidy FASTA file: headers, and lines of letters.

use memchr::memchr;

use crate::simd::*;
use crate::{Job, Result, memory};

/// The contigs so far, with an N between them.
#[derive(Default)]
pub struct Contigs {
    /// ASCII letters.
    pub letters: Vec<u8>,
    /// Each header, in ASCII, and where its contig starts.
    pub headers: Vec<(Vec<u8>, usize)>,
    is_in_header: bool,
    is_in_line: bool,
}

/// Appends the letters that `text` starts with, without the line ends among them. Returns the bytes that it took.
#[inline(always)]
fn take_lines<S: Simd>(simd: S, text: &[u8], letters: &mut Vec<u8>) -> usize {
    let mut done = 0;
    while let Some(block) = text[done..].first_chunk() {
        let lower = u8x64::load_array_ref(simd, block) | 0x20;
        let run = (lower - b'a').simd_lt(26).to_bitmask().trailing_ones() as usize;
        // A copy of a fixed size needs no call.
        letters.extend_from_slice(block);
        if run == 64 {
            done += 64;
            continue;
        }
        letters.truncate(letters.len() - 64 + run);
        if block[run] != b'\n' {
            return done + run;
        }
        done += run + 1;
    }
    let rest = text[done..].iter().take_while(|&&byte| byte.is_ascii_alphabetic() || byte == b'\n');
    letters.extend(rest.clone().filter(|&&byte| byte != b'\n'));
    done + rest.count()
}

impl Contigs {
    /// Takes the next bytes. Returns whether they are tidy; if not, the genome must be read some other way.
    pub fn add(&mut self, mut text: &[u8], job: Job) -> Result<bool> {
        let size = self.letters.len() + text.len();
        if self.letters.capacity() < size {
            memory::require(4 * size as u128, "reading this genome")?;
            self.letters.reserve(size + 5 * text.len());
        }
        while let Some(&first) = text.first() {
            let taken = if self.is_in_header {
                let end = memchr(b'\n', text);
                let line = &text[..end.unwrap_or(text.len())];
                if !line.iter().all(|letter| matches!(letter, b' '..=b'~' | b'\t')) {
                    return Ok(false);
                }
                self.headers.last_mut().expect("a header has begun").0.extend(line);
                self.is_in_header = end.is_none();
                end.map_or(text.len(), |end| end + 1)
            } else if first == b'>' && !self.is_in_line {
                self.letters.extend(self.headers.last().map(|_| b'N'));
                self.headers.push((Vec::new(), self.letters.len()));
                self.is_in_header = true;
                1
            } else {
                dispatch!(job.level, simd => take_lines(simd, text, &mut self.letters))
            };
            if taken == 0 || self.headers.is_empty() {
                return Ok(false);
            }
            (self.is_in_line, text) = (text[taken - 1] != b'\n', &text[taken..]);
        }
        Ok(size < 1 << 30)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::jobs;

    fn read(text: &[u8], piece: usize, job: Job) -> Option<Contigs> {
        let mut contigs = Contigs::default();
        text.chunks(piece).all(|piece| contigs.add(piece, job).unwrap()).then_some(contigs)
    }

    #[test]
    fn lines_of_any_width_are_joined_and_any_other_byte_is_refused() {
        let mut random = Random::new(1, 0);
        for (width, piece) in [(1, 1), (60, 1000), (63, 7), (64, 300), (80, 129), (500, 5000)] {
            let contigs = [400, 0, 129].map(|length| random.sequence(b"ACGTnazAZ", length));
            let record = |letters: &Vec<u8>| {
                [b">c >1\n", &letters.chunks(width).collect::<Vec<_>>().join(&b'\n')[..]].concat()
            };
            let text = contigs.each_ref().map(record).join(&b'\n');
            for job in jobs() {
                let found = read(&text, piece, job).unwrap();
                assert_eq!(found.letters, contigs.join(&b'N'));
                assert_eq!(found.headers, [0, 401, 402].map(|start| (b"c >1".to_vec(), start)));
                for stray in *b"@[`{-\r \xc1" {
                    let mut untidy = text.clone();
                    untidy.insert(6 + random.below(400), stray);
                    assert!(read(&untidy, piece, job).is_none());
                }
                assert!(read(b">a\nAC>b\nAC\n", piece, job).is_none());
                assert!(read(b"AC\n>b\nAC\n", piece, job).is_none());
            }
        }
    }
}
