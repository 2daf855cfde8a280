//! `plan`, `graph` and `cache`.

use crate::cache::{STUDY, cohort, edit};
use crate::support::*;
use itertools::Itertools;

/// Each step with the rest of its line.
fn plan(sandbox: &Sandbox, sets: &[&str]) -> Record {
    let ran = Ran::of(
        sandbox
            .command(&["plan", "study.yaml"])
            .args(sets.iter().flat_map(|set| ["--set", set])),
    )
    .succeeds();
    let line = |line: &str| {
        line.split_once("  ")
            .map(|(step, rest)| (step.to_owned(), rest.split_whitespace().join(" ")))
    };
    ran.stdout.lines().filter_map(line).collect()
}

#[test]
fn plan_says_what_would_run_and_why() {
    let sandbox = cohort();
    sandbox.write("study.yaml", STUDY);
    assert_eq!(
        plan(&sandbox, &[])["load"],
        "to run (18 of 18 parts) not run before"
    );
    assert!(!sandbox.path("cache").exists());
    sandbox.run(STUDY, &[]).succeeds();
    assert!(plan(&sandbox, &[]).values().all(|line| line == "cached"));

    let lines = plan(&sandbox, &["best.k=10", "model.tree.tune.max_depth=[2,3]"]);
    assert_eq!(
        [&lines["varying"], &lines["best"], &lines["scores"]],
        [
            "cached",
            "to run (3 of 3 parts) best.k: 20 → 10",
            "may run input from model"
        ]
    );
    assert!(
        lines["model"].contains("model.tree.tune.max_depth: [1, 3] → [2, 3]"),
        "{lines:?}"
    );
    assert!(plan(&sandbox, &["seed=2"])["split"].ends_with("seed: 1 → 2"));
    assert!(plan(&sandbox, &["capped=skip"])["hourly"].starts_with("to run"));
    edit(&sandbox, "data/well/9.csv", 5);
    assert_eq!(
        plan(&sandbox, &[])["load"],
        "to run (1 of 18 parts) well/9.csv changed"
    );
}

#[test]
fn after_random_edits_a_warm_run_equals_a_cold_one_and_plan_holds() {
    const EDITS: [&[&str]; 19] = [
        &["seed=2", "seed=3"],
        &["metric=roc_auc", "metric=brier"],
        &["positive=well", "positive=ill"],
        &["worn=skip", "worn={use: trim, length: 30h}"],
        &["filled.max_missing=0.5", "filled=skip"],
        &[
            "capped=skip",
            "capped={use: zscore}",
            "capped={use: winsorize, factor: 0.5}",
        ],
        &["hourly.by=median", "hourly.every=30min"],
        &[
            "statistics.keep=[mean,max,iqr]",
            "features.in=[profile,statistics]",
        ],
        &[
            "split={use: holdout, test: 0.3, inner: 2}",
            "split.repeats=1",
            "split.inner=2",
            "split={use: leave_one_out, inner: 2}",
        ],
        &["imputed.by=mean"],
        &[
            "varying=skip",
            "varying.threshold=1e-9",
            "varying={use: correlation_filter, tune: {threshold: [0.5, 0.9]}}",
        ],
        &[
            "best.k=2",
            "best.score=chi2",
            "best.tune.k=[2,5]",
            "best.tune.k=[5,2]",
        ],
        &[
            "strategy.smote.k=1",
            "strategy.weights={use: class_weights}",
            "strategy=skip",
        ],
        &[
            "model.tree.max_depth=2",
            "model.tree.tune.criterion=[gini,entropy]",
            "model.floor={use: majority}",
        ],
        &[
            "scores.threshold=0.3",
            "scores.beta=2",
            "scores.level=subject",
        ],
        &[
            "pairs.correction=none",
            "pairs={use: wilcoxon}",
            "pairs={use: permutation, permutations: 3}",
        ],
        &[
            "sweep.capped=[keep,skip]",
            "sweep.seed=[1,2]",
            "sweep.imputed.by=[mean,median]",
        ],
        &["title=Another"],
        &["load.channels=[x]"],
    ];
    let (sandbox, mut noise) = (cohort(), Noise::new(7));
    sandbox.run(STUDY, &[]).succeeds();
    let (mut chosen, mut promises) = ([None; EDITS.len()], 0);
    for round in 0..60 {
        let group = noise.below(EDITS.len());
        chosen[group] = EDITS[group]
            .get(noise.below(EDITS[group].len() + 1))
            .copied();
        if round % 7 == 3 {
            edit(
                &sandbox,
                &format!("data/ill/{}.csv", noise.below(7)),
                1 + noise.below(144),
            );
        }
        let sets = chosen.iter().flatten().copied().collect_vec();
        let lines = plan(&sandbox, &sets);
        sandbox.run(STUDY, &sets).succeeds();
        for (step, _) in lines.iter().filter(|(_, line)| *line == "cached") {
            assert!(
                !sandbox.parts_run().contains_key(step),
                "{step} ran after {sets:?}"
            );
            promises += 1;
        }
        let warm = sandbox.outputs();
        assert!(
            plan(&sandbox, &sets)
                .values()
                .all(|line| line == "cached" || line == "skipped"),
            "{sets:?}"
        );
        let cold = [
            "run",
            "study.yaml",
            "--out",
            "out",
            "--cache",
            &format!("cold{round}"),
        ]
        .map(str::to_owned);
        Ran::of(
            sandbox
                .command(&[])
                .args(cold)
                .args(sets.iter().flat_map(|set| ["--set", set])),
        )
        .succeeds();
        assert_eq!(warm, sandbox.outputs(), "{sets:?}");
    }
    assert!(promises > 300);
}

#[test]
fn graph_writes_mermaid_and_dot_in_which_names_stay_text() {
    let sandbox = Sandbox::new();
    sandbox.write("study.yaml", STUDY.replace("  best:", "  'a\"]<b>\\':"));
    let mermaid = sandbox.foldwise(&["graph", "study.yaml"]).exits(
        0,
        &[
            "flowchart TD",
            "n4 --> n6",
            "(\"a#34;#93;#60;b#62;#92;<br>select_k_best\")",
        ],
    );
    assert_eq!(mermaid.stdout.matches("-->").count(), 16);
    sandbox
        .foldwise(&["graph", "study.yaml", "--format", "dot"])
        .exits(
            0,
            &[
                "digraph",
                "n4 -> n6;",
                r#"label="a\"]<b>\\\nselect_k_best""#,
            ],
        );
}

#[test]
fn cleaning_removes_only_what_the_cache_wrote() {
    let sandbox = cohort();
    sandbox.run(STUDY, &[]).succeeds();
    let count = sandbox.files("cache/parts").len() - 1;
    ["cache/notes.txt", "cache/parts/a/notes.txt"]
        .iter()
        .for_each(|name| sandbox.write(name, "mine"));
    sandbox
        .foldwise(&["cache", "size"])
        .exits(0, &[&format!("{count} files")]);
    sandbox
        .foldwise(&["cache", "clean", "--older-than", "30d"])
        .exits(0, &["removed 0 files"]);
    let old = sandbox.files("cache/parts").into_keys().next().unwrap();
    let old = std::fs::File::options()
        .write(true)
        .open(sandbox.path(&format!("cache/parts/{old}")))
        .unwrap();
    old.set_modified(std::time::UNIX_EPOCH).unwrap();
    sandbox
        .foldwise(&["cache", "clean", "--older-than", "30d"])
        .exits(0, &["removed 1 file,"]);
    sandbox
        .foldwise(&["cache", "clean"])
        .exits(0, &[&format!("removed {} files", count - 1)]);
    assert_eq!(
        sandbox.files("cache").keys().collect_vec(),
        [
            "CACHEDIR.TAG",
            "notes.txt",
            "parts/CACHEDIR.TAG",
            "parts/a/notes.txt"
        ]
    );

    sandbox.write(
        "data/CACHEDIR.TAG",
        "Signature: 8a477f597d28d172789f06886806bc55\n# another program's\n",
    );
    sandbox
        .foldwise(&["cache", "clean", "--cache", "data"])
        .exits(2, &["not a foldwise cache"]);
    assert_eq!(sandbox.files("data").len(), 20);
}
