//! The records of a VCF as columns of an alignment: one letter for each sample at each SNP.
//!
//! ```
//! let mut sites = phylors::vcf::Sites::new(3);
//! sites.read(b"chr\t7\t.\tA\tG,AT\t.\tPASS\t.\tGT:DP\t1/1:9\t0|1:8\t2:7").unwrap();
//! assert_eq!(sites.letters, b"GRN");
//! ```

use memchr::{memchr, memchr_iter};

use crate::alphabet::BASE_CODES;

/// The letter for each set of bases, where A is 1, C 2, G 4 and T 8.
const IUPAC: &[u8; 16] = b"NACMGRSVTWYHKDBN";

/// A set that stays "any base" whatever is added to it.
const UNKNOWN: u8 = 15;

/// The SNPs read so far.
#[derive(Default)]
pub struct Sites {
    samples: usize,
    /// Site by site, the letter of each sample.
    pub letters: Vec<u8>,
    /// The records that failed a filter.
    pub filtered: usize,
    /// The records that are no SNP, or have no genotypes.
    pub others: usize,
}

impl Sites {
    /// None yet.
    pub fn new(samples: usize) -> Sites {
        Sites { samples, ..Sites::default() }
    }

    /// Adds the record on one line. The error says what is wrong with it.
    pub fn read(&mut self, line: &[u8]) -> Result<(), String> {
        let (found, wanted) = (memchr_iter(b'\t', line).count() + 1, self.samples + 9);
        if found != wanted {
            return Err(format!(
                "the record has {found} columns, and the header {wanted}; is the file cut short?"
            ));
        }
        let fields: Vec<&[u8]> = line.splitn(10, |&byte| byte == b'\t').collect();
        let [_, position, _, reference, alternatives, _, filter, _, format, calls] = fields[..] else {
            return Err("there are no samples".into());
        };
        if position.is_empty() || !position.iter().all(u8::is_ascii_digit) {
            return Err(format!("{} is no position", quoted(position)));
        }
        let key = |name: &[u8]| format.split(|&byte| byte == b':').position(|key| key == name);
        let (Some(alleles), Some(genotype)) = (snp_alleles(reference, alternatives), key(b"GT")) else {
            self.others += 1;
            return Ok(());
        };
        if !passes(filter) {
            self.filtered += 1;
            return Ok(());
        }
        let (own_filter, mut rest) = (key(b"FT"), calls);
        let single =
            |digit: u8| alleles.get(usize::from(digit.wrapping_sub(b'0'))).filter(|_| digit.is_ascii_digit());
        let (is_usual, depth) = (genotype == 0 && own_filter.is_none(), key(b"DP"));
        for _ in 0..self.samples {
            // Nearly all calls are one or two alleles of one digit, and need no search for their end.
            let (end, bases) = match rest {
                [x, b'/' | b'|', y, b'\t', ..] if is_usual => {
                    (3, single(*x).zip(single(*y)).map(|(x, y)| x | y))
                }
                [x, b'\t', ..] if is_usual && *x != b'\t' => (1, single(*x).copied()),
                _ => (memchr(b'\t', rest).unwrap_or(rest.len()), None),
            };
            let part = |index| rest[..end].split(|&byte| byte == b':').nth(index).unwrap_or(b".");
            let bases = match bases {
                Some(bases) => bases,
                None if own_filter.is_some_and(|index| !passes(part(index))) => UNKNOWN,
                // GATK writes the reference allele where it has no reads at all.
                None if depth.is_some_and(|index| part(index) == b"0") => UNKNOWN,
                None => called_bases(part(genotype), &alleles)?,
            };
            self.letters.push(IUPAC[usize::from(bases)]);
            rest = rest.get(end + 1..).unwrap_or_default();
        }
        Ok(())
    }
}

fn passes(filter: &[u8]) -> bool {
    matches!(filter, b"PASS" | b"." | b"")
}

fn quoted(text: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&text[..text.len().min(40)]))
}

/// The base of each allele, if one of them differs from the reference in a single base. Others are [`UNKNOWN`].
fn snp_alleles(reference: &[u8], alternatives: &[u8]) -> Option<Vec<u8>> {
    let set = |letter: u8| [1, 2, 4, 8, UNKNOWN][usize::from(BASE_CODES[usize::from(letter)])];
    // Beside a deletion, a SNP is written as long as that.
    let only_change = |allele: &[u8]| {
        let mut changes = (0..allele.len().min(reference.len()))
            .filter(|&k| !allele[k].eq_ignore_ascii_case(&reference[k]));
        let first = changes.next().filter(|&k| set(allele[k]) != UNKNOWN);
        first.filter(|_| allele.len() == reference.len() && changes.next().is_none())
    };
    let alleles = || alternatives.split(|&byte| byte == b',');
    let site = alleles().find_map(only_change)?;
    let bases =
        alleles().map(|allele| if only_change(allele) == Some(site) { set(allele[site]) } else { UNKNOWN });
    Some(std::iter::once(set(reference[site])).chain(bases).collect())
}

/// The set of bases in a genotype of any ploidy.
fn called_bases(genotype: &[u8], alleles: &[u8]) -> Result<u8, String> {
    let mut bases = 0;
    for allele in genotype.split(|&byte| byte == b'/' || byte == b'|').filter(|allele| !allele.is_empty()) {
        let number = std::str::from_utf8(allele).ok().and_then(|digits| digits.parse::<usize>().ok());
        bases |= match number.and_then(|number| alleles.get(number)) {
            Some(&base) => base,
            None if allele == b"." => UNKNOWN,
            None => return Err(format!("{} is no genotype for {} alleles", quoted(genotype), alleles.len())),
        };
    }
    Ok(bases)
}
