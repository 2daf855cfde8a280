//! What a newly installed binary offers.

use crate::support::*;

#[test]
fn the_command_that_init_prints_works_in_an_empty_folder() {
    let sandbox = Sandbox::new();
    let printed = sandbox.foldwise(&["init", "my demo"]).succeeds().stdout;
    let words = shlex::split(&printed).unwrap();
    assert_eq!(words[0], "foldwise");
    Ran::of(sandbox.command(&[]).args(&words[1..]))
        .exits(0, &["report: reports/quickstart/report.html"]);
    assert_eq!(
        sandbox.read("my demo/schemas/experiment.json"),
        sandbox.read(&project("schemas/experiment.json"))
    );
    assert_eq!(sandbox.files("my demo/experiments").len(), 3);

    sandbox
        .foldwise(&["init", "my demo", "--from", "depresjon-nested"])
        .exits(0, &["depresjon-nested.yaml' --fetch"]);
    sandbox.write("my demo/experiments/depresjon.yaml", "mine");
    sandbox
        .foldwise(&["init", "my demo", "--from", "depresjon-models"])
        .exits(2, &["depresjon.yaml is already there"]);
    assert!(
        sandbox.read("my demo/experiments/depresjon.yaml") == "mine"
            && sandbox.files("my demo/experiments").len() == 3
    );
    sandbox
        .foldwise(&["init", "other", "--from", "nothing"])
        .exits(2, &["quickstart"]);
}

#[test]
fn every_shipped_study_comes_with_all_that_it_needs() {
    let studies = Sandbox::new().files(&project("experiments"));
    for study in studies.keys().filter_map(|name| name.strip_suffix(".yaml")) {
        let sandbox = Sandbox::new();
        sandbox.foldwise(&["init", ".", "--from", study]).succeeds();
        sandbox
            .foldwise(&["check", &format!("experiments/{study}.yaml")])
            .succeeds();
        assert!(
            sandbox
                .files("experiments")
                .iter()
                .all(|(name, bytes)| studies[name] == *bytes)
        );
    }
}

#[test]
fn completions_and_the_version() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish", "powershell"] {
        sandbox
            .foldwise(&["completions", shell])
            .exits(0, &["predict", "allow-commands"]);
    }
    sandbox
        .foldwise(&["--version"])
        .exits(0, &[&format!("foldwise {}", env!("CARGO_PKG_VERSION"))]);
}
