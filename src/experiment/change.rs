//! How `extends`, `--set` and `sweep` change a step that is already written.

use super::draft::{Draft, Form, kind_of};
use super::yaml::{Node, Yaml};
use super::{Diagnostic, Span, validate};
use crate::data::text;
use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::Value;

/// What a map of drafts holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Among {
    Steps,
    Alternatives,
}

/// Whether `node` is a step of its own, and not a change to one.
fn is_whole(node: &Node) -> bool {
    node.map().is_none()
        || node.get("use").is_some()
        || (node.get("compare").is_some() && !node.partial)
}

impl Draft {
    /// Replaces this step with a whole one, or changes the parameters that a bare map names.
    pub fn change(&mut self, name: &str, change: &Node, mistakes: &mut Vec<Diagnostic>) {
        if is_whole(change) {
            self.replace(name, change, mistakes);
            return;
        }
        for (key, entry) in change.entries() {
            if key == "in" {
                self.input = Some(entry.clone()).filter(|input| !input.is_null());
                continue;
            }
            match &mut self.form {
                Form::Compare(_) if key == "compare" => self.change(name, entry, mistakes),
                Form::Compare(alternatives) => {
                    if entry.is_null() && alternatives.contains_key(key) {
                        alternatives.shift_remove(key);
                    } else {
                        change_among(alternatives, key, entry, Among::Alternatives, mistakes);
                    }
                }
                Form::Chain(calls) => change_chain(name, calls, key, entry, mistakes),
                Form::Broken => {}
            }
        }
    }

    /// The new step keeps the `in` of the old one, unless it has its own or takes no input.
    fn replace(&mut self, name: &str, step: &Node, mistakes: &mut Vec<Diagnostic>) {
        let mut new = Self::parse(name, step, mistakes);
        if step.get("in").is_none() && !new.starts_with_loader() {
            new.input = new.input.or(self.input.take());
        }
        *self = new;
    }

    /// The change that sets the dotted `path` below this step to `value`: `a.b` gives
    /// `{a: {b: value}}`. `key` is where the path is written.
    pub fn change_at(&self, path: &str, key: &Span, value: &Node) -> Node {
        let alternatives = self.alternatives();
        let (head, rest) = split_path(path, alternatives.into_iter().flat_map(IndexMap::keys));
        let inner = match rest {
            Some(rest) => {
                let alternative = alternatives.and_then(|alternatives| alternatives.get(head));
                alternative.unwrap_or(self).change_at(rest, key, value)
            }
            None => Node {
                key: key.clone(),
                ..value.clone()
            },
        };
        let entries = IndexMap::from([(head.to_owned(), inner)]);
        Node {
            partial: true,
            ..Node::new(Yaml::Map(entries), key.clone())
        }
    }
}

/// The first piece of a dotted path, and the rest. Any of `names` counts as one piece, even with a
/// dot in it.
pub fn split_path<'a>(path: &str, names: impl Iterator<Item = &'a String>) -> (&str, Option<&str>) {
    let longest_name = names
        .filter(|name| is_at_or_below(path, name))
        .map(String::len)
        .max();
    let length = longest_name.or(path.find('.')).unwrap_or(path.len());
    (&path[..length], path.get(length + 1..))
}

/// Whether a dotted path is `start`, or goes on from it after a dot.
pub fn is_at_or_below(path: &str, start: &str) -> bool {
    path.strip_prefix(start)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// Changes the step or alternative `name`, or adds it at the end.
pub fn change_among(
    drafts: &mut IndexMap<String, Draft>,
    name: &str,
    change: &Node,
    among: Among,
    mistakes: &mut Vec<Diagnostic>,
) {
    if let Some(draft) = drafts.get_mut(name) {
        draft.change(name, change, mistakes);
        return;
    }
    let is_new = match change.text() {
        // To skip a step that is not there is a misspelling, but a new alternative may do nothing.
        Some(word) => word == "skip" && among == Among::Alternatives,
        None => is_whole(change),
    };
    if is_new {
        drafts.insert(name.to_owned(), Draft::parse(name, change, mistakes));
        return;
    }
    let noun = match among {
        Among::Steps => "steps",
        Among::Alternatives => "alternatives",
    };
    let hint = text::suggest(name, drafts.keys().map(String::as_str), noun);
    let message = format!("there is no `{name}` to change");
    mistakes.push(Diagnostic::new(&change.key, message).hint(hint));
}

/// Applies the change `key: entry` to the chain `name`.
fn change_chain(
    name: &str,
    calls: &mut [Node],
    key: &str,
    entry: &Node,
    mistakes: &mut Vec<Diagnostic>,
) {
    if key == "tune" && entry.is_null() {
        for call in calls.iter_mut().filter_map(Node::map_mut) {
            call.shift_remove("tune");
        }
    } else if key == "tune" && entry.map().is_some() {
        for (parameter, values) in entry.entries() {
            match owner(name, calls, parameter, &values.key) {
                Ok(index) => tune_parameter(&mut calls[index], parameter, values),
                Err(mistake) => mistakes.push(mistake),
            }
        }
    } else {
        match owner(name, calls, key, &entry.key) {
            Ok(index) => set_parameter(&mut calls[index], key, entry),
            Err(mistake) => mistakes.push(mistake),
        }
    }
}

/// The index of the one call in the chain `name` that has `parameter`, which is written at `span`.
fn owner(name: &str, calls: &[Node], parameter: &str, span: &Span) -> Result<usize, Diagnostic> {
    if calls.is_empty() {
        let message = format!("`{name}` is skipped, so it has no `{parameter}`");
        return Err(Diagnostic::new(span, message).hint("give the whole step, with `use`"));
    }
    // If a single call lacks the parameter, that is found when the call is checked.
    if calls.len() == 1 {
        return Ok(0);
    }
    let owners = calls
        .iter()
        .positions(|call| parameter_schema(call, parameter).is_some())
        .collect_vec();
    match owners[..] {
        [only] => Ok(only),
        [] => {
            let kinds = calls.iter().filter_map(kind_of);
            let known = kinds.flat_map(|kind| kind.parameters().map(|(name, _)| name));
            let message = format!("no step of the chain `{name}` has `{parameter}`");
            Err(Diagnostic::new(span, message).hint(text::suggest(parameter, known, "parameters")))
        }
        _ => {
            let message = format!("several steps of the chain `{name}` have `{parameter}`");
            Err(Diagnostic::new(span, message)
                .hint("give the whole chain, or make its steps separate ones"))
        }
    }
}

fn parameter_schema(call: &Node, parameter: &str) -> Option<&'static Value> {
    kind_of(call)?.parameter(parameter)
}

/// Sets a parameter, which is then no longer tuned.
fn set_parameter(call: &mut Node, parameter: &str, value: &Node) {
    let schema = parameter_schema(call, parameter).unwrap_or(&Value::Null);
    let Some(entries) = call.map_mut() else {
        return;
    };
    if let Some(tuned) = entries.get_mut("tune").and_then(Node::map_mut) {
        tuned.shift_remove(parameter);
    }
    merge(entries, parameter, value, schema);
}

/// A map with fixed keys changes key by key. A map whose keys are the user's own is replaced
/// whole, unless a dotted path names one of them.
fn merge(entries: &mut IndexMap<String, Node>, key: &str, value: &Node, schema: &Value) {
    let fixed_keys = validate::properties(schema);
    let goes_by_key = value.map().is_some() && (value.partial || fixed_keys.is_some());
    let old = entries.get_mut(key).and_then(Node::map_mut);
    let Some(old) = old.filter(|_| goes_by_key) else {
        entries.insert(key.to_owned(), value.clone());
        return;
    };
    for (key, value) in value.entries() {
        if value.is_null() && fixed_keys.is_none() {
            old.shift_remove(key);
        } else {
            let schema = fixed_keys.and_then(|keys| keys.get(key));
            merge(old, key, value, schema.unwrap_or(&Value::Null));
        }
    }
}

/// Tunes a parameter, which is then no longer set. Null for `values` ends its tuning.
fn tune_parameter(call: &mut Node, parameter: &str, values: &Node) {
    let Some(entries) = call.map_mut() else {
        return;
    };
    if !values.is_null() {
        entries.shift_remove(parameter);
    }
    if entries.get("tune").is_none_or(Node::is_null) {
        entries.insert("tune".to_owned(), Node::empty_map(values.key.clone()));
    }
    let Some(tuned) = entries["tune"].map_mut() else {
        return;
    };
    if values.is_null() {
        tuned.shift_remove(parameter);
    } else {
        tuned.insert(parameter.to_owned(), values.clone());
    }
}
