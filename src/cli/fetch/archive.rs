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
    let refuse = |why: String| {
        Error::input(format!("cannot unpack {url}: {why}"))
            .hint("check `download.url` and `files`, or download and unpack the archive by hand")
    };
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    let mut archive = ZipArchive::new(BufReader::new(file))
        .map_err(|cause| refuse(format!("it is not a whole zip archive ({cause})")))?;
    let entries = entries(&mut archive, size).map_err(refuse)?;
    let root = root(&entries, files, pattern).map_err(refuse)?;
    let wanted = entries
        .iter()
        .filter_map(|entry| Some((entry, entry.name.strip_prefix(root)?)))
        .collect_vec();
    for (entry, name) in &wanted {
        extract(&mut archive, entry.index, &target.join(name))
            .map_err(|cause| refuse(format!("`{}`: {cause}", entry.name)))?;
    }
    Ok(wanted.len())
}

/// Every file but clutter. One harmful entry condemns the archive, before anything is written.
fn entries(archive: &mut Archive, size: u64) -> std::result::Result<Vec<Entry>, String> {
    if archive.len() > MAX_ENTRIES {
        return Err(format!(
            "it has more than the limit of {} entries",
            text::thousands(MAX_ENTRIES)
        ));
    }
    let (mut entries, mut total, limit) = (
        Vec::new(),
        0u64,
        size.saturating_mul(MAX_RATIO).max(ALWAYS_ALLOWED),
    );
    for index in 0..archive.len() {
        let entry = archive
            .by_index_raw(index)
            .map_err(|cause| cause.to_string())?;
        let name = entry
            .name()
            .map_err(|cause| cause.to_string())?
            .replace('\\', "/");
        let pieces = name
            .split('/')
            .filter(|piece| !matches!(*piece, "" | "."))
            .collect_vec();
        let is_drive =
            |piece: &&str| piece.get(1..2) == Some(":") && (cfg!(windows) || piece.len() == 2);
        if name.starts_with('/') || pieces.contains(&"..") || pieces.iter().any(is_drive) {
            return Err(format!("the entry `{name}` points outside its folder"));
        }
        if entry.is_symlink() {
            return Err(format!("the entry `{name}` is a link"));
        }
        total = total.saturating_add(entry.size());
        if total > limit {
            return Err(format!(
                "its {} unpack to more than the limit of {}",
                HumanBytes(size),
                HumanBytes(limit)
            ));
        }
        if !name.ends_with('/')
            && !pieces.is_empty()
            && !pieces.iter().any(|piece| is_clutter(piece))
        {
            entries.push(Entry {
                index,
                name: pieces.join("/"),
            });
        }
    }
    Ok(entries)
}

/// The folder below which most files match: empty, or ending in a slash. `data/scores.csv` fits
/// `{label}/{subject}.csv` too, so a match above or below it is no rival, but one beside it is.
fn root<'a>(
    entries: &'a [Entry],
    files: &str,
    pattern: &Pattern,
) -> std::result::Result<&'a str, String> {
    let mut matches: BTreeMap<&str, usize> = BTreeMap::new();
    for Entry { name, .. } in entries {
        let mut starts = [0]
            .into_iter()
            .chain(name.match_indices('/').map(|(slash, _)| slash + 1));
        if let Some(start) = starts.find(|&start| pattern.captured(&name[start..]).is_some()) {
            *matches.entry(&name[..start]).or_default() += 1;
        }
    }
    let Some((&best, _)) = matches.iter().max_by_key(|(_, count)| **count) else {
        let names = text::some(entries.iter().map(|entry| &entry.name), 5);
        return Err(format!(
            "no file in it matches `{files}`; it holds {}",
            if entries.is_empty() { "none" } else { &names }
        ));
    };
    match matches
        .keys()
        .find(|other| !other.starts_with(best) && !best.starts_with(**other))
    {
        Some(other) => Err(format!(
            "`{files}` matches both in `{other}` and in `{best}`"
        )),
        None => Ok(best),
    }
}

fn extract(archive: &mut Archive, index: usize, path: &Path) -> io::Result<()> {
    let entry = archive.by_index(index)?;
    let declared = entry.size();
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    // Reading past the end checks the entry's checksum.
    if io::copy(&mut entry.take(declared + 1), &mut File::create_new(path)?)? != declared {
        return Err(io::Error::other(
            "its size is not the one that the archive declares",
        ));
    }
    Ok(())
}
