//! Files that a saved model is applied to. They have no labels, and lie in any layout.

use super::folder::SubjectSource;
use super::metadata::{MetadataFile, Subjects};
use super::pattern::{Pattern, is_clutter, without_extension};
use super::{InputFile, Source};
use crate::data::time;
use crate::formats::{Dialect, Frame, TimeColumns, TimeSettings};
use crate::math::statistics::descriptive::{median, present};
use crate::steps::prelude::*;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The file, or every file below the folder, in the order of their names.
pub fn find(input: &Path) -> Result<Vec<InputFile>> {
    let facts = input
        .metadata()
        .map_err(|cause| Error::unreadable(input, cause))?;
    if !facts.is_dir() {
        return Ok(vec![InputFile::alone(input)]);
    }
    let mut files = Vec::new();
    walk(input, "", &mut HashSet::new(), &mut files)?;
    files.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(files)
}

/// `seen` keeps links from leading in a circle.
fn walk(
    folder: &Path,
    prefix: &str,
    seen: &mut HashSet<PathBuf>,
    files: &mut Vec<InputFile>,
) -> Result<()> {
    let unreadable = |cause| Error::unreadable(folder, cause);
    if !seen.insert(folder.canonicalize().map_err(unreadable)?) {
        return Ok(());
    }
    let mut paths = Vec::new();
    for entry in folder.read_dir().map_err(unreadable)? {
        paths.push(entry.map_err(unreadable)?.path());
    }
    // The order decides under which name a folder with several links to it is found.
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if is_clutter(&name) {
            continue;
        }
        let name = format!("{prefix}{name}");
        if path.is_dir() {
            walk(&path, &format!("{name}/"), seen, files)?;
        } else {
            files.push(InputFile { path, name });
        }
    }
    Ok(())
}

/// What follows the last slash.
pub fn last_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// In lower case, with its dot and without `.gz`.
pub fn extension(name: &str) -> String {
    let ending = name[without_extension(name).len()..].to_lowercase();
    ending.trim_end_matches(".gz").to_owned()
}

/// The files with the extension of `example`, or all if none has it. Those that are `unwanted`
/// never count.
pub fn like<'a>(
    example: &str,
    files: &'a [InputFile],
    unwanted: impl Fn(&str) -> bool,
    context: &mut Context,
) -> Result<Vec<&'a InputFile>> {
    let expected = extension(example);
    let any_alike = files
        .iter()
        .any(|file| !unwanted(&file.name) && extension(&file.name) == expected);
    let mut taken = Vec::new();
    for file in files {
        let is_unlike = any_alike && extension(&file.name) != expected;
        if is_unlike || unwanted(&file.name) {
            let text = "Left out {n:file} unlike those trained on";
            context.note(Concern::DroppedRows, text, &file.name);
        } else {
            taken.push(file);
        }
    }
    if taken.is_empty() {
        return Err(Error::input("there is no file to predict for")
            .hint("give a file, or a folder that holds some"));
    }
    let ids = taken.iter().map(|file| without_extension(&file.name));
    if let Some(id) = ids.duplicates().next() {
        let message = format!("two files are named {id} but for their extension");
        return Err(Error::input(message).hint("remove one"));
    }
    Ok(taken)
}

/// A source for each file. Where the end of its name fits the end of `pattern`, that captures its
/// subject and metadata; otherwise the subject is its stem. `trained` is how the training metadata
/// was read.
pub fn sources(
    pattern: &str,
    files: &[&InputFile],
    subject: &SubjectSource,
    metadata: Option<&Path>,
    trained: Option<&MetadataFile>,
    context: &mut Context,
) -> Result<Vec<Source>> {
    let metadata = NewMetadata::read(metadata, trained, context)?;
    let patterns = endings(pattern)
        .into_iter()
        .filter_map(|ending| Pattern::new(ending).ok())
        .collect_vec();
    let sources = files
        .iter()
        .map(|file| source(file, &patterns, subject, &metadata))
        .collect_vec();
    let rows = sources
        .iter()
        .map(|source| &source.row)
        .filter(|row| !row.subject.is_empty());
    for namesake in rows.duplicates_by(|row| (&row.subject, last_name(&row.id))) {
        let text =
            "Files of one name in several folders were taken to be one person's, for {n:subject}";
        context.note(Concern::Data, text, &namesake.subject);
    }
    Ok(sources)
}

/// What `--metadata` gave.
enum NewMetadata {
    Read(Arc<Subjects>),
    /// With the reason, which becomes an error only if a step asks for a column.
    Absent(String),
}

impl NewMetadata {
    fn read(
        path: Option<&Path>,
        trained: Option<&MetadataFile>,
        context: &mut Context,
    ) -> Result<Self> {
        let Some(path) = path else {
            let reason = "no file was given with `--metadata FILE`";
            return Ok(Self::Absent(reason.to_owned()));
        };
        let mut file = trained.cloned().unwrap_or_else(|| MetadataFile {
            file: String::new(),
            key: "subject".to_owned(),
            subject_pattern: None,
            dialect: Dialect::default(),
        });
        file.file = path.to_string_lossy().into_owned();
        match file.read(Path::new(""), context) {
            Ok(subjects) => Ok(Self::Read(Arc::new(subjects))),
            // A model that was trained without such a file may well need none.
            Err(error) if trained.is_none() => Ok(Self::Absent(error.message)),
            Err(error) => Err(error),
        }
    }
}

fn source(
    file: &InputFile,
    patterns: &[Pattern],
    whose: &SubjectSource,
    metadata: &NewMetadata,
) -> Source {
    let mut values = captures(&file.name, patterns);
    let subject = match (whose, values.remove("subject")) {
        (SubjectSource::Content, subject) => subject.unwrap_or_default(),
        (SubjectSource::Path(pattern), subject) => {
            let stem = last_name(without_extension(&file.name));
            pattern.subject_or_id(subject.as_deref().unwrap_or(stem))
        }
    };
    let (subjects, trouble) = match metadata {
        NewMetadata::Read(subjects) => (Some(subjects), None),
        NewMetadata::Absent(reason) => (None, Some(reason.clone())),
    };
    let captured = Metadata {
        values,
        trouble,
        ..Metadata::default()
    };
    Source {
        is_unlabelled: true,
        ..whose.source(file.clone(), subject, captured, subjects)
    }
}

/// Says that a file was passed over, since it has none of the columns that the model needs.
pub fn note_stray(file: &InputFile, context: &mut Context) {
    let text = "Left out {n:file} with none of the columns that the model was trained on";
    context.note(Concern::DroppedRows, text, &file.name);
}

/// What the first of `patterns` that fits an ending of `name` captures there, or else nothing.
fn captures(name: &str, patterns: &[Pattern]) -> BTreeMap<String, String> {
    for pattern in patterns {
        for ending in endings(name) {
            if let Some(captured) = pattern.captured(ending) {
                return captured;
            }
        }
    }
    BTreeMap::new()
}

/// For `a/b/c`, that and then `b/c` and `c`.
fn endings(path: &str) -> Vec<&str> {
    let mut endings = vec![path];
    for (slash, _) in path.match_indices('/') {
        endings.push(&path[slash + 1..]);
    }
    endings
}

/// A model that was given its `rate` reads no times, but a new file may show by them that it has
/// another.
pub fn check_rate(frame: &Frame, rate: f64) -> Result<()> {
    for column in frame.named() {
        let name = &frame.names[column];
        if name.to_lowercase().contains("time")
            && let Some(step) = median_step(frame, column)
            && !fits_rate(step, rate)
        {
            return Err(Error::input(format!(
                "by its column `{name}`, the file has {}",
                time::rate(step)
            ))
            .hint("export it at the model's rate, or rename that column if it holds no times"));
        }
    }
    Ok(())
}

/// The median step of a column, if it holds times that rise.
fn median_step(frame: &Frame, column: usize) -> Option<f64> {
    let times = TimeColumns::single(column).read(frame, &TimeSettings::default());
    let times = times.ok()?.seconds;
    let steps = times
        .array_windows()
        .map(|[early, late]| late - early)
        .collect_vec();
    let step = median(&present(&steps));
    (step > 0.0 && times.is_sorted()).then_some(step)
}

/// A column of times may count samples, seconds, or milli-, micro- or nanoseconds.
fn fits_rate(step: f64, rate: f64) -> bool {
    const PER_SECOND: [f64; 4] = [1.0, 1e3, 1e6, 1e9];
    step == 1.0
        || PER_SECOND
            .iter()
            .any(|units| (step / units * rate - 1.0).abs() < 0.15)
}
