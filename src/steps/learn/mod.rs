//! Steps that learn to tell the classes apart.

pub mod ensemble;
pub mod importance;
mod learner;

pub use learner::{AnyLearner, Classifier, Grid, GridAnswers, Learner, Model};

register! {
    Learner: gaussian_nb::GaussianNb,
    Learner: decision_tree::DecisionTree,
    Learner: majority::Majority,
    Ensemble: vote::Vote,
}
