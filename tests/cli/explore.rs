//! The steps that question the data: `explore`, `plot_profile` and `confounds`.

use crate::support::*;
use itertools::Itertools;

const STUDY: &str = "
steps:
  load: {use: table, file: table.csv, label: label, subject: subject}
  split: {use: kfold, folds: 2, inner: 2}
  imputed: {use: impute}
  model: {use: majority}
  scores: {use: evaluate}
";

/// Runs `step` as `found`, beside a study of `table`.
fn study(table: &str, step: &str, sets: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", table);
    sandbox
        .run(&format!("{STUDY}  found: {step}\n"), sets)
        .succeeds();
    sandbox
}

fn explore(table: &str, sets: &[&str]) -> Sandbox {
    study(table, "{use: explore, in: load}", sets)
}

fn scores(sandbox: &Sandbox, step: &str) -> Vec<(String, f64)> {
    sandbox
        .csv(&format!("findings/{step}.csv"))
        .iter()
        .map(|row| (row["variable"].clone(), number(row, "score")))
        .collect()
}

#[test]
fn tests_equal_scipy_and_components_equal_scikit_learn() {
    for (index, case) in reference("explore").as_array().unwrap().iter().enumerate() {
        let features = format!("load.features={}", case["features"]);
        let sandbox = explore(case["csv"].as_str().unwrap(), &["positive=b", &features]);
        let found = sandbox.csv("findings/found.csv");
        for (column, expected) in case["tests"].as_object().unwrap() {
            for (row, expected) in found.iter().zip_eq(expected.as_array().unwrap()) {
                let expected = expected.as_f64().unwrap_or(f64::NAN);
                // Relative, so that a tiny p is checked too.
                let size = expected.abs().max(1e-300);
                let what = format!("case {index}, {column} of {}", row["feature"]);
                assert_close(number(row, column) / size, expected / size, 1e-9, &what);
            }
        }
        let (shares, points) = (
            sandbox.csv("findings/found-pca.csv"),
            sandbox.csv("findings/found-points.csv"),
        );
        for (axis, name) in ["pc1", "pc2"].into_iter().enumerate() {
            assert_close(
                number(&shares[axis], "share"),
                case["shares"][axis].as_f64().unwrap(),
                1e-9,
                name,
            );
            for (row, expected) in points.iter().zip(case["points"].as_array().unwrap()) {
                assert_close(
                    number(row, name),
                    expected[axis].as_f64().unwrap(),
                    1e-9,
                    name,
                );
            }
        }
    }
}

#[test]
fn tsne_keeps_clusters_apart_and_samples_a_large_table() {
    for subjects in [15, 60, 450] {
        let mut noise = Noise::new(subjects);
        let row = |subject| {
            let values = (0..6)
                .map(|feature| noise.normal() + 12.0 * f64::from(feature % 3 == subject % 3))
                .join(",");
            format!("s{subject},c{},{values}\n", subject % 3)
        };
        let sandbox = explore(
            &format!(
                "subject,label,a,b,c,d,e,f\n{}",
                (0..subjects).map(row).join("")
            ),
            &[],
        );
        let points = sandbox.csv("findings/found-points.csv");
        assert_eq!(
            points
                .iter()
                .counts_by(|row| &row["label"])
                .into_values()
                .collect_vec(),
            [subjects.min(300) as usize / 3; 3]
        );
        let places = points
            .iter()
            .map(|row| (&row["label"], number(row, "tsne1"), number(row, "tsne2")))
            .collect_vec();
        let (mut within, mut between) = (0.0f64, f64::INFINITY);
        for [a, b] in places.iter().array_combinations() {
            let square = (a.1 - b.1).powi(2) + (a.2 - b.2).powi(2);
            if a.0 == b.0 {
                within = within.max(square)
            } else {
                between = between.min(square)
            }
        }
        assert!(
            within > 0.0 && within < between,
            "{subjects}: {within} against {between}"
        );
    }
}

#[test]
fn a_subject_with_two_labels_counts_once_in_each_class() {
    let rows = (0..24).map(|row| {
        format!(
            "s{},{},{row}e306,1\n",
            row / 6,
            if row % 3 == 0 { "on" } else { "off" }
        )
    });
    let sandbox = explore(
        &format!("subject,label,huge,flat\n{}", rows.collect::<String>()),
        &[],
    );
    let balance = sandbox.csv("findings/found-balance.csv");
    let sizes = balance
        .iter()
        .map(|row| format!("{} {} {}", row["class"], row["subjects"], row["rows"]));
    assert_eq!(sizes.collect_vec(), ["off 4 16", "on 4 8"]);
    // The rarer class is the positive one. Its means are 1.5 lower, and those of both classes are 6
    // apart.
    assert_close(
        number(&sandbox.csv("findings/found.csv")[0], "cohens_d"),
        -1.5 / 60f64.sqrt(),
        1e-9,
        "d",
    );
    let report = sandbox.read("out/report.md");
    for phrase in [
        "4 subjects had several labels",
        "must not guide feature selection",
        "Not tested",
    ] {
        assert!(report.contains(phrase), "{phrase}");
    }
}

#[test]
fn the_profile_follows_the_clock_and_counts_subjects() {
    let sandbox = Sandbox::new();
    for subject in 0..6 {
        // Each subject starts at another hour, and is recorded for another length of time.
        let rows = (2 * subject + 1..100 + 20 * subject).map(|step| {
            let (day, hour, minute) = (1 + step / 48, step / 2 % 24, step % 2 * 30);
            format!(
                "2020-01-0{day} {hour:02}:{minute:02}:00,{},{}\n",
                hour + subject,
                -hour
            )
        });
        sandbox.write(
            &format!("data/c{}/s{subject}.csv", subject / 3),
            format!("time,x,y\n{}", rows.collect::<String>()),
        );
    }
    let steps = "steps:\n  load: {use: recordings, folder: data, time: time}\n  found: {use: plot_profile}\n";
    sandbox.run(steps, &[]).succeeds();
    let found = sandbox.csv("findings/found.csv");
    assert_eq!(found.len(), 2 * 2 * 24);
    for row in &found {
        let (hour, level) = (
            number(row, "hour"),
            if row["class"] == "c0" { 1.0 } else { 4.0 },
        );
        let (mean, error) = if row["channel"] == "x" {
            (hour + level, 1.0 / 3f64.sqrt())
        } else {
            (-hour, 0.0)
        };
        assert_close(number(row, "mean"), mean, 1e-9, "mean");
        assert_close(number(row, "sem"), error, 1e-9, "sem");
    }
    sandbox.write("plain/a/s.csv", "x\n1\n2\n");
    let ran = sandbox.run(&steps.replace("data, time: time", "plain, rate: 1"), &[]);
    assert!(
        ran.status != 0 && ran.stderr.contains("has no clock time"),
        "{}",
        ran.stderr
    );
}

#[test]
fn a_planted_confound_is_found_and_an_unrelated_variable_is_not() {
    let mut noise = Noise::new(3);
    let row = |subject: usize| {
        // Sites alternate between the classes in the order of their names, which two cuts could not
        // follow.
        let (class, site) = (subject % 2, subject % 10);
        let dose = if class == 0 {
            String::new()
        } else {
            (noise.below(9) as i32 - 4).to_string()
        };
        format!(
            "s{subject},c{class},{},site{site},{dose},{},n{subject}\n",
            noise.normal(),
            noise.below(60)
        )
    };
    let table = format!(
        "subject,label,x,site,dose,age,name\n{}",
        (0..200).map(row).join("")
    );
    let step = "{use: confounds, in: split, metadata: [site, dose, age, name]}";
    let sandbox = study(&table, step, &["load.features=[x]", "metric=accuracy"]);
    let (names, scores): (Vec<_>, Vec<_>) = scores(&sandbox, "found").into_iter().unzip();
    assert_eq!(names, ["site", "dose", "age", "name"]);
    assert_eq!(scores[..2], [1.0, 1.0]);
    assert_close(scores[2], 0.5, 0.1, "age");
    assert_eq!(
        scores[3],
        sandbox.summary("accuracy")[0],
        "a text of one subject tells nothing about the test rows"
    );
    assert!(!sandbox.warnings().contains("identical features"));
    let ran = sandbox.run_file("study.yaml", &["found.metadata=[sight]"]);
    assert!(
        ran.status != 0 && ran.stderr.contains("no metadata column `sight`"),
        "{}",
        ran.stderr
    );
}

#[test]
fn copies_under_different_subjects_are_listed() {
    let extra = "s001,c1,0,\ns004,c0,-0,\ns002,c0,7,7\ns002,c0,7,7\ns003,c1,,\ns005,c1,,\n";
    let sandbox = study(
        &(Noise::new(4).table(12, 1, 2, 2, 1.0) + extra),
        "{use: confounds, in: split}",
        &[],
    );
    let listed = sandbox.csv("findings/found-duplicates.csv");
    assert_eq!(
        listed
            .iter()
            .map(|row| format!("{} {}", row["group"], row["subject"]))
            .collect_vec(),
        ["1 s001", "1 s004"]
    );
}

#[test]
fn season_and_start_time_beat_every_model_on_depresjon() {
    let Some(sandbox) = crate::depresjon::run("depresjon-nested", &[]) else {
        return;
    };
    let (names, scores): (Vec<_>, Vec<_>) = scores(&sandbox, "confounds").into_iter().unzip();
    assert_eq!(names, ["season", "start_time", "duration", "age", "gender"]);
    assert_close(scores[0], 0.89, 0.03, "season");
    assert_close(scores[1], 0.84, 0.03, "start time");
    assert!(
        sandbox
            .summary("f1_macro")
            .iter()
            .all(|&model| model < scores[1])
    );
    assert_eq!(
        [
            sandbox.csv("findings/explore.csv").len(),
            sandbox.csv("findings/daily.csv").len()
        ],
        [73, 48]
    );
}
