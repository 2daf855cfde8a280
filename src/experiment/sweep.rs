//! `sweep`: each axis's values, and the form that a step takes for each combination of its own.

use super::draft::{Draft, Form, split_path};
use super::layers::Layers;
use super::paths::Spelling;
use super::yaml::{self, Node};
use super::{Body, Diagnostic, Span, Step, validate, write};
use crate::data::text;
use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::{Value, json};

pub const MAX_VARIANTS: usize = 100_000;

pub struct SweepAxis {
    /// `seed`, `step` or `step.parameter`.
    pub name: String,
    pub target: Target,
    written: Vec<Node>,
}

#[derive(PartialEq)]
pub enum Target {
    Seed(Vec<u64>),
    /// Whether the step at this place is kept or skipped.
    Presence(usize),
    Parameter(usize, String),
}

/// A step in one cell of the sweep.
pub struct Version {
    /// `(axis, value)` for each of the sweep's axes on this step.
    pub choices: Vec<(usize, usize)>,
    pub body: Body,
}

pub fn too_many_variants(span: &Span) -> Diagnostic {
    Diagnostic::new(
        span,
        format!(
            "the experiment goes past the limit of {} variants",
            text::thousands(MAX_VARIANTS)
        ),
    )
    .hint("every combination of `compare` alternatives and `sweep` values is a variant; list fewer")
}

pub fn axes(layers: &Layers, mistakes: &mut Vec<Diagnostic>) -> Vec<SweepAxis> {
    let read = |(name, node)| {
        SweepAxis::read(name, node, &layers.steps)
            .map_err(|mistake| mistakes.push(mistake))
            .ok()
    };
    let axes = layers
        .sweep
        .iter()
        .map(|(name, node)| (name.as_str(), node))
        .filter_map(read)
        .collect_vec();
    let mut cells = 1usize;
    for axis in &axes {
        cells = cells.saturating_mul(axis.written.len());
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

/// Counts variants along single lines of inputs, before any step is built for each of its cells. The plan makes the
/// full count, with the branches that join.
fn first_past_limit<'a>(
    steps: &'a IndexMap<String, Draft>,
    axes: &[SweepAxis],
) -> Option<&'a Draft> {
    let cells = |step| {
        axes.iter()
            .filter(|axis| axis.step() == step)
            .map(SweepAxis::len)
            .product::<usize>()
    };
    let mut counts: Vec<usize> = Vec::new();
    for (place, draft) in steps.values().enumerate() {
        let inherited = match &draft.input {
            Some(input) => {
                let names = input.list().unwrap_or(std::slice::from_ref(input));
                names
                    .iter()
                    .filter_map(|name| counts.get(steps.get_index_of(name.text()?)?))
                    .max()
            }
            None => counts.last().filter(|_| draft.takes_step_above()),
        };
        let alternatives = if let Form::Compare(alternatives) = &draft.form {
            alternatives.len()
        } else {
            1
        };
        let own = cells(Some(place)).saturating_mul(alternatives);
        counts.push(
            inherited
                .copied()
                .unwrap_or_else(|| cells(None))
                .saturating_mul(own),
        );
        if counts[place] > MAX_VARIANTS {
            return Some(draft);
        }
    }
    None
}

impl SweepAxis {
    fn read(name: &str, node: &Node, steps: &IndexMap<String, Draft>) -> Result<Self, Diagnostic> {
        yaml::path_within_depth(name, &node.key)?;
        let Some(values) = node.list().filter(|values| !values.is_empty()) else {
            return Err(
                Diagnostic::new(&node.span, format!("`{name}` has no values to sweep"))
                    .hint("list them in square brackets"),
            );
        };
        if let Some(again) = values
            .iter()
            .duplicates_by(|value| write::flow(&validate::untyped(value)))
            .next()
        {
            return Err(Diagnostic::new(
                &again.span,
                format!("`{name}` lists {} twice", again.found()),
            )
            .hint("list each value once"));
        }
        let (step, path) = split_path(name, steps.keys());
        let target = match (steps.get_full(step), path) {
            _ if name == "seed" => {
                let wrong = |value: &Node| {
                    Diagnostic::new(&value.span, format!("`seed` cannot be {}", value.found()))
                        .hint("it takes a whole number, at least 0")
                };
                Target::Seed(
                    values
                        .iter()
                        .map(|value| {
                            value
                                .plain()
                                .and_then(|text| text.parse().ok())
                                .ok_or_else(|| wrong(value))
                        })
                        .try_collect()?,
                )
            }
            (None, _) => {
                return Err(Diagnostic::new(
                    &node.key,
                    format!("there is no step `{step}` to sweep"),
                )
                .hint(text::suggest(
                    step,
                    steps.keys().map(String::as_str).chain(["seed"]),
                    "names",
                )));
            }
            (Some((place, ..)), Some(path)) => Target::Parameter(place, path.to_owned()),
            (
                Some((
                    _,
                    _,
                    Draft {
                        form: Form::Compare(_),
                        ..
                    },
                )),
                None,
            ) => {
                return Err(Diagnostic::new(
                    &node.key,
                    format!("`{step}` is an axis already, through `compare`"),
                )
                .hint("give it an alternative that is `skip`"));
            }
            (Some((place, ..)), None) => {
                match values
                    .iter()
                    .find(|value| !matches!(value.text(), Some("keep" | "skip")))
                {
                    None => Target::Presence(place),
                    Some(other) => {
                        return Err(Diagnostic::new(
                            &other.span,
                            format!(
                                "a whole step is swept over `keep` and `skip`, not {}",
                                other.found()
                            ),
                        )
                        .hint(format!(
                            "sweep one of its parameters as `{step}.PARAMETER`, or use `compare`"
                        )));
                    }
                }
            }
        };
        Ok(Self {
            name: name.to_owned(),
            target,
            written: values.to_vec(),
        })
    }

    pub fn step(&self) -> Option<usize> {
        if let Target::Presence(step) | Target::Parameter(step, _) = self.target {
            Some(step)
        } else {
            None
        }
    }

    pub fn len(&self) -> usize {
        self.written.len()
    }

    /// Its values as their parameter reads them. `axis` is its own place in the sweep.
    pub fn values(&self, axis: usize, steps: &[Step], spelling: Spelling) -> Vec<Value> {
        let mut values = vec![None; self.len()];
        if let Target::Parameter(step, path) = &self.target {
            for Version { choices, body } in &steps[*step].versions {
                for &(_, value) in choices.iter().filter(|choice| choice.0 == axis) {
                    values[value] = values[value]
                        .take()
                        .or_else(|| find(&body.to_json(spelling), path).cloned());
                }
            }
        }
        match &self.target {
            Target::Seed(seeds) => seeds.iter().map(|seed| json!(seed)).collect(),
            _ => values
                .into_iter()
                .zip(&self.written)
                .map(|(value, node)| value.unwrap_or_else(|| validate::untyped(node)))
                .collect(),
        }
    }
}

/// The value at a dotted path in a step that is written out.
fn find<'a>(step: &'a Value, path: &str) -> Option<&'a Value> {
    if let Value::Array(chain) = step {
        return chain.iter().find_map(|call| find(call, path));
    }
    let entries = step.as_object()?;
    let (head, rest) = split_path(path, entries.keys());
    match entries.get(head) {
        Some(value) => rest.map_or(Some(value), |rest| find(value, rest)),
        None => find(entries.get("compare")?, path),
    }
}

/// The step as it is written, and in each cell of the sweep.
pub fn step(
    place: usize,
    name: &str,
    draft: &Draft,
    axes: &[SweepAxis],
    budget: &mut usize,
    mistakes: &mut Vec<Diagnostic>,
) -> Step {
    let own = axes
        .iter()
        .enumerate()
        .filter(|(_, axis)| axis.step() == Some(place))
        .collect_vec();
    // A parameter that the step needs may be given by the sweep alone.
    let mut unswept = Vec::new();
    let mut body = Body::read(
        draft,
        budget,
        if own.is_empty() {
            mistakes
        } else {
            &mut unswept
        },
    );
    if own.is_empty() {
        return Step {
            name: name.to_owned(),
            versions: vec![Version {
                choices: Vec::new(),
                body: body.clone(),
            }],
            body,
        };
    }
    let mut versions = Vec::new();
    for choices in own
        .iter()
        .map(|&(index, axis)| (0..axis.len()).map(move |value| (index, value)))
        .multi_cartesian_product()
    {
        let (mut changed, mut skipped, before) = (draft.clone(), false, mistakes.len());
        for &(axis, value) in &choices {
            let (target, value) = (&axes[axis].target, &axes[axis].written[value]);
            match target {
                Target::Parameter(_, path) => changed.change(
                    name,
                    &changed.change_at(path, &axes[axis].written[0].span, value),
                    mistakes,
                ),
                _ => skipped = value.text() == Some("skip"),
            }
        }
        let kept = Body::read(&changed, budget, mistakes);
        if !std::mem::take(&mut unswept).is_empty() {
            body = kept.clone();
        }
        versions.push(Version {
            choices,
            body: if skipped {
                Body::read(&changed.skipped(), budget, mistakes)
            } else {
                kept
            },
        });
        if mistakes.len() > before && mistakes.len() > 1000 {
            break;
        }
    }
    Step {
        name: name.to_owned(),
        body,
        versions,
    }
}
