//! Named rows of bars or dots, with error bars.

use super::canvas::{Anchor, Canvas};
use super::palette::{self, GUIDE, INK, SOFT};
use super::scales::Axis;
use super::type_setting::{self, LINE, widest};
use crate::data::figure::{Estimate, Rows};

const ROW: f64 = 20.0;

pub fn draw(chart: &Rows, width: f64) -> Canvas {
    let mut canvas = Canvas::new(width, 0.0);
    let names = widest(chart.rows.iter().map(|row| &row.name));
    let texts = widest(chart.rows.iter().map(|row| &row.text)).min(0.4 * width);
    // Names that would squeeze the scale get a line of their own.
    let stacked = names + texts > 0.58 * width;
    let (left, pitch) = if stacked {
        (8.0, ROW + 13.0)
    } else {
        (names + 10.0, ROW)
    };
    let right = width - 12.0 - if stacked { 0.0 } else { texts };
    let guide = chart.guide.as_ref().filter(|guide| guide.1.is_finite());
    let reach = |row: &Estimate| {
        row.interval
            .into_iter()
            .flat_map(<[f64; 2]>::from)
            .chain([row.value])
    };
    let values = chart
        .rows
        .iter()
        .flat_map(reach)
        .chain(guide.map(|guide| guide.1))
        .chain(chart.bars.then_some(0.0));
    let x = Axis::new(
        &chart.scale,
        values,
        ((right - left) / 60.0).max(3.0),
        (left, right),
    );
    let top = if guide.is_some() { LINE + 2.0 } else { 2.0 };
    let bottom = top + pitch * chart.rows.len() as f64;
    canvas.height = x.draw_below(&mut canvas, top, bottom);
    if let Some((name, value)) = guide {
        let (at, half) = (x.at(*value), type_setting::width(name).min(width) / 2.0);
        canvas.line(&[(at, top), (at, bottom)], GUIDE);
        canvas.label(
            (at.min(width - half).max(half), LINE / 2.0),
            Anchor::Middle,
            name,
            width,
            SOFT,
        );
    }
    for (index, row) in chart.rows.iter().enumerate() {
        let y = top + pitch * (index + 1) as f64 - ROW / 2.0;
        if stacked {
            // Stripes tie each mark to the name above it.
            if index % 2 == 0 {
                canvas.rectangle(
                    (0.0, y + ROW / 2.0 - pitch),
                    (width, y + ROW / 2.0),
                    r#"opacity=".06""#,
                );
            }
            canvas.label(
                (left, y - 13.0),
                Anchor::Start,
                &row.name,
                width - left - texts - 12.0,
                "",
            );
        } else {
            canvas.label((left - 10.0, y), Anchor::End, &row.name, names, "");
        }
        canvas.label(
            (width - 4.0, if stacked { y - 13.0 } else { y }),
            Anchor::End,
            &row.text,
            texts,
            SOFT,
        );
        if chart.bars && row.value.is_finite() {
            let half = if stacked { 5.0 } else { 7.0 };
            canvas.rectangle(
                (x.at(0.0), y - half),
                (x.at(row.value), y + half),
                &palette::wash(row.colour, 0.85),
            );
        }
        if let Some((low, high)) = row
            .interval
            .filter(|(low, high)| low.is_finite() && high.is_finite())
        {
            let (low, high) = (x.at(low), x.at(high));
            let bar = [
                (low, y - 3.0),
                (low, y + 3.0),
                (low, y),
                (high, y),
                (high, y - 3.0),
                (high, y + 3.0),
            ];
            canvas.line(&bar, &format!("{INK}{SOFT}"));
        }
        if !chart.bars && row.value.is_finite() {
            canvas.dots(&[(x.at(row.value), y)], &palette::dot(row.colour, 9.0));
        }
    }
    canvas
}
