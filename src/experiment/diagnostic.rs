//! Mistakes in an experiment, each with where it stands and how to fix it.

use crate::data::Error;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet, renderer::DecorStyle};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// An experiment file, or one `--set`.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// What its paths are relative to.
    pub folder: PathBuf,
}

/// Where something is written.
#[derive(Clone, Debug)]
pub struct Span {
    pub source: Arc<Source>,
    pub bytes: Range<usize>,
}

impl Span {
    pub(super) fn new(source: &Arc<Source>, bytes: Range<usize>) -> Self {
        Self {
            source: source.clone(),
            bytes,
        }
    }

    /// The bytes to underline: whole characters, and no more than the first line.
    fn first_line(&self) -> Range<usize> {
        let text = &self.source.text;
        let start = text.floor_char_boundary(self.bytes.start);
        let line_end = match text[start..].find('\n') {
            Some(length) => start + length,
            None => text.len(),
        };
        start..text.floor_char_boundary(self.bytes.end.clamp(start, line_end))
    }
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    /// Shown at the span.
    pub label: String,
    pub hints: Vec<String>,
}

impl Diagnostic {
    pub fn new(span: &Span, message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            span: Some(span.clone()),
            label: String::new(),
            hints: Vec::new(),
        }
    }

    pub fn label(self, label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            ..self
        }
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }

    pub fn at(self, span: &Span) -> Self {
        Self {
            span: Some(span.clone()),
            ..self
        }
    }

    /// Orders mistakes as they stand in the files. It is equal for one mistake that was met twice.
    pub fn position(&self) -> (Option<(&str, usize)>, &str) {
        let span = self.span.as_ref();
        let start = span.map(|span| (span.source.name.as_str(), span.bytes.start));
        (start, &self.message)
    }

    pub fn render(&self, coloured: bool) -> String {
        let mut group = Group::with_title(Level::ERROR.primary_title(&self.message));
        if let Some(span) = &self.span {
            let label = (!self.label.is_empty()).then_some(&self.label);
            let mark = AnnotationKind::Primary.span(span.first_line()).label(label);
            let snippet = Snippet::source(&span.source.text).path(&span.source.name);
            group = group.element(snippet.annotation(mark));
        }
        for hint in &self.hints {
            // The renderer cleans a title of control characters, but not a message.
            group = group.element(Level::HELP.message(hint.replace(char::is_control, " ")));
        }
        let renderer = if coloured {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        renderer.decor_style(DecorStyle::Ascii).render(&[group])
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        Self {
            message: error.message,
            span: None,
            label: String::new(),
            hints: error.hints,
        }
    }
}
