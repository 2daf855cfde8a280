//! Steps that rebalance the classes among the training rows.

mod resampling;
mod synthesis;

register! {
    Fitted: class_weights::ClassWeights,
    Fitted: smote::Smote,
    Fitted: adasyn::Adasyn,
    Fitted: oversample::Oversample,
    Fitted: undersample::Undersample,
}

/// The training rows of each class that has any.
fn rows_by_class(train: &crate::data::Dataset) -> Vec<Vec<u32>> {
    let mut classes = vec![Vec::new(); train.classes().len()];
    for (row, &label) in (0..).zip(train.labels()) {
        classes[label as usize].push(row);
    }
    classes.retain(|rows| !rows.is_empty());
    classes
}
