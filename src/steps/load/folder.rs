//! Lists a folder of recordings, with what its paths and its metadata file say about each.

use super::metadata::MetadataFile;
use super::pattern::{Match, Pattern, without_extension};
use super::{Listing, Source};
use crate::steps::prelude::*;
use std::path::Path;
use std::sync::Arc;

#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Download {
    /// The address of a zip archive.
    pub url: String,
    /// The archive's SHA-256 checksum.
    pub sha256: Option<String>,
}

pub struct Folder<'a> {
    pub path: &'a Path,
    pub files: &'a str,
    pub metadata: Option<&'a MetadataFile>,
    pub download: Option<&'a Download>,
}

impl Folder<'_> {
    fn absent(&self) -> Error {
        let folder = self.path.display();
        let error = Error::input(format!("the data folder {folder} is missing or empty"));
        match self.download {
            Some(Download { url, .. }) => error
                .hint("add `--fetch` to `foldwise run` to download it")
                .hint(format!("or download {url} and unpack it so that the files are at {folder}/{}", self.files))
                .hint("the data is its authors' work: you must cite them, and keep to the terms published with it"),
            None => error.hint(format!("put the files at {folder}/{}, or set the loader's `folder`", self.files)),
        }
    }

    /// Every capture but `subject` becomes metadata, and no row has a label yet.
    pub fn list(&self, context: &mut Context) -> Result<Listing> {
        if !self.path.exists()
            || self
                .path
                .read_dir()
                .is_ok_and(|mut entries| entries.next().is_none())
        {
            return Err(self.absent());
        }
        let subjects = self
            .metadata
            .map(|metadata| metadata.read(self.path, context))
            .transpose()?;
        let mut listing = Listing::default();
        for Match { file, mut captured } in Pattern::new(self.files)
            .map_err(Error::input)?
            .find(self.path)?
        {
            if subjects
                .as_ref()
                .is_some_and(|subjects| subjects.file.path == file.path)
            {
                continue;
            }
            let id = without_extension(&file.name).to_owned();
            let subject = captured.remove("subject").unwrap_or_else(|| {
                let text = "`files` captures no `{subject}`, so each file counts as a subject of its own. If one person \
                    gave several files, they can be on both sides of a split, and the scores are too good";
                context.warn(Concern::Protocol, text);
                id.clone()
            });
            let mut metadata = subjects
                .as_ref()
                .map(|subjects| subjects.metadata(&subject))
                .unwrap_or_default();
            metadata.values.extend(captured);
            let row = Row {
                recording: id.clone(),
                id,
                subject,
                metadata: Arc::new(metadata),
                ..Row::default()
            };
            listing.sources.push(Source {
                row,
                files: vec![file],
                is_new: false,
            });
        }
        if let Some(id) = listing
            .sources
            .iter()
            .map(|source| &source.row.id)
            .duplicates()
            .next()
        {
            return Err(Error::input(format!(
                "two files in {} are named {id} but for their extension",
                self.path.display()
            ))
            .hint("remove one, or narrow `files`"));
        }
        listing
            .consulted
            .extend(subjects.map(|subjects| (subjects.file, subjects.hash)));
        Ok(listing)
    }
}
