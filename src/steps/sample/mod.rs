//! Steps that rebalance the classes among the training rows.

mod synthesis;

register! {
    Fitted: class_weights::ClassWeights,
    Fitted: smote::Smote,
    Fitted: adasyn::Adasyn,
}
