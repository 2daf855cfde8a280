use super::cases::{MIN_SUBJECTS, Pooled, Scored, averaged, defined_mean, interval};
use crate::math::metrics::Rule;
use crate::steps::fitting::TIE;
use crate::steps::prelude::*;

/// Scores predictions by every metric, as scikit-learn defines them.
///
/// A metric's value is taken on one repeat's pooled test predictions and averaged over the repeats. Its interval is the
/// middle 95% of 2,000 bootstrap samples of the test subjects. With more than two classes, metrics are macro averages
/// of one class against the rest (for `brier` too, where scikit-learn sums).
/// Precision, F and MCC with an empty denominator are 0; AUC, recall and specificity
/// without the class they need are missing.
///
/// Where variants share folds and have inner scores, it also scores the act of choosing: in each outer fold, the
/// variant that did best in the inner folds answers. That is the honest figure for the winner.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct Evaluate {
    /// With `subject`, the probabilities of a subject's rows of one label are averaged first.
    level: Level,
    /// With two classes, a case is called positive when its probability is over this.
    #[schemars(range(min = 0, max = 1))]
    threshold: f64,
    /// How many times more recall counts than precision in `f_beta`.
    #[schemars(extend("exclusiveMinimum" = 0, "maximum" = 1000))]
    beta: f64,
    /// Metadata columns to count the errors by, in the table `errors`. One with over six numbers is cut into thirds.
    errors_by: Vec<String>,
}

impl Default for Evaluate {
    fn default() -> Self {
        Self { level: Level::Row, threshold: 0.5, beta: 1.0, errors_by: Vec::new() }
    }
}

impl Step for Evaluate {
    const METHOD: &'static str =
        "scoring of each repeat's pooled test predictions, with 95% bootstrap intervals over subjects";
    const READS: Reads = Reads::ALL;
}

impl Evaluate {
    fn rule(&self, cohort: &Cohort, context: &Context) -> Result<Rule> {
        let positive = cohort.positive(context.settings.positive.as_deref())?;
        Ok(Rule { classes: cohort.classes.len(), positive, threshold: self.threshold, beta: self.beta })
    }

    /// Adds the score of letting each outer fold's inner scores pick the variant.
    fn choose(&self, rivals: &[&Rival], findings: &mut Findings, context: &Context) -> Result<()> {
        let (metric, folds) = (context.settings.metric, &rivals[0].predictions.folds);
        let winner = |fold: usize| {
            let merit = |rival: usize| metric.merit(defined_mean(&rivals[rival].scores.inner[fold]));
            (0..rivals.len()).fold(0, |best, rival| if merit(rival) > merit(best) + TIE { rival } else { best })
        };
        let winners = (0..folds.splits.folds.len()).map(winner).collect_vec();
        let repeats = Scored::by_repeat(self.level, folds, |fold| rivals[winners[fold]].predictions);
        let pooled = Pooled::new(&repeats, self.rule(&folds.cohort, context)?, context);

        let mut scores = Sheet::new(
            "",
            "The score of choosing the variant in the inner folds",
            &["metric", "value", "ci_low", "ci_high"],
        );
        for metric in Metric::all() {
            let (low, high) = interval(&pooled.samples(metric));
            scores.rows.push(vec![
                metric.name().into(),
                pooled.values[metric as usize].into(),
                low.into(),
                high.into(),
            ]);
        }
        let mut chosen =
            Sheet::new("chosen", "The outer folds in which each variant was chosen", &["variant", "folds"]);
        let times = |rival: usize| winners.iter().filter(|&&winner| winner == rival).count();
        let counts =
            rivals.iter().enumerate().map(|(place, rival)| (rival.name, times(place))).filter(|(_, times)| *times > 0);
        chosen.rows.extend(
            counts
                .sorted_by_key(|(_, times)| std::cmp::Reverse(*times))
                .map(|(name, times)| vec![name.into(), times.into()]),
        );
        findings.sheets.splice(0..0, [scores, chosen]);
        findings.headlines.push(format!(
            "Choosing among the {} without seeing the test subjects scores {} {}. This is the honest figure to report, since \
             the best variant's own score benefits from having been picked.",
            text::count(rivals.len(), "variant"),
            metric.title(),
            text::estimate(pooled.values[metric as usize], interval(&pooled.samples(metric))),
        ));
        Ok(())
    }
}

impl Evaluation for Evaluate {
    fn value(&self, predictions: &Predictions, context: &mut Context) -> Result<f64> {
        let rule = self.rule(&predictions.folds.cohort, context)?;
        let repeats = Scored::by_repeat(self.level, &predictions.folds, |_| predictions);
        Ok(defined_mean(
            &repeats
                .iter()
                .map(|scored| rule.score(context.settings.metric, &scored.labels, &scored.probabilities))
                .collect_vec(),
        ))
    }
    fn score(&self, predictions: &Predictions, context: &mut Context) -> Result<Scores> {
        let Predictions { folds, outcomes } = predictions;
        let (rule, metric) = (self.rule(&folds.cohort, context)?, context.settings.metric);
        let measure = |answers| Scored::new(self.level, [(&folds.cohort, answers)]).cases(rule).metrics();
        let tests = outcomes.iter().map(|outcome| measure(&outcome.test)).collect_vec();
        let train = averaged(outcomes.iter().map(|outcome| measure(&outcome.train)));
        let inner = outcomes.iter().map(|outcome| outcome.inner.iter().map(measure).collect_vec()).collect_vec();
        let inner_mean = averaged(inner.iter().map(|sets| averaged(sets.iter().copied())));
        let pooled = Pooled::new(&Scored::by_repeat(self.level, folds, |_| predictions), rule, context);

        if pooled.subjects < MIN_SUBJECTS {
            let subjects = text::count(pooled.subjects, "test subject");
            context.warn(
                Concern::Power,
                format!("With {subjects} there are no intervals: a bootstrap needs at least {MIN_SUBJECTS}"),
            );
        }
        if folds.leaves_one_out() {
            let text = "Under leave-one-out the pooled scores are biased low, because the training class shares move \
                against the held-out label";
            context.warn(Concern::Protocol, text);
        }
        let scores = |metric: Metric| MetricScores {
            value: pooled.values[metric as usize],
            interval: interval(&pooled.samples(metric)),
            folds: tests.iter().map(|fold| fold[metric as usize]).collect(),
            train_mean: train[metric as usize],
            inner_mean: inner_mean[metric as usize],
        };
        Ok(Scores {
            metrics: Metric::all().map(scores).into(),
            inner: inner.iter().map(|sets| sets.iter().map(|set| set[metric as usize]).collect()).collect(),
            bootstrap: pooled.samples(metric),
            test_subjects: pooled.subjects,
            level: self.level,
            threshold: self.threshold,
            positive: rule.positive,
        })
    }
}

impl Comparison for Evaluate {
    fn compare(&self, rivals: &[Rival], context: &mut Context) -> Result<Findings> {
        let mut findings = Findings { title: "Choosing a variant".to_owned(), ..Findings::default() };
        if !self.errors_by.is_empty() {
            findings.title =
                if rivals.len() > 1 { "Choosing a variant, and its errors" } else { "Errors by metadata" }.to_owned();
            findings.sheets.push(super::errors_by::sheet(&self.errors_by, rivals)?);
        }
        let all_leak = rivals.iter().all(|rival| rival.leaky);
        let rivals = rivals.iter().filter(|rival| all_leak || !rival.leaky).collect_vec();
        if rivals.len() > 1 {
            against_runner_up(&rivals, context.settings.metric, &mut findings);
            if !all_leak && rivals.iter().all(|rival| rival.scores.inner.iter().all(|folds| !folds.is_empty())) {
                self.choose(&rivals, &mut findings, context)?;
            }
        }
        Ok(findings)
    }
}

/// Adds the paired bootstrap of the best variant against the next one whose predictions are not the same.
fn against_runner_up(rivals: &[&Rival], metric: Metric, findings: &mut Findings) {
    let value = |rival: &Rival| rival.scores.of(metric).value;
    let ranked =
        rivals.iter().sorted_by(|a, b| metric.merit(value(b)).total_cmp(&metric.merit(value(a)))).collect_vec();
    let best = ranked[0];
    let Some(next) = ranked.iter().find(|rival| !rival.predictions.same_answers(best.predictions)) else { return };
    let differences = best.scores.bootstrap.iter().zip(&next.scores.bootstrap).map(|(a, b)| a - b).collect_vec();
    let (difference, (low, high)) = (value(best) - value(next), interval(&differences));
    let verdict = match low > 0.0 || high < 0.0 {
        _ if low.is_nan() => "There are too few test subjects to say whether it differs from",
        true => "It differs from",
        false => "It cannot be told apart from",
    };
    let gap = text::estimate(difference, (low, high));
    findings.headlines.push(format!("{verdict} the runner-up, `{}`: the difference is {gap}.", next.name));
    let caption = "The best variant against the runner-up, by a paired bootstrap over subjects";
    let mut sheet = Sheet::new("runner_up", caption, &["a", "b", "difference", "ci_low", "ci_high"]);
    sheet.rows.push(vec![best.name.into(), next.name.into(), difference.into(), low.into(), high.into()]);
    findings.sheets.push(sheet);
}
