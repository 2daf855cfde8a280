//! Selectors, samplers and naive Bayes on awkward training rows.

use crate::support::{Noise, Ran, Sandbox, assert_close, number};

/// Runs `steps` on `counts` training rows of the classes a, b, … and one test row of each. `values`
/// gives a row's cells, given its class and some noise.
fn run(counts: &[usize], values: impl Fn(usize, f64) -> String, steps: &str) -> (Sandbox, Ran) {
    let names: String = (0..values(0, 0.0).split(',').count())
        .map(|column| format!(",x{column}"))
        .collect();
    let (mut table, mut noise) = (format!("subject,label,part{names}\n"), Noise::new(1));
    for (class, (label, &count)) in ('a'..).zip(counts).enumerate() {
        for row in 0..=count {
            let part = if row == count { "test" } else { "train" };
            table += &format!(
                "{label}{row},{label},{part},{}\n",
                values(class, noise.normal())
            );
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", table);
    let experiment = format!(
        "version: 1
steps:
  load: {{use: table, file: table.csv, label: label, subject: subject}}
  split: {{use: predefined, column: part, test: test}}
  model: [{steps}]
  scores: {{use: evaluate}}"
    );
    let ran = sandbox.run(&experiment, &[]);
    (sandbox, ran)
}

fn succeed(counts: &[usize], values: impl Fn(usize, f64) -> String, steps: &str) -> Sandbox {
    let (sandbox, ran) = run(counts, values, steps);
    ran.succeeds();
    sandbox
}

fn mixed(_: usize, noise: f64) -> String {
    format!("{noise}")
}

fn apart(class: usize, noise: f64) -> String {
    format!("{}", 1000.0 * class as f64 + noise)
}

fn p_a(sandbox: &Sandbox) -> Vec<f64> {
    sandbox
        .csv("predictions.csv")
        .iter()
        .map(|row| number(row, "p_a"))
        .collect()
}

fn selected(sandbox: &Sandbox) -> Vec<String> {
    sandbox
        .csv("selected.csv")
        .iter()
        .map(|row| row["feature"].clone())
        .collect()
}

#[test]
fn adasyn_adds_one_row_to_nineteen_against_twenty() {
    assert_eq!(
        p_a(&succeed(&[20, 19], mixed, "{use: adasyn}, {use: majority}")),
        [0.5; 2]
    );
}

#[test]
fn samplers_level_classes_that_lie_far_apart_and_add_no_test_row() {
    for sampler in ["adasyn", "smote"] {
        let sandbox = succeed(
            &[20, 7, 11],
            apart,
            &format!("{{use: {sampler}}}, {{use: majority}}"),
        );
        assert_eq!(p_a(&sandbox), [1.0 / 3.0; 3]);
        assert!(!sandbox.warnings().contains("shrinks"));
    }
}

#[test]
fn samplers_adjust_to_a_tiny_class_and_say_so() {
    for sampler in ["adasyn", "smote"] {
        for (rows, warning) in [(3, "`k` shrinks: to 2 for `b`"), (1, "that row is copied")] {
            let sandbox = succeed(
                &[12, rows],
                mixed,
                &format!("{{use: {sampler}, k: 5}}, {{use: majority}}"),
            );
            assert_eq!(p_a(&sandbox), [0.5; 2]);
            assert!(
                sandbox.warnings().contains(warning),
                "{}",
                sandbox.warnings()
            );
        }
    }
}

#[test]
fn weights_are_counted_after_a_sampler() {
    assert_eq!(
        p_a(&succeed(
            &[15, 7],
            mixed,
            "{use: smote}, {use: class_weights}, {use: majority}"
        )),
        [0.5; 2]
    );
}

#[test]
fn a_sampler_that_meets_a_gap_names_impute() {
    let gaps = |_, noise: f64| {
        if noise > 0.5 {
            "1,".to_owned()
        } else {
            format!("1,{noise}")
        }
    };
    run(&[15, 7], gaps, "{use: smote}, {use: majority}")
        .1
        .exits(1, &["`x1` has missing values", "impute"]);
}

#[test]
fn impute_says_which_column_it_drops() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "table.csv",
        "label,part,x,late\na,train,1,\na,train,2,\nb,train,5,\nb,train,,\na,test,1,3\nb,test,,4\n",
    );
    let experiment = "version: 1
steps:
  load: {use: table, file: table.csv, label: label}
  split: {use: predefined, column: part, test: test}
  model: [{use: impute}, {use: gaussian_nb}, {use: evaluate}]";
    sandbox.run(experiment, &[]).succeeds();
    assert!(
        sandbox
            .warnings()
            .contains("no training row has a value: late."),
        "{}",
        sandbox.warnings()
    );
}

#[test]
fn constant_columns_leave_naive_bayes_its_priors() {
    for scaler in ["standardize", "min_max", "impute"] {
        let sandbox = succeed(
            &[9, 3],
            |_, _| "0.1,-7".to_owned(),
            &format!("{{use: {scaler}}}, {{use: gaussian_nb}}"),
        );
        p_a(&sandbox)
            .into_iter()
            .for_each(|p| assert_close(p, 0.75, 1e-12, scaler));
        assert!(
            sandbox
                .csv("summary.csv")
                .iter()
                .all(|row| number(row, "value").is_finite())
        );
    }
}

#[test]
fn naive_bayes_takes_any_smoothing() {
    let exact = |class, noise| format!("{class},{noise},5");
    let with = |smoothing| {
        p_a(&succeed(
            &[9, 3],
            exact,
            &format!("{{use: gaussian_nb, var_smoothing: {smoothing}}}"),
        ))
    };
    assert_eq!(with("0"), [1.0, 0.0]);
    with("1e308")
        .into_iter()
        .for_each(|p| assert_close(p, 0.75, 1e-9, "the prior"));
}

#[test]
fn values_whose_squares_overflow_are_refused() {
    for steps in ["{use: gaussian_nb}", "{use: standardize}, {use: majority}"] {
        run(&[9, 3], |_, noise| format!("{noise},{noise}e200"), steps)
            .1
            .exits(1, &["`x1` has values too large"]);
    }
}

#[test]
fn of_equally_good_columns_the_earlier_stays() {
    let copies = |class: usize, noise: f64| {
        let copies =
            (0..9).map(|shift| format!(",{}", class as f64 + noise - 1.37 * f64::from(shift)));
        format!("3{}", copies.collect::<String>())
    };
    let kept = |selector: &str| {
        selected(&succeed(
            &[14, 9],
            copies,
            &format!("{{use: {selector}}}, {{use: majority}}"),
        ))
    };
    assert_eq!(kept("select_k_best, k: 3"), ["x1", "x2", "x3"]);
    assert_eq!(kept("select_k_best, k: 3, score: chi2"), ["x1", "x2", "x3"]);
    assert_eq!(kept("select_k_best, k: 99").len(), 10);
    assert_eq!(kept("correlation_filter"), ["x0", "x1"]);
}
