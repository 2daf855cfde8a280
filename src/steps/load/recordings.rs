use super::folder::{Download, Folder};
use super::metadata::MetadataFile;
use super::new_files::{self, last_name};
use super::pattern::Pattern;
use super::time_axis::TimeAxis;
use super::{InputFile, Listing, Loader, Source};
use crate::data::{spelling, time};
use crate::formats::steady::{self, Tail};
use crate::formats::timestamps::DateOrder;
use crate::formats::{
    Carried, Contents, Decimal, Format, Frame, Request, Signals, TimeColumns, TimeUnit,
};
use crate::steps::prelude::*;
use std::path::{Path, PathBuf};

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
    /// By default, each file's content and extension tell. `edf` covers EDF+ and BDF, and `workbook` .xlsx and .xls.
    format: Option<Format>,
    /// The column of dates and times or of seconds, or two columns as `[date, clock]`. Gaps become missing samples.
    /// EDF and the exports of devices need neither this nor `rate`.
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
    /// The columns to read; by default, every numeric one, or `activity` from an Actiwatch. In a file with no header, a
    /// name for each column.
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

impl Recordings {
    fn time_names(&self) -> &[String] {
        match &self.time {
            None => &[],
            Some(Time::Column(name)) => std::slice::from_ref(name),
            Some(Time::DateAndClock(names)) => names,
        }
    }

    fn time_columns(&self, frame: &Frame) -> Result<Option<TimeColumns>> {
        let columns: Vec<usize> = self
            .time_names()
            .iter()
            .map(|name| frame.column(name))
            .try_collect()?;
        let (clock, order, unit) = (columns.get(1).copied(), self.date_order, self.time_unit);
        Ok(columns.first().map(|&column| TimeColumns {
            column,
            clock,
            order,
            unit,
        }))
    }

    /// The columns to read, each with its name.
    fn columns(
        &self,
        frame: &Frame,
        carried: &Carried,
        others: &[Option<usize>],
    ) -> Result<Vec<(usize, String)>> {
        let free = frame
            .named()
            .filter(|&column| !others.contains(&Some(column)));
        let columns: Vec<_> = match self.channels.as_ref().or(carried.channels.as_ref()) {
            Some(names)
                if frame.has_header || names.iter().all(|name| frame.find(name).is_some()) =>
            {
                names
                    .iter()
                    .map(|name| Ok((frame.column(name)?, name.clone())))
                    .collect::<Result<_>>()?
            }
            Some(names) if free.clone().count() == names.len() => {
                free.zip(names.iter().cloned()).collect()
            }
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
                .map(|column| {
                    Ok((
                        frame.column(&frame.names[column])?,
                        frame.names[column].clone(),
                    ))
                })
                .collect::<Result<_>>()?,
        };
        if columns.is_empty() {
            return Err(Error::input("no column holds numbers")
                .hint("name the columns to read with `channels`"));
        }
        Ok(columns)
    }

    /// The column with a label for each sample, if the path and the metadata gave none.
    fn label_column(
        &self,
        frame: Option<&Frame>,
        Source { row, is_new, .. }: &Source,
    ) -> Result<Option<usize>> {
        if *is_new || !row.label.is_empty() || row.metadata.get(&self.label).is_some() {
            return Ok(None);
        }
        row.metadata.check_column(&self.label)?;
        if let Some(frame) = frame.filter(|frame| frame.find(&self.label).is_some()) {
            return frame.column(&self.label).map(Some);
        }
        Err(match &row.metadata.trouble {
            Some(trouble) => Error::input(format!("there is no label: {trouble}"))
                .hint("give each subject exactly one row there"),
            None => Error::input(format!(
                "`{}` is not a capture of `files`, a metadata column or a column of this file",
                self.label
            ))
            .hint("capture the class with `{label}` in `files`, or name its column with `label`"),
        })
    }

    fn read_signals(
        &self,
        signals: Signals,
        source: &Source,
        context: &mut Context,
    ) -> Result<Recording> {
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

    /// A file's first lines and the rest, if it is one that `steady` can read.
    fn steady<'a>(
        &self,
        request: &Request,
        bytes: &'a [u8],
        source: &Source,
    ) -> Option<(Frame<'a>, Tail)> {
        let (head, rest) =
            steady::divide(bytes).filter(|_| request.format_of(bytes) == Format::Text)?;
        let (Some(Time::Column(time)), Some(channels)) = (&self.time, &self.channels) else {
            return None;
        };
        let head = Frame::read(head, request.expected, self.decimal).ok()?;
        let columns = channels
            .iter()
            .map(|name| head.column(name).ok())
            .collect::<Option<Vec<_>>>()?;
        (head.column(time) == Ok(0) && self.label_column(Some(&head), source) == Ok(None))
            .then_some(())?;
        let tail = steady::read(&head, rest, &columns)?;
        Some((head, tail))
    }

    /// `tail` has the rows that follow those of `frame`, if that is only a file's first lines.
    fn read_table(
        &self,
        frame: &Frame,
        tail: Option<&Tail>,
        carried: &Carried,
        source: &Source,
        context: &mut Context,
    ) -> Result<Recording> {
        let file = &source.files[0].name;
        let time = self.time_columns(frame)?.or(carried.time);
        let label = self.label_column(Some(frame), source)?;
        let columns = self.columns(
            frame,
            carried,
            &[
                time.map(|time| time.column),
                time.and_then(|time| time.clock),
                label,
            ],
        )?;
        let mut row = source.row.clone();
        let axis = match (time, carried.grid, self.rate) {
            (Some(time), ..) => {
                let (mut times, is_clock) = time.read(frame)?;
                times.extend_from_slice(tail.map_or(&[], |tail| &tail.times));
                let last = frame.len() - 1;
                let line = |row: usize| frame.line(row.min(last)) + row.saturating_sub(last) as u64;
                let axis = TimeAxis::new(&times, line, file, context)?;
                row.start = is_clock.then_some(axis.start);
                axis
            }
            (None, Some((start, interval)), _) => {
                row.start = Some(start);
                TimeAxis {
                    start,
                    interval,
                    rows: untimed_rows(frame),
                }
            }
            (None, None, Some(rate)) => {
                source
                    .is_new
                    .then(|| new_files::check_rate(frame, rate))
                    .transpose()?;
                TimeAxis {
                    start: 0.0,
                    interval: 1.0 / rate,
                    rows: untimed_rows(frame),
                }
            }
            (None, None, None) => {
                return Err(Error::input("the sampling rate is unknown")
                    .hint("name the column of times with `time`, or give `rate`"));
            }
        };
        let channel = |(column, name): (usize, String)| {
            let mut values = frame.numbers(column)?;
            values.extend_from_slice(tail.map_or(&[], |tail| &tail.columns[column]));
            Ok(Channel {
                name,
                samples: axis.samples(&values),
            })
        };
        let channels = columns.into_iter().map(channel).collect::<Result<_>>()?;
        let mut recording = Recording {
            row,
            interval: axis.interval,
            channels,
        };
        if let Some(column) = label {
            let mut segments = segments(
                frame,
                column,
                axis.rows.iter().map(|row| row.map(|row| row as usize)),
                &recording,
            );
            context
                .notes
                .extend(spelling::unify(segments.iter_mut().map(|(_, label)| label)));
            segments.dedup_by(|later, earlier| later.1 == earlier.1);
            recording.row.segments = segments;
        }
        context.notes.extend(frame.notes(file));
        Ok(recording)
    }
}

/// The row of each sample in a file with no times, where a line of empty cells is a sample that is missing.
fn untimed_rows(frame: &Frame) -> Vec<Option<u32>> {
    let mut rows = Vec::with_capacity(frame.len());
    let mut empty = frame.empty_lines.iter().peekable();
    for row in 0..frame.len() {
        while empty.next_if(|&&next| next == row).is_some() {
            rows.push(None);
        }
        rows.push(Some(row as u32));
    }
    if rows.len() > frame.len() {
        frame.remark(Concern::Data, "Lines of empty cells became missing samples");
    }
    if frame.names.len() == 1 && frame.line(frame.len() - 1) - frame.line(0) >= rows.len() as u64 {
        frame.remark(
            Concern::Data,
            "Blank lines were skipped, and not taken as missing samples (`NA` would be),",
        );
    }
    rows
}

/// When each stretch of one label begins. `rows` has the row of the file, if any, for each sample.
fn segments(
    frame: &Frame,
    column: usize,
    rows: impl Iterator<Item = Option<usize>>,
    recording: &Recording,
) -> Vec<(f64, String)> {
    let labels = rows
        .map(|row| row.map_or("", |row| frame.text(row, column)))
        .enumerate()
        .dedup_by(|a, b| a.1 == b.1);
    labels
        .map(|(sample, label)| {
            (
                recording.row.begins() + sample as f64 * recording.interval,
                label.to_owned(),
            )
        })
        .collect()
}

impl Loader for Recordings {
    fn fetches(&self) -> Option<(&Path, &str, &Download)> {
        Some((&self.folder, &self.files, self.download.as_ref()?))
    }

    fn list(&self, context: &mut Context) -> Result<Listing> {
        let (metadata, download) = (self.metadata.as_ref(), self.download.as_ref());
        let mut listing = Folder {
            path: &self.folder,
            files: &self.files,
            metadata,
            download,
        }
        .list(context)?;
        for Source { row, .. } in &mut listing.sources {
            let subject = (self.label == "subject").then_some(&row.subject);
            row.label = subject
                .or(row.metadata.get(&self.label))
                .cloned()
                .unwrap_or_default();
        }
        context.notes.extend(spelling::unify(
            listing
                .sources
                .iter_mut()
                .map(|source| &mut source.row.label),
        ));
        Ok(listing)
    }

    fn list_new(
        &self,
        files: &[InputFile],
        metadata: Option<&Path>,
        context: &mut Context,
    ) -> Result<Vec<Source>> {
        let is_metadata = |name: &str| {
            self.metadata
                .as_ref()
                .is_some_and(|own| last_name(&own.file) == last_name(name))
        };
        let files = new_files::like(&self.files, files, is_metadata, context)?;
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
        let expected = self
            .time_names()
            .iter()
            .chain([&self.label])
            .chain(self.channels.iter().flatten());
        let request = Request {
            file: &source.files[0].name,
            format: self.format,
            expected: &expected.map(String::as_str).collect_vec(),
            channels: self.channels.as_deref(),
            decimal: self.decimal,
            date_order: self.date_order,
        };
        let mut recording = match self.steady(&request, &contents[0], source) {
            Some((head, tail)) => {
                self.read_table(&head, Some(&tail), &Carried::default(), source, context)?
            }
            None => match request.open(&contents[0])? {
                Contents::Table(frame, carried) => {
                    self.read_table(&frame, None, &carried, source, context)?
                }
                Contents::Signals(signals) => self.read_signals(signals, source, context)?,
            },
        };
        if self
            .rate
            .is_some_and(|rate| (rate * recording.interval - 1.0).abs() > 1e-3)
        {
            return Err(Error::input(format!(
                "the file gives its own rate, {}, and `rate` another",
                time::rate(recording.interval)
            ))
            .hint("remove `rate`; `resample` changes a rate"));
        }
        recording.remeasure();
        Ok(vec![recording])
    }
}
