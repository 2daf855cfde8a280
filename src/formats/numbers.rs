//! Cells to numbers. `fast_float2` reads the digits, once their separators are made plain.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    pub fn name(self) -> &'static str {
        match self {
            Self::Point => "point",
            Self::Comma => "comma",
        }
    }

    fn mark(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }
}

/// What may stand between groups of digits, unless it is the decimal mark.
const GROUP_SEPARATORS: [char; 7] = ['.', ',', ' ', '\u{a0}', '\u{202f}', '\'', '’'];
/// Any integer of this many digits is exact as a float.
const EXACT_DIGITS: usize = 15;

#[inline(always)]
pub fn is_missing(cell: &str) -> bool {
    match cell.as_bytes() {
        [] | b"NA" | b"<NA>" | b"?" => true,
        [b'n' | b'N' | b'#', ..] => ["NaN", "N/A", "null", "#N/A"]
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word)),
        _ => false,
    }
}

/// A cell of digits alone, which is the same number under either decimal mark.
#[inline]
pub fn count(cell: &[u8]) -> Option<f64> {
    if cell.len() > EXACT_DIGITS || !cell.iter().all(u8::is_ascii_digit) {
        return None;
    }
    fast_float2::parse(cell).ok()
}

/// A finite number with at most a decimal point, and no thousands separators.
#[inline]
pub fn plain(cell: &[u8]) -> Option<f64> {
    let number: f64 = fast_float2::parse(cell).ok()?;
    number.is_finite().then_some(number)
}

/// A number that may have thousands separators. It may be infinite.
pub fn parse(cell: &str, decimal: Decimal) -> Option<f64> {
    let number = if decimal == Decimal::Point
        && let Ok(number) = fast_float2::parse::<f64, _>(cell)
    {
        number
    } else {
        fast_float2::parse(made_plain(cell, decimal)?).ok()?
    };
    (!number.is_nan()).then_some(number)
}

/// The cell with an ASCII sign, a decimal point and no thousands separators.
fn made_plain(cell: &str, decimal: Decimal) -> Option<String> {
    let (sign, unsigned) = match cell.strip_prefix(['-', '−']) {
        Some(rest) => ('-', rest),
        None => ('+', cell.strip_prefix('+').unwrap_or(cell)),
    };
    let (whole, fraction) = match unsigned.split_once(decimal.mark()) {
        Some((whole, fraction)) => (whole, Some(fraction)),
        None => (unsigned, None),
    };
    let mut text = String::from(sign);
    match whole
        .chars()
        .find(|letter| GROUP_SEPARATORS.contains(letter))
    {
        Some(separator) if is_grouped(whole, separator) => text.extend(whole.split(separator)),
        Some(_) => return None,
        None => text.push_str(whole),
    }
    if let Some(fraction) = fraction {
        text.push('.');
        text.push_str(fraction);
    }
    Some(text)
}

/// `1,234,567`, or `12,34,567` as in India.
fn is_grouped(whole: &str, separator: char) -> bool {
    let mut groups = whole.split(separator);
    let (Some(first), Some(last)) = (groups.next(), groups.next_back()) else {
        return false;
    };
    is_group(first, 1)
        && !first.starts_with('0')
        && is_group(last, 3)
        && groups.all(|middle| is_group(middle, 2))
}

fn is_group(group: &str, least_digits: usize) -> bool {
    (least_digits..=3).contains(&group.len()) && group.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether it is a number with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    parse(cell, Decimal::Point).is_some() || parse(cell, Decimal::Comma).is_some()
}

/// The decimal mark, if only one makes this a number.
pub fn proven_mark(cell: &str) -> Option<Decimal> {
    if !cell.contains(['.', ',']) {
        return None;
    }
    match (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
