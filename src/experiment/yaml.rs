//! YAML to a tree in which every value knows its place and its spelling. What a scalar means is left to the
//! parameter that receives it, so `OFF` and `007` stay text where text is wanted.

use super::{Diagnostic, Source, Span};
use granit_parser::{Event, Parser, ScalarStyle, ScanError};
use indexmap::IndexMap;
use std::collections::HashMap;
use std::sync::Arc;

const MAX_DEPTH: usize = 64;
/// How much aliases may add, counting each value as its text plus `VALUE_COST` bytes.
const MAX_EXPANSION: usize = 16 << 20;
const VALUE_COST: usize = 160;

#[derive(Clone, Debug)]
pub enum Yaml {
    Scalar { text: String, quoted: bool },
    List(Vec<Node>),
    Map(IndexMap<String, Node>),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub yaml: Yaml,
    pub span: Span,
    /// Where its key stands, if it is in a map.
    pub key: Span,
    /// A map that stands for one piece of a dotted path, and so changes only the key it holds.
    pub partial: bool,
}

impl Node {
    pub fn new(yaml: Yaml, span: Span) -> Self {
        Self {
            yaml,
            key: span.clone(),
            span,
            partial: false,
        }
    }

    /// The text of a scalar that has no quotes.
    pub fn plain(&self) -> Option<&str> {
        if let Yaml::Scalar {
            text,
            quoted: false,
        } = &self.yaml
        {
            Some(text)
        } else {
            None
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.plain(), Some("" | "~" | "null" | "Null" | "NULL"))
    }

    /// The text of any scalar but null.
    pub fn text(&self) -> Option<&str> {
        if let Yaml::Scalar { text, .. } = &self.yaml {
            (!self.is_null()).then_some(text)
        } else {
            None
        }
    }

    pub fn list(&self) -> Option<&[Node]> {
        if let Yaml::List(items) = &self.yaml {
            Some(items)
        } else {
            None
        }
    }

    pub fn map(&self) -> Option<&IndexMap<String, Node>> {
        if let Yaml::Map(entries) = &self.yaml {
            Some(entries)
        } else {
            None
        }
    }

    pub fn map_mut(&mut self) -> Option<&mut IndexMap<String, Node>> {
        if let Yaml::Map(entries) = &mut self.yaml {
            Some(entries)
        } else {
            None
        }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        self.map()?.get(key)
    }

    /// What it is, for an error message.
    pub fn found(&self) -> String {
        match (&self.yaml, self.text()) {
            (Yaml::List(_), _) => "a list".to_owned(),
            (Yaml::Map(_), _) => "a map".to_owned(),
            (Yaml::Scalar { quoted: true, .. }, Some(text)) => format!("the text \"{text}\""),
            (_, Some(text)) => format!("`{text}`"),
            (_, None) => "nothing".to_owned(),
        }
    }

    /// Its cost when an alias copies it, and its depth.
    fn measure(&self) -> (usize, usize) {
        let add = |(cost, depth): (usize, usize), (key, child): (usize, &Node)| {
            let (child_cost, child_depth) = child.measure();
            (cost + key + child_cost, depth.max(child_depth + 1))
        };
        match &self.yaml {
            Yaml::Scalar { text, .. } => (VALUE_COST + text.len(), 0),
            Yaml::List(items) => items
                .iter()
                .map(|item| (0, item))
                .fold((VALUE_COST, 1), add),
            Yaml::Map(entries) => entries
                .iter()
                .map(|(key, node)| (key.len(), node))
                .fold((VALUE_COST, 1), add),
        }
    }
}

type Events<'a> = dyn Iterator<Item = Result<(Event<'a>, granit_parser::Span), ScanError>> + 'a;

struct Reader<'a> {
    events: Box<Events<'a>>,
    source: &'a Arc<Source>,
    /// Where in the source the parsed text begins.
    offset: usize,
    anchors: HashMap<usize, Node>,
    expansion: usize,
    mistakes: &'a mut Vec<Diagnostic>,
}

/// Reads `source` from byte `offset` on. A repeated key is added to `mistakes`, and the first one is kept.
pub fn parse(
    source: &Arc<Source>,
    offset: usize,
    mistakes: &mut Vec<Diagnostic>,
) -> Result<Node, Diagnostic> {
    let events = Box::new(Parser::new_from_str(&source.text[offset..]));
    let mut reader = Reader {
        events,
        source,
        offset,
        anchors: HashMap::new(),
        expansion: 0,
        mistakes,
    };
    let empty = || {
        Node::new(
            Yaml::Map(IndexMap::new()),
            Span {
                source: source.clone(),
                bytes: 0..0,
            },
        )
    };
    let root = reader.node(0)?.unwrap_or_else(empty);
    match reader.node(0)? {
        Some(second) if !second.is_null() => Err(Diagnostic::new(
            &second.span,
            "the file holds a second YAML document",
        )
        .hint("remove the `---` above it; one file is one experiment")),
        _ => Ok(root),
    }
}

impl Reader<'_> {
    /// The next value, or None at the end of the enclosing list, map or file.
    fn node(&mut self, depth: usize) -> Result<Option<Node>, Diagnostic> {
        loop {
            let Some(event) = self.events.next() else {
                return Ok(None);
            };
            let (event, span) = event.map_err(|error| self.syntax(&error))?;
            let bytes = span.byte_range().unwrap_or(0..0);
            let span = self.span(bytes.start, bytes.end);
            let opens = matches!(
                event,
                Event::SequenceStart { .. } | Event::MappingStart { .. }
            );
            within_depth(depth + usize::from(opens), &span)?;
            let (yaml, anchor) = match event {
                Event::Scalar {
                    value,
                    style,
                    anchor_id,
                    tag,
                    ..
                } => {
                    let quoted = !matches!(style, ScalarStyle::Plain { .. })
                        || tag.is_some_and(|tag| tag.to_string().ends_with("str"));
                    (
                        Yaml::Scalar {
                            text: value.into_owned(),
                            quoted,
                        },
                        anchor_id,
                    )
                }
                Event::SequenceStart { anchor_id, .. } => {
                    let items = std::iter::from_fn(|| self.node(depth + 1).transpose());
                    (Yaml::List(items.collect::<Result<_, _>>()?), anchor_id)
                }
                Event::MappingStart { anchor_id, .. } => {
                    (Yaml::Map(self.entries(depth + 1)?), anchor_id)
                }
                Event::Alias { anchor_id, .. } => {
                    let Some(node) = self.anchors.get(&anchor_id).cloned() else {
                        return Err(Diagnostic::new(
                            &span,
                            "this alias stands inside the value that it names",
                        ));
                    };
                    self.charge(&node, depth, &span)?;
                    return Ok(Some(node));
                }
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } | Event::StreamEnd { .. } => {
                    return Ok(None);
                }
                _ => continue,
            };
            let node = Node::new(yaml, span);
            if anchor != 0 {
                self.charge(&node, depth, &node.span)?;
                self.anchors.insert(anchor, node.clone());
            }
            return Ok(Some(node));
        }
    }

    fn entries(&mut self, depth: usize) -> Result<IndexMap<String, Node>, Diagnostic> {
        let mut entries = IndexMap::new();
        while let Some(key) = self.node(depth)? {
            let Some(mut value) = self.node(depth)? else {
                break;
            };
            let Yaml::Scalar { text, .. } = key.yaml else {
                return Err(Diagnostic::new(
                    &key.span,
                    "a key must be a name, not a list or a map",
                )
                .hint("put quotes around text that starts with `{` or `[`"));
            };
            if value.span.bytes.is_empty() {
                value.span = key.span.clone();
            }
            value.key = key.span;
            if entries.contains_key(&text) {
                let mistake = Diagnostic::new(&value.key, format!("`{text}` is given twice"));
                self.mistakes
                    .push(mistake.hint("remove or rename one of them"));
            } else {
                entries.insert(text, value);
            }
        }
        Ok(entries)
    }

    fn charge(&mut self, node: &Node, depth: usize, span: &Span) -> Result<(), Diagnostic> {
        let (cost, own_depth) = node.measure();
        self.expansion += cost;
        if self.expansion > MAX_EXPANSION {
            return Err(Diagnostic::new(
                span,
                "aliases expand this file past the limit of about 100,000 values",
            )
            .hint("use `extends`, `compare` or `sweep` in place of nested aliases"));
        }
        within_depth(depth + own_depth, span)
    }

    fn span(&self, start: usize, end: usize) -> Span {
        Span {
            source: self.source.clone(),
            bytes: start + self.offset..end + self.offset,
        }
    }

    fn syntax(&self, error: &ScanError) -> Diagnostic {
        let at = error.marker().byte_offset().unwrap_or(0);
        let span = self.span(at, at + 1);
        let cause = error.kind().to_string();
        // After a plain value, the parser blames that value for a tab on the next line.
        let mut lines = self.source.text.split_inclusive('\n');
        let mut start: usize = lines
            .by_ref()
            .take(error.marker().line().saturating_sub(1))
            .map(str::len)
            .sum();
        let tab = lines
            .take(if cause.contains("tab") { usize::MAX } else { 1 })
            .find_map(|line| {
                start += line.len();
                let rest = line.trim_start_matches(' ');
                rest.starts_with('\t').then(|| start - rest.len())
            });
        if let Some(at) = tab {
            let span = Span {
                bytes: at..at + 1,
                ..span
            };
            Diagnostic::new(&span, "a tab is used as indent, which YAML does not allow")
                .hint("indent with spaces")
        } else if cause.contains("recursion") || cause.contains("nesting") {
            too_deep(&span)
        } else {
            Diagnostic::new(&span, format!("this is not valid YAML: {cause}"))
                .hint("check the indent and the brackets, and put quotes around text with `{`, `[`, `*` or `: ` in it")
        }
    }
}

/// Each dot of a path such as `model.tree.max_depth` is one more level.
pub fn path_within_depth(path: &str, span: &Span) -> Result<(), Diagnostic> {
    within_depth(path.split('.').count(), span).map_err(|mistake| Diagnostic {
        hints: vec!["each dot in a path is a level".to_owned()],
        ..mistake
    })
}

fn within_depth(depth: usize, span: &Span) -> Result<(), Diagnostic> {
    if depth > MAX_DEPTH {
        Err(too_deep(span))
    } else {
        Ok(())
    }
}

fn too_deep(span: &Span) -> Diagnostic {
    Diagnostic::new(
        span,
        format!("values are nested deeper than the limit of {MAX_DEPTH} levels"),
    )
    .hint("look for brackets that are not closed")
}
