//! What is said to `sbatch`, `squeue` and `scancel`, and how their answers are read.

use crate::data::{Error, Result};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::process::{Command, Stdio};

/// By the number of the task.
pub type States = BTreeMap<u32, String>;

/// Whether a task will not run again. One that is pre-empted and requeued goes back to `PENDING`.
pub fn is_over(state: &str) -> bool {
    [
        "BOOT_FAIL",
        "CANCELLED",
        "COMPLETED",
        "DEADLINE",
        "FAILED",
        "NODE_FAIL",
        "OUT_OF_MEMORY",
        "PREEMPTED",
        "REVOKED",
        "TIMEOUT",
    ]
    .contains(&state)
}

pub struct Job {
    pub id: String,
    /// Where `--clusters` sent it.
    cluster: Option<String>,
}

/// A program's standard output.
fn ask(program: &str, arguments: impl IntoIterator<Item = OsString>) -> Result<String> {
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::null());
    // These would filter the answers, or make the programs wait.
    let is_meddling = |name: &str| {
        name.starts_with("SQUEUE_") || name.starts_with("SCANCEL_") || name == "SBATCH_WAIT"
    };
    std::env::vars_os()
        .filter(|(name, _)| name.to_str().is_some_and(is_meddling))
        .for_each(|(name, _)| _ = command.env_remove(name));
    // Ctrl-C must not stop `sbatch` between submitting a job and naming it.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let output = command.output().map_err(|cause| {
        Error::input(format!("cannot start `{program}`: {cause}")).hint(
            "use `--slurm` on a machine that submits to Slurm, or `--shard` with another scheduler",
        )
    })?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(Error::step(format!(
            "`{program}` failed: {}",
            String::from_utf8_lossy(&output.stderr)
                .trim()
                .replace('\n', "; ")
        ))),
    }
}

impl Job {
    /// `script` is its path and arguments. The user's `options` come after ours, so they prevail.
    pub fn submit(name: &str, tasks: u32, options: &[String], script: &[OsString]) -> Result<Self> {
        let ours = [
            "--parsable".to_owned(),
            format!("--job-name={name}"),
            format!("--array=1-{tasks}"),
            "--output=/dev/null".to_owned(),
        ];
        let answer = ask(
            "sbatch",
            ours.iter()
                .chain(options)
                .map(OsString::from)
                .chain(script.iter().cloned()),
        );
        let answer = answer.map_err(|error| match error.message.contains("job array") {
            true => {
                error.hint("`--slurm` must be under the cluster's MaxArraySize, which `scontrol show config` gives")
            }
            false => error,
        })?;
        let line = answer.lines().last().unwrap_or_default().trim();
        let (id, cluster) = line
            .split_once(';')
            .map_or((line, None), |(id, cluster)| (id, Some(cluster.to_owned())));
        if id.parse::<u64>().is_err() {
            return Err(
                Error::step(format!("`sbatch` named no job, but said `{line}`"))
                    .hint("check `--sbatch`"),
            );
        }
        Ok(Self {
            id: id.to_owned(),
            cluster,
        })
    }

    fn ask(&self, program: &str, arguments: &[&str]) -> Result<String> {
        let cluster = self
            .cluster
            .iter()
            .map(|cluster| format!("--clusters={cluster}").into());
        ask(program, cluster.chain(arguments.iter().map(OsString::from)))
    }

    /// The tasks that the controller still remembers. It needs no accounting database, as `sacct` would.
    pub fn states(&self) -> Result<States> {
        let answer = match self.ask(
            "squeue",
            &[
                "--noheader",
                "--array",
                "--states=all",
                "--format=%K %T",
                "--jobs",
                &self.id,
            ],
        ) {
            Err(error) if error.message.contains("Invalid job id") => String::new(),
            answer => answer?,
        };
        let task = |line: &str| {
            line.trim()
                .split_once(' ')
                .and_then(|(task, state)| Some((task.parse().ok()?, state.to_owned())))
        };
        Ok(answer.lines().filter_map(task).collect())
    }

    pub fn cancel(&self) -> Result<()> {
        self.ask("scancel", &[&self.id]).map(drop)
    }
}
