//! A file of a result folder, before it is written.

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
        let mut tries = (1..).map(|copy| {
            if copy == 1 {
                stem.clone()
            } else {
                format!("{stem}-{copy}")
            }
        });
        tries
            .find(|name| self.0.insert(name.to_lowercase()))
            .unwrap_or_default()
    }
}
