//! A file with one row of facts for each subject.

use super::InputFile;
use crate::formats::Frame;
use crate::steps::prelude::*;
use std::collections::HashMap;
use std::path::Path;

#[derive(Clone, Deserialize, Serialize, JsonSchema)]
pub struct MetadataFile {
    /// The file, relative to `folder`.
    pub file: String,
    /// Its column of subjects.
    pub key: String,
}

pub struct Subjects {
    pub file: InputFile,
    pub hash: blake3::Hash,
    frame: Frame,
    rows: HashMap<String, Vec<usize>>,
}

/// The form in which subjects are matched: `01` is `1`.
fn canonical(subject: &str) -> String {
    let subject = subject.trim();
    let number = !subject.is_empty() && subject.bytes().all(|byte| byte.is_ascii_digit());
    if number { format!("0{}", subject.trim_start_matches('0')) } else { subject.to_owned() }
}

impl MetadataFile {
    pub fn read(&self, folder: &Path) -> Result<Subjects> {
        let file = InputFile { path: folder.join(&self.file), name: self.file.clone() };
        let unreadable = |cause| Error::unreadable(&file.path, cause).hint("`metadata.file` is relative to `folder`");
        let bytes = std::fs::read(&file.path).map_err(unreadable)?;
        let within = |error: Error| error.within(file.path.display());
        let frame = Frame::read(&bytes).map_err(within)?;
        let key = frame
            .column(&self.key)
            .map_err(|error| within(error.hint("name its column of subjects as `metadata.key`")))?;
        let rows = (0..frame.len()).into_group_map_by(|&row| canonical(frame.text(row, key)));
        Ok(Subjects { file, hash: blake3::hash(&bytes), frame, rows })
    }
}

impl Subjects {
    pub fn metadata(&self, subject: &str) -> Metadata {
        let trouble = |what: &str| Metadata {
            trouble: Some(format!("subject `{subject}` {what} {}", self.file.name)),
            ..Metadata::default()
        };
        match self.rows.get(&canonical(subject)).map(Vec::as_slice) {
            Some(&[row]) => {
                let cell = |(column, name): (usize, &String)| (name.clone(), self.frame.text(row, column).to_owned());
                Metadata { values: self.frame.names.iter().enumerate().map(cell).collect(), trouble: None }
            }
            Some(_) => trouble("is listed more than once in"),
            None => trouble("is missing from"),
        }
    }
}
