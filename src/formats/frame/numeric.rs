//! A frame's columns as numbers, each with the decimal mark that the file proves for it.

use super::{Frame, ParsedAhead};
use crate::data::Result;
use crate::formats::numbers::{self, Decimal};
use crate::formats::typed::Value;
use itertools::Itertools;

impl Frame<'_> {
    /// Speeds up a caller that will ask for the numbers of most columns.
    pub fn parsed_ahead(mut self) -> Self {
        if self.typed.is_empty() {
            self.parsed = ParsedAhead::new(&self.grid, self.names.len());
        }
        self
    }

    /// Whether the first value that a column has is a number.
    pub(in crate::formats) fn starts_with_number(&self, column: usize) -> bool {
        if let Some(mut values) = self.typed_values(column) {
            return values
                .find(|value| !value.is_missing())
                .is_some_and(Value::is_number);
        }
        numbers::is_number(self.first_cell(column))
    }

    /// Whether at least half of the values that a column has are numbers.
    pub fn is_numeric(&self, column: usize) -> bool {
        if self.typed_column(column).is_some() {
            // All its values are of one type.
            return self.starts_with_number(column);
        }
        let mut numeric = 0;
        let mut other = 0;
        for row in 0..self.len() {
            if self.parsed.get(row, column).is_some()
                || numbers::is_number(self.written(row, column))
            {
                numeric += 1;
            } else if !self.written(row, column).is_empty() {
                other += 1;
            }
            let is_settled = usize::max(numeric, other) * 2 > self.len();
            if is_settled {
                break;
            }
        }
        numeric > 0 && numeric >= other
    }

    /// Finite, or NaN where missing.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let mut values = self.numbers_as_written(column)?;
        for code in &self.codes.numbers {
            for value in values.iter_mut().filter(|value| *value == code) {
                *value = f64::NAN;
            }
        }
        Ok(values)
    }

    /// The same, but a number is never taken as a code for a missing value.
    pub(in crate::formats) fn numbers_as_written(&self, column: usize) -> Result<Vec<f64>> {
        if let Some(values) = self.convert_typed(column, Value::finite_number) {
            return Ok(values);
        }
        let mut values = Vec::with_capacity(self.len());
        // The mark is settled by the first cell that needs one, so a column of counts has none.
        let mut mark = None;
        for row in 0..self.len() {
            if mark == Some(Decimal::Point)
                && let Some(number) = self.parsed.get(row, column)
            {
                values.push(number);
                continue;
            }
            let cell = self.written(row, column);
            if cell.is_empty() {
                values.push(f64::NAN);
            } else if let Some(count) = numbers::count(cell.as_bytes()) {
                values.push(count);
            } else {
                let decimal = match mark {
                    Some(decimal) => decimal,
                    None => self.decimal(column)?,
                };
                mark = Some(decimal);
                values.push(self.number(row, column, decimal)?);
            }
        }
        Ok(values)
    }

    pub fn number(&self, row: usize, column: usize, decimal: Decimal) -> Result<f64> {
        const CORRECT_IT: &str = "correct it, or list it under `missing`";
        let cell = self.written(row, column);
        match numbers::parse(cell, decimal) {
            Some(number) if number.is_finite() => Ok(number),
            Some(_) => Err(self.fault(row, column, "is infinite").hint(CORRECT_IT)),
            None if numbers::is_number(cell) => {
                let fault = self.fault(row, column, "has the other decimal mark");
                Err(fault.hint(match self.given_decimal {
                    Some(_) => "correct `decimal`, or write all numbers with that mark",
                    None => "write all numbers with one mark",
                }))
            }
            None if row == 0 => {
                let fault = self.fault(row, column, "is not a number").hint(CORRECT_IT);
                Err(fault
                    .hint("if that line is no row of the table, pass over it with `skip_lines`"))
            }
            None => Err(self.fault(row, column, "is not a number").hint(CORRECT_IT)),
        }
    }

    /// The decimal mark of a column: as set, else as its own numbers prove, else as those of the
    /// other columns do.
    pub fn decimal(&self, column: usize) -> Result<Decimal> {
        if let Some(decimal) = self.given_decimal {
            return Ok(decimal);
        }
        let decimal = if let Some(decimal) = self.proven_mark(column) {
            decimal
        } else if let Some(row) = self.texts(column).position(is_number_with_mark) {
            self.mark_of_other_columns(column).ok_or_else(|| {
                let what = "could have a decimal mark or a thousands separator";
                let hint = "set `decimal` to `point` or `comma`; for a metadata file, \
                    `metadata.decimal`";
                self.fault(row, column, what).hint(hint)
            })?
        } else {
            // No number has a mark, so either will do.
            return Ok(Decimal::Point);
        };
        self.guess(format!("The decimal mark is a {}", decimal.name()));
        Ok(decimal)
    }

    /// The mark of a column's first cell that is a number with only one of the two.
    pub(in crate::formats) fn proven_mark(&self, column: usize) -> Option<Decimal> {
        self.texts(column).find_map(numbers::proven_mark)
    }

    /// The mark for a column whose own numbers, such as `1,234`, could have either.
    fn mark_of_other_columns(&self, column: usize) -> Option<Decimal> {
        let proven = self.proven_marks.get_or_init(|| {
            let numeric = self.named().filter(|&other| self.is_numeric(other));
            numeric
                .filter_map(|other| self.proven_mark(other))
                .unique()
                .collect()
        });
        let has_comma = self.texts(column).any(|cell| cell.contains(','));
        match proven[..] {
            _ if has_comma && self.has_lone_commas => None,
            [Decimal::Point] => Some(Decimal::Point),
            // Between commas, a quoted `1,2` may be a list, and must not turn `1.234` into
            // thousands.
            [Decimal::Comma] if has_comma || self.separator != Some(b',') => Some(Decimal::Comma),
            // Semicolons are the sign of a country where `1.234` may be over a thousand.
            [] if !has_comma && self.separator != Some(b';') => Some(Decimal::Point),
            _ => None,
        }
    }
}

fn is_number_with_mark(cell: &str) -> bool {
    cell.contains(['.', ',']) && numbers::is_number(cell)
}
