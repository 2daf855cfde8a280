//! The permutation test is calibrated, has power, and resumes.

use crate::support::*;

const STUDY: &str = "
metric: roc_auc
steps:
  load: {use: table, file: table.csv}
  early: skip
  split: {use: kfold, folds: 3, inner: 2}
  best: {use: select_k_best, tune: {k: [1, 3]}}
  model: {compare: {bayes: {use: gaussian_nb}, tree: {use: decision_tree}}}
  scores: {use: evaluate}
  chance: {use: permutation, permutations: 39}
";

fn tested(table: String, sets: &[&str]) -> (Sandbox, Vec<Record>) {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", table);
    sandbox.run(STUDY, sets).succeeds();
    let rows = sandbox.csv("findings/chance.csv");
    (sandbox, rows)
}

#[test]
fn on_noise_the_p_values_are_uniform() {
    const SEEDS: u64 = 150;
    let rows = |seed| {
        tested(
            Noise::new(seed).table(18, 3, 8, 2, 0.0),
            &[&format!("seed={seed}")],
        )
        .1
    };
    let (mut own, mut family): (Vec<f64>, Vec<f64>) = (0..SEEDS)
        .map(rows)
        .map(|rows| {
            (
                number(&rows[0], "p"),
                number(&rows[0], "p_adjusted").min(number(&rows[1], "p_adjusted")),
            )
        })
        .unzip();
    for p in [&mut own, &mut family] {
        p.sort_by(f64::total_cmp);
        let gap = |level: f64| {
            (p.partition_point(|&p| p <= level + 1e-9) as f64 / SEEDS as f64 - level).abs()
        };
        let distance = (1..=40)
            .map(|step| gap(f64::from(step) / 40.0))
            .fold(0.0, f64::max);
        println!("Kolmogorov distance {distance:.3}");
        // Kolmogorov's bound at the 1% level.
        assert!(distance < 1.63 / (SEEDS as f64).sqrt(), "{distance}");
    }
}

#[test]
fn a_real_effect_is_found_and_more_shuffles_keep_the_earlier_ones() {
    let (sandbox, rows) = tested(
        Noise::new(1).table(40, 2, 4, 2, 3.0),
        &["chance.permutations=40"],
    );
    assert!(
        sandbox
            .read("out/findings/chance.csv")
            .starts_with("step,model,score,null_mean,p,p_adjusted\nchance,bayes,")
    );
    assert_eq!(
        (number(&rows[0], "score"), number(&rows[0], "p_adjusted")),
        (sandbox.summary("roc_auc")[0], 1.0 / 41.0)
    );
    assert_close(number(&rows[0], "null_mean"), 0.5, 0.08, "null mean");
    assert!(sandbox.path("out/figures/chance-null.svg").exists());

    sandbox.run(STUDY, &["chance.permutations=60"]).succeeds();
    assert_eq!(
        sandbox.parts_run(),
        [("chance".to_owned(), 2)].into(),
        "one new batch, and the summary"
    );
    assert_eq!(
        tested(sandbox.read("table.csv"), &["chance.permutations=60"]).1,
        sandbox.csv("findings/chance.csv")
    );
    sandbox
        .run(STUDY, &["chance.permutations=60", "best.tune.k=[1,2]"])
        .succeeds();
    assert_eq!(sandbox.parts_run()["chance"], 4);
}

#[test]
fn a_leak_is_replayed_so_that_it_earns_no_significance() {
    let (_, rows) = tested(
        Noise::new(2).table(24, 1, 400, 2, 0.0),
        &[
            "early={use: select_k_best, k: 5, allow_leakage: true}",
            "best=skip",
        ],
    );
    assert!(
        number(&rows[0], "null_mean") > 0.85
            && number(&rows[0], "p") > 0.05
            && rows[0]["leaky"] == "true",
        "{rows:?}"
    );
}

#[test]
fn whole_subjects_change_label() {
    // A split by row recognizes the subject, so it scores high on any labels that keep subjects
    // whole.
    let (_, rows) = tested(
        Noise::new(3).table(12, 8, 8, 2, 0.0),
        &["split.by=row", "split.allow_leakage=true", "best=skip"],
    );
    assert!(number(&rows[1], "null_mean") > 0.85, "{rows:?}");
}
