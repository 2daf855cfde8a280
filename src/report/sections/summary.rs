//! The first screen.

use crate::data::{Concern, Table, text};
use crate::report::Results;
use crate::report::document::Block;
use itertools::Itertools;

pub fn blocks(results: &Results) -> Vec<Block> {
    let mut blocks = Vec::from_iter(data_line(results).map(Block::Paragraph));
    match results.best() {
        Some(best) => {
            let honest = results.entries.iter().filter(|entry| entry.leaky == best.leaky).count();
            let kind = if best.leaky {
                "leaky variant"
            } else if honest < results.entries.len() {
                "honest variant"
            } else {
                "variant"
            };
            let subject = match honest {
                1 => format!("The {kind} `{}` scores", best.name),
                _ => format!("The best of {} is `{}`, with", text::count(honest, kind), best.name),
            };
            blocks.push(Block::Lead(format!(
                "{subject} {} {}.",
                results.metric.title(),
                text::estimate(best.value, best.interval)
            )));

            blocks.extend(Some(results.headlines().join(" ")).filter(|text| !text.is_empty()).map(Block::Paragraph));
            blocks.extend(super::sensitivity::summary(results).map(Block::Paragraph));
            blocks.extend(unpaired(results).map(Block::Paragraph));
            blocks.extend(super::leak::gap(results).map(Block::Paragraph));
        }
        None => blocks.push(Block::Lead("No variant was scored.".to_owned())),
    }
    blocks.extend(Some(results.alerts()).filter(|alerts| !alerts.is_empty()).map(Block::Alerts));
    blocks
}

/// Of two splits, the one that scores higher is not the better one.
fn unpaired(results: &Results) -> Option<String> {
    let ranked = results.ranked();
    let best = ranked.first()?;
    let others = ranked
        .iter()
        .filter(|entry| entry.leaky == best.leaky && !entry.predictions.folds.pairs_with(&best.predictions.folds));
    let widest = others.min_by_key(|entry| std::cmp::Reverse(entry.scores.test_subjects))?;
    Some(format!(
        "The variants do not all share their folds, so the ranking also reflects who was tested: `{}` scores {} on {}.",
        widest.name,
        text::estimate(widest.value, widest.interval),
        text::count(widest.scores.test_subjects, "subject"),
    ))
}

/// The best variant's table, else the first that was made.
pub fn main_table<'a>(results: &Results<'a>) -> Option<&'a Table> {
    let first = || results.run.plan.tables.iter().find_map(|used| Some(&**results.run.done(used.node)?.table()));
    results.best().map(|best| &*best.predictions.folds.cohort.table).or_else(first)
}

fn data_line(results: &Results) -> Option<String> {
    let table = main_table(results)?;
    let rows = table.rows.iter().filter(|row| !row.train_only).collect_vec();
    let subjects = rows.iter().map(|row| &row.subject).unique().count();
    let counts = rows.iter().counts_by(|row| &row.label).into_iter().sorted();
    let class = |(label, count): (&String, usize)| {
        format!(
            "{} {}`{label}`",
            text::thousands(count),
            if label.starts_with(char::is_alphabetic) { "" } else { "labelled " }
        )
    };
    let classes = text::some(counts.map(class), 8);
    let simulated = results.warnings.iter().any(|(_, warning)| warning.concern == Concern::Simulated);
    let who = text::count(subjects, if simulated { "simulated subject" } else { "subject" });
    let what = match rows.len() == subjects {
        true => format!("{who} ({classes})"),
        false => format!("{} ({classes}) from {who}", text::count(rows.len(), "row")),
    };
    let mut line = format!("{what}, {}", text::count(table.columns.len(), "feature"));
    if let Some(best) = results.best() {
        let folds = &best.predictions.folds;
        line += &match (folds.splits.folds.len() / folds.repeats(), folds.repeats()) {
            (1, 1) => format!("; tested once, on {}", text::count(best.scores.test_subjects, "subject")),
            (1, repeats) => format!("; {repeats} test splits"),
            (count, 1) => format!("; {count} folds"),
            (count, repeats) => format!("; {count} folds, repeated {repeats} times"),
        };
        line.extend(
            best.scores.positive.map(|class| format!("; the positive class is `{}`", folds.cohort.classes[class])),
        );
    }
    Some(line + ".")
}
