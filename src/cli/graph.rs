//! `foldwise graph`.

use super::{ExperimentFile, Stop, terminal};
use crate::data::figure::{Colour, Diagram};
use crate::report::pipeline;
use clap::{Args, ValueEnum};
use itertools::Itertools;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    experiment: ExperimentFile,
    /// The language to write it in
    #[arg(long, value_enum, default_value_t = Format::Mermaid)]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Mermaid,
    Dot,
}

pub fn run(arguments: &Arguments) -> Result<(), Stop> {
    let diagram = pipeline(&arguments.experiment.plan()?);
    terminal::print(&match arguments.format {
        Format::Mermaid => mermaid(&diagram),
        Format::Dot => dot(&diagram),
    })
}

/// Steps that run inside the folds get rounded boxes.
fn mermaid(diagram: &Diagram) -> String {
    let letter = |letter: char| {
        if letter.is_alphanumeric() || " _,.=".contains(letter) {
            letter.to_string()
        } else {
            format!("#{};", letter as u32)
        }
    };
    let boxes = diagram
        .boxes
        .iter()
        .enumerate()
        .map(|(index, (lines, colour))| {
            let label = lines
                .iter()
                .map(|line| line.chars().map(letter).join(""))
                .join("<br>");
            if *colour == Colour::Accent {
                format!("  n{index}(\"{label}\")\n")
            } else {
                format!("  n{index}[\"{label}\"]\n")
            }
        });
    let arrows = diagram
        .arrows
        .iter()
        .map(|(from, to, _)| format!("  n{from} --> n{to}\n"));
    format!("flowchart TD\n{}", boxes.chain(arrows).join(""))
}

fn dot(diagram: &Diagram) -> String {
    let escape = |line: &String| {
        line.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace(char::is_control, " ")
    };
    let boxes = diagram
        .boxes
        .iter()
        .enumerate()
        .map(|(index, (lines, colour))| {
            let style = if *colour == Colour::Accent {
                ", style=rounded"
            } else {
                ""
            };
            format!(
                "  n{index} [label=\"{}\"{style}];\n",
                lines.iter().map(escape).join("\\n")
            )
        });
    let arrows = diagram
        .arrows
        .iter()
        .map(|(from, to, _)| format!("  n{from} -> n{to};\n"));
    format!(
        "digraph experiment {{\n  node [shape=box];\n{}}}",
        boxes.chain(arrows).join("")
    )
}
