//! Plain functions on slices and matrices.

pub mod columns;
pub mod decorrelate;
pub mod eigen;
pub mod groups;
pub mod hypothesis;
pub mod metrics;
pub mod multiplicity;
pub mod neighbours;
pub mod normality;
pub mod pca;
pub mod random;
pub mod ranks;
pub mod series;
pub mod stats;
pub mod tree;
pub mod tsne;
