//! Times of day to seconds since midnight.

use super::cursor::Cursor;
use crate::data::time::DAY;

/// Each with the hours that it adds.
const HALF_DAYS: [(&str, u64); 4] = [("am", 0), ("pm", 12), ("a.m.", 0), ("p.m.", 12)];

/// `15:00`, `15:00:00.5+01:00` or `3:00 PM`.
pub fn clock(text: &str) -> Option<f64> {
    time_of_day(text.as_bytes())
}

#[inline]
pub(super) fn time_of_day(text: &[u8]) -> Option<f64> {
    plain_clock(text).or_else(|| any_clock(text))
}

/// Exactly the form `15:00:00`, which most loggers write on every line.
#[inline]
pub fn plain_clock(text: &[u8]) -> Option<f64> {
    let &[h1, h2, b':', m1, m2, b':', s1, s2] = text else {
        return None;
    };
    let hour = digit_pair(h1, h2)?;
    let minute = digit_pair(m1, m2)?;
    let second = digit_pair(s1, s2)?;
    let is_valid = hour < 24 && minute < 60 && second < 60;
    is_valid.then(|| f64::from(hour * 3600 + minute * 60 + second))
}

#[inline]
fn digit_pair(tens: u8, ones: u8) -> Option<u32> {
    Some(char::from(tens).to_digit(10)? * 10 + char::from(ones).to_digit(10)?)
}

pub(super) fn any_clock(text: &[u8]) -> Option<f64> {
    let mut cursor = Cursor::new(text.trim_ascii_start());
    let mut hour = cursor.digits(2)?.value;
    if !cursor.skip(":") {
        return None;
    }
    let minute = two_digits(&mut cursor, 59)?;
    let second = if cursor.skip(":") {
        read_seconds(&mut cursor)?
    } else {
        0.0
    };
    cursor.skip_spaces();
    for (word, added) in HALF_DAYS {
        if cursor.skip(word) {
            if hour > 12 {
                return None;
            }
            hour = hour % 12 + added;
        }
    }
    cursor.skip_spaces();
    skip_zone(&mut cursor)?;
    let seconds = (hour * 3600 + minute * 60) as f64 + second;
    (cursor.remaining() == 0 && seconds <= DAY).then_some(seconds)
}

fn two_digits(cursor: &mut Cursor, most: u64) -> Option<u64> {
    let digits = cursor.digits(2)?;
    (digits.count == 2 && digits.value <= most).then_some(digits.value)
}

fn read_seconds(cursor: &mut Cursor) -> Option<f64> {
    // A leap second is the 60th.
    let mut seconds = two_digits(cursor, 60)? as f64;
    if cursor.skip_any(&[".", ","]) {
        let fraction = cursor.digits(12)?;
        seconds += fraction.value as f64 / 10u64.pow(fraction.count as u32) as f64;
    }
    Some(seconds)
}

/// Passes `Z`, `+0100`, `GMT+01:00` and the like, if there is one. Fails on a sign with no offset.
fn skip_zone(cursor: &mut Cursor) -> Option<()> {
    cursor.skip_any(&["z", "utc", "gmt"]);
    if cursor.skip_any(&["+", "-"]) {
        cursor.digits(4)?;
        if cursor.skip(":") {
            cursor.digits(2)?;
        }
    }
    Some(())
}
