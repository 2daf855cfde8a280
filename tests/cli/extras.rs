//! Features on request, `metadata`, `aggregate`, random samplers, `pca`, and simulated EEG and
//! gait.

use crate::support::{Noise, Ran, Record, Sandbox, assert_close, number, reference};
use itertools::Itertools;
use serde_json::Value;

const TABLE: &str = "{use: table, file: table.csv, label: label, subject: subject}";
const RECORDINGS: &str =
    "{use: recordings, folder: data, rate: 1, metadata: {file: people.csv, key: id}}";

fn run(sandbox: &Sandbox, load: &str, steps: &str) -> Ran {
    sandbox.run(
        &format!("version: 1\nsteps:\n  load: {load}\n  features: [{steps}]\n"),
        &[],
    )
}

fn features(sandbox: &Sandbox, load: &str, steps: &str) -> Vec<Record> {
    run(sandbox, load, steps).succeeds();
    sandbox.csv("tables/features.csv")
}

/// Fits `steps` on the rows of `table.csv` whose `part` is not `test`.
fn fit(sandbox: &Sandbox, steps: &str) -> Ran {
    run(
        sandbox,
        TABLE,
        &format!("{{use: predefined, column: part, test: test}}, {steps}, {{use: evaluate}}"),
    )
}

fn column(rows: &[Record], name: &str) -> Vec<f64> {
    rows.iter().map(|row| number(row, name)).collect()
}

#[track_caller]
fn assert_row(row: &Record, expected: &Value) {
    for (name, value) in expected.as_object().unwrap() {
        assert_close(
            number(row, name),
            value.as_f64().unwrap_or(f64::NAN),
            1e-9,
            name,
        );
    }
}

#[test]
fn features_on_request_equal_pandas_and_scipy() {
    let (reference, sandbox) = (&reference("extras")["recording"], Sandbox::new());
    sandbox.write("data/a/one.csv", reference["csv"].as_str().unwrap());
    let names = reference["features"]
        .as_object()
        .unwrap()
        .keys()
        .collect_vec();
    let mut row = Record::new();
    for (step, keep) in [("statistics", &names[..8]), ("circadian", &names[8..])] {
        let step = format!("{{use: {step}, keep: {keep:?}}}");
        row.extend(
            features(
                &sandbox,
                "{use: recordings, folder: data, time: time}",
                &step,
            )
            .remove(0),
        );
    }
    assert_row(&row, &reference["features"]);

    let short = "{use: trim, length: 20h}, {use: circadian, keep: [interdaily_stability, l5, relative_amplitude]}";
    let row = features(
        &sandbox,
        "{use: recordings, folder: data, time: time}",
        short,
    )
    .remove(0);
    assert_row(
        &row,
        &serde_json::json!({"interdaily_stability": null, "l5": null, "relative_amplitude": null}),
    );
    assert!(sandbox.warnings().contains("do not cover all 24 hours"));
}

#[test]
fn ties_and_constants_have_defined_statistics() {
    let sandbox = Sandbox::new();
    sandbox.write("data/a/constant.csv", "x\n0.1\n0.1\n0.1\n");
    sandbox.write("data/a/touching.csv", "x\n3\n2\n3\n2\n1\n1\n");
    let step = "{use: statistics, keep: [mode, mean_crossings, inverse_cv]}";
    let rows = features(&sandbox, "{use: recordings, folder: data, rate: 1}", step);
    assert_eq!(
        (column(&rows, "mode"), column(&rows, "mean_crossings")),
        (vec![0.1, 1.0], vec![0.0, 1.0])
    );
    assert!(number(&rows[0], "inverse_cv").is_nan());
}

#[test]
fn metadata_gives_numbers_and_warns_of_telling_blanks() {
    let sandbox = Sandbox::new();
    let people =
        "id,age,score,sex\na1,31,20,f\na2,,25,m\na3,45.5,18,f\nb1,50,,m\nb2,28,,f\nb3,39,,m\n";
    sandbox.write("data/people.csv", people);
    for id in ["a1", "a2", "a3", "b1", "b2", "b3"] {
        sandbox.write(&format!("data/{}/{id}.csv", &id[..1]), "x\n1\n2\n");
    }
    let rows = features(
        &sandbox,
        RECORDINGS,
        "{use: metadata, columns: [age, score], prefix: own}",
    );
    assert_eq!(
        rows.iter().map(|row| &row["own_age"]).join(" "),
        "31  45.5 50 28 39"
    );
    let warnings = sandbox.warnings();
    assert!(
        warnings.contains("`score` tells the label: it is blank for 3 of 3 subjects labelled `b`"),
        "{warnings}"
    );
    assert!(!warnings.contains("`age`"), "{warnings}");

    let refused = |columns: &str, phrases| {
        run(
            &sandbox,
            RECORDINGS,
            &format!("{{use: metadata, columns: {columns}}}"),
        )
        .exits(2, phrases);
    };
    refused("sex", &["`sex` of a1 is `f`", "code the column as numbers"]);
    refused("scor", &["did you mean `score`?"]);
    refused("label", &["cannot be a feature"]);
}

#[test]
fn aggregate_equals_pandas() {
    let (reference, sandbox) = (&reference("extras")["aggregate"], Sandbox::new());
    sandbox.write("table.csv", reference["csv"].as_str().unwrap());
    for (by, expected) in reference["cases"].as_object().unwrap() {
        let rows = features(&sandbox, TABLE, &format!("{{use: aggregate, by: {by}}}"));
        for (row, (id, values)) in rows.iter().zip_eq(expected.as_object().unwrap()) {
            assert_eq!(&format!("{}/{}", row["label"], row["subject"]), id);
            assert_row(row, values);
        }
    }
    assert!(features(&sandbox, TABLE, "{use: aggregate, by: [mean]}")[0].contains_key("x_mean"));
    run(&sandbox, TABLE, "{use: aggregate, by: meen}").exits(2, &["did you mean `mean`?"]);
}

#[test]
fn aggregate_keeps_only_the_metadata_that_rows_share() {
    let sandbox = Sandbox::new();
    let lines = (0..16).map(|row| {
        let (subject, part) = (row / 2, if row < 4 { "test" } else { "train" });
        format!("s{subject},c{},{part},v{},{row}\n", subject % 2, row % 2)
    });
    sandbox.write(
        "table.csv",
        format!("subject,label,part,visit,x\n{}", lines.collect::<String>()),
    );
    let split = |by: &str| {
        run(
            &sandbox,
            TABLE,
            &format!(
                "{{use: aggregate}}, {{use: predefined, {by}}}, {{use: majority}}, {{use: \
                 evaluate}}"
            ),
        )
    };
    split("column: part, test: test").succeeds();
    assert_eq!(sandbox.csv("predictions.csv").len(), 2);
    split("column: visit, test: v0").exits(2, &["no metadata column `visit`"]);
}

#[test]
fn pca_equals_scikit_learn_on_tall_and_wide_tables() {
    for table in reference("extras")["pca"].as_array().unwrap() {
        let sandbox = Sandbox::new();
        sandbox.write("table.csv", table["csv"].as_str().unwrap());
        for case in table["cases"].as_array().unwrap() {
            let steps = format!(
                "{{use: pca, components: {}}}, {{use: gaussian_nb}}",
                case["components"]
            );
            fit(&sandbox, &steps).succeeds();
            let ours = column(&sandbox.csv("predictions.csv"), "p_a");
            for (ours, theirs) in ours.into_iter().zip_eq(case["p_a"].as_array().unwrap()) {
                assert_close(ours, theirs.as_f64().unwrap(), 1e-8, &steps);
            }
        }
    }
}

#[test]
fn pca_names_its_components_and_meets_awkward_tables() {
    let sandbox = Sandbox::new();
    let with = |cells: fn(usize) -> String, components: &str| {
        let line = |row: usize| {
            let part = if row < 2 { "test" } else { "train" };
            format!("s{row},c{},{part},{}\n", row % 2, cells(row))
        };
        sandbox.write(
            "table.csv",
            format!("subject,label,part,x,y\n{}", (0..12).map(line).join("")),
        );
        fit(
            &sandbox,
            &format!(
                "{{use: pca, components: {components}}}, {{use: variance_threshold}}, {{use: \
                 decision_tree}}"
            ),
        )
    };
    with(|row| format!("{row},{}", 2 * row), "5").succeeds();
    assert!(sandbox.warnings().contains("`components` shrinks: to 1"));
    assert_eq!(
        sandbox
            .csv("selected.csv")
            .iter()
            .map(|row| &row["feature"])
            .unique()
            .join(" "),
        "pc1"
    );
    assert!(sandbox.read("out/report.html").contains("pc1 ≤"));
    with(|_| "1,2".into(), "1").exits(1, &["no feature varies"]);
    with(|row| format!("{row},{row}e200"), "1").exits(1, &["`y` has values too large"]);
    with(
        |row| {
            if row == 5 {
                "5,".into()
            } else {
                format!("{row},1")
            }
        },
        "1",
    )
    .exits(1, &["`y` has missing", "impute"]);
    with(|row| format!("{row},1"), "2.5").exits(2, &["a whole number of components"]);
    with(|row| format!("{row},1"), "0").exits(2, &["over 0"]);
}

#[test]
fn random_samplers_level_the_classes_with_real_rows() {
    let (sandbox, mut noise) = (Sandbox::new(), Noise::new(1));
    let labels = [("a", 20), ("b", 7), ("c", 11)]
        .into_iter()
        .flat_map(|(label, count)| vec![label; count]);
    let lines = labels
        .enumerate()
        .map(|(row, label)| format!("s{row},{label},{}\n", noise.normal()));
    sandbox.write(
        "table.csv",
        format!("subject,label,x\n{}", lines.collect::<String>()),
    );
    let original = features(&sandbox, TABLE, "{use: aggregate}");
    let pairs = |rows: &[Record]| {
        rows.iter()
            .map(|row| (row["label"].clone(), row["x"].clone()))
            .collect_vec()
    };
    for (sampler, each, distinct) in [("oversample", 20, 38), ("undersample", 7, 21)] {
        let rows = pairs(&features(
            &sandbox,
            TABLE,
            &format!("{{use: {sampler}, allow_leakage: true}}"),
        ));
        assert_eq!(
            rows.iter()
                .map(|(label, _)| label)
                .counts()
                .into_values()
                .collect_vec(),
            [each; 3]
        );
        assert_eq!(rows.iter().unique().count(), distinct);
        assert!(rows.iter().all(|row| pairs(&original).contains(row)));

        let steps = format!(
            "{{use: kfold, folds: 3}}, {{use: {sampler}}}, {{use: majority}}, {{use: evaluate}}"
        );
        run(&sandbox, TABLE, &steps).succeeds();
        assert_eq!(
            column(&sandbox.csv("predictions.csv"), "p_a"),
            [1.0 / 3.0; 38]
        );
    }
}

/// The ROC AUC of a feature, for the label `affected`.
fn auc(rows: &[Record], feature: &str, affected: &str) -> f64 {
    let (ill, well): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row["label"] == affected);
    let higher = ill
        .iter()
        .cartesian_product(&well)
        .filter(|(ill, well)| number(ill, feature) > number(well, feature));
    higher.count() as f64 / (ill.len() * well.len()) as f64
}

#[test]
fn simulated_eeg_is_in_windows_with_whole_subjects_on_each_side() {
    let (sandbox, load) = (
        Sandbox::new(),
        "{use: simulate, kind: eeg, subjects: {0: 2, 1: 2}}",
    );
    let rows = features(&sandbox, load, "{use: statistics, keep: [count]}");
    assert_eq!(
        rows[0]
            .keys()
            .filter(|name| name.ends_with("_count"))
            .count(),
        16
    );
    assert!(
        column(&rows, "T3_count")
            .iter()
            .all(|&count| count == 1280.0)
    );
    assert!(
        rows.iter()
            .counts_by(|row| &row["subject"])
            .values()
            .all(|count| (12..=24).contains(count))
    );
    assert!(rows[0].values().contains(&"0/0_1#1".to_owned()));
    let study = "{use: statistics}, {use: predefined, column: set, test: eval}, {use: majority}, {use: evaluate}";
    run(
        &sandbox,
        load,
        &study.replace("statistics", "statistics, keep: [rms]"),
    )
    .succeeds();
    assert_eq!(
        sandbox
            .csv("predictions.csv")
            .iter()
            .map(|row| &row["subject"])
            .unique()
            .join(" "),
        "0_2 1_2"
    );
}

#[test]
fn the_effect_on_eeg_reaches_a_few_channels_of_the_affected_class() {
    let sandbox = Sandbox::new();
    let [without, with] = [0, 1].map(|effect| {
        let load =
            format!("{{use: simulate, kind: eeg, subjects: {{0: 2, 1: 2}}, effect: {effect}}}");
        features(
            &sandbox,
            &load,
            "{use: statistics, keep: [rms]}, {use: aggregate}",
        )
    });
    assert_eq!(without[..2], with[..2]);
    for (without, with) in without.iter().zip(&with).skip(2) {
        let changed = with
            .keys()
            .filter(|&name| with[name] != without[name])
            .join(" ");
        assert_eq!(changed, "F7_rms T3_rms T5_rms");
        assert!(number(with, "T3_rms") > number(without, "T3_rms"));
    }
}

#[test]
fn simulated_gait_differs_only_by_the_effect_and_overlaps() {
    let areas = |effect: u8| {
        let load = format!(
            "{{use: simulate, kind: gait, subjects: {{ON: 80, OFF: 80}}, effect: {effect}}}"
        );
        let rows = features(
            &Sandbox::new(),
            &load,
            "{use: statistics, keep: [std, count]}",
        );
        assert!(
            column(&rows, "Ax_count")
                .iter()
                .all(|count| (1920.0..=3840.0).contains(count))
        );
        ["Ay_std", "Gz_std"].map(|feature| auc(&rows, feature, "OFF"))
    };
    // A shift of one standard deviation gives 0.24, and the standard error is under 0.05.
    for (effect, expected) in [(0, 0.5), (1, 0.24)] {
        areas(effect)
            .into_iter()
            .for_each(|area| assert_close(area, expected, 0.15, "the AUC"));
    }
}
