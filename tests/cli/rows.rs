//! `filter`, `relabel`, `concat`, `vote` and `errors_by`.

use crate::support::*;
use itertools::Itertools;

const TABLE: &str = "subject,label,score,site,x\np,a,5,u,1\nq,a,10,v,2\nr,b,19,v,3\ns,c,,u,4\n";

fn changed(step: &str) -> (Sandbox, Ran) {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", TABLE);
    let ran = sandbox.run(
        &format!("steps:\n  load: {{use: table, file: table.csv, features: [x]}}\n  rows: {step}"),
        &[],
    );
    (sandbox, ran)
}

fn labels(step: &str) -> String {
    let (sandbox, ran) = changed(step);
    ran.succeeds();
    sandbox
        .csv("tables/rows.csv")
        .iter()
        .map(|row| format!("{}:{}:{}", row["subject"], row["label"], row["x"]))
        .join(" ")
}

#[test]
fn filter_keeps_and_drops_and_refuses_a_value_that_matches_nothing() {
    assert_eq!(
        labels("{use: filter, keep: {label: [a, b]}, drop: {site: u}}"),
        "q:a:2 r:b:3"
    );
    changed("{use: filter, keep: {site: [u, w]}}")
        .1
        .exits(2, &["no row has `w` as its `site`", "`u` and `v`"]);
    changed("{use: filter, keep: {sit: [u]}}")
        .1
        .exits(2, &["did you mean `site`?"]);
    changed("{use: filter, keep: {site: [u]}, drop: {label: [a, c]}}")
        .1
        .exits(2, &["no row is left"]);
}

#[test]
fn relabel_maps_and_bins_and_counts_what_it_drops() {
    assert_eq!(
        labels("{use: relabel, map: {a: 1, c: 007}}"),
        "p:1:1 q:1:2 s:007:4"
    );
    assert_eq!(
        labels("{use: relabel, from: score, bins: {low: [0, 10], high: [10, 19]}}"),
        "p:low:1 q:high:2 r:high:3"
    );
    changed("{use: relabel, map: {a: x, d: y}}")
        .1
        .exits(0, &["Dropped 2 rows", "`map` lists: d"]);
    changed("{use: relabel, from: site, bins: {low: [0, 1]}}")
        .1
        .exits(2, &["not a number"]);
}

#[test]
fn concat_gives_external_validation_on_recordings_and_on_tables() {
    let sandbox = Sandbox::new();
    let mut noise = Noise::new(1);
    for (cohort, subject) in ["home", "away"].into_iter().cartesian_product(0..6) {
        sandbox.write(
            &format!("{cohort}/c{}/{cohort}{subject}.csv", subject % 2),
            format!("x\n{}\n{}\n", noise.normal(), noise.normal()),
        );
    }
    let study = "steps:
      away: {use: recordings, folder: away, rate: 1}
      home: {use: recordings, folder: home, rate: 1}
      both: {use: concat, in: [home, away]}
      features: {use: statistics, keep: [min, max]}
      split: {use: predefined, column: source, test: away}
      model: {use: gaussian_nb}";
    sandbox.run(study, &[]).succeeds();
    let (table, predictions) = (
        sandbox.csv("tables/features.csv"),
        sandbox.csv("predictions.csv"),
    );
    assert_eq!(
        (table.len(), table[0]["row"].as_str()),
        (12, "home/c0/home0")
    );
    assert!(
        predictions.len() == 6
            && predictions
                .iter()
                .all(|row| row["subject"].starts_with("away"))
    );

    let tables = [
        "away=[{use: recordings, folder: away, rate: 1}, {use: statistics, keep: [max, min]}]",
        "home=[{use: recordings, folder: home, rate: 1}, {use: statistics, keep: [min, max]}]",
        "features=skip",
    ];
    sandbox.run(study, &tables).succeeds();
    assert_eq!(sandbox.csv("predictions.csv"), predictions);
    sandbox
        .run(study, &tables[..1])
        .exits(2, &["`home` gives Recordings, but `away` gives Table"]);
    sandbox
        .run(study, &["away.folder=home"])
        .exits(2, &["both sides"]);
}

#[test]
fn vote_is_the_mean_and_errors_are_counted_by_metadata() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", Noise::new(2).table(30, 2, 4, 3, 1.0));
    let study = "steps:
      load: {use: table, file: table.csv, ignore: [f3]}
      split: {use: kfold}
      bayes: {use: gaussian_nb}
      tree: {use: decision_tree, in: split, tune: {max_depth: [1, 2]}}
      both: {use: vote, in: [bayes, tree]}
      scores: {use: evaluate, errors_by: [label, f3]}";
    sandbox.run(study, &[]).succeeds();
    let rows = sandbox.csv("predictions.csv");
    for (bayes, tree, both) in itertools::izip!(&rows[..60], &rows[60..120], &rows[120..]) {
        assert_close(
            number(both, "p_c2"),
            (number(bayes, "p_c2") + number(tree, "p_c2")) / 2.0,
            1e-15,
            "mean",
        );
    }
    assert!(!sandbox.csv("summary.csv")[0]["inner_mean"].is_empty());
    let errors = sandbox.csv("findings/scores-errors.csv");
    let wrong = |label: &str| {
        rows[120..]
            .iter()
            .filter(|row| row["label"] == label && row["predicted"] != label)
            .count()
            .to_string()
    };
    assert!(
        errors[..3]
            .iter()
            .all(|row| row["errors"] == wrong(&row["value"]) && row["subjects"] == "10")
    );
    assert!(
        errors.len() == 6 && errors[3..].iter().all(|row| row["cases"] == "20"),
        "{errors:?}"
    );
}

const JOINED: &str = "steps:
  people: {use: table, file: people.csv, subject: id, features: [age]}
  visits: {use: table, file: visits.csv, features: [x]}
  both: {use: join, in: [people, visits], by: subject}";

#[test]
fn join_by_subject_gives_each_visit_its_persons_values_and_metadata() {
    let sandbox = Sandbox::new();
    let people = "id,label,age,site\nq,b,40,v\np,a,30,u\nz,a,50,u\n";
    sandbox.write("people.csv", people);
    let visits = "subject,label,x,site\np,a,1,\nq,b,2,w\np,a,3,u\nr,b,4,u\nr,b,5,u\n";
    sandbox.write("visits.csv", visits);
    let cells = |file: &str| {
        let rows = sandbox.csv(file);
        let mut rows = rows
            .iter()
            .map(|row| format!("{}:{}:{}", row["row"], row["age"], row["x"]));
        rows.join(" ")
    };
    let study = format!("{JOINED}\n  some: {{use: filter, keep: {{site: [u]}}}}");
    let warnings = [
        "Dropped 3 rows of 2 subjects",
        "z and r",
        "`site` of 1 subject",
    ];
    sandbox.run(JOINED, &[]).exits(0, &warnings);
    assert_eq!(
        cells("tables/both.csv"),
        "visits#1:30:1 visits#2:40:2 visits#3:30:3"
    );
    sandbox.run(&study, &[]).succeeds();
    assert_eq!(cells("tables/some.csv"), "visits#1:30:1 visits#3:30:3");

    sandbox
        .run(JOINED, &["both.by=row"])
        .exits(2, &["no row in common", "`by: subject`"]);
    for (people, phrase) in [
        (
            format!("{people}p,a,31,u\n"),
            "several rows for the subject `p`",
        ),
        (
            people.replace("p,a", "p,b"),
            "the label `a` in one input and `b`",
        ),
        (
            "id,label,age\nk,a,1\nl,b,2\n".to_owned(),
            "no subject in common",
        ),
    ] {
        sandbox.write("people.csv", people);
        sandbox.run(JOINED, &[]).exits(2, &[phrase]);
    }
}

/// Asserts that `predict` on the folder `new` gives each tested row what the run gave it.
fn assert_predicts_alike(sandbox: &Sandbox, key: impl Fn(&Record) -> String) {
    let answers = records(
        &sandbox
            .foldwise(&["predict", "out", "new"])
            .succeeds()
            .stdout,
    );
    for tested in sandbox.csv("predictions.csv") {
        let answer = answers.iter().find(|answer| key(answer) == key(&tested));
        assert_eq!(answer.unwrap()["p_c1"], tested["p_c1"]);
    }
}

#[test]
fn a_model_that_joins_by_subject_takes_a_folder_with_each_source() {
    let sandbox = Sandbox::new();
    let mut noise = Noise::new(3);
    sandbox.write("new/visits.csv", noise.table(16, 2, 2, 2, 1.0));
    sandbox.write(
        "new/people.csv",
        noise.table(16, 1, 1, 2, 1.0).replacen("f0", "age", 1),
    );
    let study = "steps:
      people: {use: table, file: new/people.csv}
      visits: {use: table, file: new/visits.csv}
      both: {use: join, in: [people, visits], by: subject}
      split: {use: holdout}
      model: {use: logistic}";
    sandbox.run(study, &[]).succeeds();
    assert_predicts_alike(&sandbox, |row| row["row"].clone());
    sandbox
        .foldwise(&["predict", "out", "new/visits.csv"])
        .exits(2, &["no column `age`"]);

    std::fs::remove_file(sandbox.path("new/visits.csv")).unwrap();
    for subject in 0..16 {
        let samples = format!("x\n{}\n{}\n", noise.normal(), noise.normal());
        sandbox.write(&format!("new/c{}/s{subject:03}.csv", subject % 2), samples);
    }
    let recorded =
        "visits=[{use: recordings, folder: new, rate: 1}, {use: statistics, keep: [max]}]";
    sandbox.run(study, &[recorded]).succeeds();
    assert_predicts_alike(&sandbox, |row| row["subject"].clone());
}

#[test]
fn concat_with_a_prefix_keeps_the_subjects_of_two_cohorts_apart() {
    let sandbox = Sandbox::new();
    sandbox.write("home.csv", Noise::new(1).table(12, 1, 2, 2, 1.0));
    sandbox.write("new/away.csv", Noise::new(2).table(8, 1, 2, 2, 1.0));
    let study = "steps:
      home: {use: table, file: home.csv}
      away: {use: table, file: new/away.csv}
      both: {use: concat, in: [home, away]}
      split: {use: predefined, column: source, test: away}
      model: {use: logistic}";
    sandbox
        .run(study, &[])
        .exits(2, &["both sides", "`prefix: true` in `concat`"]);
    sandbox
        .run(study, &["split={use: holdout}"])
        .exits(0, &["8 subject names", "`prefix: true`"]);
    sandbox.run(study, &["both.prefix=true"]).succeeds();
    assert!(!sandbox.warnings().contains("more than one cohort"));
    assert_eq!(sandbox.csv("predictions.csv")[0]["subject"], "away/s000");
    assert_predicts_alike(&sandbox, |row| row["subject"].replace("away/", ""));
}
