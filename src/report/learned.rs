//! What a learner settled on: its decision rule, its tuned parameters and the columns it was given.
//! The CSV files, the saved models and the report all take these from here.

use super::results::Results;
use crate::data::{Candidate, ColumnId, Predictions};
use crate::engine::{Run, Value};
use crate::experiment::write::plain;
use crate::math::statistics::metrics::Rule;
use crate::plan::{NodeId, Plan};

const DEFAULT_THRESHOLD: f64 = 0.5;

/// How a learner's probabilities become a predicted class.
pub fn decision_rule(results: &Results, learner: NodeId, predictions: &Predictions) -> Rule {
    let cohort = &predictions.folds.cohort;
    let header = &results.run.plan.experiment.header;
    let positive = cohort
        .positive(header.positive.as_deref())
        .unwrap_or_default();
    Rule {
        threshold: threshold(results.run, learner),
        ..Rule::new(cohort.classes().len(), positive)
    }
}

/// That of the learner's first `evaluate`, if it has one.
fn threshold(run: &Run, learner: NodeId) -> f64 {
    for child in run.plan.children(learner) {
        if let Some(done) = run.done(child)
            && let Value::Scores(_, scores) = &done.value
        {
            return scores.threshold;
        }
    }
    DEFAULT_THRESHOLD
}

pub struct TunedParameter {
    /// The learner's own go by their bare names, and those of earlier steps as `step.parameter`.
    pub name: String,
    pub value: String,
}

/// Each tuned parameter on a learner's path, with its value in one candidate.
pub fn tuned_parameters(plan: &Plan, learner: NodeId, candidate: Candidate) -> Vec<TunedParameter> {
    let mut parameters = Vec::new();
    for id in plan.path(learner) {
        let node = &plan[id];
        let own = node.grid().own(plan.candidate_at(id, learner, candidate));
        for (parameter, value) in node.call.tuned_values(own) {
            let name = if id == learner {
                parameter.to_owned()
            } else {
                format!("{}.{parameter}", node.step)
            };
            parameters.push(TunedParameter {
                name,
                value: plain(value),
            });
        }
    }
    parameters
}

/// For each outer fold, the columns that left a fitted step in the candidate that `learner` chose.
pub fn kept_columns<'a>(
    results: &Results<'a>,
    step: NodeId,
    learner: NodeId,
) -> Vec<&'a [ColumnId]> {
    let run = results.run;
    let (Some(fitted), Some(learned)) = (run.done(step), run.done(learner)) else {
        return Vec::new();
    };
    let outcomes = &learned.predictions().by_fold;
    let mut kept = Vec::new();
    for (by_candidate, outcome) in fitted.columns().iter().zip(outcomes) {
        let candidate = run.plan.candidate_at(step, learner, outcome.candidate);
        kept.push(&*by_candidate[candidate.index()]);
    }
    kept
}
