mod tabular;

use super::folder::{Download, Folder};
use super::metadata::MetadataFile;
use super::new_files::{self, last_name};
use super::pattern::Pattern;
use super::{InputFile, Listing, Loader, Source};
use crate::data::{spelling, time};
use crate::formats::steady::{self, Tail};
use crate::formats::timestamps::DateOrder;
use crate::formats::{Carried, Contents, Decimal, Format, Frame, Request, Signals, TimeUnit};
use crate::steps::prelude::*;
use std::path::{Path, PathBuf};

/// Reads a folder of sensor recordings, one to a file.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Recordings {
    /// The folder that holds the files.
    #[schemars(extend("format" = "path"))]
    folder: PathBuf,
    /// The files below `folder`. `{name}` captures metadata (as little text as will do), `*`
    /// matches anything but `/`, and the extension matches in any case. With no `{subject}`, each
    /// file is a subject of its own.
    #[serde(default = "default_files")]
    files: String,
    /// By default, each file's content and extension tell. `edf` covers EDF+ and BDF, and
    /// `workbook` .xlsx and .xls.
    format: Option<Format>,
    /// The column of dates and times or of seconds, or two columns as `[date, clock]`. Gaps become
    /// missing samples. EDF and the exports of devices need neither this nor `rate`.
    time: Option<Time>,
    /// How to read a date such as `7/5/2003`, where the file does not show it.
    date_order: Option<DateOrder>,
    /// What a `time` column of numbers counts, where the file does not show it.
    time_unit: Option<TimeUnit>,
    /// The decimal mark, where the numbers do not show it: `1,234` could have either.
    decimal: Option<Decimal>,
    /// Samples a second, for files with no `time`.
    #[schemars(range(min = 1e-9, max = 1e9))]
    rate: Option<f64>,
    /// The columns to read; by default, every numeric one, or `activity` from an Actiwatch. In a
    /// file with no header, a name for each column.
    #[schemars(length(min = 1))]
    channels: Option<Vec<String>>,
    /// What holds the class: a capture, a metadata column, or a column of the files with a label
    /// for each sample.
    #[serde(default = "default_label")]
    label: String,
    /// A `file` with a row for each subject, found by its `key` column; `01` matches `1`.
    metadata: Option<MetadataFile>,
    /// Where the data is published. `foldwise run --fetch` downloads it if `folder` is missing or
    /// empty.
    download: Option<Download>,
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Time {
    Column(String),
    DateAndClock([String; 2]),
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

impl Loader for Recordings {
    fn fetches(&self) -> Option<(&Path, &str, &Download)> {
        Some((&self.folder, &self.files, self.download.as_ref()?))
    }

    fn list(&self, context: &mut Context) -> Result<Listing> {
        let folder = Folder {
            path: &self.folder,
            files: &self.files,
            metadata: self.metadata.as_ref(),
            download: self.download.as_ref(),
        };
        let mut listing = folder.list(context)?;
        for source in &mut listing.sources {
            source.row.label = self.listed_label(&source.row);
            source.row.mark_label_source(&self.label);
        }
        let labels = listing
            .sources
            .iter_mut()
            .map(|source| &mut source.row.label);
        context.notes.extend(spelling::unify(labels));
        Ok(listing)
    }

    fn list_new(
        &self,
        files: &[InputFile],
        metadata: Option<&Path>,
        context: &mut Context,
    ) -> Result<Vec<Source>> {
        let files = new_files::like(
            &self.files,
            files,
            |name| self.is_metadata_file(name),
            context,
        )?;
        new_files::sources(
            &self.files,
            &files,
            metadata,
            self.metadata.as_ref(),
            context,
        )
    }

    fn read(
        &self,
        source: &Source,
        contents: &[Vec<u8>],
        context: &mut Context,
    ) -> Result<Vec<Recording>> {
        let mut recording = self.read_file(source, &contents[0], context)?;
        self.check_rate_agrees(recording.interval)?;
        recording.remeasure();
        Ok(vec![recording])
    }
}

impl Recordings {
    /// The label that the path or the metadata file gives, or else the empty text.
    fn listed_label(&self, row: &Row) -> String {
        if self.label == "subject" {
            return row.subject.clone();
        }
        row.metadata.get(&self.label).cloned().unwrap_or_default()
    }

    fn is_metadata_file(&self, name: &str) -> bool {
        self.metadata
            .as_ref()
            .is_some_and(|metadata| last_name(&metadata.file) == last_name(name))
    }

    fn time_names(&self) -> &[String] {
        match &self.time {
            None => &[],
            Some(Time::Column(name)) => std::slice::from_ref(name),
            Some(Time::DateAndClock(names)) => names,
        }
    }

    /// The columns that the settings name, by which a reader finds the header.
    fn expected_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        names.extend(self.time_names());
        names.push(&self.label);
        names.extend(self.channels.iter().flatten());
        names.into_iter().map(String::as_str).collect()
    }

    fn read_file(&self, source: &Source, bytes: &[u8], context: &mut Context) -> Result<Recording> {
        let request = Request {
            file: &source.files[0].name,
            format: self.format,
            expected: &self.expected_names(),
            channels: self.channels.as_deref(),
            decimal: self.decimal,
            date_order: self.date_order,
        };
        if let Some((head, tail)) = self.try_steady(&request, bytes, source) {
            return self.read_table(&head, Some(&tail), &Carried::default(), source, context);
        }
        match request.open(bytes)? {
            Contents::Table(frame, carried) => {
                self.read_table(&frame, None, &carried, source, context)
            }
            Contents::Signals(signals) => self.read_signals(signals, source, context),
        }
    }

    /// The fast path for regular text: a file's first lines as a frame, and the rest as numbers.
    /// It reports no error, since the general reader takes over any file that it declines.
    fn try_steady<'a>(
        &self,
        request: &Request,
        bytes: &'a [u8],
        source: &Source,
    ) -> Option<(Frame<'a>, Tail)> {
        let Some(Time::Column(time)) = &self.time else {
            return None;
        };
        let channels = self.channels.as_ref()?;
        let (head, rest) = steady::divide(bytes)?;
        if request.format_of(bytes) != Format::Text {
            return None;
        }
        let head = Frame::read(head, request.expected, self.decimal).ok()?;
        let mut columns = Vec::new();
        for name in channels {
            columns.push(head.column(name).ok()?);
        }
        // The tail takes its times from the first column, and keeps no text for labels.
        if head.column(time) != Ok(0) || self.label_column(Some(&head), source) != Ok(None) {
            return None;
        }
        let tail = steady::read(&head, rest, &columns)?;
        Some((head, tail))
    }

    fn read_signals(
        &self,
        signals: Signals,
        source: &Source,
        context: &mut Context,
    ) -> Result<Recording> {
        // Such a file has no columns, so this fails unless the label is known already.
        self.label_column(None, source)?;
        context.notes.extend(signals.notes(&source.files[0].name));
        let row = Row {
            start: signals.start,
            ..source.row.clone()
        };
        Ok(Recording {
            row,
            interval: signals.interval,
            channels: signals.channels,
        })
    }

    /// The column with a label for each sample, if the path and the metadata gave none.
    fn label_column(&self, frame: Option<&Frame>, source: &Source) -> Result<Option<usize>> {
        let metadata = &source.row.metadata;
        if source.is_new || !source.row.label.is_empty() || metadata.get(&self.label).is_some() {
            return Ok(None);
        }
        metadata.check_column(&self.label)?;
        if let Some(frame) = frame
            && frame.find(&self.label).is_some()
        {
            return frame.column(&self.label).map(Some);
        }
        if let Some(trouble) = &metadata.trouble {
            return Err(Error::input(format!("there is no label: {trouble}"))
                .hint("give each subject exactly one row there"));
        }
        Err(Error::input(format!(
            "`{}` is not a capture of `files`, a metadata column or a column of this file",
            self.label
        ))
        .hint("capture the class with `{label}` in `files`, or name its column with `label`"))
    }

    /// Refuses a `rate` that contradicts the interval that a file gives.
    fn check_rate_agrees(&self, interval: f64) -> Result<()> {
        if let Some(rate) = self.rate
            && (rate * interval - 1.0).abs() > 1e-3
        {
            return Err(Error::input(format!(
                "the file gives its own rate, {}, and `rate` another",
                time::rate(interval)
            ))
            .hint("remove `rate`; `resample` changes a rate"));
        }
        Ok(())
    }
}
