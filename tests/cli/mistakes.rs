//! Slips that make noise look like signal, each of which must be mended or named.

use crate::support::*;
use itertools::Itertools;

/// Each flagged check with its item.
pub fn flags(sandbox: &Sandbox) -> Vec<String> {
    let rows = sandbox
        .csv("checks.csv")
        .into_iter()
        .filter(|row| row["flagged"] == "true");
    rows.map(|row| format!("{} {}", row["check"], row["item"]))
        .collect()
}

fn case(name: &str, sets: &[&str]) -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    let experiment = fixture(&format!("../mistakes/{name}/experiment.yaml"));
    sandbox.run_file(&experiment, sets).succeeds();
    let report = sandbox.read("out/report.md");
    let (first_screen, _) = report.split_once("\n## ").unwrap();
    (sandbox, first_screen.to_owned())
}

#[test]
fn every_slip_is_flagged_and_named_on_the_first_screen() {
    for (name, flag, phrase) in [
        (
            "aggregate-max-by-label",
            "protocol aggregate",
            "groups rows by their label",
        ),
        ("by-time-constant-labels", "protocol by", "leak"),
        (
            "concat-same-person",
            "same_person rows",
            "under another subject",
        ),
        (
            "exact-duplicates",
            "same_person rows",
            "under another subject",
        ),
        (
            "near-duplicates",
            "same_person rows",
            "under another subject",
        ),
        ("id-column", "identifier", "(`id`) became metadata"),
        (
            "label-copy",
            "label_copy group",
            "`group` alone tells the label",
        ),
        ("level-subject-by-label", "protocol level", "`level: row`"),
        ("missingness", "label_copy", "Being blank"),
        (
            "recordings-default-pattern",
            "same_person ids",
            "`subject_pattern: \"{subject}_*\"`",
        ),
        (
            "site-confound-unlisted",
            "confound site",
            "`site` alone scores",
        ),
        ("subject-case", "same_person spellings", "one person"),
        (
            "subject-leading-zeros",
            "same_person spellings",
            "one person",
        ),
        (
            "unequal-rows-signal",
            "protocol rows_per_subject",
            "`level: subject`",
        ),
        (
            "zscore-per-state-file",
            "confound duration",
            "`zscore` carries",
        ),
    ] {
        let (sandbox, screen) = case(name, &[]);
        let flags = flags(&sandbox);
        assert!(
            flags.iter().any(|own| own.starts_with(flag)),
            "{name}: {flags:?}"
        );
        assert!(screen.contains(phrase), "{name}: {screen}");
    }
}

#[test]
fn the_slips_that_are_mended_leave_noise_at_chance() {
    for name in ["id-column", "subject-case", "subject-leading-zeros"] {
        let (sandbox, _) = case(name, &[]);
        let summary = sandbox.csv("summary.csv");
        let area = summary
            .iter()
            .find(|row| row["metric"] == "roc_auc")
            .unwrap();
        assert!(number(area, "ci_low") < 0.5, "{name}: {area:?}");
    }
    let (sandbox, _) = case("by-time-constant-labels", &[]);
    assert_eq!(sandbox.csv("summary.csv")[0]["leaky"], "true");
}

#[test]
fn a_copy_of_the_label_is_not_called_too_little_data_and_can_be_accepted() {
    let (_, screen) = case("label-copy", &[]);
    assert!(!screen.contains("Too little data"), "{screen}");

    let (sandbox, screen) = case(
        "label-copy",
        &["accept={group: It is measured, grup: It is misspelt}"],
    );
    assert!(!screen.contains("alone tells the label"), "{screen}");
    assert!(
        sandbox
            .read("out/report.md")
            .contains("accept for this reason: It is measured.")
    );
    assert!(sandbox.warnings().contains("`accept` names `grup`"));
}

const STUDY: &str = "
steps:
  load: {use: table, file: d.csv}
  split: {use: kfold}
  model: {use: logistic}
  scores: {use: evaluate}
";

/// 120 rows of noise. `start` gives a row's first cells, which `header` names.
fn noise_after(header: &str, start: impl Fn(usize) -> String, sets: &[&str]) -> Sandbox {
    let (sandbox, mut noise) = (Sandbox::new(), Noise::new(3));
    let rows = (0..120).map(|row| {
        format!(
            "{},{:.4},{:.4},{:.4}",
            start(row),
            noise.normal(),
            noise.normal(),
            noise.normal()
        )
    });
    sandbox.write("d.csv", format!("{header},x,y,z\n{}", { rows }.join("\n")));
    sandbox.run(STUDY, sets).succeeds();
    sandbox
}

#[test]
fn codes_that_stand_for_a_class_are_copies_of_the_label() {
    let with = |cell: fn(usize) -> String, sets| {
        flags(&noise_after(
            "subject,label,dx",
            |row| format!("s{row},c{},{}", row % 2, cell(row)),
            sets,
        ))
    };
    assert_eq!(
        with(|row| [2, 1, 2, 3][row % 4].to_string(), &[]),
        ["label_copy dx"]
    );
    assert_eq!(
        with(
            |row| ["a", "b", "c", "d"][row % 4].to_owned(),
            &["load.categorical=[dx]"]
        ),
        ["label_copy dx"]
    );
    let dose = |row: usize| (row % 2 * (row % 20).saturating_sub(1) * row).to_string();
    assert_eq!(with(dose, &[]), ["label_copy dx"]);
    assert_eq!(with(|row| (row % 3).to_string(), &[]), [""; 0]);
}

#[test]
fn dates_and_record_numbers_are_no_measurements() {
    let row = |row: usize| {
        format!(
            "s{row},c{},{},{}",
            row % 2,
            20190101 + row % 28,
            7000 + row * 37 % 120
        )
    };
    assert_eq!(
        flags(&noise_after("subject,label,scanned,mrn", row, &[])),
        ["identifier scanned", "identifier mrn"]
    );
}

#[test]
fn visits_are_told_from_sites() {
    let visits = noise_after(
        "subject,label",
        |row| format!("v{}_s{},c{}", row % 3, row / 3, row / 3 % 2),
        &[],
    );
    assert!(
        visits
            .warnings()
            .contains("`subject_pattern: \"*_{subject}\"`")
    );

    let row = |row: usize| format!("scan{row},c{},p{}", row / 3 % 2, row / 3);
    let scans = noise_after("subject,label,patient_id", row, &["load.subject=subject"]);
    assert_eq!(flags(&scans), ["same_person patient_id"]);

    let sites = noise_after(
        "subject,label",
        |row| format!("{}-00{},c{}", 101 + row / 6, row % 6, row % 2),
        &[],
    );
    assert_eq!(flags(&sites), [""; 0]);
}

#[test]
fn ids_that_look_alike_stay_apart_where_their_labels_differ() {
    let row = |row: usize| format!("{}{},c{}", ["", "00"][row % 2], row / 2 + 1, row % 2);
    let sandbox = noise_after("subject,label", row, &[]);
    assert_eq!(
        sandbox
            .csv("predictions.csv")
            .iter()
            .map(|row| &row["subject"])
            .unique()
            .count(),
        120
    );
    assert!(sandbox.warnings().contains("read as two people"));
}

#[test]
fn copies_are_found_among_ratings_and_in_crowds() {
    for (copies, jitter, step) in [(2, 0.0, 1.0), (6, 0.01, 1e-4)] {
        let (sandbox, mut noise) = (Sandbox::new(), Noise::new(4));
        let mut text = format!(
            "subject,label,{}\n",
            ('a'..='l').map(|item| format!("item_{item}")).join(",")
        );
        for person in 0..120 / copies {
            let own = (0..12)
                .map(|_| (noise.normal() / step).round() * step)
                .collect_vec();
            for copy in 0..copies {
                let values = own
                    .iter()
                    .map(|value| value + jitter * noise.normal())
                    .join(",");
                text += &format!("s{},c{},{values}\n", person * copies + copy, person % 2);
            }
        }
        sandbox.write("d.csv", text);
        sandbox.run(STUDY, &[]).succeeds();
        assert!(
            flags(&sandbox).contains(&"same_person rows".to_owned()),
            "{copies}"
        );
    }
}
