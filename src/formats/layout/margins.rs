//! What stands around a table in its text: lines above it, and a sign that closes each line.

use super::SAMPLE_LINES;
use itertools::Itertools;
use std::borrow::Cow;

/// The most lines that are searched for the end of a banner.
const MAX_BANNER_LINES: usize = 2000;
/// The last lines of a long banner, among which the usual search may find a header.
const KEPT_LINES: usize = 8;

/// The lines of a text with their ends, which may be LF, CRLF or CR.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let first_end = text.find(['\n', '\r']).map_or("", |end| &text[end..]);
    let has_only_returns = first_end.starts_with('\r') && !first_end.starts_with("\r\n");
    text.split_inclusive(if has_only_returns { '\r' } else { '\n' })
}

/// The text with its first lines emptied, so that the others keep their numbers.
pub fn without_first_lines(text: Cow<str>, count: usize) -> Cow<str> {
    if count == 0 {
        return text;
    }
    let skipped = lines(&text).take(count).map(str::len).collect_vec();
    let rest = &text[skipped.iter().sum()..];
    Cow::Owned("\n".repeat(skipped.len()) + rest)
}

/// The lines to skip of a banner that is too long for the usual search, or else 0. Such a banner's
/// lines begin with words, and the table's with numbers or times.
pub fn long_banner(text: &str) -> usize {
    let late = lines(text)
        .take(SAMPLE_LINES)
        .skip(SAMPLE_LINES / 2 - KEPT_LINES);
    if late.take(KEPT_LINES).all(starts_with_digit) {
        return 0;
    }
    let mut sample = lines(text).take(MAX_BANNER_LINES).collect_vec();
    while sample.last().is_some_and(|line| line.trim().is_empty()) {
        sample.pop();
    }
    let rows = sample
        .iter()
        .rev()
        .take_while(|line| starts_with_digit(line));
    let rows = rows.count();
    let banner = &sample[..sample.len() - rows];
    if rows < 2 || banner.len() < SAMPLE_LINES / 2 {
        return 0;
    }
    // In a table whose ids begin with letters and then with digits, all lines are of one shape.
    let shape = separators(sample[sample.len() - 1]);
    let alike = banner.iter().filter(|line| separators(line) == shape);
    if alike.count() * 2 > banner.len() {
        return 0;
    }
    banner.len() - KEPT_LINES.min(rows - 1)
}

fn starts_with_digit(line: &str) -> bool {
    let start = line.trim_start_matches([' ', '\t', '"', '-', '+', '.']);
    start.starts_with(|letter: char| letter.is_ascii_digit())
}

fn separators(line: &str) -> usize {
    line.matches([',', ';', '\t', '|']).count()
}

/// The text without the semicolon that ends each line, if commas or tabs part the cells.
pub fn without_closing_semicolons(text: &str) -> Option<String> {
    let sample = lines(text).take(SAMPLE_LINES / 4).map(str::trim_end);
    let sample = sample.filter(|line| !line.is_empty()).collect_vec();
    let closed = sample.iter().filter(|line| is_closed(line)).count();
    if closed * 2 <= sample.len() {
        return None;
    }
    let mut opened = String::with_capacity(text.len());
    for line in lines(text) {
        let content = line.trim_end_matches(['\r', '\n']);
        opened += content
            .trim_end_matches(' ')
            .strip_suffix(';')
            .unwrap_or(content);
        opened.push('\n');
    }
    Some(opened)
}

fn is_closed(line: &str) -> bool {
    let Some(cells) = line.strip_suffix(';') else {
        return false;
    };
    // `1,5;` may be one number with a decimal comma.
    !cells.contains(';')
        && cells.contains([',', '\t'])
        && !crate::formats::numbers::is_number(cells)
}

/// The rate in a line such as `Sample Rate = 250 Hz`.
pub fn stated_rate(line: &str) -> Option<f64> {
    const KEYS: [&str; 5] = [
        "sample rate",
        "sampling rate",
        "sampling frequency",
        "samplingfrequency",
        "measurement frequency",
    ];
    let line = line.to_lowercase().replace('_', " ");
    let (_, rest) = KEYS.iter().find_map(|key| line.split_once(key))?;
    let (number, _) = rest.split_once("hz")?;
    let rate: f64 = number.trim_matches([' ', ':', '=']).parse().ok()?;
    (1e-3..=1e6).contains(&rate).then_some(rate)
}
