//! Where in the test rows a network's attention fell, by class. Even attention is 1.

use crate::data::figure::{Chart, Colour, Figure, Mark, Plot, Scale, Series};
use crate::data::time::{HOUR, hour_of_day};
use crate::math::signal::series::mean_of_present;
use crate::math::statistics::descriptive::quantiles;
use crate::steps::prelude::*;
use std::collections::BTreeMap;

const BINS: usize = 24;

/// What the bins divide.
#[derive(Clone, Copy)]
enum Axis {
    HourOfDay,
    /// For rows without a clock, or under two hours long.
    ShareOfRow,
}

impl Axis {
    fn for_rows(rows: &[Row]) -> Self {
        if rows
            .iter()
            .all(|row| row.start.is_some() && row.length >= 2.0 * HOUR)
        {
            Self::HourOfDay
        } else {
            Self::ShareOfRow
        }
    }

    /// The bin of the moment that lies this `share` of the way through `row`.
    fn bin(self, row: &Row, share: f64) -> usize {
        let bin = match self {
            Self::HourOfDay => hour_of_day(row.begins() + share * row.length),
            Self::ShareOfRow => share * BINS as f64,
        };
        (bin as usize).min(BINS - 1)
    }

    fn bin_width(self) -> f64 {
        match self {
            Self::HourOfDay => 1.0,
            Self::ShareOfRow => 1.0 / BINS as f64,
        }
    }

    fn column(self) -> &'static str {
        match self {
            Self::HourOfDay => "hour",
            Self::ShareOfRow => "position",
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::HourOfDay => "hour of the day",
            Self::ShareOfRow => "share of the row",
        }
    }
}

/// One subject's attention in one bin.
#[derive(Clone, Copy, Default)]
struct Tally {
    sum: f64,
    count: f64,
}

/// The tallies of each test subject, by class and name.
type Tallies<'a> = BTreeMap<(u32, &'a str), [Tally; BINS]>;

fn tally(predictions: &Predictions, axis: Axis) -> Tallies<'_> {
    let cohort = &predictions.folds.cohort;
    let mut tallies = Tallies::new();
    for outcome in &predictions.by_fold {
        let Some(history) = &outcome.history else {
            continue;
        };
        for (&index, weights) in outcome.test.rows.iter().zip(&history.attention) {
            let row = &cohort.table.rows[index as usize];
            let class = cohort.labels()[index as usize];
            let bins = tallies.entry((class, &row.subject)).or_default();
            let times = weights.len() as f64;
            for (time, &weight) in weights.iter().enumerate() {
                let bin = &mut bins[axis.bin(row, (time as f64 + 0.5) / times)];
                // A row's weights sum to 1, so this makes even attention 1.
                bin.sum += f64::from(weight) * times;
                bin.count += 1.0;
            }
        }
    }
    tallies
}

/// The mean and the quartiles of the subjects' means, for one class in one bin.
struct BinSummary {
    bin: usize,
    mean: f64,
    lower_quartile: f64,
    upper_quartile: f64,
}

/// None if no subject of the class has a time in the bin.
fn summarize(tallies: &Tallies, class: usize, bin: usize) -> Option<BinSummary> {
    let mut means = Vec::new();
    for (&(label, _), bins) in tallies {
        let Tally { sum, count } = bins[bin];
        if label as usize == class && count > 0.0 {
            means.push(sum / count);
        }
    }
    if means.is_empty() {
        return None;
    }
    let mean = mean_of_present(&means);
    let [lower_quartile, upper_quartile] = quantiles(&mut means, [0.25, 0.75]);
    Some(BinSummary {
        bin,
        mean,
        lower_quartile,
        upper_quartile,
    })
}

pub struct Attention<'a> {
    axis: Axis,
    classes: &'a [String],
    /// For each class, the bins that its subjects reach.
    profiles: Vec<Vec<BinSummary>>,
}

impl<'a> Attention<'a> {
    pub fn new(predictions: &'a Predictions) -> Self {
        let cohort = &predictions.folds.cohort;
        let classes = cohort.classes();
        let axis = Axis::for_rows(&cohort.table.rows);
        let tallies = tally(predictions, axis);
        let mut profiles = Vec::new();
        for class in 0..classes.len() {
            let profile = (0..BINS).filter_map(|bin| summarize(&tallies, class, bin));
            profiles.push(profile.collect());
        }
        Self {
            axis,
            classes,
            profiles,
        }
    }

    pub fn sheet(&self) -> Sheet {
        let columns = [
            "label",
            self.axis.column(),
            "attention",
            "lower_quartile",
            "upper_quartile",
        ];
        let mut sheet = Sheet::new("attention", "Attention", &columns);
        sheet.file_only = true;
        for (label, profile) in self.classes.iter().zip(&self.profiles) {
            for summary in profile {
                let start = summary.bin as f64 * self.axis.bin_width();
                sheet.rows.push(vec![
                    label.as_str().into(),
                    start.into(),
                    summary.mean.into(),
                    summary.lower_quartile.into(),
                    summary.upper_quartile.into(),
                ]);
            }
        }
        sheet
    }

    pub fn figure(&self) -> Figure {
        let width = self.axis.bin_width();
        let end = BINS as f64 * width;
        let even = Mark::Guide(vec![(0.0, 1.0), (end, 1.0)]);
        let mut series = vec![Series::new("even", Colour::Neutral, even)];
        for (class, label) in self.classes.iter().enumerate() {
            let mut line = Vec::new();
            let mut band = Vec::new();
            for summary in &self.profiles[class] {
                let middle = (summary.bin as f64 + 0.5) * width;
                line.push((middle, summary.mean));
                band.push((middle, summary.lower_quartile, summary.upper_quartile));
            }
            // Bands come first, so that none covers a line.
            series.insert(0, Series::new("", Colour::Class(class), Mark::Band(band)));
            series.push(Series::new(label, Colour::Class(class), Mark::Line(line)));
        }
        let x = Scale {
            step: Some(6.0 * width),
            ..Scale::between(self.axis.title(), 0.0, end)
        };
        let y = Scale::new("attention (even is 1)");
        let caption = "Attention on the test rows: the mean over each class's subjects, and their \
            middle half. It shows which of the LSTM's states were pooled. Each of those has seen \
            the whole row, so it does not show what caused a prediction.";
        Figure::new("attention", caption, Chart::Plot(Plot { x, y, series }))
    }
}
