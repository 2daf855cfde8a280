//! Windows, labels for each sample, epochs, and splitting by time.

use crate::support::*;
use itertools::Itertools;

const STUDY: &str = "
steps:
  load: {use: recordings, folder: data, files: '{subject}.csv', rate: 1, label: state}
  before: skip
  windows: {use: window, length: 4s}
  after: skip
  features: {use: statistics, keep: [min, max]}
";

/// A recording whose samples count from 0, with a letter of `labels` for each. `?` is a missing
/// sample labelled `a`.
fn counting(sandbox: &Sandbox, subject: &str, labels: &str) {
    let row = |(sample, label)| {
        if label == '?' {
            "NA,a\n".to_owned()
        } else {
            format!("{sample},{}\n", String::from(label).trim())
        }
    };
    sandbox.write(
        &format!("data/{subject}.csv"),
        format!("x,state\n{}", labels.chars().enumerate().map(row).join("")),
    );
}

fn rows(labels: &str, sets: &[&str]) -> (String, String) {
    let sandbox = Sandbox::new();
    counting(&sandbox, "p", labels);
    sandbox.run(STUDY, sets).succeeds();
    let table = sandbox.csv("tables/features.csv");
    (
        table
            .iter()
            .map(|row| {
                format!(
                    "{} {} {}-{}",
                    row["row"], row["label"], row["min"], row["max"]
                )
            })
            .join(", "),
        sandbox.warnings(),
    )
}

#[test]
fn a_window_takes_the_commonest_label_and_the_latest_on_a_tie() {
    assert_eq!(
        rows("aaabbbaaabbaab", &[]).0,
        "p#1 a 0-3, p#2 a 4-7, p#3 a 8-11"
    );
    assert_eq!(
        rows("aabbbac", &["windows.step=3s"]).0,
        "p#1 b 0-3, p#2 b 3-6"
    );
    assert_eq!(
        rows(
            "aabcccca",
            &["before={use: relabel, map: {a: x, b: y, c: y}}"]
        )
        .0,
        "p#1 y 0-3, p#2 y 4-7"
    );
    assert_eq!(
        rows("aaaabbbb", &["before={use: resample, every: 2s}"]).0,
        "p#1 a 0.5-2.5, p#2 b 4.5-6.5"
    );
    let (kept, warnings) = rows("a   bbbb", &[]);
    assert!(kept == "p#2 b 4-7" && warnings.contains("mostly have no label"));
}

#[test]
fn drop_missing_cuts_recordings_and_drops_windows() {
    let labels = "aaaaa?bb?bbbbaaaa";
    let (cut, warnings) = rows(labels, &["before={use: drop_missing}"]);
    assert_eq!(cut, "p#1 a 0-3, p#2 b 9-12, p#3 a 13-16");
    assert!(
        warnings.contains("Dropped 1 recording shorter than a window of 4s: p#2."),
        "{warnings}"
    );
    let (dropped, warnings) = rows(labels, &["after={use: drop_missing}"]);
    assert!(
        dropped == "p#1 a 0-3, p#4 a 12-15"
            && warnings.contains("Dropped 2 windows with missing samples: p#2 and p#3.")
    );
    assert_eq!(
        rows("aaaa", &["before={use: log1p}"]).0,
        format!("p#1 a 0-{}", 2.0 * std::f64::consts::LN_2)
    );
}

#[test]
fn too_short_for_any_window_is_an_error_that_names_the_recording() {
    let sandbox = Sandbox::new();
    counting(&sandbox, "p", "aaa");
    sandbox.run(STUDY, &[]).exits(
        2,
        &["no recording is left", "shorter than a window of 4s: p."],
    );
    sandbox
        .run(STUDY, &["windows.length=0.1s"])
        .exits(2, &["at least one sample"]);
    sandbox
        .run(STUDY, &["before=[{use: zscore}, {use: log1p}]"])
        .exits(2, &["ln(1 + x) is undefined"]);
    sandbox
        .foldwise(&[
            "check",
            "study.yaml",
            "--set",
            "split={use: kfold, by: row}",
        ])
        .exits(2, &["windows from `windows` on both sides"]);
}

#[test]
fn a_file_with_no_header_takes_its_names_from_channels() {
    let sandbox = Sandbox::new();
    sandbox.write("data/a/p.TXT", "1,10\r\n2,20\r\n3,30\r\n4,40\r\n");
    let sets = ["load.files={label}/*.txt", "load.label=label"];
    sandbox
        .run(STUDY, &[sets[0], sets[1], "load.channels=[left,right]"])
        .succeeds();
    let row = &sandbox.csv("tables/features.csv")[0];
    assert_eq!(
        [&row["subject"], &row["left_min"], &row["right_max"]],
        ["a/p", "1", "40"]
    );
    assert!(sandbox.warnings().contains("each file counts as a subject"));
    sandbox
        .run(STUDY, &[sets[0], sets[1], "load.channels=[left]"])
        .exits(2, &["no header and 2 columns"]);
}

#[test]
fn a_split_by_time_keeps_blocks_whole_and_overlaps_out_of_training() {
    let sandbox = Sandbox::new();
    counting(&sandbox, "p", &("a".repeat(62) + &"b".repeat(60)));
    let tail = [
        "model={use: gaussian_nb, tune: {var_smoothing: [0.1, 1]}}",
        "scores={use: evaluate}",
    ];
    for (step, gap, distance) in [("4s", 0, 1), ("4s", 2, 3), ("1s", 0, 4), ("2s", 3, 4)] {
        let (step, split) = (
            format!("windows.step={step}"),
            format!("split={{use: kfold, folds: 3, inner: 2, by: time, gap: {gap}}}"),
        );
        sandbox
            .run(STUDY, &[&step, &split, tail[0], tail[1]])
            .exits(0, &["within-subject"]);
        for fold in sandbox
            .csv("splits.csv")
            .chunk_by(|a, b| a["fold"] == b["fold"])
        {
            let side = |part: &str| {
                fold.iter()
                    .filter(|row| row["part"] == part)
                    .map(|row| row["unit"][2..].parse::<i32>().unwrap())
                    .collect_vec()
            };
            assert!(
                side("test")
                    .windows(2)
                    .filter(|pair| pair[1] != pair[0] + 1)
                    .count()
                    == 1,
                "one block for each label"
            );
            assert_eq!(
                side("test")
                    .iter()
                    .cartesian_product(side("train"))
                    .map(|(a, b)| (a - b).abs())
                    .min(),
                Some(distance)
            );
        }
    }
}

#[test]
fn epochs_are_read_in_any_layout_and_never_from_pickles() {
    let sandbox = Sandbox::new();
    let study = "steps: {load: {use: epochs, folder: data, rate: 2, channels: [a, b]}, features: {use: statistics, keep: [min, max]}}";
    let fortran = [-6i16, 0, -3, 3, -5, 1, -2, 4, -4, 2, -1, 5];
    let half = [
        0xc600u16, 0xc500, 0xc400, 0xc200, 0xc000, 0xbc00, 0, 0x3c00, 0x4000, 0x4200, 0x4400,
        0x4500,
    ];
    let layouts = [
        npy(
            "<f4",
            false,
            &[2, 2, 3],
            &(-6..6)
                .flat_map(|value| (value as f32).to_le_bytes())
                .collect_vec(),
        ),
        npy(
            ">f8",
            false,
            &[2, 2, 3],
            &(-6..6)
                .flat_map(|value| f64::from(value).to_be_bytes())
                .collect_vec(),
        ),
        npy(
            ">i2",
            true,
            &[2, 2, 3],
            &fortran.map(i16::to_be_bytes).concat(),
        ),
        npy(
            "<f2",
            false,
            &[2, 2, 3],
            &half.map(u16::to_le_bytes).concat(),
        ),
    ];
    let labels = [
        npy(
            "<i8",
            false,
            &[2],
            &[0u64, 1].map(u64::to_le_bytes).concat(),
        ),
        npy("<U2", false, &[2], b"0\0\0\0\0\0\0\x001\0\0\0\0\0\0\0"),
    ];
    for (signals, labels) in layouts.iter().zip(labels.iter().cycle()) {
        sandbox.write("data/p_X.npy", signals);
        sandbox.write("data/p_y.npy", labels);
        sandbox.run(study, &[]).succeeds();
        assert!(
            sandbox
                .read("out/tables/features.csv")
                .ends_with("b_max\nfeatures,p_X#1,p,0,-6,-4,-3,-1\nfeatures,p_X#2,p,1,0,2,3,5\n")
        );
    }
    for (name, bytes, phrase) in [
        (
            "y",
            npy("|i1", false, &[3], &[0; 3]),
            "it has 2 epochs, but p_y.npy is shaped [3]",
        ),
        (
            "y",
            npy("|O", false, &[2], &[0; 16]),
            "pickles are never read",
        ),
        (
            "X",
            npy("<f4", false, &[2, 6], &[0; 48]),
            "(epoch, channel, sample)",
        ),
        (
            "X",
            npy("<f4", false, &[1 << 40, 1 << 40, 3], &[0; 48]),
            "promises more data",
        ),
        (
            "X",
            npy("<f4", false, &[2, 2, 4], &[0; 48]),
            "promises more data",
        ),
    ] {
        sandbox.write(&format!("data/p_{name}.npy"), bytes);
        sandbox.run(study, &[]).exits(2, &[phrase]);
    }
}
