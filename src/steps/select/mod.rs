//! Steps that learn, inside folds, which columns to keep and how to scale them.

register! {
    Selector: variance_threshold::VarianceThreshold,
}
