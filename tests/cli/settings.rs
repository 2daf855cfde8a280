//! The loaders' settings for time zones, long files, stacked tables and metadata.

use crate::support::*;
use itertools::Itertools;

const PROFILE: &str = "steps:
  load: {use: recordings, folder: data, time: time}
  sums: {use: statistics, keep: [count, sum]}
  hours: {use: daily_profile, in: load, keep: [hour_01]}
  features: {use: join, in: [sums, hours]}";

/// 2022-10-29 22:00 in UTC, which is midnight in Oslo. Summer time ends three hours later.
const BEFORE_THE_CHANGE: usize = 1_667_080_800;

/// The count, the sum and the mean from 01:00 of a recording whose samples count from 0.
fn profile(times: impl Iterator<Item = String>, sets: &[&str]) -> (Sandbox, Ran) {
    let sandbox = Sandbox::new();
    let rows = times
        .enumerate()
        .map(|(row, time)| format!("{time},{row}\n"));
    sandbox.write("data/a/p.csv", format!("time,x\n{}", rows.format("")));
    let ran = sandbox.run(PROFILE, sets);
    (sandbox, ran)
}

#[track_caller]
fn values((sandbox, ran): (Sandbox, Ran)) -> [f64; 3] {
    ran.succeeds();
    let row = &sandbox.csv("tables/features.csv")[0];
    ["count", "sum", "hour_01"].map(|name| (number(row, name) * 1e6).round() / 1e6)
}

#[test]
fn a_time_zone_gives_the_local_clock_and_keeps_the_hour_that_comes_twice() {
    let unix = (0..36).map(|row| (BEFORE_THE_CHANGE + 600 * row).to_string());
    assert_eq!(values(profile(unix.clone(), &[])), [36.0, 630.0, 20.5]);
    let oslo = ["load.time_zone=Europe/Oslo"];
    assert_eq!(values(profile(unix.clone(), &oslo)), [36.0, 630.0, 8.5]);
    profile(unix, &["load.time_zone=Oslo"])
        .1
        .exits(2, &["not a known time zone"]);

    let local =
        (0..36).map(|row| format!("2022-10-30 0{}:{}0", [0, 1, 2, 2, 3, 4][row / 6], row % 6));
    profile(local.clone(), &[])
        .1
        .exits(2, &["6 of 36 rows", "summer time", "`time_zone`"]);
    assert_eq!(values(profile(local, &oslo)), [36.0, 630.0, 8.5]);
}

#[test]
fn compact_and_wordy_times_are_recognized() {
    for spelling in [
        "20220503HHMM00",
        "20220503THHMM00",
        "2022-05-03 HH:MM:00 CEST",
        "Tue May 03 HH:MM:00 2022",
    ] {
        let times = (0..36).map(|row| {
            spelling
                .replace("HH", &format!("0{}", row / 6))
                .replace("MM", &format!("{}0", row % 6))
        });
        assert_eq!(
            values(profile(times, &[])),
            [36.0, 630.0, 8.5],
            "{spelling}"
        );
    }
}

#[test]
fn times_that_may_be_in_another_unit_are_questioned() {
    for (step, sets, is_questioned) in [
        (4, &[][..], true),
        (4, &["load.time_unit=seconds"], false),
        (30, &[], false),
        (60, &[], false),
    ] {
        let sandbox = Sandbox::new();
        let rows = (0..50).map(|row| format!("{},{}\n", row * step, row % 7));
        sandbox.write("data/a/p.csv", format!("time,x\n{}", rows.format("")));
        let study = "steps: {load: {use: recordings, folder: data, time: time}, features: {use: statistics}}";
        sandbox.run(study, sets).succeeds();
        assert_eq!(
            sandbox
                .warnings()
                .contains("would give 250 Hz, set `time_unit`"),
            is_questioned
        );
    }
}

#[test]
fn the_subjects_of_a_long_file_get_their_labels_from_the_metadata() {
    let sandbox = Sandbox::new();
    let rows = (0..12).map(|row| format!("{},p{}_day1,{row}\n", row / 3, row % 3));
    sandbox.write("data/all.csv", format!("time,who,x\n{}", rows.format("")));
    sandbox.write("data/people.csv", "id;group\np0;ill\np1;well\np2;well\n");
    let study = "steps:
  load: {use: recordings, folder: data, files: all.csv, time: time, subject: who,
         subject_pattern: '{subject}_*', label: group, metadata: {file: people.csv, key: id}}
  features: {use: statistics, keep: [sum]}";
    for expected in [
        "p0 ill 18, p1 well 22, p2 well 26",
        "p0 ill 18, p1 ill 22, p2 well 26",
    ] {
        sandbox.run(study, &[]).succeeds();
        let rows = sandbox.csv("tables/features.csv");
        let mut rows = rows
            .iter()
            .map(|row| format!("{} {} {}", row["subject"], row["label"], row["sum"]));
        assert_eq!(rows.join(", "), expected);
        // The cache must notice this.
        sandbox.write("data/people.csv", "id;group\np0;ill\np1;ill\np2;well\n");
    }
    sandbox.write("data/people.csv", "id;group\np0;ill\np1;ill\n");
    sandbox
        .run(study, &[])
        .exits(2, &["subject `p2` is missing from people.csv"]);
}

#[test]
fn tables_are_stacked_named_and_labelled_from_beside_them() {
    let sandbox = Sandbox::new();
    let mut people = "Exported today\nid,dx,age\n".to_owned();
    for (site, first) in [("east", 0), ("west", 10)] {
        let rows = (first..first + 10).map(|id| format!("s{id},{}\n", id % 2 * 3 + id % 3));
        sandbox.write(&format!("data/{site}.txt"), rows.collect::<String>());
        people.extend((first..first + 10).map(|id| {
            format!(
                "s{id},c{},{}\n",
                id % 2,
                if id == 3 { -9 } else { 20 + id % 7 }
            )
        }));
    }
    sandbox.write("data/people.csv", people);
    let study = "steps:
  load: {use: table, folder: data, files: '{site}.txt', header: false, columns: [subject, x], label: dx,
         metadata: {file: people.csv, key: id, missing: [-9]}}
  split: {use: holdout}
  filled: {use: impute}
  model: {use: logistic}
  scores: {use: evaluate}";
    sandbox.run(study, &[]).succeeds();
    let rows = sandbox.csv("tables/load.csv");
    assert_eq!(rows[11].values().join(" "), "c1 west#2 load s11 5");
    sandbox
        .foldwise(&["verify", "out"])
        .exits(0, &["3 input files"]);

    sandbox
        .run(
            study,
            &["load.features=[x, age]", "load.categorical=[site]"],
        )
        .succeeds();
    let rows = sandbox.csv("tables/load.csv");
    assert_eq!(
        [&rows[3]["age"], &rows[4]["age"], &rows[4]["site_east"]],
        ["", "24", "1"]
    );
    let ran = sandbox
        .foldwise(&["predict", "out", "data", "--metadata", "data/people.csv"])
        .succeeds();
    let predicted = records(&ran.stdout);
    for tested in sandbox.csv("predictions.csv") {
        let again = predicted
            .iter()
            .find(|row| row["row"] == tested["row"])
            .unwrap();
        assert_eq!(again["p_c1"], tested["p_c1"]);
    }
    sandbox
        .foldwise(&["predict", "out", "data"])
        .exits(2, &["`--metadata`"]);

    sandbox
        .run(study, &["load.features=[dx]"])
        .exits(2, &["cannot be a feature"]);
    sandbox
        .run(study, &["load.columns=[subject]"])
        .exits(2, &["east.txt", "`columns` names 1"]);
    sandbox
        .run(study, &["load.files=null"])
        .exits(2, &["either `file`, or `folder` and `files`"]);
}

/// The table that a file gives, with its loader's settings.
fn load(content: &str, settings: &str) -> (Sandbox, Ran) {
    let sandbox = Sandbox::new();
    sandbox.write("data/a/p.csv", content);
    let steps = if settings.contains("time") {
        format!(
            "l: {{use: recordings, folder: data, {settings}}}, t: {{use: statistics, keep: [count, mean]}}"
        )
    } else {
        format!("t: {{use: table, file: data/a/p.csv, {settings}}}")
    };
    let ran = sandbox.run(&format!("steps: {{{steps}}}"), &[]);
    (sandbox, ran)
}

fn lines(header: &str, line: impl Fn(usize) -> String) -> String {
    format!("{header}\n{}\n", (0..100).map(line).format("\n"))
}

#[test]
fn real_measures_are_not_taken_for_bookkeeping() {
    let items = lines("label,PID1,PID2,days_since_date", |row| {
        format!(
            "c{},{},{},{}",
            row % 2,
            row % 4,
            row % 3,
            1100 + row * 7 % 50
        )
    });
    let (sandbox, _) = load(&items, "label: label");
    assert_eq!(
        sandbox.csv("tables/t.csv")[0].keys().join(" "),
        "PID1 PID2 days_since_date label row step subject"
    );

    let totals = lines("time,Active Time,T,state", |row| {
        format!("{row},{},{},{}", row / 7, 30 + row, ["on", "off"][row % 2])
    });
    let (sandbox, _) = load(&totals, "time: time");
    let row = &sandbox.csv("tables/t.csv")[0];
    assert_eq!([&row["Active Time_count"], &row["T_count"]], ["100", "100"]);
}

#[test]
fn a_first_row_with_faults_is_no_line_of_units() {
    let table = lines("subject,label,crp,il6\ns,c0,<5,<0.1", |row| {
        format!("s{row},c{},6,2", row % 2)
    });
    load(&table, "label: label").1.exits(2, &["line 2: `<5`"]);
}

#[test]
fn missing_values_stay_missing_in_bins_and_leave_ids_alone() {
    let steps = lines("Time (min),x", |row| {
        format!("{row},{}", if row < 50 { "NA" } else { "5" })
    });
    let (sandbox, _) = load(&steps, "time: 'Time (min)', every: 10min, by: sum");
    let row = &sandbox.csv("tables/t.csv")[0];
    assert_eq!([&row["count"], &row["mean"]], ["5", "50"]);

    let table = lines("subject,label,x", |row| {
        format!("{row},c{},{}", row % 2, row * 3 % 100)
    });
    let (sandbox, _) = load(&table, "missing: [99]");
    let rows = sandbox.csv("tables/t.csv");
    assert_eq!([&rows[99]["subject"], &rows[33]["x"]], ["99", ""]);
}
