//! A step as written, before its parameters are checked, and how `extends`, `--set` and `sweep` change one.

use super::yaml::{Node, Yaml};
use super::{Diagnostic, Span, validate};
use crate::data::text;
use crate::steps::{self, Kind};
use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::Value;

#[derive(Clone, Debug)]
pub struct Draft {
    pub name_span: Span,
    pub input: Option<Node>,
    pub form: Form,
}

#[derive(Clone, Debug)]
pub enum Form {
    /// Maps that each have `use`. None at all is `skip`.
    Chain(Vec<Node>),
    Compare(IndexMap<String, Draft>),
    /// Its mistake has been reported.
    Broken,
}

fn kind_of(call: &Node) -> Option<&'static Kind> {
    steps::find(call.get("use")?.text()?)
}

/// Whether `node` is a step of its own, and not a change to one.
fn is_whole(node: &Node) -> bool {
    node.map().is_none()
        || node.get("use").is_some()
        || (node.get("compare").is_some() && !node.partial)
}

impl Draft {
    pub fn parse(name: &str, node: &Node, mistakes: &mut Vec<Diagnostic>) -> Self {
        let mut input = None;
        let form = match (&node.yaml, node.get("compare")) {
            (Yaml::Map(entries), Some(alternatives)) => {
                input = entries.get("in").cloned();
                for (key, entry) in entries
                    .iter()
                    .filter(|(key, _)| !matches!(key.as_str(), "compare" | "in"))
                {
                    let mistake = Diagnostic::new(
                        &entry.key,
                        format!("`{key}` cannot stand beside `compare`"),
                    );
                    mistakes.push(mistake.hint("move it into the alternative that it belongs to"));
                }
                compare(alternatives, mistakes)
            }
            (Yaml::List(items), _) => chain(name, items, &mut input, mistakes),
            _ => chain(name, std::slice::from_ref(node), &mut input, mistakes),
        };
        Self {
            name_span: node.key.clone(),
            input: input.filter(|input| !input.is_null()),
            form,
        }
    }

    pub fn skipped(&self) -> Self {
        Self {
            form: Form::Chain(Vec::new()),
            ..self.clone()
        }
    }

    pub fn takes_step_above(&self) -> bool {
        match &self.form {
            _ if self.input.is_some() => false,
            Form::Compare(alternatives) => alternatives.values().any(Self::takes_step_above),
            _ => !self.loads(),
        }
    }

    fn loads(&self) -> bool {
        let loads = |call| kind_of(call).is_some_and(|kind| super::loads(kind.role));
        matches!(&self.form, Form::Chain(calls) if calls.first().is_some_and(loads))
    }

    /// Replaces this step with a whole one, keeping its `in`, or changes the parameters that a bare map names.
    pub fn change(&mut self, name: &str, change: &Node, mistakes: &mut Vec<Diagnostic>) {
        if is_whole(change) {
            let mut new = Self::parse(name, change, mistakes);
            if change.get("in").is_none() && !new.loads() {
                new.input = new.input.or(self.input.take());
            }
            *self = new;
            return;
        }
        for (key, entry) in change.map().into_iter().flatten() {
            match (key.as_str(), &mut self.form) {
                ("in", _) => self.input = Some(entry.clone()).filter(|input| !input.is_null()),
                ("compare", Form::Compare(_)) => self.change(name, entry, mistakes),
                (_, Form::Compare(alternatives))
                    if entry.is_null() && alternatives.contains_key(key) =>
                {
                    alternatives.shift_remove(key);
                }
                (_, Form::Compare(alternatives)) => {
                    change_among(alternatives, key, entry, "alternatives", mistakes)
                }
                ("tune", Form::Chain(calls)) if entry.is_null() => {
                    calls
                        .iter_mut()
                        .filter_map(Node::map_mut)
                        .for_each(|call| _ = call.shift_remove("tune"));
                }
                ("tune", Form::Chain(calls)) if entry.map().is_some() => {
                    for (parameter, values) in entry.map().into_iter().flatten() {
                        owner(name, calls, parameter, values, mistakes)
                            .into_iter()
                            .for_each(|call| tune(call, parameter, values));
                    }
                }
                (_, Form::Chain(calls)) => {
                    owner(name, calls, key, entry, mistakes)
                        .into_iter()
                        .for_each(|call| fix(call, key, entry));
                }
                (_, Form::Broken) => {}
            }
        }
    }

    /// The change that sets the dotted `path` below this step to `value`. `key` is where the path is written.
    pub fn change_at(&self, path: &str, key: &Span, value: &Node) -> Node {
        let alternatives = if let Form::Compare(alternatives) = &self.form {
            Some(alternatives)
        } else {
            None
        };
        let (head, rest) = split_path(path, alternatives.into_iter().flat_map(IndexMap::keys));
        let inner = match rest {
            Some(rest) => match alternatives.and_then(|alternatives| alternatives.get(head)) {
                Some(alternative) => alternative.change_at(rest, key, value),
                None => self.change_at(rest, key, value),
            },
            None => Node {
                key: key.clone(),
                ..value.clone()
            },
        };
        Node {
            partial: true,
            ..Node::new(
                Yaml::Map(IndexMap::from([(head.to_owned(), inner)])),
                key.clone(),
            )
        }
    }
}

/// The first piece of a dotted path and the rest. Any of `names` counts as one piece, even with a dot in it.
pub fn split_path<'a>(path: &str, names: impl Iterator<Item = &'a String>) -> (&str, Option<&str>) {
    let leads = |name: &&String| {
        path.strip_prefix(*name)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    let length = names
        .filter(leads)
        .map(String::len)
        .max()
        .or(path.find('.'))
        .unwrap_or(path.len());
    (&path[..length], path.get(length + 1..))
}

/// Changes the step or alternative `name`, or adds it at the end.
pub fn change_among(
    drafts: &mut IndexMap<String, Draft>,
    name: &str,
    change: &Node,
    what: &str,
    mistakes: &mut Vec<Diagnostic>,
) {
    // Skipping a step that is not there is a misspelling, where an alternative that does nothing has a use.
    let is_new = is_whole(change)
        && (change.text().is_none() || (what != "steps" && change.text() == Some("skip")));
    match drafts.get_mut(name) {
        Some(draft) => draft.change(name, change, mistakes),
        None if is_new => _ = drafts.insert(name.to_owned(), Draft::parse(name, change, mistakes)),
        None => mistakes.push(
            Diagnostic::new(&change.key, format!("there is no `{name}` to change"))
                .hint(text::suggest(name, drafts.keys().map(String::as_str), what)),
        ),
    }
}

fn compare(alternatives: &Node, mistakes: &mut Vec<Diagnostic>) -> Form {
    let Some(entries) = alternatives.map() else {
        let mistake = Diagnostic::new(
            &alternatives.span,
            format!("`compare` cannot be {}", alternatives.found()),
        );
        mistakes.push(
            mistake.hint("name each alternative: `compare: {plain: skip, balanced: {use: smote}}`"),
        );
        return Form::Broken;
    };
    Form::Compare(
        entries
            .iter()
            .map(|(name, node)| (name.clone(), Draft::parse(name, node, mistakes)))
            .collect(),
    )
}

fn chain(
    name: &str,
    items: &[Node],
    input: &mut Option<Node>,
    mistakes: &mut Vec<Diagnostic>,
) -> Form {
    let before = mistakes.len();
    let mut calls = Vec::new();
    for (index, item) in items
        .iter()
        .enumerate()
        .filter(|(_, item)| item.text() != Some("skip"))
    {
        let mut call = item.clone();
        let Some(entries) = call.map_mut().filter(|entries| entries.contains_key("use")) else {
            mistakes.push(not_a_step(name, item));
            continue;
        };
        match entries.shift_remove("in") {
            Some(given) if index == 0 => *input = Some(given),
            Some(given) => mistakes.push(
                Diagnostic::new(&given.key, "only the first step of a chain takes `in`")
                    .hint("the others take the step before them; make this one a step of its own"),
            ),
            None => {}
        }
        if entries.len() > 1 || entries["use"].text() != Some("skip") {
            calls.push(call);
        }
    }
    if mistakes.len() == before {
        Form::Chain(calls)
    } else {
        Form::Broken
    }
}

fn not_a_step(name: &str, node: &Node) -> Diagnostic {
    let (message, hint) = match node.text() {
        _ if node.get("compare").is_some() => (
            "`compare` cannot stand inside a chain".to_owned(),
            "make it a step of its own".to_owned(),
        ),
        _ if node.map().is_some() => (
            format!("`{name}` does not say which step it uses"),
            "add `use: KIND`; `foldwise steps` lists the kinds".to_owned(),
        ),
        Some(kind) if steps::find(kind).is_some() => (
            format!("`{kind}` needs `use`"),
            format!("write `{{use: {kind}}}`"),
        ),
        _ => (
            format!("`{name}` cannot be {}", node.found()),
            "a step is `{use: KIND, ...}`, a list of those, `{compare: ...}` or `skip`".to_owned(),
        ),
    };
    Diagnostic::new(
        if node.map().is_some() {
            &node.key
        } else {
            &node.span
        },
        message,
    )
    .hint(hint)
}

/// The one call of a chain that has `parameter`.
fn owner<'a>(
    name: &str,
    calls: &'a mut [Node],
    parameter: &str,
    entry: &Node,
    mistakes: &mut Vec<Diagnostic>,
) -> Option<&'a mut Node> {
    let has = |call: &Node| kind_of(call).is_some_and(|kind| kind.parameter(parameter).is_some());
    let (message, hint) = match calls.iter().positions(has).collect_vec()[..] {
        _ if calls.len() == 1 => return calls.first_mut(),
        [only] => return calls.get_mut(only),
        _ if calls.is_empty() => (
            format!("`{name}` is skipped, so it has no `{parameter}`"),
            "give the whole step, with `use`".to_owned(),
        ),
        [] => {
            let known = calls
                .iter()
                .filter_map(kind_of)
                .flat_map(|kind| kind.parameters().map(|(name, _)| name));
            (
                format!("no step of the chain `{name}` has `{parameter}`"),
                text::suggest(parameter, known, "parameters"),
            )
        }
        _ => (
            format!("several steps of the chain `{name}` have `{parameter}`"),
            "give the whole chain, or make its steps separate ones".to_owned(),
        ),
    };
    mistakes.push(Diagnostic::new(&entry.key, message).hint(hint));
    None
}

/// Sets a parameter, which is then no longer tuned.
fn fix(call: &mut Node, parameter: &str, value: &Node) {
    let schema = kind_of(call)
        .and_then(|kind| kind.parameter(parameter))
        .unwrap_or(&Value::Null);
    if let Some(entries) = call.map_mut() {
        entries
            .get_mut("tune")
            .and_then(Node::map_mut)
            .map(|tuned| tuned.shift_remove(parameter));
        merge(entries, parameter, value, schema);
    }
}

/// A map with fixed keys changes key by key; a map whose keys are the user's own is replaced whole.
fn merge(entries: &mut IndexMap<String, Node>, key: &str, value: &Node, schema: &Value) {
    let fixed_keys = validate::properties(schema);
    match (entries.get_mut(key).and_then(Node::map_mut), value.map()) {
        (Some(old), Some(new)) if value.partial || fixed_keys.is_some() => {
            for (key, value) in new {
                if value.is_null() && fixed_keys.is_none() {
                    old.shift_remove(key);
                } else {
                    merge(
                        old,
                        key,
                        value,
                        fixed_keys
                            .and_then(|keys| keys.get(key))
                            .unwrap_or(&Value::Null),
                    );
                }
            }
        }
        _ => _ = entries.insert(key.to_owned(), value.clone()),
    }
}

fn tune(call: &mut Node, parameter: &str, values: &Node) {
    let Some(entries) = call.map_mut() else {
        return;
    };
    if !values.is_null() {
        entries.shift_remove(parameter);
    }
    let empty = || Node::new(Yaml::Map(IndexMap::new()), values.key.clone());
    let tuned = entries.entry("tune".to_owned()).or_insert_with(empty);
    if tuned.is_null() {
        *tuned = empty();
    }
    match tuned.map_mut() {
        Some(tuned) if values.is_null() => _ = tuned.shift_remove(parameter),
        Some(tuned) => _ = tuned.insert(parameter.to_owned(), values.clone()),
        None => {}
    }
}
