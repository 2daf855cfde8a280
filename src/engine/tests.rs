//! The invariants that the module's opening lists.

use super::{Cache, Mode, Run, Share};
use crate::data::FoldPredictions;
use crate::experiment::Source;
use crate::math::random::Random;
use crate::plan::{NodeId, Plan};
use tempfile::TempDir;

const STUDY: &str = "
steps:
  load: {use: table, file: table.csv}
  split: {use: kfold, folds: 3, repeats: 2, inner: 2}
  scaled: {use: standardize}
  best: {use: select_k_best, tune: {k: [1, 2]}}
  model: {use: decision_tree, tune: {max_depth: [1, 2, 3]}}
  scores: {use: evaluate}
";

struct Project {
    folder: TempDir,
    cache: Cache,
}

impl Project {
    /// With a table of 24 subjects and three features.
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut random = Random::new(0, "engine", &[]);
        let mut table = "subject,label,a,b,c\n".to_owned();
        for subject in 0..24 {
            let class = subject % 2;
            let [a, b, c] = [
                f64::from(class) + random.normal(),
                random.normal(),
                random.normal(),
            ];
            table += &format!("s{subject},c{class},{a},{b},{c}\n");
        }
        std::fs::write(folder.path().join("table.csv"), table).unwrap();
        let cache = Cache::at(&folder.path().join("cache"));
        Self { folder, cache }
    }

    fn plan(&self, sets: &[&str]) -> Plan {
        let source = Source {
            name: "study.yaml".to_owned(),
            text: STUDY.to_owned(),
            folder: self.folder.path().to_owned(),
        };
        let sets: Vec<String> = sets.iter().map(|&set| set.to_owned()).collect();
        Plan::parse(source, &sets).unwrap_or_else(|mistakes| panic!("{mistakes:?}"))
    }

    /// The steps that had to compute a part, in order.
    fn steps_run(&self, sets: &[&str]) -> String {
        let plan = self.plan(sets);
        let run = Run::execute(&plan, &self.cache, &|_| {}, Mode::Full);
        assert_eq!(run.failures().count(), 0);
        let computed = plan.ids().filter(|&id| run.effort(id).parts_run > 0);
        let mut steps: Vec<&str> = computed.map(|id| plan[id].step.as_str()).collect();
        steps.dedup();
        steps.join(" ")
    }
}

fn node(plan: &Plan, step: &str) -> NodeId {
    plan.ids().find(|&id| plan[id].step == step).unwrap()
}

fn predictions(plan: &Plan, cache: &Cache) -> Vec<FoldPredictions> {
    let run = Run::execute(plan, cache, &|_| {}, Mode::Full);
    run.done(node(plan, "model"))
        .unwrap()
        .predictions()
        .by_fold
        .clone()
}

#[test]
fn a_change_reruns_its_step_and_what_it_reaches() {
    let project = Project::new();
    assert_eq!(
        project.steps_run(&[]),
        "load split scaled best model scores"
    );
    assert_eq!(project.steps_run(&[]), "");
    assert!(
        project
            .steps_run(&["model.tune.max_depth=[1, 2]"])
            .starts_with("model")
    );
    assert!(
        project
            .steps_run(&["best.tune.k=[1, 3]"])
            .starts_with("best model")
    );
    assert!(project.steps_run(&["metric=mcc"]).starts_with("model"));
    assert!(
        project
            .steps_run(&["seed=1"])
            .starts_with("split scaled best model")
    );
}

#[test]
fn a_step_that_learns_the_same_again_reruns_nothing_below_it() {
    let project = Project::new();
    // There are three features, so each of these keeps them all.
    project.steps_run(&["best={use: select_k_best, k: 3}"]);
    assert_eq!(
        project.steps_run(&["best={use: select_k_best, k: 9}"]),
        "best"
    );
    assert_eq!(
        project.steps_run(&["best={use: variance_threshold}"]),
        "best"
    );
}

#[test]
fn results_do_not_depend_on_what_was_cached_or_on_shards() {
    let project = Project::new();
    let plan = project.plan(&[]);
    let uncached = predictions(&plan, &Cache::off());

    // This leaves the states of the fitted steps in the cache, for the learner to read back.
    project.steps_run(&["model.tune.max_depth=[1, 2]"]);
    for index in 0..2 {
        Run::execute(
            &plan,
            &project.cache,
            &|_| {},
            Mode::Share(&Share::new(index, 2)),
        );
    }
    assert_eq!(project.steps_run(&[]).replace("scores", ""), "");
    assert_eq!(predictions(&plan, &project.cache), uncached);
}

#[test]
fn a_dry_run_computes_nothing_and_fails_nothing() {
    let project = Project::new();
    let plan = project.plan(&[]);
    let run = Run::execute(&plan, &project.cache, &|_| {}, Mode::Dry);
    assert!(plan.ids().all(|id| run.done(id).is_none()));
    assert_eq!(run.failures().count(), 0);
    assert!(project.steps_run(&[]).starts_with("load"));
}

#[test]
fn a_failure_is_blamed_on_one_node_and_stops_only_those_below() {
    let project = Project::new();
    let plan = project.plan(&["best={use: variance_threshold, threshold: 1e9}"]);
    let run = Run::execute(&plan, &project.cache, &|_| {}, Mode::Full);
    let blamed: Vec<NodeId> = run.failures().map(|failure| failure.node).collect();
    assert_eq!(blamed, [node(&plan, "best")]);
    assert!(run.done(node(&plan, "scaled")).is_some());
    assert!(run.done(node(&plan, "scores")).is_none());
}

#[test]
fn the_final_model_has_the_states_of_the_candidate_that_it_chose() {
    let project = Project::new();
    let plan = project.plan(&[]);
    let run = Run::execute(&plan, &project.cache, &|_| {}, Mode::Full);
    let model = run.final_model(node(&plan, "model")).unwrap().unwrap();
    // Candidates 0 to 2 have `k: 1`, and 3 to 5 have `k: 2`.
    let k = 1 + model.candidate.index() / 3;
    assert_eq!(model.states.len(), 2);
    assert_eq!(
        model.states[1].to_json()["columns"]
            .as_array()
            .unwrap()
            .len(),
        k
    );
}
