//! Decompositions, and maps of many columns onto a few.

pub mod eigen;
pub mod least_squares;
pub mod pca;
pub mod tsne;
pub mod vector;
