//! YAML to an experiment: `extends`, `--set`, checked parameters, diagnostics and the schema.

mod call;
mod diagnostic;
pub mod difference;
mod draft;
mod layers;
pub mod paths;
pub mod schema;
mod sweep;
mod validate;
pub mod write;
mod yaml;

pub use call::{Call, MAX_CANDIDATES, learns, loads, may_leak, too_many_candidates};
pub use diagnostic::{Diagnostic, Source, Span};
pub use sweep::{MAX_VARIANTS, SweepAxis, Target, Version, too_many_variants};
pub use validate::describe;

use crate::data::{Error, Metric};
use crate::steps::{Kind, Settings};
use draft::{Draft, Form};
use layers::Layers;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::sync::Arc;

/// The settings at the top of an experiment file.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct Header {
    /// The version of the language.
    #[schemars(range(min = 1, max = 1))]
    version: u32,
    /// The report's title.
    pub title: Option<String>,
    /// A paragraph under the report's title.
    pub description: Option<String>,
    /// The only source of randomness.
    pub seed: u64,
    /// The class that recall, AUC and alarms are about. By default the rarer of two.
    pub positive: Option<String>,
    /// The metric used to tune, rank and test.
    pub metric: Metric,
}

impl Default for Header {
    fn default() -> Self {
        Self {
            version: 1,
            title: None,
            description: None,
            seed: 0,
            positive: None,
            metric: Metric::default(),
        }
    }
}

impl Header {
    pub fn settings(&self) -> Settings {
        Settings {
            seed: self.seed,
            metric: self.metric,
            positive: self.positive.clone(),
        }
    }
}

pub struct Experiment {
    pub header: Header,
    pub steps: Vec<Step>,
    pub sweep: Vec<SweepAxis>,
}

pub struct Step {
    pub name: String,
    /// As it is written.
    pub body: Body,
    /// As it runs: one for each combination of the values that are swept on it.
    pub versions: Vec<Version>,
}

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

impl Experiment {
    /// Reads a file. With `mistakes`, what comes back is fit only for finding more of them.
    pub fn read(path: &Path, sets: &[String], mistakes: &mut Vec<Diagnostic>) -> Option<Self> {
        Self::parse(
            layers::read(path)
                .map_err(|mistake| mistakes.push(mistake))
                .ok()?,
            sets,
            mistakes,
        )
    }

    pub fn parse(source: Source, sets: &[String], mistakes: &mut Vec<Diagnostic>) -> Option<Self> {
        let name = source.name.clone();
        let mut layers = Layers::default();
        let added = layers.add(source, &mut Vec::new());
        if added.is_ok() {
            sets.iter().for_each(|assignment| layers.set(assignment));
        }
        mistakes.append(&mut layers.mistakes);
        added.map_err(|mistake| mistakes.push(mistake)).ok()?;
        if layers.steps.is_empty() {
            mistakes.push(
                Error::input(format!("{name} has no steps"))
                    .hint("list them under `steps:`")
                    .into(),
            );
        }

        let schema = Kind::schema_of::<Header>();
        let given = layers.settings.iter().filter(|(_, node)| !node.is_null());
        let given = given.filter_map(|(key, node)| {
            Some((
                key.clone(),
                validate::value(node, &schema["properties"][key], key, mistakes)?,
            ))
        });
        let header = serde_json::from_value(given.collect()).unwrap_or_default();

        let mut budget = 2 * MAX_CANDIDATES;
        let sweep = sweep::axes(&layers, mistakes);
        let step = |(place, (name, draft)): (_, (&String, _))| {
            sweep::step(place, name, draft, &sweep, &mut budget, mistakes)
        };
        Some(Self {
            header,
            steps: layers.steps.iter().enumerate().map(step).collect(),
            sweep,
        })
    }
}

impl Body {
    fn read(draft: &Draft, budget: &mut usize, mistakes: &mut Vec<Diagnostic>) -> Self {
        let mut work = match &draft.form {
            Form::Broken => Work::Broken,
            Form::Chain(calls) => {
                let calls: Vec<_> = calls
                    .iter()
                    .map(|call| Call::read(call, budget, mistakes).map(Arc::new))
                    .collect();
                calls
                    .into_iter()
                    .collect::<Option<_>>()
                    .map_or(Work::Broken, Work::Chain)
            }
            Form::Compare(alternatives) if alternatives.is_empty() => {
                let mistake = Diagnostic::new(&draft.name_span, "`compare` has no alternatives");
                mistakes.push(mistake.hint("name at least one, or `skip` the step"));
                Work::Broken
            }
            Form::Compare(alternatives) => {
                let read = |(name, alternative): (&String, &Draft)| {
                    let mut body = Self::read(alternative, budget, mistakes);
                    if matches!(body.work, Work::Compare(_)) {
                        let mistake =
                            Diagnostic::new(&body.span, "`compare` cannot stand inside another");
                        mistakes
                            .push(mistake.hint("make it a step of its own; all combinations run"));
                        body.work = Work::Broken;
                    }
                    (name.clone(), body)
                };
                Work::Compare(alternatives.iter().map(read).collect())
            }
        };
        let mut inputs = Vec::new();
        for name in draft
            .input
            .iter()
            .flat_map(|input| input.list().unwrap_or(std::slice::from_ref(input)))
        {
            match name.text() {
                Some(text) => inputs.push((text.to_owned(), name.span.clone())),
                None => {
                    let mistake =
                        Diagnostic::new(&name.span, format!("`in` cannot be {}", name.found()));
                    mistakes.push(mistake.hint("it takes a step's name, or a list of names"));
                    work = Work::Broken;
                }
            }
        }
        Self {
            span: draft.name_span.clone(),
            inputs,
            work,
        }
    }
}

impl Step {
    /// Every form that it takes.
    pub fn bodies(&self) -> impl Iterator<Item = &Body> {
        self.versions.iter().map(|version| &version.body)
    }
}

impl Body {
    /// Its alternatives, or itself if it has none.
    pub fn chains(&self) -> Vec<&Body> {
        match &self.work {
            Work::Compare(alternatives) => alternatives.iter().map(|(_, body)| body).collect(),
            _ => vec![self],
        }
    }

    pub fn calls(&self) -> impl Iterator<Item = &Arc<Call>> {
        self.chains().into_iter().flat_map(|chain| {
            if let Work::Chain(calls) = &chain.work {
                &calls[..]
            } else {
                &[]
            }
        })
    }
}
