//! `foldwise verify`.

use super::progress::Progress;
use super::{Permission, StudyError, Work, terminal};
use crate::data::{Error, Fault, text};
use crate::engine::{Cache, Mode, Run};
use crate::experiment::difference::Change;
use crate::experiment::paths::Spelling;
use crate::experiment::{Source, difference, write};
use crate::plan::Plan;
use crate::report::manifest::{self, Manifest};
use crate::report::{self, verify};
use clap::Args;
use std::path::{Path, PathBuf};

const SHOWN: usize = 20;

#[derive(Args)]
pub struct Arguments {
    /// The result folder
    folder: PathBuf,
    /// Say where data is now, as in `--set load.folder=data`
    #[arg(long = "set", value_name = "K=V")]
    sets: Vec<String>,
    #[command(flatten)]
    work: Work,
    #[command(flatten)]
    permission: Permission,
}

/// The experiment that a folder's `run.json` records, with its data wherever that is found.
pub fn recorded_plan(
    folder: &Path,
    manifest: &Manifest,
    sets: &[String],
) -> Result<Plan, StudyError> {
    let name = format!(
        "the experiment in {}",
        folder.join(manifest::NAME).display()
    );
    let mut experiment = manifest.experiment.clone();
    experiment
        .as_object_mut()
        .map(|settings| settings.shift_remove("extends"));
    let text = write::yaml(&experiment);
    let seen_from = |folder: &Path| {
        Plan::parse(
            Source {
                name: name.clone(),
                text: text.clone(),
                folder: folder.to_owned(),
            },
            sets,
        )
    };
    let recorded = seen_from(folder)?;
    let finds_data = |plan: &Plan| plan.experiment.paths().iter().all(|path| path.exists());
    Ok(match &manifest.folder {
        Some(_) if finds_data(&recorded) => recorded,
        // The folder has moved, and may have left its data behind.
        Some(written_to) => seen_from(written_to)
            .ok()
            .filter(finds_data)
            .unwrap_or(recorded),
        // 0.1.0 recorded absolute paths. Its `experiment.yaml` has relative ones, which follow a move with the data.
        None => {
            let written = Plan::read(&folder.join(manifest::EXPERIMENT), sets)
                .ok()
                .filter(finds_data);
            written
                .filter(|written| changes(written, &recorded).is_empty())
                .unwrap_or(recorded)
        }
    })
}

/// How two experiments differ in anything but where their data is.
fn changes(before: &Plan, after: &Plan) -> Vec<Change> {
    let [before, after] = [before, after].map(|plan| plan.experiment.to_json(Spelling::Short));
    difference::experiments(&before, &after)
}

pub fn run(arguments: &Arguments) -> Result<(), StudyError> {
    let folder = &arguments.folder;
    let manifest = Manifest::read(folder)?;
    let mut findings = vec![("file", verify::own_files(folder, &manifest))];

    let recorded = recorded_plan(folder, &manifest, &[]).map_err(|error| StudyError {
        fault: Fault::Step,
        ..error
    })?;
    let settings = match Plan::read(&folder.join(manifest::EXPERIMENT), &[]) {
        Ok(written) => changes(&written, &recorded)
            .iter()
            .map(|change| format!("{change} (from experiment.yaml to run.json)"))
            .collect(),
        Err(_) => vec![
            "experiment.yaml cannot be read, so run.json cannot be checked against it".to_owned(),
        ],
    };
    findings.push(("setting", settings));

    let plan = recorded_plan(folder, &manifest, &arguments.sets)?;
    arguments.permission.check(&plan)?;
    let (inputs, numbers) = arguments.work.install(|| {
        let (cache, progress) = (Cache::off(), Progress::new(&plan, arguments.work.quiet));
        let observe = |event| progress.observe(event);
        let run = Run::execute(&plan, &cache, &observe, Mode::Full);
        progress.finish();
        let loads = |id| plan[id].operation.loads();
        if let Some(failure) = run
            .failures()
            .find(|failure| loads(failure.node) && run.files(failure.node).is_empty())
        {
            let (step, kind) = (&plan[failure.node].step, plan[failure.node].call.kind);
            let parameter = kind.locations.first().unwrap_or(&"folder");
            return Err((*failure.error)
                .clone()
                .hint(format!(
                    "if the data has moved, add `--set {step}.{parameter}=PATH`"
                ))
                .into());
        }
        let results = report::results(&run);
        let numbers = verify::numbers(folder, &manifest, &results);
        findings.extend([
            ("data", verify::inputs(&manifest.inputs, &results.inputs())),
            ("number", numbers.differences.clone()),
        ]);
        if findings
            .iter()
            .any(|(_, differences)| !differences.is_empty())
        {
            terminal::show_mistakes(
                &StudyError::of_failures(&plan, Fault::Step, run.failures()).mistakes,
            );
        }
        Ok((results.inputs().len(), numbers))
    })?;

    let program = manifest::program();
    if manifest.program != program {
        terminal::print(&format!(
            "program: the folder was made by {}, and this is {program}",
            manifest.program
        ))?;
    }
    numbers
        .corrected
        .iter()
        .try_for_each(|line| terminal::print(&format!("corrected: {line}")))?;
    for (kind, differences) in &findings {
        differences
            .iter()
            .take(SHOWN)
            .try_for_each(|difference| terminal::print(&format!("{kind}: {difference}")))?;
        if differences.len() > SHOWN {
            terminal::print(&format!("{kind}: and {} more", differences.len() - SHOWN))?;
        }
    }
    if findings
        .iter()
        .any(|(_, differences)| !differences.is_empty())
    {
        return Err(Error::step(format!("{} does not verify", folder.display())).into());
    }
    let (own, inputs) = (
        text::count(manifest.outputs.len(), "result file"),
        text::count(inputs, "input file"),
    );
    let files = numbers.files;
    let but = if numbers.corrected.is_empty() {
        ""
    } else {
        ", but for what was corrected"
    };
    terminal::print(&format!(
        "verified: {own} and {inputs} match their hashes, and recomputing gives the same {files} CSVs{but}"
    ))
}
