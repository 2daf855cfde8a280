//! The alarm, on probabilities that a tree is made to give.

use crate::support::*;
use itertools::Itertools;

/// The states and the summary for test recordings of one-second windows, each
/// `(probability, truth)`.
fn alarm(recordings: &[&[(f64, u8)]], parameters: &str) -> (String, Record) {
    let sandbox = Sandbox::new();
    // Of the twenty training rows with the value k / 20, k are positive, so the tree answers each
    // value with itself.
    let training = (0..=20)
        .cartesian_product(0..20)
        .map(|(level, row)| format!("{},{}\n", f64::from(level) / 20.0, u8::from(row < level)));
    sandbox.write(
        "data/train/t.csv",
        format!("x,label\n{}", training.format("")),
    );
    for (number, rows) in recordings.iter().enumerate() {
        sandbox.write(
            &format!("data/test/{number}.csv"),
            format!(
                "x,label\n{}",
                rows.iter()
                    .map(|(x, label)| format!("{x},{label}\n"))
                    .join("")
            ),
        );
    }
    let study = format!(
        "positive: 1\nsteps:
      load: {{use: recordings, folder: data, files: '{{set}}/{{subject}}.csv', rate: 1}}
      windows: [{{use: window, length: 1s}}, {{use: statistics, keep: [mean]}}]
      split: {{use: predefined, column: set, test: test}}
      model: {{use: decision_tree}}
      alarms: {{use: alarm, {parameters}}}"
    );
    sandbox.run(&study, &[]).succeeds();
    let rows = sandbox.csv("findings/alarms.csv");
    assert!(
        rows.iter()
            .map(|row| number(row, "probability"))
            .eq(recordings.concat().iter().map(|row| row.0))
    );
    assert!(sandbox.path("out/figures/alarms-course.svg").exists());
    (
        rows.iter()
            .map(|row| u8::from(row["alarm"] == "true"))
            .join(""),
        sandbox.csv("findings/alarms-summary.csv").remove(0),
    )
}

fn states(probabilities: &[f64], parameters: &str) -> String {
    alarm(
        &[&probabilities
            .iter()
            .map(|&probability| (probability, 0))
            .collect_vec()],
        parameters,
    )
    .0
}

#[test]
fn hysteresis_and_the_refractory_period() {
    let probabilities = [0.1, 0.7, 0.65, 0.5, 0.3, 0.2, 0.9, 0.9, 0.9, 0.9, 0.9];
    assert_eq!(
        states(
            &probabilities,
            "on_at: 0.6, off_below: 0.4, on_after: 2, off_after: 2, refractory: 3"
        ),
        "00111000001"
    );
}

#[test]
fn voting_and_smoothing_look_back_only() {
    let probabilities = [0.9, 0.1, 0.1, 0.9, 0.1, 0.9, 0.9, 0.1];
    assert_eq!(states(&probabilities, "vote: [2, 3]"), "00000110");
    assert_eq!(
        states(&probabilities, "on_at: 0.6, smooth: {median: 3}"),
        "10000111"
    );
    assert_eq!(
        states(&probabilities, "on_at: 0.62, smooth: {ema: 0.5}"),
        "10000110"
    );
}

#[test]
fn state_never_crosses_recordings_and_events_are_counted() {
    let first = [(0.9, 0), (0.9, 0), (0.1, 0), (0.1, 1), (0.9, 1), (0.9, 1)];
    let second = [(0.5, 0), (0.1, 1), (0.1, 0), (0.9, 0)];
    let (states, summary) = alarm(
        &[&first, &second, &[(0.9, 0), (0.1, 0)]],
        "on_at: 0.6, off_below: 0.4, on_after: 2",
    );
    assert_eq!(states, ["010001", "0000", "00"].concat());
    let figures = [
        "events",
        "sensitivity",
        "false_alarms_per_hour",
        "time_in_alarm",
        "latency",
    ]
    .map(|column| number(&summary, column));
    assert_eq!(figures, [2.0, 0.5, 300.0, 2.0 / 12.0, 3.0]);
}
