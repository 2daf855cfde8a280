//! The score of choosing among variants. The best variant's own score flatters it, because it was picked for that score.

use super::cases::defined_mean;
use super::resampling::{Bundles, LANES, Resampler, Weights};
use super::tested::Tested;
use super::uncertainty;
use crate::math::statistics::interval::Uncertainty;
use crate::steps::fitting::TIE;
use crate::steps::prelude::*;
use rayon::prelude::*;

/// With `LANES` samples in each, about the thousand that the method's authors use.
const BOOTSTRAP_PASSES: usize = 64;

struct Chosen {
    values: ByMetric<f64>,
    intervals: ByMetric<(f64, f64)>,
    /// How the choice was made, for the report.
    method: &'static str,
    /// The variant that was chosen in each outer fold, or in each bootstrap sample.
    winners: Vec<usize>,
}

/// There are two `variants` or more.
pub fn add(variants: &[&ScoredVariant], beta: f64, findings: &mut Findings, context: &Context) {
    let metric = context.settings.metric;
    let by_inner_folds = variants
        .iter()
        .flat_map(|variant| &variant.scores.inner)
        .all(|scores| !scores.is_empty());
    let Chosen {
        values,
        intervals,
        method,
        winners,
    } = if by_inner_folds {
        in_inner_folds(variants, beta, metric)
    } else {
        by_bootstrap(variants, beta, context)
    };
    let mut scores = Sheet::new(
        "",
        "The score of choosing a variant",
        &["metric", "value", "ci_low", "ci_high"],
    );
    for metric in Metric::all() {
        let (low, high) = intervals[metric];
        scores.rows.push(vec![
            metric.name().into(),
            values[metric].into(),
            low.into(),
            high.into(),
        ]);
    }
    if by_inner_folds && let [inner_winner] = winners[..] {
        let name = variants[inner_winner].name;
        findings.headlines.push(format!(
            "The inner folds chose `{name}`, so the score of choosing is that variant's."
        ));
    }
    let wins = if by_inner_folds {
        Sheet::new(
            "chosen",
            "The outer folds in which each variant was chosen",
            &["variant", "folds"],
        )
    } else {
        Sheet::new(
            "picked",
            "The bootstrap samples in which each variant was the best",
            &["variant", "samples"],
        )
    };
    findings
        .sheets
        .splice(0..0, [scores, count_wins(wins, variants, &winners)]);
    findings.paragraphs.push(format!(
        "The best variant's own score benefits from its having been picked. {method}"
    ));
    findings.choice = Some(Choice {
        variants: variants.len(),
        score: values[metric],
        interval: intervals[metric],
    });
}

/// The index of the best score. A tie goes to the first.
fn winner(metric: Metric, scores: impl IntoIterator<Item = f64>) -> usize {
    let merits = scores
        .into_iter()
        .map(|score| metric.merit(score))
        .enumerate();
    merits
        .reduce(|best, next| if next.1 > best.1 + TIE { next } else { best })
        .map_or(0, |(index, _)| index)
}

/// Adds a row to `sheet` for each variant that ever won, the most frequent winner first.
fn count_wins(mut sheet: Sheet, variants: &[&ScoredVariant], winners: &[usize]) -> Sheet {
    let wins = winners
        .iter()
        .counts()
        .into_iter()
        .sorted_by_key(|&(index, wins)| (std::cmp::Reverse(wins), index));
    sheet
        .rows
        .extend(wins.map(|(&index, wins)| vec![variants[index].name.into(), wins.into()]));
    sheet
}

fn in_inner_folds(variants: &[&ScoredVariant], beta: f64, metric: Metric) -> Chosen {
    let first = Tested::of_variant(variants[0], beta);
    let winner_in = |fold: usize| {
        winner(
            metric,
            variants
                .iter()
                .map(|variant| defined_mean(variant.scores.inner[fold].iter().copied())),
        )
    };
    let winners = (0..first.folds.splits.folds.len())
        .map(winner_in)
        .collect_vec();
    let chosen = Tested::new(first.rule, first.level, first.folds, |fold| {
        let predictions = variants[winners[fold]].predictions;
        (&predictions.folds.cohort, &predictions.by_fold[fold])
    });
    Chosen {
        values: chosen.values(),
        intervals: uncertainty::intervals(&chosen),
        method: "For the score of choosing, each outer fold is answered by the variant that did best in its inner folds.",
        winners,
    }
}

/// Bootstrap bias correction (Tsamardinos, Greasidou and Borboudakis 2018): the variant that is best in a bootstrap
/// sample of the test subjects is scored on those that the sample missed.
fn by_bootstrap(variants: &[&ScoredVariant], beta: f64, context: &Context) -> Chosen {
    let tested: Vec<Tested> = variants
        .par_iter()
        .map(|variant| Tested::of_variant(variant, beta))
        .collect();
    let metric = context.settings.metric;
    let bundles = Bundles::new(&tested.iter().collect_vec());
    let resamplers = tested
        .iter()
        .map(|tested| Resampler::new(tested, &bundles))
        .collect_vec();
    let drawn = (0..BOOTSTRAP_PASSES)
        .map(|pass| bundles.draw(&mut context.stream(pass)))
        .collect_vec();
    let missed: Vec<Weights> = drawn
        .iter()
        .map(|weights| {
            weights
                .iter()
                .map(|lanes| lanes.map(|draws| f64::from(draws == 0.0)))
                .collect()
        })
        .collect();

    let winners_in = |weights: &Weights| {
        let samples = resamplers
            .iter()
            .map(|resampler| resampler.score(weights))
            .collect_vec();
        (0..LANES).map(move |lane| {
            winner(
                metric,
                samples.iter().map(|samples| samples[lane].mean[metric]),
            )
        })
    };
    let winners: Vec<usize> = drawn.par_iter().flat_map_iter(winners_in).collect();

    let ever_won = winners.iter().copied().unique().sorted().collect_vec();
    let wins: Vec<Wins> = ever_won
        .par_iter()
        .map(|&index| Wins::new(&resamplers[index], index, &winners, &missed))
        .collect();
    let values = ByMetric::from_fn(|metric| {
        let (least, most) = metric.range();
        defined_mean(
            wins.iter()
                .flat_map(|wins| &wins.scores)
                .map(|scores| scores[metric]),
        )
        .clamp(least, most)
    });
    let interval = |metric: Metric| {
        let variances = wins
            .iter()
            .flat_map(|wins| vec![wins.uncertainties[metric].variance; wins.scores.len()]);
        let uncertainty = Uncertainty {
            variance: defined_mean(variances),
            ..wins[0].uncertainties[metric]
        };
        uncertainty::interval(&tested[0], metric, values[metric], uncertainty)
    };
    Chosen {
        values,
        intervals: ByMetric::from_fn(interval),
        method: "For the score of choosing, the variant that does best in a bootstrap sample of the test subjects is \
                 scored on those that the sample missed (Tsamardinos, Greasidou and Borboudakis, 2018).",
        winners,
    }
}

/// One variant in the bootstrap samples that it won.
struct Wins {
    /// For each of those samples, on the subjects that it missed.
    scores: Vec<ByMetric<f64>>,
    uncertainties: ByMetric<Uncertainty>,
}

impl Wins {
    fn new(resampler: &Resampler, index: usize, winners: &[usize], missed: &[Weights]) -> Self {
        let samples = missed
            .iter()
            .flat_map(|weights| resampler.score(weights))
            .map(|sample| sample.mean)
            .collect_vec();
        // A sample misses only a third of the subjects, and on so few some metrics are biased whatever is chosen. The
        // samples together show by how much. Without that bias, a variant that always wins keeps its own score.
        let values = resampler.tested.values();
        let bias = ByMetric::from_fn(|metric| {
            defined_mean(samples.iter().map(|sample| sample[metric])) - values[metric]
        });
        let won = winners.iter().positions(|&winner| winner == index);
        Self {
            scores: won
                .map(|sample| ByMetric::from_fn(|metric| samples[sample][metric] - bias[metric]))
                .collect(),
            uncertainties: uncertainty::of_variant(resampler.tested),
        }
    }
}
