//! One stage as a job array: submits it, waits, and reads how each task ended.

use super::Cluster;
use super::scheduler::{Job, States, is_over};
use crate::cli::shard::Shard;
use crate::cli::terminal;
use crate::data::{Error, Result, text};
use crate::engine::{Stage, uninterrupted};
use itertools::Itertools;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Its name and text. Everything comes as arguments, so no path or name is ever read as shell code.
pub const SCRIPT: (&str, &str) = (
    "task.sh",
    r#"#!/bin/sh
exec >"$1-$SLURM_ARRAY_TASK_ID.log" 2>&1
echo "job ${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID on $SLURMD_NODENAME"
shares=$2
shift 2
exec "$@" --shard "$SLURM_ARRAY_TASK_ID/$shares" --jobs "${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}"
"#,
);

/// The pause between questions grows with the wait, to spare the controller.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(30)];
/// How long the controller may fail to answer.
const SILENCE: Duration = Duration::from_secs(600);
const TASKS_SHOWN: usize = 5;

pub struct Array<'a> {
    pub cluster: &'a Cluster<'a>,
    pub stage: Stage,
    pub folder: &'a Path,
}

impl Array<'_> {
    /// Whether every task succeeded. False where one met a step that fails, and an error where one did not get that far.
    pub fn run(&self, command: &[OsString]) -> Result<bool> {
        let (tasks, stage) = (self.cluster.tasks, self.stage);
        let mut script = vec![
            self.folder.join(SCRIPT.0).into(),
            self.folder.join(stage.to_string()).into(),
            tasks.to_string().into(),
        ];
        script.extend_from_slice(command);
        let (job, states) = uninterrupted(|is_interrupted| {
            let job = Job::submit(
                &format!("foldwise-{stage}"),
                tasks,
                &self.cluster.options,
                &script,
            )?;
            let (count, logs) = (text::count(tasks as usize, "task"), self.folder.display());
            self.cluster.say(&format!(
                "{stage}: submitted job {} of {count}, with logs in {logs}",
                job.id
            ));
            match self.wait(&job, is_interrupted) {
                Ok(states) => Ok((job, states)),
                Err(error) => {
                    terminal::say(&match job.cancel() {
                        Ok(()) => format!(
                            "{stage}: cancelled job {}; the same command resumes",
                            job.id
                        ),
                        Err(why) => format!("warning: {why}; cancel job {} by hand", job.id),
                    });
                    Err(error)
                }
            }
        })?;
        self.judge(&job, &states)
    }

    /// The last state that was seen of each task.
    fn wait(&self, job: &Job, is_interrupted: &dyn Fn() -> bool) -> Result<States> {
        let (started, mut answered, mut states, mut said) =
            (Instant::now(), Instant::now(), States::new(), String::new());
        loop {
            let next = Instant::now() + (started.elapsed() / 20).clamp(PAUSES[0], PAUSES[1]);
            while Instant::now() < next {
                if is_interrupted() {
                    return Err(Error::step("interrupted"));
                }
                std::thread::sleep(Duration::from_millis(20));
            }
            let now = match job.states() {
                Ok(now) => now,
                Err(error) if answered.elapsed() > SILENCE => return Err(error),
                Err(_) => continue,
            };
            answered = Instant::now();
            let open = now
                .values()
                .filter(|state| !is_over(state))
                .map(|state| state.to_lowercase())
                .counts();
            states.extend(now);
            let (tasks, others) = (
                self.cluster.tasks as usize,
                open.iter()
                    .sorted()
                    .map(|(state, count)| format!(", {count} {state}"))
                    .join(""),
            );
            let line = format!(
                "{}: {} of {tasks} tasks ended{others}",
                self.stage,
                tasks.saturating_sub(open.values().sum())
            );
            if line != std::mem::replace(&mut said, line.clone()) {
                self.cluster.say(&line);
            }
            if open.is_empty() {
                return Ok(states);
            }
        }
    }

    fn log(&self, task: u32) -> PathBuf {
        self.folder.join(format!("{}-{task}.log", self.stage))
    }

    /// A task that got to its end is `COMPLETED`, or wrote a closing line. Slurm may have forgotten its state by now.
    fn judge(&self, job: &Job, states: &States) -> Result<bool> {
        let (mut lost, mut all_succeeded) = (Vec::new(), true);
        for number in 1..=self.cluster.tasks {
            let state = states
                .get(&number)
                .filter(|state| is_over(state))
                .map(String::as_str);
            if state == Some("COMPLETED") {
                continue;
            }
            let log = String::from_utf8_lossy(&std::fs::read(self.log(number)).unwrap_or_default())
                .into_owned();
            let opening = Shard {
                number,
                count: self.cluster.tasks,
            }
            .to_string();
            // A task that is stopped may live to blame the outside program that was stopped with it.
            let ended_itself = state.is_none_or(|state| state == "FAILED");
            match log
                .lines()
                .find(|line| ended_itself && line.starts_with(&opening))
            {
                Some(closing) => all_succeeded &= !closing.ends_with(crate::cli::shard::FAILED),
                None => {
                    let said = log
                        .lines()
                        .filter(|line| !line.trim().is_empty())
                        .tail(3)
                        .join(" | ");
                    let said = if said.is_empty() {
                        "left no log".to_owned()
                    } else {
                        format!("its log ends: {said}")
                    };
                    lost.push(format!(
                        "task {}_{number} is {}, and {said}",
                        job.id,
                        state.unwrap_or("gone from the queue")
                    ));
                }
            }
        }
        if lost.is_empty() {
            return Ok(all_succeeded);
        }
        let error = Error::step(format!(
            "{} of the stage `{}` did not finish",
            text::count(lost.len(), "task"),
            self.stage
        ));
        Err(
            (lost.into_iter().take(TASKS_SHOWN).fold(error, Error::hint))
                .hint(format!(
                    "the logs are in {}; the nodes must see that folder, the data and this program",
                    self.folder.display()
                ))
                .hint("the same command resumes; ask for more time or memory with `--sbatch`"),
        )
    }
}
