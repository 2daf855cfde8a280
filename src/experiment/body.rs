//! A step whose calls have been checked.

use super::call::Budget;
use super::draft::{Draft, Form};
use super::{Call, Diagnostic, Span};
use indexmap::IndexMap;
use std::sync::Arc;

/// A step, or an alternative of one.
#[derive(Clone)]
pub struct Body {
    /// Where it is named.
    pub span: Span,
    /// The steps that `in` names; none where it is left out.
    pub inputs: Vec<(String, Span)>,
    pub work: Work,
}

#[derive(Clone)]
pub enum Work {
    /// No call at all is `skip`.
    Chain(Vec<Arc<Call>>),
    Compare(Vec<(String, Body)>),
    /// Its mistake has been reported.
    Broken,
}

impl Body {
    pub(super) fn read(draft: &Draft, budget: &mut Budget, mistakes: &mut Vec<Diagnostic>) -> Self {
        let mut work = Work::read(draft, budget, mistakes);
        let mut inputs = Vec::new();
        for name in draft.input_names() {
            if let Some(text) = name.text() {
                inputs.push((text.to_owned(), name.span.clone()));
            } else {
                let hint = "it takes a step's name, or a list of names";
                mistakes.push(name.unfit_for("in").hint(hint));
                work = Work::Broken;
            }
        }
        Self {
            span: draft.name_span.clone(),
            inputs,
            work,
        }
    }

    /// Its alternatives, or itself if it has none.
    pub fn chains(&self) -> Vec<&Body> {
        match &self.work {
            Work::Compare(alternatives) => alternatives.iter().map(|(_, body)| body).collect(),
            _ => vec![self],
        }
    }

    /// The calls of all of its chains.
    pub fn calls(&self) -> impl Iterator<Item = &Arc<Call>> {
        self.chains()
            .into_iter()
            .flat_map(|chain| chain.work.calls())
    }
}

impl Work {
    /// Empty unless this is a chain.
    pub fn calls(&self) -> &[Arc<Call>] {
        match self {
            Self::Chain(calls) => calls,
            _ => &[],
        }
    }

    /// Empty unless this is a `compare`.
    pub fn alternatives(&self) -> &[(String, Body)] {
        match self {
            Self::Compare(alternatives) => alternatives,
            _ => &[],
        }
    }

    fn read(draft: &Draft, budget: &mut Budget, mistakes: &mut Vec<Diagnostic>) -> Self {
        match &draft.form {
            Form::Broken => Self::Broken,
            Form::Chain(written) => {
                // Every call is read, even after one that is unknown, to find all mistakes.
                let mut calls = Vec::new();
                for node in written {
                    calls.extend(Call::read(node, budget, mistakes).map(Arc::new));
                }
                if calls.len() < written.len() {
                    return Self::Broken;
                }
                Self::Chain(calls)
            }
            Form::Compare(alternatives) if alternatives.is_empty() => {
                let mistake = Diagnostic::new(&draft.name_span, "`compare` has no alternatives");
                mistakes.push(mistake.hint("name at least one, or `skip` the step"));
                Self::Broken
            }
            Form::Compare(alternatives) => Self::read_compare(alternatives, budget, mistakes),
        }
    }

    fn read_compare(
        drafts: &IndexMap<String, Draft>,
        budget: &mut Budget,
        mistakes: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut alternatives = Vec::new();
        for (name, draft) in drafts {
            let mut body = Body::read(draft, budget, mistakes);
            if matches!(body.work, Self::Compare(_)) {
                let mistake = Diagnostic::new(&body.span, "`compare` cannot stand inside another");
                mistakes.push(mistake.hint("make it a step of its own; all combinations run"));
                body.work = Self::Broken;
            }
            alternatives.push((name.clone(), body));
        }
        Self::Compare(alternatives)
    }
}
