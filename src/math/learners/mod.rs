//! How the classical learners are fitted, and how they predict.

pub mod boosting;
pub mod ensemble;
pub mod forest;
mod kernel;
mod lbfgs;
pub mod logistic;
pub mod minimize;
pub mod neighbours;
pub mod points;
pub mod smo;
pub mod svm;
pub mod tree;
pub mod tree_family;
