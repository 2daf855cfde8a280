//! What scores and intervals mean. Each study under `tests/cases/numbers` is one draw of a kind
//! that misleads easily; `benches/calibration` judges the kinds by simulation.

use crate::support::*;
use itertools::Itertools;

const STUDY: &str = "
positive: c1
steps:
  load: {use: table, file: table.csv}
  split: {use: kfold}
  model: {use: gaussian_nb}
  scores: {use: evaluate}
";

fn case(name: &str, sets: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .run_file(
            &project(&format!("tests/cases/numbers/{name}/experiment.yaml")),
            sets,
        )
        .succeeds();
    sandbox
}

fn study(table: String, sets: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", table);
    sandbox.run(STUDY, sets).succeeds();
    sandbox
}

fn rows_of(sandbox: &Sandbox, file: &str, metric: &str) -> Vec<Record> {
    sandbox
        .csv(file)
        .into_iter()
        .filter(|row| row["metric"] == metric)
        .collect()
}

fn bounds(row: &Record) -> (f64, f64) {
    (number(row, "ci_low"), number(row, "ci_high"))
}

fn holds(row: &Record, truth: f64) -> bool {
    bounds(row).0 <= truth && truth <= bounds(row).1
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn standard_deviation(values: &[f64]) -> f64 {
    let squares: f64 = values
        .iter()
        .map(|value| (value - mean(values)).powi(2))
        .sum();
    (squares / (values.len() - 1) as f64).sqrt()
}

#[test]
fn on_noise_the_intervals_hold_chance() {
    // The case's own table is one of the draws on which a true 95% interval misses, so its study
    // runs on others.
    const DRAWS: u64 = 150;
    let experiment = std::fs::read_to_string(project(
        "tests/cases/numbers/interval-too-narrow/experiment.yaml",
    ))
    .unwrap();
    let mut held = 0;
    for draw in 0..DRAWS {
        let sandbox = Sandbox::new();
        sandbox.write("d.csv", Noise::new(draw).table(55, 1, 10, 2, 0.0));
        sandbox.run(&experiment, &["positive=c1"]).succeeds();
        held += rows_of(&sandbox, "summary.csv", "roc_auc")
            .iter()
            .filter(|row| holds(row, 0.5))
            .count();
    }
    let coverage = held as f64 / (2 * DRAWS) as f64;
    assert!((0.91..0.995).contains(&coverage), "{coverage}");
}

#[test]
fn on_noise_no_variant_differs() {
    let sandbox = case("differs-on-noise", &[]);
    assert!(holds(&sandbox.csv("findings/scores-runner_up.csv")[0], 0.0));
    assert!(
        sandbox
            .read("out/report.md")
            .contains("It cannot be told apart from the runner-up")
    );
}

#[test]
fn untuned_variants_get_a_score_of_choosing_that_heads_the_report() {
    let sandbox = case("best-of-12-on-noise", &[]);
    let choosing = &rows_of(&sandbox, "findings/scores.csv", "f1_macro")[0];
    let (value, (low, high)) = (number(choosing, "value"), bounds(choosing));
    let best = sandbox.summary("f1_macro").into_iter().fold(0.0, f64::max);
    assert!(
        value < best - 0.01 && low < 0.5,
        "{choosing:?} against {best}"
    );
    let lead = format!(
        "**Choosing among 12 variants scores F1-macro {value:.3} (95% interval {low:.3} to \
         {high:.3}), where chance is 0.500.**"
    );
    assert!(sandbox.read("out/report.md").contains(&lead));
}

#[test]
fn a_variant_that_always_wins_keeps_its_score() {
    let models = "model={compare: {floor: {use: majority}, bayes: {use: gaussian_nb}}}";
    let sandbox = study(Noise::new(1).table(60, 1, 2, 2, 2.5), &[models]);
    for choosing in sandbox.csv("findings/scores.csv") {
        let own = &rows_of(&sandbox, "summary.csv", &choosing["metric"])[1];
        for column in ["value", "ci_low", "ci_high"] {
            assert_close(
                number(&choosing, column),
                number(own, column),
                1e-9,
                &choosing["metric"],
            );
        }
    }
}

#[test]
fn ranks_are_compared_within_folds() {
    let sandbox = case("pooled-auc-kfold", &[]);
    let [plain, shrunk, tuned, floor] = sandbox.summary("roc_auc")[..] else {
        panic!("four variants")
    };
    assert!(
        (plain - shrunk).abs() < 0.03 && (plain - tuned).abs() < 0.03,
        "{plain} {shrunk} {tuned}"
    );
    assert_close(floor, 0.5, 1e-12, "majority");
    for sandbox in [sandbox, case("sites-in-folds", &[])] {
        for row in ["roc_auc", "average_precision"]
            .iter()
            .flat_map(|metric| rows_of(&sandbox, "summary.csv", metric))
        {
            assert_close(
                number(&row, "value"),
                number(&row, "fold_mean"),
                1e-12,
                &row["metric"],
            );
        }
    }
}

#[test]
fn a_confound_that_says_nothing_has_an_area_of_one_half() {
    let table = Noise::new(2)
        .table(33, 1, 2, 2, 1.0)
        .replace("label", "site,label")
        .replace(",c", ",north,c");
    let sets = [
        "metric=roc_auc",
        "check={use: confounds, in: split, metadata: [site]}",
    ];
    assert_close(
        number(&study(table, &sets).csv("findings/check.csv")[0], "score"),
        0.5,
        1e-12,
        "site",
    );
}

#[test]
fn folds_of_one_class_are_pooled_only_if_all_are_and_that_is_said() {
    let sandbox = case(
        "mcc-tuning-first-candidate",
        &["split.folds=6", "model={use: knn}"],
    );
    assert!(sandbox.summary("roc_auc")[0] > 0.0 && sandbox.warnings().contains("biased low"));
    let sandbox = study(
        Noise::new(2).table(40, 1, 2, 2, 1.0),
        &["split.folds=30", "metric=average_precision"],
    );
    assert!(
        sandbox
            .warnings()
            .contains("Only 10 of the 30 outer folds hold two classes"),
        "{}",
        sandbox.warnings()
    );
    let areas = rows_of(&sandbox, "scores.csv", "roc_auc");
    let precisions = rows_of(&sandbox, "scores.csv", "average_precision");
    let two_sided = precisions
        .iter()
        .zip(&areas)
        .filter(|(_, area)| !area["value"].is_empty());
    let expected = mean(&two_sided.map(|(row, _)| number(row, "value")).collect_vec());
    assert_close(
        sandbox.summary("average_precision")[0],
        expected,
        1e-12,
        "average precision",
    );
}

#[test]
fn identical_repeats_count_once() {
    let ten = case("loo-repeats-corrected-t", &[]);
    let one = case("loo-repeats-corrected-t", &["split.repeats=1"]);
    assert_close(
        number(&ten.csv("findings/pairs.csv")[0], "p"),
        0.120,
        5e-4,
        "p",
    );
    assert_eq!(
        ten.csv("findings/pairs.csv")[0]["p"],
        one.csv("findings/pairs.csv")[0]["p"]
    );
    for (ten, one) in ten.csv("summary.csv").iter().zip(one.csv("summary.csv")) {
        for column in ["value", "ci_low", "ci_high", "fold_sd", "repeat_sd"] {
            assert_close(number(ten, column), number(&one, column), 1e-9, column);
        }
    }
}

#[test]
fn a_tuning_score_that_no_inner_fold_defines_is_warned_of() {
    for metric in [
        "mcc",
        "roc_auc",
        "average_precision",
        "f1",
        "f1_macro",
        "precision",
        "balanced_accuracy",
    ] {
        let warnings =
            case("mcc-tuning-first-candidate", &[&format!("metric={metric}")]).warnings();
        assert!(
            warnings.contains("no inner fold had a defined"),
            "{metric}: {warnings}"
        );
    }
    for set in [
        "metric=accuracy",
        "metric=brier",
        "metric=recall",
        "split.by=subject",
    ] {
        assert!(
            !case("mcc-tuning-first-candidate", &[set])
                .warnings()
                .contains("no inner fold"),
            "{set}"
        );
    }
}

#[test]
fn no_interval_has_zero_width_or_leaves_the_range() {
    let models = "model={compare: {floor: {use: majority}, bayes: {use: gaussian_nb}, tree: {use: decision_tree}}}";
    for split in [
        "split={use: holdout}",
        "split={use: kfold, repeats: 2}",
        "split={use: leave_one_out}",
    ] {
        for classes in [2, 3] {
            let sandbox = study(
                Noise::new(3).table(48, 1, 3, classes, 30.0),
                &[models, split],
            );
            for row in [
                sandbox.csv("summary.csv"),
                sandbox.csv("findings/scores.csv"),
            ]
            .concat()
            {
                let (least, (low, high)) = (
                    if row["metric"] == "mcc" { -1.0 } else { 0.0 },
                    bounds(&row),
                );
                assert!(
                    least <= low && low + 0.01 < high && high <= 1.0,
                    "{split}: {row:?}"
                );
                assert!(holds(&row, number(&row, "value")), "{split}: {row:?}");
            }
        }
    }
}

#[test]
fn a_holdout_gets_wilsons_interval() {
    let sandbox = study(
        Noise::new(3).table(50, 1, 2, 2, 30.0),
        &["split={use: holdout}"],
    );
    // For ten of ten, the lower bound is n / (n + t²), and SciPy's `t.ppf(0.975, 9)` is 2.262157.
    let (low, high) = bounds(&rows_of(&sandbox, "summary.csv", "accuracy")[0]);
    assert_close(low, 10.0 / (10.0 + 2.262157f64.powi(2)), 1e-9, "low");
    assert_eq!(high, 1.0);
}

#[test]
fn a_stable_learner_on_many_subjects_gets_about_a_binomial_interval_over_subjects() {
    let sandbox = study(
        Noise::new(6).table(3000, 2, 2, 2, 1.0),
        &["scores.level=subject"],
    );
    let row = &rows_of(&sandbox, "summary.csv", "accuracy")[0];
    let accuracy = number(row, "value");
    let binomial = 2.0 * 1.96 * (accuracy * (1.0 - accuracy) / 3000.0).sqrt();
    assert_close(
        (bounds(row).1 - bounds(row).0) / binomial,
        1.0,
        0.1,
        "width",
    );
}

#[test]
fn subjects_of_one_family_count_as_one() {
    let rows = Noise::new(7).table(20, 4, 3, 2, 1.0);
    let by_subject = study(rows.clone(), &[]);
    let by_family = study(rows.replace("subject,", "family,"), &["split.by=family"]);
    let width = |sandbox: &Sandbox| {
        let (low, high) = bounds(&rows_of(sandbox, "summary.csv", "accuracy")[0]);
        high - low
    };
    assert_close(width(&by_family) / width(&by_subject), 1.0, 0.1, "width");
    let few = Noise::new(7)
        .table(6, 10, 3, 2, 1.0)
        .replace("subject,", "family,");
    let warnings = study(few, &["split.by=family", "split.folds=3"]).warnings();
    assert!(
        warnings.contains("The split tests 6 groups of subjects"),
        "{warnings}"
    );
}

#[test]
fn spreads_and_classes_follow_from_the_predictions() {
    let sets = ["split.repeats=3", "model={use: knn, tune: {k: [3, 9]}}"];
    let sandbox = study(Noise::new(4).table(45, 1, 3, 3, 1.0), &sets);
    let predictions = sandbox.csv("predictions.csv");
    let over_repeats = |counted: &dyn Fn(&Record) -> bool| {
        let share = |repeat: &[Record]| {
            let rows = repeat.iter().filter(|row| counted(row)).collect_vec();
            rows.iter()
                .filter(|row| row["label"] == row["predicted"])
                .count() as f64
                / rows.len() as f64
        };
        predictions.chunks(45).map(share).collect_vec()
    };
    let accuracy = &rows_of(&sandbox, "summary.csv", "accuracy")[0];
    assert_close(
        number(accuracy, "repeat_sd"),
        standard_deviation(&over_repeats(&|_| true)),
        1e-12,
        "repeat_sd",
    );
    assert!(number(accuracy, "inner_sd") > 0.05);

    let classes = sandbox.csv("classes.csv");
    assert_eq!(
        classes
            .iter()
            .map(|row| format!("{} {}", row["class"], row["support"]))
            .join(" "),
        "c0 15 c1 15 c2 15"
    );
    for class in &classes {
        for (column, counted) in [("recall", "label"), ("precision", "predicted")] {
            let expected = mean(&over_repeats(&|row| row[counted] == class["class"]));
            assert_close(number(class, column), expected, 1e-12, column);
        }
    }
    let f1 = mean(
        &classes
            .iter()
            .map(|class| number(class, "f1"))
            .collect_vec(),
    );
    assert_close(f1, sandbox.summary("f1_macro")[0], 1e-12, "f1");

    let once = study(
        Noise::new(4).table(45, 1, 3, 3, 1.0),
        &["split={use: holdout}"],
    );
    let is_empty = |row: &Record| {
        ["fold_sd", "repeat_sd", "inner_sd"]
            .iter()
            .all(|column| row[*column].is_empty())
    };
    assert!(once.csv("summary.csv").iter().all(is_empty));
}

#[test]
fn chance_is_what_a_guess_scores() {
    let table = Noise::new(5)
        .table(40, 1, 2, 4, 1.0)
        .replace(",c2,", ",c0,")
        .replace(",c3,", ",c0,");
    for (metric, chance) in [
        ("accuracy", 0.75),
        ("mcc", 0.0),
        ("precision", 0.25),
        ("f1", 0.4),
        ("brier", 0.1875),
    ] {
        let report = study(table.clone(), &[&format!("metric={metric}")]).read("out/report.md");
        assert!(
            report.contains(&format!("where chance is {chance:.3}.")),
            "{metric}"
        );
    }
}

#[test]
fn the_mcc_of_three_classes_is_that_of_the_whole_confusion_matrix() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", Noise::new(4).table(40, 1, 2, 3, 1.5));
    let study = "steps:
      load: {use: table, file: table.csv}
      split: {use: kfold}
      model: {use: gaussian_nb}
      scores: {use: evaluate}";
    sandbox.run(study, &[]).succeeds();
    // It is the correlation between the labels and the predictions, each one-hot encoded.
    let rows = sandbox.csv("predictions.csv");
    let covariance = |first: &str, second: &str| {
        let mut sum = 0.0;
        for class in ["c0", "c1", "c2"] {
            let share = |columns: &[&str]| {
                let cases = rows
                    .iter()
                    .filter(|row| columns.iter().all(|&name| row[name] == class));
                cases.count() as f64 / rows.len() as f64
            };
            sum += share(&[first, second]) - share(&[first]) * share(&[second]);
        }
        sum
    };
    let spreads = covariance("label", "label") * covariance("predicted", "predicted");
    let expected = covariance("label", "predicted") / spreads.sqrt();
    assert_close(sandbox.summary("mcc")[0], expected, 1e-12, "mcc");
    let manual = sandbox.foldwise(&["steps", "evaluate"]).succeeds().stdout;
    assert!(manual.contains("matthews_corrcoef"), "{manual}");
}
