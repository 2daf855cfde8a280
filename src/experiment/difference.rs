//! What differs between two experiments that are written out, setting by setting.

use super::write::flow;
use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::{Value, json};

/// One setting, named as `--set` would name it. None where a side does not have it.
pub struct Change {
    pub name: String,
    pub before: Option<Value>,
    pub after: Option<Value>,
}

impl std::fmt::Display for Change {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let show = |value: &Option<Value>| value.as_ref().map_or("(absent)".to_owned(), flow);
        write!(
            formatter,
            "{}: {} → {}",
            self.name,
            show(&self.before),
            show(&self.after)
        )
    }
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
    let change = |name, before: Option<Value>, after| {
        vec![Change {
            name,
            before,
            after,
        }]
    };
    let kinds = |chain: &[Value]| {
        chain
            .iter()
            .map(|call| call.get("use").cloned())
            .collect::<Option<Vec<_>>>()
    };
    match (before, after) {
        (Some(Value::Object(old)), Some(Value::Object(new)))
            if old.get("use") == new.get("use") =>
        {
            let named = |key: &str| {
                if key == "compare" {
                    name.to_owned()
                } else {
                    join(name, key)
                }
            };
            let mut changes = old
                .keys()
                .chain(new.keys())
                .unique()
                .flat_map(|key| between(&named(key), old.get(key), new.get(key)))
                .collect_vec();
            let shared = |of: &serde_json::Map<_, _>| {
                json!(
                    of.keys()
                        .filter(|key| old.contains_key(*key) && new.contains_key(*key))
                        .collect_vec()
                )
            };
            // The order of these decides ties and names.
            if [".tune", ".bands", ".bins"]
                .iter()
                .any(|ordered| name.ends_with(ordered))
                && shared(old) != shared(new)
            {
                changes.extend(change(
                    format!("{name} (order)"),
                    Some(shared(old)),
                    Some(shared(new)),
                ));
            }
            changes
        }
        (Some(Value::Array(old)), Some(Value::Array(new)))
            if kinds(old).is_some() && kinds(old) == kinds(new) =>
        {
            old.iter()
                .zip(new)
                .flat_map(|(old, new)| between(name, Some(old), Some(new)))
                .collect()
        }
        _ if before.map(flow) == after.map(flow) => Vec::new(),
        _ => change(name.to_owned(), before.cloned(), after.cloned()),
    }
}

/// The changes from one experiment to another, both as `Experiment::to_json` gives them.
pub fn experiments(before: &Value, after: &Value) -> Vec<Change> {
    let part =
        |experiment: &Value, key: &str| experiment[key].as_object().cloned().unwrap_or_default();
    let settings = |experiment: &Value| {
        let mut settings = experiment.as_object().cloned().unwrap_or_default();
        settings.shift_remove("steps");
        settings.insert("sweep".to_owned(), part(experiment, "sweep").into());
        Value::Object(settings)
    };
    let mut changes = between("", Some(&settings(before)), Some(&settings(after)));
    let (old, new) = (wired(part(before, "steps")), wired(part(after, "steps")));
    for name in old.keys().chain(new.keys()).unique() {
        changes.extend(between(
            name,
            old.get(name).map(|step| &step.0),
            new.get(name).map(|step| &step.0),
        ));
        if let Some((old, new)) = old.get(name).zip(new.get(name)) {
            changes.extend(between(&join(name, "in"), old.1.as_ref(), new.1.as_ref()));
        }
    }
    changes
}

/// Each step without its `in`, and beside it the input that it has, whether that is written or not.
fn wired(steps: serde_json::Map<String, Value>) -> IndexMap<String, (Value, Option<Value>)> {
    let mut above = None;
    let wire = |(name, mut step): (String, Value)| {
        let first = if step.is_array() {
            step.get_mut(0)
        } else {
            Some(&mut step)
        }
        .and_then(Value::as_object_mut);
        let kind = first
            .as_ref()
            .and_then(|call| crate::steps::find(call.get("use")?.as_str()?));
        let default = above
            .replace(json!(name))
            .filter(|_| kind.is_none_or(|kind| !super::loads(kind.role)));
        let input = first.and_then(|call| call.shift_remove("in")).or(default);
        (
            name,
            (
                if step == json!({"use": "skip"}) {
                    json!("skip")
                } else {
                    step
                },
                input,
            ),
        )
    };
    steps.into_iter().map(wire).collect()
}
