//! `foldwise predict`.

use super::{SavedModel, Stop, Work, terminal};
use crate::data::Error;
use crate::model::{Input, Pipeline, RowPredictions};
use crate::report::Line;
use crate::steps::load::new_files;
use clap::Args;
use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};

const COLUMNS: [&str; 3] = ["row", "subject", "predicted"];

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    model: SavedModel,
    /// A new file, or a folder of them in any layout
    input: PathBuf,
    /// A row for each subject, if a step of the model reads metadata
    #[arg(long, value_name = "FILE")]
    metadata: Option<PathBuf>,
    /// For a model trained on stacked cohorts, the input of `concat` that the files are like
    #[arg(long, value_name = "STEP")]
    cohort: Option<String>,
    /// The CSV to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    work: Work,
}

pub fn run(arguments: &Arguments) -> Result<(), Stop> {
    let pipeline = arguments.model.open(arguments.work.quiet)?;
    let (mut files, metadata) = (
        new_files::find(&arguments.input)?,
        arguments.metadata.as_deref(),
    );
    let [described, out] =
        [metadata, arguments.out.as_deref()].map(|path| path?.canonicalize().ok());
    let is = |path: &Path, other: &Option<PathBuf>| {
        other.is_some() && path.canonicalize().ok() == *other
    };
    let read = files.iter().map(|file| &*file.path).chain(metadata);
    if let Some(path) = read
        .into_iter()
        .find(|path| is(path, &out) && !holds_answers(path))
    {
        return Err(Error::input(format!(
            "`--out` would replace {}, which is an input",
            path.display()
        ))
        .hint("name another file")
        .into());
    }
    files.retain(|file| {
        !is(&file.path, &described) && !is(&file.path, &out) && !holds_answers(&file.path)
    });

    let (answers, warnings) = arguments.work.install(|| {
        Ok(pipeline.apply(&Input {
            files,
            metadata,
            cohort: arguments.cohort.as_deref(),
        })?)
    })?;
    warnings
        .iter()
        .for_each(|warning| terminal::say(&format!("warning: {warning}")));
    let csv = csv(&pipeline, &answers);
    match &arguments.out {
        Some(path) => super::save(path, &csv),
        None if std::io::stdout().is_terminal() => terminal::print(&String::from_utf8_lossy(&csv)),
        None => terminal::write(&csv),
    }
}

fn holds_answers(path: &Path) -> bool {
    let mut start = COLUMNS.join(",").into_bytes();
    std::fs::File::open(path)
        .and_then(|mut file| file.read_exact(&mut start))
        .is_ok()
        && start == COLUMNS.join(",").as_bytes()
}

fn csv(pipeline: &Pipeline, answers: &RowPredictions) -> Vec<u8> {
    let (mut text, classes, rule) = (Line::default(), &pipeline.classes, pipeline.rule());
    let shares = classes.iter().map(|class| format!("p_{class}"));
    let names = COLUMNS
        .map(str::to_owned)
        .into_iter()
        .chain(shares)
        .chain(pipeline.leaky.then(|| "leaky".to_owned()));
    names.fold(&mut text, |line, name| line.text(&name)).end();
    for (row, answer) in answers
        .rows
        .iter()
        .zip(answers.probabilities.chunks(classes.len()))
    {
        text.text(&row.id)
            .text(&row.subject)
            .text(&classes[rule.decide(answer)]);
        let line = answer
            .iter()
            .fold(&mut text, |line, &share| line.number(share));
        if pipeline.leaky {
            line.text("true")
        } else {
            line
        }
        .end();
    }
    text.into_bytes()
}
