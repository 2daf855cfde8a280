//! A file with one row of facts for each subject.

use super::InputFile;
use crate::formats::{Decimal, Frame, Request};
use crate::steps::prelude::*;
use std::collections::HashMap;
use std::path::Path;

#[derive(Clone, Deserialize, Serialize, JsonSchema)]
pub struct MetadataFile {
    /// The file, relative to `folder`.
    pub file: String,
    /// Its column of subjects.
    pub key: String,
    /// Its decimal mark, where its numbers do not show it.
    pub decimal: Option<Decimal>,
}

pub struct Subjects {
    pub file: InputFile,
    pub hash: blake3::Hash,
    rows: HashMap<String, Vec<Metadata>>,
}

/// The form in which subjects are matched: `01` is `1`.
fn canonical(subject: &str) -> String {
    let subject = subject.trim();
    let number = !subject.is_empty() && subject.bytes().all(|byte| byte.is_ascii_digit());
    if number {
        format!("0{}", subject.trim_start_matches('0'))
    } else {
        subject.to_owned()
    }
}

impl MetadataFile {
    pub fn read(&self, folder: &Path, context: &mut Context) -> Result<Subjects> {
        let file = InputFile {
            path: folder.join(&self.file),
            name: self.file.clone(),
        };
        let unreadable = |cause| {
            Error::unreadable(&file.path, cause).hint("`metadata.file` is relative to `folder`")
        };
        let bytes = std::fs::read(&file.path).map_err(unreadable)?;
        let within = |error: Error| error.within(file.path.display());
        let request = Request {
            file: &self.file,
            expected: &[&self.key],
            decimal: self.decimal,
            ..Request::default()
        };
        let frame = request.table(&bytes).map_err(within)?;
        let key = frame
            .column(&self.key)
            .map_err(|error| within(error.hint("name its column of subjects as `metadata.key`")))?;
        let described = describe(&frame, &frame.named().collect_vec(), &file.name);
        let rows = frame
            .texts(key)
            .map(canonical)
            .zip(described)
            .into_group_map();
        context.notes.extend(frame.notes(&file.name));
        Ok(Subjects {
            file,
            hash: blake3::hash(&bytes),
            rows,
        })
    }
}

/// These columns as the metadata of each row, with numbers written the plain way.
pub fn describe(frame: &Frame, columns: &[usize], file: &str) -> Vec<Metadata> {
    let mut rows = vec![Metadata::default(); frame.len()];
    let uses = frame.names.iter().counts();
    for &column in columns {
        let name = &frame.names[column];
        let named = |error: Error| (name.clone(), error.within(file).to_string());
        if uses[name] > 1 {
            let error = Error::input(format!("several columns are named `{name}`"))
                .hint("rename all but one");
            rows.iter_mut()
                .for_each(|row| row.column_errors.extend([named(error.clone())]));
            continue;
        }
        let decimal = frame.is_numeric(column).then(|| frame.decimal(column));
        for (row, metadata) in rows.iter_mut().enumerate() {
            let mut value = frame.text(row, column).to_owned();
            let decimal = decimal.clone().filter(|_| !value.is_empty());
            match decimal.map(|decimal| frame.number(row, column, decimal?)) {
                Some(Ok(number)) if value.parse() != Ok(number) => value = number.to_string(),
                Some(Err(error)) => metadata.column_errors.extend([named(error)]),
                _ => {}
            }
            metadata.values.insert(name.clone(), value);
        }
    }
    rows
}

impl Subjects {
    pub fn metadata(&self, subject: &str) -> Metadata {
        let trouble = |what: &str| Metadata {
            trouble: Some(format!("subject `{subject}` {what} {}", self.file.name)),
            ..Metadata::default()
        };
        match self.rows.get(&canonical(subject)).map(Vec::as_slice) {
            Some([row]) => row.clone(),
            Some(_) => trouble("is listed more than once in"),
            None => trouble("is missing from"),
        }
    }
}
