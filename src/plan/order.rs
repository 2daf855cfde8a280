//! Which steps each step takes, and an order in which inputs come first.

use crate::data::text;
use crate::experiment::{Body, Diagnostic, Experiment, Span, loads};
use itertools::Itertools;
use petgraph::Incoming;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use std::collections::{BTreeSet, HashMap};

/// One node for each step, at the step's index, and an edge to it from each of its inputs.
type StepGraph = DiGraph<(), ()>;

pub struct Wiring<'a> {
    experiment: &'a Experiment,
    /// The index of each step, by its name.
    indices: HashMap<&'a str, usize>,
}

impl<'a> Wiring<'a> {
    pub fn new(experiment: &'a Experiment) -> Self {
        let mut indices = HashMap::new();
        for (index, step) in experiment.steps.iter().enumerate() {
            indices.insert(step.name.as_str(), index);
        }
        Self {
            experiment,
            indices,
        }
    }

    /// The steps that feed `chain`, which is the step's `body` itself or one of its alternatives.
    pub fn inputs(&self, step: usize, body: &Body, chain: &Body) -> Result<Vec<usize>, Diagnostic> {
        let first = chain.work.calls().first();
        if let Some(call) = first
            && loads(call.kind.role)
        {
            // An `in` beside `compare` is meant for the alternatives that do not load.
            let Some((_, span)) = chain.inputs.first() else {
                return Ok(Vec::new());
            };
            let message = format!("`{}` is a loader, so it takes no input", call.kind.name);
            return Err(Diagnostic::new(span, message).hint("remove `in`"));
        }

        let named = if chain.inputs.is_empty() {
            &body.inputs
        } else {
            &chain.inputs
        };
        if !named.is_empty() {
            return named
                .iter()
                .map(|(name, span)| self.find(name, span))
                .collect();
        }
        if step == 0 {
            let span = first.map_or(&chain.span, |call| &call.span);
            let message = "this step needs an input, and no step stands above it";
            return Err(Diagnostic::new(span, message).hint(
                "start with a loader such as `recordings` or `table`, or name a step with `in`",
            ));
        }
        Ok(vec![step - 1])
    }

    fn find(&self, name: &str, span: &Span) -> Result<usize, Diagnostic> {
        if let Some(&index) = self.indices.get(name) {
            return Ok(index);
        }
        let names = self.experiment.steps.iter().map(|step| step.name.as_str());
        let message = format!("there is no step named `{name}`");
        Err(Diagnostic::new(span, message).hint(text::suggest(name, names, "steps")))
    }

    /// The steps in written order, but each after its inputs, and listed with them.
    /// Those in or below a cycle are left out.
    pub fn order(&self, mistakes: &mut Vec<Diagnostic>) -> Vec<(usize, Vec<usize>)> {
        let graph = self.graph();
        for component in kosaraju_scc(&graph) {
            if component.len() > 1 || graph.contains_edge(component[0], component[0]) {
                mistakes.push(self.cycle_mistake(&component));
            }
        }
        topological_order(&graph)
    }

    fn graph(&self) -> StepGraph {
        let mut graph = StepGraph::new();
        for _ in &self.experiment.steps {
            graph.add_node(());
        }
        for (index, step) in self.experiment.steps.iter().enumerate() {
            for body in step.bodies() {
                for chain in body.chains() {
                    // A mistake in the inputs is reported when the step's nodes are made.
                    for input in self.inputs(index, body, chain).unwrap_or_default() {
                        graph.update_edge(NodeIndex::new(input), NodeIndex::new(index), ());
                    }
                }
            }
        }
        graph
    }

    fn cycle_mistake(&self, cycle: &[NodeIndex]) -> Diagnostic {
        let steps = cycle
            .iter()
            .sorted()
            .map(|node| &self.experiment.steps[node.index()])
            .collect_vec();
        let span = match steps.iter().find_map(|step| step.body.inputs.first()) {
            Some((_, first_input)) => first_input,
            None => &steps[0].body.span,
        };
        let names = text::names(steps.iter().map(|step| &step.name));
        Diagnostic::new(span, format!("the inputs of {names} form a cycle")).hint(
            "no step can depend on its own output; a step without `in` takes the one above it",
        )
    }
}

/// Kahn's algorithm, which here always takes the ready step that is written first.
fn topological_order(graph: &StepGraph) -> Vec<(usize, Vec<usize>)> {
    let mut inputs_left = graph
        .node_indices()
        .map(|step| graph.neighbors_directed(step, Incoming).count())
        .collect_vec();
    let mut ready: BTreeSet<usize> = inputs_left.iter().positions(|&count| count == 0).collect();
    let mut order = Vec::new();
    while let Some(step) = ready.pop_first() {
        let node = NodeIndex::new(step);
        let inputs = graph.neighbors_directed(node, Incoming);
        order.push((step, inputs.map(NodeIndex::index).sorted().collect()));
        for next in graph.neighbors(node).map(NodeIndex::index) {
            inputs_left[next] -= 1;
            if inputs_left[next] == 0 {
                ready.insert(next);
            }
        }
    }
    order
}
