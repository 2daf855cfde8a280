use super::subject_means::SubjectMeans;
use crate::data::figure::{Chart, Colour, Figure, Mark, Plot, Scale, Series};
use crate::data::time::HOUR;
use crate::math::signal::series::Bins;
use crate::math::statistics::descriptive::{mean, present, sample_variance, sum_by};
use crate::steps::prelude::*;

const HOURS: usize = 24;
/// A power of two that sums are kept in, so that they do not overflow on the largest samples.
const UNIT: f64 = (1u64 << 40) as f64;

/// Draws each class's average day, for each channel. The recordings need a clock time.
///
/// A recording gives the mean of its samples in each clock hour, and those are averaged for each
/// subject and label. `mean` is the mean over a class's `subjects` that have the hour, and `sem` is
/// their sample standard deviation over the root of their number.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct PlotProfile {}

impl Step for PlotProfile {
    const METHOD: &'static str = "the 24-hour profile of each class";
}

impl Extractor for PlotProfile {
    fn extract(&self, recordings: &[Recording], _: &mut Context) -> Result<Table> {
        let mut columns = Vec::new();
        for channel in &recordings[0].channels {
            for hour in 0..HOURS {
                columns.push(Column {
                    channel: Some(channel.name.clone()),
                    ..Column::plain(format!("{}_hour_{hour:02}", channel.name))
                });
            }
        }
        let profiles: Vec<Vec<f64>> = recordings.iter().map(clock_hour_means).try_collect()?;
        let values = Matrix::from_rows(columns.len(), &profiles);
        let rows = recordings.iter().map(|recording| recording.row.clone());
        Ok(Table::new(columns, rows.collect(), values))
    }
}

/// Channel after channel, with NaN for an hour in which there is no sample.
fn clock_hour_means(recording: &Recording) -> Result<Vec<f64>> {
    let start = recording.clock()?;
    let bins = Bins::new(start, recording.interval, HOUR);
    let first = ((start - bins.lead) / HOUR)
        .round()
        .rem_euclid(HOURS as f64) as usize;
    let mut means = Vec::new();
    for channel in &recording.channels {
        let mut totals = [0.0; HOURS];
        let mut counts = [0; HOURS];
        for (elapsed, samples) in bins.split(&channel.samples) {
            let hour = (first + elapsed % HOURS) % HOURS;
            let values = present(samples);
            totals[hour] += sum_by(&values, |value| value / UNIT);
            counts[hour] += values.len();
        }
        for (total, count) in totals.into_iter().zip(counts) {
            means.push(total / count as f64 * UNIT);
        }
    }
    Ok(means)
}

impl Exploration for PlotProfile {
    fn explore(&self, table: &Table, context: &mut Context) -> Result<Findings> {
        let means = SubjectMeans::of(table, context)?;
        let columns = ["channel", "class", "hour", "mean", "sem", "subjects"];
        let mut sheet = Sheet::new("", "The mean over subjects in each clock hour", &columns);
        let mut panels = Vec::new();
        for first in (0..table.columns.len()).step_by(HOURS) {
            let channel = table.columns[first].channel.as_deref().unwrap_or_default();
            let plot = profile(&means, channel, first, &mut sheet);
            panels.push((channel.to_owned(), Chart::Plot(plot)));
        }
        let caption = "Each class's mean over subjects by clock hour, with a band of one standard \
            error on each side.";
        Ok(Findings {
            title: "The 24-hour profile".to_owned(),
            paragraphs: means.overlap().into_iter().collect(),
            sheets: vec![sheet],
            figures: vec![Figure::of_panels("profile", caption, panels)],
            ..Findings::default()
        })
    }
}

/// Plots the channel whose hours start at column `first`, and adds its numbers to `sheet`.
fn profile(means: &SubjectMeans, channel: &str, first: usize, sheet: &mut Sheet) -> Plot {
    let by_hour = (first..first + HOURS)
        .map(|column| means.by_class(column))
        .collect_vec();
    let mut bands = Vec::new();
    let mut lines = Vec::new();
    for (class, name) in means.classes.iter().enumerate() {
        let mut band = Vec::new();
        let mut line = Vec::new();
        for (hour, by_class) in by_hour.iter().enumerate() {
            let values = &by_class[class];
            let unit = means.units[first + hour];
            let mean = mean(values) * unit;
            let error = (sample_variance(values) / values.len() as f64).sqrt() * unit;
            sheet.rows.push(vec![
                channel.into(),
                name.as_str().into(),
                hour.into(),
                mean.into(),
                error.into(),
                values.len().into(),
            ]);
            let middle = hour as f64 + 0.5;
            line.push((middle, mean));
            band.push((middle, mean - error, mean + error));
        }
        bands.push(Series::new("", Colour::Class(class), Mark::Band(band)));
        lines.push(Series::new(name, Colour::Class(class), Mark::Line(line)));
    }
    Plot {
        x: Scale {
            step: Some(6.0),
            ..Scale::between("Hour of the day", 0.0, HOURS as f64)
        },
        y: Scale::new("Mean"),
        series: [bands, lines].concat(),
    }
}
