//! Whatever stops or hinders a run, it ends in the right result or a clear error.

use crate::support::*;
use rustix::process::{Pid, Signal, kill_process};
use std::collections::BTreeMap;
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

const STUDY: &str = "
steps:
  load: {use: table, file: table.csv, label: label, subject: subject}
  split: {use: kfold, folds: 3, repeats: 2, inner: 2}
  best: {use: select_k_best, k: 2}
  model: {compare: {bayes: {use: gaussian_nb}, tree: {use: decision_tree, tune: {max_depth: [1, 2]}}}}
  scores: {use: evaluate}
  pairs: {use: corrected_t}
";
/// An earlier run, with other numbers and fewer files.
const EARLIER: &[&str] = &["seed=1", "pairs=skip"];

type Outputs = BTreeMap<String, blake3::Hash>;

/// A sandbox with no cache and no result, and the outputs of a clean earlier and a clean later run.
fn prepared(foreign: bool) -> (Sandbox, [Outputs; 2]) {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", Noise::new(1).table(18, 1, 4, 2, 2.0));
    if foreign {
        sandbox.write("out/notes.txt", "mine");
    }
    let outputs = [EARLIER, &[]].map(|sets| {
        sandbox.run(STUDY, sets).succeeds();
        sandbox.outputs()
    });
    assert_ne!(outputs[0], outputs[1]);
    fs::remove_dir_all(sandbox.path("cache")).unwrap();
    (sandbox, outputs)
}

fn start(sandbox: &Sandbox, out: &str, sets: &[&str]) -> Child {
    // Tests started in the background ignore Ctrl-C. A child would inherit that, but not a handler.
    let always = std::sync::Arc::new(true.into());
    signal_hook::flag::register_conditional_default(Signal::INT.as_raw(), always).unwrap();
    let mut command = sandbox.command(&["run", "study.yaml", "--quiet", "--out", out]);
    command
        .args(sets.iter().flat_map(|set| ["--set", set]))
        .stdout(Stdio::null())
        .spawn()
        .unwrap()
}

/// Returns once the condition holds, or the run has ended.
fn wait_until(child: &mut Child, condition: impl Fn() -> bool) {
    while !condition() && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
}

#[track_caller]
fn assert_whole(sandbox: &Sandbox, either: &[Outputs]) {
    let outputs = sandbox.outputs();
    assert!(
        either.contains(&outputs),
        "a mixed folder: {:?}",
        outputs.keys()
    );
    for file in sandbox.manifest()["outputs"].as_array().unwrap() {
        assert_eq!(
            file["hash"],
            outputs[file["path"].as_str().unwrap()].to_string()
        );
    }
}

#[track_caller]
fn assert_tidy(sandbox: &Sandbox) {
    for entry in ["", "out"]
        .into_iter()
        .flat_map(|folder| sandbox.path(folder).read_dir().unwrap().flatten())
    {
        assert!(
            !entry.file_name().to_string_lossy().starts_with('.'),
            "{entry:?} was left"
        );
    }
}

#[test]
fn a_run_killed_at_twenty_random_moments_resumes_to_the_same_result() {
    let ((sandbox, outputs), mut noise) = (prepared(false), Noise::new(6));
    let started = Instant::now();
    sandbox.run(STUDY, &[]).succeeds();
    let (length, mut killed) = (started.elapsed(), 0);
    for _ in 0..200 {
        sandbox.run(STUDY, EARLIER).succeeds();
        fs::rename(sandbox.path("cache"), sandbox.path("kept")).unwrap();
        let mut child = start(&sandbox, "out", &[]);
        // Writing is a small share of a run, so every other moment is drawn from there.
        if killed % 2 == 0 {
            std::thread::sleep(length.mul_f64(noise.uniform()));
        } else {
            wait_until(&mut child, || {
                sandbox.path(".out.foldwise-staging").exists()
            });
            std::thread::sleep(Duration::from_millis(2).mul_f64(noise.uniform()));
        }
        child.kill().unwrap();
        killed += usize::from(child.wait().unwrap().signal().is_some());
        assert_whole(&sandbox, &outputs);
        sandbox.run(STUDY, &[]).succeeds();
        assert_whole(&sandbox, &outputs[1..]);
        assert_tidy(&sandbox);
        fs::remove_dir_all(sandbox.path("cache")).unwrap();
        fs::rename(sandbox.path("kept"), sandbox.path("cache")).unwrap();
        if killed == 20 {
            return;
        }
    }
    panic!("only {killed} runs were caught before their end");
}

#[test]
fn among_foreign_files_the_next_run_finishes_or_clears_what_a_killed_one_left() {
    let (sandbox, outputs) = prepared(true);
    let later = sandbox.files("out");
    for (left, moved, expected) in [("staging", 0, 0), ("ready", 0, 1), ("ready", 5, 1)] {
        sandbox.run(STUDY, EARLIER).succeeds();
        for (index, (name, bytes)) in later
            .iter()
            .filter(|(name, _)| *name != "notes.txt")
            .enumerate()
        {
            let folder = if index < moved {
                "out".to_owned()
            } else {
                format!("out/.foldwise-{left}")
            };
            sandbox.write(&format!("{folder}/{name}"), bytes);
        }
        sandbox
            .run(STUDY, &["load.file=absent.csv"])
            .exits(2, &["absent.csv"]);
        assert_whole(&sandbox, &outputs[expected..=expected]);
        assert_tidy(&sandbox);
    }
}

#[test]
fn ctrl_c_waits_for_files_that_are_being_moved_in() {
    let (sandbox, outputs) = prepared(true);
    for _ in 0..5 {
        sandbox.run(STUDY, EARLIER).succeeds();
        let mut child = start(&sandbox, "out", &[]);
        wait_until(&mut child, || sandbox.path("out/.foldwise-ready").exists());
        if child.try_wait().unwrap().is_none() {
            kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        }
        child.wait().unwrap();
        assert_whole(&sandbox, &outputs[1..]);
    }
}

#[test]
fn ctrl_c_stops_a_run_and_keeps_its_finished_parts() {
    let (sandbox, outputs) = prepared(false);
    let mut child = start(&sandbox, "out", &["split.repeats=1000"]);
    let shelves = || {
        sandbox
            .path("cache/parts")
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
    };
    wait_until(&mut child, || {
        shelves()
            .flat_map(|shelf| shelf.path().read_dir())
            .flatten()
            .count()
            > 20
    });
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
    assert_whole(&sandbox, &outputs[1..]);
    sandbox.run(STUDY, &[]).succeeds();
    assert_whole(&sandbox, &outputs[1..]);
    assert!(!sandbox.parts_run().contains_key("load"));
}

#[test]
fn runs_share_a_cache_and_take_turns_at_one_folder() {
    for foreign in [false, true] {
        let (sandbox, outputs) = prepared(foreign);
        for _ in 0..3 {
            let children = [EARLIER, &[], &[], EARLIER].map(|sets| start(&sandbox, "out", sets));
            assert_eq!(
                children.map(|mut child| child.wait().unwrap().success()),
                [true; 4]
            );
            assert_whole(&sandbox, &outputs);
            assert_tidy(&sandbox);
        }
    }
}

#[test]
fn a_cache_that_cannot_be_written_costs_only_a_warning() {
    let (sandbox, outputs) = prepared(false);
    sandbox.run(STUDY, EARLIER).succeeds();
    let arguments = [
        "run",
        "study.yaml",
        "--out",
        "out",
        "--cache",
        "table.csv/cache",
    ];
    sandbox
        .foldwise(&arguments)
        .exits(0, &["warning: cannot write table.csv/cache"]);
    assert_whole(&sandbox, &outputs[1..]);
}

#[test]
fn a_full_disk_is_an_error_that_leaves_the_earlier_report() {
    for foreign in [false, true] {
        let (sandbox, outputs) = prepared(foreign);
        sandbox.run(STUDY, EARLIER).succeeds();
        for blocks in [0, 1, 8] {
            let limits = format!("trap '' XFSZ; ulimit -f {blocks}");
            Ran::of(&mut sandbox.limited(&limits, &["run", "study.yaml", "--out", "out"]))
                .exits(1, &["error: cannot write out", "--out"]);
            assert_whole(&sandbox, &outputs[..1]);
            assert_tidy(&sandbox);
        }
        sandbox.run(STUDY, &[]).succeeds();
        assert_whole(&sandbox, &outputs[1..]);
    }
}

#[test]
fn a_foreign_file_in_the_way_is_kept() {
    let (sandbox, _) = prepared(false);
    for name in ["summary.csv", "report.html/notes.txt", "figures"] {
        fs::remove_dir_all(sandbox.path("out")).unwrap();
        sandbox.write(&format!("out/{name}"), "mine");
        sandbox.run(STUDY, &[]).exits(1, &["in the way"]);
        assert_eq!(
            sandbox.files("out"),
            [(name.to_owned(), b"mine".to_vec())].into()
        );
    }
}

#[test]
fn the_working_directory_and_a_link_stay_what_they_are() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
    let (sandbox, outputs) = prepared(false);
    let folder = || sandbox.path("out").metadata().unwrap();
    let (inode, arguments) = (
        folder().ino(),
        ["run", "../study.yaml", "--out", ".", "--cache", "../cache"],
    );
    Ran::of(sandbox.command(&arguments).current_dir(sandbox.path("out"))).succeeds();
    assert_eq!(folder().ino(), inode);

    symlink("out", sandbox.path("link")).unwrap();
    fs::set_permissions(sandbox.path("out"), fs::Permissions::from_mode(0o700)).unwrap();
    assert!(start(&sandbox, "link", EARLIER).wait().unwrap().success());
    assert_whole(&sandbox, &outputs[..1]);
    assert_eq!(
        (sandbox.path("link").is_symlink(), folder().mode() & 0o777),
        (true, 0o700)
    );
}
