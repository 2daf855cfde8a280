//! Chooses a candidate by the mean of its scores in the inner folds. A tie goes to the earlier.

use super::{TIE, Task};
use crate::data::RowPredictions;
use crate::data::{Candidate, Concern, Error, Metric, Partition, PartitionId, Result};
use crate::math::statistics::descriptive::{mean, present};
use crate::math::statistics::metrics::Rule;
use crate::steps::Context;
use crate::steps::learn::GridPredictions;
use rayon::prelude::*;
use std::sync::Arc;

pub struct Winner {
    pub candidate: Candidate,
    /// Its predictions in each inner fold.
    pub inner: Vec<RowPredictions>,
}

/// Every combination of the learner's own values, tried in one inner fold.
struct Trial {
    rows: Arc<Partition>,
    predictions: GridPredictions,
    /// One for each of `predictions.distinct`.
    scores: Vec<f64>,
}

impl Trial {
    fn score(&self, own: usize) -> f64 {
        self.scores[self.predictions.of_candidate[own]]
    }
}

pub fn tune(task: &Task, context: &mut Context) -> Result<Winner> {
    let cohort = &task.folds.cohort;
    let metric = context.settings.metric;
    let positive = cohort.positive(context.settings.positive.as_deref())?;
    let rule = Rule::new(cohort.classes().len(), positive);

    let mut best_merit = None;
    let mut winner = None;
    // One candidate of the steps above at a time, so that only its predictions are in memory.
    for above in task.grid.candidates_above() {
        let inner_folds = (0..task.inner_folds).into_par_iter();
        let trials = context.each(inner_folds, |inner, context| {
            run_trial(task, PartitionId::Inner(inner), above, rule, context)
        })?;
        if let Some(own) = new_leader(&trials, task.grid.own_count, metric, &mut best_merit) {
            winner = Some(Winner {
                candidate: task.grid.extend(above, own),
                inner: predictions_of(task, trials, own)?,
            });
        }
    }
    let winner = winner.expect("a step has a candidate");

    let defines_metric =
        |inner: &RowPredictions| rule.defines(metric, &cohort.labels_of(&inner.rows));
    if task.grid.is_tuned() && !winner.inner.iter().any(defines_metric) {
        let text = format!(
            "In some outer folds no inner fold had a defined {}, because each held a single \
             class. Tuning could not go by it there, and wherever candidates tied the first \
             candidate was used. Lower `inner`, split `by` something that mixes the classes, or \
             tune with `metric: brier`",
            metric.title()
        );
        context.warn(Concern::Protocol, text);
    }
    Ok(winner)
}

fn run_trial(
    task: &Task,
    partition: PartitionId,
    above: Candidate,
    rule: Rule,
    context: &mut Context,
) -> Result<Trial> {
    let prepared = (task.prepared)(partition, above)?;
    prepared.require_complete()?;
    context.move_to(&task.fold.stream_name(partition));
    let predictions = task
        .learners
        .predict(&prepared.train, &prepared.test.values, context)?;
    let labels = task.folds.cohort.labels_of(&prepared.rows.test);
    let scores = predictions
        .distinct
        .iter()
        .map(|values| rule.score(context.settings.metric, &labels, values))
        .collect();
    Ok(Trial {
        rows: prepared.rows,
        predictions,
        scores,
    })
}

/// The best of the learner's `combinations`, if it beats `best_merit`, which it then raises.
fn new_leader(
    trials: &[Trial],
    combinations: usize,
    metric: Metric,
    best_merit: &mut Option<f64>,
) -> Option<usize> {
    let mut leader = None;
    let mut scores = Vec::with_capacity(trials.len());
    for own in 0..combinations {
        scores.clear();
        scores.extend(trials.iter().map(|trial| trial.score(own)));
        let merit = metric.merit(mean(&present(&scores)));
        if best_merit.is_none_or(|best| merit > best + TIE) {
            *best_merit = Some(merit);
            leader = Some(own);
        }
    }
    leader
}

fn predictions_of(task: &Task, trials: Vec<Trial>, own: usize) -> Result<Vec<RowPredictions>> {
    let target = &task.folds.cohort.target;
    let mut inner = Vec::with_capacity(trials.len());
    for mut trial in trials {
        let index = trial.predictions.of_candidate[own];
        let values = require_finite(trial.predictions.distinct.swap_remove(index))?;
        inner.push(RowPredictions::new(target, &trial.rows.test, values));
    }
    Ok(inner)
}

pub fn require_finite(probabilities: Vec<f64>) -> Result<Vec<f64>> {
    if probabilities.iter().all(|value| value.is_finite()) {
        return Ok(probabilities);
    }
    Err(
        Error::step("the model gave probabilities that are not numbers")
            .hint("scale the features with `standardize`"),
    )
}
