//! Tells a file's format, and hands it to that format's reader.

use super::device::Signals;
use super::timestamps::DateOrder;
use super::{Decimal, Frame, TimeColumns, actigraph, actiware, awd, decode, edf, workbook};
use crate::data::{Error, Result};
use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

/// The bytes of text that are looked at for a device's banner.
const HEAD: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Format {
    Text,
    Workbook,
    Parquet,
    Arrow,
    Edf,
    Awd,
    Actiware,
    Actigraph,
}

/// A file's name, and what the user said about it.
#[derive(Default)]
pub struct Request<'a> {
    pub file: &'a str,
    pub format: Option<Format>,
    /// Names that the caller will look for, which tell a header from the lines above it.
    pub expected: &'a [&'a str],
    pub channels: Option<&'a [String]>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
}

pub enum Contents<'a> {
    Table(Box<Frame<'a>>, Carried),
    Signals(Signals),
}

/// What a device's table says about itself, so that the user need not.
#[derive(Default)]
pub struct Carried {
    pub time: Option<TimeColumns>,
    /// The start and the interval of rows that are evenly spaced.
    pub grid: Option<(f64, f64)>,
    /// The columns to read, if not every numeric one.
    pub channels: Option<Vec<String>>,
}

impl Format {
    /// By content first, since programs give text the extension `.xls`, and EDF many besides `.edf`.
    fn detect(bytes: &[u8], file: &str) -> Self {
        // The banners' key words are ASCII, whatever the encoding.
        let head = bytes
            .iter()
            .take(HEAD)
            .filter(|&&byte| byte != 0 && byte.is_ascii());
        let head = with_line_feeds(Cow::Owned(head.map(|&byte| char::from(byte)).collect()));
        let name = file.to_ascii_lowercase();
        match name
            .trim_end_matches(".gz")
            .rsplit_once('.')
            .map_or("", |(_, extension)| extension.trim())
        {
            _ if edf::matches(bytes) => Self::Edf,
            _ if workbook::matches(bytes) => Self::Workbook,
            _ if bytes.starts_with(b"PAR1\x15") => Self::Parquet,
            _ if bytes.starts_with(b"ARROW1\0\0") => Self::Arrow,
            _ if actigraph::matches(&head) => Self::Actigraph,
            _ if actiware::matches(&head) => Self::Actiware,
            _ if awd::matches(&head) => Self::Awd,
            "edf" | "bdf" => Self::Edf,
            "awd" => Self::Awd,
            "parquet" => Self::Parquet,
            "arrow" | "feather" => Self::Arrow,
            _ => Self::Text,
        }
    }

    fn words(self) -> &'static str {
        match self {
            Self::Text => "delimited text",
            Self::Workbook => "an Excel workbook",
            Self::Parquet => "Parquet",
            Self::Arrow => "Arrow",
            Self::Edf => "EDF or BDF",
            Self::Awd => "Actiwatch AWD",
            Self::Actiware => "an Actiware export",
            Self::Actigraph => "an ActiGraph export",
        }
    }
}

fn with_line_feeds(text: Cow<str>) -> Cow<str> {
    if text.contains('\n') {
        text
    } else {
        Cow::Owned(text.replace('\r', "\n"))
    }
}

impl Request<'_> {
    pub fn open<'a>(&self, bytes: &'a [u8]) -> Result<Contents<'a>> {
        match decode::unpacked(bytes)? {
            Cow::Borrowed(bytes) => self.open_unpacked(bytes),
            Cow::Owned(bytes) => Ok(match self.open_unpacked(&bytes)? {
                Contents::Table(frame, carried) => {
                    Contents::Table(Box::new(frame.into_owned()), carried)
                }
                Contents::Signals(signals) => Contents::Signals(signals),
            }),
        }
    }

    /// The same, for a caller that has no use for signals.
    pub fn table<'a>(&self, bytes: &'a [u8]) -> Result<Frame<'a>> {
        match self.open(bytes)? {
            Contents::Table(frame, _) => Ok(*frame),
            Contents::Signals(_) => {
                Err(Error::input("the file holds a recording, and not a table")
                    .hint("read it with `recordings`"))
            }
        }
    }

    pub fn format_of(&self, bytes: &[u8]) -> Format {
        self.format
            .unwrap_or_else(|| Format::detect(bytes, self.file))
    }

    fn open_unpacked<'a>(&self, bytes: &'a [u8]) -> Result<Contents<'a>> {
        let format = self.format_of(bytes);
        let table = |frame| Contents::Table(Box::new(frame), Carried::default());
        let text = || decode::text(bytes).map(with_line_feeds);
        let mut contents = match format {
            // It says itself how it was read.
            Format::Text => return Frame::read(bytes, self.expected, self.decimal).map(table),
            Format::Workbook => table(self.workbook(bytes)?),
            Format::Parquet | Format::Arrow => table(self.columnar(bytes, format)?),
            Format::Edf => Contents::Signals(edf::read(bytes, self.channels)?),
            Format::Awd => Contents::Signals(awd::read(&text()?, self.channels)?),
            Format::Actiware => self.actiware(&text()?)?,
            Format::Actigraph => self.actigraph(&text()?)?,
        };
        if self.format.is_none() {
            let guess = format!("The format was recognized as {}", format.words());
            match &mut contents {
                Contents::Table(frame, _) => frame.guess(guess),
                Contents::Signals(signals) => signals.guess = Some(guess),
            }
        }
        Ok(contents)
    }

    fn workbook(&self, bytes: &[u8]) -> Result<Frame<'static>> {
        let sheet = workbook::read(bytes)?;
        let frame = Frame::from_cells(sheet.rows, self.expected)?;
        if let Some(name) = sheet.name {
            frame.guess(format!("Of several, the sheet `{name}` was read"));
        }
        Ok(frame)
    }

    #[cfg(feature = "polars")]
    fn columnar(&self, bytes: &[u8], format: Format) -> Result<Frame<'static>> {
        use super::columnar;
        use crate::data::{Concern, text};

        let columns = if format == Format::Parquet {
            columnar::parquet(bytes)
        } else {
            columnar::arrow(bytes)
        }?;
        let names = columns.rows[0].clone();
        let frame = Frame::from_cells(
            columns.rows,
            &names.iter().map(String::as_str).collect_vec(),
        )?;
        if !columns.skipped.is_empty() {
            let names = text::names(&columns.skipped);
            frame.remark(
                Concern::Data,
                format!("Columns of a type that cannot be read ({names}) were left out"),
            );
        }
        Ok(frame)
    }

    #[cfg(not(feature = "polars"))]
    fn columnar(&self, _: &[u8], format: Format) -> Result<Frame<'static>> {
        Err(Error::input(format!(
            "this build of foldwise does not read {}",
            format.words()
        ))
        .hint("in its source folder, run `cargo install --locked --path . --features polars`"))
    }

    fn time_columns(&self, column: usize, clock: Option<usize>) -> TimeColumns {
        TimeColumns {
            column,
            clock,
            order: self.date_order,
            unit: None,
        }
    }

    fn actiware(&self, text: &str) -> Result<Contents<'static>> {
        let epochs = actiware::read(text, self.channels.unwrap_or_default())?;
        let frame = Frame::from_cells(epochs.rows, &[&epochs.date])?;
        if let Some(name) = epochs.guessed.filter(|_| self.channels.is_none()) {
            frame.guess(format!("The column `{name}` was taken as the activity"));
        }
        let (time, channels) = (
            Some(self.time_columns(0, Some(1))),
            Some(vec!["activity".to_owned()]),
        );
        Ok(Contents::Table(
            Box::new(frame),
            Carried {
                time,
                channels,
                grid: None,
            },
        ))
    }

    fn actigraph(&self, text: &str) -> Result<Contents<'static>> {
        let export = actigraph::Export::new(text)?;
        let (table, first_name) = export.table()?;
        let frame = Frame::read(table.as_bytes(), &[first_name], self.decimal)?.into_owned();
        let stamps = ["timestamp", "date", "time"]
            .iter()
            .filter_map(|name| frame.find(name))
            .collect_vec();
        let order = self.date_order.or_else(|| export.date_order());
        let mut carried = Carried::default();
        // A raw file's times are rounded to milliseconds, so its banner tells the rate better.
        if let Some(&column) = stamps.first().filter(|_| export.epoch().is_some()) {
            let time = self.time_columns(column, stamps.get(1).copied());
            carried.time = Some(if time.read(&frame).is_ok() {
                time
            } else {
                TimeColumns { order, ..time }
            });
        } else {
            carried.grid = Some((export.start(order)?, export.interval()?));
        }
        if let (None, Some(order), true) = (
            self.date_order,
            order,
            carried.time.is_none_or(|time| time.order.is_some()),
        ) {
            frame.guess(format!(
                "Going by the banner, dates were read {}",
                order.words()
            ));
        }
        Ok(Contents::Table(Box::new(frame), carried))
    }
}
