//! Runs a prediction study from one YAML file, without leaks.
//!
//! A [`Study`] is loaded and checked, and then run with some [`RunOptions`]. That writes the result
//! folder, and gives the main [`Results`].
//!
//! ```no_run
//! use foldwise::{RunOptions, Study};
//!
//! let study = Study::load("experiments/quickstart.yaml")?;
//! let results = study.run(&RunOptions::new("reports/quickstart").cache("cache"))?;
//! println!("{}", results.headline().unwrap_or("Nothing was scored."));
//! # Ok::<(), foldwise::Error>(())
//! ```
//!
//! The README describes experiment files and the command line.

#![warn(missing_docs)]

mod cli;
mod data;
mod engine;
mod experiment;
mod formats;
#[cfg(feature = "fuzz")]
#[doc(hidden)]
pub mod fuzz;
mod math;
mod model;
mod plan;
mod report;
mod steps;
mod study;
mod survey;

pub use cli::main;
pub use study::{Results, RunOptions, Score, Study, StudyError as Error, Warning};
