//! One stage as a job array: submits it, waits, and reads how each task ended.

use super::Cluster;
use super::scheduler::{Job, States, is_over};
use crate::cli::shard::Shard;
use crate::cli::terminal;
use crate::data::{Error, Result, text};
use crate::engine::{Stage, uninterrupted};
use itertools::Itertools;
use std::ffi::OsString;
use std::path::Path;
use std::time::{Duration, Instant};

/// The name and text of the script that each task runs. Everything comes as arguments, so no path
/// or name is ever read as shell code.
pub const SCRIPT: (&str, &str) = (
    "task.sh",
    concat!(
        r#"#!/bin/sh
exec >"$1-$SLURM_ARRAY_TASK_ID.log" 2>&1
echo "job ${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID on $SLURMD_NODENAME"
shares=$2
shift 2
exec "$@" --shard "$SLURM_ARRAY_TASK_ID/$shares" "#,
        r#"--jobs "${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}"
"#
    ),
);

const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// How long the controller may fail to answer.
const MAX_SILENCE: Duration = Duration::from_secs(600);
const TASKS_SHOWN: usize = 5;
const LOG_LINES_SHOWN: usize = 3;

pub struct Array<'a> {
    pub cluster: &'a Cluster<'a>,
    pub stage: Stage,
    pub folder: &'a Path,
}

/// How one task ended.
enum Outcome {
    Succeeded,
    /// It ran to its end, but met a step that fails.
    StepFailed,
    /// It did not get to its end. The text says what is known of it.
    Lost(String),
}

impl Array<'_> {
    /// Whether every task succeeded. False where one met a step that fails, and an error where one
    /// did not get that far.
    pub fn run(&self, command: &[OsString]) -> Result<bool> {
        // A signal takes effect only after the job is cancelled, so that none is left running.
        let (job, states) = uninterrupted(|is_interrupted| -> Result<_> {
            let job = self.submit(command)?;
            let states = self.wait(&job, is_interrupted);
            if states.is_err() {
                self.cancel(&job);
            }
            Ok((job, states?))
        })?;
        self.all_succeeded(&job, &states)
    }

    fn submit(&self, command: &[OsString]) -> Result<Job> {
        let stage = self.stage;
        let tasks = self.cluster.tasks;
        let (script_name, _) = SCRIPT;
        let mut script = vec![
            self.folder.join(script_name).into(),
            self.folder.join(stage.to_string()).into(),
            tasks.to_string().into(),
        ];
        script.extend_from_slice(command);
        let name = format!("foldwise-{stage}");
        let job = Job::submit(&name, tasks, &self.cluster.options, &script)?;
        self.cluster.say(&format!(
            "{stage}: submitted job {} of {}, with logs in {}",
            job.id,
            text::count(tasks as usize, "task"),
            self.folder.display()
        ));
        Ok(job)
    }

    fn cancel(&self, job: &Job) {
        let stage = self.stage;
        let id = &job.id;
        terminal::say(&match job.cancel() {
            Ok(()) => format!("{stage}: cancelled job {id}; the same command resumes"),
            Err(why) => format!("warning: {why}; cancel job {id} by hand"),
        });
    }

    /// Waits until no task is open, and gives the last state that was seen of each.
    fn wait(&self, job: &Job, is_interrupted: &dyn Fn() -> bool) -> Result<States> {
        let started = Instant::now();
        let mut last_reply = started;
        let mut last_progress = String::new();
        let mut seen = States::new();
        loop {
            // The pause between questions grows with the wait, to spare the controller.
            let pause = (started.elapsed() / 20).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
            sleep(pause, is_interrupted)?;
            let states = match job.states() {
                Ok(states) => states,
                Err(error) if last_reply.elapsed() > MAX_SILENCE => return Err(error),
                Err(_) => continue,
            };
            last_reply = Instant::now();

            let progress = self.progress(&states);
            if progress != last_progress {
                self.cluster.say(&progress);
                last_progress = progress;
            }
            let all_over = states.values().all(|state| is_over(state));
            seen.extend(states);
            if all_over {
                return Ok(seen);
            }
        }
    }

    /// Such as `folds: 3 of 8 tasks ended, 1 pending, 4 running`.
    fn progress(&self, states: &States) -> String {
        let open = states
            .values()
            .filter(|state| !is_over(state))
            .map(|state| state.to_lowercase())
            .counts();
        let tasks = self.cluster.tasks as usize;
        let ended = tasks.saturating_sub(open.values().sum());
        let mut line = format!("{}: {ended} of {tasks} tasks ended", self.stage);
        for (state, count) in open.iter().sorted() {
            line += &format!(", {count} {state}");
        }
        line
    }

    fn all_succeeded(&self, job: &Job, states: &States) -> Result<bool> {
        let mut all_succeeded = true;
        let mut lost = Vec::new();
        for task in 1..=self.cluster.tasks {
            let state = states.get(&task).map(String::as_str);
            match self.outcome(job, task, state.filter(|state| is_over(state))) {
                Outcome::Succeeded => {}
                Outcome::StepFailed => all_succeeded = false,
                Outcome::Lost(description) => lost.push(description),
            }
        }
        if !lost.is_empty() {
            return Err(self.unfinished(lost));
        }
        Ok(all_succeeded)
    }

    /// A task that got to its end is `COMPLETED`, or wrote a closing line. `final_state` is None
    /// if Slurm forgot the task before its end was seen.
    fn outcome(&self, job: &Job, task: u32, final_state: Option<&str>) -> Outcome {
        if final_state == Some("COMPLETED") {
            return Outcome::Succeeded;
        }
        let log = self.read_log(task);
        // A task that is stopped may live long enough to blame an outside program that was
        // stopped with it, so its closing line does not count.
        let ended_itself = matches!(final_state, None | Some("FAILED"));
        if ended_itself && let Some(closing) = self.closing_line(&log, task) {
            return if closing.ends_with(crate::cli::shard::FAILED) {
                Outcome::StepFailed
            } else {
                Outcome::Succeeded
            };
        }
        Outcome::Lost(format!(
            "task {}_{task} is {}, and {}",
            job.id,
            final_state.unwrap_or("gone from the queue"),
            describe_log(&log)
        ))
    }

    /// Empty if there is none.
    fn read_log(&self, task: u32) -> String {
        let path = self.folder.join(format!("{}-{task}.log", self.stage));
        let bytes = std::fs::read(path).unwrap_or_default();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    fn closing_line<'a>(&self, log: &'a str, task: u32) -> Option<&'a str> {
        let shard = Shard {
            number: task,
            count: self.cluster.tasks,
        };
        let opening = shard.to_string();
        log.lines().find(|line| line.starts_with(&opening))
    }

    fn unfinished(&self, lost: Vec<String>) -> Error {
        let mut error = Error::step(format!(
            "{} of the stage `{}` did not finish",
            text::count(lost.len(), "task"),
            self.stage
        ));
        for description in lost.into_iter().take(TASKS_SHOWN) {
            error = error.hint(description);
        }
        error
            .hint(format!(
                "the logs are in {}; the nodes must see that folder, the data and this program",
                self.folder.display()
            ))
            .hint("the same command resumes; ask for more time or memory with `--sbatch`")
    }
}

/// Sleeps in short stretches, so that a signal is noticed soon.
fn sleep(pause: Duration, is_interrupted: &dyn Fn() -> bool) -> Result<()> {
    let end = Instant::now() + pause;
    while Instant::now() < end {
        if is_interrupted() {
            return Err(Error::step("interrupted"));
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(())
}

fn describe_log(log: &str) -> String {
    let lines = log.lines().filter(|line| !line.trim().is_empty());
    let last_lines = lines.tail(LOG_LINES_SHOWN).join(" | ");
    if last_lines.is_empty() {
        "left no log".to_owned()
    } else {
        format!("its log ends: {last_lines}")
    }
}
