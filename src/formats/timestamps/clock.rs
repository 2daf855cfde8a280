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
    Some(read_clock(text)?.seconds)
}

/// The seconds by which a time, with or without its date, says that it is ahead of UTC.
pub fn offset(text: &str) -> Option<f64> {
    let before_colon = &text.as_bytes()[..text.find(':')?];
    let hour_digits = before_colon
        .iter()
        .rev()
        .take_while(|byte| byte.is_ascii_digit());
    read_clock(&text.as_bytes()[before_colon.len() - hour_digits.count()..])?.offset
}

struct Clock {
    seconds: f64,
    offset: Option<f64>,
}

fn read_clock(text: &[u8]) -> Option<Clock> {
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
    let offset = read_offset(&mut cursor)?;
    skip_zone_name(&mut cursor);
    let seconds = (hour * 3600 + minute * 60) as f64 + second;
    (cursor.remaining() == 0 && seconds <= DAY).then_some(Clock { seconds, offset })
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
    } else if cursor.skip(":") {
        // With fewer digits than milliseconds have, it might count frames.
        let fraction = cursor.digits(3).filter(|digits| digits.count == 3)?;
        seconds += fraction.value as f64 / 1e3;
    }
    Some(seconds)
}

/// Takes `Z`, `+0100`, `GMT+01:00` and the like, if there is one. Fails on a sign with no offset.
fn read_offset(cursor: &mut Cursor) -> Option<Option<f64>> {
    let is_utc = cursor.skip_any(&["z", "utc", "gmt"]);
    let sign = if cursor.skip("+") {
        1.0
    } else if cursor.skip("-") {
        -1.0
    } else {
        return Some(is_utc.then_some(0.0));
    };
    let digits = cursor.digits(4)?;
    let minutes = if digits.count > 2 {
        digits.value / 100 * 60 + digits.value % 100
    } else if cursor.skip(":") {
        digits.value * 60 + cursor.digits(2)?.value
    } else {
        digits.value * 60
    };
    Some(Some(sign * 60.0 * minutes as f64))
}

/// Passes `CET`, `[Europe/London]` or `(Central European Time)`.
fn skip_zone_name(cursor: &mut Cursor) {
    cursor.skip_spaces();
    if cursor.skip_any(&["[", "("]) {
        cursor.take_while(|byte| !b"])".contains(byte));
        cursor.skip_any(&["]", ")"]);
    } else if (3..=5).contains(&cursor.remaining()) {
        cursor.take_while(u8::is_ascii_uppercase);
    }
}
