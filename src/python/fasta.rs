//! The common cases of FASTA and FASTQ, split without the interpreter's lock so that files can be read in parallel.

use memchr::memchr_iter;
use pyo3::prelude::*;

super::exports!(plain_fasta, plain_fastq);

/// The headers, the sequences and the number of lines.
type Records<'a> = (Vec<&'a str>, Vec<String>, usize);

/// The records of `text`, if it is whole lines that are headers or letters and nothing else.
#[pyfunction]
fn plain_fasta<'a>(py: Python, text: &'a str) -> Option<Records<'a>> {
    let is_plain =
        |letter: &u8| (letter | 0x20).wrapping_sub(b'a') < 26 || matches!(letter, b'-' | b'.' | b'*' | b'?');
    py.detach(|| {
        let (mut headers, mut sequences, mut lines) = (Vec::new(), Vec::<String>::new(), 0);
        let mut start = 0;
        for end in memchr_iter(b'\n', text.as_bytes()) {
            let line = &text[start..end];
            if let Some(header) = line.strip_prefix('>') {
                headers.push(header);
                sequences.push(String::with_capacity(
                    sequences.last().map_or(0, String::len).min(text.len() - end),
                ));
            } else {
                sequences.last_mut()?.push_str(line);
            }
            (start, lines) = (end + 1, lines + 1);
        }
        // A fold has no early exit, so it is vectorised.
        let are_plain =
            |sequence: &String| sequence.as_bytes().iter().fold(true, |all, letter| all & is_plain(letter));
        (start == text.len() && sequences.iter().all(are_plain)).then_some((headers, sequences, lines))
    })
}

/// The headers, the sequences, the qualities, and the length of the text that they took.
type Reads<'a> = (Vec<&'a str>, Vec<&'a str>, Vec<&'a str>, usize);

/// The whole records at the start of `text`, if all are four lines as sequencers write them.
#[pyfunction]
fn plain_fastq<'a>(py: Python, text: &'a str) -> Option<Reads<'a>> {
    let all = |line: &str, test: fn(&u8) -> bool| {
        line.as_bytes().iter().fold(true, |all, letter| all & test(letter))
    };
    py.detach(|| {
        let (mut reads, mut ends) = (Reads::default(), memchr_iter(b'\n', text.as_bytes()));
        while let [Some(first), Some(second), Some(third), Some(last)] = [(); 4].map(|()| ends.next()) {
            let (letters, scores) = (&text[first + 1..second], &text[third + 1..last]);
            let is_plain = &text[second..third] == "\n+" && letters.len() == scores.len();
            (is_plain && all(letters, u8::is_ascii_alphabetic) && all(scores, u8::is_ascii_graphic))
                .then_some(())?;
            reads.0.push(text[reads.3..first].strip_prefix('@')?.trim());
            reads.1.push(letters);
            reads.2.push(scores);
            reads.3 = last + 1;
        }
        Some(reads)
    })
}
