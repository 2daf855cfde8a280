//! The one error that leaves the library.

use crate::data::{Error, Fault, text};
use crate::engine::Failure;
use crate::experiment::Diagnostic;
use crate::plan::Plan;
use indexmap::IndexMap;
use itertools::Itertools;
use std::fmt;

/// Why a study could not be loaded or run.
///
/// It is displayed as the command line shows it: each mistake with its place and its fix.
#[derive(Clone)]
pub struct StudyError {
    pub(crate) fault: Fault,
    pub(crate) mistakes: Vec<Diagnostic>,
}

impl StudyError {
    /// Whether the experiment or the data is wrong. Otherwise a step could not do its work.
    pub fn is_bad_input(&self) -> bool {
        self.fault == Fault::Input
    }

    /// Each distinct error once, at its step, with the variants that met it.
    pub(crate) fn of_failures(
        plan: &Plan,
        fault: Fault,
        failures: impl IntoIterator<Item = Failure>,
    ) -> Self {
        let mut alike: IndexMap<(&str, String), Vec<Failure>> = IndexMap::new();
        for failure in failures {
            let key = (plan[failure.node].step.as_str(), failure.error.to_string());
            alike.entry(key).or_default().push(failure);
        }
        let mistakes = alike.values().map(|failures| describe(plan, failures));
        Self {
            fault,
            mistakes: mistakes.collect(),
        }
    }
}

/// One or more failures of one step, with the same error.
fn describe(plan: &Plan, failures: &[Failure]) -> Diagnostic {
    let node = &plan[failures[0].node];
    let variants = failures
        .iter()
        .map(|failure| plan[failure.node].variant.name(&plan.axes))
        .filter(|name| !name.is_empty());
    let variants = text::some(variants.unique(), 3);
    let mut label = format!("in the step `{}`", node.step);
    if !variants.is_empty() {
        label += &format!(", for {variants}");
    }
    let error = (*failures[0].error).clone();
    Diagnostic::from(error).at(&node.call.span).label(label)
}

impl From<Vec<Diagnostic>> for StudyError {
    fn from(mistakes: Vec<Diagnostic>) -> Self {
        Self {
            fault: Fault::Input,
            mistakes,
        }
    }
}

impl From<Error> for StudyError {
    fn from(error: Error) -> Self {
        Self {
            fault: error.fault,
            mistakes: vec![error.into()],
        }
    }
}

impl fmt::Display for StudyError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rendered = self.mistakes.iter().map(|mistake| mistake.render(false));
        formatter.write_str(&rendered.join("\n\n"))
    }
}

/// The same as `Display`, since that is what a `main` that returns the error prints.
impl fmt::Debug for StudyError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for StudyError {}
