//! Removing a confound, matching on it, and testing for signal beyond it.

use crate::mistakes::flags;
use crate::support::*;
use itertools::Itertools;
use serde_json::Value;

/// `spy.sh` keeps the rows as the learner is given them.
const SPIED: &str = "
steps:
  load: {use: table, file: d.csv, ignore: [age]}
  split: {use: predefined, column: part, test: [test]}
  control: {use: combat, by: site}
  model: {use: command, run: [sh, spy.sh], files: [spy.sh]}
  scores: {use: evaluate}
";

/// The training rows and the test rows after `control`. The reference's rows train; copies of its
/// first four are tested, and `shift` is added to the last of those.
fn adjusted(reference: &Value, control: &str, shift: f64) -> [Vec<Record>; 2] {
    let sandbox = Sandbox::new();
    let mut text = "subject,label,part,site,age,sex,f0,f1,f2,f3,f4,f5\n".to_owned();
    for subject in 0..48 {
        let row = subject % 44;
        let part = if subject < 44 { "train" } else { "test" };
        let [site, sex] = ["sites", "sexes"].map(|name| reference[name][row].as_str().unwrap());
        let shift = if subject == 47 { shift } else { 0.0 };
        let values = reference["features"][row].as_array().unwrap().iter();
        let values = values
            .map(|value| value.as_f64().unwrap() + shift)
            .join(",");
        let age = reference["ages"][row].as_f64().unwrap() + shift;
        text += &format!(
            "s{subject:02},c{},{part},{site},{age},{sex},{values}\n",
            row % 2
        );
    }
    sandbox.write("d.csv", text);
    let kept = sandbox.path("kept");
    sandbox.write(
        "spy.sh",
        format!(
            r#"[ -d {0:?} ] || [ $(wc -l < "$1/train.csv") != 45 ] || cp -r "$1" {0:?}
sed '1s/.*/c0,c1/; 1!s/.*/0.5,0.5/' "$1/test.csv" > "$1/probabilities.csv""#,
            kept
        ),
    );
    sandbox.write(
        "study.yaml",
        SPIED.replace("{use: combat, by: site}", control),
    );
    sandbox
        .foldwise(&["run", "study.yaml", "--out", "out", "--allow-commands"])
        .succeeds();
    ["train", "test"].map(|part| records(&sandbox.read(&format!("kept/{part}.csv"))))
}

#[test]
fn combat_and_residualize_equal_their_references_and_learn_from_training_rows_alone() {
    let reference = reference("confounds");
    for (name, control) in [
        ("combat", "{use: combat, by: site}"),
        (
            "combat_keeping",
            "{use: combat, by: site, keep: [age, sex]}",
        ),
        ("residuals", "{use: residualize, columns: [age, sex, site]}"),
    ] {
        let [train, test] = adjusted(&reference, control, 0.0);
        assert_eq!(train.len(), 44);
        for (index, row) in train
            .iter()
            .enumerate()
            .chain(test.iter().take(4).enumerate())
        {
            for feature in 0..6 {
                let expected = reference[name][index][feature].as_f64().unwrap();
                assert_close(number(row, &format!("f{feature}")), expected, 1e-6, name);
            }
        }
        let [same_train, other_test] = adjusted(&reference, control, 50.0);
        assert_eq!(
            (&train, &test[..3]),
            (&same_train, &other_test[..3]),
            "{name}"
        );
        assert_ne!(test[3], other_test[3]);
    }
}

const STUDY: &str = "
metric: roc_auc
steps:
  load: {use: table, file: d.csv, ignore: [age]}
  chosen: []
  split: {use: kfold}
  control: []
  model: {use: logistic}
  scores: {use: evaluate}
  groups: {use: subgroups, by: [site]}
  shuffled: {use: permutation, in: scores, within: [site], permutations: 39}
";

/// Four in five subjects are at their class's own site, which shifts `x`. The class shifts `y`.
fn two_sites(effect: f64) -> Sandbox {
    let (sandbox, mut noise) = (Sandbox::new(), Noise::new(5));
    let mut text = "subject,label,dx,site,age,x,y\n".to_owned();
    for subject in 0..160 {
        let class = subject % 2;
        let site = if subject % 10 < 2 { 1 - class } else { class };
        let x = 3.0 * site as f64 + noise.normal();
        let y = effect * class as f64 + noise.normal();
        let age = 20 + noise.below(40) + 10 * class;
        text += &format!(
            "s{subject},c{class},{},{},{age},{x:.4},{y:.4}\n",
            ["hc", "mdd"][class],
            ["east", "west"][site]
        );
    }
    sandbox.write("d.csv", text);
    sandbox
}

#[test]
fn signal_beyond_the_site_is_found_only_where_there_is_some() {
    for (effect, verdict) in [
        (0.0, "no signal beyond it was found"),
        (2.0, "there is signal beyond it"),
    ] {
        let sandbox = two_sites(effect);
        sandbox.run(STUDY, &[]).succeeds();
        assert!(sandbox.summary("roc_auc")[0] > 0.7);
        assert!(flags(&sandbox).contains(&"confound site".to_owned()));
        let within = &sandbox.csv("findings/groups-within.csv")[0];
        assert_eq!(number(within, "ci_low") > 0.5, effect > 0.0);
        assert_eq!(
            number(&sandbox.csv("findings/shuffled.csv")[0], "p") <= 0.05,
            effect > 0.0
        );
        let groups = sandbox.csv("findings/groups.csv");
        assert_eq!(
            groups
                .iter()
                .map(|row| format!("{} {}", row["group"], row["subjects"]))
                .join(", "),
            "east 80, west 80"
        );
        assert!(
            sandbox
                .read("out/report.md")
                .contains(&format!("so {verdict}"))
        );
    }
}

#[test]
fn leave_one_out_does_not_hide_a_site() {
    let sandbox = two_sites(0.0);
    sandbox
        .run(STUDY, &["split={use: leave_one_out}", "shuffled=skip"])
        .succeeds();
    assert!(flags(&sandbox).contains(&"confound site".to_owned()));
    assert!(sandbox.warnings().contains("so use `kfold`"));
}

#[test]
fn adjusting_for_the_label_is_caught_under_any_name() {
    let sandbox = two_sites(0.0);
    sandbox
        .run(STUDY, &["control={use: combat, by: site, keep: [label]}"])
        .exits(2, &["a new subject comes without it"]);
    for control in [
        "{use: combat, by: site, keep: [dx]}",
        "{use: residualize, columns: [dx]}",
    ] {
        sandbox
            .run(STUDY, &[&format!("control={control}")])
            .exits(2, &["each value of `dx` holds one class"]);
    }
    sandbox
        .run(STUDY, &["control={use: combat, by: dx}", "shuffled=skip"])
        .succeeds();
    assert!(
        sandbox
            .warnings()
            .contains("each value of `dx` holds one class")
    );
}

#[test]
fn a_saved_model_asks_for_the_site_and_passes_an_unseen_one() {
    let sandbox = two_sites(0.0);
    sandbox
        .run(STUDY, &["control={use: combat, by: site}", "shuffled=skip"])
        .succeeds();
    assert!(sandbox.summary("roc_auc")[0] < 0.6);
    assert!(sandbox.warnings().contains("A step removes it already"));

    sandbox.write("bare.csv", "subject,x,y\nn1,3,0\n");
    sandbox
        .foldwise(&["predict", "out", "bare.csv"])
        .exits(2, &["site"]);
    sandbox.write(
        "new.csv",
        "subject,site,x,y\nn1,west,3,0\nn2,east,3,0\nn3,north,3,0\n",
    );
    let ran = sandbox.foldwise(&["predict", "out", "new.csv"]).succeeds();
    assert!(
        records(&ran.stdout)
            .iter()
            .map(|row| &row["p_c1"])
            .all_unique()
    );
    assert!(
        ran.stderr.contains("unchanged") && ran.stderr.contains("north"),
        "{}",
        ran.stderr
    );
    sandbox
        .foldwise(&["export", "out", "--onnx", "m.onnx"])
        .exits(2, &["combat"]);
    sandbox.foldwise(&["verify", "out"]).succeeds();
}

#[test]
fn residuals_before_a_tree_are_warned_of() {
    let sandbox = two_sites(0.0);
    for (learner, warns) in [("logistic", false), ("decision_tree", true)] {
        let model = format!("model={{use: {learner}}}");
        sandbox
            .run(
                STUDY,
                &[
                    "control={use: residualize, columns: [age]}",
                    &model,
                    "shuffled=skip",
                ],
            )
            .succeeds();
        assert_eq!(sandbox.warnings().contains("read the confound back"), warns);
    }
}

#[test]
fn matching_balances_the_classes() {
    let sandbox = two_sites(0.0);
    sandbox
        .run(
            STUDY,
            &[
                "chosen={use: match, exact: [site], near: {age: 5}}",
                "shuffled=skip",
            ],
        )
        .succeeds();
    let kept = sandbox
        .csv("predictions.csv")
        .into_iter()
        .map(|row| row["subject"].clone())
        .collect_vec();
    let people = records(&sandbox.read("d.csv"));
    let ages = people.iter().filter(|row| kept.contains(&row["subject"]));
    let ages = ages
        .map(|row| {
            (
                (row["site"].as_str(), row["label"].as_str()),
                number(row, "age") as i64,
            )
        })
        .into_group_map();
    for site in ["east", "west"] {
        // If any pairing keeps within the limit, so does that by rank.
        let [controls, cases] = ["c0", "c1"].map(|class| ages[&(site, class)].iter().sorted());
        assert!(controls.len() >= 8);
        assert!(
            controls
                .zip_eq(cases)
                .all(|(control, case)| (control - case).abs() <= 5)
        );
    }
    assert!(
        sandbox
            .warnings()
            .contains("the standardized difference in `age` went from")
    );
    assert_eq!(flags(&sandbox), [""; 0]);
}

#[test]
fn abide_lands_near_its_reference() {
    let Some(folder) = real_data("abide") else {
        return;
    };
    let sandbox = Sandbox::new();
    let left = format!("left.file={folder}/lh_thickness.tsv");
    let right = format!("right.file={folder}/rh_thickness.tsv");
    sandbox
        .run_file(&project("experiments/abide.yaml"), &[&left, &right])
        .succeeds();
    let summary = sandbox.csv("summary.csv");
    // By scikit-learn and neuroCombat, on other folds.
    for (control, expected) in [("none", 0.575), ("combat", 0.594)] {
        let row = summary
            .iter()
            .find(|row| row["control"] == control && row["metric"] == "roc_auc");
        assert_close(number(row.unwrap(), "value"), expected, 0.015, control);
    }
    assert_eq!(flags(&sandbox), [""; 0]);
}

#[test]
fn depresjon_cannot_separate_the_illness_from_the_season() {
    let Some(sandbox) = crate::depresjon::run("depresjon-nested", &["split.repeats=1"]) else {
        return;
    };
    assert!(
        sandbox
            .warnings()
            .contains("These data cannot separate the label from season")
    );
    let within = sandbox.csv("findings/groups-within.csv");
    assert!(
        within
            .iter()
            .filter(|row| row["variable"] == "season")
            .all(|row| row["value"].is_empty())
    );
    assert!(
        sandbox
            .files("out/figures")
            .keys()
            .any(|name| name.contains("overlap"))
    );
}
