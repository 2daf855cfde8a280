//! Finds the separator and the header of a table from its first lines.

pub mod header;
pub mod margins;
pub mod separator;

use super::grid::{Grid, Line};
use super::{numbers, timestamps};

/// The lines that are looked at. A banner may take up half of them.
const SAMPLE_LINES: usize = 100;
/// The expected names that are looked for.
const SAMPLE_NAMES: usize = 8;

/// Whether a cell holds a number or a time, and not a word.
pub fn is_value(cell: &str) -> bool {
    numbers::is_number(cell) || timestamps::is_time(cell)
}

/// Whether two names differ at most in case and in the spaces around their words.
pub fn same_name(a: &str, b: &str) -> bool {
    folded_letters(a).eq(folded_letters(b))
}

fn folded_letters(name: &str) -> impl Iterator<Item = char> {
    let letters = name
        .split_whitespace()
        .flat_map(|word| word.chars().chain([' ']));
    letters.flat_map(char::to_lowercase)
}

/// The name in a header's cell. NumPy writes `# ` before a header, and pandas `Unnamed: 0` for a
/// column with no name.
pub fn name(cell: &str) -> &str {
    if cell.starts_with("Unnamed: ") {
        ""
    } else {
        cell.strip_prefix("# ").unwrap_or(cell)
    }
}

/// How many of the first few `expected` names a line holds.
fn count_names(grid: &Grid, line: Line, expected: &[&str]) -> usize {
    let mut count = 0;
    for wanted in expected.iter().take(SAMPLE_NAMES) {
        let mut filled = grid.cells(line).filter(|cell| !cell.is_empty());
        if filled.any(|cell| name(cell).eq_ignore_ascii_case(wanted.trim())) {
            count += 1;
        }
    }
    count
}

/// The lines of a sample that are taken to be data, since a banner ends before them.
fn later_half(lines: &[Line]) -> &[Line] {
    &lines[lines.len() / 2..]
}
