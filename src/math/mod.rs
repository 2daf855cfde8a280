//! Plain functions on slices and matrices.

pub mod random;
pub mod stats;
