//! Reads a YAML value as its JSON Schema says, reporting every mistake in it at its own place.

use super::yaml::{Node, Yaml};
use super::{Diagnostic, paths};
use crate::data::text;
use crate::data::time::Duration;
use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::{Map, Value};

fn types(schema: &Value) -> Vec<&str> {
    match &schema["type"] {
        Value::Array(types) => types.iter().filter_map(Value::as_str).collect(),
        other => other.as_str().into_iter().collect(),
    }
}

fn branches(schema: &Value) -> Option<&Vec<Value>> {
    schema["anyOf"].as_array().or(schema["oneOf"].as_array())
}

fn choices(schema: &Value) -> Option<Vec<&str>> {
    let listed = schema["enum"]
        .as_array()
        .map(|values| values.iter().filter_map(Value::as_str).collect());
    listed.or_else(|| Some(vec![schema["const"].as_str()?]))
}

/// The fixed keys of a map, if it has such.
pub fn properties(schema: &Value) -> Option<&Map<String, Value>> {
    schema["properties"]
        .as_object()
        .or_else(|| branches(schema)?.iter().find_map(properties))
}

/// What a schema accepts, in words: `a whole number, at least 1`.
pub fn describe(schema: &Value) -> String {
    if let Some(branches) = branches(schema) {
        return branches
            .iter()
            .filter(|branch| branch["type"] != "null")
            .map(describe)
            .join(" or ");
    }
    if let Some(choices) = choices(schema) {
        return choices
            .iter()
            .map(|choice| format!("`{choice}`"))
            .join(" or ");
    }
    let bounds = [
        ("minimum", "at least"),
        ("exclusiveMinimum", "over"),
        ("maximum", "at most"),
        ("exclusiveMaximum", "under"),
    ];
    let bound = |(key, words): &(&str, &str)| Some(format!(", {words} {}", schema[key].as_f64()?));
    let bounds: String = bounds.iter().filter_map(bound).collect();
    match types(schema).into_iter().find(|&name| name != "null") {
        Some("integer") => format!("a whole number{bounds}"),
        Some("number") => format!("a number{bounds}"),
        Some("boolean") => "`true` or `false`".to_owned(),
        Some("string") if schema["format"] == "path" => "a path".to_owned(),
        Some("string") if schema["format"] == "length-of-time" => {
            "a duration such as `30min`".to_owned()
        }
        Some("string") => "text".to_owned(),
        Some("array") => match (schema["minItems"].as_u64(), schema["maxItems"].as_u64()) {
            (Some(least), Some(most)) if least == most => format!("a list of {least}"),
            _ if schema["items"].is_object() => {
                format!("a list (each {})", describe(&schema["items"]))
            }
            _ => "a list".to_owned(),
        },
        Some(_) => match properties(schema) {
            Some(keys) => format!("a map with {}", text::names(keys.keys())),
            None => format!(
                "a map (each value {})",
                describe(&schema["additionalProperties"])
            ),
        },
        None => "any value".to_owned(),
    }
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

fn whole_number(text: &str) -> Option<Value> {
    let rounded = || number(text).filter(|number| number.fract() == 0.0 && number.abs() < 9e15);
    let exact = text
        .parse::<u64>()
        .map(Value::from)
        .or_else(|_| text.parse::<i64>().map(Value::from));
    exact
        .ok()
        .or_else(|| rounded().map(|number| Value::from(number as i64)))
}

fn truth(text: &str) -> Option<bool> {
    ["true", "True", "TRUE", "false", "False", "FALSE"]
        .iter()
        .position(|&word| word == text)
        .map(|index| index < 3)
}

/// A value that no schema describes, by YAML's own rules.
pub fn untyped(node: &Node) -> Value {
    match &node.yaml {
        _ if node.is_null() => Value::Null,
        Yaml::Scalar { text, quoted: true } => text.as_str().into(),
        Yaml::Scalar { text, .. } => (text.parse::<i64>().ok().map(Value::from))
            .or_else(|| number(text).map(Value::from))
            .or_else(|| truth(text).map(Value::from))
            .unwrap_or_else(|| text.as_str().into()),
        Yaml::List(items) => items.iter().map(untyped).collect(),
        Yaml::Map(entries) => entries
            .iter()
            .map(|(key, node)| (key.clone(), untyped(node)))
            .collect(),
    }
}

/// The value of `node`, which is given for the parameter `name`, or None after adding to `mistakes`.
pub fn value(
    node: &Node,
    schema: &Value,
    name: &str,
    mistakes: &mut Vec<Diagnostic>,
) -> Option<Value> {
    let wrong = || {
        Diagnostic::new(&node.span, format!("`{name}` cannot be {}", node.found()))
            .hint(format!("it takes {}", describe(schema)))
    };
    if let Some(branches) = branches(schema) {
        let fitting = branches
            .iter()
            .find_map(|branch| value(node, branch, name, &mut Vec::new()));
        let shape = if node.map().is_some() {
            "object"
        } else {
            "array"
        };
        let same_shape = branches
            .iter()
            .find(|branch| node.text().is_none() && types(branch).contains(&shape));
        match (&fitting, same_shape) {
            (Some(_), _) => {}
            (None, Some(branch)) => return value(node, branch, name, mistakes),
            (None, None) => mistakes.push(wrong()),
        }
        return fitting;
    }
    let types = types(schema);
    let read = match (
        &node.yaml,
        types.iter().copied().find(|&name| name != "null"),
    ) {
        _ if types.is_empty() && choices(schema).is_none() => Some(untyped(node)),
        _ if node.is_null() => types.contains(&"null").then_some(Value::Null),
        (Yaml::Map(entries), Some("object")) => {
            return map(node, entries, schema, name, mistakes).map(Value::Object);
        }
        (Yaml::List(items), Some("array")) => return list(node, items, schema, name, mistakes),
        (Yaml::Scalar { .. }, Some("array")) => {
            return list(node, std::slice::from_ref(node), schema, name, mistakes);
        }
        (Yaml::Scalar { text, .. }, Some("string")) => {
            match (choices(schema), schema["format"].as_str()) {
                (Some(choices), _) if !choices.contains(&text.as_str()) => {
                    let mistake =
                        Diagnostic::new(&node.span, format!("`{name}` cannot be `{text}`"));
                    mistakes.push(mistake.hint(text::suggest(text, choices, "choices")));
                    return None;
                }
                (_, Some("length-of-time")) => {
                    text.parse::<Duration>().ok().map(|_| text.as_str().into())
                }
                (_, Some("path")) => Some(
                    paths::resolve(&node.span.source.folder, text)
                        .to_string_lossy()
                        .into(),
                ),
                _ => Some(text.as_str().into()),
            }
        }
        (_, Some("integer")) => node
            .plain()
            .and_then(whole_number)
            .filter(|value| within(value, schema)),
        (_, Some("number")) => node
            .plain()
            .and_then(number)
            .map(Value::from)
            .filter(|value| within(value, schema)),
        (_, Some("boolean")) => node.plain().and_then(truth).map(Value::from),
        _ => None,
    };
    if read.is_none() {
        mistakes.push(wrong());
    }
    read
}

fn within(value: &Value, schema: &Value) -> bool {
    let holds = |key: &str, test: fn(&f64, &f64) -> bool| {
        value
            .as_f64()
            .zip(schema[key].as_f64())
            .is_none_or(|(value, bound)| test(&value, &bound))
    };
    holds("minimum", f64::ge)
        && holds("exclusiveMinimum", f64::gt)
        && holds("maximum", f64::le)
        && holds("exclusiveMaximum", f64::lt)
}

fn list(
    node: &Node,
    items: &[Node],
    schema: &Value,
    name: &str,
    mistakes: &mut Vec<Diagnostic>,
) -> Option<Value> {
    let least = schema["minItems"].as_u64().unwrap_or(0) as usize;
    let most = schema["maxItems"]
        .as_u64()
        .map_or(usize::MAX, |most| most as usize);
    if !(least..=most).contains(&items.len()) {
        let wanted = match items.len() < least {
            _ if least == most => format!("exactly {least}"),
            true => format!("at least {least}"),
            false => format!("at most {most}"),
        };
        let message = format!("`{name}` lists {}", text::count(items.len(), "value"));
        mistakes.push(Diagnostic::new(&node.span, message).hint(format!("it takes {wanted}")));
        return None;
    }
    let item = |(index, item): (usize, &Node)| {
        value(
            item,
            schema["items"].get(index).unwrap_or(&schema["items"]),
            name,
            mistakes,
        )
    };
    items
        .iter()
        .enumerate()
        .map(item)
        .collect_vec()
        .into_iter()
        .collect()
}

/// The entries of a map, which belong to `owner`. One that is null is left out, so that it takes its default.
pub fn map(
    node: &Node,
    entries: &IndexMap<String, Node>,
    schema: &Value,
    owner: &str,
    mistakes: &mut Vec<Diagnostic>,
) -> Option<Map<String, Value>> {
    let before = mistakes.len();
    let known = schema["properties"].as_object();
    let open = schema
        .get("additionalProperties")
        .filter(|open| **open != false);
    let mut values = Map::new();
    let mut misspelt = Vec::new();
    for (key, entry) in entries {
        match known.and_then(|known| known.get(key)).or(open) {
            None => {
                let names = || known.into_iter().flatten().map(|(name, _)| name.as_str());
                misspelt.extend(text::closest(key, names()));
                let mistake =
                    Diagnostic::new(&entry.key, format!("`{owner}` has no parameter `{key}`"));
                mistakes.push(mistake.hint(text::suggest(key, names(), "parameters")));
            }
            Some(_) if entry.is_null() && open.is_none() => {}
            Some(schema) => {
                values.extend(value(entry, schema, key, mistakes).map(|value| (key.clone(), value)))
            }
        }
    }
    // A path that is left out is relative to the file too.
    for (key, own) in known
        .into_iter()
        .flatten()
        .filter(|(_, own)| own["format"] == "path")
    {
        if let Some(default) = own["default"]
            .as_str()
            .filter(|_| !values.contains_key(key))
        {
            values.insert(
                key.clone(),
                paths::resolve(&node.span.source.folder, default)
                    .to_string_lossy()
                    .into(),
            );
        }
    }
    for required in schema["required"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
    {
        if entries.get(required).is_none_or(Node::is_null) && !misspelt.contains(&required) {
            let hint = format!(
                "add `{required}`: {}",
                describe(&schema["properties"][required])
            );
            mistakes.push(
                Diagnostic::new(&node.span, format!("`{owner}` needs `{required}`")).hint(hint),
            );
        }
    }
    (mistakes.len() == before).then_some(values)
}
