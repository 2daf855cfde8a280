//! A finished run as the reader sees it: variants in order of merit, findings and warnings.

use super::manifest::Hashed;
use crate::data::figure::Colour;
use crate::data::{Baseline, Choice, Findings, Metric, Predictions, Scores, Warning};
use crate::engine::{Run, Value};
use crate::math::statistics::metrics::Rule;
use crate::plan::{NodeId, Operation, Use, Variant};
use crate::steps::assess::cases::Scored;
use crate::steps::learn::history;
use itertools::Itertools;
use std::borrow::Cow;

const VARIANTS_DRAWN: usize = 10;

/// One variant's scores.
pub struct Entry<'a> {
    pub used: &'a Use,
    /// Its choices under `compare`; those under `sweep` are its cell.
    pub name: String,
    pub cell: Variant,
    pub predictions: &'a Predictions,
    pub scores: &'a Scores,
    /// By the study's metric.
    pub value: f64,
    pub interval: (f64, f64),
    pub leaky: bool,
}

/// One step's findings about one group of variants.
pub struct Finding<'a> {
    pub used: &'a Use,
    /// The choices that hold for all of them.
    pub variant: Variant,
    /// The nodes that they are about.
    pub about: Vec<NodeId>,
    /// For a comparison, the variant and the name of each.
    pub compared: Vec<&'a (Variant, String)>,
    pub findings: Cow<'a, Findings>,
    pub leaky: bool,
}

pub struct Results<'a> {
    pub run: &'a Run<'a>,
    pub metric: Metric,
    /// In the order of the experiment.
    pub entries: Vec<Entry<'a>>,
    pub findings: Vec<Finding<'a>>,
    /// Each with its step, the most serious first.
    pub warnings: Vec<(String, Warning)>,
}

impl<'a> Results<'a> {
    /// Warnings are drawn from the rest, so `report::results` adds them afterwards.
    pub(super) fn without_warnings(run: &'a Run<'a>) -> Self {
        let (plan, metric) = (run.plan, run.plan.experiment.header.metric);
        let several_steps = !plan
            .uses_of(Operation::Score)
            .map(|used| &used.step)
            .all_equal();
        let entry = |used: &'a Use| {
            let done = run.done(used.node)?;
            let (scores, compared) = (
                done.scores(),
                used.variant.only(|axis| !plan.axes[axis].swept),
            );
            let name = match compared.name(&plan.axes) {
                _ if several_steps => plan.label(&used.step, &compared),
                name if name.is_empty() => plan[plan[used.node].inputs[0]].step.clone(),
                name => name,
            };
            let (value, interval) = (scores.of(metric).value, scores.of(metric).interval);
            Some(Entry {
                used,
                name,
                cell: plan.cell(&used.variant),
                predictions: done.predictions(),
                scores,
                value,
                interval,
                leaky: run.is_leaky(used.node),
            })
        };
        let entries = in_order(plan.uses_of(Operation::Score))
            .filter_map(entry)
            .collect();

        let mut findings = Vec::new();
        for used in in_order(plan.uses.iter()) {
            let (node, Some(Value::Findings(groups))) = (
                &plan[used.node],
                run.done(used.node).map(|done| &done.value),
            ) else {
                continue;
            };
            for group in groups {
                let about = group
                    .inputs
                    .iter()
                    .map(|&input| node.inputs[input])
                    .collect_vec();
                let compared = group
                    .inputs
                    .iter()
                    .filter_map(|&input| node.compared.get(input))
                    .collect_vec();
                let common = compared
                    .iter()
                    .map(|(variant, _)| variant.clone())
                    .reduce(|a, b| a.shared(&b))
                    .unwrap_or_default();
                let variant = used.variant.merged(&common).unwrap_or(common);
                let leaky = about.iter().any(|&id| run.is_leaky(id));
                findings.push(Finding {
                    used,
                    variant,
                    about,
                    compared,
                    findings: Cow::Borrowed(&group.findings),
                    leaky,
                });
            }
        }
        findings.extend(in_order(plan.uses_of(Operation::Learn)).filter_map(|used| {
            let findings = Cow::Owned(history::findings(run.done(used.node)?.predictions())?);
            let (variant, leaky) = (used.variant.clone(), run.is_leaky(used.node));
            Some(Finding {
                used,
                variant,
                about: vec![used.node],
                compared: Vec::new(),
                findings,
                leaky,
            })
        }));
        Self {
            run,
            metric,
            entries,
            findings,
            warnings: Vec::new(),
        }
    }

    /// Honest variants before leaky ones, and the better first.
    pub fn ranked_in_all_cells(&self) -> Vec<&Entry<'a>> {
        let merit = |entry: &Entry| self.metric.merit(entry.value);
        self.entries
            .iter()
            .sorted_by(|a, b| a.leaky.cmp(&b.leaky).then(merit(b).total_cmp(&merit(a))))
            .collect()
    }

    /// The same within the best cell of the sweep, which is what the report shows in detail.
    pub fn ranked(&self) -> Vec<&Entry<'a>> {
        let mut ranked = self.ranked_in_all_cells();
        let best = ranked.first().copied();
        ranked.retain(|entry| best.is_some_and(|best| entry.cell.agrees_with(&best.cell)));
        ranked
    }

    pub fn best(&self) -> Option<&Entry<'a>> {
        self.ranked_in_all_cells().first().copied()
    }

    /// The variant whose score, or whose score of choosing, heads the report.
    ///
    /// No score of choosing spans variants on different folds, such as those of two seeds. To report the best of those
    /// would be to pick by the result, so the first of those that test the most subjects stands for them.
    pub fn reported(&self) -> Option<&Entry<'a>> {
        let best = self.best()?;
        let peers = self
            .entries
            .iter()
            .filter(|entry| entry.leaky == best.leaky && !entry.value.is_nan());
        peers
            .min_by_key(|entry| std::cmp::Reverse(entry.scores.test_subjects))
            .or(Some(best))
    }

    /// A variant's name, after that of its cell of the sweep.
    pub fn full_name(&self, entry: &Entry) -> String {
        let cell = entry.cell.name(&self.run.plan.axes);
        if cell.is_empty() {
            entry.name.clone()
        } else {
            format!("{cell}/{}", entry.name)
        }
    }

    /// The findings of the best cell of the sweep; with no scores, of the first.
    pub fn findings_shown(&self) -> Vec<&Finding<'a>> {
        let first = || {
            self.findings
                .first()
                .map(|finding| self.run.plan.cell(&finding.variant))
        };
        let cell = self
            .best()
            .map(|best| best.cell.clone())
            .or_else(first)
            .unwrap_or_default();
        self.findings
            .iter()
            .filter(|finding| finding.variant.agrees_with(&cell))
            .collect()
    }

    /// Fits the final models that the report needs and that the run has not fitted yet.
    pub fn refit(&self) {
        let plan = self.run.plan;
        let above = self
            .ranked()
            .into_iter()
            .flat_map(|entry| plan.lineage(entry.used.node));
        self.run.refit(
            &above
                .filter(|&id| plan[id].operation == Operation::Learn)
                .unique()
                .collect_vec(),
        );
    }

    /// The best ten, the best first. Figures show these, coloured by their order in the experiment.
    pub fn drawn(&self) -> Vec<(&Entry<'a>, Colour)> {
        let best = self.ranked().into_iter().take(VARIANTS_DRAWN).collect_vec();
        let rank = |entry: &Entry| best.iter().position(|other| std::ptr::eq(entry, *other));
        let drawn = self.entries.iter().filter(|entry| rank(entry).is_some());
        drawn
            .zip((0..).map(Colour::Variant))
            .sorted_by_key(|(entry, _)| rank(entry))
            .collect()
    }

    /// The colour that a variant has in every figure.
    pub fn colour(&self, entry: &Entry) -> Colour {
        let own = self
            .drawn()
            .into_iter()
            .find(|(drawn, _)| std::ptr::eq(*drawn, entry));
        own.map_or(Colour::Neutral, |(_, colour)| colour)
    }

    /// The learner that a variant's predictions come from, unless they are several learners' together.
    pub fn learner(&self, entry: &Entry) -> Option<NodeId> {
        let plan = self.run.plan;
        Some(plan[entry.used.node].inputs[0]).filter(|&id| plan[id].operation == Operation::Learn)
    }

    /// The score of choosing among the most variants that include this one.
    pub fn choice_around(&self, entry: &Entry) -> Option<&Choice> {
        let about_it = self
            .findings
            .iter()
            .filter(|finding| finding.about.contains(&entry.used.node));
        about_it
            .filter_map(|finding| finding.findings.choice.as_ref())
            .max_by_key(|choice| choice.variants)
    }

    /// What each variable that was checked as a confound scores alone, the strongest first.
    pub fn confounds(&self) -> Vec<&Baseline> {
        let lineage = self
            .best()
            .map(|best| self.run.plan.lineage(best.used.node))
            .unwrap_or_default();
        let checks = self
            .findings
            .iter()
            .filter(|finding| finding.findings.baselines.is_some());
        // A check on the best variant's own folds is the one that can be set against it.
        let check =
            checks.min_by_key(|finding| !finding.about.iter().all(|id| lineage.contains(id)));
        let baselines = check
            .into_iter()
            .flat_map(|check| check.findings.baselines.iter().flatten());
        baselines
            .sorted_by(|a, b| {
                self.metric
                    .merit(b.score)
                    .total_cmp(&self.metric.merit(a.score))
            })
            .collect()
    }

    pub fn inputs(&self) -> Vec<Hashed> {
        let (run, plan) = (self.run, self.run.plan);
        let files = plan.ids().flat_map(|id| {
            run.files(id).iter().map(move |(file, hash)| Hashed {
                step: Some(plan[id].step.clone()),
                path: file.name.clone(),
                hash: hash.to_string(),
            })
        });
        files.unique().collect()
    }
}

/// Step by step, and within a step by variant.
pub fn in_order<'a>(uses: impl Iterator<Item = &'a Use>) -> impl Iterator<Item = &'a Use> {
    let mut uses = uses.collect_vec();
    uses.chunk_by_mut(|a, b| a.step == b.step)
        .for_each(|step| step.sort_by_key(|used| &used.variant));
    uses.into_iter()
}

impl<'a> Entry<'a> {
    pub fn classes(&self) -> &'a [String] {
        self.predictions.folds.cohort.classes()
    }

    pub fn rule(&self) -> Rule {
        Rule::of(self.scores, self.classes().len())
    }

    /// Each repeat's test cases.
    pub fn repeats(&self) -> Vec<Scored<'a>> {
        Scored::by_repeat(self.scores.level, self.predictions)
    }
    /// Its name, and whether it is leaky.
    pub fn marked_name(&self) -> String {
        if self.leaky {
            format!("{} (leaky)", self.name)
        } else {
            self.name.clone()
        }
    }
}
