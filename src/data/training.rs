//! The training rows of one partition: all that a step which learns is ever handed.

use super::{Cohort, Column, Error, Folds, Learned, Matrix, Result, Row, Table, Units};
use itertools::Itertools;
use std::borrow::Cow;
use std::sync::Arc;

#[derive(Clone)]
pub struct Training<'a> {
    pub values: Arc<Matrix>,
    /// For each row, its place in `classes()`.
    pub labels: Arc<[u32]>,
    /// The weight of a row of each class.
    pub weights: Arc<[f64]>,
    /// The id of each column, as `Cohort::column` takes it.
    pub ids: Arc<[u32]>,
    /// For each row, the table row that it is, or that it was made from.
    origins: Arc<[u32]>,
    folds: &'a Folds,
}

impl<'a> Training<'a> {
    pub fn new(folds: &'a Folds, rows: &[u32]) -> Self {
        let (cohort, table) = (&folds.cohort, &folds.cohort.table);
        Self {
            values: Arc::new(table.values.take_rows(rows)),
            labels: rows
                .iter()
                .map(|&row| cohort.labels[row as usize])
                .collect(),
            weights: table
                .weights
                .clone()
                .unwrap_or_else(|| vec![1.0; cohort.classes.len()])
                .into(),
            ids: (0..table.columns.len() as u32).collect(),
            origins: rows.into(),
            folds,
        }
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn classes(&self) -> &'a [String] {
        &self.folds.cohort.classes
    }

    /// The number of rows of each class.
    pub fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.classes().len()];
        self.labels
            .iter()
            .for_each(|&label| counts[label as usize] += 1);
        counts
    }

    /// Each class's share of the rows' weight. Classes that were weighted to be equal are exactly so, since a last bit
    /// would otherwise decide the prediction.
    pub fn shares(&self) -> Vec<f64> {
        let masses: Vec<f64> = self
            .counts()
            .iter()
            .zip(&*self.weights)
            .map(|(&n, weight)| n as f64 * weight)
            .collect();
        let total: f64 = masses.iter().sum();
        let equal = masses
            .iter()
            .all(|mass| (mass - masses[0]).abs() <= 1e-14 * total);
        masses
            .iter()
            .map(|mass| {
                if equal {
                    1.0 / masses.len() as f64
                } else {
                    mass / total
                }
            })
            .collect()
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.values.columns()
    }

    /// Whom a row is about, or the row that it was made from.
    pub fn row(&self, index: usize) -> &'a Row {
        &self.folds.cohort.table.rows[self.origins[index] as usize]
    }

    pub fn column(&self, index: usize) -> Cow<'a, Column> {
        self.folds.cohort.column(self.ids[index])
    }

    /// An error that names `impute` if `values`, which have these rows' columns, hold a missing value.
    pub fn require_complete(&self, values: &Matrix) -> Result<()> {
        if !values
            .flat()
            .iter()
            .fold(false, |any, value| any | value.is_nan())
        {
            return Ok(());
        }
        let column = values
            .columns()
            .position(|column| column.iter().any(|value| value.is_nan()))
            .unwrap_or(0);
        Err(Error::step(format!(
            "feature `{}` has missing values",
            self.column(column).name
        ))
        .hint("add a step `{use: impute}` between the split and this one"))
    }

    /// An error if a value is so large that sums of squares could overflow.
    pub fn require_moderate(&self) -> Result<()> {
        let is_huge = |column: &[f64]| {
            column
                .iter()
                .fold(false, |any, value| any | (value.abs() > 1e140))
        };
        self.columns()
            .position(is_huge)
            .map_or(Ok(()), |column| Err(self.too_large(column)))
    }

    /// What dividing these rows needs: the table rows that they come from and no others, without values; the units of
    /// those; and for each of these rows, the place of its source among them.
    pub fn outline(&self) -> (Cohort, Units, Vec<usize>) {
        let (cohort, units) = (&self.folds.cohort, &self.folds.splits.units);
        let rows = self
            .origins
            .iter()
            .map(|&row| row as usize)
            .sorted()
            .dedup()
            .collect_vec();
        let own = rows
            .iter()
            .map(|&row| units.of_row[row])
            .sorted()
            .dedup()
            .collect_vec();
        let described = rows
            .iter()
            .map(|&row| cohort.table.rows[row].clone())
            .collect();
        let cohort = Cohort {
            table: Arc::new(Table::new(
                Vec::new(),
                described,
                Matrix::from_flat(rows.len(), 0, Vec::new()),
            )),
            classes: cohort.classes.clone(),
            labels: rows.iter().map(|&row| cohort.labels[row]).collect(),
        };
        let units = Units {
            grouping: units.grouping.clone(),
            names: own
                .iter()
                .map(|&unit| units.names[unit as usize].clone())
                .collect(),
            of_row: rows
                .iter()
                .map(|&row| own.partition_point(|&unit| unit < units.of_row[row]) as u32)
                .collect(),
        };
        (
            cohort,
            units,
            self.origins
                .iter()
                .map(|&origin| rows.partition_point(|&row| row < origin as usize))
                .collect(),
        )
    }

    /// The error for a column whose spread overflows.
    pub fn too_large(&self, column: usize) -> Error {
        Error::step(format!("feature `{}` has values too large to compute with", self.column(column).name))
            .hint("give it in larger units, or leave the cell empty if such a number stands for a missing value")
    }

    /// These rows as they leave the step that learned `learned`.
    pub fn after(&self, learned: &Learned) -> Self {
        let mut next = self.clone();
        match learned {
            Learned::Weights(weights) => next.weights = weights.as_slice().into(),
            Learned::Resample { keep, add } => {
                let sources = || {
                    keep.iter()
                        .copied()
                        .chain(add.iter().map(|blend| blend.from))
                };
                next.labels = sources().map(|row| self.labels[row as usize]).collect();
                next.origins = sources().map(|row| self.origins[row as usize]).collect();
                let columns = self.columns().map(|column| {
                    keep.iter()
                        .map(|&row| column[row as usize])
                        .chain(add.iter().map(|blend| blend.of(column)))
                });
                next.values = Arc::new(Matrix::from_columns(next.labels.len(), columns));
            }
            _ => {
                next.values = learned.apply(&self.values);
                next.ids = learned.column_ids(&self.ids, self.folds.cohort.table.columns.len());
            }
        }
        next
    }

    /// For each row, the table row that it is, or that it was made from.
    pub fn origins(&self) -> &[u32] {
        &self.origins
    }
}
