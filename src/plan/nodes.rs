//! The graph while it is built, in which the same work is never added twice.

use super::{Node, NodeId, Operation, Type, Use};
use crate::data::text;
use crate::experiment::paths::Spelling;
use crate::experiment::{Call, Diagnostic, MAX_CANDIDATES, too_many_candidates};
use petgraph::graph::DiGraph;
use std::collections::HashMap;

const MAX_NODES: usize = 1_000_000;
/// The engine goes down a path of steps by recursion, so its length must fit the stack.
const MAX_DEPTH: usize = 200;

/// Equal for calls of one kind with the same parameters, tuning and `allow_leakage`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CallId(usize);

/// All that decides what a node gives. Two nodes that agree on this are one.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    call: CallId,
    operation: Operation,
    /// The only setting that can differ within an experiment.
    seed: u64,
    inputs: Vec<NodeId>,
    /// The names that appear in its output: those of compared variants, or of its inputs.
    names: Vec<String>,
}

impl Identity {
    fn new(call: CallId, node: &Node) -> Self {
        let variant_names = node.compared.iter().map(|(_, name)| name);
        Self {
            call,
            operation: node.operation,
            seed: node.settings.seed,
            inputs: node.inputs.clone(),
            names: variant_names.chain(&node.input_names).cloned().collect(),
        }
    }
}

#[derive(Default)]
pub struct Nodes {
    pub graph: DiGraph<Node, Type>,
    /// For each node, the length of the longest path to it from a loader.
    depths: Vec<usize>,
    /// By the call's JSON.
    call_ids: HashMap<String, CallId>,
    by_identity: HashMap<Identity, NodeId>,
}

impl Nodes {
    pub fn call_id(&mut self, call: &Call) -> CallId {
        let mut written = call.to_json(Spelling::Absolute);
        written["allow_leakage"] = call.allow_leakage.into();
        let next = CallId(self.call_ids.len());
        *self.call_ids.entry(written.to_string()).or_insert(next)
    }

    /// The node that does the work of `node`, which is added if there is none.
    pub fn find_or_add(
        &mut self,
        call: CallId,
        node: Node,
        inputs: &[Use],
    ) -> Result<NodeId, Diagnostic> {
        let identity = Identity::new(call, &node);
        if let Some(&id) = self.by_identity.get(&identity) {
            return Ok(id);
        }
        let depths = node.inputs.iter().map(|id| self.depths[id.index()] + 1);
        let depth = depths.max().unwrap_or(0);
        self.check_limits(&node, depth)?;

        let id = self.graph.add_node(node);
        for input in inputs {
            self.graph.add_edge(input.node, id, input.output);
        }
        self.depths.push(depth);
        self.by_identity.insert(identity, id);
        Ok(id)
    }

    fn check_limits(&self, node: &Node, depth: usize) -> Result<(), Diagnostic> {
        if node.candidates > MAX_CANDIDATES {
            return Err(too_many_candidates(&node.call.span));
        }
        if depth > MAX_DEPTH || self.graph.node_count() == MAX_NODES {
            let message = format!(
                "the graph grows past the limit of {MAX_DEPTH} steps in a row or {} in all \
                 variants",
                text::thousands(MAX_NODES)
            );
            return Err(Diagnostic::new(&node.call.span, message));
        }
        Ok(())
    }
}
