//! The `command` learner, on shell scripts and on XGBoost.

use crate::support::*;
use itertools::Itertools;
use serde_json::{Value, json};

/// Keeps what it was given, and answers by the sign of the first feature, or by its opposite with
/// `flip`.
pub const SCRIPT: &str = r#"for folder; do :; done
cp -r "$folder" "$(mktemp -d seen.XXXXXX)/given"
flip=$(grep -c '"flip": true' "$folder/params.json")
awk -F, -v flip="$flip" 'NR == 1 {print "c1,c0"; next} {print (($1 > 1) != flip) ? "0.25,0.75" : "0.75,0.25"}' \
  "$folder/test.csv" > "$folder/probabilities.csv"
"#;

const STUDY: &str = "seed: 7
steps:
  load: {use: table, file: table.csv}
  split: {use: kfold, folds: 3, inner: 2}
  weighted: {use: class_weights}
  model:
    compare:
      bayes: {use: gaussian_nb}
      mine: {use: command, run: [sh, model.sh, '$HOME; *'], files: [model.sh], params: {depth: 2}}
  scores: {use: evaluate}
  pairs: {use: corrected_t}
";

fn study() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "study/table.csv",
        Noise::new(1)
            .table(21, 1, 2, 2, 3.0)
            .replacen("f1", "weight", 1),
    );
    sandbox.write("study/model.sh", SCRIPT);
    sandbox.write("study/study.yaml", STUDY);
    sandbox
}

fn run(sandbox: &Sandbox, sets: &[&str]) -> Ran {
    let mut command = sandbox.command(&[
        "run",
        "study/study.yaml",
        "--out",
        "out",
        "--quiet",
        "--allow-commands",
    ]);
    Ran::of(command.args(sets.iter().flat_map(|set| ["--set", set])))
}

/// The folder of each start so far.
fn starts(sandbox: &Sandbox) -> Vec<String> {
    sandbox
        .files("study")
        .keys()
        .filter_map(|path| Some(format!("study/{}", path.strip_suffix("/params.json")?)))
        .collect()
}

#[test]
fn nothing_is_started_without_leave() {
    let sandbox = study();
    sandbox.run_file("study/study.yaml", &[]).exits(
        2,
        &[
            "starts an outside program",
            "--allow-commands",
            "study.yaml:9",
        ],
    );
    sandbox
        .foldwise(&["run", "study/study.yaml", "--shard", "1/1"])
        .exits(2, &["--allow-commands"]);
    ["check", "plan", "graph"]
        .iter()
        .for_each(|command| _ = sandbox.foldwise(&[command, "study/study.yaml"]).succeeds());
    assert!(starts(&sandbox).is_empty() && !sandbox.path("out").exists());
    run(&sandbox, &[]).succeeds();
    sandbox
        .foldwise(&["verify", "out"])
        .exits(2, &["--allow-commands"]);
    assert_eq!(starts(&sandbox).len(), 3);
    sandbox
        .foldwise(&["verify", "out", "--allow-commands"])
        .exits(0, &["verified"]);
    assert_eq!(starts(&sandbox).len(), 6);
    sandbox
        .foldwise(&[
            "predict",
            "out",
            "study/table.csv",
            "--variant",
            "model=mine",
        ])
        .exits(2, &["`command` saves no model"]);
    sandbox
        .foldwise(&["predict", "out", "study/table.csv"])
        .exits(0, &["model: bayes"]);
}

#[test]
fn it_gets_the_documented_files_once_for_each_fit_and_is_cached_by_its_own() {
    let sandbox = study();
    sandbox.write(
        "study/model.sh",
        format!("[ \"$1\" = '$HOME; *' ] || exit 9\n{SCRIPT}"),
    );
    run(&sandbox, &[]).succeeds();
    let mut tested = Vec::new();
    for folder in starts(&sandbox) {
        let [train, test, params] = ["train.csv", "test.csv", "params.json"]
            .map(|name| sandbox.read(&format!("{folder}/{name}")));
        assert!(
            train.starts_with("label,weight,f0,weight.feature\n")
                && test.starts_with("f0,weight.feature\n")
        );
        assert_eq!(
            serde_json::from_str::<Value>(&params).unwrap(),
            json!({"params": {"depth": 2}, "seed": 7, "classes": ["c0", "c1"]})
        );
        let (train, test) = (records(&train), records(&test));
        assert!(
            train.len() + test.len() == 21
                && test
                    .iter()
                    .all(|row| train.iter().all(|own| own["f0"] != row["f0"]))
        );
        let mass = |label: &str| {
            train
                .iter()
                .filter(|row| row["label"] == label)
                .map(|row| number(row, "weight"))
                .sum()
        };
        assert_close(mass("c0"), mass("c1"), 1e-12, "class weights");
        tested.extend(test);
    }
    assert_eq!(tested.len(), 21);
    let table = sandbox.csv("tables/load.csv");
    for row in sandbox
        .csv("predictions.csv")
        .iter()
        .filter(|row| row["model"] == "mine")
    {
        let first = number(
            table.iter().find(|own| own["row"] == row["row"]).unwrap(),
            "f0",
        );
        assert_eq!(number(row, "p_c0"), if first > 1.0 { 0.75 } else { 0.25 });
    }
    assert!(
        sandbox.manifest()["inputs"]
            .as_array()
            .unwrap()
            .iter()
            .any(|input| input["path"] == "model.sh")
    );

    sandbox
        .foldwise(&[
            "run",
            "out/experiment.yaml",
            "--out",
            "again",
            "--allow-commands",
        ])
        .succeeds();
    assert_eq!(starts(&sandbox).len(), 3);
    sandbox.write("study/model.sh", SCRIPT);
    sandbox
        .foldwise(&["plan", "study/study.yaml"])
        .exits(0, &["model.sh changed"]);
    run(&sandbox, &[]).succeeds();
    assert_eq!(
        (
            starts(&sandbox).len(),
            sandbox.parts_run().into_keys().collect_vec()
        ),
        (6, vec!["model".to_owned()])
    );
    // A script that only `run` names counts too, as does the folder that it is found in.
    sandbox.write(
        "study/other/model.sh",
        SCRIPT.replace("0.25,0.75", "0.125,0.875"),
    );
    for (directory, expected) in [("study", false), ("study/other", true)] {
        run(
            &sandbox,
            &[
                "model.mine.files=[]",
                &format!("model.mine.directory={directory}"),
            ],
        )
        .succeeds();
        assert_eq!(
            sandbox.read("out/predictions.csv").contains(",0.875,"),
            expected
        );
    }
    run(&sandbox, &["model.mine.directory=nowhere"]).exits(1, &["there is no folder nowhere"]);
}

#[test]
fn its_params_are_tuned_in_the_inner_folds() {
    for (tune, parameter) in [
        ("flip: [true, false]", "flip"),
        ("params.flip: [true, false]", "params.flip"),
    ] {
        let sandbox = study();
        sandbox.write(
            "study/study.yaml",
            STUDY.replace(
                "params: {depth: 2}",
                &format!("params: {{depth: 2}}, tune: {{{tune}}}"),
            ),
        );
        run(&sandbox, &[]).succeeds();
        assert_eq!(
            sandbox
                .csv("tuning.csv")
                .iter()
                .map(|row| [&row["parameter"], &row["value"]])
                .collect_vec(),
            [[parameter, "false"]; 3]
        );
        assert!(starts(&sandbox).iter().all(|folder| {
            sandbox
                .read(&format!("{folder}/params.json"))
                .contains("\"depth\": 2")
        }));
        let count = starts(&sandbox).len();
        sandbox
            .foldwise(&[
                "run",
                "out/experiment.yaml",
                "--out",
                "again",
                "--allow-commands",
            ])
            .succeeds();
        assert_eq!(starts(&sandbox).len(), count);
    }
}

#[test]
fn a_fault_fails_that_variant_alone_with_the_last_lines() {
    let answer = |lines: &str| {
        format!("echo trying; for f; do :; done; printf '{lines}' > \"$f/probabilities.csv\"")
    };
    let cases = [
        (
            "seq 100; echo 'no <b>memory</b>' >&2; exit 3".to_owned(),
            &["exit status: 3", "it said: 99", "it said: no <b>memory</b>"][..],
        ),
        ("kill -SEGV $$".to_owned(), &["SIGSEGV"]),
        (
            "echo done".to_owned(),
            &["wrote no probabilities.csv", "it said: done"],
        ),
        (
            answer("yes,no\\n"),
            &[
                "exactly one column `c0`",
                "`yes` and `no`",
                "it said: trying",
            ],
        ),
        (
            answer("c0,c1\\n0.5,0.5\\n"),
            &["with 1 answer for 7 test rows"],
        ),
        (answer("c0,c1\\nnan,0.5\\n"), &["`nan` in line 2"]),
        (answer("c0,c1\\n0.9,0.9\\n"), &["line 2 sums to 1.8"]),
        (answer("c0,c1\\n1\\n"), &["cannot be read"]),
    ];
    let sandbox = study();
    for (script, phrases) in cases {
        sandbox.write("study/model.sh", script);
        assert!(
            !run(&sandbox, &[])
                .exits(1, phrases)
                .stderr
                .contains("it said: 50")
        );
        assert_eq!(sandbox.summary("mcc").len(), 1);
        assert!(!sandbox.read("out/report.html").contains("<b>memory"));
    }
    run(&sandbox, &["model.mine.run=[no such program]"])
        .exits(1, &["cannot be started", "there is no shell"]);
    run(&sandbox, &["model.mine.files=[absent.py]"]).exits(1, &["cannot read absent.py"]);

    sandbox.write(
        "study/model.sh",
        "echo working; sleep 600 & echo $! >> sleepers; wait",
    );
    run(&sandbox, &["model.mine.timeout=0.5s"])
        .exits(1, &["was stopped after", "it said: working"]);
    for sleeper in sandbox.read("study/sleepers").lines() {
        let state = std::fs::read_to_string(format!("/proc/{sleeper}/stat")).unwrap_or_default();
        assert!(!state.contains("(sleep) S"), "{state}");
    }
}

#[test]
fn the_xgboost_example_is_tuned_and_compared() {
    if !has_python(&["xgboost"]) {
        return;
    }
    let sandbox = Sandbox::new();
    let printed = sandbox
        .foldwise(&["init", "demo", "--from", "xgboost"])
        .succeeds()
        .stdout;
    assert_eq!(
        printed,
        "foldwise run demo/experiments/xgboost.yaml --allow-commands\n"
    );
    sandbox
        .foldwise(&[
            "run",
            "demo/experiments/xgboost.yaml",
            "--allow-commands",
            "--out",
            "out",
            "--set",
            "load.effect=3",
        ])
        .succeeds();
    assert!(
        sandbox.summary("roc_auc").len() == 2 && sandbox.summary("roc_auc")[1] > 0.8,
        "{:?}",
        sandbox.summary("roc_auc")
    );
    assert_eq!(
        sandbox
            .csv("tuning.csv")
            .iter()
            .filter(|row| row["model"] == "xgboost" && row["parameter"] == "max_depth")
            .count(),
        3
    );
    assert_eq!(sandbox.csv("findings/pairs.csv")[0]["b"], "xgboost");
}

#[test]
fn steps_that_differ_only_in_their_directory_do_not_share_answers() {
    let sandbox = study();
    // The script is the same in both folders, and reads a file that the step does not name.
    let script =
        r#"sed "1s/.*/c0,c1/; 1!s/.*/$(cat answer)/" "$1/test.csv" > "$1/probabilities.csv""#;
    for (folder, answer) in [("one", "0.25,0.75"), ("two", "0.125,0.875")] {
        sandbox.write(&format!("study/{folder}/model.sh"), script);
        sandbox.write(&format!("study/{folder}/answer"), answer);
    }
    let both = "model={compare: {one: {use: command, run: [sh, model.sh], directory: study/one}, \
                two: {use: command, run: [sh, model.sh], directory: study/two}}}";
    run(&sandbox, &[both]).succeeds();
    let rows = sandbox.csv("predictions.csv");
    let answers = rows
        .iter()
        .map(|row| [&row["model"], &row["p_c1"]])
        .unique();
    assert_eq!(answers.collect_vec(), [["one", "0.75"], ["two", "0.875"]]);

    // Another spelling of the same folder is no change.
    run(&sandbox, &[&both.replace("study/two", "study/one/../two")]).succeeds();
    assert_eq!(sandbox.parts_run(), [].into());
}
