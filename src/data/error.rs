//! What goes wrong once data is being read.

use std::fmt;
use std::path::Path;

pub type Result<T> = std::result::Result<T, Error>;

/// Whose fault an error is, which decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The command, the experiment or the data is wrong.
    Input,
    /// A step could not do its work.
    Step,
    /// Nothing is wrong: the work was left for another run.
    Deferred,
}

/// A message that names the place and the cause, with hints that name the fix.
#[derive(Clone, Debug, PartialEq)]
pub struct Error {
    pub fault: Fault,
    pub message: String,
    pub hints: Vec<String>,
}

impl Error {
    pub fn input(message: impl Into<String>) -> Self {
        Self {
            fault: Fault::Input,
            message: message.into(),
            hints: Vec::new(),
        }
    }

    pub fn step(message: impl Into<String>) -> Self {
        Self {
            fault: Fault::Step,
            ..Self::input(message)
        }
    }

    pub fn unreadable(path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()))
    }

    pub fn unwritable(path: &Path, cause: impl fmt::Display) -> Self {
        Self::step(format!("cannot write {}: {cause}", path.display()))
    }

    /// An error if a file is of a later format than the `newest` that this program reads.
    pub fn require_known_format(path: &Path, format: u64, newest: u32) -> Result<()> {
        if format <= newest.into() {
            return Ok(());
        }
        let path = path.display();
        Err(Self::input(format!(
            "{path} has format {format}, and this program reads up to {newest}"
        ))
        .hint("install a newer foldwise"))
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }

    /// Puts a file or a recording in front of the message.
    pub fn within(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.message)?;
        self.hints
            .iter()
            .try_for_each(|hint| write!(formatter, "; {hint}"))
    }
}

impl std::error::Error for Error {}
