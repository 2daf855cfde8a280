//! Runs an outside program. It stays in our process group, so Ctrl-C and a scheduler's signals reach it too.

use crate::steps::prelude::*;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

const LINES_SHOWN: usize = 10;
const BYTES_SHOWN: u64 = 4000;

/// Both of its streams go to `output`. An error's message goes on from the program's name.
pub fn run(
    words: &[String],
    directory: &Path,
    folder: &Path,
    timeout: Option<Duration>,
    output: &File,
) -> Result<()> {
    let start = || -> io::Result<Child> {
        let program = Path::new(&words[0]);
        let is_path = program.components().count() > 1;
        Command::new(if is_path {
            std::path::absolute(directory.join(program))?
        } else {
            program.to_owned()
        })
        .args(&words[1..])
        .arg(std::path::absolute(folder)?)
        .current_dir(directory)
        .stdin(Stdio::null())
        .stdout(output.try_clone()?)
        .stderr(output.try_clone()?)
        .spawn()
    };
    let mut child = start().map_err(|cause| {
        Error::step(format!("cannot be started: {cause}"))
            .hint("list the program and each argument apart, as in `run: [python3, model.py]`; there is no shell")
    })?;
    let started = Instant::now();
    let status = loop {
        match timeout {
            None => break child.wait(),
            Some(limit) if started.elapsed().as_secs_f64() > limit.0 => {
                let below = descendants(child.id());
                _ = child.kill().and_then(|()| child.wait());
                below.into_iter().for_each(kill);
                return Err(
                    Error::step(format!("was stopped after {limit}")).hint("raise `timeout`")
                );
            }
            Some(_) => match child.try_wait().transpose() {
                Some(status) => break status,
                None => std::thread::sleep((started.elapsed() / 20).clamp(
                    std::time::Duration::from_millis(1),
                    std::time::Duration::from_millis(200),
                )),
            },
        }
    };
    match status.map_err(|cause| Error::step(format!("was lost: {cause}")))? {
        status if status.success() => Ok(()),
        status => Err(Error::step(format!("failed with {status}"))),
    }
}

/// The processes that a process started, where the system lists them, as Linux does.
fn descendants(process: u32) -> Vec<u32> {
    let threads = std::fs::read_dir(format!("/proc/{process}/task"))
        .into_iter()
        .flatten()
        .flatten();
    let listed = threads
        .filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok())
        .join(" ");
    let children = listed
        .split_whitespace()
        .filter_map(|child| child.parse().ok());
    children
        .flat_map(|child| descendants(child).into_iter().chain([child]))
        .collect()
}

fn kill(_process: u32) {
    #[cfg(unix)]
    if let Some(process) = rustix::process::Pid::from_raw(_process as i32) {
        _ = rustix::process::kill_process(process, rustix::process::Signal::KILL);
    }
}

pub fn last_lines(output: &mut File) -> Vec<String> {
    let (mut bytes, length) = (Vec::new(), output.metadata().map_or(0, |facts| facts.len()));
    _ = output
        .seek(SeekFrom::Start(length.saturating_sub(BYTES_SHOWN)))
        .and_then(|_| output.take(BYTES_SHOWN).read_to_end(&mut bytes));
    let text = String::from_utf8_lossy(&bytes);
    text.split(['\n', '\r'])
        .map(str::trim_end)
        .filter(|line| !line.is_empty())
        .tail(LINES_SHOWN)
        .map(str::to_owned)
        .collect()
}
