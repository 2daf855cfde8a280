//! Steps that learn to tell the classes apart.

mod learner;

pub use learner::{AnyLearner, Classifier, Grid, GridAnswers, Learner};

register! {
    Learner: gaussian_nb::GaussianNb,
    Learner: decision_tree::DecisionTree,
    Learner: majority::Majority,
}
