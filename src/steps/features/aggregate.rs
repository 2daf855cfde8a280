use super::prelude::*;
use super::summary::{ON_REQUEST, Summary, USUAL, percentile_share};
use super::value::{review, table_of};
use crate::math::statistics::descriptive::moments;
use indexmap::IndexMap;
use std::sync::Arc;

/// Sums up a table's rows into one for each subject and label, with the id `<label>/<subject>`.
///
/// Missing values are left out, and so are the windows that `train_step` adds. A row keeps the metadata that all the
/// rows behind it share.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Aggregate {
    /// Any feature of `statistics`, or a list of them. One keeps the columns' names; a list adds `_<statistic>` to each.
    #[serde(default = "by_mean")]
    by: By,
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
enum By {
    One(String),
    Several(Vec<String>),
}

fn by_mean() -> By {
    By::One("mean".to_owned())
}

impl Aggregate {
    fn statistics(&self) -> Vec<&str> {
        match &self.by {
            By::One(name) => vec![name],
            By::Several(names) => names.iter().map(String::as_str).collect(),
        }
    }

    fn columns(&self, table: &Table) -> Vec<Column> {
        let By::Several(statistics) = &self.by else {
            return table.columns.clone();
        };
        let column = |(column, statistic): (&Column, &String)| Column {
            name: format!("{}_{statistic}", column.name),
            feature: format!("{}_{statistic}", column.feature),
            channel: column.channel.clone(),
            sample: None,
        };
        table
            .columns
            .iter()
            .cartesian_product(statistics)
            .map(column)
            .collect()
    }
}

impl Step for Aggregate {
    const METHOD: &'static str = "aggregation of each subject's rows";

    fn check(&self) -> std::result::Result<(), Problem> {
        let (statistics, known) = (self.statistics(), [&USUAL[..], &ON_REQUEST].concat());
        if statistics.is_empty() {
            return Err(Problem::new(
                "by",
                "`by` names no statistic",
                "write `by: mean` or `by: [mean, std]`",
            ));
        }
        if let Some(name) = statistics
            .iter()
            .find(|name| !known.contains(name) && percentile_share(name).is_none())
        {
            let hint = text::suggest(name, known, "statistics");
            return Err(Problem::new(
                "by",
                format!("there is no statistic `{name}`"),
                hint,
            ));
        }
        match statistics.iter().duplicates().next() {
            Some(name) => Err(Problem::new(
                "by",
                format!("`by` names `{name}` twice"),
                "remove one of them",
            )),
            None => Ok(()),
        }
    }

    fn review(&self, remarks: &Remarks) -> Result<Vec<Warning>> {
        Ok(review(remarks))
    }
}

impl Reshape for Aggregate {
    fn reshape(&self, tables: &[&Table], context: &mut Context) -> Result<Table> {
        let (table, statistics) = (tables[0], self.statistics());
        let columns = self.columns(table);
        if let Some(name) = columns
            .iter()
            .map(|column| &column.name)
            .duplicates()
            .next()
        {
            return Err(Error::input(format!("two columns would be named `{name}`"))
                .hint("rename one of the features, or take a statistic out of `by`"));
        }
        let mut groups: IndexMap<(&str, &str), Vec<usize>> = IndexMap::new();
        for (place, row) in table.rows.iter().enumerate() {
            if row.train_only {
                context.note(
                    Concern::DroppedRows,
                    "Left out {n:window} that `train_step` added",
                    &row.id,
                );
            } else {
                groups
                    .entry((&row.subject, &row.label))
                    .or_default()
                    .push(place);
            }
        }
        if groups.is_empty() {
            return Err(
                Error::input("every row is for training only, so none is left")
                    .hint("remove `train_step`"),
            );
        }
        let measure = |places: &Vec<usize>| {
            let of_column = |column: &[f64]| {
                let values = places
                    .iter()
                    .map(|&place| column[place])
                    .filter(|value| !value.is_nan())
                    .collect_vec();
                summarize(&values, &statistics)
            };
            table.values.columns().flat_map(of_column).collect()
        };
        let merge = |places: &Vec<usize>| {
            merged(&places.iter().map(|&place| &table.rows[place]).collect_vec())
        };
        Ok(table_of(
            groups.values().map(merge).collect(),
            columns,
            groups.values().map(measure).collect(),
            context,
        ))
    }
}

fn summarize(values: &[f64], statistics: &[&str]) -> Vec<Value> {
    let (mean, variance) = moments(values);
    let reword = |reason| match reason {
        Undefined::TOO_SHORT => Undefined("the subject has too few rows"),
        Undefined::CONSTANT => Undefined("the subject's rows are all equal"),
        other => other,
    };
    if variance.is_finite() {
        let measured = Summary {
            values,
            mean,
            variance,
        }
        .measure(statistics);
        return measured
            .into_iter()
            .map(|value| value.map_err(reword))
            .collect();
    }
    let reason = if values.is_empty() {
        Undefined("no row of the subject has a value")
    } else {
        Undefined::OUT_OF_RANGE
    };
    statistics
        .iter()
        .map(|&name| {
            if name == "count" {
                Ok(values.len() as f64)
            } else {
                Err(reason)
            }
        })
        .collect()
}

/// One row for `rows`, which share a subject and a label. It starts with their first recording and lasts as long as all.
fn merged(rows: &[&Row]) -> Row {
    let Row {
        subject,
        label,
        metadata,
        ..
    } = rows[0];
    let id = if label.is_empty() {
        subject.clone()
    } else {
        format!("{label}/{subject}")
    };
    let mut metadata = Metadata::clone(metadata);
    metadata.values.retain(|name, value| {
        rows.iter()
            .all(|row| row.metadata.values.get(name) == Some(value))
    });
    let duration = rows
        .iter()
        .unique_by(|row| &row.recording)
        .map(|row| row.duration)
        .sum();
    Row {
        recording: id.clone(),
        id,
        subject: subject.clone(),
        label: label.clone(),
        metadata: Arc::new(metadata),
        start: rows
            .iter()
            .filter_map(|row| row.start)
            .min_by(f64::total_cmp),
        duration,
        length: duration,
        ..Row::default()
    }
}
