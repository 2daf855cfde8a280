//! The JSON Schema of an experiment file, for editors. It is put together from each step's own schema.

use super::{Header, learns, may_leak};
use crate::steps::{self, Kind};
use serde_json::{Map, Value, json};

/// As the language reads it: null is the default, a number may stand for text, and one value for a list of one.
fn lenient(schema: &Value) -> Value {
    let Some(mut schema) = schema.as_object().cloned() else {
        return schema.clone();
    };
    schema.shift_remove("format");
    if let Some(Value::Object(properties)) = schema.get_mut("properties") {
        properties
            .values_mut()
            .for_each(|property| *property = nullable(lenient(property)));
        schema.insert("additionalProperties".to_owned(), json!(false));
        // A file that extends another may give some of the keys only.
        schema.shift_remove("required");
    }
    for key in ["items", "additionalProperties", "anyOf", "oneOf"] {
        match schema.get_mut(key) {
            Some(Value::Array(inner)) => inner.iter_mut().for_each(|inner| *inner = lenient(inner)),
            Some(inner) => *inner = lenient(inner),
            None => {}
        }
    }
    let mut schema = Value::Object(schema);
    let free_text = |schema: &Value| {
        has_type(schema, "string") && schema["enum"].is_null() && schema["pattern"].is_null()
    };
    if free_text(&schema) || (has_type(&schema, "array") && free_text(&schema["items"])) {
        ["string", "number", "boolean"]
            .into_iter()
            .for_each(|name| add_type(&mut schema, name));
    }
    schema
}

fn has_type(schema: &Value, name: &str) -> bool {
    schema["type"] == name
        || schema["type"]
            .as_array()
            .is_some_and(|types| types.contains(&json!(name)))
}

fn add_type(schema: &mut Value, name: &str) {
    match schema.get("type").cloned() {
        _ if has_type(schema, name) => {}
        Some(Value::Array(types)) => {
            schema["type"] = types.into_iter().chain([json!(name)]).collect()
        }
        Some(only) => schema["type"] = json!([only, name]),
        None => {}
    }
}

fn nullable(mut schema: Value) -> Value {
    add_type(&mut schema, "null");
    for (key, null) in [("enum", Value::Null), ("anyOf", json!({"type": "null"}))] {
        if let Some(choices) = schema
            .get_mut(key)
            .and_then(Value::as_array_mut)
            .filter(|choices| !choices.contains(&null))
        {
            choices.push(null);
        }
    }
    schema
}

fn call(kind: &Kind) -> Value {
    let parameters = || {
        kind.parameters()
            .map(|(name, schema)| (name.to_owned(), nullable(lenient(schema))))
    };
    let mut properties: Map<String, Value> = parameters().collect();
    properties.insert(
        "use".to_owned(),
        json!({"const": kind.name, "description": kind.schema()["description"]}),
    );
    properties.insert("in".to_owned(), json!({"$ref": "#/definitions/in"}));
    if learns(kind.role) {
        let lists: Value = parameters()
            .map(|(name, schema)| (name, json!({"type": "array", "items": schema})))
            .collect();
        let description = "Values to try for each parameter; the inner folds choose.";
        let tune = json!({"description": description, "type": ["object", "null"], "properties": lists, "additionalProperties": kind.open.is_some()});
        properties.insert("tune".to_owned(), tune);
    }
    if may_leak(kind.role) {
        let description = "Permits a leak, to reproduce a published result. Everything downstream is marked as leaky.";
        properties.insert(
            "allow_leakage".to_owned(),
            json!({"description": description, "type": "boolean"}),
        );
    }
    json!({
        "if": {"properties": {"use": {"const": kind.name}}, "required": ["use"]},
        "then": {"properties": properties, "additionalProperties": false},
    })
}

pub fn schema() -> Value {
    let mut properties = lenient(&Kind::schema_of::<Header>())["properties"].take();
    let step = json!({"$ref": "#/definitions/step"});
    properties["extends"] =
        json!({"description": "Another experiment file to start from.", "type": "string"});
    properties["steps"] = json!({"description": "The steps in order, each under a name of your choice.", "type": "object", "additionalProperties": step});
    properties["sweep"] = json!({
        "description": "Values for `step.parameter` or `seed`, or `[keep, skip]` for a step. All combinations run.",
        "type": ["object", "null"],
        "additionalProperties": {"type": ["array", "null"]},
    });
    let kinds: Vec<&str> = steps::kinds()
        .map(|kind| kind.name)
        .chain(["skip"])
        .collect();
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "foldwise experiment",
        "type": "object",
        "properties": properties,
        "additionalProperties": false,
        "definitions": {
            "in": {
                "description": "The step or steps that this one takes. By default the step above.",
                "type": ["string", "array", "null"],
                "items": {"type": "string"},
            },
            "step": {"anyOf": [
                {"const": "skip", "description": "Passes the input through."},
                {"type": "array", "description": "A chain of steps.", "items": {"$ref": "#/definitions/call"}},
                {"$ref": "#/definitions/call"},
            ]},
            "call": {
                "type": "object",
                "properties": {
                    "use": {"description": "The kind of step.", "enum": kinds},
                    "in": {"$ref": "#/definitions/in"},
                    "compare": {"description": "Alternatives to run side by side.", "type": "object", "additionalProperties": step},
                },
                "allOf": steps::kinds().map(call).collect::<Value>(),
            },
        },
    })
}
