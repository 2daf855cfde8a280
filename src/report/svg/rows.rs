//! Named rows of bars or dots, with error bars.

use super::canvas::{Anchor, Canvas};
use super::palette::{self, GUIDE, INK, SOFT};
use super::scales::Axis;
use super::type_setting::{self, LINE, widest};
use crate::data::figure::{Estimate, Rows};

const ROW: f64 = 20.0;
/// The height that a row gains when its name has a line of its own.
const NAME_LINE: f64 = 13.0;

/// How a chart's width is shared between the names, the scale and the printed values.
struct Layout {
    width: f64,
    name_room: f64,
    text_room: f64,
    /// Whether names and values stand above the marks, because they would squeeze the scale.
    is_stacked: bool,
    /// The ends of the scale.
    left: f64,
    right: f64,
    pitch: f64,
}

pub fn draw(chart: &Rows, width: f64) -> Canvas {
    let mut canvas = Canvas::new(width, 0.0);
    let layout = Layout::new(&chart.rows, width);
    let guide = chart.guide.as_ref().filter(|(_, value)| value.is_finite());
    let intervals = ((layout.right - layout.left) / 60.0).max(3.0);
    let x = Axis::new(
        &chart.scale,
        reach(chart),
        intervals,
        (layout.left, layout.right),
    );
    let top = if guide.is_some() { LINE + 2.0 } else { 2.0 };
    let bottom = top + layout.pitch * chart.rows.len() as f64;
    canvas.height = x.draw_below(&mut canvas, top, bottom);
    if let Some((name, value)) = guide {
        draw_guide(&mut canvas, name, x.at(*value), top, bottom);
    }
    for (index, row) in chart.rows.iter().enumerate() {
        let y = top + layout.pitch * (index + 1) as f64 - ROW / 2.0;
        if layout.is_stacked && index % 2 == 0 {
            layout.draw_stripe(&mut canvas, y);
        }
        layout.draw_texts(&mut canvas, row, y);
        // The error bar lies over a bar, and under a dot.
        if chart.bars && row.value.is_finite() {
            let half = if layout.is_stacked { 5.0 } else { 7.0 };
            let style = palette::wash(row.colour, 0.85);
            canvas.rectangle((x.at(0.0), y - half), (x.at(row.value), y + half), &style);
        }
        if let Some((low, high)) = row.interval
            && low.is_finite()
            && high.is_finite()
        {
            draw_error_bar(&mut canvas, x.at(low), x.at(high), y);
        }
        if !chart.bars && row.value.is_finite() {
            canvas.dots(&[(x.at(row.value), y)], &palette::dot(row.colour, 9.0));
        }
    }
    canvas
}

/// The values that the scale must reach.
fn reach(chart: &Rows) -> Vec<f64> {
    let mut values = Vec::new();
    for row in &chart.rows {
        if let Some((low, high)) = row.interval {
            values.extend([low, high]);
        }
        values.push(row.value);
    }
    if let Some((_, value)) = chart.guide {
        values.push(value);
    }
    if chart.bars {
        values.push(0.0);
    }
    values
}

impl Layout {
    fn new(rows: &[Estimate], width: f64) -> Self {
        let name_room = widest(rows.iter().map(|row| &row.name));
        let text_room = widest(rows.iter().map(|row| &row.text)).min(0.4 * width);
        let beside = Self {
            width,
            name_room,
            text_room,
            is_stacked: false,
            left: name_room + 10.0,
            right: width - 12.0 - text_room,
            pitch: ROW,
        };
        if name_room + text_room <= 0.58 * width {
            return beside;
        }
        let left = 8.0;
        Self {
            name_room: width - left - text_room - 12.0,
            is_stacked: true,
            left,
            right: width - 12.0,
            pitch: ROW + NAME_LINE,
            ..beside
        }
    }

    /// A stripe ties the mark at `y` to the name above it.
    fn draw_stripe(&self, canvas: &mut Canvas, y: f64) {
        let bottom = y + ROW / 2.0;
        canvas.rectangle(
            (0.0, bottom - self.pitch),
            (self.width, bottom),
            r#"opacity=".06""#,
        );
    }

    /// The name and the printed value of the row whose mark is at `y`.
    fn draw_texts(&self, canvas: &mut Canvas, row: &Estimate, mut y: f64) {
        if self.is_stacked {
            y -= NAME_LINE;
            canvas.label((self.left, y), Anchor::Start, &row.name, self.name_room, "");
        } else {
            let x = self.left - 10.0;
            canvas.label((x, y), Anchor::End, &row.name, self.name_room, "");
        }
        let x = self.width - 4.0;
        canvas.label((x, y), Anchor::End, &row.text, self.text_room, SOFT);
    }
}

/// A dashed line at `x`, under a name that is kept within the canvas.
fn draw_guide(canvas: &mut Canvas, name: &str, x: f64, top: f64, bottom: f64) {
    canvas.line(&[(x, top), (x, bottom)], GUIDE);
    let width = canvas.width;
    let half = type_setting::width(name).min(width) / 2.0;
    let middle = x.min(width - half).max(half);
    canvas.label((middle, LINE / 2.0), Anchor::Middle, name, width, SOFT);
}

fn draw_error_bar(canvas: &mut Canvas, left: f64, right: f64, y: f64) {
    let points = [
        (left, y - 3.0),
        (left, y + 3.0),
        (left, y),
        (right, y),
        (right, y - 3.0),
        (right, y + 3.0),
    ];
    canvas.line(&points, &format!("{INK}{SOFT}"));
}
