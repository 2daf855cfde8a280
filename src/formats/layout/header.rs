//! Finds where a table begins below any banner, and whether it begins with a header.

use super::{SAMPLE_LINES, count_names, is_value, later_half};
use crate::formats::grid::{Grid, Line};
use crate::formats::{Dialect, numbers};
use itertools::Itertools;
use std::cmp::Reverse;

/// The last lines of the sample, which show what a row of data is like.
const TYPICAL_LINES: usize = 20;

/// The first line of a table.
pub struct Start {
    /// Among the lines of the grid.
    pub index: usize,
    pub is_header: bool,
}

/// `expected` are names that a header may hold. None if no line holds anything.
pub fn find(grid: &Grid, expected: &[&str], dialect: &Dialect) -> Option<Start> {
    let filled = grid
        .lines
        .iter()
        .copied()
        .filter(|&line| grid.extent(line) > 0);
    let sample = filled.take(SAMPLE_LINES).collect_vec();
    let &first = sample.first()?;
    let guessed = guess(grid, &sample, expected);
    Some(match (dialect.skip_lines, dialect.header) {
        (Some(_), Some(is_header)) => Start::at(grid, first, is_header),
        (Some(_), None) => {
            let is_data = Shape::new(grid, &sample).is_data(first);
            Start::at(grid, first, guessed.is_header || !is_data)
        }
        (None, Some(is_header)) => Start {
            is_header,
            ..guessed
        },
        (None, None) => guessed,
    })
}

fn guess(grid: &Grid, sample: &[Line], expected: &[&str]) -> Start {
    if let Some(header) = header_by_names(grid, sample, expected) {
        return Start::at(grid, header, true);
    }
    let shape = Shape::new(grid, sample);
    if let Some(header) = shape.header() {
        return Start::at(grid, header, true);
    }
    match shape.first_line() {
        Some(first) => Start::at(grid, first, shape.names_a_word_column(first)),
        None => Start {
            index: 0,
            is_header: false,
        },
    }
}

impl Start {
    fn at(grid: &Grid, line: Line, is_header: bool) -> Self {
        let index = grid
            .lines
            .partition_point(|above| above.number < line.number);
        Self { index, is_header }
    }
}

/// The line with the most `expected` names; of several, the fullest, and then the first.
fn header_by_names(grid: &Grid, sample: &[Line], expected: &[&str]) -> Option<Line> {
    let best = sample.iter().copied().max_by_key(|&line| {
        (
            count_names(grid, line, expected),
            filled_cells(grid, line),
            Reverse(line.number),
        )
    })?;
    (count_names(grid, best, expected) > 0).then_some(best)
}

fn filled_cells(grid: &Grid, line: Line) -> usize {
    grid.cells(line).filter(|cell| !cell.is_empty()).count()
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Missing,
    /// A number or a time.
    Value,
    Word,
}

impl Kind {
    fn of(cell: &str) -> Self {
        if numbers::is_missing(cell) {
            Self::Missing
        } else if is_value(cell) {
            Self::Value
        } else {
            Self::Word
        }
    }
}

/// What the rows of data in a sample are like.
struct Shape<'a> {
    grid: &'a Grid<'a>,
    sample: &'a [Line],
    /// The median number of cells that hold something.
    usual_cells: usize,
    /// The columns with more values than words.
    value_columns: Vec<usize>,
    word_columns: Vec<usize>,
}

impl<'a> Shape<'a> {
    fn new(grid: &'a Grid<'a>, sample: &'a [Line]) -> Self {
        let late = later_half(sample);
        let typical = &late[late.len().saturating_sub(TYPICAL_LINES)..];
        let filled = typical.iter().map(|&line| filled_cells(grid, line));
        let usual_cells = filled.sorted().nth(typical.len() / 2).unwrap_or(0);
        let width = typical.iter().map(|line| line.width()).max().unwrap_or(0);
        let (value_columns, word_columns) =
            (0..width).partition(|&column| has_more_values_than_words(grid, typical, column));
        Self {
            grid,
            sample,
            usual_cells,
            value_columns,
            word_columns,
        }
    }

    /// The cells of one kind that a line has where the data has values.
    fn count(&self, line: Line, kind: Kind) -> usize {
        let cells = self
            .value_columns
            .iter()
            .map(|&column| self.grid.cell(line, column));
        cells.filter(|cell| Kind::of(cell) == kind).count()
    }

    fn is_wide(&self, line: Line) -> bool {
        filled_cells(self.grid, line) * 2 > self.usual_cells
    }

    fn is_data(&self, line: Line) -> bool {
        self.count(line, Kind::Word) == 0 && self.count(line, Kind::Value) > 0
    }

    fn is_comment(&self, line: Line) -> bool {
        let first = self.grid.cell(line, 0);
        first.starts_with('#') && Kind::of(first) == Kind::Word
    }

    /// The fullest line above the data that has words where the data has values.
    fn header(&self) -> Option<Line> {
        let wide = self
            .sample
            .iter()
            .copied()
            .filter(|&line| self.is_wide(line));
        let above_data = wide.take_while(|&line| !self.is_data(line));
        let worded =
            above_data.filter(|&line| self.count(line, Kind::Word) > self.count(line, Kind::Value));
        let fullest = worded.max_set_by_key(|&line| filled_cells(self.grid, line));
        if self.usual_cells > 2 {
            // In a wide file, a second full line is units or a faulty row.
            fullest.first().copied()
        } else {
            // In a narrow one, a title or a `name,value` line is as full as the header below it.
            fullest.last().copied()
        }
    }

    /// The first line that could belong to the table.
    fn first_line(&self) -> Option<Line> {
        let mut lines = self.sample.iter().copied();
        lines.find(|&line| (self.is_data(line) || self.is_wide(line)) && !self.is_comment(line))
    }

    /// Whether, in some column of words, a line has a word that no other line has.
    fn names_a_word_column(&self, line: Line) -> bool {
        self.word_columns.iter().any(|&column| {
            let name = self.grid.cell(line, column);
            let cells = self
                .sample
                .iter()
                .map(|&other| self.grid.cell(other, column));
            Kind::of(name) == Kind::Word && cells.filter(|&cell| cell == name).count() == 1
        })
    }
}

fn has_more_values_than_words(grid: &Grid, lines: &[Line], column: usize) -> bool {
    let mut lead = 0;
    for &line in lines {
        match Kind::of(grid.cell(line, column)) {
            Kind::Value => lead += 1,
            Kind::Word => lead -= 1,
            Kind::Missing => {}
        }
    }
    lead > 0
}
