//! What differs between two experiments that are written out, setting by setting.

use super::write::flow;
use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::{Map, Value, json};

/// Maps in which the order of the keys decides ties and names.
const ORDERED_MAPS: [&str; 3] = [".tune", ".bands", ".bins"];

/// One setting, named as `--set` would name it. None where a side does not have it.
pub struct Change {
    pub name: String,
    pub before: Option<Value>,
    pub after: Option<Value>,
}

impl std::fmt::Display for Change {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let before = show(self.before.as_ref());
        let after = show(self.after.as_ref());
        write!(formatter, "{}: {before} → {after}", self.name)
    }
}

fn show(value: Option<&Value>) -> String {
    value.map_or("(absent)".to_owned(), flow)
}

fn join(name: &str, key: &str) -> String {
    if name.is_empty() {
        key.to_owned()
    } else {
        format!("{name}.{key}")
    }
}

/// The changes from one value to another, of which `name` is the dotted path.
pub fn between(name: &str, before: Option<&Value>, after: Option<&Value>) -> Vec<Change> {
    match (before, after) {
        // A step of another kind is one change, and not one for each parameter.
        (Some(Value::Object(old)), Some(Value::Object(new)))
            if old.get("use") == new.get("use") =>
        {
            between_maps(name, old, new)
        }
        (Some(Value::Array(old)), Some(Value::Array(new))) if are_like_chains(old, new) => old
            .iter()
            .zip(new)
            .flat_map(|(old, new)| between(name, Some(old), Some(new)))
            .collect(),
        // They are compared as text, so that 1 and 1.0 are the same.
        _ if before.map(flow) == after.map(flow) => Vec::new(),
        _ => vec![Change {
            name: name.to_owned(),
            before: before.cloned(),
            after: after.cloned(),
        }],
    }
}

/// Whether both lists are chains of calls, with the same kinds in the same order.
fn are_like_chains(old: &[Value], new: &[Value]) -> bool {
    let mut pairs = old.iter().zip(new);
    old.len() == new.len()
        && pairs.all(|(old, new)| old.get("use").is_some() && old.get("use") == new.get("use"))
}

fn between_maps(name: &str, old: &Map<String, Value>, new: &Map<String, Value>) -> Vec<Change> {
    let mut changes = Vec::new();
    for key in old.keys().chain(new.keys()).unique() {
        // `--set` names an alternative directly below its step.
        let path = if key == "compare" {
            name.to_owned()
        } else {
            join(name, key)
        };
        changes.extend(between(&path, old.get(key), new.get(key)));
    }
    if ORDERED_MAPS.iter().any(|ending| name.ends_with(ending)) {
        let old_order = old
            .keys()
            .filter(|key| new.contains_key(*key))
            .collect_vec();
        let new_order = new
            .keys()
            .filter(|key| old.contains_key(*key))
            .collect_vec();
        if old_order != new_order {
            changes.push(Change {
                name: format!("{name} (order)"),
                before: Some(json!(old_order)),
                after: Some(json!(new_order)),
            });
        }
    }
    changes
}

/// The changes from one experiment to another, both as `Experiment::to_json` gives them.
pub fn experiments(before: &Value, after: &Value) -> Vec<Change> {
    let mut changes = between("", Some(&settings(before)), Some(&settings(after)));
    let old_steps = wired_steps(before);
    let new_steps = wired_steps(after);
    for name in old_steps.keys().chain(new_steps.keys()).unique() {
        let old = old_steps.get(name);
        let new = new_steps.get(name);
        changes.extend(between(
            name,
            old.map(|step| &step.body),
            new.map(|step| &step.body),
        ));
        if let (Some(old), Some(new)) = (old, new) {
            let path = join(name, "in");
            changes.extend(between(&path, old.input.as_ref(), new.input.as_ref()));
        }
    }
    changes
}

fn entries(map: &Value) -> Map<String, Value> {
    map.as_object().cloned().unwrap_or_default()
}

/// All but the steps. `sweep` is always there, so that its axes are compared one by one.
fn settings(experiment: &Value) -> Value {
    let mut settings = entries(experiment);
    settings.shift_remove("steps");
    settings.insert("sweep".to_owned(), entries(&experiment["sweep"]).into());
    Value::Object(settings)
}

struct WiredStep {
    /// Without its `in`.
    body: Value,
    /// The input that it has, whether that is written or not.
    input: Option<Value>,
}

fn wired_steps(experiment: &Value) -> IndexMap<String, WiredStep> {
    let mut steps = IndexMap::new();
    let mut above = None;
    for (name, body) in entries(&experiment["steps"]) {
        let step = WiredStep::new(body, above);
        above = Some(json!(name));
        steps.insert(name, step);
    }
    steps
}

impl WiredStep {
    /// `above` is the name of the step that is written before this one.
    fn new(mut body: Value, above: Option<Value>) -> Self {
        let first_call = match &mut body {
            Value::Array(chain) => chain.first_mut(),
            call => Some(call),
        };
        let mut input = above;
        if let Some(Value::Object(call)) = first_call {
            let kind = call.get("use").and_then(Value::as_str);
            let kind = kind.and_then(crate::steps::find);
            if let Some(written) = call.shift_remove("in") {
                input = Some(written);
            } else if kind.is_some_and(|kind| super::loads(kind.role)) {
                input = None;
            }
        }
        // A skipped step is written as a map only to hold its `in`.
        if body == json!({"use": "skip"}) {
            body = json!("skip");
        }
        Self { body, input }
    }
}
