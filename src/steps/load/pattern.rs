//! Finds the files that a pattern such as `{label}/{subject}.csv` matches.

use super::InputFile;
use crate::data::{Error, Result, text};
use regex_lite::Regex;
use std::collections::{BTreeMap, BTreeSet};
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
        let extension = extension_start(written);
        let mut expression = "^".to_owned();
        let mut captures = Vec::new();
        let mut letters = written.char_indices();
        while let Some((index, letter)) = letters.next() {
            if extension == Some(index) {
                // The extension matches in any case.
                expression += "(?i)";
            }
            match letter {
                '*' => expression += "[^/]*",
                '{' if written[index..].contains('}') => {
                    let rest = letters.by_ref().map(|(_, letter)| letter);
                    captures.push(rest.take_while(|&letter| letter != '}').collect());
                    expression += "([^/]+?)";
                }
                '{' | '}' => return Err(format!("the braces in `{written}` do not pair up")),
                _ => expression += &regex_lite::escape(&letter.to_string()),
            }
        }
        if extension.is_some() {
            // A packed file is found by the name that it had.
            expression += r"(?:\.gz)?";
        }
        expression += "$";
        let regex = Regex::new(&expression)
            .map_err(|_| format!("`{written}` is too long for a pattern"))?;
        Ok(Self {
            written: written.to_owned(),
            regex,
            captures,
        })
    }

    pub fn has_same_captures(&self, other: &Self) -> bool {
        BTreeSet::from_iter(&self.captures) == BTreeSet::from_iter(&other.captures)
    }

    /// A name that is captured twice must be the same both times.
    pub fn captured(&self, name: &str) -> Option<BTreeMap<String, String>> {
        let groups = self.regex.captures(name)?;
        // Group 0 is the whole match.
        let values = groups.iter().skip(1).flatten();
        let mut captured = BTreeMap::new();
        for (capture, value) in self.captures.iter().zip(values) {
            let earlier = captured.insert(capture.clone(), value.as_str().to_owned());
            if earlier.is_some_and(|earlier| earlier != value.as_str()) {
                return None;
            }
        }
        Some(captured)
    }

    /// The matching files in the order of their names. There is at least one.
    pub fn find(&self, folder: &Path) -> Result<Vec<Match>> {
        let depth = self.written.matches('/').count();
        let mut names = Vec::new();
        walk(folder, "", depth, &mut names)?;
        names.sort();
        let mut found = Vec::new();
        for name in &names {
            if !name.ends_with('/')
                && let Some(captured) = self.captured(name)
            {
                let file = InputFile {
                    path: folder.join(name),
                    name: name.clone(),
                };
                found.push(Match { file, captured });
            }
        }
        if found.is_empty() {
            return Err(self.no_match_error(folder, &names));
        }
        Ok(found)
    }

    fn no_match_error(&self, folder: &Path, names: &[String]) -> Error {
        let contents = if names.is_empty() {
            "it is empty".to_owned()
        } else {
            format!("it holds {}", text::some(names, 5))
        };
        let message = format!("no file in {} matches `{}`", folder.display(), self.written);
        Error::input(message).hint(contents).hint(
            "set `files` to a pattern that fits, in which `{name}` captures and `*` matches \
             anything but `/`",
        )
    }
}

/// The index of the dot before a pattern's extension, if it ends in one that captures nothing.
fn extension_start(written: &str) -> Option<usize> {
    let dot = written.rfind('.')?;
    (!written[dot..].contains(['/', '}'])).then_some(dot)
}

/// Collects the names of the files down to `depth` folders below, and of the folders there, which
/// end in `/`.
fn walk(folder: &Path, prefix: &str, depth: usize, names: &mut Vec<String>) -> Result<()> {
    for entry in std::fs::read_dir(folder).map_err(|cause| Error::unreadable(folder, cause))? {
        let entry = entry.map_err(|cause| Error::unreadable(folder, cause))?;
        let path = entry.path();
        let name = entry.file_name().to_string_lossy().into_owned();
        if is_clutter(&name) {
            continue;
        }
        if !path.is_dir() {
            names.push(format!("{prefix}{name}"));
        } else if depth == 0 {
            names.push(format!("{prefix}{name}/"));
        } else {
            walk(&path, &format!("{prefix}{name}/"), depth - 1, names)?;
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
    match name.rsplit_once('.') {
        Some((stem, extension)) if !extension.contains('/') => stem,
        _ => name,
    }
}
