//! Finds the files that a pattern such as `{label}/{subject}.csv` matches.

use super::InputFile;
use crate::data::{Error, Result, text};
use itertools::Itertools;
use regex_lite::Regex;
use std::collections::BTreeMap;
use std::path::Path;

pub struct Pattern {
    written: String,
    regex: Regex,
    /// The name of each group of the regular expression.
    pub captures: Vec<String>,
}

pub struct Match {
    pub file: InputFile,
    pub captured: BTreeMap<String, String>,
}

impl Pattern {
    /// An error is the reason why it is no pattern.
    pub fn new(written: &str) -> std::result::Result<Self, String> {
        let written = written.trim_start_matches("./");
        if written.split('/').any(|piece| matches!(piece, "" | "..")) {
            return Err(format!("`{written}` is not a path below the folder"));
        }
        let extension = written
            .rfind('.')
            .filter(|&dot| !written[dot..].contains(['/', '}']))
            .unwrap_or(written.len());
        let (mut expression, mut captures) = ("^".to_owned(), Vec::new());
        let mut letters = written.char_indices();
        while let Some((at, letter)) = letters.next() {
            expression += if at == extension { "(?i)" } else { "" };
            match letter {
                '*' => expression += "[^/]*",
                '{' if written[at..].contains('}') => {
                    captures.push(
                        letters
                            .by_ref()
                            .map(|(_, letter)| letter)
                            .take_while(|&letter| letter != '}')
                            .collect(),
                    );
                    expression += "([^/]+?)";
                }
                '{' | '}' => return Err(format!("the braces in `{written}` do not pair up")),
                _ => expression += &regex_lite::escape(&letter.to_string()),
            }
        }
        // A packed file is found by the name that it had.
        expression += if extension < written.len() {
            r"(?:\.gz)?$"
        } else {
            "$"
        };
        let regex = Regex::new(&expression)
            .map_err(|_| format!("`{written}` is too long for a pattern"))?;
        Ok(Self {
            written: written.to_owned(),
            regex,
            captures,
        })
    }

    /// A name that is captured twice must be the same both times.
    pub fn captured(&self, name: &str) -> Option<BTreeMap<String, String>> {
        let groups = self.regex.captures(name)?;
        let mut captured = BTreeMap::new();
        for (capture, value) in self.captures.iter().zip(groups.iter().skip(1).flatten()) {
            if captured
                .insert(capture.clone(), value.as_str().to_owned())
                .is_some_and(|first| first != value.as_str())
            {
                return None;
            }
        }
        Some(captured)
    }

    /// The matching files in the order of their names. There is at least one.
    pub fn find(&self, folder: &Path) -> Result<Vec<Match>> {
        let mut names = Vec::new();
        walk(folder, "", self.written.matches('/').count(), &mut names)?;
        names.sort();
        let matched = |name: &String| {
            Some(Match {
                captured: self.captured(name)?,
                file: InputFile {
                    path: folder.join(name),
                    name: name.clone(),
                },
            })
        };
        let found = names
            .iter()
            .filter(|name| !name.ends_with('/'))
            .filter_map(matched)
            .collect_vec();
        if found.is_empty() {
            let there = if names.is_empty() {
                "it is empty".to_owned()
            } else {
                format!("it holds {}", text::some(&names, 5))
            };
            return Err(Error::input(format!("no file in {} matches `{}`", folder.display(), self.written))
                .hint(there)
                .hint(
                    "set `files` to a pattern that fits, in which `{name}` captures and `*` matches anything but `/`",
                ));
        }
        Ok(found)
    }
}

/// Collects the names of the files down to `depth` folders below, and of the folders there, which end in `/`.
fn walk(folder: &Path, prefix: &str, depth: usize, names: &mut Vec<String>) -> Result<()> {
    for entry in std::fs::read_dir(folder).map_err(|cause| Error::unreadable(folder, cause))? {
        let entry = entry.map_err(|cause| Error::unreadable(folder, cause))?;
        let (path, name) = (
            entry.path(),
            entry.file_name().to_string_lossy().into_owned(),
        );
        if is_clutter(&name) {
            continue;
        }
        match (path.is_dir(), depth) {
            (true, 0) => names.push(format!("{prefix}{name}/")),
            (true, _) => walk(&path, &format!("{prefix}{name}/"), depth - 1, names)?,
            (false, _) => names.push(format!("{prefix}{name}")),
        }
    }
    Ok(())
}

/// What file managers, archivers and spreadsheets leave among the data.
pub fn is_clutter(name: &str) -> bool {
    name.starts_with('.')
        || name.starts_with("~$")
        || ["Thumbs.db", "desktop.ini", "__MACOSX"]
            .iter()
            .any(|clutter| name.eq_ignore_ascii_case(clutter))
}

/// A file's name without its extension.
pub fn without_extension(name: &str) -> &str {
    let name = name
        .strip_suffix(".gz")
        .or(name.strip_suffix(".GZ"))
        .unwrap_or(name);
    name.rsplit_once('.')
        .filter(|(_, extension)| !extension.contains('/'))
        .map_or(name, |(stem, _)| stem)
}
