//! `checks.csv`: what the checks looked at, and what they flagged.

use crate::data::Cell;
use crate::report::csv::Line;
use crate::report::file::File;
use crate::report::results::Results;

/// None for a study that scores nothing.
pub fn files(results: &Results) -> Vec<File> {
    if results.entries.is_empty() {
        return Vec::new();
    }
    let mut text = Line::default();
    text.text("check")
        .text("item")
        .text("value")
        .text("flagged")
        .end();
    for check in &results.checked.checks {
        text.text(check.name).text(&check.item).number(check.value);
        text.cell(&Cell::Truth(check.flag.is_some())).end();
    }
    vec![File::new("checks.csv", text.into_bytes())]
}
