//! Cells to numbers.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Decimal {
    Point,
    Comma,
}

#[inline(always)]
pub fn is_missing(cell: &str) -> bool {
    match cell.as_bytes() {
        [] | b"NA" | b"<NA>" => true,
        [b'n' | b'N' | b'#', ..] => ["NaN", "N/A", "null", "#N/A"]
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word)),
        _ => false,
    }
}

/// Up to 15 digits and nothing else, which is most of what a counter writes.
#[inline]
pub fn small_integer(cell: &str) -> Option<f64> {
    let digit = |sum: i64, byte: u8| {
        byte.is_ascii_digit()
            .then(|| sum * 10 + i64::from(byte - b'0'))
    };
    if (1..=15).contains(&cell.len()) {
        cell.bytes().try_fold(0, digit).map(|sum| sum as f64)
    } else {
        None
    }
}

/// Times a byte, that byte in each of eight places.
pub const EACH_BYTE: u64 = 0x0101_0101_0101_0101;

/// The number that eight bytes of text begin with, and how many digits it has.
#[inline(always)]
pub fn leading_digits(word: u64) -> (u32, usize) {
    let digits = word ^ (EACH_BYTE * u64::from(b'0'));
    let others = (digits | digits.wrapping_add(EACH_BYTE * (0x7f - 9))) & (EACH_BYTE << 7);
    let count = others.trailing_zeros() / 8;
    // Neighbours are joined into pairs, then fours, then all eight.
    let ones = digits.unbounded_shl(64 - 8 * count);
    let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    (
        (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32,
        count as usize,
    )
}

/// A cell such as `-12.345`, with up to seven digits on either side of the point, as the first `length` bytes of
/// `text`. Both sides of the division are exact, so it rounds as a full parser does (Clinger 1990).
#[inline(always)]
pub fn short_decimal(text: &[u8; 24], length: usize) -> Option<f64> {
    const POWERS: [u64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];
    let word = |at: usize| {
        text[at..]
            .first_chunk()
            .map_or(0, |word| u64::from_le_bytes(*word))
    };
    let sign = usize::from(text[0] == b'-');
    let (whole, before) = leading_digits(word(sign));
    let (fraction, after) = leading_digits(word(sign + before + 1));
    let fits = (1..8).contains(&before)
        && text[sign + before] == b'.'
        && sign + before + 1 + after == length;
    let power = *POWERS.get(after).filter(|_| fits)?;
    let size = (u64::from(whole) * power + u64::from(fraction)) as i64 as f64 / power as i64 as f64;
    Some(f64::from_bits(size.to_bits() | (sign as u64) << 63))
}

/// A number that may have thousands separators. It may be infinite.
pub fn parse(cell: &str, decimal: Decimal) -> Option<f64> {
    let plain = |text: &str| {
        fast_float2::parse::<f64, _>(text)
            .ok()
            .filter(|number| !number.is_nan())
    };
    let (mark, other) = if decimal == Decimal::Point {
        ('.', ',')
    } else {
        (',', '.')
    };
    if decimal == Decimal::Point
        && let Some(number) = plain(cell)
    {
        return Some(number);
    }
    let (sign, unsigned) = match cell.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("+", cell.strip_prefix('+').unwrap_or(cell)),
    };
    let (whole, fraction) = unsigned
        .split_once(mark)
        .map_or((unsigned, None), |(whole, rest)| (whole, Some(rest)));
    let mut text = sign.to_owned();
    match whole
        .chars()
        .find(|&letter| [other, ' ', '\u{a0}', '\u{202f}', '\'', '’'].contains(&letter))
    {
        Some(separator) if is_grouped(whole, separator) => text.extend(whole.split(separator)),
        Some(_) => return None,
        None => text += whole,
    }
    text.extend(fraction.into_iter().flat_map(|fraction| [".", fraction]));
    plain(&text)
}

/// `1,234,567`, or `12,34,567` as in India.
fn is_grouped(whole: &str, separator: char) -> bool {
    let mut groups = whole.split(separator);
    let digits =
        |group: &str, least| (least..=3).contains(&group.len()) && small_integer(group).is_some();
    groups
        .next()
        .is_some_and(|first| digits(first, 1) && !first.starts_with('0'))
        && groups.next_back().is_some_and(|last| digits(last, 3))
        && groups.all(|group| digits(group, 2))
}

/// Whether it is a number with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    small_integer(cell)
        .or_else(|| parse(cell, Decimal::Point))
        .or_else(|| parse(cell, Decimal::Comma))
        .is_some()
}

/// The decimal mark, if only one makes this a number.
pub fn evidence(cell: &str) -> Option<Decimal> {
    match cell
        .contains(['.', ','])
        .then(|| (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)))?
    {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn small_integers_agree_with_the_standard_parser() {
        let mut random = Random::new(1, "integers", &[]);
        for _ in 0..1000 {
            let text: String = (0..random.below(16))
                .map(|_| b"0123456789:/"[random.below(12)] as char)
                .collect();
            assert_eq!(small_integer(&text), text.parse().ok(), "{text}");
        }
    }

    #[test]
    fn short_decimals_agree_with_the_standard_parser() {
        let (mut random, mut taken) = (Random::new(1, "decimals", &[]), 0);
        for _ in 0..100_000 {
            let mut text = [0; 24].map(|_| b"01234567890123456789..-/:e"[random.below(26)]);
            let length = random.below(18);
            text[length] = b',';
            if let Some(number) = short_decimal(&text, length) {
                let plain: f64 = str::from_utf8(&text[..length]).unwrap().parse().unwrap();
                assert_eq!(number.to_bits(), plain.to_bits());
                taken += 1;
            }
        }
        assert!(taken > 3000, "{taken}");
    }

    #[test]
    fn separators_must_group_thousands() {
        assert_eq!(parse("-1.234.567,5", Decimal::Comma), Some(-1_234_567.5));
        assert_eq!(parse("1'234.5", Decimal::Point), Some(1234.5));
        assert_eq!(parse("1,5e3", Decimal::Comma), Some(1500.0));
        for text in ["0,123", "1,23", "1234,567", "1,", "1 2", "--1", "1.2,3"] {
            assert_eq!(parse(text, Decimal::Point), None, "{text}");
        }
    }
}
