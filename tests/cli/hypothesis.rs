//! Which scores the paired tests take, and what they say. Their arithmetic is checked in
//! `src/math`.

use crate::support::{Noise, Sandbox, assert_close, number};

const STUDY: &str = "version: 1
metric: brier
steps:
  load: {use: table, file: table.csv, label: label, subject: subject}
  split: {use: kfold, folds: 5}
  model:
    compare:
      floor: {use: majority}
      bayes: {use: gaussian_nb}
      twin: [{use: impute}, {use: gaussian_nb}]
  scores: {use: evaluate}
  overall: {use: friedman, in: scores}
  signs: {use: wilcoxon, in: scores, correction: bonferroni}
  means: {use: corrected_t, in: scores, correction: none}";

fn run(sets: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", Noise::new(1).table(40, 1, 3, 2, 3.0));
    sandbox.run(STUDY, sets).succeeds();
    sandbox
}

fn column(sandbox: &Sandbox, step: &str, column: &str) -> Vec<f64> {
    sandbox
        .csv(&format!("findings/{step}.csv"))
        .iter()
        .map(|row| number(row, column))
        .collect()
}

#[track_caller]
fn assert_says(text: &str, phrase: &str) {
    assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
}

#[test]
fn outer_folds_are_paired_on_the_study_metric() {
    let sandbox = run(&[]);
    let scores = sandbox.csv("scores.csv");
    let of = |model: &'static str| {
        scores
            .iter()
            .filter(move |row| row["model"] == model && row["metric"] == "brier")
            .map(|row| number(row, "value"))
    };
    let differences: Vec<f64> = of("floor")
        .zip(of("bayes"))
        .map(|(floor, bayes)| floor - bayes)
        .collect();
    assert!(differences.len() == 5 && differences.iter().all(|&difference| difference > 0.0));

    assert_eq!(column(&sandbox, "overall", "statistic"), [10.0]);
    assert_close(
        column(&sandbox, "overall", "p")[0],
        libm::exp(-5.0),
        1e-12,
        "p",
    );
    assert_eq!(
        column(&sandbox, "overall-ranks", "mean_rank"),
        [1.5, 1.5, 3.0]
    );
    assert_eq!(
        sandbox.csv("findings/overall-ranks.csv")[2]["variant"],
        "floor"
    );

    assert_eq!(column(&sandbox, "signs", "p"), [0.0625, 0.0625, 1.0]);
    assert_eq!(
        column(&sandbox, "signs", "p_adjusted"),
        [0.1875, 0.1875, 1.0]
    );
    assert_says(
        &sandbox.warnings(),
        "could not have reached significance: p is at least 0.0625, and 0.1875 after",
    );

    let mean = differences.iter().sum::<f64>() / 5.0;
    let variance = differences
        .iter()
        .map(|difference| (difference - mean).powi(2))
        .sum::<f64>()
        / 4.0;
    assert_close(
        column(&sandbox, "means", "difference")[0],
        mean,
        1e-9,
        "difference",
    );
    assert_close(
        column(&sandbox, "means", "statistic")[0],
        mean / (variance * (0.2 + 8.0 / 32.0)).sqrt(),
        1e-9,
        "t",
    );
    assert_eq!(column(&sandbox, "means", "p")[2], 1.0);
    assert_says(&sandbox.read("out/report.md"), "`bayes` beats `floor`");
}

#[test]
fn the_correction_alone_can_put_significance_out_of_reach() {
    assert_says(
        &run(&["split.folds=6"]).warnings(),
        "p is at least 0.03125, and 0.09375 after",
    );
    assert!(
        !run(&["split.folds=6", "signs.correction=none"])
            .warnings()
            .contains("could not have reached")
    );
}

#[test]
fn one_outer_fold_turns_to_the_inner_folds() {
    let sandbox = run(&["split={use: holdout, inner: 4}"]);
    assert_eq!(column(&sandbox, "overall", "statistic"), [8.0]);
    assert_eq!(column(&sandbox, "signs", "p"), [0.125, 0.125, 1.0]);
    assert_says(&sandbox.read("out/report.md"), "descriptive");
    assert!(
        !sandbox
            .read("out/report.md")
            .contains("`bayes` beats `floor`")
    );
}

#[test]
fn too_little_to_compare_is_a_warning() {
    assert_says(
        &run(&["model={use: majority}"]).warnings(),
        "it needs two variants",
    );
    let undefined = run(&["split={use: leave_one_out}", "metric=roc_auc"]);
    assert_says(
        &undefined.warnings(),
        "two folds in which every variant has a score",
    );
    assert_says(&undefined.warnings(), "Could not test 3 pairs");
    assert!(
        column(&undefined, "means", "p_adjusted")
            .iter()
            .all(|p| p.is_nan())
    );
}
