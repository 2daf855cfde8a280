//! Runs a classification study from one YAML file. The command line is the interface; see the README.

mod cli;
mod data;
mod engine;
mod experiment;
mod formats;
mod math;
mod model;
mod plan;
mod report;
mod steps;

pub use cli::main;
