//! Boxes and arrows.

use super::canvas::{Anchor, At, Canvas, Short};
use super::largest;
use super::layers::{Layout, Link, arrange};
use super::palette::{self, INK, PAPER, SOFT};
use super::type_setting::{BOLD, LINE, widest, width, wrap};
use crate::data::figure::{Colour, Diagram};
use itertools::Itertools;

const LONGEST_LINE: f64 = 190.0;
const LONGEST_LABEL: f64 = 80.0;
const PADDING: f64 = 6.0;
/// The length of an arrow's head.
const HEAD: f64 = 6.0;

pub fn draw(diagram: &Diagram) -> Canvas {
    let boxes = diagram
        .boxes
        .iter()
        .map(|(lines, colour)| TextBox::new(lines, *colour))
        .collect_vec();
    let mut arrows = Vec::new();
    let mut labels = Vec::new();
    for &(from, to, ref label) in &diagram.arrows {
        if from < to && to < boxes.len() {
            arrows.push(Link { from, to });
            labels.push(label);
        }
    }
    let has_labels = labels.iter().any(|label| !label.is_empty());
    let gap = if has_labels { 44.0 } else { 28.0 };
    let scene = Scene::new(boxes, &arrows, gap);

    let mut canvas = scene.blank_canvas();
    canvas.push(r#"<g opacity=".55">"#);
    for link in scene.layout.links() {
        scene.draw_link(&mut canvas, link);
    }
    canvas.push("</g>");
    for (route, label) in scene.layout.routes.iter().zip(labels) {
        if !label.is_empty() {
            scene.draw_label(&mut canvas, route, label);
        }
    }
    for (slot, text_box) in scene.boxes.iter().enumerate() {
        text_box.draw(&mut canvas, scene.x(slot), scene.top(slot));
    }
    canvas
}

struct TextBox {
    lines: Vec<String>,
    /// How many of the lines are its title.
    title_lines: usize,
    colour: Colour,
}

impl TextBox {
    /// The first of the lines that are `given` is the title.
    fn new(given: &[String], colour: Colour) -> Self {
        let mut lines = match given.first() {
            Some(title) => wrap(title, LONGEST_LINE / BOLD, 3),
            None => Vec::new(),
        };
        let title_lines = lines.len();
        for line in given.iter().skip(1) {
            lines.extend(wrap(line, LONGEST_LINE, 3));
        }
        Self {
            lines,
            title_lines,
            colour,
        }
    }

    fn width(&self) -> f64 {
        let title = BOLD * widest(&self.lines[..self.title_lines]);
        widest(&self.lines).max(title).min(LONGEST_LINE) + 2.0 * PADDING
    }

    fn height(&self) -> f64 {
        LINE * self.lines.len() as f64 + PADDING + 2.0
    }

    /// With its middle at `x`.
    fn draw(&self, canvas: &mut Canvas, x: f64, top: f64) {
        let fill = palette::wash(self.colour, 0.16);
        let outline = format!(r#"rx="4" {fill} stroke="{}""#, palette::hue(self.colour));
        let half = self.width() / 2.0;
        canvas.rectangle((x - half, top), (x + half, top + self.height()), &outline);
        for (index, line) in self.lines.iter().enumerate() {
            let at = (x, top + 4.0 + LINE * (index as f64 + 0.5));
            if index < self.title_lines {
                let style = r#" font-weight="600""#;
                canvas.label(at, Anchor::Middle, line, LONGEST_LINE / BOLD, style);
            } else {
                canvas.label(at, Anchor::Middle, line, LONGEST_LINE, "");
            }
        }
    }
}

/// The boxes, and where they and the lanes of the arrows lie. A box's slot has the box's index.
struct Scene {
    boxes: Vec<TextBox>,
    layout: Layout,
    /// Between one layer and the next.
    gap: f64,
    /// The top of each layer, and of the one that would come next.
    tops: Vec<f64>,
}

impl Scene {
    fn new(boxes: Vec<TextBox>, arrows: &[Link], gap: f64) -> Self {
        let widths = boxes.iter().map(TextBox::width).collect_vec();
        let layout = arrange(&widths, arrows);
        let mut heights = vec![0.0f64; layout.layer_count()];
        for (text_box, slot) in boxes.iter().zip(&layout.slots) {
            heights[slot.layer] = heights[slot.layer].max(text_box.height());
        }
        let mut tops = vec![1.0];
        for (layer, height) in heights.iter().enumerate() {
            tops.push(tops[layer] + height + gap);
        }
        Self {
            boxes,
            layout,
            gap,
            tops,
        }
    }

    fn blank_canvas(&self) -> Canvas {
        let slots = &self.layout.slots;
        let right = largest(slots.iter().map(|slot| slot.x + slot.width / 2.0));
        let bottom = (self.tops[self.tops.len() - 1] - self.gap).max(0.0);
        Canvas::new(right + 2.0, bottom + 1.0)
    }

    /// Of the slot's middle.
    fn x(&self, slot: usize) -> f64 {
        self.layout.slots[slot].x + 1.0
    }

    fn top(&self, slot: usize) -> f64 {
        self.tops[self.layout.slots[slot].layer]
    }

    /// A lane has no height.
    fn bottom(&self, slot: usize) -> f64 {
        self.top(slot) + self.boxes.get(slot).map_or(0.0, TextBox::height)
    }

    /// An arrow runs straight down beside a layer's boxes, and bends only in the gaps between
    /// layers.
    fn draw_link(&self, canvas: &mut Canvas, Link { from, to }: Link) {
        let has_head = to < self.boxes.len();
        let x = self.x(to);
        let tip = self.top(to);
        let bend = tip - self.gap;
        let end = if has_head { tip - HEAD } else { tip };
        let middle = (bend + end) / 2.0;

        let start = At((self.x(from), self.bottom(from)));
        let leave = At((self.x(from), middle));
        let enter = At((x, middle));
        let stop = At((x, end));
        canvas.push(format_args!(
            r#"<path d="M{start}V{}C{leave} {enter} {stop}" fill="none" {INK}/>"#,
            Short(bend)
        ));
        if has_head {
            canvas.area(&[(x - 3.5, end), (x + 3.5, end), (x, tip)], "");
        }
    }

    /// On the last bend of an arrow's route, over a patch that hides the line.
    fn draw_label(&self, canvas: &mut Canvas, route: &[usize], label: &str) {
        let from = route[route.len() - 2];
        let to = route[route.len() - 1];
        let x = 0.25 * self.x(from) + 0.75 * self.x(to);
        let y = self.top(to) - 0.48 * self.gap;
        let half = width(label).min(LONGEST_LABEL) / 2.0 + 2.0;
        canvas.rectangle((x - half, y - 7.0), (x + half, y + 7.0), PAPER);
        canvas.label((x, y), Anchor::Middle, label, LONGEST_LABEL, SOFT);
    }
}
