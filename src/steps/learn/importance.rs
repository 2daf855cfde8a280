//! How much a fitted model leans on each column.

use super::Classifier;
use crate::steps::prelude::*;

/// Permuting costs a prediction for each column, so it uses no more test rows than this.
const MAX_ROWS: usize = 100;
/// With more columns it is not done at all.
const MAX_COLUMNS: usize = 500;

/// Impurity for models made of trees. For others, the rise in the Brier score when a column is shuffled among the test
/// rows; unlike a count of errors, that score moves even on a handful of rows. Shuffling rows of one class changes
/// nothing, so where the test rows are such, the values come from training rows.
pub fn measure(
    model: &dyn Classifier,
    train: &Dataset,
    test: &Matrix,
    labels: &[u32],
    context: &Context,
) -> Result<Option<Importance>> {
    let importance = |by_impurity, values: Vec<f64>| {
        Some(Importance {
            by_impurity,
            columns: train
                .features
                .columns
                .ids()
                .iter()
                .cloned()
                .zip(values)
                .collect(),
        })
    };
    if let Some(shares) = model.impurity_importance(test.width()) {
        return Ok(importance(true, shares));
    }
    if test.width() > MAX_COLUMNS {
        return Ok(None);
    }
    let mut random = context.stream(usize::MAX);
    let mut rows = (0..test.height() as u32).collect_vec();
    random.shuffle(&mut rows);
    rows.truncate(MAX_ROWS);
    let (sample, labels) = (
        test.take_rows(&rows),
        rows.iter()
            .map(|&row| labels[row as usize] as usize)
            .collect_vec(),
    );
    let classes = train.classes().len();
    let brier = |answers: Vec<f64>| {
        let miss = |(place, answer): (usize, &f64)| {
            (answer - f64::from(place % classes == labels[place / classes])).powi(2)
        };
        answers.iter().enumerate().map(miss).sum::<f64>() / answers.len() as f64
    };
    let before = brier(model.predict(&sample)?);
    let mut shuffled = sample.clone();
    for column in 0..test.width() {
        if labels.iter().all_equal() {
            shuffled
                .column_mut(column)
                .fill_with(|| train.values().column(column)[random.below(train.len())]);
        } else {
            random.shuffle(shuffled.column_mut(column));
        }
    }
    let rises = model
        .predict_replacing(&sample, &shuffled)?
        .into_iter()
        .map(|answers| brier(answers) - before)
        .collect();
    Ok(importance(false, rises))
}
