//! What a model may know about some rows: their values, their columns and their metadata. There is
//! no way from here to a label, so whatever is given [`Features`] cannot leak one.

use super::{Column, Error, Matrix, Result, Row, Table, is_complete};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::sync::Arc;

/// Some rows of a table, as the fitted steps so far have left them. It is cheap to clone.
#[derive(Clone)]
pub struct Features<'a> {
    pub values: Arc<Matrix>,
    pub columns: ColumnSet<'a>,
    pub rows: RowSet<'a>,
}

/// Features that are the samples of some channels, one channel after another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SignalShape {
    pub channels: usize,
    /// In each channel.
    pub samples: usize,
    /// The seconds from one sample to the next.
    pub interval: f64,
}

impl<'a> Features<'a> {
    /// These rows of a table.
    pub fn new(table: &'a Table, rows: &[u32]) -> Self {
        Self {
            values: Arc::new(table.values.take_rows(rows)),
            columns: ColumnSet::of(table),
            rows: RowSet {
                table: &table.rows,
                indices: rows.into(),
            },
        }
    }

    /// All the rows of a table, with these of its columns.
    pub fn of_columns(table: &'a Table, columns: &[usize]) -> Self {
        Self {
            values: Arc::new(table.values.take_columns(columns)),
            columns: ColumnSet::of(table).take(columns.iter().copied()),
            rows: RowSet {
                table: &table.rows,
                indices: (0..table.rows.len() as u32).collect(),
            },
        }
    }

    /// An error that names `impute` if a value is missing.
    pub fn require_complete(&self) -> Result<()> {
        if is_complete(self.values.flat()) {
            return Ok(());
        }
        let index = self
            .values
            .columns()
            .position(|column| !is_complete(column));
        let name = &self.columns.get(index.unwrap_or(0)).name;
        Err(Error::step(format!("feature `{name}` has missing values"))
            .hint("add a step `{use: impute}` between the split and this one"))
    }

    /// The shape of the signal that these features are. If they are no signal, or their samples
    /// are out of order, the error is the name of the first column that does not fit.
    pub fn signal_shape(&self) -> std::result::Result<SignalShape, String> {
        let columns: Vec<Cow<Column>> = self.columns.iter().collect();
        let Some(first) = columns[0].sample else {
            return Err(columns[0].name.clone());
        };
        let starts_a_channel = |column: &Cow<Column>| column.sample_index() == Some(first.index);
        let samples = match columns[1..].iter().position(starts_a_channel) {
            Some(before) => before + 1,
            None => columns.len(),
        };
        for channel in columns.chunks(samples) {
            for (column, expected) in channel.iter().zip(first.index..) {
                if column.sample_index() != Some(expected) || column.channel != channel[0].channel {
                    return Err(column.name.clone());
                }
            }
            if channel.len() < samples {
                return Err(channel[channel.len() - 1].name.clone());
            }
        }
        Ok(SignalShape {
            channels: columns.len() / samples,
            samples,
            interval: first.interval,
        })
    }
}

/// Stands for a column wherever it has got to, so that reports can name it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum ColumnId {
    /// An index into the columns of the table that was split.
    Table(u32),
    /// One that a fitted step made, with its index among those.
    Made(u32, Arc<str>),
}

impl ColumnId {
    /// `table` has the columns of the table that was split.
    pub fn resolve<'a>(&self, table: &'a [Column]) -> Cow<'a, Column> {
        match self {
            Self::Table(index) => Cow::Borrowed(&table[*index as usize]),
            Self::Made(_, name) => Cow::Owned(Column::plain(&**name)),
        }
    }
}

/// The columns that reach a step. It holds ids, since it is copied for every partition.
#[derive(Clone)]
pub struct ColumnSet<'a> {
    table: &'a [Column],
    ids: Arc<[ColumnId]>,
}

impl<'a> ColumnSet<'a> {
    pub fn of(table: &'a Table) -> Self {
        Self {
            table: &table.columns,
            ids: (0..table.columns.len() as u32)
                .map(ColumnId::Table)
                .collect(),
        }
    }

    pub fn ids(&self) -> &Arc<[ColumnId]> {
        &self.ids
    }

    pub fn get(&self, index: usize) -> Cow<'a, Column> {
        self.ids[index].resolve(self.table)
    }

    pub fn iter(&self) -> impl Iterator<Item = Cow<'a, Column>> {
        self.ids.iter().map(|id| id.resolve(self.table))
    }

    /// Those at these indices.
    pub fn take(&self, indices: impl IntoIterator<Item = usize>) -> Self {
        let ids = indices.into_iter().map(|index| self.ids[index].clone());
        Self {
            table: self.table,
            ids: ids.collect(),
        }
    }

    /// New columns in place of all of these.
    pub fn replace(&self, names: impl IntoIterator<Item = String>) -> Self {
        let ids = (0..)
            .zip(names)
            .map(|(index, name)| ColumnId::Made(index, name.into()));
        Self {
            table: self.table,
            ids: ids.collect(),
        }
    }
}

/// Whom some rows are about. A row that a sampler made counts as the row that it was made from.
#[derive(Clone)]
pub struct RowSet<'a> {
    table: &'a [Row],
    indices: Arc<[u32]>,
}

impl<'a> RowSet<'a> {
    /// For each row, its index in the table.
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// These of the rows, which may repeat.
    pub fn take(&self, rows: &[u32]) -> Self {
        Self {
            table: self.table,
            indices: rows.iter().map(|&row| self.indices[row as usize]).collect(),
        }
    }

    /// Each row's subject, or its value in a metadata column.
    pub fn texts(&self, column: &str) -> Result<Vec<&'a str>> {
        let mut texts = Vec::with_capacity(self.indices.len());
        for &index in self.indices.iter() {
            let row = &self.table[index as usize];
            if row.metadata.holds_label(column) {
                return Err(Error::input(format!(
                    "`{column}` holds what the study predicts, so a fitted step cannot read it"
                ))
                .hint("name another column"));
            }
            texts.push(row.field(column)?);
        }
        Ok(texts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Sample;

    /// A table of one row, whose columns are written `x0` for sample 0 of the channel `x`.
    fn table(columns: &str) -> Table {
        let column = |name: &str| Column {
            channel: Some(name[..1].to_owned()),
            sample: name[1..].parse().ok().map(|index| Sample {
                index,
                interval: 0.5,
            }),
            ..Column::plain(name)
        };
        let columns: Vec<Column> = columns.split(' ').map(column).collect();
        let values = Matrix::from_flat(1, columns.len(), vec![0.0; columns.len()]);
        let row = Row {
            subject: "s1".to_owned(),
            label: "ill".to_owned(),
            ..Row::default()
        };
        Table::new(columns, vec![row], values)
    }

    fn shape(columns: &str) -> std::result::Result<SignalShape, String> {
        Features::new(&table(columns), &[0]).signal_shape()
    }

    #[test]
    fn a_signal_is_whole_channels_of_samples_in_order() {
        let expected = SignalShape {
            channels: 2,
            samples: 3,
            interval: 0.5,
        };
        assert_eq!(shape("x4 x5 x6 y4 y5 y6"), Ok(expected));
        assert_eq!(shape("x0 x2"), Err("x2".to_owned()));
        assert_eq!(shape("x0 x1 y0"), Err("y0".to_owned()));
        assert_eq!(shape("x0 y1"), Err("y1".to_owned()));
        assert_eq!(shape("xmean x0"), Err("xmean".to_owned()));
    }

    #[test]
    fn rows_give_their_metadata_and_never_their_label() {
        let table = table("x0");
        let rows = Features::new(&table, &[0, 0]).rows;
        assert_eq!(rows.texts("subject").unwrap(), ["s1", "s1"]);
        assert!(rows.texts("label").is_err());
    }

    #[test]
    fn the_column_that_a_label_came_from_is_refused_in_any_case() {
        let mut table = table("x0");
        let row = &mut table.rows[0];
        let values = &mut Arc::make_mut(&mut row.metadata).values;
        for column in ["label", "diagnosis", "site"] {
            values.insert(column.to_owned(), "ill".to_owned());
        }
        row.mark_label_source("diagnosis");

        let rows = Features::new(&table, &[0]).rows;
        assert_eq!(rows.texts("site").unwrap(), ["ill"]);
        for column in ["Label", "diagnosis", "Diagnosis"] {
            let error = rows.texts(column).unwrap_err();
            assert!(error.message.contains("what the study predicts"), "{error}");
        }
    }
}
