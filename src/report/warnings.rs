//! Every warning of a run: those that steps gave, and those that only the scores together show.

use super::results::{Entry, Results};
use crate::data::{Baseline, Concern, Metric, Warning, text};
use itertools::Itertools;
use std::collections::HashSet;

const WEAK_AUC: f64 = 0.7;
/// A confound this close to the best model is near it.
const CONFOUND_GAP: f64 = 0.05;
const LOPSIDED_GAP: f64 = 0.2;
/// The most sentences that one concern gets on the first screen.
const SENTENCES: usize = 3;
const ELSEWHERE: &str = "In another cell of the sweep";

/// All the warnings about one concern, as a paragraph.
pub struct Alert {
    pub title: &'static str,
    pub text: String,
    /// Whether it puts the scores themselves in doubt.
    pub serious: bool,
}

pub fn grouped(warnings: &[(String, Warning)]) -> Vec<Alert> {
    let alert = |group: &[(String, Warning)]| {
        let messages = group
            .iter()
            .map(|(_, warning)| &warning.message)
            .unique()
            .collect_vec();
        let shown = messages
            .iter()
            .take_while(|message| !message.starts_with(ELSEWHERE))
            .count()
            .clamp(1, SENTENCES);
        let mut text = messages[..shown].iter().join(" ");
        if messages.len() > shown {
            text += &format!(" {} more like this in `run.json`.", messages.len() - shown);
        }
        Alert {
            title: group[0].1.concern.title(),
            text,
            serious: group[0].1.concern <= Concern::Confound,
        }
    };
    warnings
        .chunk_by(|a, b| a.1.concern == b.1.concern)
        .map(alert)
        .collect()
}

pub fn all(results: &Results) -> Vec<(String, Warning)> {
    let (run, plan) = (results.run, results.run.plan);
    let mut warnings = Vec::new();
    let mut add = |step: &str, concern, message: String| {
        warnings.push((step.to_owned(), Warning { concern, message }))
    };
    for failure in run.failures() {
        let node = &plan[failure.node];
        add(
            &node.step,
            Concern::Failure,
            format!(
                "`{}` failed: {}.",
                plan.label(&node.step, &node.variant),
                failure.error
            ),
        );
    }
    let ranked = results.ranked();
    let shown: HashSet<_> = ranked
        .iter()
        .flat_map(|entry| plan.lineage(entry.used.node))
        .collect();
    if let Some(best) = ranked.first() {
        let checks = [
            (Concern::Leak, leaky(&ranked)),
            (Concern::Confound, confounded(results, best)),
            (Concern::Confound, confounded_choice(results, best)),
            (Concern::Unchecked, unchecked(results)),
            (Concern::Power, too_few(results, &ranked)),
            (Concern::Weak, weak(&ranked)),
            (Concern::Lopsided, lopsided(&ranked)),
            (Concern::Identical, identical(&ranked)),
        ];
        checks.into_iter().for_each(|(concern, message)| {
            message
                .into_iter()
                .for_each(|message| add(&best.used.step, concern, message))
        });
    }
    // The best cell of a sweep speaks first, and what only other cells say is marked as theirs.
    let in_best_cell = |id| {
        ranked
            .first()
            .is_none_or(|best| plan[id].variant.agrees_with(&best.cell) || shown.contains(&id))
    };
    let mut said = HashSet::new();
    for (id, done) in plan
        .ids()
        .sorted_by_key(|&id| !in_best_cell(id))
        .filter_map(|id| Some((id, run.done(id)?)))
    {
        let step = &plan[id].step;
        let warned = done
            .warnings
            .iter()
            .filter(|warning| warning.concern != Concern::Guess);
        for Warning { concern, message } in
            warned.filter(|warning| said.insert((step, &warning.message)))
        {
            let message = match *concern {
                Concern::Leak => format!("In the step `{step}`, {message}"),
                _ if in_best_cell(id) => message.clone(),
                _ => format!(
                    "{ELSEWHERE} (`{}`): {message}",
                    plan.cell(&plan[id].variant).name(&plan.axes)
                ),
            };
            add(step, *concern, message);
        }
    }
    let distinct = warnings
        .into_iter()
        .unique_by(|(step, warning)| (step.clone(), warning.message.clone()));
    distinct
        .sorted_by_key(|(_, warning)| warning.concern)
        .collect()
}

/// One sentence for all the variants that fail a check, with the figures of the best of them.
pub fn failing_variants(
    ranked: &[&Entry],
    finding: &str,
    figures: impl Fn(&Entry) -> Option<String>,
) -> Option<String> {
    let failing = ranked
        .iter()
        .filter_map(|entry| Some((entry, figures(entry)?)))
        .collect_vec();
    let (first, figures) = failing.first()?;
    let scope = match (failing.len(), ranked.len()) {
        (_, 1) => return Some(format!("{finding}: {figures}.")),
        (2, 2) => "both variants".to_owned(),
        (some, all) if some == all => format!("all {all} variants"),
        (some, all) => format!("{some} of {all} variants"),
    };
    Some(format!(
        "{finding} in {scope} (`{}`: {figures}).",
        first.name
    ))
}

fn leaky(ranked: &[&Entry]) -> Option<String> {
    let names = ranked
        .iter()
        .filter(|entry| entry.leaky)
        .map(|entry| format!("`{}`", entry.name))
        .collect_vec();
    (!names.is_empty()).then(|| {
        format!(
            "The scores of {} are leaky, and do not show how a model would do on new subjects.",
            text::some(names, 3)
        )
    })
}

fn confounded(results: &Results, best: &Entry) -> Option<String> {
    let metric = results.metric;
    let lead = |baseline: &Baseline| metric.merit(baseline.score) - metric.merit(best.value);
    let close = results
        .confounds()
        .into_iter()
        .filter(|baseline| lead(baseline) >= -CONFOUND_GAP);
    let (over, near): (Vec<_>, Vec<_>) = close.partition(|baseline| lead(baseline) > 0.0);
    let clause = |baselines: &[&Baseline], one: &str, several: &str, object: &str| {
        let names = each_alone(baselines);
        (!baselines.is_empty()).then(|| {
            format!(
                "{names} {} {object}",
                if baselines.len() == 1 { one } else { several }
            )
        })
    };
    let model = format!("the best model ({})", text::score(best.value));
    let clauses = [
        clause(&over, "beats", "beat", &model),
        clause(
            &near,
            "comes",
            "come",
            &format!(
                "within {CONFOUND_GAP} of {}",
                if over.is_empty() { &model } else { "it" }
            ),
        ),
    ];
    let clauses = clauses.into_iter().flatten().join(", and ");
    (!clauses.is_empty()).then(|| {
        format!(
            "By {}, {clauses}. The models may have learned who was recorded when and how, and not the label.",
            metric.title()
        )
    })
}

/// The best variant may be out of a confound's reach by luck alone, so the score of choosing is set against them too.
fn confounded_choice(results: &Results, best: &Entry) -> Option<String> {
    let merit = |score: f64| results.metric.merit(score);
    let choice = results.choice_around(results.reported()?)?;
    let chance = best.scores.of(results.metric).chance;
    let mut confounds = results.confounds();
    confounds.retain(|confound| {
        let is_over_chance =
            merit(confound.interval.0).min(merit(confound.interval.1)) > merit(chance);
        let is_near_best = merit(confound.score) - merit(best.value) >= -CONFOUND_GAP;
        is_over_chance && !is_near_best && merit(confound.score) > merit(choice.score)
    });
    let verb = if confounds.len() == 1 {
        "beats"
    } else {
        "beat"
    };
    (!confounds.is_empty()).then(|| {
        format!(
            "By {}, {} {verb} the score of choosing a model ({}).",
            results.metric.title(),
            each_alone(&confounds),
            text::score(choice.score)
        )
    })
}

fn each_alone(confounds: &[&Baseline]) -> String {
    text::some(
        confounds
            .iter()
            .map(|confound| format!("{} alone ({})", confound.name, text::score(confound.score))),
        4,
    )
}

fn unchecked(results: &Results) -> Option<String> {
    results.findings.iter().all(|finding| finding.findings.baselines.is_none()).then(|| {
        "No confound check was run. A `confounds` step shows whether season, start time, duration or metadata alone \
         predict the label."
            .to_owned()
    })
}

fn too_few(results: &Results, ranked: &[&Entry]) -> Option<String> {
    let (best, (low, high)) = (ranked[0], ranked[0].interval);
    if !low.is_nan() && best.scores.of(Metric::Accuracy).value == 1.0 {
        // The exact binomial bound for no error in n, at 2.5% in the tail.
        let possible = 1.0 - libm::pow(0.025, 1.0 / best.scores.test_subjects as f64);
        return Some(format!(
            "The best variant made no error on {}, but a model that errs on up to {} of \
             subjects could have done the same.",
            text::count(best.scores.test_subjects, "test subject"),
            text::percent(possible),
        ));
    }
    let inside = ranked[1..]
        .iter()
        .filter(|entry| entry.leaky == best.leaky && (low..=high).contains(&entry.value))
        .count();
    (inside > 0 && high - low > 0.1).then(|| {
        format!(
            "{} are too few to tell the variants apart: the best one's {} interval is {} wide, and {} of the other {} score inside it.",
            text::count(best.scores.test_subjects, "test subject"),
            results.metric.title(),
            text::score(high - low),
            inside,
            ranked.len() - 1,
        )
    })
}

fn weak(ranked: &[&Entry]) -> Option<String> {
    failing_variants(ranked, &format!("ROC AUC is under {WEAK_AUC}"), |entry| {
        let auc = entry.scores.of(Metric::RocAuc).value;
        (auc < WEAK_AUC).then(|| text::score(auc))
    })
}

fn lopsided(ranked: &[&Entry]) -> Option<String> {
    failing_variants(
        ranked,
        &format!("Precision and recall are more than {LOPSIDED_GAP} apart"),
        |entry| {
            let [precision, recall] =
                [Metric::Precision, Metric::Recall].map(|metric| entry.scores.of(metric).value);
            ((precision - recall).abs() > LOPSIDED_GAP).then(|| {
                format!(
                    "precision {}, recall {}",
                    text::score(precision),
                    text::score(recall)
                )
            })
        },
    )
}

fn identical(ranked: &[&Entry]) -> Option<String> {
    let mut groups: Vec<Vec<&Entry>> = Vec::new();
    for &entry in ranked {
        let same = |first: &Entry| {
            first.used.step == entry.used.step && first.predictions.are_same_as(entry.predictions)
        };
        match groups.iter_mut().find(|group| same(group[0])) {
            Some(group) => group.push(entry),
            None => groups.push(vec![entry]),
        }
    }
    let twins = groups.iter().filter(|group| group.len() > 1).map(|group| {
        group
            .iter()
            .map(|entry| format!("`{}`", entry.name))
            .join(" = ")
    });
    let twins = twins.collect_vec();
    (!twins.is_empty()).then(|| {
        format!(
            "Some variants give the same predictions, so they are one result: {}.",
            text::some(twins, 3)
        )
    })
}
