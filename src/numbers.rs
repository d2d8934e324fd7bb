//! Numbers to and from text, in bulk and without loss.

/// Appends the shortest text that reads back as `value`. Whole numbers get no decimal point.
pub fn write(value: f64, text: &mut String) {
    let mut buffer = zmij::Buffer::new();
    let digits = buffer.format(value);
    text.push_str(digits.strip_suffix(".0").unwrap_or(digits));
}

/// Appends the digits of `value`, several times as fast as `write!`.
#[inline]
pub fn push_whole(text: &mut Vec<u8>, value: usize) {
    if value >= 10 {
        push_whole(text, value / 10);
    }
    text.push(b'0' + (value % 10) as u8);
}

/// The values, with `separator` between them.
pub fn join(values: &[f64], separator: &str) -> String {
    let mut text = String::with_capacity(values.len() * 12);
    for (index, &value) in values.iter().enumerate() {
        if index > 0 {
            text.push_str(separator);
        }
        write(value, &mut text);
    }
    text
}

/// Reads every word as a number, or returns the index of the first that is none.
pub fn parse<'a>(words: impl Iterator<Item = &'a str>) -> Result<Vec<f64>, usize> {
    words.enumerate().map(|(index, word)| word.parse().map_err(|_| index)).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn text_is_short_and_a_bad_word_is_located() {
        assert_eq!(join(&[1.0, 0.1, 3e-7, -2.5], " "), "1 0.1 3e-7 -2.5");
        assert_eq!(parse("1 4e-07 x 2".split(' ')), Err(2));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn every_float_survives(values in prop::collection::vec(any::<f64>(), 1..20)) {
            prop_assert_eq!(parse(join(&values, ",").split(',')), Ok(values));
        }
    }
}
