//! A table that is ready to be split.

use super::{Classes, Error, Result, Table, Target, text};
use std::sync::Arc;

/// A table with the target that its labels stand for.
#[derive(Clone, Debug)]
pub struct Cohort {
    pub table: Arc<Table>,
    pub target: Target,
}

impl Cohort {
    /// Takes each distinct label as a class.
    pub fn new(table: Arc<Table>) -> Result<Self> {
        if let Some(row) = table.rows.iter().find(|row| row.label.is_empty()) {
            return Err(Error::input(format!("row {} has no label", row.id))
                .hint("give it one, or drop such rows with `filter` or `relabel`"));
        }
        let names = table.classes();
        if names.len() < 2 {
            let label = text::names(&names);
            return Err(Error::input(format!("every row has the label {label}"))
                .hint("a study needs two classes or more: check the loader's `label`"));
        }
        let labels = table
            .rows
            .iter()
            .map(|row| names.partition_point(|name| *name < row.label) as u32)
            .collect();
        let weights = table.weights.clone().unwrap_or(vec![1.0; names.len()]);
        let target = Target::Classes(Classes {
            names: names.into(),
            labels,
            weights: weights.into(),
        });
        Ok(Self { table, target })
    }

    /// The names of the classes, sorted.
    pub fn classes(&self) -> &[String] {
        &self.target.classes().names
    }

    /// For each row, the index of its class.
    pub fn labels(&self) -> &[u32] {
        &self.target.classes().labels
    }

    /// The labels of these rows.
    pub fn labels_of(&self, rows: &[u32]) -> Vec<u32> {
        let labels = self.labels();
        rows.iter().map(|&row| labels[row as usize]).collect()
    }

    /// See [`Classes::positive`].
    pub fn positive(&self, named: Option<&str>) -> Result<Option<usize>> {
        self.target.classes().positive(named)
    }
}
