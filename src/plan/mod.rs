//! An experiment to a typed graph, in which work that turns out the same is one node.

mod assembled;
mod axes;
mod build;
mod candidate;
mod fits;
mod inner;
mod order;
mod types;
mod variant;

pub use assembled::ReadyStep;
pub use fits::Fits;
pub use petgraph::graph::NodeIndex as NodeId;
pub use types::{Operation, Type, signatures};
pub use variant::{Axis, Variant};

use crate::experiment::{Call, Diagnostic, Experiment, Source};
use crate::steps::{Action, Settings};
use itertools::Itertools;
use petgraph::Direction;
use petgraph::graph::DiGraph;
use std::ops::Index;
use std::path::Path;
use std::sync::Arc;

pub struct Node {
    pub call: Arc<Call>,
    pub operation: Operation,
    pub inputs: Vec<NodeId>,
    /// Those that the step reads.
    pub settings: Settings,
    /// The first step and variant that asked for this node.
    pub step: String,
    pub variant: Variant,
    /// For `Compare`, each input's variant and its name.
    pub rivals: Vec<(Variant, String)>,
    /// For a step that reads them, the names of its inputs.
    pub input_names: Vec<String>,
    /// Inside folds: the number of tuning candidates over the whole path from the split.
    pub candidates: usize,
    /// Inside folds: whether the inner partitions are needed.
    pub inner: bool,
}

impl Node {
    /// The step, or its first candidate if it is tuned.
    pub fn action(&self) -> &Action {
        &self.call.candidates[0]
    }
}

/// A node as one step sees it in one variant.
#[derive(Clone)]
pub struct Use {
    pub step: String,
    pub variant: Variant,
    pub node: NodeId,
    pub output: Type,
}

pub struct Plan {
    pub experiment: Experiment,
    /// The place of each step in the experiment, with those of its inputs. Inputs come first.
    pub order: Vec<(usize, Vec<usize>)>,
    /// An input always comes before the nodes that take it.
    pub graph: DiGraph<Node, Type>,
    pub axes: Vec<Axis>,
    /// Every node under each of its names, in the order in which steps run.
    pub uses: Vec<Use>,
    /// The tables that are split or that end the graph.
    pub tables: Vec<Use>,
}

impl Index<NodeId> for Plan {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.graph[id]
    }
}

impl Plan {
    /// Reads and checks an experiment file. All of its mistakes come back together.
    pub fn read(path: &Path, sets: &[String]) -> Result<Self, Vec<Diagnostic>> {
        let mut mistakes = Vec::new();
        let experiment = Experiment::read(path, sets, &mut mistakes);
        Self::checked(experiment, mistakes)
    }

    /// The same for an experiment that is not in a file of its own.
    pub fn parse(source: Source, sets: &[String]) -> Result<Self, Vec<Diagnostic>> {
        let mut mistakes = Vec::new();
        let experiment = Experiment::parse(source, sets, &mut mistakes);
        Self::checked(experiment, mistakes)
    }

    pub fn is_swept(&self) -> bool {
        !self.experiment.sweep.is_empty()
    }

    /// The choices that `sweep` makes in a variant.
    pub fn cell(&self, variant: &Variant) -> Variant {
        variant.only(|axis| self.axes[axis].swept)
    }

    fn checked(
        experiment: Option<Experiment>,
        mut mistakes: Vec<Diagnostic>,
    ) -> Result<Self, Vec<Diagnostic>> {
        let plan = experiment.map(|experiment| build::build(experiment, &mut mistakes));
        mistakes.sort_by(|a, b| a.position().cmp(&b.position()));
        mistakes.dedup_by(|a, b| a.position() == b.position());
        plan.filter(|_| mistakes.is_empty()).ok_or(mistakes)
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        self.graph.node_indices()
    }

    pub fn children(&self, id: NodeId) -> Vec<NodeId> {
        self.graph
            .neighbors_directed(id, Direction::Outgoing)
            .sorted()
            .dedup()
            .collect()
    }

    /// The node and all that it depends on, inputs first.
    pub fn lineage(&self, id: NodeId) -> Vec<NodeId> {
        let mut found = std::collections::BTreeSet::new();
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            if found.insert(id) {
                pending.extend(&self[id].inputs);
            }
        }
        found.into_iter().collect()
    }

    /// For a node inside folds: the split, each fitted step after it, and the node itself.
    pub fn path(&self, id: NodeId) -> Vec<NodeId> {
        let inside = |id: NodeId| self[id].operation.is_inside_folds();
        let mut path =
            std::iter::successors(Some(id), |&id| inside(id).then(|| self[id].inputs[0]))
                .collect_vec();
        path.reverse();
        path
    }

    /// Which candidate path through the step `id` is part of one of `learner`'s candidates.
    pub fn path_in(&self, learner: NodeId, candidate: usize, id: NodeId) -> usize {
        candidate / (self[learner].candidates / self[id].candidates)
    }

    pub fn uses_of(&self, operation: Operation) -> impl Iterator<Item = &Use> {
        self.uses
            .iter()
            .filter(move |used| self[used.node].operation == operation)
    }

    /// Such as `model (smote/tree)`.
    pub fn label(&self, step: &str, variant: &Variant) -> String {
        let name = variant.name(&self.axes);
        if name.is_empty() {
            step.to_owned()
        } else {
            format!("{step} ({name})")
        }
    }
}
