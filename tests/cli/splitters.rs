//! Folds keep units whole and classes balanced.

use crate::support::*;
use itertools::Itertools;

const STUDY: &str = "
steps:
  load: {use: table, file: table.csv}
  split: {use: kfold}
  model: {use: decision_tree, tune: {max_depth: [1, 2]}}
  scores: {use: evaluate}
";

/// A table from each subject's label and number of rows. Subjects are `s0`, `s1`, …, and `site` is
/// 0, 1 or 2 in turn.
fn cohort(subjects: impl IntoIterator<Item = (&'static str, usize)>) -> Sandbox {
    let (sandbox, mut noise) = (Sandbox::new(), Noise::new(5));
    let mut table = "subject,label,site,visit,x\n".to_owned();
    for (subject, (label, rows)) in subjects.into_iter().enumerate() {
        table.extend((0..rows).map(|row| {
            format!(
                "s{subject},{label},site{},v{},{}\n",
                subject % 3,
                row % 2,
                noise.normal()
            )
        }));
    }
    sandbox.write("table.csv", table);
    sandbox
}

fn two_classes(a: usize, b: usize) -> Sandbox {
    cohort([vec![("a", 1); a], vec![("b", 1); b]].concat())
}

#[test]
fn random_cohorts_get_whole_balanced_folds() {
    for seed in 0..12 {
        let mut noise = Noise::new(seed);
        let subjects = (0..12 + noise.below(20))
            .map(|subject| (["a", "b", "c"][subject % 3], 1 + noise.below(9)))
            .collect_vec();
        let sandbox = cohort(subjects.clone());
        sandbox
            .run(
                STUDY,
                &["split.folds=4", "split.repeats=2", "split.inner=3"],
            )
            .succeeds();
        let (splits, predictions) = (sandbox.csv("splits.csv"), sandbox.csv("predictions.csv"));
        assert_eq!(splits.len(), 8 * subjects.len());
        assert!(
            splits
                .iter()
                .map(|row| (&row["repeat"], &row["fold"], &row["unit"]))
                .all_unique()
        );
        assert!(
            splits
                .iter()
                .all(|row| (row["part"] == "test") == row["inner"].is_empty())
        );
        assert!(
            predictions
                .iter()
                .map(|row| (&row["repeat"], &row["row"]))
                .all_unique()
        );
        assert_eq!(
            predictions
                .iter()
                .map(|row| (&row["repeat"], &row["subject"], &row["fold"]))
                .unique()
                .count(),
            2 * subjects.len()
        );
        let counts = predictions
            .iter()
            .counts_by(|row| (&row["repeat"], &row["label"], &row["fold"]));
        assert_eq!(counts.len(), 2 * 3 * 4, "every class is in every fold");
        for counts in counts
            .into_iter()
            .map(|((repeat, label, _), count)| ((repeat, label), count))
            .into_group_map()
            .values()
        {
            assert!(
                counts.iter().max().unwrap() - counts.iter().min().unwrap() <= 9,
                "by more than one subject's rows"
            );
        }
    }
}

#[test]
fn repeats_differ_and_row_order_does_not_matter() {
    let sandbox = cohort((0..30).map(|subject| (["a", "b"][subject % 2], 1 + subject)));
    sandbox.run(STUDY, &["split.repeats=5"]).succeeds();
    let splits = sandbox.csv("splits.csv");
    let tests = splits
        .iter()
        .filter(|row| row["part"] == "test")
        .map(|row| ((&row["repeat"], &row["fold"]), &row["unit"]));
    assert!(tests.into_group_map().values().unique().count() > 20);
    let table = sandbox.read("table.csv");
    sandbox.write(
        "table.csv",
        table
            .lines()
            .take(1)
            .chain(table.lines().skip(1).collect_vec().into_iter().rev())
            .join("\n"),
    );
    sandbox.run(STUDY, &["split.repeats=5"]).succeeds();
    assert_eq!(sandbox.csv("splits.csv"), splits);
}

#[test]
fn one_subject_with_most_rows_leaves_no_fold_empty() {
    let sandbox = cohort([("a", 200), ("a", 1), ("a", 1), ("b", 2), ("b", 1), ("b", 1)]);
    sandbox.run(STUDY, &[]).succeeds();
    assert_eq!(
        sandbox
            .csv("predictions.csv")
            .iter()
            .map(|row| &row["fold"])
            .unique()
            .count(),
        5
    );
}

#[test]
fn impossible_folds_are_explained_and_inner_folds_shrink() {
    two_classes(2, 2).run(STUDY, &[]).exits(
        2,
        &[
            "cannot make 5 folds from 4 subjects",
            "`a` has 2 subjects",
            "`folds: 4`",
        ],
    );
    two_classes(1, 9)
        .run(STUDY, &[])
        .exits(2, &["`a` has 1 subject", "no number of folds works"]);
    two_classes(2, 9)
        .run(STUDY, &[])
        .exits(2, &["inner folds, which tuning needs"]);
    two_classes(0, 9)
        .run(STUDY, &[])
        .exits(2, &["every row has the label `b`"]);
    let sandbox = two_classes(3, 3);
    sandbox.run(STUDY, &["split.folds=3"]).succeeds();
    assert!(sandbox.warnings().contains("`inner` shrank from 5 to 4"));
    assert!(
        sandbox
            .warnings()
            .contains("With 6 test subjects there are no intervals")
    );
    assert!(
        sandbox
            .csv("summary.csv")
            .iter()
            .all(|row| row["ci_low"].is_empty())
    );
}

#[test]
fn leave_one_out_pools_its_predictions_and_warns_of_its_bias() {
    let sandbox = two_classes(6, 9);
    sandbox
        .run(
            STUDY,
            &["split={use: leave_one_out}", "model={use: majority}"],
        )
        .succeeds();
    assert_eq!(
        (sandbox.summary("roc_auc"), sandbox.summary("accuracy")),
        (vec![0.0], vec![0.6])
    );
    assert!(
        sandbox
            .csv("scores.csv")
            .iter()
            .filter(|row| row["metric"] == "roc_auc")
            .all(|row| row["value"].is_empty())
    );
    assert!(sandbox.warnings().contains("biased low"));
}

#[test]
fn a_metadata_column_can_be_the_unit_or_mark_the_test_rows() {
    let sandbox = cohort((0..18).map(|subject| (["a", "b"][subject % 2], 2)));
    sandbox
        .run(STUDY, &["split={use: leave_one_out, by: site}"])
        .succeeds();
    assert_eq!(
        sandbox
            .csv("splits.csv")
            .iter()
            .map(|row| &row["unit"])
            .unique()
            .collect_vec(),
        ["site0", "site1", "site2"]
    );
    sandbox
        .run(
            STUDY,
            &["split={use: predefined, column: site, test: site1}"],
        )
        .succeeds();
    assert_eq!(
        sandbox
            .csv("predictions.csv")
            .iter()
            .map(|row| &row["subject"])
            .unique()
            .collect_vec(),
        ["s1", "s4", "s7", "s10", "s13", "s16"]
    );
    sandbox
        .run(
            STUDY,
            &["split={use: predefined, column: site, test: sit1}"],
        )
        .exits(2, &["did you mean `site1`?"]);
    sandbox
        .run(STUDY, &["split={use: predefined, column: visit, test: v1}"])
        .exits(2, &["both sides", "allow_leakage"]);
    sandbox
        .run(STUDY, &["split={use: leave_one_out, by: visit}"])
        .exits(2, &["both sides"]);
    sandbox
        .run(
            STUDY,
            &["split={use: predefined, column: visit, test: v1, allow_leakage: true}"],
        )
        .exits(0, &["leaky"]);
}
