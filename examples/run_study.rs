//! Runs a study from Rust, and prints each variant's score.
//!
//! `cargo run --example run_study -- experiments/quickstart.yaml reports/example`

use foldwise::{RunOptions, Study};
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [experiment, out] = &arguments[..] else {
        return Err("give an experiment file and a result folder".into());
    };

    let study = Study::load(experiment)?;
    println!("Running {} variants.", study.variants());
    let results = study.run(&RunOptions::new(out))?;

    println!("{}", results.headline().unwrap_or("Nothing was scored."));
    for score in results.scores() {
        println!("{}: {} {:.3}", score.variant, score.metric, score.value);
    }
    for warning in results.warnings() {
        println!("{}: {}", warning.kind, warning.message);
    }
    match results.failure() {
        Some(error) => Err(error.clone().into()),
        None => Ok(()),
    }
}
