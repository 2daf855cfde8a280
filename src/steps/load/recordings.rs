use super::folder::{Download, Folder};
use super::metadata::MetadataFile;
use super::pattern::Pattern;
use super::time_axis::TimeAxis;
use super::{Listing, Loader, Source};
use crate::formats::Frame;
use crate::steps::prelude::*;
use std::path::PathBuf;

/// Reads a folder of sensor recordings, one to a file.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Recordings {
    /// The folder that holds the files.
    #[schemars(extend("format" = "path"))]
    folder: PathBuf,
    /// The files below `folder`. `{name}` captures metadata (as little text as will do), `*` matches anything but
    /// `/`, and the extension matches in any case. With no `{subject}`, each file is a subject of its own.
    #[serde(default = "default_files")]
    files: String,
    /// The column of dates and times, or of seconds. Gaps become missing samples.
    time: Option<String>,
    /// Samples a second, for files with no `time`.
    #[schemars(range(min = 1e-9, max = 1e9))]
    rate: Option<f64>,
    /// The columns to read; by default, every numeric one. In a file with no header, a name for each column.
    #[schemars(length(min = 1))]
    channels: Option<Vec<String>>,
    /// What holds the class: a capture, a metadata column, or a column of the files with a label for each sample.
    #[serde(default = "default_label")]
    label: String,
    /// A `file` with a row for each subject, found by its `key` column; `01` matches `1`.
    metadata: Option<MetadataFile>,
    /// Where the data is published. `foldwise run --fetch` downloads it if `folder` is missing or empty.
    download: Option<Download>,
}

fn default_files() -> String {
    "{label}/{subject}.csv".to_owned()
}

fn default_label() -> String {
    "label".to_owned()
}

impl Step for Recordings {
    const METHOD: &'static str = "loading of one recording from each file";
    const LOCATIONS: &'static [&'static str] = &["folder", "files", "metadata", "download"];

    fn check(&self) -> std::result::Result<(), Problem> {
        Pattern::new(&self.files)
            .map_err(|why| Problem::new("files", why, "write it like \"{label}/{subject}.csv\""))?;
        if self.time.is_some() && self.rate.is_some() {
            return Err(Problem::new(
                "rate",
                "`time` and `rate` both set the sampling rate",
                "remove one, or set it to `null`",
            ));
        }
        super::check_channels(self.channels.as_deref())
    }
}

impl Recordings {
    /// The columns to read, each with its name.
    fn columns(&self, frame: &Frame, others: &[Option<usize>]) -> Result<Vec<(usize, String)>> {
        let free = (0..frame.names.len()).filter(|&column| !others.contains(&Some(column)));
        let columns: Vec<_> = match &self.channels {
            Some(names) if frame.has_header || names.iter().all(|name| frame.find(name).is_some()) => {
                names.iter().map(|name| Ok((frame.column(name)?, name.clone()))).collect::<Result<_>>()?
            }
            Some(names) if free.clone().count() == names.len() => free.zip(names.iter().cloned()).collect(),
            Some(names) => {
                return Err(Error::input(format!(
                    "the file has no header and {}, but `channels` names {}",
                    text::count(free.count(), "column"),
                    names.len()
                ))
                .hint("name every column, or pick some as `column1`, `column2` and so on"));
            }
            None => free
                .filter(|&column| frame.is_numeric(column))
                .map(|column| (column, frame.names[column].clone()))
                .collect(),
        };
        if columns.is_empty() {
            return Err(Error::input("no column holds numbers").hint("name the columns to read with `channels`"));
        }
        Ok(columns)
    }

    /// The column with a label for each sample, if the path and the metadata gave none.
    fn label_column(&self, frame: &Frame, row: &Row) -> Result<Option<usize>> {
        if !row.label.is_empty() || row.metadata.values.contains_key(&self.label) {
            return Ok(None);
        }
        frame.find(&self.label).map(Some).ok_or_else(|| match &row.metadata.trouble {
            Some(trouble) => {
                Error::input(format!("there is no label: {trouble}")).hint("give each subject exactly one row there")
            }
            None => Error::input(format!(
                "`{}` is not a capture of `files`, a metadata column or a column of this file",
                self.label
            ))
            .hint("capture the class with `{label}` in `files`, or name its column with `label`"),
        })
    }
}

/// When each stretch of one label begins. `rows` has the row of the file, if any, for each sample.
fn spells(
    frame: &Frame,
    column: usize,
    rows: impl Iterator<Item = Option<usize>>,
    recording: &Recording,
) -> Vec<(f64, String)> {
    let labels = rows.map(|row| row.map_or("", |row| frame.text(row, column))).enumerate().dedup_by(|a, b| a.1 == b.1);
    labels
        .map(|(sample, label)| (recording.row.begins() + sample as f64 * recording.interval, label.to_owned()))
        .collect()
}

impl Loader for Recordings {
    fn fetches(&self) -> Option<(&std::path::Path, &str, &Download)> {
        Some((&self.folder, &self.files, self.download.as_ref()?))
    }

    fn list(&self, context: &mut Context) -> Result<Listing> {
        let (metadata, download) = (self.metadata.as_ref(), self.download.as_ref());
        let mut listing = Folder { path: &self.folder, files: &self.files, metadata, download }.list(context)?;
        for Source { row, .. } in &mut listing.sources {
            row.label = row.metadata.values.get(&self.label).cloned().unwrap_or_default();
        }
        Ok(listing)
    }

    fn read(&self, source: &Source, contents: &[Vec<u8>], context: &mut Context) -> Result<Vec<Recording>> {
        let frame = Frame::read(&contents[0])?;
        let time = self.time.as_ref().map(|name| frame.column(name)).transpose()?;
        let label = self.label_column(&frame, &source.row)?;
        let channel = |(column, name)| Ok(Channel { name, samples: frame.numbers(column)? });
        let channels = self.columns(&frame, &[time, label])?.into_iter().map(channel).collect::<Result<_>>()?;
        let mut rows = None;
        let mut recording = Recording { row: source.row.clone(), interval: 0.0, channels };
        match (time, self.rate) {
            (Some(column), _) => {
                let (times, is_clock) = frame.times(column)?;
                let axis = TimeAxis::new(&times, |row| frame.line(row), &source.files[0].name, context)?;
                recording.channels.iter_mut().for_each(|channel| channel.samples = axis.samples(&channel.samples));
                (recording.interval, recording.row.start) = (axis.interval, is_clock.then_some(axis.start));
                rows = Some(axis.rows);
            }
            (None, Some(rate)) => recording.interval = 1.0 / rate,
            (None, None) => {
                return Err(Error::input("the sampling rate is unknown")
                    .hint("name the column of times with `time`, or give `rate`"));
            }
        }
        if let Some(column) = label {
            let row = |sample: usize| rows.as_ref().map_or(Some(sample), |rows| rows[sample].map(|row| row as usize));
            recording.row.spells = spells(&frame, column, (0..recording.len()).map(row), &recording);
        }
        recording.remeasure();
        Ok(vec![recording])
    }
}
