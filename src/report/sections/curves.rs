//! What the predicted probabilities look like.

use crate::data::figure::{Chart, Colour, Figure, Mark, Plot, Scale, Series};
use crate::data::{Metric, text};
use crate::report::document::Block;
use crate::report::results::{Entry, Results};
use crate::steps::assess::cases::Scored;
use itertools::Itertools;

const GRID: usize = 100;
const BINS: usize = 10;

type Points = Vec<(f64, f64)>;
/// Gives a variant's figure for the legend, and its curve.
type Tracer<'a> = dyn Fn(&Entry, &[Scored]) -> (String, Points) + 'a;

pub fn blocks(results: &Results) -> Vec<Block> {
    let Some(best) = results.best() else {
        return Vec::new();
    };
    let drawn = results
        .drawn()
        .into_iter()
        .map(|(entry, colour)| (entry, colour, entry.repeats()))
        .collect_vec();
    // The best variant alone, and then all of them together.
    let plot = |x: &str, y: &str, guide: Series, line: &Tracer| {
        let mut lines = Vec::new();
        for (entry, colour, repeats) in &drawn {
            let (figure, points) = line(entry, repeats);
            lines.push(Series::new(
                format!("{} ({figure})", entry.marked_name()),
                *colour,
                Mark::Line(points),
            ));
        }
        let panel = |count: usize| {
            let series = lines[..count].iter().chain([&guide]).cloned().collect();
            (
                String::new(),
                Chart::Plot(Plot {
                    x: Scale::between(x, 0.0, 1.0),
                    y: Scale::between(y, 0.0, 1.0),
                    series,
                }),
            )
        };
        [1, lines.len()]
            .into_iter()
            .dedup()
            .map(panel)
            .collect_vec()
    };
    let guide = |name: &str, from: f64, to: f64| {
        Series::new(
            name,
            Colour::Neutral,
            Mark::Guide(vec![(0.0, from), (1.0, to)]),
        )
    };
    let figure = |name: &str, entry: &Entry, metric| {
        format!("{name} {}", text::score(entry.scores.of(metric).value))
    };

    let about = best
        .scores
        .positive
        .map_or("each class against the rest".to_owned(), |class| {
            format!("`{}`", best.classes()[class])
        });
    let averaged_over = match (best.scores.positive.is_none(), ranked_sets(best).len() > 1) {
        (true, true) => ", averaged over classes and test sets",
        (true, false) => ", averaged over classes",
        (false, true) => ", averaged over test sets",
        (false, false) => "",
    };
    let own = rankings(best, &best.repeats())
        .into_iter()
        .flatten()
        .collect_vec();
    let prevalence = own.iter().filter(|case| case.1).count() as f64 / own.len() as f64;

    let roc = plot(
        "false positive rate",
        "true positive rate",
        guide("chance", 0.0, 1.0),
        &|entry, _| {
            (
                figure("AUC", entry, Metric::RocAuc),
                averaged(
                    rankings(entry, &ranked_sets(entry))
                        .iter()
                        .filter_map(|cases| roc(cases))
                        .collect(),
                ),
            )
        },
    );
    let precision = plot(
        "recall",
        "precision",
        guide("chance", prevalence, prevalence),
        &|entry, _| {
            let curves = rankings(entry, &ranked_sets(entry))
                .iter()
                .filter_map(|cases| precision_recall(cases))
                .collect();
            (
                figure("AP", entry, Metric::AveragePrecision),
                averaged(curves),
            )
        },
    );
    let calibration = plot(
        "predicted probability",
        "observed share",
        guide("calibrated", 0.0, 1.0),
        &|entry, repeats| {
            (
                figure("Brier", entry, Metric::Brier),
                calibration(&rankings(entry, repeats).concat(), repeats.len()),
            )
        },
    );
    let panels = drawn
        .iter()
        .map(|(entry, _, repeats)| (entry.marked_name(), distributions(entry, repeats)))
        .collect();
    let figures = [
        Figure::of_variants(
            "roc",
            format!("ROC curves for {about}{averaged_over}."),
            roc,
        ),
        Figure::of_variants(
            "precision-recall",
            format!(
                "Precision against recall for {about}{averaged_over}. AP is average precision."
            ),
            precision,
        ),
        Figure::of_variants(
            "calibration",
            format!(
                "Calibration for {about}: how often it is true, against the predicted probability, in equal bins."
            ),
            calibration,
        ),
        Figure::of_variants(
            "probabilities",
            "How the predicted probabilities are distributed within each true class.",
            panels,
        ),
    ];
    figures.into_iter().map(Block::Figure).collect()
}

/// The sets of cases that are ranked together, as for the score: each outer fold's, or each repeat's where no fold holds
/// two classes.
fn ranked_sets<'a>(entry: &Entry<'a>) -> Vec<Scored<'a>> {
    let cohort = &entry.predictions.folds.cohort;
    let folds = entry
        .predictions
        .by_fold
        .iter()
        .map(|outcome| Scored::new(entry.scores.level, [(cohort, &outcome.test)]));
    let two_sided = folds
        .filter(|fold| !fold.labels.iter().all_equal())
        .collect_vec();
    if two_sided.is_empty() {
        entry.repeats()
    } else {
        two_sided
    }
}

/// For each set and each class in focus: every case's probability of it and whether it is that class, highest first.
fn rankings(entry: &Entry, sets: &[Scored]) -> Vec<Vec<(f64, bool)>> {
    let rule = entry.rule();
    let ranking = |(scored, class): (&Scored, usize)| {
        let cases = scored
            .probabilities
            .chunks_exact(rule.classes)
            .zip(&scored.labels);
        cases
            .map(|(answer, &label)| (answer[class], label as usize == class))
            .sorted_by(|a, b| b.0.total_cmp(&a.0))
            .collect()
    };
    sets.iter()
        .cartesian_product(rule.focus())
        .map(ranking)
        .collect()
}

/// The true and the false positives at each threshold. None unless there are both.
fn thresholds(cases: &[(f64, bool)]) -> Option<(Points, (f64, f64))> {
    let counts = cases
        .chunk_by(|a, b| a.0 == b.0)
        .scan((0.0, 0.0), |(hits, misses), tied| {
            tied.iter()
                .for_each(|case| *(if case.1 { &mut *hits } else { &mut *misses }) += 1.0);
            Some((*hits, *misses))
        });
    let counts = counts.collect_vec();
    let totals = *counts
        .last()
        .filter(|(hits, misses)| *hits > 0.0 && *misses > 0.0)?;
    Some((counts, totals))
}

fn roc(cases: &[(f64, bool)]) -> Option<Points> {
    let (counts, (positives, negatives)) = thresholds(cases)?;
    Some(
        [(0.0, 0.0)]
            .into_iter()
            .chain(
                counts
                    .iter()
                    .map(|(hits, misses)| (misses / negatives, hits / positives)),
            )
            .collect(),
    )
}

/// In steps, whose area is the average precision.
fn precision_recall(cases: &[(f64, bool)]) -> Option<Points> {
    let (counts, (positives, _)) = thresholds(cases)?;
    let steps = [(0.0, 0.0)]
        .iter()
        .chain(&counts)
        .tuple_windows()
        .filter(|(before, after)| after.0 > before.0);
    Some(
        steps
            .flat_map(|(before, (hits, misses))| {
                [before.0, *hits].map(|found| (found / positives, hits / (hits + misses)))
            })
            .collect(),
    )
}

/// The mean height of curves that run from x = 0 to 1. A single curve stays exact.
fn averaged(mut curves: Vec<Points>) -> Points {
    if curves.len() < 2 {
        return curves.pop().unwrap_or_default();
    }
    let height = |curve: &Points, x: f64| {
        let next = curve.partition_point(|point| point.0 <= x).max(1);
        let from = curve[next - 1];
        curve.get(next).map_or(from.1, |to| {
            from.1 + (to.1 - from.1) * (x - from.0) / (to.0 - from.0)
        })
    };
    let mean =
        |of: &dyn Fn(&Points) -> f64| curves.iter().map(of).sum::<f64>() / curves.len() as f64;
    let grid = (0..=GRID)
        .map(|step| step as f64 / GRID as f64)
        .map(|x| (x, mean(&|curve| height(curve, x))));
    [(0.0, mean(&|curve| curve[0].1))]
        .into_iter()
        .chain(grid)
        .collect()
}

fn bin(probability: f64, bins: usize) -> usize {
    ((probability * bins as f64) as usize).min(bins - 1)
}

/// Repeats see the same subjects again, so they do not count towards the number of bins.
fn calibration(cases: &[(f64, bool)], repeats: usize) -> Points {
    let bins = if cases.len() / repeats < 20 * BINS {
        BINS / 2
    } else {
        BINS
    };
    let mut sums = vec![[0.0; 3]; bins];
    for &(probability, is_class) in cases {
        sums[bin(probability, bins)]
            .iter_mut()
            .zip([probability, f64::from(is_class), 1.0])
            .for_each(|(sum, term)| *sum += term);
    }
    sums.iter()
        .filter(|sum| sum[2] > 0.0)
        .map(|sum| (sum[0] / sum[2], sum[1] / sum[2]))
        .collect()
}

fn distributions(entry: &Entry, repeats: &[Scored]) -> Chart {
    let (classes, positive) = (entry.classes(), entry.scores.positive);
    let mut counts = vec![[0.0; BINS]; classes.len()];
    for (answer, &label) in repeats.iter().flat_map(|scored| {
        scored
            .probabilities
            .chunks_exact(classes.len())
            .zip(&scored.labels)
    }) {
        counts[label as usize][bin(answer[positive.unwrap_or(label as usize)], BINS)] += 1.0;
    }
    let series = |(class, counts): (usize, &[f64; BINS])| {
        let (total, width) = (counts.iter().sum::<f64>(), 1.0 / BINS as f64);
        let bars = counts
            .iter()
            .enumerate()
            .map(|(bin, count)| (bin as f64 * width, (bin + 1) as f64 * width, count / total));
        // Bars of more than two classes would hide each other.
        let mark = if positive.is_some() {
            Mark::Bars(bars.collect())
        } else {
            Mark::Line(
                bars.map(|(from, to, share)| ((from + to) / 2.0, share))
                    .collect(),
            )
        };
        Series::new(&classes[class], Colour::Class(class), mark)
    };
    let title = format!(
        "probability of {}",
        positive.map_or("the true class", |class| &classes[class])
    );
    let (x, y) = (
        Scale::between(title, 0.0, 1.0),
        Scale::between("share of the class", 0.0, 1.0),
    );
    Chart::Plot(Plot {
        x,
        y,
        series: counts.iter().enumerate().map(series).collect(),
    })
}
