//! Comma-separated text with a header.

use super::{decode, timestamps};
use crate::data::{Error, Result, text};

/// Named columns of cells.
pub struct Frame {
    pub names: Vec<String>,
    pub has_header: bool,
    text: String,
    /// Where each cell ends in `text`, row after row.
    ends: Vec<usize>,
    lines: Vec<u64>,
}

impl Frame {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let decoded = decode::text(bytes)?;
        let invalid = |error: csv::Error| Error::input(error.to_string());
        let first = decoded.lines().next().unwrap_or("");
        let has_header = !first.split(',').all(|cell| cell.trim().parse::<f64>().is_ok());
        let mut reader = csv::ReaderBuilder::new().has_headers(has_header).from_reader(decoded.as_bytes());
        let name =
            |(name, number): (&str, usize)| if has_header { name.trim().to_owned() } else { format!("column{number}") };
        let names = reader.headers().map_err(invalid)?.iter().zip(1..).map(name).collect();
        let mut frame = Self { names, has_header, text: String::new(), ends: vec![0], lines: Vec::new() };
        let mut record = csv::StringRecord::new();
        while reader.read_record(&mut record).map_err(invalid)? {
            for cell in &record {
                frame.text.push_str(cell.trim());
                frame.ends.push(frame.text.len());
            }
            frame.lines.push(record.position().map_or(0, csv::Position::line));
        }
        if frame.lines.is_empty() {
            return Err(Error::input("the file has no rows of data"));
        }
        Ok(frame)
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn line(&self, row: usize) -> u64 {
        self.lines[row]
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| own == name)
    }

    pub fn column(&self, name: &str) -> Result<usize> {
        self.find(name).ok_or_else(|| {
            Error::input(format!("there is no column `{name}`")).hint(text::suggest(
                name,
                self.names.iter().map(String::as_str),
                "columns",
            ))
        })
    }

    /// Empty where the value is missing.
    pub fn text(&self, row: usize, column: usize) -> &str {
        let cell = row * self.names.len() + column;
        match &self.text[self.ends[cell]..self.ends[cell + 1]] {
            "NA" | "NaN" => "",
            text => text,
        }
    }

    fn parsed(&self, column: usize, what: &str, parse: impl Fn(&str) -> Option<f64>) -> Result<Vec<f64>> {
        let cell = |row| match self.text(row, column) {
            "" => Ok(f64::NAN),
            text => parse(text).ok_or_else(|| {
                Error::input(format!(
                    "line {}: `{text}` in column `{}` is not {what}",
                    self.line(row),
                    self.names[column]
                ))
                .hint("correct it, or leave the cell empty")
            }),
        };
        (0..self.len()).map(cell).collect()
    }

    pub fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        self.parsed(column, "a number", |text| fast_float2::parse(text).ok().filter(|number: &f64| number.is_finite()))
    }

    /// Whether most of the values that a column has are numbers.
    pub fn is_numeric(&self, column: usize) -> bool {
        let given = (0..self.len()).map(|row| self.text(row, column)).filter(|text| !text.is_empty());
        given.map(|text| if text.parse::<f64>().is_ok() { 1 } else { -1 }).sum::<i64>() > 0
    }

    /// Seconds, and whether they are wall-clock times.
    pub fn times(&self, column: usize) -> Result<(Vec<f64>, bool)> {
        if self.text(0, column).parse::<f64>().is_ok() {
            return Ok((self.numbers(column)?, false));
        }
        Ok((self.parsed(column, "a date and time", timestamps::parse)?, true))
    }
}
