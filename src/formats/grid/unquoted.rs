//! Cuts text that has no quotes, 64 bytes at a time and without copying it.
//! `docs/dependencies.md` has the time that this saves over the `csv` crate.

use super::Grid;
use std::borrow::Cow;

const BLOCK: usize = 64;

pub fn split(text: Cow<'_, str>, separator: u8) -> Grid<'_> {
    let bytes = text.as_bytes();
    let mut cutter = Cutter::new(bytes, separator);
    let (blocks, rest) = bytes.as_chunks::<BLOCK>();
    for (index, block) in blocks.iter().enumerate() {
        let mut ends = cell_ends(block, separator);
        while ends != 0 {
            cutter.cut(index * BLOCK + ends.trailing_zeros() as usize);
            // This clears the lowest bit that is set.
            ends &= ends - 1;
        }
    }
    for (offset, &byte) in rest.iter().enumerate() {
        if ends_cell(byte, separator) {
            cutter.cut(blocks.len() * BLOCK + offset);
        }
    }
    cutter.cut(bytes.len());
    let Grid { starts, lines, .. } = cutter.grid;
    Grid {
        text,
        starts,
        lines,
    }
}

struct Cutter<'a> {
    bytes: &'a [u8],
    separator: u8,
    /// Without its text.
    grid: Grid<'static>,
    /// The index in `grid.starts` of the current line's first cell.
    first_cell: usize,
    line_number: u32,
}

impl<'a> Cutter<'a> {
    fn new(bytes: &'a [u8], separator: u8) -> Self {
        let mut grid = Grid::default();
        // A cell takes about eight bytes.
        grid.starts.reserve(bytes.len() / 8);
        grid.starts.push(0);
        Self {
            bytes,
            separator,
            grid,
            first_cell: 0,
            line_number: 1,
        }
    }

    /// Ends a cell at a separator, at the end of a line or at the end of the text.
    #[inline(always)]
    fn cut(&mut self, position: usize) {
        let rest = &self.bytes[position..];
        if rest.starts_with(b"\r\n") {
            // The LF will end the line, and the CR is trimmed as padding.
            return;
        }
        self.grid.starts.push(position as u32 + 1);
        if rest.first() == Some(&self.separator) {
            return;
        }
        let line_start = self.grid.starts[self.first_cell] as usize;
        let is_empty = matches!(self.bytes[line_start..position], [] | [b'\r']);
        if !is_empty {
            self.grid.end_line(self.first_cell, self.line_number);
        }
        self.first_cell = self.grid.starts.len() - 1;
        self.line_number += 1;
    }
}

/// It has no branches, so that a loop over it becomes vector instructions.
#[inline(always)]
fn ends_cell(byte: u8, separator: u8) -> bool {
    (byte == separator) | (byte == b'\n') | (byte == b'\r')
}

/// A bit for each byte that ends a cell, the first byte's being the lowest.
#[inline(always)]
fn cell_ends(block: &[u8; BLOCK], separator: u8) -> u64 {
    // Multiplying by this gathers the lowest bit of each of eight bytes in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0u8; BLOCK];
    for (flag, &byte) in flags.iter_mut().zip(block) {
        *flag = u8::from(ends_cell(byte, separator));
    }
    let (words, _) = flags.as_chunks::<8>();
    let mut bits = 0;
    for (index, &word) in words.iter().enumerate() {
        let gathered = u64::from_le_bytes(word).wrapping_mul(GATHER) >> 56;
        bits |= gathered << (8 * index);
    }
    bits
}
