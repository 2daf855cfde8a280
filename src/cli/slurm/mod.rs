//! `foldwise run --slurm`: an array of shards for each stage that has parts to compute.

mod array;
mod scheduler;

use super::{StudyError, terminal};
use crate::data::{Error, Result, text};
use crate::engine::{Cache, Mode, Run, Share, Stage};
use crate::experiment::paths::{self, Spelling};
use crate::plan::Plan;
use array::Array;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// How long NFS may, by default, go on denying that a new file exists.
const SETTLING: Duration = Duration::from_secs(60);
/// What would turn the array into something else, each with its shortest spellings.
const RESERVED: [(&str, &[&str]); 3] = [
    ("--array", &["-a", "--ar"]),
    ("--wait", &["-W"]),
    ("--wrap", &["--wr"]),
];

pub struct Cluster<'a> {
    pub tasks: u32,
    /// For `sbatch`.
    pub options: Vec<String>,
    pub cache: &'a Path,
    pub allow_commands: bool,
    pub quiet: bool,
}

/// The words of each `--sbatch`, as a shell would split them. Nothing is expanded.
pub fn options(written: &[String]) -> Result<Vec<String>> {
    let split = |text: &String| {
        shlex::split(text).ok_or_else(|| {
            Error::input(format!("a quote is not closed in `--sbatch {text}`")).hint("close it")
        })
    };
    let words = written
        .iter()
        .map(split)
        .collect::<Result<Vec<_>>>()?
        .concat();
    let is_reserved = |word: &&String| {
        RESERVED.iter().any(|(long, short)| {
            word.split('=').next() == Some(long) || short.iter().any(|own| word.starts_with(own))
        })
    };
    match words.iter().find(is_reserved) {
        Some(word) => Err(Error::input(format!("`--sbatch` cannot pass on `{word}`"))
            .hint("foldwise makes the array and waits for it; set its size with `--slurm`")),
        None => Ok(words),
    }
}

impl Cluster<'_> {
    /// Has the cluster compute every part that can be shared out. One that fails is left to the run that follows.
    pub fn fill(&self, plan: &Plan, cache: &Cache) -> std::result::Result<(), StudyError> {
        let missing = || {
            let survey = Share::survey();
            Run::execute(plan, cache, &|_| {}, Mode::Share(&survey));
            std::mem::take(&mut survey.tally().left)
        };
        let (mut left, mut jobs) = (missing(), None);
        for stage in Stage::ALL {
            if !left.contains_key(&stage) {
                continue;
            }
            let folder = match &jobs {
                Some(folder) => folder,
                None => jobs.insert(self.prepare(plan, cache)?),
            };
            let all_succeeded = Array {
                cluster: self,
                stage,
                folder,
            }
            .run(&self.command(folder)?)?;
            let (ended, mut pause) = (Instant::now(), Duration::from_secs(1));
            left = missing();
            while let Some(&parts) = left.get(&stage).filter(|_| all_succeeded) {
                if ended.elapsed() > SETTLING {
                    return Err(Error::step(format!(
                        "the tasks succeeded, but the cache lacks {}",
                        text::count(parts, "part")
                    ))
                    .hint("the nodes must see the same cache, data and program, and none may change during the run")
                    .hint(format!("the logs are in {}", folder.display()))
                    .into());
                }
                std::thread::sleep(pause);
                (left, pause) = (missing(), 2 * pause);
            }
        }
        Ok(())
    }

    /// A folder for the logs, with the experiment as it stands now, so that editing it changes no task that waits.
    fn prepare(&self, plan: &Plan, cache: &Cache) -> Result<PathBuf> {
        let prepare = || {
            let folder = cache.new_job_folder()?;
            std::fs::write(
                folder.join("experiment.yaml"),
                plan.experiment.to_yaml(Spelling::Absolute),
            )?;
            std::fs::write(folder.join(array::SCRIPT.0), array::SCRIPT.1)?;
            Ok(paths::absolute(&folder))
        };
        prepare().map_err(|cause: std::io::Error| {
            Error::unwritable(self.cache, cause)
                .hint("name a folder that all nodes share with `--cache`")
        })
    }

    /// What each task runs, but for its share.
    fn command(&self, folder: &Path) -> Result<Vec<OsString>> {
        let program = std::env::current_exe()
            .map_err(|cause| Error::step(format!("cannot find this program's file: {cause}")))?;
        let (experiment, cache) = (folder.join("experiment.yaml"), paths::absolute(self.cache));
        let mut words = vec![
            program.into(),
            "run".into(),
            experiment.into(),
            "--cache".into(),
            cache.into(),
        ];
        words.extend(self.allow_commands.then(|| "--allow-commands".into()));
        Ok(words)
    }

    fn say(&self, text: &str) {
        if !self.quiet {
            terminal::say(text);
        }
    }
}
