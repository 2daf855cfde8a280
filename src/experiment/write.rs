//! A resolved experiment as JSON and as YAML, with every default written out. Both read back as the same experiment.

use super::paths::Spelling;
use super::{Body, Call, Experiment, Work};
use itertools::Itertools;
use serde_json::{Map, Value, json};

const LINE_WIDTH: usize = 110;

impl Experiment {
    pub fn to_json(&self, spelling: Spelling) -> Value {
        let mut root = json!(self.header);
        root["steps"] = self
            .steps
            .iter()
            .map(|step| (step.name.clone(), step.body.to_json(spelling)))
            .collect();
        if !self.sweep.is_empty() {
            root["sweep"] = self
                .sweep
                .iter()
                .enumerate()
                .map(|(place, axis)| (&axis.name, axis.values(place, &self.steps, spelling)))
                .collect();
        }
        root
    }

    pub fn to_yaml(&self, spelling: Spelling) -> String {
        yaml(&self.to_json(spelling))
    }
}

impl Body {
    pub(super) fn to_json(&self, spelling: Spelling) -> Value {
        let mut items = match &self.work {
            Work::Compare(alternatives) => {
                let alternatives: Value = alternatives
                    .iter()
                    .map(|(name, body)| (name, body.to_json(spelling)))
                    .collect();
                vec![json!({"compare": alternatives})]
            }
            Work::Chain(calls) if !calls.is_empty() => {
                calls.iter().map(|call| call.to_json(spelling)).collect()
            }
            _ if self.inputs.is_empty() => return json!("skip"),
            _ => vec![json!({"use": "skip"})],
        };
        let names = self
            .inputs
            .iter()
            .map(|(name, _)| json!(name))
            .collect_vec();
        if let (Some(first), false) = (items[0].as_object_mut(), names.is_empty()) {
            first.shift_insert(1, "in".to_owned(), one_or_list(names));
        }
        one_or_list(items)
    }
}

fn one_or_list(mut values: Vec<Value>) -> Value {
    if values.len() == 1 {
        values.remove(0)
    } else {
        Value::Array(values)
    }
}

impl Call {
    pub fn to_json(&self, spelling: Spelling) -> Value {
        let mut map = json!({"use": self.kind.name});
        for (name, value) in &self.parameters {
            map[name] = spelling.apply(value, self.kind.parameter(name).unwrap_or(&Value::Null));
        }
        if !self.tune.is_empty() {
            map["tune"] = json!(self.tune);
        }
        if self.allow_leakage {
            map["allow_leakage"] = json!(true);
        }
        map
    }
}

pub fn yaml(experiment: &Value) -> String {
    let mut text = String::new();
    block(experiment.as_object().unwrap_or(&Map::new()), 0, &mut text);
    text
}

fn block(map: &Map<String, Value>, depth: usize, text: &mut String) {
    let indent = "  ".repeat(depth);
    for (key, value) in map {
        let head = format!("{indent}{}:", scalar(key));
        let line = flow(value);
        match value {
            Value::Object(inner)
                if !inner.is_empty() && (depth == 0 || head.len() + line.len() > LINE_WIDTH) =>
            {
                *text += &format!("{head}\n");
                block(inner, depth + 1, text);
            }
            _ => *text += &format!("{head} {line}\n"),
        }
    }
}

/// A value as YAML on one line.
pub fn flow(value: &Value) -> String {
    match value {
        Value::String(text) => scalar(text),
        Value::Array(items) => format!("[{}]", items.iter().map(flow).join(", ")),
        Value::Object(map) => {
            format!(
                "{{{}}}",
                map.iter()
                    .map(|(key, value)| format!("{}: {}", scalar(key), flow(value)))
                    .join(", ")
            )
        }
        Value::Number(number) => number.to_string().trim_end_matches(".0").to_owned(),
        other => other.to_string(),
    }
}

/// A value for people to read: as `flow`, but text has no quotes.
pub fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| flow(value), str::to_owned)
}

/// Quoted unless any YAML reader would take it for that text.
fn scalar(text: &str) -> String {
    const WORDS: [&str; 11] = [
        "null", "true", "false", "yes", "no", "on", "off", "y", "n", "nan", "inf",
    ];
    let simple = text
        .chars()
        .all(|letter| letter.is_ascii_alphanumeric() || "_./- ".contains(letter))
        && (text.starts_with(|first: char| first.is_ascii_alphabetic())
            || text.parse::<crate::data::time::Duration>().is_ok())
        && text.trim() == text
        && !text.eq_ignore_ascii_case("infinity")
        && !WORDS.contains(&text.to_lowercase().as_str());
    if simple {
        return text.to_owned();
    }
    let escape = |letter: char| match letter {
        '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}' => {
            format!("\\u{:04x}", letter as u32)
        }
        _ => letter.to_string(),
    };
    json!(text).to_string().chars().map(escape).collect()
}
