//! Results go to standard output, and everything else to standard error.

use super::StudyError;
use crate::data::{Error, text};
use crate::experiment::Diagnostic;
use std::io::{ErrorKind, IsTerminal, Write, stderr, stdout};

const MAX_MISTAKES: usize = 50;
/// A longer cell does not widen its column any further.
const MAX_COLUMN_WIDTH: usize = 200;

/// Users' text must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', " ")
}

pub fn print(text: &str) -> Result<(), StudyError> {
    write((printable(text.trim_end()) + "\n").as_bytes())
}

/// A reader that has seen enough, such as `head`, is no failure.
pub fn write(bytes: &[u8]) -> Result<(), StudyError> {
    match stdout().write_all(bytes) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::step(format!("cannot write the output: {cause}")).into())
        }
        _ => Ok(()),
    }
}

pub fn say(text: &str) {
    _ = writeln!(stderr(), "{}", printable(text));
}

pub fn show_mistakes(mistakes: &[Diagnostic]) {
    let coloured = stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    for mistake in mistakes.iter().take(MAX_MISTAKES) {
        _ = writeln!(stderr(), "{}\n", mistake.render(coloured));
    }
    match mistakes.len() {
        0 | 1 => {}
        count if count <= MAX_MISTAKES => say(&text::count(count, "error")),
        count => say(&format!(
            "{}, of which the first {MAX_MISTAKES} are shown",
            text::count(count, "error")
        )),
    }
}

/// Rows of cells in aligned columns.
pub fn columns(rows: &[Vec<String>]) -> String {
    let count = rows.first().map_or(0, Vec::len);
    let widths: Vec<usize> = (0..count)
        .map(|column| column_width(rows, column))
        .collect();
    let mut lines = String::new();
    for row in rows {
        let mut line = String::new();
        for (cell, &width) in row.iter().zip(&widths) {
            line += &format!("{cell:width$}  ");
        }
        lines += line.trim_end();
        lines.push('\n');
    }
    lines
}

fn column_width(rows: &[Vec<String>], column: usize) -> usize {
    let cells = rows.iter().filter_map(|row| row.get(column));
    let widest = cells.map(|cell| cell.chars().count()).max().unwrap_or(0);
    widest.min(MAX_COLUMN_WIDTH)
}
