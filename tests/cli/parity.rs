//! Fitted steps, learners and metrics against the numbers that scikit-learn gave.

use crate::support::{Record, Sandbox, assert_close, number, reference};
use serde_json::{Map, Value, json};

/// Runs each of a reference file's `group` of cases, and hands `check` the case with its rows of
/// the result `file`. Cases that differ only in their steps share a run.
fn each_case(topic: &str, group: &str, file: &str, check: impl Fn(&Value, &[&Record])) {
    let reference = reference(topic);
    let cases = reference[group].as_array().unwrap();
    assert!(!cases.is_empty());
    for cases in cases.chunk_by(|a, b| {
        ["table", "positive", "evaluate"]
            .iter()
            .all(|key| a[key] == b[key])
    }) {
        let chain = |case: &Value| {
            let mut steps = case["steps"].as_array().unwrap().clone();
            steps.extend(case.get("kept").map(|_| json!({"use": "majority"})));
            Value::from(steps)
        };
        let variants: Map<_, _> = (0..)
            .zip(cases)
            .map(|(index, case)| (format!("v{index}"), chain(case)))
            .collect();
        let experiment = json!({"version": 1, "positive": cases[0]["positive"], "steps": {
            "load": {"use": "table", "file": "table.csv", "label": "label", "subject": "subject"},
            "split": {"use": "predefined", "column": "part", "test": "test"},
            "case": {"compare": variants},
            "scores": cases[0].get("evaluate").unwrap_or(&json!({"use": "evaluate"})),
        }});
        let sandbox = Sandbox::new();
        sandbox.write(
            "table.csv",
            reference["tables"][cases[0]["table"].as_str().unwrap()]
                .as_str()
                .unwrap(),
        );
        sandbox.run(&experiment.to_string(), &[]).succeeds();
        let rows = sandbox.csv(file);
        for (name, case) in variants.keys().zip(cases) {
            check(
                case,
                &rows
                    .iter()
                    .filter(|row| row["case"] == *name)
                    .collect::<Vec<_>>(),
            );
        }
    }
}

fn same_probabilities(topic: &str, group: &str) {
    probabilities_within(1e-9, topic, group);
}

pub fn probabilities_within(tolerance: f64, topic: &str, group: &str) {
    each_case(topic, group, "predictions.csv", |case, rows| {
        let expected: Vec<Vec<f64>> =
            serde_json::from_value(case["probabilities"].clone()).unwrap();
        assert_eq!(rows.len(), expected.len());
        for (row, expected) in rows.iter().zip(expected) {
            for (column, expected) in ["p_a", "p_b", "p_c"].into_iter().zip(expected) {
                let what = format!(
                    "{} on {}, {column} of {}",
                    case["steps"], case["table"], row["subject"]
                );
                assert_close(number(row, column), expected, tolerance, &what);
            }
        }
    });
}

fn same_metrics(group: &str) {
    each_case("metrics", group, "summary.csv", |case, rows| {
        assert_eq!(rows.len(), 13);
        for row in rows {
            let what = format!(
                "{} of {} under {}",
                row["metric"], case["steps"], case["evaluate"]
            );
            assert_close(
                number(row, "value"),
                case["metrics"][&row["metric"]].as_f64().unwrap(),
                1e-9,
                &what,
            );
        }
    });
}

#[test]
fn naive_bayes() {
    same_probabilities("learners", "gaussian_nb");
}

#[test]
fn majority() {
    same_probabilities("learners", "majority");
}

#[test]
fn decision_tree() {
    same_probabilities("learners", "decision_tree");
}

#[test]
fn imputers_and_scalers() {
    same_probabilities("fitted", "scalers");
}

#[test]
fn selectors() {
    each_case("fitted", "selectors", "selected.csv", |case, rows| {
        let kept: Value = rows.iter().map(|row| row["feature"].as_str()).collect();
        assert_eq!(kept, case["kept"], "{} on {}", case["steps"], case["table"]);
    });
}

#[test]
fn metrics_of_two_classes() {
    same_metrics("two_classes");
}

#[test]
fn metrics_of_three_classes() {
    same_metrics("three_classes");
}
