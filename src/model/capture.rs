//! Takes a variant's pipeline out of a finished run.

use super::{Pipeline, Stage, Work};
use crate::data::{Error, Learned, Result};
use crate::engine::{Run, Value};
use crate::experiment::paths::Spelling;
use crate::math::statistics::metrics::Rule;
use crate::plan::{NodeId, Operation};
use crate::steps::Role;
use itertools::Itertools;
use std::collections::HashMap;

impl Pipeline {
    /// The final model of the node `id`, which has given predictions. An error says why there is none.
    pub fn capture(run: &Run, id: NodeId, name: String, rule: Rule) -> Result<Self> {
        let mut capture = Capture {
            run,
            stages: Vec::new(),
            models: Vec::new(),
            added: HashMap::new(),
            tables: HashMap::new(),
        };
        capture.add(id)?;
        let seeded = run
            .plan
            .lineage(id)
            .into_iter()
            .find(|&id| run.plan[id].call.kind.reads.seed);
        Ok(Self {
            name,
            leaky: run.is_leaky(id),
            classes: run
                .done(id)
                .map(|done| done.predictions().folds.cohort.classes.clone())
                .unwrap_or_default(),
            positive: rule.positive,
            threshold: rule.threshold,
            seed: seeded.map_or(0, |id| run.plan[id].settings.seed),
            stages: capture.stages,
            models: capture.models,
        })
    }
}

struct Capture<'a> {
    run: &'a Run<'a>,
    stages: Vec<Stage>,
    models: Vec<Vec<u8>>,
    added: HashMap<NodeId, usize>,
    /// The stage that names the columns of a node's table.
    tables: HashMap<NodeId, usize>,
}

impl Capture<'_> {
    /// The stage that gives a node's output.
    fn add(&mut self, id: NodeId) -> Result<usize> {
        if let Some(&stage) = self.added.get(&id) {
            return Ok(stage);
        }
        let (run, node) = (self.run, &self.run.plan[id]);
        let work = match (node.operation, run.done(id).map(|done| &done.value)) {
            (Operation::Learn, _) => return self.learner(id),
            (Operation::FitAll, _) => {
                let table = self.table(node.inputs[0], id)?;
                let stage = run
                    .learned_from_all(id)
                    .map_or(table, |learned| self.fitted(id, 0, table, learned));
                return Ok(*self.added.entry(id).or_insert(stage));
            }
            (Operation::Load, Some(Value::Recordings(shapes))) => Work::Load {
                channels: shapes
                    .iter()
                    .flat_map(|shape| &shape.channels)
                    .unique()
                    .cloned()
                    .collect(),
                intervals: shapes
                    .iter()
                    .map(|shape| shape.interval)
                    .sorted_by(f64::total_cmp)
                    .dedup()
                    .collect(),
            },
            (Operation::LoadTable, _) => Work::LoadTable {
                columns: self.columns(id),
            },
            // Of the steps on rows, one stacks cohorts, and the others choose and label what is trained on.
            _ if node.call.kind.role == Role::Rows && node.call.kind.many_inputs => Work::Either,
            _ if node.call.kind.role == Role::Rows => return self.add(node.inputs[0]),
            (Operation::Transform, _) => Work::Transform,
            (Operation::Extract, _) => Work::Extract,
            (Operation::Reshape, _) => Work::Reshape,
            _ => Work::Combine,
        };
        let inputs = node
            .inputs
            .iter()
            .map(|&input| self.add(input))
            .try_collect()?;
        let stage = self.push(id, 0, inputs, work);
        Ok(*self.added.entry(id).or_insert(stage))
    }

    fn columns(&self, id: NodeId) -> Vec<String> {
        self.run
            .done(id)
            .iter()
            .flat_map(|done| &done.table().columns)
            .map(|column| column.name.clone())
            .collect()
    }

    fn table(&mut self, id: NodeId, taker: NodeId) -> Result<usize> {
        if let Some(&stage) = self.tables.get(&id) {
            return Ok(stage);
        }
        let input = self.add(id)?;
        let stage = self.push(taker, 0, vec![input], Work::Columns(self.columns(id)));
        Ok(*self.tables.entry(id).or_insert(stage))
    }

    fn learner(&mut self, id: NodeId) -> Result<usize> {
        let (plan, path) = (self.run.plan, self.run.plan.path(id));
        if plan[id].call.kind.outside {
            return Err(Error::input(format!(
                "`{}` saves no model",
                plan[id].call.kind.name
            )));
        }
        let fitted = self
            .run
            .final_model(id)
            .ok_or_else(|| Error::step("it was not fitted on all training data"))?;
        let fitted = fitted.map_err(|failure| {
            Error::step(format!(
                "fitting it on all training data failed: {}",
                failure.error
            ))
        })?;
        let mut stage = self.table(plan[path[0]].inputs[0], path[0])?;
        for (&step, learned) in path[1..].iter().zip(fitted.learned) {
            stage = self.fitted(
                step,
                plan.path_in(id, fitted.candidate, step),
                stage,
                learned,
            );
        }
        self.models.push(fitted.model.to_vec());
        Ok(self.push(
            id,
            fitted.candidate,
            vec![stage],
            Work::Learn(self.models.len() - 1),
        ))
    }

    fn fitted(&mut self, id: NodeId, candidate: usize, input: usize, learned: &Learned) -> usize {
        match learned {
            Learned::Weights(_) | Learned::Resample { .. } => input,
            _ => self.push(id, candidate, vec![input], Work::Fit(learned.clone())),
        }
    }

    /// `candidate` counts over the whole path from the split.
    fn push(&mut self, id: NodeId, candidate: usize, inputs: Vec<usize>, work: Work) -> usize {
        let (step, call) = (self.run.plan[id].step.clone(), &self.run.plan[id].call);
        let mut parameters = call.parameters_of(candidate % call.candidates.len());
        for (name, value) in &mut parameters {
            *value = Spelling::Short.apply(value, call.kind.parameter(name).unwrap_or_default());
        }
        self.stages.push(Stage {
            step,
            kind: call.kind.name.to_owned(),
            parameters,
            inputs,
            work,
        });
        self.stages.len() - 1
    }
}
