//! Files that the program writes about itself are up to date. `FOLDWISE_BLESS=1` rewrites them.

use crate::support::*;

#[test]
fn the_schema_and_the_reference_page_are_fresh() {
    for (path, arguments) in [
        ("schemas/experiment.json", &["schema"][..]),
        ("docs/steps.md", &["steps", "--markdown"]),
    ] {
        let fresh = Sandbox::new().foldwise(arguments).succeeds().stdout;
        if std::env::var_os("FOLDWISE_BLESS").is_some() {
            std::fs::write(project(path), &fresh).unwrap();
        }
        assert!(
            std::fs::read_to_string(project(path)).unwrap() == fresh,
            "{path} is stale: FOLDWISE_BLESS=1 cargo test generated"
        );
    }
}

#[test]
fn every_shipped_experiment_is_valid_and_names_the_schema() {
    for path in std::fs::read_dir(project("experiments"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "yaml")
        })
    {
        assert!(
            std::fs::read_to_string(&path)
                .unwrap()
                .starts_with("# yaml-language-server: $schema=../schemas/experiment.json\n")
        );
        Sandbox::new()
            .foldwise(&["check", path.to_str().unwrap()])
            .exits(0, &["is valid"]);
    }
}
