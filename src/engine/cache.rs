//! The cache folder: one file for each part, named by its key.
//!
//! An entry is the length of its head, a hash of the key and the head, the head, and then the value. The head holds the
//! value's hash, so a part's consumers can be looked up without reading the value. Entries appear by renaming, so no
//! lock is needed, and whatever fails a check counts as absent.

use super::key::encode;
use crate::data::{Error, Remarks};
use blake3::Hash;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

const TAG_FILE: &str = "CACHEDIR.TAG";
const TAG: &str = "Signature: 8a477f597d28d172789f06886806bc55\n# This is foldwise's cache. It is safe to delete.\n";
const PARTS: &str = "parts";
/// Below `PARTS`: a folder for each run on a cluster, with its logs.
const JOBS: &str = "jobs";
const UNFINISHED: &str = ".unfinished-";
const PREFIX_BYTES: usize = 4 + blake3::OUT_LEN;

/// What is known about a part without reading its value.
#[derive(Clone, Serialize, Deserialize)]
pub struct Head<S> {
    /// The hash of the encoded value.
    pub content: Hash,
    pub remarks: Remarks,
    pub summary: S,
}

pub struct Cache {
    /// None when nothing is to be read or kept.
    folder: Option<PathBuf>,
    prepared: OnceLock<()>,
    trouble: OnceLock<Error>,
}

impl Cache {
    pub fn at(folder: &Path) -> Self {
        Self::new(Some(folder))
    }

    /// One in which nothing is found or kept.
    pub fn off() -> Self {
        Self::new(None)
    }

    pub fn is_off(&self) -> bool {
        self.folder.is_none()
    }

    fn new(folder: Option<&Path>) -> Self {
        Self {
            folder: folder.map(Path::to_owned),
            prepared: OnceLock::new(),
            trouble: OnceLock::new(),
        }
    }

    /// The first failure to write. The run goes on without those entries.
    pub fn trouble(&self) -> Option<&Error> {
        self.trouble.get()
    }

    fn path(&self, key: Hash) -> Option<PathBuf> {
        let name = key.to_hex();
        Some(
            self.folder
                .as_ref()?
                .join(PARTS)
                .join(&name[..1])
                .join(&name[..]),
        )
    }

    /// The entry's head, and its file positioned at the value.
    fn open<S: DeserializeOwned>(&self, key: Hash) -> Option<(Head<S>, impl Read)> {
        let mut file = io::BufReader::with_capacity(1024, File::open(self.path(key)?).ok()?);
        let mut prefix = [0; PREFIX_BYTES];
        file.read_exact(&mut prefix).ok()?;
        let (length, check) = prefix.split_first_chunk()?;
        let mut head = Vec::new();
        (&mut file)
            .take(u32::from_le_bytes(*length).into())
            .read_to_end(&mut head)
            .ok()?;
        let sound =
            head.len() == u32::from_le_bytes(*length) as usize && seal(key, &head) == *check;
        Some((postcard::from_bytes(sound.then_some(&head)?).ok()?, file))
    }

    pub fn head<S: DeserializeOwned>(&self, key: Hash) -> Option<Head<S>> {
        Some(self.open(key)?.0)
    }

    pub fn get<S: DeserializeOwned, T: DeserializeOwned>(&self, key: Hash) -> Option<(Head<S>, T)> {
        let (head, mut file) = self.open(key)?;
        let mut value = Vec::new();
        file.read_to_end(&mut value).ok()?;
        let value =
            postcard::from_bytes((blake3::hash(&value) == head.content).then_some(&value)?).ok()?;
        Some((head, value))
    }

    /// Stores a value that is not a part, unless it is there already.
    pub fn remember(&self, key: Hash, value: &str) {
        let bytes = encode(value);
        let head = Head {
            content: blake3::hash(&bytes),
            remarks: Remarks::default(),
            summary: (),
        };
        if self
            .get::<(), String>(key)
            .is_none_or(|(old, _)| old.content != head.content)
        {
            self.put(key, &head, &bytes);
        }
    }

    pub fn put<S: Serialize>(&self, key: Hash, head: &Head<S>, value: &[u8]) {
        let (Some(folder), Some(path)) = (&self.folder, self.path(key)) else {
            return;
        };
        let head = encode(head);
        let front = [
            &(head.len() as u32).to_le_bytes()[..],
            seal(key, &head).as_bytes(),
            &head,
        ]
        .concat();
        self.prepare(folder);
        if let Err(cause) = write_whole(&path, &[&front, value]) {
            self.trouble
                .get_or_init(|| Error::unwritable(folder, cause));
        }
    }

    /// A new folder, named after the time in UTC, whose files `entries` lists too.
    pub fn new_job_folder(&self) -> io::Result<PathBuf> {
        let folder = self.folder.as_ref().ok_or(io::ErrorKind::NotFound)?;
        self.prepare(folder);
        let (jobs, now) = (
            folder.join(PARTS).join(JOBS),
            jiff::Timestamp::now()
                .strftime("%Y%m%d-%H%M%S-")
                .to_string(),
        );
        fs::create_dir_all(&jobs)?;
        Ok(tempfile::Builder::new()
            .prefix(&now)
            .rand_bytes(3)
            .tempdir_in(jobs)?
            .keep())
    }

    fn prepare(&self, folder: &Path) {
        self.prepared.get_or_init(|| {
            // A tag tells backup tools to skip a folder, so none is put in one that holds anything else.
            let unused = |entry: io::Result<fs::DirEntry>| {
                entry.is_ok_and(|entry| entry.file_name() == PARTS || is_negligible(&entry))
            };
            if fs::create_dir_all(folder)
                .and_then(|()| folder.read_dir())
                .is_ok_and(|mut entries| entries.all(unused))
            {
                _ = write_whole(&folder.join(TAG_FILE), &[TAG.as_bytes()]);
            }
            _ = write_whole(&folder.join(PARTS).join(TAG_FILE), &[TAG.as_bytes()]);
        });
    }
}

/// Every file that the cache wrote in `folder`, and no other. A folder that is not a cache is an error.
pub fn entries(folder: &Path) -> crate::data::Result<Vec<(PathBuf, fs::Metadata)>> {
    let listed = |folder: &Path| folder.read_dir().into_iter().flatten().flatten();
    let tagged =
        |folder: &Path| fs::read(folder.join(TAG_FILE)).is_ok_and(|tag| tag == TAG.as_bytes());
    let parts = folder.join(PARTS);
    if folder.is_file()
        || !(tagged(folder) || tagged(&parts) || listed(folder).all(|entry| is_negligible(&entry)))
    {
        return Err(Error::input(format!(
            "{} is not a foldwise cache: it has no {TAG_FILE} of ours",
            folder.display()
        ))
        .hint("name the cache with `--cache`"));
    }
    let is_hex = |name: &str, length: usize| {
        name.len() == length && name.bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    let name = |entry: &fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
    let shelves = listed(&parts).filter(|shelf| {
        is_hex(&name(shelf), 1) && shelf.file_type().is_ok_and(|kind| kind.is_dir())
    });
    let ours = shelves
        .flat_map(|shelf| listed(&shelf.path()))
        .filter(|file| is_hex(&name(file), 64) || name(file).starts_with(UNFINISHED));
    let is_folder = |path: &PathBuf| path.symlink_metadata().is_ok_and(|facts| facts.is_dir());
    let jobs = Some(parts.join(JOBS))
        .filter(is_folder)
        .into_iter()
        .flat_map(|jobs| listed(&jobs))
        .map(|job| job.path());
    let ours = ours.chain(jobs.filter(is_folder).flat_map(|job| listed(&job)));
    Ok(ours
        .filter_map(|file| {
            Some((
                file.path(),
                file.metadata().ok().filter(fs::Metadata::is_file)?,
            ))
        })
        .collect())
}

/// Whether a folder that holds this is as good as empty. A run may have been killed while it wrote the tag.
fn is_negligible(entry: &fs::DirEntry) -> bool {
    entry
        .file_name()
        .to_str()
        .is_some_and(|name| name == ".gitkeep" || name.starts_with(UNFINISHED))
}

fn seal(key: Hash, head: &[u8]) -> Hash {
    blake3::keyed_hash(key.as_bytes(), head)
}

/// Writes under a temporary name and renames, so that no reader sees half a file.
pub fn write_whole(path: &Path, pieces: &[&[u8]]) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    // Made like any other file, so that a group can share a cache.
    let create = || {
        tempfile::Builder::new()
            .prefix(UNFINISHED)
            .make_in(folder, |path| File::create_new(path))
    };
    let mut file = create().or_else(|_| fs::create_dir_all(folder).and_then(|()| create()))?;
    match pieces {
        // A call to the system costs more than copying a small entry.
        [front, value] if value.len() < 1 << 14 => {
            file.as_file_mut().write_all(&[*front, value].concat())?
        }
        _ => pieces
            .iter()
            .try_for_each(|piece| file.as_file_mut().write_all(piece))?,
    }
    file.persist(path)
        .map(drop)
        .map_err(|failure| failure.error)
}
