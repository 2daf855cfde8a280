//! A CSV whose rows start with their step and their choice on each axis.

use super::folder::File;
use crate::data::Cell;
use crate::plan::{Axis, Variant};
use itertools::Itertools;
use rayon::prelude::*;
use std::io::Write;

/// Cells of one line, each followed by a comma.
#[derive(Clone, Default)]
pub struct Line(Vec<u8>);

impl Line {
    /// Text that a spreadsheet would run as a formula gets an apostrophe in front.
    pub fn text(&mut self, text: &str) -> &mut Self {
        let formula = text.starts_with(['=', '+', '-', '@', '\t', '\r'])
            && !text.parse::<f64>().is_ok_and(f64::is_finite);
        let guard = if formula { "'" } else { "" };
        if text.contains([',', '"', '\n', '\r', ';']) {
            _ = write!(self.0, "\"{guard}{}\",", text.replace('"', "\"\""));
        } else {
            [guard, text, ","]
                .iter()
                .for_each(|piece| self.0.extend_from_slice(piece.as_bytes()));
        }
        self
    }

    /// The shortest digits that read back as the same number; nothing if it is missing.
    pub fn number(&mut self, number: f64) -> &mut Self {
        if number.is_finite() {
            let mut buffer = zmij::Buffer::new();
            let digits = buffer.format_finite(number);
            self.0
                .extend_from_slice(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
        }
        self.0.push(b',');
        self
    }

    pub fn count(&mut self, count: usize) -> &mut Self {
        self.number(count as f64)
    }

    pub fn cell(&mut self, cell: &Cell) -> &mut Self {
        match cell {
            Cell::Text(text) => self.text(text),
            Cell::Number(number) => self.number(*number),
            Cell::Count(count) => self.count(*count),
            Cell::Truth(truth) => self.text(if *truth { "true" } else { "false" }),
        }
    }

    /// Turns the last comma into the end of the line.
    pub fn end(&mut self) {
        self.0.pop();
        self.0.push(b'\n');
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }
}

pub struct Csv<'a> {
    text: Line,
    axes: Vec<(usize, &'a Axis)>,
    marks_leaks: bool,
    start: Line,
    leaky: bool,
}

impl<'a> Csv<'a> {
    /// Has a column for each axis of any of `variants`. With `marks_leaks`, `leaky` is the last column.
    pub fn new<'v>(
        axes: &'a [Axis],
        variants: impl IntoIterator<Item = &'v Variant>,
        columns: impl IntoIterator<Item = impl AsRef<str>>,
        marks_leaks: bool,
    ) -> Self {
        let used = variants
            .into_iter()
            .flat_map(Variant::choices)
            .map(|choice| choice.0)
            .unique()
            .sorted();
        let axes = used.map(|axis| (axis, &axes[axis])).collect_vec();
        let columns = columns
            .into_iter()
            .map(|name| name.as_ref().to_owned())
            .chain(marks_leaks.then(|| "leaky".to_owned()))
            .collect_vec();
        let mut text = Line::default();
        text.text("step");
        for (_, Axis { name, .. }) in &axes {
            text.text(&if name == "step" || columns.contains(name) {
                format!("{name}.axis")
            } else {
                name.clone()
            });
        }
        columns.iter().for_each(|name| _ = text.text(name));
        text.end();
        Self {
            text,
            axes,
            marks_leaks,
            start: Line::default(),
            leaky: false,
        }
    }

    /// Says whose rows follow.
    pub fn begin(&mut self, step: &str, variant: &Variant, leaky: bool) {
        (self.start, self.leaky) = (Line::default(), leaky);
        self.start.text(step);
        for (index, axis) in &self.axes {
            self.start.text(
                variant
                    .value(*index)
                    .map_or("", |value| &axis.values[value]),
            );
        }
    }

    pub fn row(&mut self, cells: impl FnOnce(&mut Line) -> &mut Line) {
        self.text.0.extend_from_slice(&self.start.0);
        cells(&mut self.text);
        if self.marks_leaks {
            self.text.cell(&Cell::Truth(self.leaky));
        }
        self.text.end();
    }

    /// Adds `count` rows, written on all threads.
    pub fn rows(&mut self, count: usize, cells: impl Fn(usize, &mut Line) -> &mut Line + Sync) {
        // A wave at a time, so that a large table is not in memory twice.
        const BLOCK: usize = 128;
        for wave in (0..count).step_by(BLOCK).collect_vec().chunks(32) {
            let block = |&first: &usize| {
                let mut block = Self {
                    text: Line(Vec::with_capacity(BLOCK * 512)),
                    axes: Vec::new(),
                    start: self.start.clone(),
                    ..*self
                };
                (first..count.min(first + BLOCK))
                    .for_each(|index| block.row(|line| cells(index, line)));
                block.text.0
            };
            let blocks: Vec<Vec<u8>> = wave.par_iter().map(block).collect();
            self.text.0.reserve(blocks.iter().map(Vec::len).sum());
            blocks
                .iter()
                .for_each(|block| self.text.0.extend_from_slice(block));
        }
    }

    pub fn finish(self, path: impl Into<String>) -> File {
        File::new(path, self.text.into_bytes())
    }
}
