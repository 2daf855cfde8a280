//! Paths in an experiment: each is relative to the file that wrote it.

use super::{Call, Experiment};
use serde_json::Value;
use std::path::{Component, Path, PathBuf};

/// `written` as seen from the working directory, without the detours that can safely be cut.
pub fn resolve(folder: &Path, written: impl AsRef<Path>) -> PathBuf {
    let mut path = PathBuf::new();
    for component in folder.join(written).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if path.file_name().is_some() && !path.is_symlink() => {
                _ = path.pop()
            }
            other => path.push(other),
        }
    }
    if path.as_os_str().is_empty() {
        ".".into()
    } else {
        path
    }
}

pub fn absolute(path: &Path) -> PathBuf {
    resolve(&std::env::current_dir().unwrap_or_default(), path)
}

impl Experiment {
    /// Every file and folder that its steps name.
    pub fn paths(&self) -> Vec<PathBuf> {
        let versions = self.steps.iter().flat_map(|step| &step.versions);
        versions
            .flat_map(|version| version.body.calls())
            .flat_map(|call| call.paths())
            .collect()
    }
}

impl Call {
    fn paths(&self) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for (name, value) in &self.parameters {
            let schema = self.kind.parameter(name).unwrap_or(&Value::Null);
            if schema["format"] == "path" || schema["items"]["format"] == "path" {
                let values = value
                    .as_array()
                    .map_or(std::slice::from_ref(value), Vec::as_slice);
                paths.extend(values.iter().filter_map(Value::as_str).map(PathBuf::from));
            }
        }
        paths
    }
}

/// How paths are spelled when an experiment is written out.
#[derive(Clone, Copy)]
pub enum Spelling<'a> {
    Absolute,
    /// For a file in this folder, which exists.
    RelativeTo(&'a Path),
    /// The last name alone, which says nothing about this machine.
    Short,
}

impl Spelling<'_> {
    pub fn spell(self, path: &Path) -> PathBuf {
        let path = absolute(path);
        match self {
            Self::Absolute => path,
            Self::RelativeTo(folder) => {
                let relative = folder
                    .canonicalize()
                    .ok()
                    .and_then(|folder| pathdiff::diff_paths(&path, folder));
                relative.map_or(path, |relative| resolve(Path::new(""), relative))
            }
            Self::Short => path.file_name().unwrap_or_default().into(),
        }
    }

    /// `value` with the paths that its schema marks spelled this way.
    pub fn apply(self, value: &Value, schema: &Value) -> Value {
        match value {
            Value::String(path) if schema["format"] == "path" => {
                self.spell(Path::new(path)).to_string_lossy().into()
            }
            Value::Array(items) => items
                .iter()
                .map(|item| self.apply(item, &schema["items"]))
                .collect(),
            other => other.clone(),
        }
    }
}
