//! Who was taken for whom.

use crate::data::figure::{Chart, Figure, Heatmap};
use crate::data::{Level, text};
use crate::report::classes::{self, ClassScores};
use crate::report::document::{Block, Grid, Shown};
use crate::report::results::{Entry, Results};
use itertools::Itertools;
use std::collections::BTreeMap;

const SUBJECTS_SHOWN: usize = 12;
/// A larger confusion matrix cannot be read.
const MAX_CLASSES: usize = 20;

pub fn blocks(results: &Results) -> Vec<Block> {
    let Some(best) = results.best() else {
        return Vec::new();
    };
    let cases = if best.scores.level == Level::Subject {
        "subjects"
    } else {
        "rows"
    };
    let counted = match best.predictions.folds.repeats() {
        1 => format!("test {cases}"),
        repeats => format!("test {cases} summed over {repeats} repeats"),
    };
    let readable = results
        .drawn()
        .into_iter()
        .filter(|(entry, _)| entry.classes().len() <= MAX_CLASSES);
    let panels = readable
        .map(|(entry, _)| (entry.marked_name(), confusion(entry)))
        .collect_vec();
    let caption =
        format!("Confusion matrices: counts of {counted}, and their share of the true class.");
    let figure = (!panels.is_empty())
        .then(|| Block::Figure(Figure::of_variants("confusion", caption, panels)));
    let tables = [by_class(best)]
        .into_iter()
        .chain(misclassified(results, best));
    figure.into_iter().chain(tables.map(Block::Table)).collect()
}

fn by_class(best: &Entry) -> Grid {
    let row = |(name, class): (&String, ClassScores)| {
        let support = Shown {
            text: text::number(class.support),
            number: Some(class.support),
        };
        vec![
            Shown::text(name),
            Shown::score(class.precision),
            Shown::score(class.recall),
            Shown::score(class.f1),
            support,
        ]
    };
    let rows = best
        .classes()
        .iter()
        .zip(classes::scores(best))
        .map(row)
        .collect();
    let caption = format!("Each class by itself, for `{}`", best.marked_name());
    Grid::new(
        caption,
        ["class", "precision", "recall", "F1", "test cases"],
        rows,
    )
}

/// Each test case's subject, true class and predicted class.
fn decisions<'a>(entry: &Entry<'a>) -> Vec<(&'a str, usize, usize)> {
    let rule = entry.rule();
    let mut decisions = Vec::new();
    for scored in entry.repeats() {
        let cases = itertools::izip!(
            &scored.subjects,
            &scored.labels,
            scored.probabilities.chunks_exact(rule.classes)
        );
        decisions.extend(
            cases.map(|(&subject, &label, answer)| (subject, label as usize, rule.decide(answer))),
        );
    }
    decisions
}

fn confusion(entry: &Entry) -> Chart {
    let classes = entry.classes();
    let mut counts = vec![0usize; classes.len() * classes.len()];
    decisions(entry)
        .into_iter()
        .for_each(|(_, label, decision)| counts[label * classes.len() + decision] += 1);
    let shares = counts.chunks(classes.len()).flat_map(|row| {
        row.iter()
            .map(|&count| count as f64 / row.iter().sum::<usize>() as f64)
    });
    let values = shares.collect_vec();
    let say = |(count, share): (&usize, &f64)| {
        if share.is_nan() {
            count.to_string()
        } else {
            format!("{count}\n{:.0}%", 100.0 * share)
        }
    };
    Chart::Heatmap(Heatmap {
        down: ("true".to_owned(), classes.to_vec()),
        across: ("predicted".to_owned(), classes.to_vec()),
        texts: counts.iter().zip(&values).map(say).collect(),
        values,
        range: (0.0, 1.0),
    })
}

fn misclassified(results: &Results, best: &Entry) -> Option<Grid> {
    // For each subject and label: errors and answers of the best variant, then of all.
    let mut tallies: BTreeMap<(&str, &str), [usize; 4]> = BTreeMap::new();
    let compared = results
        .ranked()
        .into_iter()
        .filter(|entry| entry.leaky == best.leaky)
        .collect_vec();
    for &entry in &compared {
        let is_best = usize::from(std::ptr::eq(entry, best));
        for (subject, label, decision) in decisions(entry) {
            let wrong = usize::from(label != decision);
            let tally = tallies
                .entry((subject, &entry.classes()[label]))
                .or_default();
            tally
                .iter_mut()
                .zip([wrong * is_best, is_best, wrong, 1])
                .for_each(|(sum, count)| *sum += count);
        }
    }
    let shares = |tally: &[usize; 4]| {
        (
            tally[0] as f64 / tally[1] as f64,
            tally[2] as f64 / tally[3] as f64,
        )
    };
    let worst = tallies
        .iter()
        .filter(|(_, tally)| tally[0] > 0)
        .sorted_by(|a, b| {
            let (a, b) = (shares(a.1), shares(b.1));
            b.0.total_cmp(&a.0).then(b.1.total_cmp(&a.1))
        });
    let columns = 5 - usize::from(compared.len() == 1);
    let row = |(&(subject, label), tally): (&(&str, &str), _)| {
        let (own, all) = shares(tally);
        [
            Shown::text(subject),
            Shown::text(label),
            Shown::count(tally[1]),
            Shown::share(own),
            Shown::share(all),
        ]
        .into_iter()
        .take(columns)
        .collect()
    };
    let rows = worst.take(SUBJECTS_SHOWN).map(row).collect_vec();
    let all = format!("wrong over {}", text::count(compared.len(), "variant"));
    let caption = format!(
        "The subjects that `{}` most often misclassifies",
        best.marked_name()
    );
    (!rows.is_empty()).then(|| {
        Grid::new(
            caption,
            ["subject", "label", "answers", "wrong", &all]
                .into_iter()
                .take(columns),
            rows,
        )
    })
}
