//! What is said to `sbatch`, `squeue` and `scancel`, and how their replies are read.

use crate::data::{Error, Result};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::process::{Command, Stdio};

/// The state of each task, by its number.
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

/// Whether an environment variable would filter the replies, or make the programs wait.
fn interferes(variable: &str) -> bool {
    variable.starts_with("SQUEUE_") || variable.starts_with("SCANCEL_") || variable == "SBATCH_WAIT"
}

/// Runs a program, and gives its standard output.
fn ask(program: &str, arguments: &[OsString]) -> Result<String> {
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::null());
    for (variable, _) in std::env::vars_os() {
        if variable.to_str().is_some_and(interferes) {
            command.env_remove(variable);
        }
    }
    // Ctrl-C must not stop `sbatch` between submitting a job and naming it.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);

    let output = command.output().map_err(|cause| {
        Error::input(format!("cannot start `{program}`: {cause}")).hint(
            "use `--slurm` on a machine that submits to Slurm, or `--shard` with another scheduler",
        )
    })?;
    if !output.status.success() {
        let stderr = String::from_utf8_lossy(&output.stderr);
        let cause = stderr.trim().replace('\n', "; ");
        return Err(Error::step(format!("`{program}` failed: {cause}")));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

impl Job {
    /// `script` is its path and arguments. The user's `options` come after ours, so they prevail.
    pub fn submit(name: &str, tasks: u32, options: &[String], script: &[OsString]) -> Result<Self> {
        let mut arguments: Vec<OsString> = vec![
            "--parsable".into(),
            format!("--job-name={name}").into(),
            format!("--array=1-{tasks}").into(),
            "--output=/dev/null".into(),
        ];
        arguments.extend(options.iter().map(OsString::from));
        arguments.extend_from_slice(script);
        match ask("sbatch", &arguments) {
            Ok(reply) => Self::from_reply(&reply).map_err(|error| {
                error.hint(format!(
                    "if it did submit one, `squeue --me --name={name}` shows it, and `scancel` \
                     ends it"
                ))
            }),
            Err(error) if error.message.contains("job array") => Err(error.hint(
                "`--slurm` must be under the cluster's MaxArraySize, which `scontrol show config` \
                 gives",
            )),
            Err(error) => Err(error),
        }
    }

    /// `sbatch --parsable` ends with the line `ID` or `ID;CLUSTER`.
    fn from_reply(reply: &str) -> Result<Self> {
        let line = reply.lines().last().unwrap_or_default().trim();
        let (id, cluster) = match line.split_once(';') {
            Some((id, cluster)) => (id, Some(cluster.to_owned())),
            None => (line, None),
        };
        if id.parse::<u64>().is_err() {
            let error = Error::step(format!("`sbatch` named no job, but said `{line}`"));
            return Err(error.hint("check `--sbatch`"));
        }
        Ok(Self {
            id: id.to_owned(),
            cluster,
        })
    }

    /// Runs a program against the cluster that has this job.
    fn ask(&self, program: &str, arguments: &[&str]) -> Result<String> {
        let mut all: Vec<OsString> = Vec::new();
        if let Some(cluster) = &self.cluster {
            all.push(format!("--clusters={cluster}").into());
        }
        all.extend(arguments.iter().map(OsString::from));
        ask(program, &all)
    }

    /// The tasks that the controller still remembers. This needs no accounting database, as
    /// `sacct` would.
    pub fn states(&self) -> Result<States> {
        let arguments = [
            "--noheader",
            "--array",
            "--states=all",
            "--format=%K %T",
            "--jobs",
            &self.id,
        ];
        match self.ask("squeue", &arguments) {
            Ok(reply) => Ok(reply.lines().filter_map(task_and_state).collect()),
            // The controller has forgotten the whole job.
            Err(error) if error.message.contains("Invalid job id") => Ok(States::new()),
            Err(error) => Err(error),
        }
    }

    pub fn cancel(&self) -> Result<()> {
        self.ask("scancel", &[&self.id])?;
        Ok(())
    }
}

/// Reads a line such as `3 RUNNING`.
fn task_and_state(line: &str) -> Option<(u32, String)> {
    let (task, state) = line.trim().split_once(' ')?;
    Some((task.parse().ok()?, state.to_owned()))
}
