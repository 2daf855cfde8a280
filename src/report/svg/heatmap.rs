//! A grid of shaded cells. A shade is a hue seen through to the page, so that the page's ink can be read on it.

use super::canvas::{Anchor, Canvas, Point};
use super::largest;
use super::palette::{GRID, HIGH, LOW};
use super::scales::Axis;
use super::type_setting::{LINE, fits, widest, width as text_width, wrap};
use crate::data::figure::{Heatmap, Scale};

const SMALLEST_CELL: f64 = 13.0;
const SHADES: usize = 20;

pub fn draw(map: &Heatmap, width: f64) -> Canvas {
    let ((down, rows), (across, columns)) = (&map.down, &map.across);
    let names = widest(rows).min((0.3 * width).max(110.0));
    let left = names + 6.0 + if down.is_empty() { 0.0 } else { LINE + 4.0 };
    let share = ((width - left) / columns.len().max(1) as f64).floor();
    let cell = if map.texts.is_empty() {
        let side = share.clamp(SMALLEST_CELL, 40.0);
        (side, side)
    } else {
        let need = largest(
            map.texts
                .iter()
                .flat_map(|text| text.lines())
                .map(text_width),
        )
        .min(120.0)
            + 5.0;
        let lines = largest(map.texts.iter().map(|text| text.lines().count() as f64));
        (
            share.min(130.0).max(need),
            LINE * lines + if rows.len() > 4 { 6.0 } else { 20.0 },
        )
    };
    let (right, bottom) = (
        left + cell.0 * columns.len() as f64,
        1.0 + cell.1 * rows.len() as f64,
    );
    let mut canvas = Canvas::new(right.max(left + 120.0) + 1.0, bottom + 4.0);
    for (row, name) in rows.iter().enumerate() {
        let y = 1.0 + cell.1 * row as f64;
        canvas.label((left - 6.0, y + cell.1 / 2.0), Anchor::End, name, names, "");
        for column in 0..columns.len() {
            let (x, index) = (left + cell.0 * column as f64, row * columns.len() + column);
            if let Some(&value) = map.values.get(index).filter(|value| value.is_finite()) {
                canvas.rectangle(
                    (x, y),
                    (x + cell.0 - 1.0, y + cell.1 - 1.0),
                    &shade(value, map.range),
                );
            }
            let lines: Vec<&str> = map
                .texts
                .get(index)
                .map(|text| text.lines().collect())
                .unwrap_or_default();
            let first = y + (cell.1 - LINE * (lines.len() as f64 - 1.0)) / 2.0;
            stack(&mut canvas, (x + cell.0 / 2.0, first), &lines, cell.0);
        }
    }
    canvas.rectangle(
        (left - 0.5, 0.5),
        (right - 0.5, bottom - 0.5),
        &format!(r#"fill="none" {GRID}"#),
    );
    name_columns(&mut canvas, columns, left, cell.0);
    if !across.is_empty() {
        let at = ((left + right) / 2.0, canvas.height + 10.0);
        canvas.label(
            at,
            Anchor::Middle,
            across,
            2.0 * (canvas.width - at.0),
            BOLD,
        );
        canvas.height += LINE + 4.0;
    }
    let middle = (bottom / 2.0).max(text_width(down).min(canvas.height) / 2.0 + 2.0);
    canvas.upright_label(
        (LINE / 2.0, middle),
        Anchor::Middle,
        down,
        canvas.height,
        BOLD,
    );
    if map.texts.is_empty() {
        colour_bar(&mut canvas, map.range, left);
    }
    canvas
}

const BOLD: &str = r#" font-weight="600" opacity=".75""#;

fn stack(canvas: &mut Canvas, first: Point, lines: &[impl AsRef<str>], room: f64) {
    for (index, line) in lines.iter().enumerate() {
        canvas.label(
            (first.0, first.1 + LINE * index as f64),
            Anchor::Middle,
            line.as_ref(),
            room,
            "",
        );
    }
}

/// Level if they fit in three lines, or else upright.
fn name_columns(canvas: &mut Canvas, names: &[String], left: f64, pitch: f64) {
    let (top, room) = (canvas.height, pitch - 4.0);
    let wrapped: Vec<_> = names.iter().map(|name| wrap(name, room, 3)).collect();
    let level = pitch > 90.0 || wrapped.iter().flatten().all(|line| fits(line, room));
    let length = widest(names).min(150.0);
    for (column, (name, lines)) in names.iter().zip(&wrapped).enumerate() {
        let x = left + pitch * (column as f64 + 0.5);
        if level {
            stack(canvas, (x, top + LINE / 2.0), lines, room);
        } else {
            canvas.upright_label((x, top), Anchor::End, name, length, "");
        }
    }
    canvas.height += if level {
        LINE * largest(wrapped.iter().map(|lines| lines.len() as f64))
    } else {
        length
    };
}

fn shade(value: f64, (low, high): (f64, f64)) -> String {
    let (hue, share) = if low == -high {
        (if value < 0.0 { LOW } else { HIGH }, value.abs() / high)
    } else {
        (HIGH, (value - low) / (high - low))
    };
    let share = if share.is_nan() {
        0.5
    } else {
        share.clamp(0.0, 1.0)
    };
    format!(r#"fill="{hue}" opacity="{:.2}""#, 0.03 + 0.85 * share)
}

fn colour_bar(canvas: &mut Canvas, range: (f64, f64), left: f64) {
    let (top, length) = (
        canvas.height + 10.0,
        (canvas.width - left - 10.0).min(200.0),
    );
    let pitch = (length / SHADES as f64).floor();
    for index in 0..SHADES {
        let value = range.0 + (range.1 - range.0) * (index as f64 + 0.5) / SHADES as f64;
        let x = left + pitch * index as f64;
        canvas.rectangle((x, top), (x + pitch, top + 10.0), &shade(value, range));
    }
    let axis = Axis::new(
        &Scale::between("", range.0, range.1),
        [],
        4.0,
        (left, left + pitch * SHADES as f64),
    );
    canvas.height = axis.draw_below(canvas, top + 10.0, top + 10.0);
}
