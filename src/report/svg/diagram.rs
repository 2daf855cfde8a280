//! Boxes and arrows.

use super::canvas::{Anchor, At, Canvas, Short};
use super::largest;
use super::layers::{Layout, arrange};
use super::palette::{self, INK, PAPER, SOFT};
use super::type_setting::{BOLD, LINE, widest, width, wrap};
use crate::data::figure::Diagram;
use itertools::Itertools;

const LONGEST_LINE: f64 = 190.0;
const LONGEST_LABEL: f64 = 80.0;
const PADDING: f64 = 6.0;
const HEAD: f64 = 6.0;

/// What a box says, of which the first `bold` lines are its title.
struct Text {
    lines: Vec<String>,
    bold: usize,
}

impl Text {
    fn new(given: &[String]) -> Self {
        let mut lines = given
            .first()
            .map(|title| wrap(title, LONGEST_LINE / BOLD, 3))
            .unwrap_or_default();
        let bold = lines.len();
        lines.extend(
            given
                .iter()
                .skip(1)
                .flat_map(|line| wrap(line, LONGEST_LINE, 3)),
        );
        Self { lines, bold }
    }

    fn width(&self) -> f64 {
        widest(&self.lines)
            .max(BOLD * widest(&self.lines[..self.bold]))
            .min(LONGEST_LINE)
    }
}

pub fn draw(diagram: &Diagram) -> Canvas {
    let boxes = diagram
        .boxes
        .iter()
        .map(|(lines, colour)| (Text::new(lines), *colour))
        .collect_vec();
    let arrows = diagram
        .arrows
        .iter()
        .filter(|(from, to, _)| from < to && *to < boxes.len())
        .collect_vec();
    let widths = boxes
        .iter()
        .map(|(text, _)| text.width() + 2.0 * PADDING)
        .collect_vec();
    let Layout { slots, routes } = arrange(
        &widths,
        &arrows.iter().map(|arrow| (arrow.0, arrow.1)).collect_vec(),
    );
    let height = |slot: usize| {
        boxes.get(slot).map_or(0.0, |(text, _)| {
            LINE * text.lines.len() as f64 + PADDING + 2.0
        })
    };
    let gap = if arrows.iter().all(|arrow| arrow.2.is_empty()) {
        28.0
    } else {
        44.0
    };
    // The top of each layer, and of the one that would come next.
    let mut tops = vec![1.0];
    for layer in 0..slots.iter().map(|slot| slot.layer + 1).max().unwrap_or(0) {
        let tallest = largest(
            slots
                .iter()
                .positions(|slot| slot.layer == layer)
                .map(height),
        );
        tops.push(tops[layer] + tallest + gap);
    }
    let right = largest(slots.iter().map(|slot| slot.x + slot.width / 2.0));
    let mut canvas = Canvas::new(right + 2.0, (tops[tops.len() - 1] - gap).max(0.0) + 1.0);
    let (x, top) = (
        |slot: usize| slots[slot].x + 1.0,
        |slot: usize| tops[slots[slot].layer],
    );

    // An arrow runs straight down beside a layer's boxes, and bends only in the gaps between layers.
    canvas.push(format_args!(r#"<g opacity=".55">"#));
    for (from, to) in routes
        .iter()
        .flat_map(|route| route.iter().copied().tuple_windows::<(_, _)>())
        .unique()
    {
        let is_box = to < boxes.len();
        let (bend, end) = (top(to) - gap, top(to) - if is_box { HEAD } else { 0.0 });
        let middle = (bend + end) / 2.0;
        let [start, leave, enter, stop] = [
            (x(from), top(from) + height(from)),
            (x(from), middle),
            (x(to), middle),
            (x(to), end),
        ]
        .map(At);
        canvas.push(format_args!(
            r#"<path d="M{start}V{}C{leave} {enter} {stop}" fill="none" {INK}/>"#,
            Short(bend)
        ));
        if is_box {
            canvas.area(
                &[(x(to) - 3.5, end), (x(to) + 3.5, end), (x(to), top(to))],
                "",
            );
        }
    }
    canvas.push(format_args!("</g>"));
    for (route, (_, to, label)) in routes
        .iter()
        .zip(arrows)
        .filter(|(_, arrow)| !arrow.2.is_empty())
    {
        let at = (
            0.25 * x(route[route.len() - 2]) + 0.75 * x(*to),
            top(*to) - 0.48 * gap,
        );
        let half = width(label).min(LONGEST_LABEL) / 2.0 + 2.0;
        canvas.rectangle((at.0 - half, at.1 - 7.0), (at.0 + half, at.1 + 7.0), PAPER);
        canvas.label(at, Anchor::Middle, label, LONGEST_LABEL, SOFT);
    }
    for (slot, (text, colour)) in boxes.iter().enumerate() {
        let style = format!(
            r#"rx="4" {} stroke="{}""#,
            palette::wash(*colour, 0.16),
            palette::hue(*colour)
        );
        let half = widths[slot] / 2.0;
        canvas.rectangle(
            (x(slot) - half, top(slot)),
            (x(slot) + half, top(slot) + height(slot)),
            &style,
        );
        for (index, line) in text.lines.iter().enumerate() {
            let (room, style) = if index < text.bold {
                (LONGEST_LINE / BOLD, r#" font-weight="600""#)
            } else {
                (LONGEST_LINE, "")
            };
            canvas.label(
                (x(slot), top(slot) + 4.0 + LINE * (index as f64 + 0.5)),
                Anchor::Middle,
                line,
                room,
                style,
            );
        }
    }
    canvas
}
