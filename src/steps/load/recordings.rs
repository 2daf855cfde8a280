use super::metadata::MetadataFile;
use super::pattern::{Match, Pattern, without_extension};
use super::time_axis::TimeAxis;
use super::{Listing, Loader, Source};
use crate::formats::Frame;
use crate::steps::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;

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
    #[schemars(extend("exclusiveMinimum" = 0))]
    rate: Option<f64>,
    /// The columns to read. By default, every numeric one.
    #[schemars(length(min = 1))]
    channels: Option<Vec<String>>,
    /// The capture or the metadata column that holds the class.
    #[serde(default = "default_label")]
    label: String,
    /// A `file` with a row for each subject, found by its `key` column; `01` matches `1`.
    metadata: Option<MetadataFile>,
    /// Where the data is published.
    download: Option<Download>,
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Download {
    /// The address of a zip archive.
    url: String,
    /// The archive's SHA-256 checksum.
    sha256: Option<String>,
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
        match self.channels.iter().flatten().duplicates().next() {
            Some(channel) => {
                Err(Problem::new("channels", format!("`{channel}` is listed twice"), "list each channel once"))
            }
            None => Ok(()),
        }
    }
}

impl Recordings {
    fn absent(&self) -> Error {
        let folder = self.folder.display();
        let error = Error::input(format!("the data folder {folder} is missing or empty"));
        match &self.download {
            Some(Download { url, .. }) => error
                .hint(format!("download {url} and unpack it so that the files are at {folder}/{}", self.files))
                .hint("the data is its authors' work: you must cite them, and keep to the terms published with it"),
            None => error.hint(format!("put the files at {folder}/{}, or set the loader's `folder`", self.files)),
        }
    }
}

impl Loader for Recordings {
    fn list(&self, context: &mut Context) -> Result<Listing> {
        if !self.folder.exists() || self.folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
            return Err(self.absent());
        }
        let subjects = self.metadata.as_ref().map(|metadata| metadata.read(&self.folder)).transpose()?;
        let mut listing = Listing::default();
        for Match { file, captured } in Pattern::new(&self.files).map_err(Error::input)?.find(&self.folder)? {
            if subjects.as_ref().is_some_and(|subjects| subjects.file.path == file.path) {
                continue;
            }
            let id = without_extension(&file.name).to_owned();
            let subject = captured.get("subject").unwrap_or(&id).clone();
            if !captured.contains_key("subject") {
                let text = "`files` captures no `{subject}`, so each file counts as a subject of its own. If one person \
                    gave several files, they can be on both sides of a split, and the scores are too good";
                context.warn(Concern::Protocol, text);
            }
            let mut metadata = subjects.as_ref().map(|subjects| subjects.metadata(&subject)).unwrap_or_default();
            let in_metadata = subjects.as_ref().is_some_and(|subjects| subjects.has_column(&self.label));
            let label = match (captured.get(&self.label), metadata.values.get(&self.label), &metadata.trouble) {
                (Some(label), ..) | (_, Some(label), _) => label.clone(),
                (.., Some(trouble)) if in_metadata => return Err(Error::input(format!("no label: {trouble}"))),
                _ => {
                    return Err(Error::input(format!(
                        "`{}` is neither a capture of `files` nor a metadata column",
                        self.label
                    ))
                    .hint("capture the class with `{label}` in `files`, or name its column with `label`"));
                }
            };
            metadata.values.extend(captured.into_iter().filter(|(name, _)| name != "subject" && name != "label"));
            let row = Row { recording: id.clone(), id, subject, label, metadata: Arc::new(metadata), ..Row::default() };
            listing.sources.push(Source { row, files: vec![file] });
        }
        listing.consulted.extend(subjects.map(|subjects| (subjects.file, subjects.hash)));
        Ok(listing)
    }

    fn read(&self, source: &Source, contents: &[Vec<u8>], context: &mut Context) -> Result<Vec<Recording>> {
        let frame = Frame::read(&contents[0])?;
        let time = self.time.as_ref().map(|name| frame.column(name)).transpose()?;
        let columns: Vec<usize> = match &self.channels {
            Some(names) => names.iter().map(|name| frame.column(name)).try_collect()?,
            None => (0..frame.names.len()).filter(|&column| Some(column) != time && frame.is_numeric(column)).collect(),
        };
        if columns.is_empty() {
            return Err(Error::input("no column holds numbers").hint("name the columns to read with `channels`"));
        }
        let channel =
            |&column: &usize| Ok(Channel { name: frame.names[column].clone(), samples: frame.numbers(column)? });
        let channels = columns.iter().map(channel).collect::<Result<_>>()?;
        let mut recording = Recording { row: source.row.clone(), interval: 0.0, channels };
        match (time, self.rate) {
            (Some(column), _) => {
                let (times, is_clock) = frame.times(column)?;
                let axis = TimeAxis::new(&times, |row| frame.line(row), &source.files[0].name, context)?;
                recording.channels.iter_mut().for_each(|channel| channel.samples = axis.samples(&channel.samples));
                (recording.interval, recording.row.start) = (axis.interval, is_clock.then_some(axis.start));
            }
            (None, Some(rate)) => recording.interval = 1.0 / rate,
            (None, None) => {
                return Err(Error::input("the sampling rate is unknown")
                    .hint("name the column of times with `time`, or give `rate`"));
            }
        }
        recording.remeasure();
        Ok(vec![recording])
    }
}
