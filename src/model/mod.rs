//! Saved models: a variant's whole pipeline, from the raw file to probabilities, apart from any
//! run.
//!
//! # The model
//!
//! A [`Pipeline`] is a list of steps. Each has its kind, its parameters with the tuned values that
//! were chosen, its inputs, and whatever it learned. It goes one way round:
//!
//! | Module      | Does                                                                     |
//! |-------------|--------------------------------------------------------------------------|
//! | `capture`   | Takes a learner and all above it out of a finished run                   |
//! | `file`      | Writes it as a file, and reads it back. `shelf` is the folder of those   |
//! | `migration` | Brings a file of an earlier format up to date, before anything reads it  |
//! | `check`     | Refuses a file whose steps, states and models do not fit each other      |
//! | `predict`   | Turns it into a plan, which the engine runs as it runs a study           |
//! | `route`     | Shares the new files out, where it has several loaders                   |
//! | `onnx`      | Exports its fitted steps and learners                                    |
//!
//! # Invariants
//!
//! 1. A step's inputs come before it, and the last step gives the probabilities.
//! 2. What only chose, labelled or weighted the training rows is left out: `filter`, `relabel`, the
//!    split, samplers and class weights.
//! 3. Above each fitted step and learner, through other fitted steps alone, stands a
//!    `Work::Columns`, which names the columns that they were fitted on.
//! 4. A new file goes through the same code as a training file, so it gets the same digits.
//! 5. Every format stays readable. A change to a type in the file, which includes each fitted
//!    step's state and each learner's model, needs a new format and a migration.

mod adapters;
mod capture;
mod check;
mod conform;
mod file;
mod migration;
mod onnx;
mod pipeline;
mod predict;
mod route;
mod shelf;
#[cfg(test)]
mod tests;

pub use pipeline::Pipeline;
pub use predict::NewData;
pub use shelf::{EXTENSION, FOLDER, Listed, index, is_ours, open};
