//! The folder `models/` of a result: a file for each variant, and an index that lists them, the
//! best first.

use super::file::FORMAT;
use super::pipeline::Pipeline;
use crate::data::{Error, Result, text};
use indexmap::IndexMap;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::path::Path;

pub const FOLDER: &str = "models";
pub const EXTENSION: &str = "model";
const INDEX: &str = "index.json";

#[derive(Serialize, Deserialize)]
struct Index {
    format: u32,
    models: Vec<Listed>,
}

#[derive(Serialize, Deserialize)]
pub struct Listed {
    pub name: String,
    /// Its value on each axis, and under `step` the learner's name.
    pub variant: IndexMap<String, String>,
    pub file: Option<String>,
    /// Why it has no file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unsaved: Option<String>,
}

/// The index's name and content.
pub fn index(models: Vec<Listed>) -> (&'static str, String) {
    let index = Index {
        format: FORMAT,
        models,
    };
    let json = serde_json::to_string_pretty(&index).expect("its keys are text");
    (INDEX, json + "\n")
}

/// Whether a file is a saved model or an index of them, by its name.
pub fn is_ours(path: &Path) -> bool {
    let is_model = path
        .extension()
        .is_some_and(|extension| extension == EXTENSION);
    path.is_file() && (is_model || path.ends_with(INDEX))
}

/// The best saved model that has the `wanted` value on each of those axes. `path` is a result
/// folder, its `models/`, or one model's file.
pub fn open(path: &Path, wanted: &[(String, String)]) -> Result<Pipeline> {
    if path.is_file() {
        if !wanted.is_empty() {
            return Err(Error::input(format!("{} is one variant", path.display()))
                .hint("leave out `--variant`"));
        }
        return Pipeline::read(path);
    }
    let inner = path.join(FOLDER);
    let folder = if inner.is_dir() { &inner } else { path };
    let index_file = folder.join(INDEX);
    let Ok(bytes) = std::fs::read(&index_file) else {
        return Err(
            Error::input(format!("{} holds no saved model", path.display()))
                .hint("give the result folder of a study in which a learner ran"),
        );
    };
    let mut models = read_index(&index_file, &bytes)?;
    for (axis, value) in wanted {
        keep_with_value(&mut models, axis, value)?;
    }

    let best = models
        .iter()
        .find(|model| model.file.is_some())
        .or(models.first());
    let best = best.ok_or_else(|| Error::unreadable(&index_file, "it lists no model"))?;
    // Only the last name counts, so that an index cannot lead out of its folder.
    match best
        .file
        .as_ref()
        .and_then(|name| Path::new(name).file_name())
    {
        Some(name) => Pipeline::read(&folder.join(name)),
        None => {
            let reason = best.unsaved.as_deref().unwrap_or_default();
            Err(
                Error::input(format!("`{}` has no saved model: {reason}", best.name))
                    .hint("choose another with `--variant AXIS=VALUE`"),
            )
        }
    }
}

fn read_index(file: &Path, bytes: &[u8]) -> Result<Vec<Listed>> {
    let damaged = |cause| {
        Error::unreadable(file, cause)
            .hint("give one of the files beside it in place of the folder")
    };
    // The format is read first, since a later one may have other fields.
    let index: serde_json::Value = serde_json::from_slice(bytes).map_err(damaged)?;
    let format = u64::deserialize(&index["format"]).map_err(damaged)?;
    Error::require_known_format(file, format, FORMAT)?;
    Ok(Index::deserialize(index).map_err(damaged)?.models)
}

fn keep_with_value(models: &mut Vec<Listed>, axis: &str, value: &String) -> Result<()> {
    let values = models.iter().filter_map(|model| model.variant.get(axis));
    let values = values.unique().collect_vec();
    if values.is_empty() {
        let axes = models
            .iter()
            .flat_map(|model| model.variant.keys())
            .unique();
        return Err(
            Error::input(format!("the saved models have no axis `{axis}`")).hint(text::suggest(
                axis,
                axes.map(String::as_str),
                "axes",
            )),
        );
    }
    if !values.contains(&value) {
        let values = text::names(values);
        return Err(
            Error::input(format!("no saved model has `{value}` as its `{axis}`")).hint(format!(
                "there is {values}; of a sweep, only the best variant is saved"
            )),
        );
    }
    models.retain(|model| model.variant.get(axis) == Some(value));
    Ok(())
}
