//! Mistakes in an experiment, each with its place and its fix.

use crate::data::Error;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet, renderer::DecorStyle};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// An experiment file, or one `--set`.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// What its paths are relative to.
    pub folder: PathBuf,
}

#[derive(Clone, Debug)]
pub struct Span {
    pub source: Arc<Source>,
    pub bytes: Range<usize>,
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

    /// Orders mistakes as they stand in the files, and is equal for one mistake that was met twice.
    pub fn position(&self) -> (Option<(&str, usize)>, &str) {
        (
            self.span
                .as_ref()
                .map(|span| (span.source.name.as_str(), span.bytes.start)),
            &self.message,
        )
    }

    pub fn render(&self, coloured: bool) -> String {
        let mut group = Group::with_title(Level::ERROR.primary_title(&self.message));
        if let Some(Span { source, bytes }) = &self.span {
            let text = &source.text;
            let start = text.floor_char_boundary(bytes.start);
            let line_end = text[start..]
                .find('\n')
                .map_or(text.len(), |length| start + length);
            let mark = AnnotationKind::Primary
                .span(start..text.floor_char_boundary(bytes.end.clamp(start, line_end)));
            let mark = mark.label((!self.label.is_empty()).then_some(&self.label));
            group = group.element(Snippet::source(text).path(&source.name).annotation(mark));
        }
        // A title is cleaned of control characters, and a message is not.
        let printable = |hint: &String| hint.replace(char::is_control, " ");
        let group = group.elements(
            self.hints
                .iter()
                .map(|hint| Level::HELP.message(printable(hint))),
        );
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
