//! `inspect`, and `init --data`.

use crate::support::*;

/// Writes a study of the data and runs it. Gives the study's text, and the report's.
#[track_caller]
fn first_report(data: &str, options: &[&str]) -> (String, String) {
    let sandbox = Sandbox::new();
    let init = sandbox.foldwise(&[&["init", "mine", "--data", data], options].concat());
    assert_eq!(
        init.exits(0, &["assumed: "]).stdout,
        "foldwise run mine/experiments/study.yaml\n"
    );
    sandbox
        .run_file("mine/experiments/study.yaml", &[])
        .succeeds();
    assert!(sandbox.summary("f1_macro")[0].is_finite());
    (
        sandbox.read("mine/experiments/study.yaml"),
        sandbox.read("out/report.md"),
    )
}

#[test]
fn the_public_data_sets_give_a_first_report() {
    let sets = [
        (
            "depresjon",
            &[][..],
            "use: circadian",
            "55 files of 55 subjects",
        ),
        (
            "bonn",
            &["--rate", "173.61"],
            "Each file is taken to be a different",
            "500 files of 500 subjects",
        ),
        (
            "shoulder-watch",
            &["--rate", "50"],
            "{label}/{subject}_*.csv",
            "140 files of 10 subjects",
        ),
        (
            "parkinson-gait",
            &["--label", "freezing"],
            "{subject}/*.csv",
            "18 files of 4 subjects",
        ),
    ];
    for (name, options, in_study, in_report) in sets {
        let Some(data) = real_data(name) else {
            return;
        };
        let (study, report) = first_report(&data, options);
        assert!(study.contains(in_study), "{study}");
        assert!(report.contains(in_report), "{name}");
    }
}

#[test]
fn each_kind_of_data_gives_a_study_that_runs() {
    let cases = [
        ("edf-mixed-units/data", &[][..], "unit: uV"),
        (
            "bids/data",
            &[],
            "metadata: {file: participants.tsv, key: participant_id}",
        ),
        ("daphnet/data", &["--label", "column5"], "{subject}R*.txt"),
        ("long-file-many-subjects/data", &[], "subject: Id"),
        ("irregular-step-events/data", &[], "every: 1h"),
        ("header-over-several-rows/data", &[], "column5"),
        ("timestamp-becomes-channel/data", &[], "rate: 250"),
        ("trees-in-volts/data", &["--rate", "64"], "use: epochs"),
        (
            "subject-inside-name/table.csv",
            &[],
            "subject_pattern: \"voice_{subject}_*\"",
        ),
        (
            "r-row-names/table.txt",
            &[],
            "No column seems to name the subject",
        ),
    ];
    for (data, options, expected) in cases {
        let (study, _) = first_report(&fixture(data), options);
        assert!(study.contains(expected), "{study}");
    }
}

#[test]
fn what_cannot_be_found_is_asked_for_and_nothing_is_written() {
    let sandbox = Sandbox::new();
    let daphnet = fixture("daphnet/data");
    sandbox
        .foldwise(&["init", "mine", "--data", &daphnet])
        .exits(2, &["no classes were found", "`--label NAME`", "`column5`"]);
    sandbox
        .foldwise(&["init", "mine", "--data", &daphnet, "--label", "stage"])
        .exits(2, &["there is no column `stage`"]);
    sandbox
        .foldwise(&["init", "mine", "--data", &fixture("trees-in-volts/data")])
        .exits(2, &["--rate"]);
    sandbox
        .foldwise(&["init", "mine", "--rate", "50"])
        .exits(2, &["--data PATH"]);
    assert!(!sandbox.path("mine").exists());
}

#[test]
fn a_class_in_the_files_names_keeps_two_people_with_one_number_apart() {
    let sandbox = Sandbox::new();
    let mut noise = Noise::new(1);
    for name in ["control", "patient"] {
        for number in 1..=4 {
            let rows: String = (0..50)
                .map(|_| format!("{:.3}\n", noise.normal()))
                .collect();
            sandbox.write(
                &format!("data/{name}_{number}.csv"),
                format!("\"x\n# y: z\"\n{rows}"),
            );
        }
    }
    let (study, report) = first_report(sandbox.path("data").to_str().unwrap(), &["--rate", "1"]);
    assert!(
        study.contains("{label}_*.csv") && report.contains("8 files of 8 subjects"),
        "{study}"
    );
}

#[test]
fn inspect_describes_a_file_and_gives_a_step_that_reads_it() {
    let sandbox = Sandbox::new();
    let file = fixture("units-row/data/case/c1.csv");
    let facts = [
        "format:   delimited text",
        "units:    m/(s^2)",
        "rate:     50 Hz",
        "start:    2023-11-14 22:13:20",
        "length:   4 s",
        "gaps:     none",
        "1700000000000",
        "guess: Units",
        "to do: no classes",
    ];
    sandbox.foldwise(&["inspect", &file]).exits(0, &facts);

    let folder = sandbox
        .foldwise(&["inspect", &fixture("units-row/data")])
        .exits(0, &["case (4 subjects) and well (4 subjects)"]);
    let (_, load) = folder.stdout.split_once("\nsteps:\n").unwrap();
    sandbox
        .run(
            &format!("steps:\n{load}  features: {{use: statistics}}"),
            &[],
        )
        .succeeds();
    assert_eq!(sandbox.csv("tables/features.csv").len(), 8);

    sandbox
        .foldwise(&["inspect", &fixture("spss-sav/table.sav")])
        .exits(2, &["an SPSS file"]);
    sandbox
        .foldwise(&["inspect", "nothing"])
        .exits(2, &["cannot read nothing"]);
}

#[test]
fn the_person_is_found_in_many_layouts_and_the_label_is_no_channel() {
    // `@` is the class, `#` the person's number, and `%` one of two recordings.
    let layouts = [
        "@/trial%_P#",
        "@/rec%/P#",
        "@/2021-03-0%/P#",
        "@/study2_P#_%",
        "@/P#/trial%",
        "@_P#_%",
        "@/S#R%",
    ];
    for layout in layouts {
        let sandbox = Sandbox::new();
        let mut noise = Noise::new(1);
        for (person, recording) in itertools::iproduct!(0..8, ["1", "2"]) {
            let name = layout
                .replace('@', ["ill", "well"][person % 2])
                .replace('#', &person.to_string())
                .replace('%', recording);
            let rows = (0..40).map(|time| format!("{time},{:.3},{}\n", noise.normal(), person % 2));
            sandbox.write(
                &format!("data/{name}.csv"),
                format!("time,x,code\n{}", rows.collect::<String>()),
            );
        }
        let (study, report) = first_report(sandbox.path("data").to_str().unwrap(), &[]);
        assert!(
            report.contains("16 files of 8 subjects: 1 channel"),
            "{study}"
        );
    }
}
