//! `foldwise predict`.

use super::{SavedModel, StudyError, Work, terminal};
use crate::data::{Error, Table};
use crate::model::{NewData, Pipeline};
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

pub fn run(arguments: &Arguments) -> Result<(), StudyError> {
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

    let data = NewData {
        files,
        metadata,
        cohort: arguments.cohort.as_deref(),
    };
    let predicted = arguments.work.install(|| Ok(pipeline.predict(&data)?))?;
    for warning in &predicted.warnings {
        terminal::say(&format!("warning: {warning}"));
    }
    let csv = csv(&pipeline, &predicted.table);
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

/// `predicted` has a column of probabilities for each class.
fn csv(pipeline: &Pipeline, predicted: &Table) -> Vec<u8> {
    let mut text = Line::default();
    for name in COLUMNS {
        text.text(name);
    }
    for class in &pipeline.classes {
        text.text(&format!("p_{class}"));
    }
    if pipeline.leaky {
        text.text("leaky");
    }
    text.end();

    let rule = pipeline.rule();
    let values = predicted.values.by_rows();
    for (row, probabilities) in predicted
        .rows
        .iter()
        .zip(values.chunks(pipeline.classes.len()))
    {
        let class = &pipeline.classes[rule.decide(probabilities)];
        text.text(&row.id).text(&row.subject).text(class);
        for &probability in probabilities {
            text.number(probability);
        }
        if pipeline.leaky {
            text.text("true");
        }
        text.end();
    }
    text.into_bytes()
}
