//! Noise scores at chance unless a leak is asked for by name.

use crate::support::*;

const HONEST: &str = "
metric: accuracy
steps:
  load: {use: table, file: noise.csv}
  early: skip
  split: {use: kfold, repeats: 4}
  best: {use: select_k_best, k: 20}
  balanced: {use: smote}
  model: {compare: {bayes: {use: gaussian_nb}, tree: {use: decision_tree, tune: {max_depth: [8, null]}}}}
  scores: {use: evaluate}
";

/// Labels that have nothing to do with 600 features, five rows to a subject.
fn noise(seed: u64) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("noise.csv", Noise::new(seed).table(40, 5, 600, 2, 0.0));
    sandbox
}

#[test]
fn noise_scores_at_chance() {
    // One cohort of 40 varies by about 0.08, so the mean of eight by about 0.03.
    let scores: Vec<f64> = (0..8)
        .map(noise)
        .flat_map(|sandbox| {
            sandbox.run(HONEST, &[]).succeeds();
            assert!(
                sandbox
                    .csv("summary.csv")
                    .iter()
                    .all(|row| row["leaky"] == "false")
            );
            sandbox.summary("accuracy")
        })
        .collect();
    assert_close(
        scores.iter().sum::<f64>() / scores.len() as f64,
        0.5,
        0.08,
        "mean accuracy",
    );
}

fn assert_marked(sandbox: &Sandbox, ran: &Ran) {
    for file in ["summary.csv", "scores.csv", "predictions.csv"] {
        assert!(
            sandbox.csv(file).iter().all(|row| row["leaky"] == "true"),
            "{file}"
        );
    }
    for text in [
        &ran.stdout,
        &sandbox.read("out/report.md"),
        &sandbox.read("out/report.html"),
        &sandbox.warnings(),
    ] {
        assert!(text.contains("leaky"));
    }
}

#[test]
fn selecting_before_the_split_is_refused_and_scores_high_when_allowed() {
    let sandbox = noise(0);
    sandbox
        .run(HONEST, &["early={use: select_k_best, k: 20}"])
        .exits(2, &["must come after the split", "move it below `split`"]);
    assert!(!sandbox.path("cache").exists());
    let ran = sandbox
        .run(
            HONEST,
            &["early={use: select_k_best, k: 20, allow_leakage: true}"],
        )
        .succeeds();
    assert!(sandbox.summary("accuracy")[0] > 0.85);
    assert_marked(&sandbox, &ran);
}

#[test]
fn splitting_rows_is_refused_and_scores_high_when_allowed() {
    let sandbox = noise(0);
    let refused = || {
        sandbox.run(HONEST, &["split.by=row"]).exits(
            2,
            &["both sides", "40 subjects", "allow_leakage", "study.yaml:6"],
        )
    };
    refused();
    let ran = sandbox
        .run(HONEST, &["split.by=row", "split.allow_leakage=true"])
        .succeeds();
    assert!(
        sandbox
            .summary("accuracy")
            .iter()
            .all(|&accuracy| accuracy > 0.85)
    );
    assert_marked(&sandbox, &ran);
    refused();
}

#[test]
fn a_learner_or_a_sampler_with_no_split_above_needs_permission() {
    let sandbox = noise(0);
    let study = "steps:\n  load: {use: table, file: noise.csv}\n  model: {use: decision_tree}\n  scores: {use: evaluate}";
    sandbox.run(study, &[]).exits(2, &["learns from data"]);
    let ran = sandbox.run(study, &["model.allow_leakage=true"]).succeeds();
    assert_eq!(sandbox.summary("accuracy"), [1.0]);
    assert_marked(&sandbox, &ran);

    sandbox.write(
        "noise.csv",
        Noise::new(0)
            .table(40, 1, 5, 4, 0.0)
            .replace(",c2,", ",c1,")
            .replace(",c3,", ",c1,"),
    );
    let ran = sandbox
        .run(HONEST, &["early={use: smote, allow_leakage: true}"])
        .succeeds();
    assert_eq!(sandbox.csv("tables/early.csv").len(), 60);
    assert_marked(&sandbox, &ran);
}

#[test]
fn a_leaky_variant_never_outranks_an_honest_one() {
    let sandbox = noise(0);
    let both =
        "early={compare: {late: skip, early: {use: select_k_best, k: 20, allow_leakage: true}}}";
    sandbox.run(HONEST, &[both]).exits(
        0,
        &[
            "The best of 2 honest variants is `late/",
            "With a leak, `early/bayes` scores",
            "Choosing among 2 honest variants",
        ],
    );
}

#[test]
fn a_test_subject_changes_nothing_that_its_fold_learned() {
    let sandbox = Sandbox::new();
    let table = Noise::new(4).table(31, 3, 12, 2, 1.0);
    let chain = "best=[{use: impute}, {use: variance_threshold, threshold: 0.8}, {use: correlation_filter, threshold: 0.4}, \
        {use: select_k_best, score: chi2, tune: {k: [2, 4]}}, {use: standardize}, {use: min_max}, {use: adasyn}, {use: class_weights}]";
    let learned = |table: &str| {
        sandbox.write("noise.csv", table);
        sandbox.run(HONEST, &[chain, "split.repeats=1"]).succeeds();
        let fold = sandbox
            .csv("predictions.csv")
            .into_iter()
            .find(|row| row["subject"] == "s007")
            .unwrap()["fold"]
            .clone();
        let rows = ["predictions.csv", "selected.csv", "tuning.csv"]
            .into_iter()
            .flat_map(|file| sandbox.csv(file));
        rows.filter(|row| row.get("subject").is_none_or(|subject| subject != "s007"))
            .partition::<Vec<_>, _>(|row| row["fold"] == fold)
    };
    let wild = |line: &str| {
        if line.starts_with("s007") {
            format!("s007,c1{}\n", ",1000".repeat(12))
        } else {
            format!("{line}\n")
        }
    };
    let (before, after) = (
        learned(&table),
        learned(&table.lines().map(wild).collect::<String>()),
    );
    assert!(before.0.len() > 50);
    assert_eq!(before.0, after.0);
    assert_ne!(
        before.1, after.1,
        "the folds that train on the subject must notice"
    );
}
