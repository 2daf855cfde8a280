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
    if cell.len() > 15 || !cell.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    fast_float2::parse(cell).ok()
}

/// A finite number with at most a decimal point, and no thousands separators.
#[inline]
pub fn plain(cell: &str) -> Option<f64> {
    let number: f64 = fast_float2::parse(cell).ok()?;
    number.is_finite().then_some(number)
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
