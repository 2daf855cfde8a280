//! Who and what a recording, a window or a table row is about.

use super::{Error, Result, text};
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Facts about a row that are not features.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Metadata {
    /// A blank value is the empty text.
    pub values: BTreeMap<String, String>,
    /// Why the metadata file gave this subject nothing. It is an error only once a step asks for a column.
    pub trouble: Option<String>,
    /// Why a column's value cannot be read as a number, or, if it has no value, at all. That too is an error only then.
    pub column_errors: BTreeMap<String, String>,
    /// The columns that a label was taken from.
    pub label_sources: Vec<String>,
}

impl Metadata {
    /// Whether this column gives the label away, in whatever case it is named.
    pub fn holds_label(&self, name: &str) -> bool {
        let name = name.to_lowercase();
        let mut sources = self.label_sources.iter();
        name == "label" || sources.any(|source| source.to_lowercase() == name)
    }

    pub fn get(&self, name: &str) -> Option<&String> {
        in_any_case(&self.values, name)
    }

    /// The error, if any, of using this column.
    pub fn check_column(&self, name: &str) -> Result<()> {
        let error = if self.values.contains_key(name) {
            self.column_errors.get(name)
        } else {
            in_any_case(&self.column_errors, name)
        };
        error.map_or(Ok(()), |error| Err(Error::input(error)))
    }
}

/// The entry of exactly this name, or else the only one that differs from it in case.
fn in_any_case<'a>(entries: &'a BTreeMap<String, String>, name: &str) -> Option<&'a String> {
    let alike = || {
        entries
            .iter()
            .filter(|(own, _)| own.to_lowercase() == name.to_lowercase())
            .exactly_one()
            .ok()
    };
    entries.get(name).or_else(|| Some(alike()?.1))
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Row {
    /// The file's path below the loader's folder without its extension, plus `#n` for a window.
    pub id: String,
    pub subject: String,
    /// Empty for unlabelled data. With a label for each sample, the commonest.
    pub label: String,
    pub metadata: Arc<Metadata>,
    /// The id of the recording that the row comes from.
    pub recording: String,
    /// The wall-clock time of that recording's first sample.
    pub start: Option<f64>,
    /// That recording's length in seconds; 0 for a row of a loaded table.
    pub duration: f64,
    /// Seconds from the recording's start to the row's.
    pub offset: f64,
    /// The seconds that the row covers.
    pub length: f64,
    /// With a label for each sample: when each stretch of one label begins, on the clock of `begins`, and that label.
    pub segments: Vec<(f64, String)>,
    pub is_window: bool,
    /// Trained on, never scored.
    pub train_only: bool,
}

impl Row {
    /// Records that the label was taken from this metadata column.
    pub fn mark_label_source(&mut self, column: &str) {
        if column != "subject" && !self.metadata.holds_label(column) {
            let metadata = Arc::make_mut(&mut self.metadata);
            metadata.label_sources.push(column.to_owned());
        }
    }

    /// The time of its first sample: wall-clock time, or else seconds into the recording.
    pub fn begins(&self) -> f64 {
        self.start.unwrap_or(0.0) + self.offset
    }

    pub fn changes_label(&self) -> bool {
        self.segments.iter().any(|(_, label)| *label != self.label)
    }

    /// Keeps the segments that overlap the row, and labels it by the commonest, or on a tie the one that comes latest.
    pub fn take_commonest_label(&mut self) {
        const SLACK: f64 = 1e-6;
        let (from, to) = (self.begins(), self.begins() + self.length);
        self.segments = self.segments_within(from + SLACK, to - SLACK).to_vec();
        let ends = self
            .segments
            .iter()
            .skip(1)
            .map(|(begins, _)| *begins)
            .chain([to]);
        let mut seconds: Vec<(&String, f64)> = Vec::new();
        for ((begins, label), ends) in self.segments.iter().zip(ends) {
            let earlier = seconds
                .iter()
                .position(|(own, _)| *own == label)
                .map_or(0.0, |place| seconds.remove(place).1);
            seconds.push((label, earlier + ends - begins.max(from)));
        }
        if let Some((label, _)) = seconds
            .into_iter()
            .reduce(|best, next| if next.1 >= best.1 - SLACK { next } else { best })
        {
            self.label = label.clone();
        }
    }

    pub fn segments_within(&self, from: f64, to: f64) -> &[(f64, String)] {
        let before = |time: f64| self.segments.partition_point(|(begins, _)| *begins <= time);
        let first = before(from).saturating_sub(1);
        &self.segments[first..before(to).max(first + 1).min(self.segments.len())]
    }
    /// The `subject`, the `label` or a metadata column.
    pub fn field(&self, name: &str) -> Result<&str> {
        match name {
            "subject" => return Ok(&self.subject),
            "label" => return Ok(&self.label),
            _ => {}
        }
        match (self.metadata.get(name), &self.metadata.trouble) {
            (Some(value), _) => Ok(value),
            (None, Some(trouble)) => Err(Error::input(format!(
                "metadata `{name}` is needed, but {trouble}"
            ))
            .hint("give each subject exactly one row in the metadata file")),
            (None, None) => {
                self.metadata.check_column(name)?;
                let columns = self.metadata.values.keys().map(String::as_str);
                Err(
                    Error::input(format!("{} has no metadata column `{name}`", self.id))
                        .hint(text::suggest(name, columns, "metadata columns")),
                )
            }
        }
    }

    /// A metadata column as a number, missing when blank.
    pub fn number(&self, name: &str) -> Result<f64> {
        self.metadata.check_column(name)?;
        match self.field(name)? {
            "" => Ok(f64::NAN),
            value => value
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite())
                .ok_or_else(|| {
                    Error::input(format!(
                        "metadata `{name}` of {} is `{value}`, which is not a number",
                        self.subject
                    ))
                }),
        }
    }
}
