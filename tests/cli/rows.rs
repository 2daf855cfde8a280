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
