//! Steps that bring data in.

use super::prelude::*;
use std::path::{Path, PathBuf};

mod folder;
mod metadata;
pub mod new_files;
mod pattern;
mod time_axis;

pub use folder::Download;
pub use pattern::{Pattern, is_clutter};

register! {
    Loader: recordings::Recordings,
    Loader: epochs::Epochs,
    TableLoader: table::TableFile,
    Loader: simulate::Simulate,
}

/// A file that a loader reads.
#[derive(Clone, Debug)]
pub struct InputFile {
    pub path: PathBuf,
    /// Its path below the loader's folder, with forward slashes.
    pub name: String,
}

impl InputFile {
    pub fn read(&self) -> Result<Vec<u8>> {
        std::fs::read(&self.path).map_err(|cause| Error::unreadable(&self.path, cause))
    }

    /// A file that is named directly, and not found below a folder.
    fn alone(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default();
        Self {
            path: path.to_owned(),
            name: name.to_string_lossy().into_owned(),
        }
    }
}

/// One unit of loading: the files of one recording, and what is known about it before they are
/// opened.
#[derive(Clone, Debug)]
pub struct Source {
    pub row: Row,
    pub files: Vec<InputFile>,
    /// For a saved model, so without labels.
    pub is_new: bool,
}

#[derive(Default)]
pub struct Listing {
    /// In the order of their rows.
    pub sources: Vec<Source>,
    /// Files that were read to make the list, each with the hash of its bytes.
    pub consulted: Vec<(InputFile, blake3::Hash)>,
}

/// Gives recordings. It never opens a source's files: it is handed the very bytes that were hashed.
pub trait Loader: Send + Sync {
    fn list(&self, context: &mut Context) -> Result<Listing>;

    /// Which of `files` a saved model reads, with no labels. `metadata` has a row for each subject.
    fn list_new(
        &self,
        files: &[InputFile],
        metadata: Option<&Path>,
        context: &mut Context,
    ) -> Result<Vec<Source>>;

    /// `contents` are those of `source.files`. The context's place is the source.
    fn read(
        &self,
        source: &Source,
        contents: &[Vec<u8>],
        context: &mut Context,
    ) -> Result<Vec<Recording>>;

    /// Its folder and pattern, with the download that `--fetch` fills the folder from.
    fn fetches(&self) -> Option<(&Path, &str, &Download)> {
        None
    }
}

/// Gives a table from one file.
pub trait TableLoader: Send + Sync {
    fn file(&self) -> InputFile;

    fn read(&self, content: &[u8], context: &mut Context) -> Result<Table>;

    /// The rows of new, unlabelled files, with the `columns` that `read` gave in training.
    fn read_new(
        &self,
        files: &[InputFile],
        columns: &[String],
        context: &mut Context,
    ) -> Result<Table>;
}

fn check_channels(channels: Option<&[String]>) -> std::result::Result<(), Problem> {
    match channels.into_iter().flatten().duplicates().next() {
        Some(channel) => Err(Problem::new(
            "channels",
            format!("`{channel}` is listed twice"),
            "list each channel once",
        )),
        None => Ok(()),
    }
}
