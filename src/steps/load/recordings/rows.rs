//! Which rows of a table belong to which recording, and to which channel.

use super::columns::Roles;
use crate::formats::{Frame, corrected};
use crate::steps::prelude::*;
use indexmap::IndexMap;
use std::borrow::Cow;

/// Some rows of a file, in its order. There is at least one.
#[derive(Clone)]
pub enum Rows {
    /// This many, which spares the usual file a list of them.
    All(usize),
    Listed(Vec<usize>),
}

impl Rows {
    pub fn len(&self) -> usize {
        match self {
            Self::All(count) => *count,
            Self::Listed(rows) => rows.len(),
        }
    }

    /// The row of the file that has this index among them.
    pub fn at(&self, index: usize) -> usize {
        match self {
            Self::All(_) => index,
            Self::Listed(rows) => rows[index],
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).map(|index| self.at(index))
    }

    /// Their values in a column of the file.
    pub fn of<'a>(&self, column: &'a [f64]) -> Cow<'a, [f64]> {
        match self {
            Self::All(_) => Cow::Borrowed(column),
            Self::Listed(rows) => rows.iter().map(|&row| column[row]).collect(),
        }
    }

    /// By their cell in a column that says `what` a row is of, in the order of first mention.
    pub fn grouped<'f>(
        &self,
        frame: &'f Frame,
        column: usize,
        what: &str,
    ) -> Result<IndexMap<&'f str, Self>> {
        let mut groups: IndexMap<&str, Vec<usize>> = IndexMap::new();
        for row in self.iter() {
            let cell = frame.written(row, column);
            if cell.is_empty() {
                return Err(
                    Error::input(format!("line {} has no {what}", frame.line(row)))
                        .hint("fill it in, or remove the line"),
                );
            }
            groups.entry(cell).or_default().push(row);
        }
        Ok(groups
            .into_iter()
            .map(|(cell, rows)| (cell, Self::Listed(rows)))
            .collect())
    }
}

/// All rows but those that hold only an event. Such a row has no value, and something in a column
/// that the rows with values leave empty. `values` are those of `roles`.
pub fn samples(frame: &Frame, roles: &Roles, values: &[Vec<f64>]) -> Rows {
    let count = values[0].len();
    if roles.unused.is_empty() || !has_missing(&values[0]) {
        return Rows::All(count);
    }
    let (empty, filled): (Vec<usize>, Vec<usize>) =
        (0..count).partition(|&row| values.iter().all(|column| column[row].is_nan()));
    let mut event_columns = roles.unused.clone();
    event_columns.retain(|&column| filled.iter().all(|&row| frame.text(row, column).is_empty()));
    let (events, missing): (Vec<usize>, Vec<usize>) = empty.into_iter().partition(|&row| {
        event_columns
            .iter()
            .any(|&column| !frame.text(row, column).is_empty())
    });
    if events.is_empty() || filled.is_empty() {
        return Rows::All(count);
    }
    frame.remark_with(
        Concern::Data,
        corrected::EVENT_ROWS,
        text::count(events.len(), "row"),
    );
    Rows::Listed(filled.into_iter().merge(missing).collect())
}

/// Unlike `any`, this never stops early, which lets the compiler vectorize it.
pub fn has_missing(values: &[f64]) -> bool {
    values
        .iter()
        .fold(false, |found, value| found | value.is_nan())
}
