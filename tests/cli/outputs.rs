//! The result folder.

use crate::cache::{STUDY, cohort};
use crate::support::*;

#[test]
fn files_have_the_documented_columns_and_hashes() {
    let sandbox = cohort();
    sandbox
        .run(STUDY, &[])
        .exits(0, &["report: out/report.html"]);
    for (file, header) in [
        (
            "summary",
            "step,strategy,model,metric,value,ci_low,ci_high,fold_mean,fold_sd,train_mean,inner_mean,leaky,repeat_sd,inner_sd\n",
        ),
        (
            "classes",
            "step,strategy,model,class,precision,recall,f1,support\n",
        ),
        ("scores", "step,strategy,model,repeat,fold,metric,value\n"),
        (
            "predictions",
            "step,strategy,model,repeat,fold,row,subject,label,predicted,p_ill,p_well\n",
        ),
        ("splits", "step,repeat,fold,unit,part,inner\n"),
        (
            "tuning",
            "step,strategy,model,repeat,fold,parameter,value\nmodel,original,tree,1,1,max_depth,",
        ),
        ("selected", "step,repeat,fold,feature\nvarying,1,1,mean\n"),
        ("tables/features", "step,row,subject,label,mean,median,"),
        (
            "findings/pairs",
            "step,strategy,model,a,b,difference,statistic,p,p_adjusted\npairs,,,original/bayes,original/tree,",
        ),
        (
            "findings/scores",
            "step,strategy,model,metric,value,ci_low,ci_high\n",
        ),
    ] {
        assert!(
            sandbox.read(&format!("out/{file}.csv")).starts_with(header),
            "{file}"
        );
    }
    assert!(
        sandbox
            .csv("summary.csv")
            .iter()
            .all(|row| !row["inner_mean"].is_empty()),
        "one tuned variant gives all inner scores"
    );
    let manifest = sandbox.manifest();
    let listed = manifest["outputs"].as_array().unwrap().iter().map(|file| {
        (
            file["path"].as_str().unwrap().to_owned(),
            file["hash"].as_str().unwrap().parse().unwrap(),
        )
    });
    assert_eq!(sandbox.outputs(), listed.collect());
    assert_eq!(manifest["inputs"][0]["path"], "ill/0.csv");
    assert_eq!(
        manifest["inputs"][0]["hash"],
        blake3::hash(sandbox.read("data/ill/0.csv").as_bytes()).to_string()
    );
}

#[test]
fn the_resolved_experiment_runs_as_it_is() {
    let sandbox = cohort();
    sandbox
        .run(
            STUDY,
            &[
                "title=OFF: 1e3 # `x`",
                "profile=skip",
                "features.in=[statistics]",
                "capped=[{use: winsorize}, {use: zscore}]",
            ],
        )
        .succeeds();
    let first = sandbox.outputs();
    sandbox.run_file("out/experiment.yaml", &[]).succeeds();
    assert_eq!(sandbox.outputs(), first);
}

#[test]
fn a_run_replaces_its_own_files_and_no_others() {
    let sandbox = cohort();
    sandbox.write("out/findings/notes.txt", "mine");
    sandbox.run(STUDY, &[]).succeeds();
    sandbox.write("victim.txt", "mine");
    sandbox.write(
        "out/run.json",
        sandbox
            .read("out/run.json")
            .replace("\"report.md\"", "\"../victim.txt\""),
    );
    sandbox.run(STUDY, &["pairs=skip"]).succeeds();
    assert!(!sandbox.path("out/findings/pairs.csv").exists());
    assert_eq!(
        [
            sandbox.read("out/findings/notes.txt"),
            sandbox.read("victim.txt")
        ],
        ["mine"; 2]
    );
}

#[test]
fn one_failing_variant_does_not_stop_the_others() {
    let sandbox = cohort();
    sandbox
        .run(
            STUDY,
            &["strategy.strict={use: variance_threshold, threshold: 1e30}"],
        )
        .exits(1, &["no feature is left", "for strict"]);
    assert_eq!(sandbox.summary("mcc").len(), 4);
    assert!(
        sandbox
            .read("out/report.md")
            .contains("`strategy (strict)` failed: no feature is left")
    );
    sandbox
        .run(
            STUDY,
            &["imputed=skip", "varying=skip", "best=skip", "strategy=skip"],
        )
        .exits(1, &["has missing values", "impute"]);
}

#[test]
fn tuning_chooses_over_the_whole_path_and_ties_go_to_the_first() {
    let sandbox = Sandbox::new();
    // Only the second-best feature by ANOVA separates the classes, and it does so without overlap.
    let rows = (0..40).map(|row| {
        let (class, far) = (row % 2, if row < 4 { 100 } else { 1 });
        format!(
            "s{row},c{class},{},{}\n",
            if row % 5 == 0 { 1 - class } else { class },
            (2 * class - 1) * far
        )
    });
    sandbox.write(
        "table.csv",
        format!("subject,label,rough,exact\n{}", rows.collect::<String>()),
    );
    let study = "steps:
      load: {use: table, file: table.csv}
      split: {use: kfold}
      best: {use: select_k_best, tune: {k: [1, 2, 3]}}
      model: {use: decision_tree, tune: {min_samples_leaf: [30, 2, 1], criterion: [entropy, gini]}}
      scores: {use: evaluate}";
    sandbox.run(study, &[]).succeeds();
    for fold in sandbox.csv("tuning.csv").chunks(3) {
        let chosen: Vec<_> = fold
            .iter()
            .map(|row| format!("{}={}", row["parameter"], row["value"]))
            .collect();
        assert_eq!(
            chosen,
            ["best.k=2", "min_samples_leaf=2", "criterion=entropy"]
        );
    }
    assert_eq!(
        (
            sandbox.csv("selected.csv").len(),
            sandbox.summary("accuracy")
        ),
        (10, vec![1.0])
    );
}

#[test]
fn tuning_goes_by_the_studys_metric_and_positive_class() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "table.csv",
        Noise::new(7)
            .table(90, 1, 2, 3, 1.0)
            .replace(",c2,", ",c0,"),
    );
    // A leaf of 99 rows always answers the larger class, c0.
    let study = "steps: {load: {use: table, file: table.csv}, split: {use: kfold}, model: {use: decision_tree, tune: {min_samples_leaf: [1, 99]}}}";
    for (metric, positive, chosen) in [
        ("recall", "c0", "99"),
        ("recall", "c1", "1"),
        ("fpr", "c1", "99"),
        ("fpr", "c0", "1"),
    ] {
        sandbox
            .run(
                study,
                &[&format!("metric={metric}"), &format!("positive={positive}")],
            )
            .succeeds();
        assert!(
            sandbox
                .csv("tuning.csv")
                .iter()
                .all(|row| row["value"] == chosen),
            "{metric} of {positive}"
        );
    }
}
