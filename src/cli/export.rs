//! `foldwise export`.

use super::{SavedModel, StudyError, terminal};
use crate::data::text;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    model: SavedModel,
    /// The ONNX file to write
    #[arg(long, value_name = "FILE")]
    onnx: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<(), StudyError> {
    let pipeline = arguments.model.open(false)?;
    let (bytes, features) = pipeline.to_onnx()?;
    super::save(&arguments.onnx, &bytes)?;
    terminal::print(&format!(
        "{}: takes {}, and gives the probabilities of {}",
        arguments.onnx.display(),
        text::count(features.len(), "feature"),
        text::names(&pipeline.classes)
    ))
}
