//! SVG elements. A `style` is a list of attributes, and never holds a user's text.

use super::type_setting::{FAMILY, FONT, escape, fits, shorten};
use std::fmt::{self, Display, Write};

/// In pixels from the top left corner.
pub type Point = (f64, f64);

/// A length, printed with one decimal at most.
pub struct Short(pub f64);

impl Display for Short {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let tenths = (self.0 * 10.0).round() as i64;
        let (sign, size) = (if tenths < 0 { "-" } else { "" }, tenths.unsigned_abs());
        if size % 10 == 0 {
            write!(out, "{sign}{}", size / 10)
        } else {
            write!(out, "{sign}{}.{}", size / 10, size % 10)
        }
    }
}

pub struct At(pub Point);

impl Display for At {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} {}", Short(self.0.0), Short(self.0.1))
    }
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

pub struct Canvas {
    pub width: f64,
    pub height: f64,
    body: String,
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        Self {
            width,
            height,
            body: String::new(),
        }
    }

    pub fn push(&mut self, markup: fmt::Arguments) {
        self.body
            .write_fmt(markup)
            .expect("writing to a string does not fail");
    }

    pub fn place(&mut self, other: &Canvas, at: Point) {
        self.push(format_args!(
            r#"<g transform="translate({})">{}</g>"#,
            At(at),
            other.body
        ));
    }

    /// Between two opposite corners.
    pub fn rectangle(&mut self, from: Point, to: Point, style: &str) {
        let [x, y, width, height] = [
            from.0.min(to.0),
            from.1.min(to.1),
            (to.0 - from.0).abs(),
            (to.1 - from.1).abs(),
        ]
        .map(Short);
        self.push(format_args!(
            r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" {style}/>"#
        ));
    }

    pub fn line(&mut self, points: &[Point], style: &str) {
        self.path(
            points,
            |index| if index == 0 { "M" } else { " " },
            "",
            &format!(r#"fill="none" {style}"#),
        );
    }

    pub fn area(&mut self, points: &[Point], style: &str) {
        self.path(
            points,
            |index| if index == 0 { "M" } else { " " },
            "",
            style,
        );
    }

    /// Strokes of almost no length, whose caps are the dots: a fraction of the bytes of as many circles.
    pub fn dots(&mut self, points: &[Point], style: &str) {
        self.path(points, |_| "M", "h.1", style);
    }

    /// Upright strokes, 12 pixels long, that hang from the points.
    pub fn ticks(&mut self, points: &[Point], style: &str) {
        self.path(points, |_| "M", "v12", style);
    }

    fn path(
        &mut self,
        points: &[Point],
        before: fn(usize) -> &'static str,
        after: &str,
        style: &str,
    ) {
        if !points.is_empty() {
            self.body += "<path d=\"";
            for (index, &point) in points.iter().enumerate() {
                self.push(format_args!("{}{}{after}", before(index), At(point)));
            }
            self.push(format_args!("\" {style}/>"));
        }
    }

    /// Text whose middle is at the height of `at`. If it needs more than `room`, it is shortened and shown whole on hover.
    /// A style starts with a space.
    pub fn label(&mut self, at: Point, anchor: Anchor, text: &str, room: f64, style: &str) {
        if text.is_empty() {
            return;
        }
        let anchor = match anchor {
            Anchor::Start => "",
            Anchor::Middle => r#" text-anchor="middle""#,
            Anchor::End => r#" text-anchor="end""#,
        };
        let whole = if fits(text, room) {
            String::new()
        } else {
            format!("<title>{}</title>", escape(text))
        };
        let (x, y, shown) = (
            Short(at.0),
            Short(at.1 + 0.35 * FONT),
            escape(&shorten(text, room)),
        );
        self.push(format_args!(
            r#"<text x="{x}" y="{y}"{anchor}{style}>{whole}{shown}</text>"#
        ));
    }

    /// A label that reads upwards.
    pub fn upright_label(&mut self, at: Point, anchor: Anchor, text: &str, room: f64, style: &str) {
        self.label(
            at,
            anchor,
            text,
            room,
            &format!(r#"{style} transform="rotate(-90 {})""#, At(at)),
        );
    }

    pub fn finish(&self, attributes: &str, label: &str) -> String {
        let (width, height, label, body) = (
            Short(self.width),
            Short(self.height),
            escape(label),
            &self.body,
        );
        format!(
            "<svg {attributes} width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
             aria-label=\"{label}\" font-family=\"{FAMILY}\" font-size=\"{FONT}\" fill=\"currentColor\">{body}</svg>"
        )
    }
}
