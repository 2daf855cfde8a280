//! Nodes that take the scores of many variants.

use super::key::{combine, hash_of};
use super::results::{Done, GroupFindings, NodeResult, Value};
use super::run::Run;
use crate::plan::NodeId;
use crate::steps::{Comparison, ScoredVariant};
use blake3::Hash;
use itertools::Itertools;

/// Some of the inputs of a node that compares.
#[derive(Default)]
pub struct Compared<'a> {
    /// For each variant, its index among the node's inputs.
    pub inputs: Vec<usize>,
    pub variants: Vec<ScoredVariant<'a>>,
}

impl<'a> Compared<'a> {
    /// The inputs that succeeded. If all failed, or one is still to be computed, that is the error.
    pub fn of(run: &'a Run, id: NodeId) -> NodeResult<Self> {
        let node = &run.plan[id];
        let mut compared = Self::default();
        let mut last_failure = None;
        for (index, (&input, (_, name))) in node.inputs.iter().zip(&node.compared).enumerate() {
            match run.result(input) {
                Ok(done) => {
                    let variant = ScoredVariant {
                        name,
                        predictions: done.predictions(),
                        scores: done.scores(),
                        leaky: run.is_leaky(input),
                    };
                    compared.push(index, variant);
                }
                Err(failure) if failure.is_deferred() => return Err(failure),
                Err(failure) => last_failure = Some(failure),
            }
        }
        match last_failure {
            Some(failure) if compared.variants.is_empty() => Err(failure),
            _ => Ok(compared),
        }
    }

    fn push(&mut self, input: usize, variant: ScoredVariant<'a>) {
        self.inputs.push(input);
        self.variants.push(variant);
    }

    /// A hash of all that a step can see of them.
    pub fn content(&self, run: &Run, id: NodeId) -> Hash {
        let nodes = self.inputs.iter().map(|&input| run.plan[id].inputs[input]);
        let contents = nodes.filter_map(|node| Some(run.done(node)?.content));
        let names = self
            .variants
            .iter()
            .map(|variant| (variant.name, variant.leaky));
        let names = hash_of(&(&self.inputs, names.collect_vec()));
        combine(contents.chain([names]))
    }

    /// In groups that share their folds, since only those can be paired.
    fn by_folds(&self) -> Vec<Self> {
        let mut groups: Vec<Self> = Vec::new();
        for (&input, &variant) in self.inputs.iter().zip(&self.variants) {
            let folds = &variant.predictions.folds;
            let shares_folds = |group: &Self| group.variants[0].predictions.folds.pairs_with(folds);
            let index = groups.iter().position(shares_folds).unwrap_or_else(|| {
                groups.push(Self::default());
                groups.len() - 1
            });
            groups[index].push(input, variant);
        }
        groups
    }
}

pub fn run(run: &Run, id: NodeId, step: &dyn Comparison) -> NodeResult<Done> {
    let compared = Compared::of(run, id)?;
    let key = run.key(id, [compared.content(run, id)]);
    let part = run.part(id, key, |context| {
        let mut all = Vec::new();
        for group in compared.by_folds() {
            all.push(GroupFindings {
                findings: step.compare(&group.variants, context)?,
                inputs: group.inputs,
            });
        }
        Ok(all)
    })?;
    run.finish(id, Value::Findings(part.value), part.content, &part.remarks)
}
