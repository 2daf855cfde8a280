//! The invariants that the module's opening comment states.

use super::{NodeId, Operation, Plan, Type};
use crate::experiment::Source;
use itertools::Itertools;

/// A table and a split of it. Planning opens no data, so the file need not exist.
const SPLIT: &str = "
steps:
  load: {use: table, file: rows.csv}
  split: {use: kfold}";

const TWO_MODELS: &str = "
  model: {compare: {near: {use: knn}, bayes: {use: gaussian_nb}}}
  scores: {use: evaluate}";

fn parse(pieces: &[&str], sets: &[&str]) -> Result<Plan, Vec<String>> {
    let source = Source {
        name: "study.yaml".to_owned(),
        text: pieces.concat(),
        folder: ".".into(),
    };
    let sets = sets.iter().map(ToString::to_string).collect_vec();
    Plan::parse(source, &sets)
        .map_err(|mistakes| mistakes.into_iter().map(|own| own.message).collect())
}

fn plan(pieces: &[&str]) -> Plan {
    parse(pieces, &[]).unwrap()
}

/// The node that a step uses in each of its variants.
fn nodes(plan: &Plan, step: &str) -> Vec<NodeId> {
    let uses = plan.uses.iter().filter(|used| used.step == step);
    uses.map(|used| used.node).collect()
}

fn labels(plan: &Plan, operation: Operation) -> Vec<String> {
    let uses = plan.uses_of(operation);
    uses.map(|used| plan.label(&used.step, &used.variant))
        .collect()
}

fn with_inner_partitions(plan: &Plan) -> Vec<String> {
    let uses = plan.uses.iter().filter(|used| plan[used.node].inner);
    uses.map(|used| plan.label(&used.step, &used.variant))
        .collect()
}

#[test]
fn a_step_has_every_combination_of_the_axes_at_or_above_it() {
    let scale = "
  scale: {compare: {z: {use: standardize}, unit: {use: min_max}}}";
    let plan = plan(&[SPLIT, scale, TWO_MODELS]);
    assert_eq!(labels(&plan, Operation::Split), ["split"]);
    assert_eq!(labels(&plan, Operation::Fit), ["scale (z)", "scale (unit)"]);
    assert_eq!(
        labels(&plan, Operation::Score),
        [
            "scores (z/near)",
            "scores (z/bayes)",
            "scores (unit/near)",
            "scores (unit/bayes)"
        ]
    );
}

#[test]
fn branches_that_meet_agree_on_the_axes_they_share() {
    let plan = plan(&["
steps:
  load: {compare: {a: {use: table, file: a.csv}, b: {use: table, file: b.csv}}}
  left: {use: aggregate, in: load}
  both: {use: join, in: [load, left]}"]);
    let joins = nodes(&plan, "both");
    assert_eq!(joins.len(), 2);
    for join in joins {
        let inputs = &plan[join].inputs;
        assert_eq!(plan[inputs[1]].inputs, [inputs[0]]);
    }
}

#[test]
fn a_comparison_stays_within_its_cell_and_an_evaluation_also_ranks_all_cells() {
    let rest = "
  test: {use: wilcoxon}
sweep: {split.folds: [3, 4]}";
    let plan = plan(&[SPLIT, TWO_MODELS, rest]);
    let mut input_counts = Vec::new();
    for used in plan.uses_of(Operation::Compare) {
        let label = plan.label(&used.step, &used.variant);
        input_counts.push(format!("{label}: {}", plan[used.node].inputs.len()));
    }
    assert_eq!(
        input_counts,
        [
            "scores: 4",
            "scores (split.folds=3): 2",
            "scores (split.folds=4): 2",
            "test (split.folds=3): 2",
            "test (split.folds=4): 2"
        ]
    );
}

#[test]
fn the_same_call_on_the_same_input_is_one_node_under_each_of_its_names() {
    let models = "
  implied: {use: knn, in: split}
  spelled_out: {use: knn, k: 5, in: split}
  other_parameter: {use: knn, k: 3, in: split}
  other_input: [{use: standardize, in: split}, {use: knn}]";
    let plan = plan(&[SPLIT, models]);
    let learners = plan.uses_of(Operation::Learn).map(|used| used.node);
    assert_eq!(learners.unique().count(), 3);
    assert_eq!(nodes(&plan, "implied"), nodes(&plan, "spelled_out"));
    assert_eq!(plan[nodes(&plan, "spelled_out")[0]].step, "implied");
}

#[test]
fn a_swept_seed_repeats_only_the_work_from_the_first_step_that_reads_it() {
    let rest = "
  model: {use: knn}
sweep: {seed: [7, 8]}";
    let plan = plan(&[SPLIT, rest]);
    assert_eq!(nodes(&plan, "load").len(), 1);
    let splits = nodes(&plan, "split");
    let seeds = splits.iter().map(|&id| plan[id].settings.seed);
    assert_eq!(seeds.collect_vec(), [7, 8]);
    assert_eq!(nodes(&plan, "model").iter().unique().count(), 2);
}

#[test]
fn inputs_come_first_in_whatever_order_the_steps_are_written() {
    let plan = plan(&["
steps:
  model: {use: knn, in: split}
  scores: {use: evaluate}
  load: {use: table, file: rows.csv}
  split: {use: kfold}"]);
    assert_eq!(
        plan.order,
        [(2, vec![]), (3, vec![2]), (0, vec![3]), (1, vec![0])]
    );
    for id in plan.ids() {
        assert!(plan[id].inputs.iter().all(|&input| input < id));
    }
}

#[test]
fn nothing_learns_outside_the_folds_unless_the_leak_is_allowed() {
    let text = ["
steps:
  load: {use: table, file: rows.csv}
  model: {use: knn}"];
    assert_eq!(
        parse(&text, &[]).err().unwrap(),
        ["`knn` learns from data, so it must come after the split"]
    );

    let plan = parse(&text, &["model.allow_leakage=true"]).unwrap();
    let learner = plan.uses.last().unwrap();
    assert_eq!(learner.output, Type::Predictions);
    assert_eq!(
        plan[plan.path(learner.node)[0]].operation,
        Operation::NoSplit
    );
}

#[test]
fn candidates_multiply_along_the_path_and_the_last_step_varies_fastest() {
    let tuned = "
  best: {use: select_k_best, tune: {k: [1, 2]}}
  scale: {use: standardize}
  model: {use: knn, tune: {k: [1, 3, 5]}}
  scores: {use: evaluate}";
    let plan = plan(&[SPLIT, tuned]);
    let learner = nodes(&plan, "model")[0];
    let path = plan.path(learner);
    let steps = path.iter().map(|&id| plan[id].step.as_str());
    assert_eq!(steps.collect_vec(), ["split", "best", "scale", "model"]);
    let counts = path.iter().map(|&id| plan[id].candidates);
    assert_eq!(counts.collect_vec(), [1, 2, 2, 6]);
    assert_eq!(plan[nodes(&plan, "scores")[0]].candidates, 1);

    let expected = [
        [0; 6],
        [0, 0, 0, 1, 1, 1],
        [0, 0, 0, 1, 1, 1],
        [0, 1, 2, 3, 4, 5],
    ];
    for (&id, expected) in path.iter().zip(expected) {
        let candidates = plan[learner].grid().candidates();
        let found = candidates.map(|candidate| plan.candidate_at(id, learner, candidate).index());
        assert_eq!(found.collect_vec(), expected, "{}", plan[id].step);
    }
}

#[test]
fn inner_partitions_are_left_out_when_nothing_reads_them() {
    let plan = plan(&[SPLIT, TWO_MODELS, "\n  test: {use: wilcoxon}"]);
    assert!(with_inner_partitions(&plan).is_empty());
}

#[test]
fn a_tuned_variant_needs_inner_partitions_and_so_do_those_compared_with_it() {
    let pieces = [SPLIT, TWO_MODELS, "\n  apart: {use: majority, in: split}"];
    let plan = parse(&pieces, &["model.near.tune={k: [1, 3]}"]).unwrap();
    assert_eq!(
        with_inner_partitions(&plan),
        ["split", "model (near)", "model (bayes)"]
    );
}

#[test]
fn a_tuned_cell_of_a_sweep_asks_nothing_of_the_other_cells() {
    let rest = "
  best: {use: select_k_best, tune: {k: [1, 2]}}
  model: {use: knn}
  scores: {use: evaluate}
sweep: {best: [keep, skip]}";
    assert_eq!(
        with_inner_partitions(&plan(&[SPLIT, rest])),
        ["split", "best (best=keep)", "model (best=keep)"]
    );
}

#[test]
fn a_test_on_one_outer_fold_needs_inner_partitions() {
    let holdout = ["split={use: holdout}"];
    let untested = parse(&[SPLIT, TWO_MODELS], &holdout).unwrap();
    assert!(with_inner_partitions(&untested).is_empty());

    let tested = parse(&[SPLIT, TWO_MODELS, "\n  test: {use: wilcoxon}"], &holdout).unwrap();
    assert_eq!(
        with_inner_partitions(&tested),
        ["split", "model (near)", "model (bayes)"]
    );
}
