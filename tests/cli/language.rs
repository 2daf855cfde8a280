//! The experiment file: its mistakes, `extends` and `--set`.

use crate::support::*;
use serde_json::{Value, json};

/// Each `diagnostics/<name>.yaml` has its expected errors beside it.
#[test]
fn mistakes_are_reported_together_with_place_and_hint() {
    let folder = project("tests/cli/diagnostics");
    let files = std::fs::read_dir(&folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    for name in files.filter_map(|file| Some(file.strip_suffix(".yaml")?.to_owned())) {
        let ran = Ran::of(
            Sandbox::new()
                .command(&["check", &format!("{name}.yaml")])
                .current_dir(&folder),
        )
        .exits(2, &[]);
        insta::with_settings!({snapshot_path => "diagnostics", prepend_module_to_snapshot => false, omit_expression => true}, {
            insta::assert_snapshot!(name, ran.stderr);
        });
    }
}

const BASE: &str = "
title: Base
seed: 7
positive: OFF
steps:
  load: {use: table, file: table.csv}
  other: {use: table, file: other.csv}
  split: {use: kfold, in: load, folds: 3}
  prepare: [{use: variance_threshold}, {use: select_k_best, k: 2}]
  model:
    compare:
      bayes: {use: gaussian_nb, var_smoothing: 1e-9}
      tree: {use: decision_tree, min_samples_leaf: 3, tune: {max_depth: [1, 2], criterion: [gini, entropy]}}
  scores: {use: evaluate}
";

/// The experiment that a file which extends `base/base.yaml` resolves to.
fn resolved(rest: &str, sets: &[&str]) -> Value {
    let sandbox = Sandbox::new();
    let table = Noise::new(1)
        .table(24, 1, 3, 2, 1.0)
        .replace("c0", "OFF")
        .replace("c1", "007");
    [
        "base/table.csv",
        "base/other.csv",
        "mine/near.csv",
        "here.csv",
    ]
    .iter()
    .for_each(|name| sandbox.write(name, &table));
    sandbox.write("base/base.yaml", BASE);
    sandbox.write(
        "mine/study.yaml",
        format!("extends: ../base/base.yaml\n{rest}"),
    );
    sandbox.run_file("mine/study.yaml", sets).succeeds();
    sandbox.manifest()["experiment"].take()
}

#[test]
fn extends_merges_by_name_and_keeps_order_and_inputs() {
    let experiment = resolved(
        "seed: null\nsteps:\n  test: {use: friedman}\n  split: {use: holdout}\n  prepare: {k: 1}\n",
        &[],
    );
    let steps = &experiment["steps"];
    assert_eq!(
        steps.as_object().unwrap().keys().collect::<Vec<_>>(),
        [
            "load", "other", "split", "prepare", "model", "scores", "test"
        ]
    );
    assert_eq!(
        (
            &experiment["title"],
            &experiment["seed"],
            &experiment["positive"]
        ),
        (&json!("Base"), &json!(0), &json!("OFF"))
    );
    assert_eq!(
        (
            &steps["split"]["use"],
            &steps["split"]["in"],
            &steps["split"]["folds"]
        ),
        (&json!("holdout"), &json!("load"), &Value::Null)
    );
    assert_eq!(steps["prepare"][1]["k"], 1);
    assert_eq!(steps["model"]["compare"]["bayes"]["var_smoothing"], 1e-9);
}

#[test]
fn set_fixes_tunes_resets_and_skips() {
    let tree = |sets: &[&str]| resolved("", sets)["steps"]["model"]["compare"]["tree"].take();
    assert_eq!(
        tree(&["model.tree.tune.max_depth=[2,null]"])["tune"],
        json!({"max_depth": [2, null], "criterion": ["gini", "entropy"]})
    );
    let fixed = tree(&["model.tree.max_depth=4", "model.tree.min_samples_leaf=null"]);
    assert_eq!(
        (
            &fixed["max_depth"],
            &fixed["min_samples_leaf"],
            &fixed["tune"]
        ),
        (
            &json!(4),
            &json!(1),
            &json!({"criterion": ["gini", "entropy"]})
        )
    );
    assert_eq!(
        tree(&[
            "model.tree.tune=null",
            "model.tree.tune.min_samples_leaf=[1,2]"
        ])["tune"],
        json!({"min_samples_leaf": [1, 2]})
    );
    let experiment = resolved(
        "",
        &[
            "prepare=skip",
            "positive=007",
            "model.bayes=null",
            "model.floor={use: majority}",
        ],
    );
    assert_eq!(
        (&experiment["steps"]["prepare"], &experiment["positive"]),
        (&json!("skip"), &json!("007"))
    );
    assert_eq!(
        experiment["steps"]["model"]["compare"]
            .as_object()
            .unwrap()
            .keys()
            .collect::<Vec<_>>(),
        ["tree", "floor"]
    );
}

#[test]
fn a_path_is_relative_to_whatever_wrote_it() {
    let file = |rest: &str, sets: &[&str]| {
        resolved(rest, sets)["steps"]["load"]["file"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    assert!(file("", &[]).ends_with("/base/table.csv"));
    assert!(file("steps: {load: {file: near.csv}}", &[]).ends_with("/mine/near.csv"));
    assert!(!file("", &["load.file=here.csv"]).contains("/mine/"));
}

#[test]
fn mistakes_in_set_point_at_the_argument() {
    let sandbox = Sandbox::new();
    for (set, phrase) in [
        ("splt.folds=3", "did you mean `split`?"),
        ("split.fold=3", "did you mean `folds`?"),
        ("split.folds=many", "a whole number, at least 2"),
        ("prepare.kk=3", "no step of the chain `prepare` has `kk`"),
        ("model.tre.max_depth=3", "did you mean `tree`?"),
        ("prepar=skip", "did you mean `prepare`?"),
        ("seed", "needs a value"),
        ("seed=-1", "at least 0"),
        ("prepare.tune.k=[1,", "not valid YAML"),
    ] {
        sandbox.run(BASE, &[set]).exits(2, &["--set:1:", phrase]);
    }
}

#[test]
fn a_join_matches_its_inputs_on_the_axes_they_share() {
    let sandbox = Sandbox::new();
    let study = "steps:
      load: {use: simulate, kind: actigraphy, subjects: {a: 4, b: 4}}
      scale: {compare: {raw: skip, z: {use: zscore}}}
      level: {compare: {mean: {use: statistics, keep: [mean]}, max: {use: statistics, keep: [max]}}}
      spread: {use: statistics, in: scale, keep: [std]}
      both: {use: join, in: [level, spread]}";
    sandbox.run(study, &[]).succeeds();
    let rows = sandbox.csv("tables/both.csv");
    assert_eq!(rows.len(), 4 * 8);
    for row in rows {
        assert_eq!(
            (number(&row, "std") - 1.0).abs() < 1e-9,
            row["scale"] == "z"
        );
        assert_eq!(row["max"].is_empty(), row["level"] == "mean");
    }
}

#[test]
fn check_counts_variants_and_fits_without_data() {
    Sandbox::new()
        .foldwise(&["check", &project("experiments/depresjon-nested.yaml")])
        .exits(0, &["10 variants, 206,750 fits"]);
}

#[test]
fn an_unknown_step_is_named_alike_with_and_without_quotes() {
    let sandbox = Sandbox::new();
    for (written, phrase) in [
        ("smot", "there is no step `smot`"),
        ("\"smot\"", "there is no step `smot`"),
        ("[smote]", "`use` needs the name of a step, and has a list"),
    ] {
        let study = format!("steps:\n  load: {{use: simulate}}\n  odd: {{use: {written}}}");
        sandbox.run(&study, &[]).exits(2, &[phrase]);
    }
}
