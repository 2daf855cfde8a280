//! Which steps each step takes, and an order in which inputs come first.

use crate::data::text;
use crate::experiment::{Body, Diagnostic, Experiment, Work, loads};
use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use std::collections::HashMap;

pub struct Wiring<'a> {
    experiment: &'a Experiment,
    places: HashMap<&'a str, usize>,
}

impl<'a> Wiring<'a> {
    pub fn new(experiment: &'a Experiment) -> Self {
        let places = experiment
            .steps
            .iter()
            .enumerate()
            .map(|(place, step)| (step.name.as_str(), place))
            .collect();
        Self { experiment, places }
    }

    /// The steps that feed `chain`, which is `step` itself or one of its alternatives.
    pub fn inputs(
        &self,
        place: usize,
        step: &Body,
        chain: &Body,
    ) -> Result<Vec<usize>, Diagnostic> {
        let named = if chain.inputs.is_empty() {
            &step.inputs
        } else {
            &chain.inputs
        };
        let first = if let Work::Chain(calls) = &chain.work {
            calls.first()
        } else {
            None
        };
        if let Some(loader) = first.filter(|call| loads(call.kind.role)) {
            return chain.inputs.first().map_or(Ok(Vec::new()), |(_, span)| {
                Err(Diagnostic::new(
                    span,
                    format!("`{}` is a loader, so it takes no input", loader.kind.name),
                )
                .hint("remove `in`"))
            });
        }
        if named.is_empty() {
            return place.checked_sub(1).map(|above| vec![above]).ok_or_else(|| {
                Diagnostic::new(
                    first.map_or(&chain.span, |call| &call.span),
                    "this step needs an input, and no step stands above it",
                )
                .hint("start with a loader such as `recordings` or `table`, or name a step with `in`")
            });
        }
        let find = |(name, span): &(String, _)| {
            self.places.get(name.as_str()).copied().ok_or_else(|| {
                let names = self.experiment.steps.iter().map(|step| step.name.as_str());
                Diagnostic::new(span, format!("there is no step named `{name}`"))
                    .hint(text::suggest(name, names, "steps"))
            })
        };
        named.iter().map(find).collect()
    }

    /// The steps in written order, but each after its inputs, and listed with them.
    /// Those in or below a cycle are left out.
    pub fn order(&self, mistakes: &mut Vec<Diagnostic>) -> Vec<(usize, Vec<usize>)> {
        let steps = &self.experiment.steps;
        let mut graph: DiGraph<(), ()> = DiGraph::new();
        steps.iter().for_each(|_| _ = graph.add_node(()));
        for (place, step) in steps.iter().enumerate() {
            for body in step.bodies() {
                for chain in body.chains() {
                    let inputs = self.inputs(place, body, chain).unwrap_or_default();
                    inputs.into_iter().for_each(|input| {
                        _ = graph.update_edge(NodeIndex::new(input), NodeIndex::new(place), ())
                    });
                }
            }
        }
        for cycle in kosaraju_scc(&graph)
            .into_iter()
            .filter(|ring| ring.len() > 1 || graph.contains_edge(ring[0], ring[0]))
        {
            let members = cycle
                .iter()
                .map(|node| node.index())
                .sorted()
                .map(|place| &steps[place])
                .collect_vec();
            let span = members
                .iter()
                .find_map(|step| step.body.inputs.first())
                .map_or(&members[0].body.span, |(_, span)| span);
            let names = text::names(members.iter().map(|step| &step.name));
            mistakes.push(
                Diagnostic::new(span, format!("the inputs of {names} form a cycle"))
                    .hint("no step can depend on its own output; a step without `in` takes the one above it"),
            );
        }
        let mut waiting = graph
            .node_indices()
            .map(|node| graph.neighbors_directed(node, petgraph::Incoming).count())
            .collect_vec();
        let mut ready: std::collections::BTreeSet<usize> =
            waiting.iter().positions(|&count| count == 0).collect();
        let mut order = Vec::new();
        while let Some(place) = ready.pop_first() {
            let inputs = graph.neighbors_directed(NodeIndex::new(place), petgraph::Incoming);
            order.push((place, inputs.map(NodeIndex::index).sorted().collect()));
            for next in graph.neighbors(NodeIndex::new(place)).map(NodeIndex::index) {
                waiting[next] -= 1;
                ready.extend((waiting[next] == 0).then_some(next));
            }
        }
        order
    }
}
