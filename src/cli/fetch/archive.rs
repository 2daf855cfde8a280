//! Unpacks the data in a zip archive that anyone may have made.

use crate::data::{Error, Result, text};
use crate::steps::load::{Pattern, is_clutter};
use indicatif::HumanBytes;
use itertools::Itertools;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::Path;
use zip::ZipArchive;

const MAX_ENTRIES: usize = 1_000_000;
/// An archive may unpack to this many times its size, or to `ALWAYS_ALLOWED` if that is more.
const MAX_RATIO: u64 = 200;
const ALWAYS_ALLOWED: u64 = 1 << 30;

type Archive = ZipArchive<BufReader<File>>;
/// The error is the reason why the archive is refused.
type Checked<T> = std::result::Result<T, String>;

struct Entry {
    index: usize,
    /// A relative path with forward slashes and no detours.
    name: String,
}

/// Writes the archive's folder in which `files` matches to `target`, and counts the files.
pub fn unpack(
    file: File,
    url: &str,
    files: &str,
    pattern: &Pattern,
    target: &Path,
) -> Result<usize> {
    unpack_matching(file, files, pattern, target).map_err(|why| {
        Error::input(format!("cannot unpack {url}: {why}"))
            .hint("check `download.url` and `files`, or download and unpack the archive by hand")
    })
}

fn unpack_matching(file: File, files: &str, pattern: &Pattern, target: &Path) -> Checked<usize> {
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    let mut archive = ZipArchive::new(BufReader::new(file))
        .map_err(|cause| format!("it is not a whole zip archive ({cause})"))?;
    let entries = entries(&mut archive, size)?;
    let root = root(&entries, files, pattern)?;
    let mut count = 0;
    for entry in &entries {
        if let Some(name) = entry.name.strip_prefix(root) {
            extract(&mut archive, entry.index, &target.join(name))
                .map_err(|cause| format!("`{}`: {cause}", entry.name))?;
            count += 1;
        }
    }
    Ok(count)
}

/// Every file but clutter. One harmful entry condemns the archive, before anything is written.
fn entries(archive: &mut Archive, size: u64) -> Checked<Vec<Entry>> {
    if archive.len() > MAX_ENTRIES {
        let limit = text::thousands(MAX_ENTRIES);
        return Err(format!("it has more than the limit of {limit} entries"));
    }
    let limit = size.saturating_mul(MAX_RATIO).max(ALWAYS_ALLOWED);
    let mut unpacked_size = 0u64;
    let mut entries = Vec::new();
    for index in 0..archive.len() {
        let entry = archive
            .by_index_raw(index)
            .map_err(|cause| cause.to_string())?;
        let name = entry.name().map_err(|cause| cause.to_string())?;
        let name = name.replace('\\', "/");
        let pieces = name
            .split('/')
            .filter(|piece| !matches!(*piece, "" | "."))
            .collect_vec();
        if name.starts_with('/') || pieces.iter().any(|piece| leads_outside(piece)) {
            return Err(format!("the entry `{name}` points outside its folder"));
        }
        if entry.is_symlink() {
            return Err(format!("the entry `{name}` is a link"));
        }
        unpacked_size = unpacked_size.saturating_add(entry.size());
        if unpacked_size > limit {
            return Err(format!(
                "its {} unpack to more than the limit of {}",
                HumanBytes(size),
                HumanBytes(limit)
            ));
        }
        let is_folder = name.ends_with('/') || pieces.is_empty();
        if !is_folder && !pieces.iter().any(|piece| is_clutter(piece)) {
            let name = pieces.join("/");
            entries.push(Entry { index, name });
        }
    }
    Ok(entries)
}

/// Whether a piece of a path is `..` or a drive. On Windows, `C:data` names a drive too.
fn leads_outside(piece: &str) -> bool {
    let is_drive = piece.get(1..2) == Some(":") && (cfg!(windows) || piece.len() == 2);
    piece == ".." || is_drive
}

/// The folder below which most files match: empty, or ending in a slash.
fn root<'a>(entries: &'a [Entry], files: &str, pattern: &Pattern) -> Checked<&'a str> {
    let mut matches: BTreeMap<&str, usize> = BTreeMap::new();
    for entry in entries {
        if let Some(folder) = matching_folder(&entry.name, pattern) {
            *matches.entry(folder).or_default() += 1;
        }
    }
    let Some((&best, _)) = matches.iter().max_by_key(|(_, count)| **count) else {
        let held = if entries.is_empty() {
            "none".to_owned()
        } else {
            text::some(entries.iter().map(|entry| &entry.name), 5)
        };
        return Err(format!("no file in it matches `{files}`; it holds {held}"));
    };
    // A stray file such as `data/scores.csv` fits `{label}/{subject}.csv` too, so a match above or
    // below the best folder is passed over. One beside it leaves the choice unclear.
    for &other in matches.keys() {
        if !other.starts_with(best) && !best.starts_with(other) {
            return Err(format!(
                "`{files}` matches both in `{other}` and in `{best}`"
            ));
        }
    }
    Ok(best)
}

/// The outermost folder from which the rest of the path `name` matches.
fn matching_folder<'a>(name: &'a str, pattern: &Pattern) -> Option<&'a str> {
    let after_slashes = name.match_indices('/').map(|(slash, _)| slash + 1);
    let mut starts = std::iter::once(0).chain(after_slashes);
    let start = starts.find(|&start| pattern.captured(&name[start..]).is_some())?;
    Some(&name[..start])
}

fn extract(archive: &mut Archive, index: usize, path: &Path) -> io::Result<()> {
    let entry = archive.by_index(index)?;
    let declared = entry.size();
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    // Reading past the end checks the entry's checksum.
    let written = io::copy(&mut entry.take(declared + 1), &mut File::create_new(path)?)?;
    if written != declared {
        return Err(io::Error::other(
            "its size is not the one that the archive declares",
        ));
    }
    Ok(())
}
