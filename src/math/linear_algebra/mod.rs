//! Decompositions, and maps of many columns onto a few.

pub mod eigen;
pub mod pca;
pub mod tsne;
pub mod vector;
