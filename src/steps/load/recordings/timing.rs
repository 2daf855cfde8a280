//! When the rows of a table were sampled, and how that makes channels of them.

use super::Recordings;
use super::columns::Roles;
use super::rows::Rows;
use super::tabular::{ChannelSource, Parsed};
use crate::data::time;
use crate::formats::steady::Tail;
use crate::formats::times::{Origin, Times, zones};
use crate::formats::{Carried, EvenSpacing, Frame};
use crate::steps::load::time_axis::{Binned, MAX_STRETCH, Pooling, Repairs, TimeAxis};
use crate::steps::load::{Source, column_kinds, new_files};
use crate::steps::prelude::*;
use indexmap::IndexMap;
use std::borrow::Cow;

pub enum Timing<'a> {
    /// The file has no column of times.
    Even(EvenSpacing),
    Timed {
        times: Times,
        spacing: Spacing<'a>,
    },
}

/// How far apart the samples of a file with times are.
pub enum Spacing<'a> {
    /// As the times show. A saved model has the intervals that it was `trained` on.
    Measured {
        trained: &'a [f64],
    },
    Nominal {
        rate: f64,
    },
    Binned {
        every: Duration,
        by: Pooling,
    },
}

impl Recordings {
    pub(super) fn timing<'a>(
        &self,
        frame: &Frame,
        roles: &Roles,
        tail: Option<&Tail>,
        carried: &Carried,
        source: &'a Source,
    ) -> Result<Timing<'a>> {
        let Some(columns) = roles.time else {
            return self.even_spacing(frame, carried, source).map(Timing::Even);
        };
        let mut settings = self.times.clone();
        settings.date_order = settings.date_order.or(carried.date_order);
        let mut times = columns.read(frame, &settings)?;
        if let Some(tail) = tail {
            times.seconds.extend_from_slice(&tail.times);
            times.offsets = None;
        }
        if times.origin == Origin::Midnight
            && let Some(both) = column_kinds::find_time(frame).filter(|time| time.clock.is_some())
        {
            let setting = column_kinds::time_setting(frame, both);
            let sentence = format!(
                "To keep the weekdays and any gap of a day, set `time: {setting}`. The column of \
                 dates was not read"
            );
            frame.remark(Concern::Data, sentence);
        }
        let spacing = match (self.every, self.rate) {
            (Some(every), _) => Spacing::Binned {
                every,
                by: self.by.unwrap_or_default(),
            },
            (None, Some(rate)) if self.time.is_some() => Spacing::Nominal { rate },
            _ => Spacing::Measured {
                trained: &source.trained.intervals,
            },
        };
        Ok(Timing::Timed { times, spacing })
    }

    /// For a file with no column of times: the start and interval that it states, or else `rate`.
    fn even_spacing(
        &self,
        frame: &Frame,
        carried: &Carried,
        source: &Source,
    ) -> Result<EvenSpacing> {
        self.refuse_bins()?;
        if let Some(mut spacing) = carried.spacing {
            if let (Origin::Unix, Some(zone)) = (spacing.origin, self.times.zone()?) {
                spacing.start += zones::offset_at(spacing.start, &zone);
            }
            return Ok(spacing);
        }
        let rate = match (self.rate, frame.stated_rate) {
            (Some(rate), stated) => {
                if !source.trained.intervals.is_empty() {
                    new_files::check_rate(frame, rate)?;
                }
                if let Some(stated) = stated.filter(|&stated| !time::same_rate(stated, rate)) {
                    let sentence =
                        format!("The lines above the table say {stated} Hz, but `rate` was used");
                    frame.remark(Concern::Data, sentence);
                }
                rate
            }
            (None, Some(stated)) => {
                frame.guess("The rate was taken from the lines above the table");
                stated
            }
            (None, None) => {
                let hint = match column_kinds::find_time(frame) {
                    Some(time) => format!(
                        "set `time: {}`, or give `rate`",
                        column_kinds::time_setting(frame, time)
                    ),
                    None => "give `rate`, or name a column of times with `time`".to_owned(),
                };
                return Err(Error::input("the sampling rate is unknown").hint(hint));
            }
        };
        Ok(EvenSpacing {
            start: 0.0,
            origin: Origin::Unknown,
            interval: 1.0 / rate,
        })
    }

    /// For a file whose samples are evenly spaced by their nature.
    pub(super) fn refuse_bins(&self) -> Result<()> {
        if self.every.is_some() {
            return Err(Error::input(
                "`every` bins rows by their times, and no column of times is read",
            )
            .hint("name one with `time`, or remove `every` and add a `resample` step"));
        }
        Ok(())
    }
}

impl Timing<'_> {
    pub fn origin(&self) -> Origin {
        match self {
            Self::Even(spacing) => spacing.origin,
            Self::Timed { times, .. } => times.origin,
        }
    }

    /// The channels of one recording. The axis has indices into its `rows`.
    pub fn place(
        &self,
        parsed: &Parsed,
        rows: &Rows,
        repairs: &mut Repairs,
    ) -> Result<(TimeAxis, Vec<Channel>)> {
        let times = self.times_of(rows, repairs);
        if let Self::Timed {
            spacing: Spacing::Binned { every, by },
            ..
        } = *self
        {
            let binned = Binned::new(&times, every, |index| line_of(parsed.frame, rows.at(index)))?;
            let mut channels = Vec::new();
            for source in &parsed.channels {
                let values = parsed.own_values(source, rows);
                channels.push(parsed.channel(source, binned.samples(&values, by, repairs)?));
            }
            return Ok((binned.axis, channels));
        }
        if parsed.roles.measure.is_some() {
            return self.place_measures(parsed, rows, &times, repairs);
        }
        let axis = self.axis(parsed.frame, rows, &times, repairs)?;
        let mut channels = Vec::new();
        for source in &parsed.channels {
            let samples = axis.samples(&rows.of(&parsed.values[source.values]));
            channels.push(parsed.channel(source, samples));
        }
        Ok((axis, channels))
    }

    /// Empty for a file with no times.
    fn times_of(&self, rows: &Rows, repairs: &mut Repairs) -> Cow<'_, [f64]> {
        let Self::Timed { times, .. } = self else {
            return Cow::Borrowed(&[]);
        };
        let mut seconds = rows.of(&times.seconds);
        if let Some(offsets) = &times.offsets {
            repairs.on_earlier_clock += zones::keep_running(seconds.to_mut(), &rows.of(offsets));
        }
        seconds
    }

    /// `times` are those of `rows`.
    fn axis(
        &self,
        frame: &Frame,
        rows: &Rows,
        times: &[f64],
        repairs: &mut Repairs,
    ) -> Result<TimeAxis> {
        let line = |index| line_of(frame, rows.at(index));
        match self {
            Self::Even(spacing) => Ok(even_axis(frame, rows, *spacing)),
            Self::Timed { spacing, .. } => match *spacing {
                Spacing::Nominal { rate } => TimeAxis::nominal(times, rate, line, repairs),
                Spacing::Measured { trained } => TimeAxis::measured(times, trained, line, repairs),
                Spacing::Binned { .. } => unreachable!("bins are no axis of rows"),
            },
        }
    }

    /// Each measure gets an axis of its own, and these are then laid side by side.
    fn place_measures(
        &self,
        parsed: &Parsed,
        rows: &Rows,
        times: &[f64],
        repairs: &mut Repairs,
    ) -> Result<(TimeAxis, Vec<Channel>)> {
        let mut axes: IndexMap<&str, TimeAxis> = IndexMap::new();
        for measure in parsed
            .channels
            .iter()
            .filter_map(|source| source.measure)
            .unique()
        {
            let indices = rows
                .iter()
                .positions(|row| parsed.is_of(measure, row))
                .collect_vec();
            if indices.is_empty() {
                continue;
            }
            let own_rows = Rows::Listed(indices.iter().map(|&index| rows.at(index)).collect());
            let own_times = indices
                .iter()
                .filter_map(|&index| times.get(index).copied())
                .collect_vec();
            let mut axis = self
                .axis(parsed.frame, &own_rows, &own_times, repairs)
                .map_err(|error| error.within(format!("measure `{measure}`")))?;
            for index in axis.rows.iter_mut().flatten() {
                *index = indices[*index as usize] as u32;
            }
            axes.insert(measure, axis);
        }
        let common = align(&mut axes, rows.len())?;
        let mut channels = Vec::new();
        for source in &parsed.channels {
            let samples = match source.measure.and_then(|measure| axes.get(measure)) {
                Some(axis) => axis.samples(&rows.of(&parsed.values[source.values])),
                None => vec![f64::NAN; common.rows.len()],
            };
            channels.push(parsed.channel(source, samples));
        }
        Ok((common, channels))
    }
}

/// Pads the axes of measures to one start and length. In the axis that it gives, a sample has the
/// row of the first measure that has one.
fn align(axes: &mut IndexMap<&str, TimeAxis>, row_count: usize) -> Result<TimeAxis> {
    const HINT: &str =
        "pick measures that belong together with `channels`, or bin them all with `every`";
    let Some((&first_name, first)) = axes
        .iter()
        .min_by(|(_, a), (_, b)| a.start.total_cmp(&b.start))
    else {
        return Err(
            Error::input("a subject has none of the measures in `channels`")
                .hint("remove that subject's rows"),
        );
    };
    let mut common = TimeAxis {
        rows: Vec::new(),
        ..*first
    };
    for (name, axis) in axes.iter_mut() {
        if !time::same_rate(axis.interval, common.interval) {
            let rates = format!(
                "`{first_name}` has {}, and `{name}` {}",
                time::rate(common.interval),
                time::rate(axis.interval)
            );
            return Err(Error::input(format!("the measures differ in rate: {rates}")).hint(HINT));
        }
        // Measures that take turns are half a step apart, and belong to one sample.
        let delay = ((axis.start - common.start) / common.interval + 0.25).floor();
        if delay > MAX_STRETCH * row_count as f64 {
            return Err(
                Error::input(format!("`{name}` begins long after `{first_name}`")).hint(HINT),
            );
        }
        axis.rows
            .splice(..0, std::iter::repeat_n(None, delay as usize));
        common
            .rows
            .resize(common.rows.len().max(axis.rows.len()), None);
        for (shared, own) in common.rows.iter_mut().zip(&axis.rows) {
            *shared = shared.or(*own);
        }
    }
    for axis in axes.values_mut() {
        axis.rows.resize(common.rows.len(), None);
    }
    Ok(common)
}

impl Parsed<'_> {
    fn channel(&self, source: &ChannelSource, samples: Vec<f64>) -> Channel {
        let column = self.roles.values[source.values].index;
        Channel {
            name: source.name.clone(),
            unit: self.frame.unit(column).to_owned(),
            samples,
        }
    }

    fn is_of(&self, measure: &str, row: usize) -> bool {
        self.roles
            .measure
            .is_some_and(|column| self.frame.written(row, column) == measure)
    }

    /// A value for each of `rows`, and None for those of another measure.
    fn own_values(&self, source: &ChannelSource, rows: &Rows) -> Vec<Option<f64>> {
        let values = rows.iter().map(|row| {
            let is_own = source
                .measure
                .is_none_or(|measure| self.is_of(measure, row));
            is_own.then(|| self.values[source.values][row])
        });
        values.collect()
    }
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
fn even_axis(frame: &Frame, rows: &Rows, spacing: EvenSpacing) -> TimeAxis {
    let mut samples = Vec::with_capacity(rows.len());
    let mut empty_lines = frame.empty_lines.iter().peekable();
    for (index, row) in rows.iter().enumerate() {
        while let Some(&before) = empty_lines.next_if(|&&before| before <= row) {
            if before == row && index > 0 {
                samples.push(None);
            }
        }
        samples.push(Some(index as u32));
    }
    if samples.len() > rows.len() {
        let count = text::count(samples.len() - rows.len(), "line");
        frame.remark_with(
            Concern::Data,
            "Lines of empty cells became missing samples",
            count,
        );
    }
    // With a single column, an empty cell cannot be told from a blank line.
    if frame.names.len() == 1 {
        let lines = (frame.line(frame.len() - 1) - frame.line(0) + 1) as usize;
        if lines > samples.len() {
            let sentence =
                "Blank lines were skipped, and not taken as missing samples (`NA` would be),";
            frame.remark_with(
                Concern::Data,
                sentence,
                text::count(lines - samples.len(), "line"),
            );
        }
    }
    TimeAxis {
        start: spacing.start,
        interval: spacing.interval,
        rows: samples,
    }
}
