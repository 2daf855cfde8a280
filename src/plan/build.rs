//! Expands each step over the variants of its inputs.

use super::axes::Axes;
use super::inner::mark_inner;
use super::order::Wiring;
use super::{Node, NodeId, Operation, Plan, Type, Use, Variant, signatures, types};
use crate::data::{Grouping, text};
use crate::experiment::paths::Spelling;
use crate::experiment::{
    Body, Call, Diagnostic, Experiment, MAX_CANDIDATES, Version, Work, loads, too_many_candidates,
};
use crate::steps::{Action, Role, split};
use indexmap::IndexMap;
use itertools::Itertools;
use petgraph::graph::DiGraph;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

const MAX_NODES: usize = 1_000_000;
/// Parts run down a path of steps by recursion.
const MAX_DEPTH: usize = 200;

/// Nothing can be said about this step or those below it. It holds the mistake, unless that was reported already.
type Stop = Option<Diagnostic>;

/// What makes two nodes the same: the call, the operation, the seed, the inputs and the names of rivals.
type Identity = (usize, Operation, u64, Vec<NodeId>, Vec<String>);

struct Builder<'a> {
    experiment: &'a Experiment,
    wiring: Wiring<'a>,
    graph: DiGraph<Node, Type>,
    depths: Vec<usize>,
    axes: Axes,
    uses: Vec<Use>,
    tables: Vec<Use>,
    /// The first call that had these parameters, by their JSON.
    calls: HashMap<String, usize>,
    nodes: HashMap<Identity, NodeId>,
    /// What each step gives, once known.
    outputs: Vec<Option<Vec<Use>>>,
    taken: HashSet<usize>,
}

pub fn build(experiment: Experiment, mistakes: &mut Vec<Diagnostic>) -> Plan {
    let mut builder = Builder {
        experiment: &experiment,
        wiring: Wiring::new(&experiment),
        graph: DiGraph::new(),
        depths: Vec::new(),
        axes: Axes::new(&experiment),
        uses: Vec::new(),
        tables: Vec::new(),
        calls: HashMap::new(),
        nodes: HashMap::new(),
        outputs: vec![None; experiment.steps.len()],
        taken: HashSet::new(),
    };
    let order = builder.wiring.order(mistakes);
    let too_many = builder
        .axes
        .count(&experiment, &order)
        .map_err(|mistake| mistakes.push(mistake))
        .is_err();
    for &(place, _) in order.iter().filter(|_| !too_many) {
        builder.outputs[place] = builder.step(place, mistakes);
    }
    let ends = builder
        .outputs
        .iter()
        .enumerate()
        .filter(|(place, _)| !builder.taken.contains(place));
    let ends = ends
        .flat_map(|(_, outputs)| outputs.iter().flatten())
        .filter(|used| used.output == Type::Table);
    let tables = builder
        .tables
        .iter()
        .chain(ends)
        .unique_by(|used| (&used.step, &used.variant))
        .cloned()
        .collect();
    let Builder {
        graph, axes, uses, ..
    } = builder;
    let mut plan = Plan {
        experiment,
        order,
        graph,
        axes: axes.all,
        uses,
        tables,
    };
    if mistakes.is_empty() {
        mark_inner(&mut plan);
    }
    plan
}

impl Builder<'_> {
    fn step(&mut self, place: usize, mistakes: &mut Vec<Diagnostic>) -> Option<Vec<Use>> {
        let mut outputs = Some(Vec::new());
        for Version { choices, body } in &self.experiment.steps[place].versions {
            for (own, chain) in self.axes.chains(place, choices, body) {
                match (self.chain(place, body, chain, &own), &mut outputs) {
                    (Ok(given), Some(outputs)) => outputs.extend(given),
                    (Ok(_), None) => {}
                    (Err(stop), _) => {
                        mistakes.extend(stop);
                        outputs = None;
                    }
                }
            }
        }
        let mut outputs = outputs?;
        outputs.sort_by(|a, b| a.variant.cmp(&b.variant));
        Some(outputs)
    }

    fn chain(
        &mut self,
        place: usize,
        body: &Body,
        chain: &Body,
        own: &Variant,
    ) -> Result<Vec<Use>, Stop> {
        let Work::Chain(calls) = &chain.work else {
            return Err(None);
        };
        let name = &self.experiment.steps[place].name;
        let sources = self.wiring.inputs(place, body, chain)?;
        self.taken.extend(&sources);
        if let Some(&again) = sources.iter().duplicates().next() {
            let message = format!("`in` lists `{}` twice", self.experiment.steps[again].name);
            return Err(Some(
                Diagnostic::new(&chain.span, message).hint("list each input once"),
            ));
        }
        if sources.len() > 1 && !calls.first().is_some_and(|call| call.kind.many_inputs) {
            let what = calls.first().map_or("skip", |call| call.kind.name);
            let span = &chain.inputs.get(1).or(body.inputs.get(1)).ok_or(None)?.1;
            return Err(Some(
                Diagnostic::new(span, format!("`{what}` takes one input"))
                    .hint("put tables side by side with `join` first"),
            ));
        }
        let mut flows = vec![(own.clone(), Vec::new())];
        for &source in &sources {
            flows = self.matched(&flows, self.outputs[source].as_deref().ok_or(None)?);
        }
        for call in calls {
            let given = self.call(name, call, flows)?;
            flows = given
                .into_iter()
                .map(|used| (used.variant.clone(), vec![used]))
                .collect();
        }
        let pass = |(variant, mut inputs): (Variant, Vec<Use>)| Use {
            step: name.clone(),
            variant,
            ..inputs.remove(0)
        };
        Ok(flows.into_iter().map(pass).collect())
    }

    /// Adds one more input to each flow, in every variant that agrees with it on the axes they share.
    fn matched(&self, flows: &[(Variant, Vec<Use>)], input: &[Use]) -> Vec<(Variant, Vec<Use>)> {
        let everywhere = |axis: usize| {
            flows.iter().all(|flow| flow.0.value(axis).is_some())
                && input.iter().all(|used| used.variant.value(axis).is_some())
        };
        let shared = (0..self.axes.all.len()).map(everywhere).collect_vec();
        let by_shared = input
            .iter()
            .into_group_map_by(|used| used.variant.only(|axis| shared[axis]));
        let mut matched = Vec::new();
        for (variant, inputs) in flows {
            for &used in by_shared
                .get(&variant.only(|axis| shared[axis]))
                .into_iter()
                .flatten()
            {
                matched.extend(
                    variant
                        .merged(&used.variant)
                        .map(|both| (both, inputs.iter().chain([used]).cloned().collect())),
                );
            }
        }
        matched
    }

    fn call(
        &mut self,
        step: &str,
        call: &Arc<Call>,
        flows: Vec<(Variant, Vec<Use>)>,
    ) -> Result<Vec<Use>, Stop> {
        let known = self.calls.len();
        let mut written = call.to_json(Spelling::Absolute);
        written["allow_leakage"] = call.allow_leakage.into();
        let number = *self.calls.entry(written.to_string()).or_insert(known);
        let splitter = |step: &&crate::experiment::Step| {
            step.body
                .calls()
                .any(|call| call.kind.role == Role::Splitter)
        };
        let split = self
            .experiment
            .steps
            .iter()
            .find(splitter)
            .map(|step| step.name.as_str());
        let seeds = self.axes.seeds(call.kind.reads.seed);
        let seeded = |(variant, inputs): (Variant, Vec<Use>)| {
            seeds
                .iter()
                .filter_map(move |seed| Some((variant.merged(seed)?, inputs.clone())))
        };
        let mut given = Vec::new();
        let mut rivals = Vec::new();
        for (variant, inputs) in flows.into_iter().flat_map(seeded) {
            let mut output = signatures(call.kind.role)[0].1;
            for input in &inputs {
                if loads(call.kind.role) {
                    let mistake = Diagnostic::new(
                        &call.span,
                        format!("`{}` is a loader, so it takes no input", call.kind.name),
                    );
                    return Err(Some(mistake.hint("put it first in the chain")));
                }
                output = types::check(call, input.output, &input.step, split)?;
            }
            if let Some([a, b]) = inputs.array_windows().find(|[a, b]| a.output != b.output) {
                let message = format!(
                    "`{}` gives {}, but `{}` gives {}",
                    a.step, a.output, b.step, b.output
                );
                return Err(Some(
                    Diagnostic::new(&call.span, message).hint("give it inputs of one type"),
                ));
            }
            let operations =
                types::operations(call.kind.role, inputs.first().map(|input| input.output));
            if operations == [Operation::Compare] {
                rivals.extend(inputs.into_iter().map(|input| Use {
                    variant: variant.clone(),
                    ..input
                }));
                continue;
            }
            if matches!(operations[0], Operation::Split | Operation::NoSplit) {
                self.tables.extend(inputs.iter().cloned());
                self.refuse_rows_of_windows(call, inputs[0].node)?;
            }
            let mut inputs = inputs;
            if operations == [Operation::Probe] {
                // It reads the folds alone, whatever has been fitted in them.
                while self.graph[inputs[0].node].operation == Operation::Fit {
                    inputs[0].node = self.graph[inputs[0].node].inputs[0];
                }
            }
            for &operation in operations {
                let output = match operation {
                    Operation::NoSplit => Type::Folds,
                    Operation::Extract => Type::Table,
                    _ => output,
                };
                let draft = Draft {
                    step,
                    call,
                    number,
                    operation,
                    output,
                };
                inputs = vec![self.node(&draft, &variant, &inputs)?];
            }
            given.append(&mut inputs);
        }
        let draft = Draft {
            step,
            call,
            number,
            operation: Operation::Compare,
            output: Type::Findings,
        };
        if call.kind.role == Role::Evaluation {
            self.gather(&draft, &given, true)?;
        }
        given.extend(self.gather(&draft, &rivals, false)?);
        Ok(given)
    }

    /// A split by row is known to leak without any data if the rows are windows. The split itself finds other cases.
    fn refuse_rows_of_windows(&self, call: &Call, table: NodeId) -> Result<(), Diagnostic> {
        let by_row = matches!(call.candidates.first(), Some(Action::Splitter(split)) if split.splitting().grouping() == Grouping::Row);
        let may_merge =
            |node: &Node| node.call.kind.role == Role::Reshape && !node.call.kind.many_inputs;
        let above = std::iter::successors(Some(&self.graph[table]), |node| {
            Some(&self.graph[*node.inputs.first()?])
        });
        match above
            .take_while(|node| !may_merge(node))
            .find(|node| node.call.kind.cuts)
        {
            Some(cutter) if by_row && !call.allow_leakage => {
                let leak = format!(
                    "`by: row` puts one subject's windows from `{}` on both sides of the split",
                    cutter.step
                );
                Err(Diagnostic::from(split::refuse(&leak)).at(&call.span))
            }
            _ => Ok(()),
        }
    }

    /// One node for each cell of the sweep, taking every compared variant in it.
    /// With `and_all`, a further node takes every cell at once; only the seed, which is no choice, stays apart.
    fn gather(&mut self, draft: &Draft, rivals: &[Use], and_all: bool) -> Result<Vec<Use>, Stop> {
        let mut cells: IndexMap<Variant, Vec<Use>> = IndexMap::new();
        for rival in rivals.iter().sorted_by_key(|rival| &rival.variant) {
            let cell = rival.variant.only(|axis| self.axes.all[axis].swept);
            let all = Some(cell.only(|axis| Some(axis) == self.axes.seed))
                .filter(|all| and_all && *all != cell);
            all.into_iter()
                .chain([cell])
                .for_each(|cell| cells.entry(cell).or_default().push(rival.clone()));
        }
        cells
            .iter()
            .map(|(cell, rivals)| self.node(draft, cell, rivals))
            .collect()
    }

    fn node(&mut self, draft: &Draft, variant: &Variant, inputs: &[Use]) -> Result<Use, Stop> {
        let &Draft {
            step,
            call,
            operation,
            output,
            ..
        } = draft;
        let named = |input: &Use| {
            (
                input.variant.clone(),
                input
                    .variant
                    .only(|axis| variant.value(axis).is_none())
                    .name(&self.axes.all),
            )
        };
        let settings = self
            .axes
            .settings(self.experiment, variant)
            .narrowed(call.kind.reads);
        let rivals = if operation == Operation::Compare {
            inputs.iter().map(named).collect()
        } else {
            Vec::new()
        };
        let ids = inputs.iter().map(|input| input.node).collect_vec();
        let input_names = inputs
            .iter()
            .filter(|_| call.kind.names_inputs)
            .map(|input| input.step.clone())
            .collect_vec();
        let names = rivals
            .iter()
            .map(|(_, name): &(_, String)| name)
            .chain(&input_names)
            .cloned()
            .collect();
        let identity = (draft.number, operation, settings.seed, ids.clone(), names);
        let node = match self.nodes.get(&identity) {
            Some(&node) => node,
            None => {
                let inside = operation.is_inside_folds();
                let candidates = if inside {
                    self.graph[ids[0]]
                        .candidates
                        .saturating_mul(call.candidates.len())
                } else {
                    1
                };
                let depth = ids
                    .iter()
                    .map(|id| self.depths[id.index()] + 1)
                    .max()
                    .unwrap_or(0);
                if candidates > MAX_CANDIDATES {
                    return Err(Some(too_many_candidates(&call.span)));
                }
                if depth > MAX_DEPTH || self.graph.node_count() == MAX_NODES {
                    let limits = format!(
                        "{MAX_DEPTH} steps in a row or {} in all variants",
                        text::thousands(MAX_NODES)
                    );
                    return Err(Some(Diagnostic::new(
                        &call.span,
                        format!("the graph grows past the limit of {limits}"),
                    )));
                }
                let node = self.graph.add_node(Node {
                    call: call.clone(),
                    operation,
                    inputs: ids,
                    settings,
                    step: step.to_owned(),
                    variant: variant.clone(),
                    rivals,
                    input_names,
                    candidates,
                    inner: false,
                });
                self.depths.push(depth);
                inputs
                    .iter()
                    .for_each(|input| _ = self.graph.add_edge(input.node, node, input.output));
                *self.nodes.entry(identity).or_insert(node)
            }
        };
        let used = Use {
            step: step.to_owned(),
            variant: variant.clone(),
            node,
            output,
        };
        self.uses.push(used.clone());
        Ok(used)
    }
}

/// What the nodes of one call have in common.
struct Draft<'a> {
    step: &'a str,
    call: &'a Arc<Call>,
    number: usize,
    operation: Operation,

    output: Type,
}
