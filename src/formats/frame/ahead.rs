//! The numbers of a whole table, parsed line by line before any column is asked for.
//!
//! Going down one column of a wide file after another would wait on memory for every cell.

use crate::formats::grid::{Grid, Line};
use crate::formats::numbers;
use rayon::prelude::*;

const BLOCK_LINES: usize = 128;

#[derive(Default)]
pub struct ParsedAhead {
    /// For each block of lines, its values column after column. NaN is a cell that is not a plain
    /// number.
    blocks: Vec<Vec<f64>>,
}

impl ParsedAhead {
    /// Holds nothing for a table that is shorter than a block.
    pub fn new(grid: &Grid, width: usize) -> Self {
        if grid.lines.len() < BLOCK_LINES {
            return Self::default();
        }
        let blocks = grid.lines.par_chunks(BLOCK_LINES);
        Self {
            blocks: blocks
                .map(|lines| parse_block(grid, lines, width))
                .collect(),
        }
    }

    /// What `numbers::plain` gives for a cell, if it was parsed ahead.
    #[inline(always)]
    pub fn get(&self, row: usize, column: usize) -> Option<f64> {
        let block = self.blocks.get(row / BLOCK_LINES)?;
        let value = block[column * BLOCK_LINES + row % BLOCK_LINES];
        (!value.is_nan()).then_some(value)
    }
}

fn parse_block(grid: &Grid, lines: &[Line], width: usize) -> Vec<f64> {
    let mut values = vec![f64::NAN; BLOCK_LINES * width];
    for (row, &line) in lines.iter().enumerate() {
        for (column, cell) in grid.cells(line).take(width).enumerate() {
            if let Some(number) = numbers::plain(cell.as_bytes()) {
                values[column * BLOCK_LINES + row] = number;
            }
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn parsing_ahead_gives_what_each_cell_does() {
        let mut random = Random::new(1, "ahead", &[]);
        let pieces = ["1.5", "-20.25", "7", ",", ",", ",", "x", "\n"];
        let text: String = (0..5000)
            .map(|_| pieces[random.below(pieces.len())])
            .collect();
        let grid = Grid::split(text.into(), b',').unwrap();
        let parsed = ParsedAhead::new(&grid, 6);
        assert!(parsed.blocks.len() > 2);
        for (row, &line) in grid.lines.iter().enumerate() {
            for column in 0..6 {
                let plain = numbers::parse(grid.cell(line, column), numbers::Decimal::Point);
                assert_eq!(parsed.get(row, column), plain);
            }
        }
    }
}
