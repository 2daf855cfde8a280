//! `cnn_lstm`, and the steps that feed it.

use crate::support::*;
use itertools::Itertools;
use std::collections::BTreeSet;
use std::process::Stdio;

const SMALL: &str =
    "filters: [8, 16], groups: 2, hidden: 8, attention: 8, dense: 8, learning_rate: 0.005";

/// Sixteen subjects with 96 samples each. The class `a` has a faster rhythm, and `s00` is
/// multiplied by `first`.
fn cohort(sandbox: &Sandbox, first: f64) {
    let mut noise = Noise::new(3);
    for subject in 0..16 {
        let (label, pace) = [("a", 1.3), ("b", 0.3)][subject % 2];
        let sample = |time| libm::sin(pace * f64::from(time)) + 0.3 * noise.normal();
        let samples = (0..96)
            .map(sample)
            .map(|sample| if subject == 0 { first * sample } else { sample });
        sandbox.write(
            &format!("data/{label}/s{subject:02}.csv"),
            format!("x\n{:.4}\n", samples.format("\n")),
        );
    }
}

fn study(split: &str) -> String {
    format!(
        "steps:
  load: {{use: recordings, folder: data, rate: 1}}
  changes: {{use: difference}}
  windows: {{use: window, length: 32s, train_step: 16s}}
  samples: {{use: samples}}
  split: {split}
  network: {{use: cnn_lstm, epochs: 6, batch_size: 16, augment: {{shift: 3, scale: 0.1, jitter: 0.05}}, {SMALL}}}
  scores: {{use: evaluate, level: subject}}
"
    )
}

#[test]
fn differences_and_windows_that_are_only_trained_on() {
    let sandbox = Sandbox::new();
    cohort(&sandbox, 1.0);
    sandbox
        .run(
            &study("{use: kfold, folds: 4}"),
            &["network={use: majority}"],
        )
        .succeeds();
    let samples = sandbox
        .read("data/a/s00.csv")
        .lines()
        .skip(1)
        .map(|line| line.parse().unwrap())
        .collect::<Vec<f64>>();
    let table = sandbox.csv("tables/samples.csv");
    assert_eq!(table.len(), 16 * 5);
    for (row, (id, start)) in table
        .iter()
        .zip([(1, 0usize), (4, 16), (2, 32), (5, 48), (3, 64)])
    {
        assert_eq!(row["row"], format!("a/s00#{id}"));
        for time in 0..32 {
            let (sample, before) = (
                samples[start + time],
                samples[(start + time).saturating_sub(1)],
            );
            assert_eq!(
                ["x", "x_delta"].map(|name| number(row, &format!("{name}_{time}"))),
                [sample, sample - before]
            );
        }
    }
    let scored = sandbox
        .csv("predictions.csv")
        .into_iter()
        .map(|row| row["row"].clone())
        .collect_vec();
    assert!(scored.len() == 16 * 3 && scored.iter().all(|id| id.ends_with(['1', '2', '3'])));

    sandbox
        .run_file(
            "study.yaml",
            &[
                "network={use: majority}",
                "samples=[{use: statistics}, {use: aggregate}]",
            ],
        )
        .succeeds();
    assert_close(
        number(&sandbox.csv("tables/samples.csv")[0], "x_mean"),
        samples.iter().sum::<f64>() / 96.0,
        1e-12,
        "mean",
    );
    sandbox
        .run_file(
            "study.yaml",
            &["changes=[{use: difference}, {use: difference}]"],
        )
        .exits(2, &["already has a channel `x_delta`"]);
}

#[test]
fn validation_subjects_come_from_the_training_side_and_choose_the_epoch() {
    let sandbox = Sandbox::new();
    cohort(&sandbox, 1.0);
    sandbox
        .run(
            &study("{use: kfold, folds: 4}"),
            &[
                "network.epochs=40",
                "network.patience=2",
                "network.learning_rate=0.1",
            ],
        )
        .succeeds();
    let mut stopped = 0;
    for fold in ["1", "2", "3", "4"] {
        let own = |file: &str| {
            sandbox
                .csv(file)
                .into_iter()
                .filter(|row| row["fold"] == fold)
                .collect_vec()
        };
        let training: BTreeSet<_> = own("splits.csv")
            .into_iter()
            .filter(|row| row["part"] == "train")
            .map(|row| row["unit"].clone())
            .collect();
        let held: BTreeSet<_> = own("findings/network-validation.csv")
            .into_iter()
            .map(|row| row["subject"].clone())
            .collect();
        assert!(held.len() == 4 && held.is_subset(&training) && training.len() == 12);
        assert_eq!(
            held.iter()
                .filter(|subject| subject.ends_with(['0', '2', '4', '6', '8']))
                .count(),
            2
        );

        let epochs = own("findings/network.csv");
        let merit = |row: &&Record| {
            (
                number(row, "validation_mcc"),
                -number(row, "validation_loss"),
            )
        };
        let best = epochs
            .iter()
            .max_by(|a, b| merit(a).partial_cmp(&merit(b)).unwrap())
            .unwrap();
        assert_eq!(
            epochs
                .iter()
                .filter(|row| row["kept"] == "true")
                .collect_vec(),
            [best]
        );
        assert_eq!(epochs.len(), (number(best, "epoch") as usize + 2).min(40));
        stopped += usize::from(epochs.len() < 40);
    }
    assert!(stopped > 0);

    // The weights of the best epoch are restored: training for just that long gives the same
    // answers.
    let first = || {
        sandbox
            .csv("predictions.csv")
            .into_iter()
            .filter(|row| row["fold"] == "1")
            .collect_vec()
    };
    let (before, kept) = (
        first(),
        sandbox
            .csv("findings/network.csv")
            .into_iter()
            .find(|row| row["kept"] == "true"),
    );
    let epochs = format!("network.epochs={}", kept.unwrap()["epoch"]);
    sandbox
        .run_file(
            "study.yaml",
            &[&epochs, "network.patience=2", "network.learning_rate=0.1"],
        )
        .succeeds();
    assert_eq!(first(), before);
}

/// Any change to the means, the deviations or a weight would show in the last digits of the losses
/// and answers.
#[test]
fn a_test_subject_changes_neither_the_normalization_nor_the_weights() {
    let sandbox = Sandbox::new();
    let run = |first: f64, test: &str| {
        cohort(&sandbox, first);
        sandbox
            .run(
                &study(&format!(
                    "{{use: predefined, column: subject, test: [{test}, s01, s02, s03]}}"
                )),
                &[],
            )
            .succeeds();
        assert_eq!(sandbox.parts_run()["network"], 1);
        let (own, others): (Vec<_>, Vec<_>) = sandbox
            .csv("predictions.csv")
            .into_iter()
            .partition(|row| row["subject"] == "s00");
        (own, (others, sandbox.read("out/findings/network.csv")))
    };
    let (before, after) = (run(1.0, "s00"), run(1000.0, "s00"));
    assert_ne!(before.0, after.0);
    assert_eq!(before.1, after.1);
    assert_ne!(
        run(1.0, "s04").1,
        run(1.001, "s04").1,
        "on the training side, the change must show"
    );
}

#[test]
fn a_small_network_learns_a_simulated_cohort_and_not_its_absence() {
    let sandbox = Sandbox::new();
    let auc = |effect: u8| {
        let sets = [
            format!(
                "load={{use: simulate, kind: actigraphy, subjects: {{condition: 30, control: 30}}, \
                 effect: {effect}}}"
            ),
            "logged=[{use: resample, every: 15min}, {use: log1p}]".to_owned(),
            format!("network={{use: cnn_lstm, epochs: 4, {SMALL}}}"),
        ];
        sandbox
            .run_file(
                &project("experiments/depresjon-network.yaml"),
                &sets.each_ref().map(String::as_str),
            )
            .succeeds();
        sandbox.summary("roc_auc")[0]
    };
    // By chance, the AUC of 30 subjects against 30 has a standard deviation of 0.075.
    assert_close(auc(0), 0.5, 0.2, "no effect");
    let learned = auc(2);
    assert!(learned > 0.85, "{learned}");

    let (report, attention) = (
        sandbox.read("out/report.md"),
        sandbox.csv("findings/network-attention.csv"),
    );
    for phrase in [
        "Training and validation curves",
        "Attention on the test rows",
        "afftype",
        "madrs1",
    ] {
        assert!(report.contains(phrase), "{phrase}");
    }
    assert_eq!(
        attention
            .iter()
            .map(|row| number(row, "hour") as usize)
            .collect_vec(),
        (0..24).chain(0..24).collect_vec()
    );
    assert_close(
        attention.iter().map(|row| number(row, "attention")).sum(),
        48.0,
        1e-4,
        "attention sums to 1",
    );
}

#[test]
fn each_fold_is_a_part_with_progress_and_a_killed_run_keeps_those_that_are_done() {
    let sandbox = Sandbox::new();
    cohort(&sandbox, 1.0);
    let long = study("{use: kfold, folds: 4}").replace("epochs: 6", "epochs: 60, patience: 60");
    sandbox.write("study.yaml", long);
    let arguments = |cache, jobs| {
        [
            "run",
            "study.yaml",
            "--out",
            "out",
            "--cache",
            cache,
            "--jobs",
            jobs,
        ]
    };
    // Whichever fit is first gets the first line.
    let said = sandbox
        .foldwise(&arguments("whole", "3"))
        .exits(0, &[", epoch 1 of 60, loss 0.", " left"])
        .stderr;
    assert!(
        said.contains("network: fold ") || said.contains("network: final model"),
        "{said}"
    );
    assert_eq!(sandbox.parts_run()["network"], 5);
    let (outputs, entries) = (
        sandbox.outputs(),
        sandbox.files("whole").into_keys().collect_vec(),
    );
    sandbox
        .run_file("study.yaml", &["network=skip", "scores=skip"])
        .succeeds();

    let count = || {
        entries
            .iter()
            .filter(|entry| sandbox.path("cache").join(entry).exists())
            .count()
    };
    let (before, mut child) = (
        count(),
        sandbox
            .command(&arguments("cache", "1"))
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    while count() == before && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    let done = (count() - before).min(5) as u64;
    sandbox.foldwise(&arguments("cache", "1")).succeeds();
    assert_eq!(
        sandbox.parts_run().get("network").copied().unwrap_or(0),
        5 - done
    );
    assert_eq!(sandbox.outputs(), outputs);
}

#[test]
fn what_the_network_cannot_take_is_explained() {
    let sandbox = Sandbox::new();
    cohort(&sandbox, 1.0);
    sandbox.write("study.yaml", study("{use: kfold, folds: 4}"));
    for (set, phrase) in [
        (
            "samples={use: statistics, keep: [mean, std]}",
            "the table of `samples`",
        ),
        (
            "samples={use: samples, keep: [0, 1, 2, 4]}",
            "`x_4` does not fit",
        ),
        ("windows.length=3s", "too short to be halved 2 times"),
        ("network.kernel=4", "make it an odd number"),
        (
            "network.groups=3",
            "8 filters cannot be divided into 3 groups",
        ),
        ("network.augment={shfit: 3}", "did you mean `shift`?"),
    ] {
        sandbox.run_file("study.yaml", &[set]).exits(2, &[phrase]);
    }
    sandbox
        .run_file("study.yaml", &["network.validation_per_class=5"])
        .succeeds();
    assert!(
        sandbox
            .warnings()
            .contains("`validation_per_class` shrank from 5 to 3")
    );
    sandbox
        .run_file("study.yaml", &["network.validation_per_class=0"])
        .succeeds();
    assert!(
        sandbox
            .csv("findings/network.csv")
            .iter()
            .all(|row| (row["epoch"] == "6") == (row["kept"] == "true"))
    );
    sandbox.write("data/c/s16.csv", sandbox.read("data/a/s00.csv"));
    sandbox.write("data/c/s17.csv", sandbox.read("data/a/s02.csv"));
    sandbox
        .run_file("study.yaml", &[])
        .exits(2, &["tells two classes apart"]);
}
