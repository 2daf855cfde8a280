mod exchange;
mod process;

use super::{Classifier, Learner};
use crate::steps::prelude::*;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Any outside model. It runs only with `--allow-commands`, and no model is saved.
///
/// The program is started once for each fit, with no shell, and with a folder as its last argument. That holds
/// `train.csv` (`label`, `weight`, then the features), `test.csv` (the features alone) and `params.json` (`params` after
/// tuning, the experiment's `seed`, and the sorted `classes`). A feature that is itself named `label` or `weight` gets
/// the suffix `.feature`. The program writes `probabilities.csv` there: a column named after each class, and a line
/// for each test row that sums to 1. A crash, a time-out or any other answer fails the variant.
///
/// A key of `params` is tuned like a parameter: `tune: {max_depth: [2, 4]}`.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
pub struct Command {
    /// The program and its arguments.
    #[schemars(length(min = 1))]
    run: Vec<String>,
    /// The files that the answers depend on, such as the script. When one changes, the fits run again.
    #[serde(default)]
    #[schemars(extend("items" = {"type": "string", "format": "path"}))]
    files: Vec<PathBuf>,
    /// Anything that the program needs to know.
    #[serde(default)]
    params: BTreeMap<String, serde_json::Value>,
    /// How long one fit may take. By default there is no limit.
    timeout: Option<Duration>,
    /// Where the program is started. By default, the folder of the file that names this step.
    #[serde(default = "here")]
    #[schemars(extend("format" = "path"))]
    directory: PathBuf,
}

fn here() -> PathBuf {
    ".".into()
}

impl Step for Command {
    const METHOD: &'static str = "an outside program";
    const READS: Reads = Reads::SEED;
    const LOCATIONS: &'static [&'static str] = &["files", "directory"];
    const COSTLY: bool = true;
    const OUTSIDE: bool = true;
    const OPEN: Option<&'static str> = Some("params");
}

impl Command {
    /// The arguments that name a file which is not among `files`.
    fn unwatched(&self) -> impl Iterator<Item = &String> {
        let watched = self.files.iter().filter_map(|file| file.canonicalize().ok()).collect_vec();
        // A program given by name or by an absolute path is installed, and not a file of the study.
        let is_installed = !self.run[0].contains('/') || self.run[0].starts_with('/');
        self.run[usize::from(is_installed)..].iter().filter(move |argument| {
            self.directory.join(argument).canonicalize().is_ok_and(|path| path.is_file() && !watched.contains(&path))
        })
    }
}

impl Learner for Command {
    type Model = Deferred;

    fn files(&self) -> &[PathBuf] {
        &self.files
    }

    fn fit(&self, train: &Training, context: &mut Context) -> Result<Deferred> {
        for file in self.unwatched() {
            let text =
                "`run` names {n:file} that `files` does not, so a change there would leave stale results in the cache";
            context.note(Concern::Unchecked, text, file);
        }
        Ok(Deferred { work: Some((self.clone(), exchange::Task::new(train, &self.params, context.settings.seed))) })
    }
}

/// The program fits and predicts in one go, so nothing happens until there are rows to predict.
#[derive(Deserialize, Serialize)]
pub struct Deferred {
    #[serde(skip)]
    work: Option<(Command, exchange::Task)>,
}

impl Classifier for Deferred {
    fn predict(&self, rows: &Matrix) -> Result<Vec<f64>> {
        let (command, task) = self.work.as_ref().ok_or_else(|| Error::input("`command` saves no model"))?;
        let unwritable =
            |cause| Error::unwritable(&std::env::temp_dir(), cause).hint("set TMPDIR to a folder with room");
        let folder = tempfile::Builder::new().prefix("foldwise-").tempdir().map_err(unwritable)?;
        task.write(folder.path(), rows).map_err(unwritable)?;
        let mut output = tempfile::tempfile().map_err(unwritable)?;
        let answers = process::run(&command.run, &command.directory, folder.path(), command.timeout, &output)
            .and_then(|()| task.read_answers(folder.path(), rows.height()));
        answers.map_err(|error| {
            let error = Error { message: format!("`{}` {}", command.run.join(" "), error.message), ..error };
            process::last_lines(&mut output)
                .into_iter()
                .fold(error, |error, line| error.hint(format!("it said: {line}")))
        })
    }

    fn fits_for_each_prediction(&self) -> bool {
        true
    }
}
