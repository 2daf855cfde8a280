//! Logistic regression, support vector machines, nearest neighbours and the choice of channels.

use crate::parity::probabilities_within;
use crate::support::*;

#[test]
fn logistic_is_scikit_learns() {
    probabilities_within(1e-6, "linear", "logistic");
}

#[test]
fn knn_is_scikit_learns() {
    probabilities_within(1e-9, "linear", "knn");
}

/// The solver stops at 0.001, and the reference ran to convergence.
#[test]
fn svm_probabilities_follow_from_scikit_learns_decision_values() {
    probabilities_within(2e-3, "linear", "svm");
}

const EXTREMES: &str = "
steps:
  load: {use: table, file: table.csv, label: label, subject: subject}
  split: {use: kfold, folds: 2}
  weighted: {use: class_weights}
  model:
    compare:
      logistic: {use: logistic}
      free: {use: logistic, c: 1e308}
      stiff: {use: logistic, c: 1e-320}
      svm: {use: svm}
      sharp: {use: svm, gamma: 1e308, c: 1e6}
      soft: {use: svm, c: 1e-320}
      linear: {use: svm, kernel: linear}
      knn: {use: knn, k: 1000}
  scores: {use: evaluate}
";

fn table(value: impl Fn(u32, bool) -> f64) -> Sandbox {
    let sandbox = Sandbox::new();
    let row = |row| {
        format!(
            "s{row},{},{:e},3\n",
            if row % 3 == 0 { "a" } else { "b" },
            value(row, row % 3 == 0)
        )
    };
    sandbox.write(
        "table.csv",
        format!(
            "subject,label,x,y\n{}",
            (0..18).map(row).collect::<String>()
        ),
    );
    sandbox
}

#[test]
fn constant_separable_and_huge_columns_are_sound() {
    let constant = table(|_, _| 3.0);
    constant.run(EXTREMES, &[]).succeeds();
    assert_eq!(constant.summary("roc_auc"), [0.5; 8]);
    let warnings = constant.warnings();
    assert!(
        warnings.contains("cannot use class weights") && warnings.contains("fewer rows than `k`"),
        "{warnings}"
    );

    let separable = table(|row, first| 1e9 + f64::from(row) + 1e4 * f64::from(first));
    separable.run(EXTREMES, &[]).succeeds();
    assert!(
        !separable.warnings().contains("converged"),
        "{}",
        separable.warnings()
    );
    for row in separable
        .csv("summary.csv")
        .iter()
        .filter(|row| row["metric"] == "accuracy")
    {
        if ["logistic", "free", "linear"].contains(&row["model"].as_str()) {
            assert_eq!(number(row, "value"), 1.0, "{}", row["model"]);
        }
    }

    let huge = table(|row, _| 1e200 * f64::from(row)).run(EXTREMES, &[]);
    assert!(
        huge.status != 0 && huge.stderr.contains("`x` has values too large"),
        "{}",
        huge.stderr
    );
}

#[test]
fn a_machine_that_cannot_converge_stops_and_warns() {
    let sandbox = table(|row, _| 1e6 * f64::from(row));
    let model = "steps:
  load: {use: table, file: table.csv, label: label, subject: subject}
  split: {use: holdout}
  model: {use: svm, kernel: linear}
  scores: {use: evaluate}
";
    sandbox.run(model, &[]).succeeds();
    assert!(
        sandbox.warnings().contains("stopped before they converged"),
        "{}",
        sandbox.warnings()
    );
}

#[test]
fn select_channels_finds_the_planted_ones() {
    let (sandbox, mut noise) = (Sandbox::new(), Noise::new(5));
    // Each of two channels marks one class of three, so it takes both. A third differs only in a
    // feature not in use.
    for subject in 0..36 {
        let class = subject % 3;
        let mut sample = |channel| {
            let shift = f64::from((class, channel) == (0, 1) || (class, channel) == (1, 4));
            format!(
                "{:.3}",
                shift
                    + noise.normal()
                        * if channel == 0 {
                            1.0 + f64::from(class)
                        } else {
                            1.0
                        }
            )
        };
        let rows: String = (0..100)
            .map(|_| (0..6).map(&mut sample).collect::<Vec<_>>().join(",") + "\n")
            .collect();
        sandbox.write(
            &format!("data/k{class}/s{subject}.csv"),
            format!("c0,c1,c2,c3,c4,c5\n{rows}"),
        );
    }
    let study = |parameters: &str| {
        format!(
            "steps:
  load: {{use: recordings, folder: data, rate: 10}}
  features: {{use: statistics, keep: [mean, std]}}
  split: {{use: holdout}}
  channels: {{use: select_channels, {parameters}}}
  model: {{use: logistic}}
  scores: {{use: evaluate}}
"
        )
    };
    let kept = |parameters| {
        sandbox.run(&study(parameters), &[]).succeeds();
        sandbox
            .csv("selected.csv")
            .iter()
            .map(|row| row["feature"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        kept("k: 2, using: [mean]"),
        ["c1_mean", "c1_std", "c4_mean", "c4_std"]
    );
    assert_eq!(kept("k: 1, using: [std]"), ["c0_mean", "c0_std"]);
    assert_eq!(kept("k: 7").len(), 12);
    let misspelt = sandbox.run(&study("k: 2, using: [maen]"), &[]);
    assert!(
        misspelt.status != 0 && misspelt.stderr.contains("did you mean `mean`"),
        "{}",
        misspelt.stderr
    );
}
