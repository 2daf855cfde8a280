//! A step as it is written, before its parameters are checked.

use super::yaml::{Node, Yaml};
use super::{Diagnostic, Span};
use crate::steps::{self, Kind};
use indexmap::IndexMap;

#[derive(Clone, Debug)]
pub struct Draft {
    pub name_span: Span,
    /// The value of `in`.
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

pub fn kind_of(call: &Node) -> Option<&'static Kind> {
    steps::find(call.get("use")?.text()?)
}

impl Draft {
    pub fn parse(name: &str, node: &Node, mistakes: &mut Vec<Diagnostic>) -> Self {
        let mut input = None;
        let form = match (&node.yaml, node.get("compare")) {
            (Yaml::Map(entries), Some(alternatives)) => {
                input = entries.get("in").cloned();
                refuse_keys_beside_compare(entries, mistakes);
                parse_compare(alternatives, mistakes)
            }
            _ => parse_chain(name, node.one_or_many(), &mut input, mistakes),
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

    /// What `in` lists.
    pub fn input_names(&self) -> &[Node] {
        self.input.as_ref().map_or(&[], Node::one_or_many)
    }

    pub fn alternatives(&self) -> Option<&IndexMap<String, Draft>> {
        match &self.form {
            Form::Compare(alternatives) => Some(alternatives),
            _ => None,
        }
    }

    pub fn takes_step_above(&self) -> bool {
        if self.input.is_some() {
            return false;
        }
        match self.alternatives() {
            Some(alternatives) => alternatives.values().any(Self::takes_step_above),
            None => !self.starts_with_loader(),
        }
    }

    pub fn starts_with_loader(&self) -> bool {
        let Form::Chain(calls) = &self.form else {
            return false;
        };
        let first = calls.first().and_then(kind_of);
        first.is_some_and(|kind| super::loads(kind.role))
    }
}

fn refuse_keys_beside_compare(entries: &IndexMap<String, Node>, mistakes: &mut Vec<Diagnostic>) {
    for (key, entry) in entries {
        if key != "compare" && key != "in" {
            let message = format!("`{key}` cannot stand beside `compare`");
            let hint = "move it into the alternative that it belongs to";
            mistakes.push(Diagnostic::new(&entry.key, message).hint(hint));
        }
    }
}

fn parse_compare(node: &Node, mistakes: &mut Vec<Diagnostic>) -> Form {
    let Some(entries) = node.map() else {
        let hint = "name each alternative: `compare: {plain: skip, balanced: {use: smote}}`";
        mistakes.push(node.unfit_for("compare").hint(hint));
        return Form::Broken;
    };
    let mut alternatives = IndexMap::new();
    for (name, alternative) in entries {
        alternatives.insert(name.clone(), Draft::parse(name, alternative, mistakes));
    }
    Form::Compare(alternatives)
}

/// The `in` of the first item is moved to `input`, as it belongs to the whole chain.
fn parse_chain(
    name: &str,
    items: &[Node],
    input: &mut Option<Node>,
    mistakes: &mut Vec<Diagnostic>,
) -> Form {
    let mistakes_before = mistakes.len();
    let mut calls = Vec::new();
    for (index, item) in items.iter().enumerate() {
        if item.text() == Some("skip") {
            continue;
        }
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
        let is_skip = entries.len() == 1 && entries["use"].text() == Some("skip");
        if !is_skip {
            calls.push(call);
        }
    }
    if mistakes.len() > mistakes_before {
        return Form::Broken;
    }
    Form::Chain(calls)
}

fn not_a_step(name: &str, node: &Node) -> Diagnostic {
    if node.get("compare").is_some() {
        return Diagnostic::new(&node.key, "`compare` cannot stand inside a chain")
            .hint("make it a step of its own");
    }
    if node.map().is_some() {
        let message = format!("`{name}` does not say which step it uses");
        return Diagnostic::new(&node.key, message)
            .hint("add `use: KIND`; `foldwise steps` lists the kinds");
    }
    if let Some(kind) = node.text()
        && steps::find(kind).is_some()
    {
        return Diagnostic::new(&node.span, format!("`{kind}` needs `use`"))
            .hint(format!("write `{{use: {kind}}}`"));
    }
    node.unfit_for(name)
        .hint("a step is `{use: KIND, ...}`, a list of those, `{compare: ...}` or `skip`")
}
