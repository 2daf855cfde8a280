//! A table reduced to one case for each subject and label, so that a subject with many rows counts once.

use crate::math::signal::series::mean_of_present;
use crate::steps::prelude::*;

pub struct SubjectMeans<'a> {
    /// Sorted.
    pub classes: Vec<String>,
    /// For each class, the table rows that were averaged.
    pub rows: Vec<usize>,
    pub subjects: Vec<&'a str>,
    /// For each case, its place in `classes`.
    pub labels: Vec<usize>,
    /// Under 2 in size, so that no square overflows. NaN where all of a case's rows lack the value.
    pub values: Matrix,
    /// For each column, the power of two that brings it back to the table's units.
    pub units: Vec<f64>,
}

impl<'a> SubjectMeans<'a> {
    /// Windows that exist only for training are left out, since they repeat the samples of the others.
    pub fn of(table: &'a Table, context: &mut Context) -> Result<Self> {
        let whose = |&row: &usize| {
            (
                table.rows[row].subject.as_str(),
                table.rows[row].label.as_str(),
            )
        };
        let scored = (0..table.rows.len()).filter(|&row| !table.rows[row].train_only);
        let (mut order, unlabelled): (Vec<_>, Vec<_>) =
            scored.partition(|row| !whose(row).1.is_empty());
        if order.is_empty() {
            return Err(Error::input("no row has a label, so there are no classes to describe")
                .hint("check the loader's `label`; with a label per sample, put `window` before this step"));
        }
        for row in unlabelled {
            context.note(
                Concern::DroppedRows,
                "Left out {n:row} with no label",
                &table.rows[row].id,
            );
        }
        order.sort_by_key(whose);
        let cases = order.chunk_by(|a, b| whose(a) == whose(b)).collect_vec();
        let classes = cases
            .iter()
            .map(|case| whose(&case[0]).1)
            .sorted()
            .dedup()
            .map(str::to_owned)
            .collect_vec();
        let place = |label: &str| classes.partition_point(|class| class.as_str() < label);
        let labels = cases
            .iter()
            .map(|case| place(whose(&case[0]).1))
            .collect_vec();
        let mut rows = vec![0; classes.len()];
        cases
            .iter()
            .zip(&labels)
            .for_each(|(case, &label)| rows[label] += case.len());

        let unit = |column: &[f64]| {
            let largest = column
                .iter()
                .fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
            libm::scalbn(1.0, libm::ilogb(largest))
        };
        let units = table.values.columns().map(unit).collect_vec();
        let (mut means, mut own) = (Vec::with_capacity(cases.len() * units.len()), Vec::new());
        for (column, unit) in table.values.columns().zip(&units) {
            means.extend(cases.iter().map(|case| match case {
                [row] => column[*row] / unit,
                _ => {
                    own.clear();
                    own.extend(case.iter().map(|&row| column[row] / unit));
                    mean_of_present(&own)
                }
            }));
        }
        let subjects = cases.iter().map(|case| whose(&case[0]).0).collect();
        Ok(Self {
            classes,
            rows,
            subjects,
            labels,
            values: Matrix::from_flat(cases.len(), units.len(), means),
            units,
        })
    }

    /// Each class's values of a column, without the missing.
    pub fn by_class(&self, column: usize) -> Vec<Vec<f64>> {
        let mut groups = vec![Vec::new(); self.classes.len()];
        let known = self
            .values
            .column(column)
            .iter()
            .zip(&self.labels)
            .filter(|(value, _)| !value.is_nan());
        known.for_each(|(&value, &label)| groups[label].push(value));
        groups
    }

    /// The number of subjects in each class.
    pub fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.classes.len()];
        self.labels.iter().for_each(|&label| counts[label] += 1);
        counts
    }

    /// What the reader must know if some subject is in several classes.
    pub fn overlap(&self) -> Option<String> {
        let several = self.subjects.iter().duplicates().count();
        (several > 0).then(|| {
            format!(
                "{} had several labels. Such a subject gives one mean for each label, so the classes are not \
                 independent samples, although they are treated as such here.",
                text::count(several, "subject")
            )
        })
    }
}
