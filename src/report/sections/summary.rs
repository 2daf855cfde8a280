//! The first screen.

use crate::data::figure::{Chart, Figure, Rows, Scale};
use crate::data::{Concern, Metric, Table, text};
use crate::report::document::Block;
use crate::report::{ALERTS_SHOWN, Headline, Results};
use itertools::Itertools;

pub fn blocks(results: &Results) -> Vec<Block> {
    let headline = Headline::new(results);
    let mut blocks = Vec::from_iter(data_line(results).map(Block::Paragraph));
    match &headline {
        Some(headline) => {
            blocks.push(Block::Lead(headline.sentence.clone()));
            blocks.push(Block::Figure(figure(headline, results.metric)));
        }
        None => blocks.push(Block::Lead("No variant was scored.".to_owned())),
    }
    let mut shown = results.alerts();
    let folded = shown.split_off(shown.len().min(ALERTS_SHOWN));
    if !shown.is_empty() {
        blocks.push(Block::Alerts { shown, folded });
    }
    blocks.extend(
        details(results, headline.as_ref())
            .into_iter()
            .map(Block::Paragraph),
    );
    blocks
}

/// The paragraphs that follow the warnings.
pub fn details(results: &Results, headline: Option<&Headline>) -> Vec<String> {
    let paragraphs = [
        headline
            .map(|headline| headline.details.join(" "))
            .filter(|details| !details.is_empty()),
        super::sensitivity::summary(results),
        unpaired(results),
        super::leak::gap(results),
    ];
    paragraphs.into_iter().flatten().collect()
}

fn figure(headline: &Headline, metric: Metric) -> Figure {
    let (least, most) = metric.range();
    let rows = Rows {
        scale: Scale::between(metric.title(), least, most),
        bars: false,
        rows: headline.estimates.clone(),
        guide: Some(("chance".to_owned(), headline.chance)),
    };
    let has_intervals = headline
        .estimates
        .iter()
        .any(|estimate| estimate.interval.is_some());
    let caption = if has_intervals {
        "Test scores with their 95% intervals."
    } else {
        "Test scores."
    };
    Figure::new("headline", caption, Chart::Rows(rows))
}

/// Of two splits, the one that scores higher is not the better one.
fn unpaired(results: &Results) -> Option<String> {
    let ranked = results.ranked();
    let best = ranked.first()?;
    let others = ranked.iter().filter(|entry| {
        entry.leaky == best.leaky && !entry.predictions.folds.pairs_with(&best.predictions.folds)
    });
    let widest = others.min_by_key(|entry| std::cmp::Reverse(entry.scores.test_subjects))?;
    if results
        .reported()
        .is_some_and(|reported| std::ptr::eq(reported, *widest))
    {
        return Some(
            "The variants do not all share their folds, so the ranking also reflects who was tested.".to_owned(),
        );
    }
    Some(format!(
        "The variants do not all share their folds, so the ranking also reflects who was tested: `{}` scores {} on {}.",
        widest.name,
        text::estimate(widest.value, widest.interval),
        text::count(widest.scores.test_subjects, "subject"),
    ))
}

/// The best variant's table, else the first that was made.
pub fn main_table<'a>(results: &Results<'a>) -> Option<&'a Table> {
    let first = || {
        results
            .run
            .plan
            .tables
            .iter()
            .find_map(|used| Some(&**results.run.done(used.node)?.table()))
    };
    results
        .best()
        .map(|best| &*best.predictions.folds.cohort.table)
        .or_else(first)
}

fn data_line(results: &Results) -> Option<String> {
    let table = main_table(results)?;
    let rows = table
        .rows
        .iter()
        .filter(|row| !row.train_only)
        .collect_vec();
    let subjects = rows.iter().map(|row| &row.subject).unique().count();
    let counts = rows.iter().counts_by(|row| &row.label).into_iter().sorted();
    let class = |(label, count): (&String, usize)| {
        format!(
            "{} {}`{label}`",
            text::thousands(count),
            if label.starts_with(char::is_alphabetic) {
                ""
            } else {
                "labelled "
            }
        )
    };
    let classes = text::some(counts.map(class), 8);
    let simulated = results
        .warnings
        .iter()
        .any(|(_, warning)| warning.concern == Concern::Simulated);
    let who = text::count(
        subjects,
        if simulated {
            "simulated subject"
        } else {
            "subject"
        },
    );
    let what = match rows.len() == subjects {
        true => format!("{who} ({classes})"),
        false => format!("{} ({classes}) from {who}", text::count(rows.len(), "row")),
    };
    let mut line = format!("{what}, {}", text::count(table.columns.len(), "feature"));
    if let Some(best) = results.best() {
        let folds = &best.predictions.folds;
        line += &match (folds.splits.folds.len() / folds.repeats(), folds.repeats()) {
            (1, 1) => format!(
                "; tested once, on {}",
                text::count(best.scores.test_subjects, "subject")
            ),
            (1, repeats) => format!("; {repeats} test splits"),
            (count, 1) => format!("; {count} folds"),
            (count, repeats) => format!("; {count} folds, repeated {repeats} times"),
        };
        line.extend(
            best.scores
                .positive
                .map(|class| format!("; the positive class is `{}`", folds.cohort.classes[class])),
        );
    }
    Some(line + ".")
}
