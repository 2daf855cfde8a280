//! The findings of a learner that trains in epochs: its curves, whom it held aside, and where it looked.

use crate::data::figure::{Chart, Colour, Figure, Mark, Plot, Scale, Series};
use crate::data::time::{HOUR, hour_of_day};
use crate::math::signal::series::mean_of_present;
use crate::math::statistics::descriptive::{extremes, quantiles};
use crate::steps::prelude::*;
use std::collections::BTreeMap;

const FOLDS_DRAWN: usize = 25;
const BINS: usize = 24;

/// None for a learner that keeps no history.
pub fn findings(predictions: &Predictions) -> Option<Findings> {
    let histories: Vec<&History> = predictions
        .by_fold
        .iter()
        .map(|outcome| outcome.history.as_ref())
        .collect::<Option<_>>()?;
    let columns = [
        "repeat",
        "fold",
        "epoch",
        "loss",
        "validation_loss",
        "validation_mcc",
        "kept",
    ];
    let mut epochs = Sheet {
        file_only: true,
        ..Sheet::new("", "Each epoch", &columns)
    };
    let columns = ["repeat", "fold", "subject"];
    let mut held = Sheet {
        file_only: true,
        ..Sheet::new("validation", "The subjects held aside", &columns)
    };
    for (fold, history) in predictions.folds.splits.folds.iter().zip(&histories) {
        let row = |cells: Vec<Cell>| {
            [fold.repeat.into(), fold.number.into()]
                .into_iter()
                .chain(cells)
                .collect()
        };
        for (number, epoch) in history.epochs.iter().enumerate() {
            let [loss, validation, mcc] =
                [epoch.loss, epoch.validation_loss, epoch.validation_mcc].map(Cell::from);
            epochs.rows.push(row(vec![
                (number + 1).into(),
                loss,
                validation,
                mcc,
                Cell::Truth(number == history.best),
            ]));
        }
        held.rows.extend(
            history
                .validation
                .iter()
                .map(|subject| row(vec![subject.as_str().into()])),
        );
    }
    let span = |values: Vec<f64>| match extremes(&values) {
        (low, high) if low == high => text::number(low),
        (low, high) => format!("{low} to {high}"),
    };
    let summary = format!(
        "The network has {} weights. Epochs run in each outer fold: {}. Epoch kept: {}. Training subjects held aside \
         to choose it: {}.",
        text::thousands(histories.first()?.weights),
        span(
            histories
                .iter()
                .map(|history| history.epochs.len() as f64)
                .collect()
        ),
        span(
            histories
                .iter()
                .map(|history| history.best as f64 + 1.0)
                .collect()
        ),
        span(
            histories
                .iter()
                .map(|history| history.validation.len() as f64)
                .collect()
        ),
    );
    let (figure, looked) = attention(predictions);
    Some(Findings {
        title: "Training".to_owned(),
        paragraphs: vec![summary],
        sheets: vec![epochs, held, looked],
        figures: vec![curves(&histories), figure],
        ..Findings::default()
    })
}

/// A title, the name of a figure, and that figure.
type Panel = (&'static str, &'static str, fn(&Epoch) -> f64);

fn curves(histories: &[&History]) -> Figure {
    let drawn = &histories[..histories.len().min(FOLDS_DRAWN)];
    let longest = drawn
        .iter()
        .map(|history| history.epochs.len())
        .max()
        .unwrap_or(1);
    let panel = |(title, unit, value): Panel| {
        let points = |history: &History| {
            (1..)
                .map(f64::from)
                .zip(history.epochs.iter().map(value))
                .collect_vec()
        };
        let line =
            |history: &&History| Series::new("", Colour::Neutral, Mark::Line(points(history)));
        let kept = drawn
            .iter()
            .map(|history| points(history)[history.best])
            .collect_vec();
        let is_known = kept.iter().any(|point| !point.1.is_nan());
        let series = drawn
            .iter()
            .map(line)
            .chain([Series::new("kept", Colour::Accent, Mark::Points(kept))])
            .collect();
        let x = Scale {
            step: Some(longest.div_ceil(6) as f64),
            ..Scale::between("epoch", 0.0, longest as f64)
        };
        is_known.then(|| {
            (
                title.to_owned(),
                Chart::Plot(Plot {
                    x,
                    y: Scale::new(unit),
                    series,
                }),
            )
        })
    };
    let panels: [Panel; 3] = [
        ("Training rows", "loss", |epoch| epoch.loss),
        ("Validation rows", "loss", |epoch| epoch.validation_loss),
        ("Validation subjects", "MCC", |epoch| epoch.validation_mcc),
    ];
    let which = if drawn.len() < histories.len() {
        format!("of the first {FOLDS_DRAWN} outer folds")
    } else {
        "outer fold".to_owned()
    };
    let caption = format!(
        "Training and validation curves, with a line for each {which}. The training loss is taken with dropout and \
         augmentation. The validation subjects come from the training side."
    );
    Figure::of_panels(
        "curves",
        caption,
        panels.into_iter().filter_map(panel).collect(),
    )
}

/// Each test subject's mean attention in each hour of the day, or for rows without a clock or under two hours long, in
/// each 24th of the row. Even attention is 1.
fn attention(predictions: &Predictions) -> (Figure, Sheet) {
    let cohort = &predictions.folds.cohort;
    let by_clock = cohort
        .table
        .rows
        .iter()
        .all(|row| row.start.is_some() && row.length >= 2.0 * HOUR);
    let mut subjects: BTreeMap<(u32, &str), [(f64, f64); BINS]> = BTreeMap::new();
    for outcome in &predictions.by_fold {
        for (&index, weights) in outcome
            .test
            .rows
            .iter()
            .zip(outcome.history.iter().flat_map(|own| &own.attention))
        {
            let row = &cohort.table.rows[index as usize];
            let bins = subjects
                .entry((cohort.labels()[index as usize], &row.subject))
                .or_default();
            for (time, &weight) in weights.iter().enumerate() {
                let share = (time as f64 + 0.5) / weights.len() as f64;
                let bin = if by_clock {
                    hour_of_day(row.begins() + share * row.length)
                } else {
                    share * BINS as f64
                };
                let (sum, count) = &mut bins[(bin as usize).min(BINS - 1)];
                (*sum, *count) = (
                    *sum + f64::from(weight) * weights.len() as f64,
                    *count + 1.0,
                );
            }
        }
    }
    let (name, title, width) = if by_clock {
        ("hour", "hour of the day", 1.0)
    } else {
        ("position", "share of the row", 1.0 / 24.0)
    };
    let columns = [
        "label",
        name,
        "attention",
        "lower_quartile",
        "upper_quartile",
    ];
    let mut sheet = Sheet {
        file_only: true,
        ..Sheet::new("attention", "Attention", &columns)
    };
    let mut series = vec![Series::new(
        "even",
        Colour::Neutral,
        Mark::Guide(vec![(0.0, 1.0), (24.0 * width, 1.0)]),
    )];
    for (class, label) in cohort.classes().iter().enumerate() {
        let (mut line, mut band) = (Vec::new(), Vec::new());
        for bin in 0..BINS {
            let own = subjects
                .iter()
                .filter(|((own, _), bins)| *own as usize == class && bins[bin].1 > 0.0);
            let mut means = own.map(|(_, bins)| bins[bin].0 / bins[bin].1).collect_vec();
            if !means.is_empty() {
                let (mean, [low, high]) =
                    (mean_of_present(&means), quantiles(&mut means, [0.25, 0.75]));
                let numbers = [bin as f64 * width, mean, low, high].map(Cell::from);
                sheet
                    .rows
                    .push([label.as_str().into()].into_iter().chain(numbers).collect());
                line.push(((bin as f64 + 0.5) * width, mean));
                band.push(((bin as f64 + 0.5) * width, low, high));
            }
        }
        series.insert(0, Series::new("", Colour::Class(class), Mark::Band(band)));
        series.push(Series::new(label, Colour::Class(class), Mark::Line(line)));
    }
    let x = Scale {
        step: Some(6.0 * width),
        ..Scale::between(title, 0.0, 24.0 * width)
    };
    let caption = "Attention on the test rows: the mean over each class's subjects, and their middle half. It shows which \
        of the LSTM's states were pooled. Each of those has seen the whole row, so it does not show what caused a prediction.";
    (
        Figure::new(
            "attention",
            caption,
            Chart::Plot(Plot {
                x,
                y: Scale::new("attention (even is 1)"),
                series,
            }),
        ),
        sheet,
    )
}
