//! YAML to a tree in which every value knows where it stands and how it is spelled. What a scalar
//! means is left to the parameter that receives it, so `OFF` and `007` stay text where text is
//! wanted.

use super::{Diagnostic, Source, Span};
use granit_parser::{Event, Parser, ScalarStyle, ScanError};
use indexmap::IndexMap;
use std::collections::HashMap;
use std::sync::Arc;

const MAX_DEPTH: usize = 64;
/// How much aliases may add, counting each value as its text plus `VALUE_COST` bytes.
const MAX_EXPANSION: usize = 16 << 20;
const VALUE_COST: usize = 160;
/// The parser's anchor id for a value that has no anchor.
const NO_ANCHOR: usize = 0;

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

    pub fn empty_map(span: Span) -> Self {
        Self::new(Yaml::Map(IndexMap::new()), span)
    }

    /// The text of a scalar that has no quotes.
    pub fn plain(&self) -> Option<&str> {
        match &self.yaml {
            Yaml::Scalar { text, quoted } if !quoted => Some(text),
            _ => None,
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.plain(), Some("" | "~" | "null" | "Null" | "NULL"))
    }

    /// The text of any scalar but null.
    pub fn text(&self) -> Option<&str> {
        match &self.yaml {
            Yaml::Scalar { text, .. } if !self.is_null() => Some(text),
            _ => None,
        }
    }

    pub fn list(&self) -> Option<&[Node]> {
        match &self.yaml {
            Yaml::List(items) => Some(items),
            _ => None,
        }
    }

    /// The items of a list, or any other value as a list of one.
    pub fn one_or_many(&self) -> &[Node] {
        self.list().unwrap_or(std::slice::from_ref(self))
    }

    pub fn map(&self) -> Option<&IndexMap<String, Node>> {
        match &self.yaml {
            Yaml::Map(entries) => Some(entries),
            _ => None,
        }
    }

    pub fn map_mut(&mut self) -> Option<&mut IndexMap<String, Node>> {
        match &mut self.yaml {
            Yaml::Map(entries) => Some(entries),
            _ => None,
        }
    }

    /// The entries of a map. Any other value has none.
    pub fn entries(&self) -> impl Iterator<Item = (&String, &Node)> {
        self.map().into_iter().flatten()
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

    /// The mistake of giving this value for `name`.
    pub fn unfit_for(&self, name: &str) -> Diagnostic {
        Diagnostic::new(&self.span, format!("`{name}` cannot be {}", self.found()))
    }

    /// What a copy of it counts towards `MAX_EXPANSION`.
    fn cost(&self) -> usize {
        let content = match &self.yaml {
            Yaml::Scalar { text, .. } => text.len(),
            Yaml::List(items) => items.iter().map(Self::cost).sum(),
            Yaml::Map(entries) => entries
                .iter()
                .map(|(key, node)| key.len() + node.cost())
                .sum(),
        };
        VALUE_COST + content
    }

    /// How many levels of lists and maps it has.
    fn depth(&self) -> usize {
        let deepest_child = match &self.yaml {
            Yaml::Scalar { .. } => return 0,
            Yaml::List(items) => items.iter().map(Self::depth).max(),
            Yaml::Map(entries) => entries.values().map(Self::depth).max(),
        };
        1 + deepest_child.unwrap_or(0)
    }
}

type Events<'a> = dyn Iterator<Item = Result<(Event<'a>, granit_parser::Span), ScanError>> + 'a;

struct Reader<'a> {
    events: Box<Events<'a>>,
    source: &'a Arc<Source>,
    /// Where in the source the parsed text begins.
    offset: usize,
    anchors: HashMap<usize, Node>,
    /// The cost of the copies that anchors and aliases have made so far.
    expansion: usize,
    mistakes: &'a mut Vec<Diagnostic>,
}

/// Reads `source` from byte `offset` on. A repeated key is added to `mistakes`, and the first one
/// is kept.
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
    let root = reader.node(0)?;
    if let Some(second) = reader.node(0)?
        && !second.is_null()
    {
        return Err(
            Diagnostic::new(&second.span, "the file holds a second YAML document")
                .hint("remove the `---` above it; one file is one experiment"),
        );
    }
    Ok(root.unwrap_or_else(|| Node::empty_map(Span::new(source, 0..0))))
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
                    let is_plain = matches!(style, ScalarStyle::Plain { .. });
                    let is_tagged_text = tag.is_some_and(|tag| tag.to_string().ends_with("str"));
                    let scalar = Yaml::Scalar {
                        text: value.into_owned(),
                        quoted: !is_plain || is_tagged_text,
                    };
                    (scalar, anchor_id)
                }
                Event::SequenceStart { anchor_id, .. } => {
                    (Yaml::List(self.items(depth + 1)?), anchor_id)
                }
                Event::MappingStart { anchor_id, .. } => {
                    (Yaml::Map(self.entries(depth + 1)?), anchor_id)
                }
                Event::Alias { anchor_id, .. } => {
                    return self.alias(anchor_id, depth, &span).map(Some);
                }
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } | Event::StreamEnd { .. } => {
                    return Ok(None);
                }
                _ => continue,
            };
            let node = Node::new(yaml, span);
            if anchor != NO_ANCHOR {
                self.charge(&node, depth, &node.span)?;
                self.anchors.insert(anchor, node.clone());
            }
            return Ok(Some(node));
        }
    }

    fn alias(&mut self, anchor: usize, depth: usize, span: &Span) -> Result<Node, Diagnostic> {
        let Some(node) = self.anchors.get(&anchor).cloned() else {
            let message = "this alias stands inside the value that it names";
            return Err(Diagnostic::new(span, message));
        };
        self.charge(&node, depth, span)?;
        Ok(node)
    }

    fn items(&mut self, depth: usize) -> Result<Vec<Node>, Diagnostic> {
        let mut items = Vec::new();
        while let Some(item) = self.node(depth)? {
            items.push(item);
        }
        Ok(items)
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
            // A value that is left out has no text of its own to point at.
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

    /// Counts a copy of `node` against the limits, so that a small file cannot fill the memory.
    fn charge(&mut self, node: &Node, depth: usize, span: &Span) -> Result<(), Diagnostic> {
        self.expansion += node.cost();
        if self.expansion > MAX_EXPANSION {
            let message = "aliases expand this file past the limit of about 100,000 values";
            return Err(Diagnostic::new(span, message)
                .hint("use `extends`, `compare` or `sweep` in place of nested aliases"));
        }
        within_depth(depth + node.depth(), span)
    }

    fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.source, start + self.offset..end + self.offset)
    }

    fn syntax(&self, error: &ScanError) -> Diagnostic {
        let cause = error.kind().to_string();
        // After a plain value, the parser blames that value for a tab on a later line.
        let lines_to_search = if cause.contains("tab") { usize::MAX } else { 1 };
        let first_line = error.marker().line().saturating_sub(1);
        if let Some(tab) = indenting_tab(&self.source.text, first_line, lines_to_search) {
            let span = Span::new(self.source, tab..tab + 1);
            return Diagnostic::new(&span, "a tab is used as indent, which YAML does not allow")
                .hint("indent with spaces");
        }

        let start = error.marker().byte_offset().unwrap_or(0);
        let span = self.span(start, start + 1);
        if cause.contains("recursion") || cause.contains("nesting") {
            return too_deep(&span);
        }
        Diagnostic::new(&span, format!("this is not valid YAML: {cause}")).hint(
            "check the indent and the brackets, and put quotes around text with `{`, `[`, `*` or \
             `: ` in it",
        )
    }
}

/// The byte of the first tab that indents one of `count` lines, from the index `first_line` on.
fn indenting_tab(text: &str, first_line: usize, count: usize) -> Option<usize> {
    let mut lines = text.split_inclusive('\n');
    let mut line_start: usize = lines.by_ref().take(first_line).map(str::len).sum();
    for line in lines.take(count) {
        let spaces = line.len() - line.trim_start_matches(' ').len();
        if line[spaces..].starts_with('\t') {
            return Some(line_start + spaces);
        }
        line_start += line.len();
    }
    None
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
