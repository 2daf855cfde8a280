//! Tests that drive the binary. They are one crate, so that they are linked once.

mod actigraphy;
mod fitted;
mod hypothesis;
mod parity;
mod cache;
mod contract;
mod depresjon;
mod generated;
mod language;
mod leakage;
mod outputs;
mod splitters;
mod support;
