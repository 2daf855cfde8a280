//! What each role takes and gives, and the error when a step is handed something else.

use crate::experiment::{Call, Diagnostic, learns};
use crate::steps::Role;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Recordings,
    Table,
    Folds,
    Predictions,
    Scores,
    Findings,
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{self:?}")
    }
}

/// The work of one node. A step is one node, except for the pairs that `operations` gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Load,
    LoadTable,
    Transform,
    Extract,
    Reshape,
    /// Fits on every row of a table, which leaks.
    FitAll,
    Split,
    /// Makes one fold that trains and tests on every row, which leaks.
    NoSplit,
    Fit,
    Learn,
    Combine,
    Monitor,
    Score,
    /// Takes every variant that `compare` makes.
    Compare,
    Explore,
    Probe,
}

impl Operation {
    pub fn loads(self) -> bool {
        matches!(self, Self::Load | Self::LoadTable)
    }

    pub fn is_inside_folds(self) -> bool {
        matches!(self, Self::Fit | Self::Learn)
    }
}

/// Each type that a role takes (None for a loader), with the type that it then gives.
pub fn signatures(role: Role) -> &'static [(Option<Type>, Type)] {
    use Type::*;
    match role {
        Role::Loader => &[(None, Recordings)],
        Role::TableLoader => &[(None, Table)],
        Role::Transform => &[(Some(Recordings), Recordings)],
        Role::Features => &[(Some(Recordings), Table)],
        Role::Reshape => &[(Some(Table), Table)],
        Role::Rows => &[(Some(Recordings), Recordings), (Some(Table), Table)],
        Role::Ensemble => &[(Some(Predictions), Predictions)],
        Role::Monitor => &[(Some(Predictions), Findings)],
        Role::Splitter => &[(Some(Table), Folds)],
        Role::Fitted | Role::Selector => &[(Some(Folds), Folds)],
        Role::Learner => &[(Some(Folds), Predictions)],
        Role::Evaluation => &[(Some(Predictions), Scores)],
        Role::Comparison | Role::Replay => &[(Some(Scores), Findings)],
        Role::Exploration => &[(Some(Table), Findings)],
        Role::Survey => &[(Some(Recordings), Findings)],
        Role::Probe => &[(Some(Folds), Findings)],
    }
}

/// The nodes that a step becomes on an input that it accepts, each feeding the next.
pub fn operations(role: Role, input: Option<Type>) -> &'static [Operation] {
    use Operation::*;
    match (role, input) {
        (Role::Loader, _) => &[Load],
        (Role::TableLoader, _) => &[LoadTable],
        (Role::Transform, _) | (Role::Rows, Some(Type::Recordings)) => &[Transform],
        (Role::Ensemble, _) => &[Combine],
        (Role::Monitor, _) => &[Monitor],
        (Role::Features, _) => &[Extract],
        (Role::Reshape | Role::Rows, _) => &[Reshape],
        (Role::Splitter, _) => &[Split],
        (Role::Fitted | Role::Selector, Some(Type::Table)) => &[FitAll],
        (Role::Fitted | Role::Selector, _) => &[Fit],
        (Role::Learner, Some(Type::Table)) => &[NoSplit, Learn],
        (Role::Learner, _) => &[Learn],
        (Role::Evaluation, _) => &[Score],
        (Role::Comparison | Role::Replay, _) => &[Compare],
        (Role::Exploration, _) => &[Explore],
        (Role::Survey, _) => &[Extract, Explore],
        (Role::Probe, _) => &[Probe],
    }
}

/// What `call` gives for `input`, which comes from the step `from`. `split` names the experiment's splitter.
pub fn check(
    call: &Call,
    input: Type,
    from: &str,
    split: Option<&str>,
) -> Result<Type, Diagnostic> {
    let (kind, role) = (call.kind.name, call.kind.role);
    let signatures = signatures(role);
    if let Some(&(_, output)) = signatures.iter().find(|(takes, _)| *takes == Some(input)) {
        return Ok(output);
    }
    if learns(role) && input == Type::Table {
        if !call.allow_leakage {
            let fix = split.map_or(
                "put a splitter such as `kfold` above it".to_owned(),
                |split| format!("move it below `{split}`"),
            );
            return Err(Diagnostic::new(
                &call.span,
                format!("`{kind}` learns from data, so it must come after the split"),
            )
            .label(format!("receives the whole table from `{from}`"))
            .hint("here it would see the test subjects: a leak that makes the scores too good")
            .hint(format!(
                "{fix}, or set `allow_leakage: true` to reproduce a published result"
            )));
        }
        if !call.tune.is_empty() {
            return Err(Diagnostic::new(
                &call.span,
                format!("`{kind}` is outside the folds here, so it cannot be tuned"),
            )
            .hint("move it below the split, or try its values with `sweep`"));
        }
        return Ok(if role == Role::Learner {
            Type::Predictions
        } else {
            Type::Table
        });
    }
    let wanted: Vec<Type> = signatures.iter().filter_map(|(takes, _)| *takes).collect();
    let missing = match input {
        Type::Recordings => "a feature step such as `statistics`",
        Type::Table => "a splitter such as `kfold`",
        Type::Folds => "a learner such as `decision_tree`",
        _ => "`evaluate`",
    };
    let hint = match wanted.iter().any(|&wanted| wanted as u8 > input as u8) {
        true => format!("{missing} must come between them, or name another step with `in`"),
        false => format!(
            "name a step that gives {} with `in`; without it, a step takes the one above",
            wanted[0]
        ),
    };
    let wanted = wanted
        .iter()
        .map(Type::to_string)
        .collect::<Vec<_>>()
        .join(" or ");
    Err(Diagnostic::new(
        &call.span,
        format!("`{kind}` takes {wanted}, but `{from}` gives {input}"),
    )
    .hint(hint))
}
