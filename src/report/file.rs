//! The files of a result folder: their contents, names and hashes.

use crate::data::figure::Figure;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;

pub struct File {
    /// Below the result folder, with forward slashes.
    pub path: String,
    pub bytes: Vec<u8>,
}

impl File {
    pub fn new(path: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            path: path.into(),
            bytes: bytes.into(),
        }
    }
}

/// An input or an output, as `run.json` records it.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Hashed {
    /// For an input, the loader that read it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<String>,
    /// Below the loader's folder, or below the result folder.
    pub path: String,
    /// BLAKE3.
    pub hash: String,
}

/// Makes file names out of users' names: harmless in any file system, and never the same twice.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    pub fn claim(&mut self, name: &str) -> String {
        let harmless = |letter: char| {
            if letter.is_alphanumeric() || "-_".contains(letter) {
                letter
            } else {
                '_'
            }
        };
        let mut stem: String = name.chars().take(50).map(harmless).collect();
        if stem.is_empty() {
            stem.push('_');
        }
        let mut unique = stem.clone();
        let mut copy = 1;
        // Some file systems do not tell upper case from lower.
        while !self.0.insert(unique.to_lowercase()) {
            copy += 1;
            unique = format!("{stem}-{copy}");
        }
        unique
    }
}

pub fn figure_path(figure: &Figure) -> String {
    format!("figures/{}.svg", figure.name)
}
