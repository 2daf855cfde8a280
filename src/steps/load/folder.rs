//! Lists a folder of recordings, with what its paths and its metadata file say about each.

use super::metadata::{MetadataFile, Subjects};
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
    /// Every capture but `subject` becomes metadata, and no row has a label yet.
    pub fn list(&self, context: &mut Context) -> Result<Listing> {
        if self.is_absent() {
            return Err(self.absence_error());
        }
        let subjects = match self.metadata {
            Some(metadata) => Some(metadata.read(self.path, context)?),
            None => None,
        };
        let pattern = Pattern::new(self.files).map_err(Error::input)?;
        let mut matches = pattern.find(self.path)?;
        if let Some(subjects) = &subjects {
            // The metadata file may fit the pattern too.
            matches.retain(|found| found.file.path != subjects.file.path);
        }
        let mut listing = Listing::default();
        for found in matches {
            listing
                .sources
                .push(source(found, subjects.as_ref(), context));
        }
        self.check_ids(&listing.sources)?;
        if let Some(subjects) = subjects {
            listing.consulted.push((subjects.file, subjects.hash));
        }
        Ok(listing)
    }

    fn is_absent(&self) -> bool {
        match self.path.read_dir() {
            Ok(mut entries) => entries.next().is_none(),
            Err(_) => !self.path.exists(),
        }
    }

    fn absence_error(&self) -> Error {
        let folder = self.path.display();
        let files = format!("{folder}/{}", self.files);
        let error = Error::input(format!("the data folder {folder} is missing or empty"));
        let Some(Download { url, .. }) = self.download else {
            return error.hint(format!(
                "put the files at {files}, or set the loader's `folder`"
            ));
        };
        error
            .hint("add `--fetch` to `foldwise run` to download it")
            .hint(format!(
                "or download {url} and unpack it so that the files are at {files}"
            ))
            .hint(
                "the data is its authors' work: you must cite them, and keep to the terms \
                 published with it",
            )
    }

    fn check_ids(&self, sources: &[Source]) -> Result<()> {
        let ids = sources.iter().map(|source| &source.row.id);
        if let Some(id) = ids.duplicates().next() {
            return Err(Error::input(format!(
                "two files in {} are named {id} but for their extension",
                self.path.display()
            ))
            .hint("remove one, or narrow `files`"));
        }
        Ok(())
    }
}

fn source(found: Match, subjects: Option<&Subjects>, context: &mut Context) -> Source {
    let Match { file, mut captured } = found;
    let id = without_extension(&file.name).to_owned();
    if !captured.contains_key("subject") {
        context.warn(
            Concern::Protocol,
            "`files` captures no `{subject}`, so each file counts as a subject of its own. If one \
             person gave several files, they can be on both sides of a split, and the scores are \
             too good",
        );
    }
    let subject = captured.remove("subject").unwrap_or_else(|| id.clone());
    let mut metadata = match subjects {
        Some(subjects) => subjects.metadata(&subject),
        None => Metadata::default(),
    };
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
        files: vec![file],
        is_new: false,
    }
}
