//! Tests that drive the binary. They are one crate, so that they are linked once.

mod actigraphy;
#[cfg(unix)]
mod browser;
mod cache;
#[cfg(unix)]
mod chromium;
mod contract;
mod depresjon;
mod fitted;
mod generated;
mod hypothesis;
mod language;
mod leakage;
mod outputs;
mod parity;
mod report;
mod splitters;
mod support;
