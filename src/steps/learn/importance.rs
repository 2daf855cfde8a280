//! How much a fitted model leans on each column.

use super::Classifier;
use crate::data::ColumnId;
use crate::math::random::Random;
use crate::steps::prelude::*;

/// Permuting costs a prediction for each column, so it uses no more test rows than this.
const MAX_ROWS: usize = 100;
/// With more columns it is not done at all.
const MAX_COLUMNS: usize = 500;

/// Impurity for models made of trees. For others, the rise in the Brier score when a column is
/// shuffled among the test rows; unlike a count of errors, that score moves even on a handful of
/// rows. Shuffling rows of one class changes nothing, so where the test rows are such, the values
/// come from training rows.
pub fn measure(
    model: &dyn Classifier,
    train: &Dataset,
    test: &Matrix,
    labels: &[u32],
    context: &Context,
) -> Result<Option<Importance>> {
    if let Some(shares) = model.impurity_importance(test.width()) {
        return Ok(Some(Importance {
            by_impurity: true,
            columns: with_ids(train, shares),
        }));
    }
    if test.width() > MAX_COLUMNS {
        return Ok(None);
    }
    let mut random = context.stream(usize::MAX);
    let rises = permutation_rises(model, train, test, labels, &mut random)?;
    Ok(Some(Importance {
        by_impurity: false,
        columns: with_ids(train, rises),
    }))
}

fn with_ids(train: &Dataset, values: Vec<f64>) -> Vec<(ColumnId, f64)> {
    train
        .features
        .columns
        .ids()
        .iter()
        .cloned()
        .zip(values)
        .collect()
}

/// For each column, how much shuffling it raises the Brier score on a sample of the test rows.
fn permutation_rises(
    model: &dyn Classifier,
    train: &Dataset,
    test: &Matrix,
    labels: &[u32],
    random: &mut Random,
) -> Result<Vec<f64>> {
    let mut rows = (0..test.height() as u32).collect_vec();
    random.shuffle(&mut rows);
    rows.truncate(MAX_ROWS);
    let sample = test.take_rows(&rows);
    let labels = rows
        .iter()
        .map(|&row| labels[row as usize] as usize)
        .collect_vec();
    let classes = train.classes().len();
    let before = brier(&model.predict(&sample)?, &labels, classes);

    let is_one_class = labels.iter().all_equal();
    let mut shuffled = sample.clone();
    for column in 0..test.width() {
        let values = shuffled.column_mut(column);
        if is_one_class {
            values.fill_with(|| train.values().column(column)[random.below(train.len())]);
        } else {
            random.shuffle(values);
        }
    }
    let predictions = model.predict_replacing(&sample, &shuffled)?;
    let rises = predictions
        .iter()
        .map(|after| brier(after, &labels, classes) - before);
    Ok(rises.collect())
}

/// The mean squared error over all rows and classes.
fn brier(probabilities: &[f64], labels: &[usize], classes: usize) -> f64 {
    let squares = probabilities
        .iter()
        .enumerate()
        .map(|(index, probability)| {
            let is_true_class = index % classes == labels[index / classes];
            (probability - f64::from(is_true_class)).powi(2)
        });
    squares.sum::<f64>() / probabilities.len() as f64
}
