//! The folder `models/` of a result: a file for each variant, and an index that lists them, the best first.

use super::Pipeline;
use super::file::{FORMAT, check_format};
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
    (
        INDEX,
        serde_json::to_string_pretty(&Index {
            format: FORMAT,
            models,
        })
        .expect("its keys are text")
            + "\n",
    )
}

/// Whether a file is a saved model or an index of them, by its name.
pub fn is_ours(path: &Path) -> bool {
    path.is_file()
        && (path.ends_with(INDEX)
            || path
                .extension()
                .is_some_and(|extension| extension == EXTENSION))
}

/// The best saved model that has the `wanted` values. `path` is a result folder, its `models/`, or one model's file.
pub fn open(path: &Path, wanted: &[(String, String)]) -> Result<Pipeline> {
    if path.is_file() {
        return match wanted {
            [] => Pipeline::read(path),
            _ => Err(Error::input(format!("{} is one variant", path.display()))
                .hint("leave out `--variant`")),
        };
    }
    let folder = Some(path.join(FOLDER))
        .filter(|folder| folder.is_dir())
        .unwrap_or_else(|| path.to_owned());
    let file = folder.join(INDEX);
    let bytes = std::fs::read(&file).map_err(|_| {
        Error::input(format!("{} holds no saved model", path.display()))
            .hint("give the result folder of a study in which a learner ran")
    })?;
    let damaged = |cause| {
        Error::unreadable(&file, cause)
            .hint("give one of the files beside it in place of the folder")
    };
    let index: serde_json::Value = serde_json::from_slice(&bytes).map_err(damaged)?;
    check_format(&file, u32::deserialize(&index["format"]).map_err(damaged)?)?;
    let mut models = Index::deserialize(index).map_err(damaged)?.models;

    for (axis, value) in wanted {
        let values = models
            .iter()
            .filter_map(|model| model.variant.get(axis))
            .unique()
            .collect_vec();
        if values.is_empty() {
            let axes = models
                .iter()
                .flat_map(|model| model.variant.keys())
                .unique()
                .map(String::as_str);
            return Err(
                Error::input(format!("the saved models have no axis `{axis}`"))
                    .hint(text::suggest(axis, axes, "axes")),
            );
        } else if !values.contains(&value) {
            return Err(
                Error::input(format!("no saved model has `{value}` as its `{axis}`")).hint(
                    format!(
                        "there is {}; of a sweep, only the best variant is saved",
                        text::names(values)
                    ),
                ),
            );
        }
        models.retain(|model| model.variant.get(axis) == Some(value));
    }
    let best = models
        .iter()
        .find(|model| model.file.is_some())
        .or(models.first());
    let best = best.ok_or_else(|| Error::unreadable(&file, "it lists no model"))?;
    match best
        .file
        .as_ref()
        .and_then(|name| Path::new(name).file_name())
    {
        Some(name) => Pipeline::read(&folder.join(name)),
        None => Err(Error::input(format!(
            "`{}` has no saved model: {}",
            best.name,
            best.unsaved.as_deref().unwrap_or_default()
        ))
        .hint("choose another with `--variant AXIS=VALUE`")),
    }
}
