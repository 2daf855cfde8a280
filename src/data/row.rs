//! Who and what a recording, a window or a table row is about.

use super::{Error, Result, text};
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
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Row {
    /// The file's path below the loader's folder without its extension, plus `#n` for a window.
    pub id: String,
    pub subject: String,
    /// Empty for unlabelled data, and for a whole recording that has a label per sample.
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
    pub is_window: bool,
    /// Trained on, never scored.
    pub train_only: bool,
}

impl Row {
    /// The `subject`, the `label` or a metadata column.
    pub fn field(&self, name: &str) -> Result<&str> {
        match (name, self.metadata.values.get(name), &self.metadata.trouble) {
            ("subject", ..) => Ok(&self.subject),
            ("label", ..) => Ok(&self.label),
            (_, Some(value), _) => Ok(value),
            (_, None, Some(trouble)) => Err(Error::input(format!("metadata `{name}` is needed, but {trouble}"))
                .hint("give each subject exactly one row in the metadata file")),
            (_, None, None) => {
                let columns = self.metadata.values.keys().map(String::as_str);
                Err(Error::input(format!("{} has no metadata column `{name}`", self.id)).hint(text::suggest(
                    name,
                    columns,
                    "metadata columns",
                )))
            }
        }
    }

    /// A metadata column as a number, missing when blank.
    pub fn number(&self, name: &str) -> Result<f64> {
        match self.field(name)? {
            "" => Ok(f64::NAN),
            value => value.parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(|| {
                Error::input(format!("metadata `{name}` of {} is `{value}`, which is not a number", self.subject))
            }),
        }
    }
}
