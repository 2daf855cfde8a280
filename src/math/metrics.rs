//! Classification metrics, as scikit-learn defines them. Cases carry several weights at once, so that one pass serves
//! as many bootstrap samples.

use crate::data::{Metric, Scores};
use itertools::Itertools;

/// How probabilities become a decision.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    pub classes: usize,
    /// With two classes, the one that the metrics are about. With more, they are macro averages.
    pub positive: Option<usize>,
    pub threshold: f64,
    pub beta: f64,
}

/// One class against the rest.
#[derive(Clone, Copy, Default)]
struct Tally {
    hits: f64,
    actual: f64,
    predicted: f64,
}

fn or_zero(numerator: f64, denominator: f64) -> f64 {
    if denominator == 0.0 { 0.0 } else { numerator / denominator }
}

/// The mean of those that are defined.
fn macro_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.filter(|value| !value.is_nan()).fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

impl Rule {
    pub fn new(classes: usize, positive: Option<usize>) -> Self {
        Self { classes, positive, threshold: 0.5, beta: 1.0 }
    }

    /// The one that gave these scores.
    pub fn of(scores: &Scores, classes: usize) -> Self {
        Self { threshold: scores.threshold, ..Self::new(classes, scores.positive) }
    }

    pub fn decide(&self, probabilities: &[f64]) -> usize {
        match self.positive {
            Some(positive) if probabilities[positive] > self.threshold => positive,
            Some(positive) => 1 - positive,
            None => (0..self.classes)
                .fold(0, |best, class| if probabilities[class] > probabilities[best] { class } else { best }),
        }
    }

    /// The classes that a metric averages over.
    pub fn focus(&self) -> std::ops::Range<usize> {
        self.positive.map_or(0..self.classes, |positive| positive..positive + 1)
    }

    /// None for a metric that needs the probabilities.
    #[inline(always)]
    fn of_decisions(&self, metric: Metric, tallies: &[Tally]) -> Option<f64> {
        let sum = |term: fn(&Tally) -> f64| tallies.iter().map(term).sum::<f64>();
        let total = sum(|tally| tally.actual);
        let seen = |tally: &&Tally| tally.actual + tally.predicted > 0.0;
        let focus = || tallies[self.focus()].iter().filter(|tally| self.positive.is_some() || seen(tally));
        let f_score = |beta: f64| {
            move |tally: &Tally| or_zero((1.0 + beta * beta) * tally.hits, beta * beta * tally.actual + tally.predicted)
        };
        let false_alarms = |tally: &Tally| (tally.predicted - tally.hits) / (total - tally.actual);
        Some(match metric {
            Metric::RocAuc | Metric::AveragePrecision | Metric::Brier => return None,
            _ if total == 0.0 => f64::NAN,
            Metric::Accuracy => sum(|tally| tally.hits) / total,
            Metric::BalancedAccuracy => macro_mean(tallies.iter().map(|tally| tally.hits / tally.actual)),
            Metric::Precision => macro_mean(focus().map(|tally| or_zero(tally.hits, tally.predicted))),
            Metric::Recall if self.positive.is_some() => macro_mean(focus().map(|tally| tally.hits / tally.actual)),
            Metric::Recall => macro_mean(focus().map(|tally| or_zero(tally.hits, tally.actual))),
            Metric::Specificity => macro_mean(focus().map(|tally| 1.0 - false_alarms(tally))),
            Metric::Fpr => macro_mean(focus().map(false_alarms)),
            Metric::F1 => macro_mean(focus().map(f_score(1.0))),
            Metric::FBeta => macro_mean(focus().map(f_score(self.beta))),
            Metric::F1Macro => macro_mean(tallies.iter().filter(seen).map(f_score(1.0))),
            Metric::Mcc => {
                let covariance = sum(|tally| tally.hits) * total - sum(|tally| tally.actual * tally.predicted);
                let spread = |term| total * total - sum(term);
                let spreads =
                    spread(|tally| tally.actual * tally.actual) * spread(|tally| tally.predicted * tally.predicted);
                or_zero(covariance, spreads.sqrt())
            }
        })
    }

    /// One metric of cases that all weigh the same.
    pub fn score(&self, metric: Metric, labels: &[u32], probabilities: &[f64]) -> f64 {
        let (mut few, mut many) = ([Tally::default(); 4], Vec::new());
        let tallies = few.get_mut(..self.classes).unwrap_or_else(|| {
            many.resize(self.classes, Tally::default());
            &mut many
        });
        for (&label, answer) in labels.iter().zip(probabilities.chunks_exact(self.classes)) {
            let decision = self.decide(answer);
            tallies[label as usize].actual += 1.0;
            tallies[decision].predicted += 1.0;
            tallies[decision].hits += f64::from(decision == label as usize);
        }
        let ranked = || Cases::new(*self, labels, probabilities).metrics()[metric as usize];
        self.of_decisions(metric, tallies).unwrap_or_else(ranked)
    }
}

/// Labelled answers, sorted once for all the metrics.
pub struct Cases<'a> {
    rule: Rule,
    labels: &'a [u32],
    decisions: Vec<usize>,
    /// The cases in the order of their label, and then of their decision.
    by_cell: Vec<u32>,
    /// For each class in focus, every case with its probability of that class, the highest first.
    rankings: Vec<Vec<(f64, u32)>>,
}

impl<'a> Cases<'a> {
    pub fn new(rule: Rule, labels: &'a [u32], probabilities: &[f64]) -> Self {
        let answers = || probabilities.chunks_exact(rule.classes);
        let ranking = |class: usize| {
            let mut ranking = answers().map(|answer| answer[class]).zip(0..).collect_vec();
            ranking.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            ranking
        };
        let decisions = answers().map(|answer| rule.decide(answer)).collect_vec();
        let mut by_cell = (0..labels.len() as u32).collect_vec();
        by_cell.sort_unstable_by_key(|&case| labels[case as usize] as usize * rule.classes + decisions[case as usize]);
        Self { rule, labels, decisions, by_cell, rankings: rule.focus().map(ranking).collect() }
    }

    /// In the order of `Metric::all`.
    pub fn metrics(&self) -> [f64; 13] {
        self.weighted(|_| [1.0])[0]
    }

    /// The same under each of `N` weightings of the cases.
    #[inline(always)]
    pub fn weighted<const N: usize>(&self, weights: impl Fn(usize) -> [f64; N]) -> [[f64; 13]; N] {
        let classes = self.rule.classes;
        // For each class: hits, actual and predicted.
        let mut sums = vec![[[0.0; N]; 3]; classes];
        let cell = |&case: &u32| (self.labels[case as usize] as usize, self.decisions[case as usize]);
        for alike in self.by_cell.chunk_by(|a, b| cell(a) == cell(b)) {
            let ((label, decision), mut total) = (cell(&alike[0]), [0.0; N]);
            for &case in alike {
                add(&mut total, &weights(case as usize), 1.0);
            }
            add(&mut sums[decision][0], &total, f64::from(decision == label));
            add(&mut sums[label][1], &total, 1.0);
            add(&mut sums[decision][2], &total, 1.0);
        }
        let mut ranked = Vec::with_capacity(self.rankings.len());
        for (class, ranking) in self.rule.focus().zip(&self.rankings) {
            ranked.push(self.ranked(class, ranking, &weights));
        }
        let (mut tallies, mut metrics) = (vec![Tally::default(); classes], [[0.0; 13]; N]);
        for (lane, metrics) in metrics.iter_mut().enumerate() {
            for (tally, sum) in tallies.iter_mut().zip(&sums) {
                *tally = Tally { hits: sum[0][lane], actual: sum[1][lane], predicted: sum[2][lane] };
            }
            for (slot, metric) in metrics.iter_mut().zip(Metric::all()) {
                let of_ranks =
                    || macro_mean(ranked.iter().map(|ranked| ranked[metric as usize - Metric::RocAuc as usize][lane]));
                *slot = self.rule.of_decisions(metric, &tallies).unwrap_or_else(of_ranks);
            }
        }
        metrics
    }

    /// ROC AUC, average precision and the Brier score of one class against the rest.
    #[inline(always)]
    fn ranked<const N: usize>(
        &self,
        class: usize,
        ranking: &[(f64, u32)],
        weights: impl Fn(usize) -> [f64; N],
    ) -> [[f64; N]; 3] {
        let [mut positives, mut negatives, mut area, mut precision, mut squares] = [[0.0; N]; 5];
        for tied in ranking.chunk_by(|a, b| a.0 == b.0) {
            let [mut new_positives, mut new_negatives] = [[0.0; N]; 2];
            for &(_, case) in tied {
                let (weights, is_positive) =
                    (weights(case as usize), f64::from(self.labels[case as usize] as usize == class));
                add(&mut new_positives, &weights, is_positive);
                add(&mut new_negatives, &weights, 1.0 - is_positive);
            }
            let probability = tied[0].0;
            add(&mut squares, &new_positives, (1.0 - probability) * (1.0 - probability));
            add(&mut squares, &new_negatives, probability * probability);
            for lane in 0..N {
                area[lane] += new_negatives[lane] * (positives[lane] + 0.5 * new_positives[lane]);
                positives[lane] += new_positives[lane];
                negatives[lane] += new_negatives[lane];
                let called = positives[lane] + negatives[lane];
                precision[lane] += new_positives[lane] * positives[lane] / if called > 0.0 { called } else { 1.0 };
            }
        }
        [
            std::array::from_fn(|lane| area[lane] / (positives[lane] * negatives[lane])),
            std::array::from_fn(|lane| precision[lane] / positives[lane]),
            std::array::from_fn(|lane| squares[lane] / (positives[lane] + negatives[lane])),
        ]
    }
}

/// Bootstrap samples that are scored in one pass.
pub const LANES: usize = 16;

/// The metrics when each case weighs as many times as its owner was drawn.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub fn resampled(cases: &Cases, owners: &[usize], draws: &[[u32; LANES]]) -> [[f64; 13]; LANES] {
    cases.weighted(|case| std::array::from_fn(|lane| f64::from(draws[owners[case]][lane] as i32)))
}

#[inline(always)]
fn add<const N: usize>(sums: &mut [f64; N], weights: &[f64; N], factor: f64) {
    sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * factor);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn a_weight_is_that_many_copies_and_one_metric_equals_all() {
        for seed in 0..300 {
            let mut random = Random::new(seed, "metrics", &[]);
            let classes = 2 + random.below(5);
            let rule = Rule { beta: 2.0, ..Rule::new(classes, (classes == 2).then(|| random.below(2))) };
            let labels = (0..=random.below(30)).map(|_| random.below(classes) as u32).collect_vec();
            let answers = (0..labels.len() * classes).map(|_| random.below(6) as f64 / 5.0).collect_vec();
            let copies = labels.iter().map(|_| random.below(3)).collect_vec();
            let copied = || (0..labels.len()).flat_map(|case| vec![case; copies[case]]);
            let copied_labels = copied().map(|case| labels[case]).collect_vec();
            let copied_answers = copied().flat_map(|case| answers[case * classes..][..classes].to_vec()).collect_vec();
            let [_, weighted] = Cases::new(rule, &labels, &answers).weighted(|case| [1.0, copies[case] as f64]);
            for (metric, weighted) in Metric::all().into_iter().zip(weighted) {
                let plain = rule.score(metric, &copied_labels, &copied_answers);
                assert!((plain - weighted).abs() < 1e-12 || (plain.is_nan() && weighted.is_nan()), "{seed} {metric:?}");
            }
        }
    }
}
