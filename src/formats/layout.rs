//! Finds the separator and the header of a table from its first lines.

use super::grid::{Grid, Line};
use super::numbers::{self, Decimal};
use super::timestamps;
use itertools::Itertools;
use std::borrow::Cow;
use std::cmp::Reverse;

/// The lines that are looked at. A banner may take up half of them.
const SAMPLE_LINES: usize = 100;
/// Of very long lines, fewer will do.
const SAMPLE_BYTES: usize = 1 << 16;

/// In the order of preference.
pub const SEPARATORS: [(u8, &str); 5] = [
    (b'\t', "tabs"),
    (b';', "semicolons"),
    (b',', "commas"),
    (b'|', "bars"),
    (b' ', "spaces"),
];
/// For a file of one column.
const NO_SEPARATOR: u8 = 0x1f;

/// The separator that a first line such as `sep=;` names.
pub fn declared_separator(text: &str) -> Option<u8> {
    match text.strip_prefix('"').unwrap_or(text).as_bytes() {
        [
            b's' | b'S',
            b'e' | b'E',
            b'p' | b'P',
            b'=',
            separator @ (b'\t' | b' '..=b'~'),
            ..,
        ] => Some(*separator),
        _ => None,
    }
}

fn sample(text: &str) -> &str {
    let ends = text.match_indices(['\n', '\r']).map(|(at, _)| at);
    let mut ends = ends
        .filter(|&at| !text[..at].ends_with(['\n', '\r']))
        .zip(1..);
    let end = ends.find(|&(at, lines)| lines >= SAMPLE_LINES || lines >= 10 && at > SAMPLE_BYTES);
    &text[..end.map_or(text.len(), |(at, _)| at)]
}

/// The sample without its quotes, and without the separators between them.
fn without_quoted(sample: &str) -> String {
    let pieces = sample.split('"').collect_vec();
    if pieces.len().is_multiple_of(2) {
        return pieces.concat();
    }
    let masked = |piece: &str| piece.replace(['\t', ';', ',', '|', ' ', '\n', '\r'], "_");
    pieces
        .iter()
        .enumerate()
        .map(|(place, &piece)| {
            if place % 2 == 0 {
                piece.into()
            } else {
                masked(piece)
            }
        })
        .join("")
}

/// Of the separators that split most lines, the one that shows the most `expected` names, and then the one that leaves
/// the fewest cells that look unsplit.
pub fn separator(text: &str, expected: &[&str], decimal: Option<Decimal>) -> u8 {
    let sample = without_quoted(sample(text));
    let splitting = |(separator, _): (u8, &str)| {
        let grid = sample
            .as_bytes()
            .contains(&separator)
            .then(|| Grid::split(Cow::Borrowed(&sample), separator))?
            .ok()?;
        let late = &grid.lines[grid.lines.len() / 2..];
        let splits = late.iter().filter(|line| line.cells > 1).count() * 2 >= late.len().max(1);
        // Where the ends are ragged, the first line may be the only one that is whole.
        (splits
            || separator != b' '
                && grid.lines.first()?.cells > 2
                && !late.iter().any(|&line| holds_space(&grid, line)))
        .then_some((separator, grid))
    };
    let mut candidates = SEPARATORS.into_iter().filter_map(splitting).collect_vec();
    if candidates
        .first()
        .is_some_and(|(separator, _)| *separator == b'\t')
    {
        candidates.retain(|(separator, _)| *separator != b' ');
    }
    let unsplit = |cell: &&str| {
        (cell.contains(['\t', ';', ',', '|'])
            || cell.contains(' ') && cell.split(' ').all(numbers::is_number))
            && !is_value(cell)
    };
    let faults = |(_, grid): &(u8, Grid)| {
        grid.lines
            .iter()
            .flat_map(|&line| grid.cells(line))
            .filter(unsplit)
            .count()
    };
    let names = |(_, grid): &(u8, Grid)| {
        grid.lines
            .iter()
            .map(|&line| named(grid, line, expected))
            .max()
    };
    match candidates
        .into_iter()
        .min_by_key(|candidate| (Reverse(names(candidate)), faults(candidate)))
    {
        Some((b',', _)) if is_one_column(&sample, decimal) => NO_SEPARATOR,
        Some((separator, _)) => separator,
        None => NO_SEPARATOR,
    }
}

fn holds_space(grid: &Grid, line: Line) -> bool {
    grid.cells(line).any(|cell| cell.contains([' ', '\t']))
}

/// Whether lines like `1,5` are one number each, as a header of one name or `decimal` says.
fn is_one_column(sample: &str, decimal: Option<Decimal>) -> bool {
    let lines = sample
        .split(['\n', '\r'])
        .map(str::trim)
        .filter(|line| !numbers::is_missing(line));
    let above = lines.rev().find(|line| !numbers::is_number(line));
    let ends_in_number = sample
        .trim_end()
        .rsplit(['\n', '\r'])
        .next()
        .is_some_and(|line| Some(line.trim()) != above);
    let has_one_name =
        above.is_some_and(|header| !header.contains(',') && !header.starts_with('#'));
    ends_in_number && (has_one_name || above.is_none() && decimal == Some(Decimal::Comma))
}

pub fn is_value(cell: &str) -> bool {
    numbers::is_number(cell) || timestamps::is_time(cell)
}

pub fn same_name(a: &str, b: &str) -> bool {
    let letters = |name| {
        str::split_whitespace(name)
            .flat_map(|word| word.chars().chain([' ']))
            .flat_map(char::to_lowercase)
    };
    letters(a).eq(letters(b))
}

/// The name in a header's cell. NumPy writes `# ` before a header, and pandas `Unnamed: 0` for a column with no name.
pub fn name(cell: &str) -> &str {
    if cell.starts_with("Unnamed: ") {
        ""
    } else {
        cell.strip_prefix("# ").unwrap_or(cell)
    }
}

/// How many of the first few `expected` names a line holds.
fn named(grid: &Grid, line: Line, expected: &[&str]) -> usize {
    let is_held = |own: &&&str| {
        grid.cells(line)
            .any(|cell| !cell.is_empty() && name(cell).eq_ignore_ascii_case(own.trim()))
    };
    expected.iter().take(8).filter(is_held).count()
}

/// Where the table begins among the lines of `grid`, and whether that line is a header. `expected` are names that a
/// header may hold.
pub fn start(grid: &Grid, expected: &[&str]) -> (usize, bool) {
    let lines = grid
        .lines
        .iter()
        .copied()
        .enumerate()
        .filter(|&(_, line)| grid.extent(line) > 0);
    let lines = lines.take(SAMPLE_LINES).collect_vec();
    let filled = |line| grid.cells(line).filter(|cell| !cell.is_empty()).count();
    let by_name = lines
        .iter()
        .map(|&(place, line)| (named(grid, line, expected), filled(line), Reverse(place)))
        .max();
    match by_name {
        Some((1.., _, Reverse(place))) => (place, true),
        _ => start_by_shape(grid, &lines),
    }
}

/// The header is the fullest line above the data that has words where the data has values.
fn start_by_shape(grid: &Grid, lines: &[(usize, Line)]) -> (usize, bool) {
    let late = lines[lines.len() / 2..]
        .iter()
        .rev()
        .take(20)
        .map(|&(_, line)| line)
        .collect_vec();
    let filled = |line| grid.cells(line).filter(|cell| !cell.is_empty()).count();
    let usual = late
        .iter()
        .map(|&line| filled(line))
        .sorted()
        .nth(late.len() / 2)
        .unwrap_or(0);
    // 1 for a value, -1 for a word, 0 where it is missing.
    let kind = |line, column| match grid.cell(line, column) {
        cell if numbers::is_missing(cell) => 0,
        cell if is_value(cell) => 1,
        _ => -1,
    };
    let width = late
        .iter()
        .map(|line| line.cells as usize)
        .max()
        .unwrap_or(0);
    let (valued, worded): (Vec<_>, Vec<_>) = (0..width)
        .partition(|&column| late.iter().map(|&line| kind(line, column)).sum::<i32>() > 0);
    let count = |line, wanted| {
        valued
            .iter()
            .filter(|&&column| kind(line, column) == wanted)
            .count()
    };
    let is_wide = |line| filled(line) * 2 > usual;
    let is_data = |line| count(line, -1) == 0 && count(line, 1) > 0;

    let above = lines
        .iter()
        .take_while(|&&(_, line)| !(is_wide(line) && is_data(line)));
    let headers = above.filter(|&&(_, line)| is_wide(line) && count(line, -1) > count(line, 1));
    // In a narrow file, a title or a `name,value` line is as full as the header below it. In a wider one, a second
    // full line is units or a faulty row.
    let rank = |&&(place, line): &&(usize, Line)| {
        (
            filled(line),
            if usual > 2 { usize::MAX - place } else { place },
        )
    };
    if let Some(&(place, _)) = headers.max_by_key(rank) {
        return (place, true);
    }
    let is_remark = |line| grid.cell(line, 0).starts_with('#') && kind(line, 0) < 0;
    let first = lines
        .iter()
        .find(|&&(_, line)| (is_data(line) || is_wide(line)) && !is_remark(line));
    let Some(&(place, first)) = first else {
        return (0, false);
    };
    let is_name = |&column: &usize| {
        let same =
            |&&(_, line): &&(usize, Line)| grid.cell(line, column) == grid.cell(first, column);
        kind(first, column) < 0 && lines.iter().filter(same).count() == 1
    };
    (place, worded.iter().any(is_name))
}
