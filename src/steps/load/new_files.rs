//! Files that a saved model is applied to. They have no labels, and lie in any layout.

use super::metadata::MetadataFile;
use super::pattern::{Pattern, is_clutter, without_extension};
use super::{InputFile, Source};
use crate::data::time;
use crate::formats::{Frame, TimeColumns};
use crate::math::statistics::descriptive::{median, present};
use crate::steps::prelude::*;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The file, or every file below the folder, in the order of their names.
pub fn find(input: &Path) -> Result<Vec<InputFile>> {
    let mut files = Vec::new();
    if input
        .metadata()
        .map_err(|cause| Error::unreadable(input, cause))?
        .is_dir()
    {
        walk(input, "", &mut HashSet::new(), &mut files)?;
    } else {
        let name = input
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        files.push(InputFile {
            path: input.to_owned(),
            name,
        });
    }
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
    let entries: Vec<_> = folder
        .read_dir()
        .map_err(unreadable)?
        .try_collect()
        .map_err(unreadable)?;
    for (path, name) in entries
        .iter()
        .map(|entry| {
            (
                entry.path(),
                entry.file_name().to_string_lossy().into_owned(),
            )
        })
        .sorted()
    {
        match path.is_dir() {
            _ if is_clutter(&name) => {}
            true => walk(&path, &format!("{prefix}{name}/"), seen, files)?,
            false => files.push(InputFile {
                path,
                name: format!("{prefix}{name}"),
            }),
        }
    }
    Ok(())
}

pub fn last_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The files with the extension of `example`, or all if none has it. Those that are `unwanted` never count.
pub fn like<'a>(
    example: &str,
    files: &'a [InputFile],
    unwanted: impl Fn(&str) -> bool,
    context: &mut Context,
) -> Result<Vec<&'a InputFile>> {
    let extension = |name: &str| {
        name[without_extension(name).len()..]
            .to_lowercase()
            .trim_end_matches(".gz")
            .to_owned()
    };
    let is_alike =
        |file: &InputFile| !unwanted(&file.name) && extension(&file.name) == extension(example);
    let any_alike = files.iter().any(is_alike);
    let (taken, others): (Vec<_>, Vec<_>) = files
        .iter()
        .partition(|file| is_alike(file) || !(any_alike || unwanted(&file.name)));
    others.iter().for_each(|file| {
        context.note(
            Concern::DroppedRows,
            "Left out {n:file} unlike those trained on",
            &file.name,
        )
    });
    if taken.is_empty() {
        return Err(Error::input("there is no file to predict for")
            .hint("give a file, or a folder that holds some"));
    }
    if let Some(id) = taken
        .iter()
        .map(|file| without_extension(&file.name))
        .duplicates()
        .next()
    {
        return Err(
            Error::input(format!("two files are named {id} but for their extension"))
                .hint("remove one"),
        );
    }
    Ok(taken)
}

/// A source for each file. Where the end of its name fits the end of `pattern`, that captures its subject and metadata;
/// otherwise the subject is its stem. `described` is how the training metadata was read.
pub fn sources(
    pattern: &str,
    files: &[&InputFile],
    metadata: Option<&Path>,
    described: Option<&MetadataFile>,
    context: &mut Context,
) -> Result<Vec<Source>> {
    let read = |path: &Path| {
        let (key, decimal) = described.map_or(("subject".to_owned(), None), |own| {
            (own.key.clone(), own.decimal)
        });
        MetadataFile {
            file: path.to_string_lossy().into_owned(),
            key,
            decimal,
        }
        .read(Path::new(""), context)
    };
    let subjects = match metadata.map(read) {
        Some(Err(error)) if described.is_some() => return Err(error),
        // A model that was trained without such a file may well need none.
        Some(read) => read.map_err(|error| error.message),
        None => Err("no file was given with `--metadata FILE`".to_owned()),
    };
    let ends = |path: &str| {
        (0..path.split('/').count())
            .map(|skipped| path.split('/').skip(skipped).join("/"))
            .collect_vec()
    };
    let patterns = ends(pattern)
        .iter()
        .filter_map(|end| Pattern::new(end).ok())
        .collect_vec();
    let source = |&file: &&InputFile| {
        let names = ends(&file.name);
        let captured = patterns
            .iter()
            .cartesian_product(&names)
            .find_map(|(pattern, name)| pattern.captured(name));
        let (mut captured, id) = (
            captured.unwrap_or_default(),
            without_extension(&file.name).to_owned(),
        );
        let subject = captured
            .remove("subject")
            .unwrap_or_else(|| last_name(&id).to_owned());
        let absent = |why: &String| Metadata {
            trouble: Some(why.clone()),
            ..Metadata::default()
        };
        let mut metadata = subjects
            .as_ref()
            .map_or_else(absent, |subjects| subjects.metadata(&subject));
        metadata.values.extend(captured);
        let row = Row {
            recording: id.clone(),
            id,
            subject,
            metadata: Arc::new(metadata),
            ..Row::default()
        };
        Source {
            row,
            files: vec![file.clone()],
            is_new: true,
        }
    };
    let sources = files.iter().map(source).collect_vec();
    for namesake in sources
        .iter()
        .map(|source| &source.row)
        .duplicates_by(|row| (&row.subject, last_name(&row.id)))
    {
        let text =
            "Files of one name in several folders were taken to be one person's, for {n:subject}";
        context.note(Concern::Data, text, &namesake.subject);
    }
    Ok(sources)
}

/// A model that was given its `rate` reads no times, but a new file may show by them that it has another.
pub fn check_rate(frame: &Frame, rate: f64) -> Result<()> {
    for column in frame
        .named()
        .filter(|&column| frame.names[column].to_lowercase().contains("time"))
    {
        let Ok((times, _)) = (TimeColumns {
            column,
            clock: None,
            order: None,
            unit: None,
        })
        .read(frame) else {
            continue;
        };
        let step = median(&present(
            &times
                .array_windows()
                .map(|[early, late]| late - early)
                .collect_vec(),
        ));
        // The column may count samples, or fractions of a second.
        let fits = step == 1.0
            || [1.0, 1e3, 1e6, 1e9]
                .iter()
                .any(|parts| (step / parts * rate - 1.0).abs() < 0.15);
        if step > 0.0 && !fits && times.is_sorted() {
            return Err(Error::input(format!(
                "by its column `{}`, the file has {}",
                frame.names[column],
                time::rate(step)
            ))
            .hint("export it at the model's rate, or rename that column if it holds no times"));
        }
    }
    Ok(())
}
