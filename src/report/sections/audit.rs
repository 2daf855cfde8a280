//! What a reviewer needs to tell exactly what was run.

use crate::experiment::paths::Spelling;
use crate::report::document::{Block, Shown, TextTable};
use crate::report::manifest;
use crate::report::results::Results;

pub fn blocks(results: &Results) -> Vec<Block> {
    let experiment = results.run.plan.experiment.to_yaml(Spelling::Short);
    let mut blocks = vec![
        Block::Paragraph(format!(
            "Computed by {}; in brackets is the fingerprint of its source.",
            manifest::program()
        )),
        Block::Code(
            "The experiment with every default written out, and paths cut to their last name"
                .to_owned(),
            experiment,
        ),
    ];
    let inputs: Vec<_> = results
        .inputs()
        .into_iter()
        .map(|input| vec![Shown::text(input.path), Shown::text(input.hash)])
        .collect();
    if !inputs.is_empty() {
        let table = TextTable::new("Input files", ["file", "BLAKE3 hash"], inputs);
        blocks.push(Block::Table(table));
    }
    blocks
}
