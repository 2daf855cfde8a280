//! Plain functions on slices and matrices.

pub mod columns;
pub mod decorrelate;
pub mod hypothesis;
pub mod metrics;
pub mod multiplicity;
pub mod neighbours;
pub mod random;
pub mod ranks;
pub mod series;
pub mod stats;
pub mod tree;
