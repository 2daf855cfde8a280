//! The findings of a learner that trains in epochs: its curves, whom it held aside, and where it
//! looked.

mod attention;
mod curves;

use crate::math::statistics::descriptive::extremes;
use crate::steps::prelude::*;
use attention::Attention;

/// None for a learner that keeps no history.
pub fn findings(predictions: &Predictions) -> Option<Findings> {
    let histories: Vec<&History> = predictions
        .by_fold
        .iter()
        .map(|outcome| outcome.history.as_ref())
        .collect::<Option<_>>()?;
    let folds = &predictions.folds.splits.folds;
    let summary = summary(&histories)?;
    let attention = Attention::new(predictions);
    Some(Findings {
        title: "Training".to_owned(),
        paragraphs: vec![summary],
        sheets: vec![
            epochs_sheet(folds, &histories),
            validation_sheet(folds, &histories),
            attention.sheet(),
        ],
        figures: vec![curves::figure(&histories), attention.figure()],
        ..Findings::default()
    })
}

fn summary(histories: &[&History]) -> Option<String> {
    let weights = text::thousands(histories.first()?.weights);
    let epochs = range_over_folds(histories, |history| history.epochs.len());
    let kept = range_over_folds(histories, |history| history.best + 1);
    let held_aside = range_over_folds(histories, |history| history.validation.len());
    Some(format!(
        "The network has {weights} weights. Epochs run in each outer fold: {epochs}. Epoch kept: \
         {kept}. Training subjects held aside to choose it: {held_aside}."
    ))
}

/// Such as `3 to 7`, or `5` where all folds agree.
fn range_over_folds(histories: &[&History], count: fn(&History) -> usize) -> String {
    let counts = histories
        .iter()
        .map(|history| count(history) as f64)
        .collect_vec();
    let (low, high) = extremes(&counts);
    if low == high {
        text::number(low)
    } else {
        format!("{low} to {high}")
    }
}

fn epochs_sheet(folds: &[Fold], histories: &[&History]) -> Sheet {
    let columns = [
        "repeat",
        "fold",
        "epoch",
        "loss",
        "validation_loss",
        "validation_mcc",
        "kept",
    ];
    let mut sheet = Sheet::new("", "Each epoch", &columns);
    sheet.file_only = true;
    for (fold, history) in folds.iter().zip(histories) {
        for (index, epoch) in history.epochs.iter().enumerate() {
            sheet.rows.push(vec![
                fold.repeat.into(),
                fold.number.into(),
                (index + 1).into(),
                epoch.loss.into(),
                epoch.validation_loss.into(),
                epoch.validation_mcc.into(),
                Cell::Truth(index == history.best),
            ]);
        }
    }
    sheet
}

fn validation_sheet(folds: &[Fold], histories: &[&History]) -> Sheet {
    let columns = ["repeat", "fold", "subject"];
    let mut sheet = Sheet::new("validation", "The subjects held aside", &columns);
    sheet.file_only = true;
    for (fold, history) in folds.iter().zip(histories) {
        for subject in &history.validation {
            sheet.rows.push(vec![
                fold.repeat.into(),
                fold.number.into(),
                subject.as_str().into(),
            ]);
        }
    }
    sheet
}
