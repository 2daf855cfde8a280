//! Files as devices and programs really write them, each with its right value. They are made up,
//! and lie in `tests/fixtures/files`.

use crate::support::*;
use itertools::Itertools;

/// A case that has run.
struct Read {
    sandbox: Sandbox,
    rows: Vec<Record>,
}

#[track_caller]
fn read(case: &str, sets: &[&str]) -> Read {
    let sandbox = Sandbox::new();
    sandbox
        .run_file(&fixture(&format!("{case}/experiment.yaml")), sets)
        .succeeds();
    let (_, table) = sandbox.files("out/tables").pop_first().unwrap();
    Read {
        rows: records(str::from_utf8(&table).unwrap()),
        sandbox,
    }
}

#[track_caller]
fn refused(case: &str, sets: &[&str], phrases: &[&str]) {
    let experiment = fixture(&format!("{case}/experiment.yaml"));
    Sandbox::new().run_file(&experiment, sets).exits(2, phrases);
}

impl Read {
    /// The first row has these values.
    #[track_caller]
    fn has(self, values: &[(&str, f64)]) -> Self {
        for &(column, value) in values {
            assert_close(number(&self.rows[0], column), value, 1e-5, column);
        }
        self
    }

    #[track_caller]
    fn warns(self, phrase: &str) -> Self {
        let warnings = self.sandbox.warnings();
        assert!(
            warnings.contains(phrase),
            "{phrase:?} is not in:\n{warnings}"
        );
        self
    }

    #[track_caller]
    fn has_features(self, names: &str) -> Self {
        let columns = self.rows[0].keys();
        let mut features =
            columns.filter(|name| !["step", "row", "subject", "label"].contains(&name.as_str()));
        assert_eq!(features.join(" "), names);
        self
    }

    #[track_caller]
    fn scores(self, accuracy: f64) -> Self {
        for own in self.sandbox.summary("accuracy") {
            assert_close(own, accuracy, 1e-3, "accuracy");
        }
        self
    }

    fn column(&self, name: &str) -> Vec<f64> {
        self.rows.iter().map(|row| number(row, name)).collect()
    }

    fn subjects(&self) -> usize {
        self.rows.iter().map(|row| &row["subject"]).unique().count()
    }
}

fn mean_of_present(values: &[f64]) -> f64 {
    let present = values.iter().filter(|value| !value.is_nan());
    present.clone().sum::<f64>() / present.count() as f64
}

const WEEK: [(&str, f64); 2] = [("weekday_mean", 500.0), ("weekend_mean", 100.0)];

#[test]
fn lines_above_and_inside_the_header_are_no_samples() {
    read("e4-start-and-rate-rows", &[]).has(&[("count", 400.0), ("mean", 1.96828)]);
    read("e4-start-and-rate-rows", &["load.rate=null"]).has(&[("count", 400.0)]);
    read("e4-start-and-rate-rows", &["load.skip_lines=3"]).has(&[("count", 399.0)]);
    refused(
        "e4-start-and-rate-rows",
        &["load.rate=32"],
        &["its own rate, 4 Hz"],
    );
    let means = [
        ("column2_count", 200.0),
        ("column2_mean", -0.0148875),
        ("column4_mean", -0.2374695),
    ];
    read("hundred-header-lines", &[]).has(&means);
    read(
        "hundred-header-lines",
        &["load.skip_lines=100", "load.header=false"],
    )
    .has(&means);
    read("units-row", &[]).has(&[
        ("S1_Accel_X_CAL_count", 200.0),
        ("S1_Accel_Y_CAL_mean", 9.70169),
    ]);
    refused(
        "header-over-several-rows",
        &[],
        &["as `column5` or `column7`"],
    );
    read("header-over-several-rows", &["load.channels=[column5]"])
        .has(&[("count", 120.0), ("mean", 227.31667)]);
    let from_r = read("r-row-names", &[]).has(&[("age", 77.0), ("score", -1.842)]);
    assert_eq!((from_r.rows.len(), &*from_r.rows[0]["label"]), (40, "case"));
    assert_eq!(
        read("r-row-names", &["load.subject=column1"]).rows[1]["subject"],
        "2"
    );
}

#[test]
fn a_closing_semicolon_is_no_separator() {
    read("trailing-semicolon", &[]).has(&[
        ("column4_count", 200.0),
        ("column4_mean", -0.2503),
        ("column6_mean", 2.9301),
    ]);
    for sets in [&[][..], &["load.time_unit=null"]] {
        let read = read("trailing-semicolon-with-header", sets)
            .has_features("x_count x_mean y_count y_mean z_count z_mean")
            .has(&[("x_count", 200.0), ("z_mean", 2.9301)]);
        assert!(
            read.sandbox
                .read("out/report.md")
                .contains("at 20 Hz. Each lasts 10 s")
        );
    }
}

#[test]
fn clocks_are_read_in_their_many_spellings() {
    read("millis-after-colon", &[]).has(&[("count", 200.0), ("mean", -0.131962)]);
    read(
        "millis-after-colon",
        &["load.time_format='%Y-%m-%d %H:%M:%S:%3f'"],
    )
    .has(&[("count", 200.0)]);
    refused(
        "millis-after-colon",
        &["load.time_format='%d.%m.%Y'"],
        &["line 2", "correct `time_format`"],
    );
    read("zone-name-after-offset", &[]).has(&[("count", 240.0), ("mean", 15.288933)]);
    read("clock-without-date", &[]).has(&[("hour_08", 121.08333), ("night_mean", 99.83333)]);
    read("dst-autumn-with-offsets", &[])
        .has(&[("count", 150.0), ("sum", 7504.0)])
        .warns("summer time ended");
    let daphnet = read("daphnet", &[])
        .has(&[("column2_count", 128.0)])
        .warns("as milliseconds (64 Hz)");
    assert_eq!(daphnet.rows.len(), 72);
}

#[test]
fn a_drifting_clock_gets_its_nominal_rate() {
    for sets in [&[][..], &["load.rate=256"]] {
        let bands = read("band-edge-jumps-with-clock-drift", sets);
        for (band, power) in [
            ("delta", 16.6),
            ("theta", 103.7),
            ("alpha", 27.1),
            ("beta", 9.7),
        ] {
            assert!(
                bands
                    .column(band)
                    .iter()
                    .all(|own| (own - power).abs() < 0.2),
                "{band}"
            );
        }
        let windows = read("window-lengths-differ-with-clock-drift", sets);
        assert_eq!((windows.rows.len(), windows.rows[0].len() - 4), (8, 1024));
        read("event-rows-replace-samples", sets)
            .has(&[
                ("RAW_TP9_count", 512.0),
                ("RAW_TP9_mean", 799.71285),
                ("RAW_TP9_delta", 1.121735),
            ])
            .warns("case/c1.csv (10 rows)");
    }
    refused(
        "band-edge-jumps-with-clock-drift",
        &["load.rate=200"],
        &["far from `rate`"],
    );
    read("timestamp-becomes-channel", &["load.time=Timestamp"]).has(&[("mean", -2.56652)]);
    refused(
        "timestamp-becomes-channel",
        &["load.time=Timestamp", "load.rate=null"],
        &["give that as `rate`"],
    );
}

#[test]
fn irregular_events_are_binned_or_refused() {
    refused(
        "irregular-step-events",
        &[],
        &["30 of 150 rows would be lost", "`every: 1min`"],
    );
    read("irregular-step-events", &["load.every=1min", "load.by=sum"]).has(&[("sum", 30855.0)]);
}

#[test]
fn one_file_may_hold_several_subjects_or_measures() {
    refused(
        "long-file-many-subjects",
        &[],
        &["144 of 192 rows", "`subject: Id`"],
    );
    let people = read(
        "long-file-many-subjects",
        &["load.subject=Id", "days.length=2d"],
    );
    let means = [
        54.042, 150.75, 247.417, 353.875, 453.5, 554.083, 651.042, 751.917,
    ];
    for (own, mean) in people.column("mean").into_iter().zip_eq(means) {
        assert_close(own, mean, 1e-5, "mean");
    }
    assert_eq!(
        (people.subjects(), &*people.rows[1]["row"]),
        (8, "case/hourly/9001#1")
    );
    people.sandbox.foldwise(&["verify", "out"]).succeeds();
    let data = fixture("long-file-many-subjects/data");
    let predicted = people
        .sandbox
        .foldwise(&["predict", "out", &data])
        .succeeds();
    assert_eq!(records(&predicted.stdout)[1]["subject"], "9001");

    let both = [
        ("HEART_RATE_count", 120.0),
        ("HEART_RATE_mean", 69.95),
        ("STEPS_mean", 3119.0),
    ];
    read("measure-named-in-a-column", &[])
        .has(&both)
        .warns("`measure: column2`");
    read("measure-named-in-a-column", &["load.measure=column2"]).has(&both);
    read(
        "measure-named-in-a-column",
        &[
            "load.measure=column2",
            "load.channels=[STEPS]",
            "load.every=1min",
        ],
    )
    .has(&[("count", 4.0), ("mean", 3119.0)]);
}

#[test]
fn subjects_are_found_inside_names_and_under_other_headings() {
    read("subject-inside-name", &[]).warns("`subject_pattern: \"voice_{subject}_*\"`");
    let grouped = read(
        "subject-inside-name",
        &["load.subject_pattern='voice_{subject}_*'"],
    );
    assert!(grouped.subjects() == 20 && grouped.sandbox.summary("accuracy")[0] < 0.6);
    refused(
        "subject-inside-name",
        &["load.subject_pattern='x_{subject}'"],
        &["line 2: `voice_S01_1` does not fit"],
    );
    let ids = read("id-column-becomes-feature", &[])
        .has_features("jitter shimmer")
        .scores(0.517);
    assert_eq!(ids.warns("`subject ID`").subjects(), 20);
    let bids = read("bids", &[]).has(&[("age", 30.0)]);
    assert_eq!((bids.rows.len(), bids.subjects()), (16, 8));
}

#[test]
fn columns_that_keep_the_books_are_no_features() {
    read("row-number-becomes-feature", &[])
        .has_features("age score")
        .scores(0.6)
        .warns("(`X`)");
    read("row-number-becomes-feature", &["load.features=[X]"]).has_features("X");
    read("date-as-serial", &[])
        .has_features("x")
        .warns("`visit_date`");
    read("timestamp-becomes-channel", &[])
        .has(&[("mean", -2.56652)])
        .scores(0.375)
        .warns("`Timestamp`");
}

#[test]
fn missing_values_have_many_spellings() {
    let marks = read("question-mark-missing", &[]).column("column2");
    assert_close(mean_of_present(&marks), -0.174395, 1e-5, "mean");
    read("missing-codes", &[])
        .warns("set `missing: [-999]`")
        .warns("6 in `chol`");
    let coded = read("missing-codes", &["load.missing=[-999]"]);
    assert_close(mean_of_present(&coded.column("chol")), 240.0, 1e-3, "mean");
    assert!(!coded.sandbox.warnings().contains("-999"));
}

#[test]
fn code_pages_are_guessed_or_set() {
    for sets in [&[][..], &["load.encoding=cp1251"]] {
        assert_eq!(read("legacy-code-page", sets).rows[0]["label"], "депрессия");
    }
    refused(
        "legacy-code-page",
        &["load.encoding=klingon"],
        &["not a known encoding"],
    );
    refused("one-stray-byte", &[], &["line 2 is not UTF-8"]);
    let labels = [
        (encoding_rs::GBK, "抑郁症患者", "健康对照"),
        (encoding_rs::SHIFT_JIS, "うつ病", "対照群"),
        (encoding_rs::EUC_KR, "우울증", "대조군"),
        (encoding_rs::WINDOWS_1252, "déprimé", "témoin"),
    ];
    for (encoding, ill, well) in labels {
        let sandbox = Sandbox::new();
        let rows = (0..8).map(|row| format!("p{row},{},{}\n", [ill, well][row % 2], row % 3));
        sandbox.write(
            "table.csv",
            encoding
                .encode(&format!("subject,label,x\n{}", rows.format("")))
                .0,
        );
        sandbox
            .run("steps: {load: {use: table, file: table.csv}}", &[])
            .succeeds();
        assert_eq!(sandbox.csv("tables/load.csv")[0]["label"], ill);
    }
}

#[test]
fn the_cells_of_a_workbook_mean_what_they_show() {
    read("xlsx-1904-serials", &[]).has(&WEEK);
    let elapsed = read("xlsx-elapsed-time", &[]).has(&[("count", 20.0)]);
    assert!(elapsed.sandbox.read("out/report.md").contains("at 10 Hz"));
    read("xlsx-text-numbers", &[]).has(&[("x_mean", 2.15225)]);
    refused(
        "xlsx-text-numbers",
        &["load.decimal=null"],
        &["`1,234`", "set `decimal`"],
    );
    read("xlsx-text-numbers-refused", &[]).has(&[("x_mean", 1.96875)]);
    read("xlsx-text-numbers-refused", &["load.decimal=null"]).has(&[("x_mean", 1.96875)]);
    read("xlsx-unsaved-formula", &[])
        .warns("Formulas have no result")
        .warns("(5 cells)");

    let file = format!("load.file={}", fixture("two-sheets/table.xlsx"));
    assert_eq!(
        read("date-as-serial", &[&file, "load.sheet=visit 2"]).column("x"),
        [2.5, 3.5]
    );
    refused(
        "date-as-serial",
        &[&file, "load.sheet=Visit 3"],
        &["did you mean `Visit 2`"],
    );
}

#[test]
fn stata_files_are_read_as_pandas_wrote_them() {
    for version in [114, 118] {
        let file = format!(
            "load.file={}",
            fixture(&format!("stata/table{version}.dta"))
        );
        let table =
            read("date-as-serial", &[&file, "load.missing=[-9]"]).has_features("age score sex");
        assert_eq!(
            format!("{:?}", table.column("score")),
            "[0.1, 2.5, NaN, -4.0]"
        );
        assert_eq!(
            format!("{:?}", table.column("age")),
            "[31.0, 45.0, NaN, 60.0]"
        );
        assert_eq!(table.rows[0]["label"], "déprimé");
    }
}

#[test]
fn a_binary_header_is_taken_at_its_word() {
    refused(
        "edf-mixed-units",
        &[],
        &["in mV in case/c1, but in uV in well/w1", "`unit: uV`"],
    );
    let converted = read("edf-mixed-units", &["load.unit=uV"]).has(&[("std", 18.56821)]);
    assert!(
        converted
            .sandbox
            .read("out/report.md")
            .contains(" in uV at ")
    );
    read("edf-order", &[]).has(&[("C3_std", 18.56821), ("C4_std", 1.87784)]);
    assert!(
        read("edf-order", &[])
            .column("C4_std")
            .iter()
            .all(|&std| std < 3.0)
    );
    read("bdf-status", &[])
        .has_features("mean std")
        .warns("(`Status`)");
    read("bdf-status", &["load.channels=[Status]"]).scores(1.0);
    let weeks = read("edf-anonymous-date", &[])
        .has(&WEEK)
        .warns("has no date");
    assert!(weeks.column("weekday_mean")[1].is_nan());
    refused(
        "edf-sent-as-text",
        &[],
        &["transferred as text", "binary mode"],
    );
    read("edf-zero-records", &[])
        .has(&[("count", 64.0)])
        .warns("counts 0 records");
    assert_eq!(
        read("npy-python2-header", &[]).column("ch1_mean"),
        [2.25, 14.25]
    );
    refused("npy-object-labels", &[], &["`astype(str)`"]);
}

#[test]
fn the_exports_of_watches_are_read_by_their_banners() {
    let named = read("actigraph-month-name", &[]).has(&[("axis1_mean", 11.0)]);
    assert!(
        named
            .sandbox
            .read("out/report.md")
            .contains("2020-03-14 10:00")
    );
    let export = named
        .sandbox
        .read(&fixture("actigraph-month-name/data/a/s.csv"));
    for date in ["14.3.2020.", "2020. 03. 14."] {
        named
            .sandbox
            .write("own/a/s.csv", export.replace("14-Mar-20", date));
        let folder = format!("load.folder={}", named.sandbox.path("own").display());
        assert!(
            read("actigraph-month-name", &[&folder])
                .sandbox
                .read("out/report.md")
                .contains("2020-03-14 10:00")
        );
    }
    read("actigraph-one-time-column", &[]).has(&[("Axis1_count", 8.0)]);
    read("actigraph-raw-zeros", &[]).has(&[
        ("Accelerometer Z_mean", 1.004),
        ("Accelerometer Z_count", 30.0),
    ]);
    read("actigraph-year-first", &[]).has(&WEEK);
    refused(
        "awd-second-column",
        &[],
        &["no channel `light`", "`temperature`"],
    );
    read("awd-second-column", &["load.channels=[temperature]"]).has(&[("mean", 32.5)]);
}

#[test]
fn a_format_that_is_not_read_is_named() {
    refused("spss-sav", &[], &["an SPSS file", "Save As"]);
    refused("motionwatch-xml", &[], &["MotionWatch", "as CSV"]);
}

#[test]
fn volts_score_as_microvolts_do() {
    read("trees-in-volts", &[]).scores(1.0);
}

#[test]
fn a_model_of_the_first_release_is_fed_what_it_was_trained_on_or_says_why_not() {
    for (case, is_fed_the_same) in [
        ("bdf-status", true),
        ("band-edge-jumps-with-clock-drift", true),
        ("e4-start-and-rate-rows", false),
    ] {
        let sandbox = Sandbox::new();
        let model = project(&format!("tests/fixtures/format-1/misread/{case}"));
        let ran = sandbox
            .foldwise(&["predict", &model, &fixture(&format!("{case}/data"))])
            .succeeds();
        assert_eq!(
            ran.stdout == sandbox.read(&format!("{model}/predicted.csv")),
            is_fed_the_same,
            "{case}"
        );
        assert_eq!(
            ran.stderr.contains("saved by foldwise 0.1.0"),
            !is_fed_the_same,
            "{case}"
        );
    }
}

#[test]
fn a_model_converts_new_files_to_its_own_unit_and_passes_over_other_tables() {
    let sandbox = Sandbox::new();
    for (name, bytes) in sandbox.files(&fixture("edf-mixed-units/data/well")) {
        let class = if name.contains(['1', '2']) { "a" } else { "b" };
        sandbox.write(&format!("data/{class}/{name}"), bytes);
    }
    let study = "steps:
  load: {use: recordings, folder: data, files: '{label}/{subject}.edf'}
  features: {use: statistics, keep: [std]}
  split: {use: kfold, folds: 2}
  model: {use: logistic}
  scores: {use: evaluate}";
    let millivolts = fixture("edf-mixed-units/data/case");
    let mut predicted = Vec::new();
    for sets in [&[][..], &["load.unit=uV"]] {
        sandbox.run(study, sets).succeeds();
        predicted.push(
            sandbox
                .foldwise(&["predict", "out", &millivolts])
                .succeeds()
                .stdout,
        );
    }
    assert_eq!(predicted[0], predicted[1]);

    let trained = read("millis-after-colon", &[]).sandbox;
    trained.write(
        "new/one.csv",
        trained.read(&fixture("millis-after-colon/data/case/c1.csv")),
    );
    trained.write("new/visits.csv", "who,ward\nc1,east\nc2,west\n");
    let ran = trained
        .foldwise(&["predict", "out", "new"])
        .exits(0, &["none of the columns", "visits.csv"]);
    assert_eq!(records(&ran.stdout).len(), 1);
}
