//! A resolved experiment as JSON and as YAML, with every default written out. Both read back as
//! the same experiment.

use super::paths::Spelling;
use super::{Body, Call, Experiment, Work};
use crate::data::time::Duration;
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
            let mut sweep = Map::new();
            for (index, axis) in self.sweep.iter().enumerate() {
                let values = axis.values(index, &self.steps, spelling);
                sweep.insert(axis.name.clone(), values.into());
            }
            root["sweep"] = sweep.into();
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
        if !self.inputs.is_empty()
            && let Some(first) = items[0].as_object_mut()
        {
            let names = self.inputs.iter().map(|(name, _)| json!(name)).collect();
            // It goes right after `use` or `compare`.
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

/// Writes one entry to a line. A map at the top, or one too long for a line, becomes a block too.
fn block(map: &Map<String, Value>, depth: usize, text: &mut String) {
    let indent = "  ".repeat(depth);
    for (key, value) in map {
        let head = format!("{indent}{}:", scalar(key));
        let line = flow(value);
        let wants_block = depth == 0 || head.len() + line.len() > LINE_WIDTH;
        match value {
            Value::Object(inner) if wants_block && !inner.is_empty() => {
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
            let mut entries = map
                .iter()
                .map(|(key, value)| format!("{}: {}", scalar(key), flow(value)));
            format!("{{{}}}", entries.join(", "))
        }
        Value::Number(number) => number.to_string().trim_end_matches(".0").to_owned(),
        other => other.to_string(),
    }
}

/// A value for people to read: as `flow`, but text has no quotes.
pub fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| flow(value), str::to_owned)
}

fn scalar(text: &str) -> String {
    if needs_no_quotes(text) {
        return text.to_owned();
    }
    // A JSON string is YAML too, but for the characters that YAML takes as breaks or forbids.
    let mut quoted = String::new();
    for letter in json!(text).to_string().chars() {
        match letter {
            '\u{7f}'..='\u{9f}'
            | '\u{2028}'
            | '\u{2029}'
            | '\u{feff}'
            | '\u{fffe}'
            | '\u{ffff}' => {
                quoted += &format!("\\u{:04x}", letter as u32);
            }
            _ => quoted.push(letter),
        }
    }
    quoted
}

/// Whether every YAML reader would take the bare text for that text.
fn needs_no_quotes(text: &str) -> bool {
    const RESERVED: [&str; 12] = [
        "null", "true", "false", "yes", "no", "on", "off", "y", "n", "nan", "inf", "infinity",
    ];
    let has_plain_letters = text
        .chars()
        .all(|letter| letter.is_ascii_alphanumeric() || "_./- ".contains(letter));
    let is_no_number = text.starts_with(|first: char| first.is_ascii_alphabetic())
        || text.parse::<Duration>().is_ok();
    let is_reserved = RESERVED.iter().any(|word| text.eq_ignore_ascii_case(word));
    has_plain_letters && is_no_number && !is_reserved && text.trim() == text
}
