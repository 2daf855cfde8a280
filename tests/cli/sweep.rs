//! A sweep's cells are the studies that they would be alone.

use crate::cache::{STUDY, cohort};
use crate::support::*;
use itertools::Itertools;

const FILES: [&str; 7] = [
    "summary.csv",
    "scores.csv",
    "predictions.csv",
    "tuning.csv",
    "selected.csv",
    "findings/pairs.csv",
    "findings/scores.csv",
];

/// A file's rows in one cell, without the sweep's columns. With `upstream`, also rows that an axis
/// does not apply to.
fn cell(sandbox: &Sandbox, file: &str, choices: &[(&str, &str)]) -> Vec<Record> {
    let upstream = file == "selected.csv";
    let within = |mut row: Record| {
        let matches = choices.iter().all(|(axis, value)| {
            row.remove(*axis)
                .is_none_or(|own| own == *value || (upstream && own.is_empty()))
        });
        matches.then_some(row)
    };
    sandbox.csv(file).into_iter().filter_map(within).collect()
}

#[test]
fn a_cell_equals_the_same_setting_run_alone() {
    let swept = cohort();
    let study = format!(
        "{STUDY}sweep: {{seed: [1, 5], capped: [keep, skip], best.k: [3, 8], strategy.smote.k: [1, \
         2]}}"
    );
    swept
        .run(&study, &[])
        .exits(0, &["`seed` = ", "Choosing among 32 variants"]);
    assert!(
        swept
            .read("out/summary.csv")
            .starts_with("step,seed,capped,best.k,strategy.smote.k,strategy,model,metric,")
    );
    assert_eq!(
        (
            swept.summary("mcc").len(),
            swept.parts_run()["load"],
            swept.parts_run()["capped"]
        ),
        (64, 18, 18)
    );
    assert_eq!(swept.csv("findings/pairs.csv").len(), 16 * 6);

    let alone = cohort();
    alone
        .run(
            &study,
            &["seed=5", "capped=skip", "best.k=3", "strategy.smote.k=1"],
        )
        .succeeds();
    for file in FILES {
        let rows = cell(
            &swept,
            file,
            &[
                ("seed", "5"),
                ("capped", "skip"),
                ("best.k", "3"),
                ("strategy.smote.k", "1"),
            ],
        );
        assert!(!rows.is_empty() && rows == alone.csv(file), "{file}");
    }
    let first = swept.outputs();
    swept.run_file("out/experiment.yaml", &[]).succeeds();
    assert_eq!(swept.outputs(), first);
}

#[test]
fn widening_a_sweep_computes_only_the_new_cells() {
    let sandbox = cohort();
    sandbox.run(STUDY, &["sweep.best.k=[3,8]"]).succeeds();
    sandbox.run(STUDY, &["sweep.best.k=[3,5,8]"]).succeeds();
    let manifest = sandbox.manifest();
    let computed = manifest["nodes"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|node| node["parts_run"] != 0 && node["step"] != "(final models)");
    let (new, others): (Vec<_>, Vec<_>) =
        computed.partition(|node| node["variant"].as_str().unwrap().starts_with("best.k=5"));
    assert!(new.len() > 8);
    assert_eq!(
        others
            .iter()
            .map(|node| (&node["step"], &node["variant"]))
            .collect_vec(),
        [(&"scores".into(), &"".into())]
    );
}

#[test]
fn the_report_names_the_choice_that_matters() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", Noise::new(1).table(60, 1, 4, 2, 3.0));
    let study = "
steps:
  load: {use: table, file: table.csv}
  split: {use: kfold}
  scaled: {use: standardize}
  model: {compare: {bayes: {use: gaussian_nb}, tree: {use: decision_tree, max_depth: 1}}}
  scores: {use: evaluate}
sweep: {load.ignore: [[], [f0, f1]], scaled: [keep, skip]}";
    sandbox.run(study, &[]).succeeds();
    let report = sandbox.read("out/report.md");
    let scores = sandbox.summary("f1_macro");
    let mean = |scores: &[f64]| scores.iter().sum::<f64>() / scores.len() as f64;
    let total: f64 = scores
        .iter()
        .map(|score| (score - mean(&scores)).powi(2))
        .sum();
    let share = 8.0 * (mean(&scores[..4]) - mean(&scores)).powi(2) / total;
    assert!(
        report.contains(&format!(
            "The choice that matters is `load.ignore` ({:.1}% of the variance",
            100.0 * share
        )),
        "{report}"
    );
    assert!(report.contains("| model | bayes |") && report.contains("specification-curve.svg"));
    assert!(
        report.contains("\n| 2 | ") && !report.contains("\n| 3 | "),
        "the ranking is of one cell"
    );
}

#[test]
fn mistakes_in_a_sweep_are_named() {
    let sandbox = Sandbox::new();
    for (axis, phrase) in [
        ("sweep.bst.k=[1]", "did you mean `best`?"),
        ("sweep.best.kk=[1]", "has no parameter `kk`"),
        ("sweep.best.k=[1,0]", "at least 1"),
        ("sweep.best.k=[1,1]", "twice"),
        ("sweep.best.k=[]", "no values"),
        ("sweep.best=[keep,drop]", "`keep` and `skip`"),
        ("sweep.seed=[a]", "whole number"),
        ("sweep.split=[keep,skip]", "must come after the split"),
    ] {
        sandbox.run(STUDY, &[axis]).exits(2, &[phrase]);
    }
    sandbox.write("study.yaml", STUDY.replace(", k: 20", ""));
    sandbox
        .foldwise(&["check", "study.yaml", "--set", "sweep.best.k=[1,2]"])
        .exits(0, &["8 variants"]);
}

#[test]
fn the_sensitivity_study_runs_on_depresjon() {
    let Some(swept) = crate::depresjon::run("depresjon-sensitivity", &[]) else {
        return;
    };
    assert_eq!(swept.summary("f1_macro").len(), 720);
    assert!(swept.read("out/report.html").len() < 3_000_000);
    let sets = [
        "split.repeats=3",
        "worn=skip",
        "distinct.threshold=0.8",
        "best.k=10",
    ];
    let alone = crate::depresjon::run("depresjon-nested", &sets).unwrap();
    let choices = [
        ("worn", "skip"),
        ("capped", "keep"),
        ("scaled", "keep"),
        ("distinct.threshold", "0.8"),
        ("best.k", "10"),
    ];
    for file in ["summary.csv", "predictions.csv", "findings/pairs.csv"] {
        assert!(cell(&swept, file, &choices) == alone.csv(file), "{file}");
    }
}
