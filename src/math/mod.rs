//! Plain functions on slices and matrices.

pub mod alarm;
pub mod columns;
pub mod decorrelate;
pub mod eigen;
pub mod entropy;
pub mod filter;
pub mod fourier;
pub mod fractal;
pub mod groups;
pub mod hypothesis;
pub mod ica;
pub mod metrics;
pub mod multiplicity;
pub mod neighbours;
pub mod normality;
pub mod pca;
pub mod peaks;
pub mod random;
pub mod ranks;
pub mod series;
pub mod stats;
pub mod tree;
pub mod tsne;
pub mod welch;
