//! Hands a file to the reader of its format.

use super::device::Signals;
use super::timestamps::DateOrder;
use super::{Decimal, Format, Frame, TimeColumns, actigraph, actiware, awd, decode, edf, workbook};
use crate::data::{Error, Result};
use itertools::Itertools;
use std::borrow::Cow;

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
    pub spacing: Option<EvenSpacing>,
    /// The columns to read, if not every numeric one.
    pub channels: Option<Vec<String>>,
}

/// The times of rows that are evenly spaced, in seconds.
#[derive(Clone, Copy)]
pub struct EvenSpacing {
    pub start: f64,
    pub interval: f64,
}

impl<'a> Contents<'a> {
    fn plain_table(frame: Frame<'a>) -> Self {
        Self::Table(Box::new(frame), Carried::default())
    }

    fn into_owned(self) -> Contents<'static> {
        match self {
            Self::Table(frame, carried) => Contents::Table(Box::new(frame.into_owned()), carried),
            Self::Signals(signals) => Contents::Signals(signals),
        }
    }

    fn guess(&mut self, sentence: String) {
        match self {
            Self::Table(frame, _) => frame.guess(sentence),
            Self::Signals(signals) => signals.guess = Some(sentence),
        }
    }
}

impl Request<'_> {
    pub fn open<'a>(&self, bytes: &'a [u8]) -> Result<Contents<'a>> {
        match decode::unpacked(bytes)? {
            Cow::Borrowed(bytes) => self.open_unpacked(bytes),
            Cow::Owned(bytes) => Ok(self.open_unpacked(&bytes)?.into_owned()),
        }
    }

    /// The same, for a caller that has no use for signals.
    pub fn table<'a>(&self, bytes: &'a [u8]) -> Result<Frame<'a>> {
        match self.open(bytes)? {
            Contents::Table(frame, _) => Ok(*frame),
            Contents::Signals(_) => {
                let message = "the file holds a recording, and not a table";
                Err(Error::input(message).hint("read it with `recordings`"))
            }
        }
    }

    pub fn format_of(&self, bytes: &[u8]) -> Format {
        self.format
            .unwrap_or_else(|| Format::detect(bytes, self.file))
    }

    fn open_unpacked<'a>(&self, bytes: &'a [u8]) -> Result<Contents<'a>> {
        let format = self.format_of(bytes);
        let mut contents = match format {
            Format::Text => Contents::plain_table(Frame::read(bytes, self.expected, self.decimal)?),
            Format::Workbook => Contents::plain_table(self.workbook(bytes)?),
            Format::Parquet | Format::Arrow => Contents::plain_table(columnar(bytes, format)?),
            Format::Edf => Contents::Signals(edf::read(bytes, self.channels)?),
            Format::Awd => Contents::Signals(awd::read(&device_text(bytes)?, self.channels)?),
            Format::Actiware => self.actiware(&device_text(bytes)?)?,
            Format::Actigraph => self.actigraph(&device_text(bytes)?)?,
        };
        // Delimited text has already said how it was read.
        if self.format.is_none() && format != Format::Text {
            contents.guess(format!("The format was recognized as {}", format.words()));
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
        if self.channels.is_none()
            && let Some(name) = epochs.guessed
        {
            frame.guess(format!("The column `{name}` was taken as the activity"));
        }
        let carried = Carried {
            time: Some(self.time_columns(0, Some(1))),
            spacing: None,
            channels: Some(vec!["activity".to_owned()]),
        };
        Ok(Contents::Table(Box::new(frame), carried))
    }

    fn actigraph(&self, text: &str) -> Result<Contents<'static>> {
        let export = actigraph::Export::new(text)?;
        let table = export.table()?;
        let frame = Frame::read(table.text.as_bytes(), &[table.first_name], self.decimal)?;
        let time_names = ["timestamp", "date", "time"];
        let time_columns = time_names
            .iter()
            .filter_map(|name| frame.find(name))
            .collect_vec();
        let order = self.date_order.or_else(|| export.date_order());

        let mut carried = Carried::default();
        // A raw file's times are rounded to milliseconds, so its banner tells the rate better.
        if export.epoch().is_some()
            && let Some(&column) = time_columns.first()
        {
            let mut time = self.time_columns(column, time_columns.get(1).copied());
            // The banner's order counts only where the column does not show its own.
            if time.read(&frame).is_err() {
                time.order = order;
            }
            carried.time = Some(time);
        } else {
            carried.spacing = Some(EvenSpacing {
                start: export.start(order)?,
                interval: export.interval()?,
            });
        }

        let uses_order = carried.time.is_none_or(|time| time.order.is_some());
        if uses_order
            && self.date_order.is_none()
            && let Some(order) = order
        {
            frame.guess(format!(
                "Going by the banner, dates were read {}",
                order.words()
            ));
        }
        Ok(Contents::Table(Box::new(frame.into_owned()), carried))
    }
}

fn device_text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    decode::text(bytes).map(decode::with_line_feeds)
}

#[cfg(feature = "polars")]
fn columnar(bytes: &[u8], format: Format) -> Result<Frame<'static>> {
    if format == Format::Parquet {
        super::columnar::parquet(bytes)
    } else {
        super::columnar::arrow(bytes)
    }
}

#[cfg(not(feature = "polars"))]
fn columnar(_: &[u8], format: Format) -> Result<Frame<'static>> {
    let message = format!("this build of foldwise does not read {}", format.words());
    let hint = "in its source folder, run `cargo install --locked --path . --features polars`";
    Err(Error::input(message).hint(hint))
}
