//! `sweep`: each axis's values, and the form that a step takes for each combination of its own.

use super::call::Budget;
use super::change::split_path;
use super::draft::Draft;
use super::layers::Layers;
use super::paths::Spelling;
use super::yaml::{self, Node};
use super::{Body, Diagnostic, Span, Step, validate, write};
use crate::data::text;
use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::{Value, json};

pub const MAX_VARIANTS: usize = 100_000;
/// A mistake in a swept step is met again in each cell, so the search ends past this many.
const MAX_MISTAKES: usize = 1000;

pub struct SweepAxis {
    /// `seed`, `step` or `step.parameter`.
    pub name: String,
    pub target: Target,
    written: Vec<Node>,
}

#[derive(PartialEq)]
pub enum Target {
    Seed(Vec<u64>),
    /// Whether the step at this index is kept or skipped.
    Presence(usize),
    /// The dotted `path` below the step at the index `step`.
    Parameter {
        step: usize,
        path: String,
    },
}

/// One value on one axis of the sweep, both by their index.
#[derive(Clone, Copy)]
pub struct Choice {
    pub axis: usize,
    pub value: usize,
}

/// A step in one cell of the sweep.
pub struct Version {
    /// One for each of the sweep's axes on this step.
    pub choices: Vec<Choice>,
    pub body: Body,
}

pub fn too_many_variants(span: &Span) -> Diagnostic {
    let limit = text::thousands(MAX_VARIANTS);
    let message = format!("the experiment goes past the limit of {limit} variants");
    Diagnostic::new(span, message).hint(
        "every combination of `compare` alternatives and `sweep` values is a variant; list fewer",
    )
}

/// The axes that have no mistake, or none at all if they make too many variants.
pub fn axes(layers: &Layers, mistakes: &mut Vec<Diagnostic>) -> Vec<SweepAxis> {
    let mut axes = Vec::new();
    for (name, node) in &layers.sweep {
        match SweepAxis::read(name, node, &layers.steps) {
            Ok(axis) => axes.push(axis),
            Err(mistake) => mistakes.push(mistake),
        }
    }
    let mut cells = 1usize;
    for axis in &axes {
        cells = cells.saturating_mul(axis.len());
        if cells > MAX_VARIANTS {
            mistakes.push(too_many_variants(&layers.sweep[&axis.name].key));
            return Vec::new();
        }
    }
    if let Some(draft) = first_past_limit(&layers.steps, &axes) {
        mistakes.push(too_many_variants(&draft.name_span));
        return Vec::new();
    }
    axes
}

/// Counts variants along single lines of inputs, before any step is built for each of its cells.
/// The plan makes the full count, with the branches that join.
fn first_past_limit<'a>(
    steps: &'a IndexMap<String, Draft>,
    axes: &[SweepAxis],
) -> Option<&'a Draft> {
    let seeds = cell_count(axes, None);
    let mut counts: Vec<usize> = Vec::new();
    for (index, draft) in steps.values().enumerate() {
        let inherited = if draft.takes_step_above() {
            counts.last()
        } else {
            let names = draft.input_names().iter().filter_map(Node::text);
            let inputs = names.filter_map(|name| steps.get_index_of(name));
            inputs.filter_map(|input| counts.get(input)).max()
        };
        let alternatives = draft.alternatives().map_or(1, IndexMap::len);
        let own = cell_count(axes, Some(index)).saturating_mul(alternatives);
        let count = inherited.unwrap_or(&seeds).saturating_mul(own);
        if count > MAX_VARIANTS {
            return Some(draft);
        }
        counts.push(count);
    }
    None
}

/// How many combinations are swept on a step, or with None on the seed.
fn cell_count(axes: &[SweepAxis], step: Option<usize>) -> usize {
    let own = axes.iter().filter(|axis| axis.step() == step);
    own.map(SweepAxis::len).product()
}

impl SweepAxis {
    fn read(name: &str, node: &Node, steps: &IndexMap<String, Draft>) -> Result<Self, Diagnostic> {
        yaml::path_within_depth(name, &node.key)?;
        let Some(values) = node.list().filter(|values| !values.is_empty()) else {
            let message = format!("`{name}` has no values to sweep");
            return Err(Diagnostic::new(&node.span, message).hint("list them in square brackets"));
        };
        let mut repeated = values
            .iter()
            .duplicates_by(|value| write::flow(&validate::untyped(value)));
        if let Some(again) = repeated.next() {
            let message = format!("`{name}` lists {} twice", again.found());
            return Err(Diagnostic::new(&again.span, message).hint("list each value once"));
        }
        Ok(Self {
            name: name.to_owned(),
            target: Target::read(name, &node.key, values, steps)?,
            written: values.to_vec(),
        })
    }

    /// The index of the step that it varies. None for the seed.
    pub fn step(&self) -> Option<usize> {
        match self.target {
            Target::Seed(_) => None,
            Target::Presence(step) | Target::Parameter { step, .. } => Some(step),
        }
    }

    pub fn len(&self) -> usize {
        self.written.len()
    }

    /// Its values as their parameter reads them. `axis` is its own index in the sweep.
    pub fn values(&self, axis: usize, steps: &[Step], spelling: Spelling) -> Vec<Value> {
        let (step, path) = match &self.target {
            Target::Seed(seeds) => return seeds.iter().map(|seed| json!(seed)).collect(),
            Target::Presence(_) => return self.written.iter().map(validate::untyped).collect(),
            Target::Parameter { step, path } => (&steps[*step], path),
        };
        let mut checked = vec![None; self.len()];
        for Version { choices, body } in &step.versions {
            for choice in choices {
                if choice.axis == axis && checked[choice.value].is_none() {
                    checked[choice.value] = find(&body.to_json(spelling), path).cloned();
                }
            }
        }
        // A value that no version shows, as in a step that is always skipped, stays as written.
        checked
            .into_iter()
            .zip(&self.written)
            .map(|(value, node)| value.unwrap_or_else(|| validate::untyped(node)))
            .collect()
    }
}

impl Target {
    /// What the axis `name`, which is written at `key`, varies.
    fn read(
        name: &str,
        key: &Span,
        values: &[Node],
        steps: &IndexMap<String, Draft>,
    ) -> Result<Self, Diagnostic> {
        if name == "seed" {
            return Ok(Self::Seed(values.iter().map(read_seed).try_collect()?));
        }
        let (step, path) = split_path(name, steps.keys());
        let Some((index, _, draft)) = steps.get_full(step) else {
            let known = steps.keys().map(String::as_str).chain(["seed"]);
            let message = format!("there is no step `{step}` to sweep");
            return Err(Diagnostic::new(key, message).hint(text::suggest(step, known, "names")));
        };
        if let Some(path) = path {
            return Ok(Self::Parameter {
                step: index,
                path: path.to_owned(),
            });
        }

        if draft.alternatives().is_some() {
            let message = format!("`{step}` is an axis already, through `compare`");
            return Err(Diagnostic::new(key, message).hint("give it an alternative that is `skip`"));
        }
        for value in values {
            if !matches!(value.text(), Some("keep" | "skip")) {
                let found = value.found();
                let message = format!("a whole step is swept over `keep` and `skip`, not {found}");
                return Err(Diagnostic::new(&value.span, message).hint(format!(
                    "sweep one of its parameters as `{step}.PARAMETER`, or use `compare`"
                )));
            }
        }
        Ok(Self::Presence(index))
    }
}

fn read_seed(value: &Node) -> Result<u64, Diagnostic> {
    match value.plain().map(str::parse) {
        Some(Ok(seed)) => Ok(seed),
        _ => Err(value
            .unfit_for("seed")
            .hint("it takes a whole number, at least 0")),
    }
}

/// The value at a dotted path in a step that is written out.
fn find<'a>(step: &'a Value, path: &str) -> Option<&'a Value> {
    if let Value::Array(chain) = step {
        return chain.iter().find_map(|call| find(call, path));
    }
    let entries = step.as_object()?;
    let (head, rest) = split_path(path, entries.keys());
    match (entries.get(head), rest) {
        (Some(value), Some(rest)) => find(value, rest),
        (Some(value), None) => Some(value),
        (None, _) => find(entries.get("compare")?, path),
    }
}

/// The step at `index` as it is written, and in each cell of the sweep.
pub fn step(
    index: usize,
    name: &str,
    draft: &Draft,
    axes: &[SweepAxis],
    budget: &mut Budget,
    mistakes: &mut Vec<Diagnostic>,
) -> Step {
    let own_choices = choices_on(index, axes);
    if own_choices.is_empty() {
        let body = Body::read(draft, budget, mistakes);
        let only = Version {
            choices: Vec::new(),
            body: body.clone(),
        };
        return Step {
            name: name.to_owned(),
            body,
            versions: vec![only],
        };
    }

    // A parameter that the step needs may be given by the sweep alone. What is written is then no
    // mistake, and the first cell stands in for it.
    let mut unswept_mistakes = Vec::new();
    let mut written = Body::read(draft, budget, &mut unswept_mistakes);
    let mut versions = Vec::new();
    for choices in own_choices.into_iter().multi_cartesian_product() {
        let mistakes_before = mistakes.len();
        let changed = with_parameters(name, draft, &choices, axes, mistakes);
        // The step is checked even in a cell that skips it.
        let mut body = Body::read(&changed, budget, mistakes);
        if versions.is_empty() && !unswept_mistakes.is_empty() {
            written = body.clone();
        }
        if is_skipped(&choices, axes) {
            body = Body::read(&changed.skipped(), budget, mistakes);
        }
        versions.push(Version { choices, body });
        if mistakes.len() > mistakes_before && mistakes.len() > MAX_MISTAKES {
            break;
        }
    }
    Step {
        name: name.to_owned(),
        body: written,
        versions,
    }
}

/// For each axis on a step, the choices that it offers.
fn choices_on(step: usize, axes: &[SweepAxis]) -> Vec<Vec<Choice>> {
    let mut choices = Vec::new();
    for axis in axes.iter().positions(|axis| axis.step() == Some(step)) {
        let values = 0..axes[axis].len();
        choices.push(values.map(|value| Choice { axis, value }).collect());
    }
    choices
}

/// The step `name` with its swept parameters set as `choices` say.
fn with_parameters(
    name: &str,
    draft: &Draft,
    choices: &[Choice],
    axes: &[SweepAxis],
    mistakes: &mut Vec<Diagnostic>,
) -> Draft {
    let mut changed = draft.clone();
    for choice in choices {
        let axis = &axes[choice.axis];
        if let Target::Parameter { path, .. } = &axis.target {
            // A wrong path is blamed on the first value in every cell, so it is reported once.
            let key = &axis.written[0].span;
            let change = changed.change_at(path, key, &axis.written[choice.value]);
            changed.change(name, &change, mistakes);
        }
    }
    changed
}

fn is_skipped(choices: &[Choice], axes: &[SweepAxis]) -> bool {
    choices.iter().any(|choice| {
        let axis = &axes[choice.axis];
        matches!(axis.target, Target::Presence(_))
            && axis.written[choice.value].text() == Some("skip")
    })
}
