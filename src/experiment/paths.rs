//! Paths in an experiment: each is relative to the file that wrote it.

use super::{Body, Call, Experiment, Step};
use serde_json::Value;
use std::path::{Component, Path, PathBuf};

/// `written` as seen from the working directory, without the detours that can safely be cut.
pub fn resolve(folder: &Path, written: impl AsRef<Path>) -> PathBuf {
    let mut path = PathBuf::new();
    for component in folder.join(written).components() {
        match component {
            Component::CurDir => {}
            // Above a link is the parent of its target, so `link/..` must stay.
            Component::ParentDir if path.file_name().is_some() && !path.is_symlink() => {
                path.pop();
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

/// The path without the prefix `\\?\`, which `canonicalize` adds on Windows. No relative path leads
/// from one that has it to one that does not.
fn plain(path: &Path) -> PathBuf {
    let Some(rest) = path.to_str().and_then(|text| text.strip_prefix(r"\\?\")) else {
        return path.to_owned();
    };
    if let Some(share) = rest.strip_prefix(r"UNC\") {
        format!(r"\\{share}").into()
    } else if rest.get(1..2) == Some(":") {
        rest.into()
    } else {
        // A volume without a drive letter has no other spelling.
        path.to_owned()
    }
}

impl Experiment {
    /// Every file and folder that its steps name.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.steps
            .iter()
            .flat_map(Step::bodies)
            .flat_map(Body::calls)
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
                let values = match value {
                    Value::Array(values) => values.as_slice(),
                    single => std::slice::from_ref(single),
                };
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
                if let Ok(folder) = folder.canonicalize()
                    && let Some(relative) = pathdiff::diff_paths(plain(&path), plain(&folder))
                {
                    return resolve(Path::new(""), relative);
                }
                path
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_verbatim_path_gets_its_usual_spelling() {
        for (path, expected) in [
            (r"\\?\C:\study\out", r"C:\study\out"),
            (r"\\?\UNC\server\share\out", r"\\server\share\out"),
            (r"\\?\Volume{1}\out", r"\\?\Volume{1}\out"),
            ("/study/out", "/study/out"),
        ] {
            assert_eq!(plain(Path::new(path)).as_os_str(), expected);
        }
    }
}
