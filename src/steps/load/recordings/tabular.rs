//! Makes a recording of a file that has a row for each sample.

use super::Recordings;
use crate::data::spelling;
use crate::formats::steady::Tail;
use crate::formats::{Carried, Frame, TimeColumns};
use crate::steps::load::time_axis::TimeAxis;
use crate::steps::load::{Source, new_files};
use crate::steps::prelude::*;

/// A column of the file that becomes a channel.
struct ChannelColumn {
    index: usize,
    name: String,
}

/// When the samples were taken.
struct Timing {
    axis: TimeAxis,
    /// Whether the axis is in wall-clock time.
    is_clock: bool,
}

impl Recordings {
    /// `tail` has the rows that follow those of `frame`, if that is only a file's first lines.
    pub(super) fn read_table(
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
        let mut reserved = Vec::from_iter(label);
        if let Some(time) = time {
            reserved.push(time.column);
            reserved.extend(time.clock);
        }
        let columns = self.channel_columns(frame, carried, &reserved)?;

        let Timing { axis, is_clock } = match time {
            Some(time) => timing_from_columns(time, frame, tail, file, context)?,
            None => self.even_timing(frame, carried, source)?,
        };
        let mut channels = Vec::new();
        for ChannelColumn { index, name } in columns {
            let mut values = frame.numbers(index)?;
            if let Some(tail) = tail {
                values.extend_from_slice(&tail.columns[index]);
            }
            let samples = axis.samples(&values);
            channels.push(Channel { name, samples });
        }

        let mut row = Row {
            start: is_clock.then_some(axis.start),
            ..source.row.clone()
        };
        if let Some(column) = label {
            row.segments = segments(frame, column, &axis, row.begins(), context);
        }
        context.notes.extend(frame.notes(file));
        Ok(Recording {
            row,
            interval: axis.interval,
            channels,
        })
    }

    fn time_columns(&self, frame: &Frame) -> Result<Option<TimeColumns>> {
        let names = self.time_names();
        let Some(first) = names.first() else {
            return Ok(None);
        };
        Ok(Some(TimeColumns {
            column: frame.column(first)?,
            clock: names.get(1).map(|name| frame.column(name)).transpose()?,
            order: self.date_order,
            unit: self.time_unit,
        }))
    }

    /// The columns to read. Those that are `reserved` hold times or labels.
    fn channel_columns(
        &self,
        frame: &Frame,
        carried: &Carried,
        reserved: &[usize],
    ) -> Result<Vec<ChannelColumn>> {
        let free = frame
            .named()
            .filter(|column| !reserved.contains(column))
            .collect_vec();
        let columns = match self.channels.as_ref().or(carried.channels.as_ref()) {
            Some(names) if frame.has_header || has_all(frame, names) => by_name(frame, names)?,
            Some(names) => by_position(&free, names)?,
            None => {
                let numeric = free.into_iter().filter(|&column| frame.is_numeric(column));
                // Going by name refuses two columns of one name.
                by_name(frame, numeric.map(|column| &frame.names[column]))?
            }
        };
        if columns.is_empty() {
            return Err(Error::input("no column holds numbers")
                .hint("name the columns to read with `channels`"));
        }
        Ok(columns)
    }

    /// For a file with no column of times: the start and interval that it states, or else `rate`.
    fn even_timing(&self, frame: &Frame, carried: &Carried, source: &Source) -> Result<Timing> {
        if let Some(spacing) = carried.spacing {
            return Ok(Timing {
                axis: even_axis(frame, spacing.start, spacing.interval),
                is_clock: true,
            });
        }
        let Some(rate) = self.rate else {
            return Err(Error::input("the sampling rate is unknown")
                .hint("name the column of times with `time`, or give `rate`"));
        };
        if source.is_new {
            new_files::check_rate(frame, rate)?;
        }
        Ok(Timing {
            axis: even_axis(frame, 0.0, 1.0 / rate),
            is_clock: false,
        })
    }
}

fn has_all(frame: &Frame, names: &[String]) -> bool {
    names.iter().all(|name| frame.find(name).is_some())
}

fn by_name<'a>(
    frame: &Frame,
    names: impl IntoIterator<Item = &'a String>,
) -> Result<Vec<ChannelColumn>> {
    let mut columns = Vec::new();
    for name in names {
        columns.push(ChannelColumn {
            index: frame.column(name)?,
            name: name.clone(),
        });
    }
    Ok(columns)
}

/// Gives the `free` columns of a file with no header these names, in order.
fn by_position(free: &[usize], names: &[String]) -> Result<Vec<ChannelColumn>> {
    if free.len() != names.len() {
        return Err(Error::input(format!(
            "the file has no header and {}, but `channels` names {}",
            text::count(free.len(), "column"),
            names.len()
        ))
        .hint("name every column, or pick some as `column1`, `column2` and so on"));
    }
    let columns = free.iter().zip(names).map(|(&index, name)| ChannelColumn {
        index,
        name: name.clone(),
    });
    Ok(columns.collect())
}

fn timing_from_columns(
    time: TimeColumns,
    frame: &Frame,
    tail: Option<&Tail>,
    file: &str,
    context: &mut Context,
) -> Result<Timing> {
    let (mut times, is_clock) = time.read(frame)?;
    if let Some(tail) = tail {
        times.extend_from_slice(&tail.times);
    }
    let axis = TimeAxis::new(&times, |row| line_of(frame, row), file, context)?;
    Ok(Timing { axis, is_clock })
}

/// A row's line in the file. The rows of a tail follow those of the frame, one to a line.
fn line_of(frame: &Frame, row: usize) -> u64 {
    let last = frame.len() - 1;
    if row <= last {
        frame.line(row)
    } else {
        frame.line(last) + (row - last) as u64
    }
}

/// The axis of a file with no times, where a line of empty cells is a sample that is missing.
fn even_axis(frame: &Frame, start: f64, interval: f64) -> TimeAxis {
    let mut rows = Vec::with_capacity(frame.len());
    let mut empty_lines = frame.empty_lines.iter().peekable();
    for row in 0..frame.len() {
        while empty_lines.next_if_eq(&&row).is_some() {
            rows.push(None);
        }
        rows.push(Some(row as u32));
    }
    if rows.len() > frame.len() {
        frame.remark(Concern::Data, "Lines of empty cells became missing samples");
    }
    // With a single column, an empty cell cannot be told from a blank line.
    if frame.names.len() == 1 {
        let lines = frame.line(frame.len() - 1) - frame.line(0) + 1;
        if lines > rows.len() as u64 {
            frame.remark(
                Concern::Data,
                "Blank lines were skipped, and not taken as missing samples (`NA` would be),",
            );
        }
    }
    TimeAxis {
        start,
        interval,
        rows,
    }
}

/// When each stretch of one label begins, given when the first sample does. A gap has no label.
fn segments(
    frame: &Frame,
    column: usize,
    axis: &TimeAxis,
    begins: f64,
    context: &mut Context,
) -> Vec<(f64, String)> {
    let mut segments: Vec<(f64, String)> = Vec::new();
    for (sample, row) in axis.rows.iter().enumerate() {
        let label = row.map_or("", |row| frame.text(row as usize, column));
        if segments.last().is_none_or(|(_, last)| last != label) {
            segments.push((begins + sample as f64 * axis.interval, label.to_owned()));
        }
    }
    let labels = segments.iter_mut().map(|(_, label)| label);
    context.notes.extend(spelling::unify(labels));
    // Neighbours that differed only in spelling are now one stretch.
    segments.dedup_by(|(_, later), (_, earlier)| later == earlier);
    segments
}
