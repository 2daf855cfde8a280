//! Signal transforms, the actigraphy features, `join` and `simulate`.

use crate::support::{Ran, Record, Sandbox, assert_close, number, real_data, records, reference};
use itertools::Itertools;
use jiff::ToSpan;
use jiff::civil::DateTime;

const LOAD: &str = "{use: recordings, folder: data, time: time, channels: [activity]}";
const LOAD_WITHOUT_CLOCK: &str =
    "{use: recordings, folder: data, rate: 0.01, channels: [activity]}";
const ALL_FEATURES: &str = "
  statistics: {use: statistics, in: signal}
  profile: {use: daily_profile, in: signal}
  sleep: {use: sleep, in: signal}
  rhythm: {use: circadian, in: signal}
  patterns: {use: activity_patterns, in: signal}
  features: {use: join, in: [statistics, profile, sleep, rhythm, patterns]}";
/// The steps between the loader and the table in the Depresjon study.
const STUDY: &str = "
  worn: {use: trim, days_from: days}
  scaled: [{use: fill_missing}, {use: winsorize}, {use: zscore}]
  hourly: {use: resample, every: 1h}
  statistics: {use: statistics, in: hourly}
  profile: {use: daily_profile, in: hourly}
  rhythm: {use: circadian, in: hourly}
  sleep: {use: sleep, in: scaled}
  patterns: {use: activity_patterns, in: scaled}
  features: {use: join, in: [statistics, profile, sleep, rhythm, patterns]}";

/// One channel, `activity`, with an empty cell for NaN.
fn recording(start: &str, minutes: i64, samples: impl IntoIterator<Item = f64>) -> String {
    let times = start.parse::<DateTime>().unwrap().series(minutes.minutes());
    let line = |(time, sample): (DateTime, f64)| format!("{time},{sample:?}\n").replace("NaN", "");
    format!("time,activity\n{}", times.zip(samples).map(line).join(""))
}

/// A subject for each list of samples, which are ten minutes apart from a Friday at noon.
fn cohort(subjects: &[(&str, &[f64])]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, samples) in subjects {
        sandbox.write(
            &format!("data/a/{name}.csv"),
            recording("2024-03-01T12:00", 10, samples.iter().copied()),
        );
    }
    sandbox
}

/// Three days that are still from 23:00 to 07:00.
fn ordinary() -> Vec<f64> {
    (0..3 * 144)
        .map(|index| {
            if (66..114).contains(&(index % 144)) {
                0.0
            } else {
                f64::from(50 + index % 7)
            }
        })
        .collect()
}

fn run(sandbox: &Sandbox, load: &str, steps: &str) -> Ran {
    sandbox.run(&format!("version: 1\nsteps:\n  load: {load}{steps}\n"), &[])
}

fn chain(sandbox: &Sandbox, steps: &str) -> Ran {
    run(sandbox, LOAD, &format!("\n  features: [{steps}]"))
}

fn all_features(sandbox: &Sandbox) -> Record {
    run(sandbox, LOAD, &format!("\n  signal: skip{ALL_FEATURES}")).succeeds();
    table(sandbox).remove(0)
}

fn table(sandbox: &Sandbox) -> Vec<Record> {
    sandbox.csv("tables/features.csv")
}

/// The names of the features, in their order.
fn header(sandbox: &Sandbox) -> Vec<String> {
    let text = sandbox.read("out/tables/features.csv");
    text.lines()
        .next()
        .unwrap()
        .split(',')
        .skip_while(|name| *name != "label")
        .skip(1)
        .map(Into::into)
        .collect()
}

#[track_caller]
fn assert_features(row: &Record, expected: &[(&str, f64)]) {
    for (feature, value) in expected {
        assert_close(number(row, feature), *value, 1e-9, feature);
    }
}

#[track_caller]
fn assert_missing(row: &Record, features: &[&str]) {
    assert_features(
        row,
        &features
            .iter()
            .map(|feature| (*feature, f64::NAN))
            .collect_vec(),
    );
}

#[track_caller]
fn assert_warns(sandbox: &Sandbox, phrases: &[&str]) {
    let warnings = sandbox.warnings();
    for phrase in phrases {
        assert!(
            warnings.contains(phrase),
            "{phrase:?} is not in:\n{warnings}"
        );
    }
}

#[test]
fn the_depresjon_features_equal_the_expected_table() {
    let Some(folder) = real_data("depresjon") else {
        return;
    };
    let expected =
        std::fs::read_to_string(real_data("../expected/depresjon-features.csv").unwrap()).unwrap();
    let sandbox = Sandbox::new();
    let reading =
        "time: timestamp, channels: [activity], metadata: {file: scores.csv, key: number}";
    run(
        &sandbox,
        &format!("{{use: recordings, folder: {folder:?}, {reading}}}"),
        STUDY,
    )
    .succeeds();

    let features = header(&sandbox);
    assert_eq!(
        features,
        expected
            .lines()
            .next()
            .unwrap()
            .split(',')
            .skip(2)
            .collect_vec()
    );
    assert_eq!((table(&sandbox).len(), features.len()), (55, 73));
    for (ours, theirs) in table(&sandbox).iter().zip_eq(records(&expected)) {
        assert_eq!(
            (&ours["subject"], &ours["label"]),
            (&theirs["subject"], &theirs["label"])
        );
        for feature in &features {
            let (value, wanted) = (number(ours, feature), number(&theirs, feature));
            let agrees = (value - wanted).abs() <= 1e-6 || (value.is_nan() && wanted.is_nan());
            assert!(
                agrees,
                "{feature} of {}: {value} against {wanted}",
                ours["subject"]
            );
        }
    }
    assert_warns(&sandbox, &["`cv` in 55 rows"]);
}

#[test]
fn transforms_and_features_equal_pandas_scipy_and_statsmodels() {
    let reference = reference("actigraphy");
    let value = |value: &serde_json::Value| value.as_f64().unwrap_or(f64::NAN);
    let samples = reference["samples"].as_array().unwrap().iter().map(value);
    let (start, minutes) = (
        reference["start"].as_str().unwrap(),
        reference["minutes"].as_i64().unwrap(),
    );
    let sandbox = Sandbox::new();
    sandbox.write("data/a/one.csv", recording(start, minutes, samples));
    for (steps, expected) in reference["cases"].as_object().unwrap() {
        chain(&sandbox, steps).succeeds();
        let (row, expected) = (table(&sandbox).remove(0), expected.as_object().unwrap());
        assert_eq!(
            header(&sandbox),
            expected.keys().cloned().collect_vec(),
            "{steps}"
        );
        for (feature, wanted) in expected {
            assert_close(
                number(&row, feature),
                value(wanted),
                1e-9,
                &format!("{feature} of {steps}"),
            );
        }
    }
}

#[test]
fn a_constant_has_no_shape_and_no_rhythm() {
    // Sums of 0.1 round, which must not pass for variation.
    let sandbox = cohort(&[("flat", &[0.1; 400])]);
    let row = all_features(&sandbox);
    assert_features(
        &row,
        &[
            ("mean", 0.1),
            ("cv", 0.0),
            ("peak_hour", 0.0),
            ("mesor", 0.1),
            ("day_night_ratio", 1.0),
        ],
    );
    for feature in [
        "std",
        "amplitude",
        "rolling_std_3h",
        "entropy",
        "transitions",
    ] {
        assert_eq!(number(&row, feature), 0.0, "{feature}");
    }
    assert_missing(
        &row,
        &[
            "skewness",
            "kurtosis",
            "acrophase",
            "rhythm_strength",
            "phase_shift",
        ],
    );
    assert_missing(&row, &["intradaily_variability", "autocorrelation_24h"]);
    assert_warns(
        &sandbox,
        &["`skewness` and `kurtosis` in 1 row (a/flat), because the signal is constant"],
    );

    chain(
        &sandbox,
        "{use: resample, every: 7h}, {use: zscore}, {use: statistics}",
    )
    .succeeds();
    assert_features(
        &table(&sandbox)[0],
        &[("min", 0.0), ("max", 0.0), ("cv", f64::NAN)],
    );
    assert_warns(
        &sandbox,
        &["`activity` is constant, and became zeros, in 1 recording: a/flat"],
    );
}

#[test]
fn a_short_recording_gives_what_it_can() {
    let sandbox = cohort(&[("brief", &[1.0, 2.0, 6.0])]);
    let row = all_features(&sandbox);
    assert_features(
        &row,
        &[("hour_12", 3.0), ("peak_hour", 12.0), ("change_rate", 2.5)],
    );
    assert_features(
        &row,
        &[
            ("sleep_total", 0.0),
            ("sleep_periods", 0.0),
            ("sleep_efficiency", 0.0),
        ],
    );
    assert_missing(
        &row,
        &[
            "kurtosis",
            "hour_13",
            "night_mean",
            "day_night_ratio",
            "weekend_mean",
            "sleep_mean",
        ],
    );
    assert_missing(
        &row,
        &[
            "sleep_onset",
            "mesor",
            "intradaily_variability",
            "rolling_std_1h",
            "autocorrelation_24h",
        ],
    );
    assert_warns(
        &sandbox,
        &["too short", "no period of sleep", "fewer than 12 hours"],
    );
}

#[test]
fn one_warning_sums_up_a_steps_undefined_features() {
    let sandbox = cohort(&[
        ("empty", &[f64::NAN; 9]),
        ("flat", &[2.0; 9]),
        ("level", &[3.0; 9]),
        ("usual", &ordinary()),
    ]);
    chain(&sandbox, "{use: statistics, keep: [mean, skewness]}").succeeds();
    assert_eq!(
        sandbox
            .warnings()
            .lines()
            .filter(|line| line.contains("Undefined"))
            .collect_vec(),
        [
            "Undefined features were left missing: `mean` and `skewness` in 1 row (a/empty), because every sample is \
          missing; `skewness` in 2 rows (a/flat and a/level), because the signal is constant."
        ]
    );
}

#[test]
fn a_channel_with_no_samples_passes_through_as_missing() {
    let sandbox = cohort(&[("empty", &[f64::NAN; 50]), ("usual", &ordinary())]);
    let signal = "[{use: winsorize}, {use: zscore}, {use: resample, every: 30min, by: sum}]";
    run(
        &sandbox,
        LOAD,
        &format!("\n  signal: {signal}{ALL_FEATURES}"),
    )
    .succeeds();
    assert_missing(
        &table(&sandbox)[0],
        &header(&sandbox).iter().map(String::as_str).collect_vec(),
    );
    assert_features(&table(&sandbox)[1], &[("sleep_periods", 3.0)]);
}

#[test]
fn huge_values_never_become_infinite() {
    let sandbox = cohort(&[("huge", &[1.7e308, 1.7e308, -1.7e308, -1.7e308])]);
    assert_missing(&all_features(&sandbox), &["variance", "range"]);
    assert_warns(&sandbox, &["too large"]);
    for step in [
        "{use: zscore}",
        "{use: winsorize}",
        "{use: resample, every: 20min, by: sum}",
    ] {
        chain(&sandbox, &format!("{step}, {{use: statistics}}"))
            .exits(2, &["`activity` in a/huge are too large"]);
    }
}

#[test]
fn features_of_minutes_are_missing_from_samples_hours_apart() {
    let sandbox = cohort(&[("usual", &ordinary())]);
    run(
        &sandbox,
        LOAD,
        &format!("\n  signal: {{use: resample, every: 2h}}{ALL_FEATURES}"),
    )
    .succeeds();
    let row = table(&sandbox).remove(0);
    assert_missing(
        &row,
        &[
            "hour_01",
            "rolling_std_1h",
            "bursts_per_day",
            "intradaily_variability",
        ],
    );
    assert_features(&row, &[("hour_02", 0.0)]);
    assert_warns(&sandbox, &["too far apart"]);
}

#[test]
fn only_features_of_the_time_of_day_need_a_clock() {
    let sandbox = cohort(&[("usual", &ordinary())]);
    let measure = |steps: &str| {
        run(
            &sandbox,
            LOAD_WITHOUT_CLOCK,
            &format!("\n  features: [{steps}]"),
        )
    };
    measure("{use: daily_profile}").exits(2, &["a/usual has no clock time", "`time`"]);
    measure("{use: circadian}").exits(2, &["a/usual has no clock time"]);
    measure("{use: circadian, keep: [intradaily_variability]}").succeeds();
    assert!(number(&table(&sandbox)[0], "intradaily_variability") > 0.0);

    measure("{use: sleep, min_length: 30min}").succeeds();
    assert_features(
        &table(&sandbox)[0],
        &[("sleep_periods", 3.0), ("sleep_onset", f64::NAN)],
    );
    assert_warns(
        &sandbox,
        &["`sleep_onset` and `sleep_wake` in 1 row (a/usual), because the recording has no clock"],
    );

    measure("{use: trim, length: 500s}, {use: resample, every: 300s, by: sum}, {use: statistics}")
        .succeeds();
    assert_features(
        &table(&sandbox)[0],
        &[("max", 50.0 + 51.0 + 52.0), ("min", 53.0 + 54.0)],
    );
}

#[test]
fn resample_cannot_raise_the_rate() {
    let sandbox = cohort(&[("usual", &ordinary())]);
    chain(&sandbox, "{use: resample, every: 5min}, {use: statistics}")
        .exits(2, &["`every` is 5min", "10 min apart"]);
    chain(
        &sandbox,
        "{use: resample, every: 1e300d, by: first}, {use: statistics}",
    )
    .succeeds();
    assert_features(&table(&sandbox)[0], &[("mean", 50.0)]);
}

#[test]
fn fill_missing_drops_recordings_with_too_many_gaps() {
    let gap = f64::NAN;
    let sandbox = cohort(&[
        ("empty", &[gap; 5]),
        ("holed", &[1.0, gap, gap, gap, 1.0]),
        ("kept", &[gap, 1.0, 4.0, gap, 10.0]),
    ]);
    chain(
        &sandbox,
        "{use: fill_missing, max_missing: 0.4}, {use: statistics}",
    )
    .succeeds();
    assert_features(
        &table(&sandbox).into_iter().exactly_one().unwrap(),
        &[("mean", 4.0)],
    );
    assert_warns(
        &sandbox,
        &[
            "an empty channel: a/empty",
            "more than 40% of a channel missing: a/holed",
        ],
    );
}

#[test]
fn winsorize_warns_when_it_flattens_a_recording() {
    let sandbox = cohort(&[("sparse", &[0.0, 0.0, 0.0, 0.0, 9.0])]);
    chain(&sandbox, "{use: winsorize}, {use: statistics}").succeeds();
    assert_features(&table(&sandbox)[0], &[("max", 0.0)]);
    assert_warns(&sandbox, &["flattened `activity`", "a/sparse"]);
}

#[test]
fn trim_keeps_the_days_that_the_metadata_gives() {
    let ramp = (0..200).map(f64::from).collect_vec();
    let sandbox = cohort(&[("long", &ramp), ("short", &ramp)]);
    let trim = |days: &str| {
        sandbox.write(
            "data/people.csv",
            format!("name,days\nlong,{days}\nshort,2\n"),
        );
        let load =
            "{use: recordings, folder: data, time: time, metadata: {file: people.csv, key: name}}";
        run(
            &sandbox,
            load,
            "\n  features: [{use: trim, days_from: days}, {use: statistics}]",
        )
    };
    trim("0.5").succeeds();
    assert_eq!(
        table(&sandbox)
            .iter()
            .map(|row| number(row, "max"))
            .collect_vec(),
        [71.0, 199.0]
    );
    assert_warns(
        &sandbox,
        &["1 recording ended before the length to keep: a/short"],
    );
    trim("").exits(2, &["`days` of long is blank"]);
    trim("-1").exits(2, &["`days` of long is -1"]);

    chain(&sandbox, "{use: trim}, {use: statistics}").exits(2, &["needs `length` or `days_from`"]);
    chain(
        &sandbox,
        "{use: trim, length: 1d, days_from: days}, {use: statistics}",
    )
    .exits(2, &["not both"]);
    chain(&sandbox, "{use: trim, length: 1s}, {use: statistics}")
        .exits(2, &["less than one sample"]);
}

#[test]
fn columns_are_named_by_prefix_channel_and_feature() {
    let sandbox = Sandbox::new();
    sandbox.write("data/a/one.csv", "time,x,y\n0,1,10\n1,2,\n2,6,30\n");
    for prefix in ["raw", "raw_"] {
        let steps =
            format!("\n  features: {{use: statistics, keep: [max, mean], prefix: {prefix}}}");
        run(
            &sandbox,
            "{use: recordings, folder: data, time: time}",
            &steps,
        )
        .succeeds();
        assert_eq!(
            header(&sandbox),
            ["raw_x_max", "raw_x_mean", "raw_y_max", "raw_y_mean"]
        );
        assert_features(
            &table(&sandbox)[0],
            &[
                ("raw_x_max", 6.0),
                ("raw_x_mean", 3.0),
                ("raw_y_mean", 20.0),
            ],
        );
    }
}

#[test]
fn keep_is_checked_before_any_data_is_read() {
    let sandbox = Sandbox::new();
    chain(&sandbox, "{use: statistics, keep: [skewnes]}").exits(2, &["did you mean `skewness`?"]);
    chain(&sandbox, "{use: statistics, keep: [p101]}").exits(2, &["no feature `p101`"]);
    chain(&sandbox, "{use: daily_profile, keep: [hour_24]}").exits(2, &["no feature `hour_24`"]);
    chain(&sandbox, "{use: sleep, keep: [sleep_mean, sleep_mean]}")
        .exits(2, &["`sleep_mean` twice"]);
    chain(&sandbox, "{use: circadian, keep: []}").exits(2, &["`keep`"]);
}

/// Joins the `mean` of the recordings in `data` with a feature of those that `other` loads.
fn join(sandbox: &Sandbox, other: &str, feature: &str) -> Ran {
    let steps = format!(
        "
  left: {{use: statistics, keep: [mean]}}
  other: {{use: recordings, time: time, {other}}}
  right: {{use: statistics, keep: [{feature}]}}
  features: {{use: join, in: [left, right]}}"
    );
    run(sandbox, LOAD, &steps)
}

#[test]
fn join_matches_rows_on_their_id() {
    let sandbox = cohort(&[("one", &[1.0, 1.0]), ("two", &[2.0, 2.0])]);
    sandbox.write("more/a/two.csv", "time,activity\n0,5\n1,7\n");
    sandbox.write("more/a/zed.csv", "time,activity\n0,8\n1,9\n");
    join(&sandbox, "folder: more", "max").succeeds();
    assert_features(
        &table(&sandbox).into_iter().exactly_one().unwrap(),
        &[("mean", 2.0), ("max", 7.0)],
    );
    assert_warns(
        &sandbox,
        &["Dropped 2 rows that only some of the joined tables have: a/one and a/zed"],
    );
}

#[test]
fn join_refuses_tables_that_do_not_fit_together() {
    let sandbox = cohort(&[("one", &[1.0, 2.0])]);
    sandbox.write("more/a/two.csv", "time,activity\n0,5\n1,7\n");
    join(&sandbox, "folder: data", "mean").exits(2, &["a column named `mean`", "`prefix`"]);
    join(&sandbox, "folder: more", "max").exits(2, &["no row in common", "`a/one` and `a/two`"]);
    join(
        &sandbox,
        "folder: data, files: '{subject}/{label}.csv'",
        "max",
    )
    .exits(2, &["row a/one has the subject `one`"]);
    join(
        &sandbox,
        "folder: data, files: '{site}/{subject}.csv', label: subject",
        "max",
    )
    .exits(2, &["row a/one has the label `a`"]);
}

fn simulate(parameters: &str) -> String {
    format!("{{use: simulate, kind: actigraphy, {parameters}}}")
}

/// For each feature of the study that varies, Welch's t between two simulated classes of 60.
fn class_differences(effect: f64) -> Vec<f64> {
    let sandbox = Sandbox::new();
    run(
        &sandbox,
        &simulate(&format!(
            "subjects: {{condition: 60, control: 60}}, effect: {effect}"
        )),
        STUDY,
    )
    .succeeds();
    let rows = table(&sandbox);
    let mean_and_its_variance = |feature: &str, class: &str| {
        let values = rows
            .iter()
            .filter(|row| row["label"] == class)
            .map(|row| number(row, feature))
            .collect_vec();
        let mean = values.iter().sum::<f64>() / 60.0;
        (
            mean,
            values
                .iter()
                .map(|value| (value - mean).powi(2))
                .sum::<f64>()
                / 59.0
                / 60.0,
        )
    };
    let statistic = |feature: &String| {
        let [affected, unaffected] =
            ["condition", "control"].map(|class| mean_and_its_variance(feature, class));
        (affected.0 - unaffected.0).abs() / (affected.1 + unaffected.1).sqrt()
    };
    header(&sandbox)
        .iter()
        .map(statistic)
        .filter(|statistic| statistic.is_finite())
        .collect()
}

#[test]
fn simulated_classes_differ_only_by_the_effect_and_overlap() {
    // By Bonferroni's bound, chance passes this in any of 73 features less than 1% of the time.
    const BEYOND_CHANCE: f64 = 4.0;
    // Class means two standard deviations apart, which still leaves a sixth of the subjects on the
    // wrong side.
    const LITTLE_OVERLAP: f64 = 11.0;
    let [without, with] = [0.0, 1.0].map(class_differences);
    assert!(
        without.len() >= 70 && without.iter().all(|&statistic| statistic < BEYOND_CHANCE),
        "{without:?}"
    );
    assert!(
        (BEYOND_CHANCE..LITTLE_OVERLAP).contains(&with.iter().copied().fold(0.0, f64::max)),
        "{with:?}"
    );
}

#[test]
fn a_simulated_subject_depends_on_its_id_and_the_seed() {
    let means = |subjects: &str, seed: &str| {
        let sandbox = Sandbox::new();
        let load = simulate(&format!("subjects: {subjects}"));
        sandbox
            .run(
                &format!("version: 1\nsteps:\n  load: {load}\n  features: {{use: statistics}}"),
                &[seed],
            )
            .succeeds();
        assert_warns(&sandbox, &["simulated"]);
        table(&sandbox)
            .into_iter()
            .map(|row| (row["row"].clone(), row["mean"].clone()))
            .collect_vec()
    };
    let first = means("{condition: 2, control: 1}", "seed=1");
    let ids = first.iter().map(|(id, _)| id).collect_vec();
    assert_eq!(
        ids,
        [
            "condition/condition_1",
            "condition/condition_2",
            "control/control_1"
        ]
    );
    assert!(first.iter().map(|(_, mean)| mean).all_unique());
    assert_eq!(first, means("{control: 2, condition: 2}", "seed=1")[..3]);
    assert_ne!(first, means("{condition: 2, control: 1}", "seed=2"));
}

#[test]
fn the_effect_leaves_the_control_class_alone() {
    let sandbox = Sandbox::new();
    let [without, with] = [0, 2].map(|effect| {
        let load = simulate(&format!(
            "subjects: {{bipolar: 1, control: 1, unipolar: 1}}, effect: {effect}"
        ));
        run(&sandbox, &load, "\n  features: {use: statistics}").succeeds();
        table(&sandbox)
    });
    assert_eq!(
        without.iter().zip(&with).map(|(a, b)| a == b).collect_vec(),
        [false, true, false]
    );

    let load = simulate("subjects: {condition: 1, control: 1}");
    run(
        &sandbox,
        &load,
        "\n  features: [{use: trim, days_from: madrs1}, {use: statistics}]",
    )
    .exits(2, &["`madrs1` of control_1 is blank"]);
}

#[test]
fn simulate_refuses_empty_and_oversized_cohorts() {
    let cases = [
        ("{}", "named classes"),
        ("{a: 0, b: 3}", "`a` has no subjects"),
        ("{a: 2000, b: 1}", "at most 2,000"),
    ];
    for (subjects, phrase) in cases {
        let load = simulate(&format!("subjects: {subjects}"));
        run(&Sandbox::new(), &load, "\n  features: {use: statistics}").exits(2, &[phrase]);
    }
}
