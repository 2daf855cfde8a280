//! One use of a step, with its parameters checked and each tuning candidate built.

use super::yaml::Node;
use super::{Diagnostic, Span, validate};
use crate::data::text;
use crate::steps::{self, Action, Built, Kind, Problem, Role};
use indexmap::IndexMap;
use serde_json::{Map, Value, json};

pub const MAX_CANDIDATES: usize = 1_000_000;

pub struct Call {
    pub kind: &'static Kind,
    /// Where its kind is named.
    pub span: Span,
    /// Those that are not tuned, with every default filled in.
    pub parameters: Map<String, Value>,
    pub tune: IndexMap<String, Vec<Value>>,
    pub allow_leakage: bool,
    /// One for each combination of tuned values, the last parameter varying fastest. None if it has a mistake.
    pub candidates: Vec<Action>,
    pub first: Option<Built>,
}

/// Whether a step of this role runs inside folds.
pub fn learns(role: Role) -> bool {
    matches!(role, Role::Fitted | Role::Selector | Role::Learner)
}

pub fn loads(role: Role) -> bool {
    matches!(role, Role::Loader | Role::TableLoader)
}

pub fn may_leak(role: Role) -> bool {
    learns(role) || role == Role::Splitter
}

impl Call {
    /// None if the kind is unknown. `budget` is how many more candidates the experiment may hold.
    pub fn read(node: &Node, budget: &mut usize, mistakes: &mut Vec<Diagnostic>) -> Option<Self> {
        let mut entries = node.map()?.clone();
        let used = entries.shift_remove("use")?;
        let name = used.text().unwrap_or("");
        let Some(kind) = steps::find(name) else {
            let hint = text::closest(name, steps::kinds().map(|kind| kind.name))
                .map_or("`foldwise steps` lists them all".to_owned(), |close| {
                    format!("did you mean `{close}`?")
                });
            mistakes.push(
                Diagnostic::new(&used.span, format!("there is no step {}", used.found()))
                    .hint(hint),
            );
            return None;
        };
        let before = mistakes.len();
        let allow_leakage = (may_leak(kind.role)
            .then(|| entries.shift_remove("allow_leakage"))
            .flatten())
        .and_then(|node| {
            validate::value(
                &node,
                &json!({"type": ["boolean", "null"]}),
                "allow_leakage",
                mistakes,
            )
        })
        .is_some_and(|allowed| allowed == true);
        let tuned = entries
            .shift_remove("tune")
            .filter(|tuned| !tuned.is_null());
        let tune = tuned
            .as_ref()
            .map(|tuned| read_tune(kind, tuned, &entries, mistakes))
            .unwrap_or_default();
        let mut schema = kind.schema().clone();
        if let Some(required) = schema.get_mut("required").and_then(Value::as_array_mut) {
            required.retain(|name| {
                tuned
                    .as_ref()
                    .and_then(|tuned| tuned.get(name.as_str()?))
                    .is_none()
            });
        }
        let parameters =
            validate::map(&used, &entries, &schema, kind.name, mistakes).unwrap_or_default();
        let mut call = Self {
            kind,
            span: used.span.clone(),
            parameters,
            tune,
            allow_leakage,
            candidates: Vec::new(),
            first: None,
        };

        let count = call
            .tune
            .values()
            .fold(1usize, |count, values| count.saturating_mul(values.len()));
        if count > MAX_CANDIDATES || count - 1 > *budget {
            mistakes.push(too_many_candidates(
                tuned.as_ref().map_or(&used.span, |tuned| &tuned.key),
            ));
        } else if mistakes.len() == before {
            *budget -= count - 1;
            if let Err(Problem {
                parameter,
                message,
                hint,
            }) = call.build(count)
            {
                let written = entries
                    .get(parameter)
                    .or(tuned.as_ref().and_then(|tuned| tuned.get(parameter)));
                mistakes.push(Diagnostic::new(&written.unwrap_or(&used).span, message).hint(hint));
            }
        }
        Some(call)
    }

    fn build(&mut self, count: usize) -> Result<(), Problem> {
        for candidate in 0..count {
            let built = (self.kind.build)(&self.parameters_of(candidate))?;
            self.candidates.push(built.action.clone());
            self.first.get_or_insert(built);
        }
        self.parameters = self
            .first
            .iter()
            .flat_map(|first| (first.parameters)())
            .collect();
        for name in self.tune.keys() {
            match self.kind.open_entry(name) {
                Some((open, key)) => {
                    _ = self
                        .parameters
                        .get_mut(open)
                        .and_then(Value::as_object_mut)
                        .map(|own| own.shift_remove(key))
                }
                None => _ = self.parameters.shift_remove(name),
            }
        }
        Ok(())
    }

    /// The fixed parameters, with the tuned ones of a candidate.
    pub fn parameters_of(&self, candidate: usize) -> Map<String, Value> {
        let (mut given, mut tuned) = (self.parameters.clone(), self.tuned_values(candidate));
        tuned.sort_by_key(|(name, _)| self.kind.open_entry(name).is_some());
        for (name, value) in tuned {
            match self.kind.open_entry(name) {
                Some((open, key)) => given.entry(open).or_insert(Value::Null)[key] = value.clone(),
                None if value.is_null() => _ = given.shift_remove(name),
                None => _ = given.insert(name.to_owned(), value.clone()),
            }
        }
        given
    }

    /// Each tuned parameter with its value in one candidate.
    pub fn tuned_values(&self, mut candidate: usize) -> Vec<(&str, &Value)> {
        let mut chosen = Vec::new();
        for (name, values) in self.tune.iter().rev() {
            chosen.insert(0, (name.as_str(), &values[candidate % values.len()]));
            candidate /= values.len();
        }
        chosen
    }
}

pub fn too_many_candidates(span: &Span) -> Diagnostic {
    Diagnostic::new(
        span,
        format!(
            "tuning goes past the limit of {} candidates",
            text::thousands(MAX_CANDIDATES)
        ),
    )
    .hint("every combination of the tuned values is a candidate; list fewer")
}

fn read_tune(
    kind: &Kind,
    tuned: &Node,
    fixed: &IndexMap<String, Node>,
    mistakes: &mut Vec<Diagnostic>,
) -> IndexMap<String, Vec<Value>> {
    let mut tune = IndexMap::new();
    let Some(entries) = tuned.map() else {
        let mistake = Diagnostic::new(&tuned.span, format!("`tune` cannot be {}", tuned.found()));
        mistakes.push(mistake.hint("write it as `tune: {PARAMETER: [VALUES]}`"));
        return tune;
    };
    if !learns(kind.role) && !entries.is_empty() {
        let mistake = Diagnostic::new(
            &tuned.key,
            format!(
                "`{}` does not run inside folds, so it cannot be tuned",
                kind.name
            ),
        );
        mistakes.push(mistake.hint("try its values side by side with `sweep` or `compare`"));
        return tune;
    }
    for (name, node) in entries {
        let entry = kind.open_entry(name);
        let set = entry.map_or(fixed.get(name), |(open, key)| fixed.get(open)?.get(key));
        let schema = kind.parameter(name).or(entry.map(|_| &Value::Null));
        let (span, message, hint) = match (schema, node.list().filter(|values| !values.is_empty()))
        {
            (None, _) => (
                &node.key,
                format!("`{}` has no parameter `{name}`", kind.name),
                text::suggest(name, kind.parameters().map(|(name, _)| name), "parameters"),
            ),
            (_, None) => (
                &node.span,
                format!("`{name}` has no values to try"),
                "list them in square brackets".to_owned(),
            ),
            _ if set.is_some_and(|value| !value.is_null()) => (
                &node.key,
                format!("`{name}` is both set and tuned"),
                "remove one of the two".to_owned(),
            ),
            (Some(schema), Some(values)) => {
                let optional = !kind.schema()["required"]
                    .as_array()
                    .is_some_and(|names| names.contains(&json!(name)));
                let read = |value: &Node| match value.is_null() && optional {
                    true => schema["default"].clone(),
                    false => validate::value(value, schema, name, mistakes).unwrap_or_default(),
                };
                tune.insert(name.clone(), values.iter().map(read).collect());
                continue;
            }
        };
        mistakes.push(Diagnostic::new(span, message).hint(hint));
    }
    tune
}
