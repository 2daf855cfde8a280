//! A scratch folder to run the binary in, and readers for what it writes.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A CSV row by column name.
pub type Record = BTreeMap<String, String>;

pub struct Sandbox(tempfile::TempDir);

/// What a command printed.
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let ran = Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        };
        assert!(!ran.stderr.contains("panicked"), "{}", ran.stderr);
        ran
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0, &[])
    }

    /// Asserts the exit status, and that each of `phrases` was printed on either stream.
    #[track_caller]
    pub fn exits(self, status: i32, phrases: &[&str]) -> Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.status, status, "{all}");
        for phrase in phrases {
            assert!(all.contains(phrase), "{phrase:?} is not in:\n{all}");
        }
        self
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_foldwise"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    /// The same, in a shell that has run `limits` first.
    pub fn limited(&self, limits: &str, arguments: &[&str]) -> Command {
        let (mut command, script) = (Command::new("sh"), format!("{limits}; exec \"$@\""));
        command
            .current_dir(self.0.path())
            .args(["-c", &script, "sh", env!("CARGO_BIN_EXE_foldwise")])
            .args(arguments);
        command
    }

    pub fn foldwise(&self, arguments: &[&str]) -> Ran {
        Ran::of(&mut self.command(arguments))
    }

    /// Runs an experiment file into `out`, with each of `sets` as a `--set`.
    pub fn run_file(&self, file: &str, sets: &[&str]) -> Ran {
        Ran::of(
            self.command(&["run", file, "--out", "out", "--quiet"])
                .args(sets.iter().flat_map(|set| ["--set", set])),
        )
    }

    /// Saves `experiment` as `study.yaml`, and runs it into `out`.
    pub fn run(&self, experiment: &str, sets: &[&str]) -> Ran {
        self.write("study.yaml", experiment);
        self.run_file("study.yaml", sets)
    }

    /// A CSV of the result folder.
    #[track_caller]
    pub fn csv(&self, name: &str) -> Vec<Record> {
        records(&self.read(&format!("out/{name}")))
    }

    pub fn manifest(&self) -> Value {
        serde_json::from_str(&self.read("out/run.json")).unwrap()
    }

    /// Every warning of the last run, a line each.
    pub fn warnings(&self) -> String {
        self.manifest()["warnings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|warning| format!("{}\n", warning["message"].as_str().unwrap()))
            .collect()
    }

    /// The `value` of a metric in `summary.csv`, for each variant in turn.
    pub fn summary(&self, metric: &str) -> Vec<f64> {
        self.csv("summary.csv")
            .iter()
            .filter(|row| row["metric"] == metric)
            .map(|row| number(row, "value"))
            .collect()
    }

    /// The parts that the last run computed, for each step that computed any.
    pub fn parts_run(&self) -> BTreeMap<String, u64> {
        let mut parts = BTreeMap::new();
        for node in self.manifest()["nodes"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|node| node["parts_run"] != 0)
        {
            *parts
                .entry(node["step"].as_str().unwrap().to_owned())
                .or_default() += node["parts_run"].as_u64().unwrap();
        }
        parts
    }

    /// Every file below a folder, by its path there.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for entry in fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            if entry.path().is_dir() {
                files.extend(
                    self.files(&format!("{folder}/{name}"))
                        .into_iter()
                        .map(|(path, bytes)| (format!("{name}/{path}"), bytes)),
                );
            } else {
                files.insert(name, fs::read(entry.path()).unwrap());
            }
        }
        files
    }

    /// A hash of each file in `out` but `run.json`, which holds times.
    pub fn outputs(&self) -> BTreeMap<String, blake3::Hash> {
        self.files("out")
            .into_iter()
            .filter(|(path, _)| path != "run.json")
            .map(|(path, bytes)| (path, blake3::hash(&bytes)))
            .collect()
    }
}

pub fn records(text: &str) -> Vec<Record> {
    csv::Reader::from_reader(text.as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

/// NaN for an empty cell.
#[track_caller]
pub fn number(row: &Record, column: &str) -> f64 {
    let cell = row
        .get(column)
        .unwrap_or_else(|| panic!("no column {column}"));
    if cell.is_empty() {
        f64::NAN
    } else {
        cell.parse().unwrap()
    }
}

/// Within `tolerance`, relative for numbers over 1. Two missing values are equal.
#[track_caller]
pub fn assert_close(ours: f64, expected: f64, tolerance: f64, what: &str) {
    let close = (ours - expected).abs() <= tolerance * expected.abs().max(1.0)
        || (ours.is_nan() && expected.is_nan());
    assert!(close, "{what}: {ours} against {expected}");
}

/// A file of this project.
pub fn project(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(path)
        .to_str()
        .unwrap()
        .to_owned()
}

/// A made-up file or folder in the manner of some device or program.
pub fn fixture(path: &str) -> String {
    project(&format!("tests/fixtures/files/{path}"))
}

/// The values that `tests/reference/<topic>.py` computed.
pub fn reference(topic: &str) -> Value {
    serde_json::from_slice(&fs::read(project(&format!("tests/reference/{topic}.json"))).unwrap())
        .unwrap()
}

/// Says that a test did not run, past the harness's capture of output. In CI that is a failure.
pub fn skip(why: &str) {
    assert!(
        std::env::var_os("FOLDWISE_REQUIRE_ALL").is_none(),
        "cannot run: {why}"
    );
    say_skipped(why);
}

fn say_skipped(why: &str) {
    let line = format!(
        "skipped {}: {why}\n",
        std::thread::current().name().unwrap_or("a test")
    );
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// Whether `python3` has these modules. If not, the test is said to be skipped.
pub fn has_python(modules: &[&str]) -> bool {
    let tried = Command::new("python3")
        .args(["-c", &format!("import {}", modules.join(", "))])
        .output();
    let has = tried.is_ok_and(|output| output.status.success());
    if !has {
        skip(&format!("python3 lacks one of {modules:?}"));
    }
    has
}

/// A path below `FOLDWISE_DATA`, or None after saying that the test is skipped. Even CI may set it
/// to nothing.
pub fn real_data(name: &str) -> Option<String> {
    let folder = std::env::var_os("FOLDWISE_DATA");
    match &folder {
        None => skip("FOLDWISE_DATA is not set"),
        Some(folder) if folder.is_empty() => say_skipped("FOLDWISE_DATA is empty"),
        Some(_) => {}
    }
    let folder = folder.filter(|folder| !folder.is_empty())?;
    let path = Path::new(&folder).join(name);
    Some(
        path.canonicalize()
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()))
            .to_str()
            .unwrap()
            .to_owned(),
    )
}

/// A NumPy file.
pub fn npy(dtype: &str, fortran: bool, shape: &[usize], data: &[u8]) -> Vec<u8> {
    let (order, shape) = (
        if fortran { "True" } else { "False" },
        shape
            .iter()
            .map(|length| format!("{length}, "))
            .collect::<String>(),
    );
    let header =
        format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [
        b"\x93NUMPY\x01\0",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
        data,
    ]
    .concat()
}

/// Seeded numbers for test data.
pub struct Noise(ChaCha8Rng);

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.uniform() * bound as f64) as usize
    }

    /// Close to standard normal.
    pub fn normal(&mut self) -> f64 {
        (0..12).map(|_| self.uniform()).sum::<f64>() - 6.0
    }

    /// A CSV with `subject`, `label` and `f0`, `f1`, …. Subjects take the classes `c0`, `c1`, … in
    /// turn, and a subject's rows lie close together. Class k is shifted by `effect` in the feature
    /// k.
    pub fn table(
        &mut self,
        subjects: usize,
        rows_each: usize,
        features: usize,
        classes: usize,
        effect: f64,
    ) -> String {
        let names: String = (0..features)
            .map(|feature| format!(",f{feature}"))
            .collect();
        let mut text = format!("subject,label{names}\n");
        for subject in 0..subjects {
            let class = subject % classes;
            let centre: Vec<f64> = (0..features)
                .map(|feature| self.normal() + effect * f64::from(feature == class))
                .collect();
            for _ in 0..rows_each {
                let values: String = centre
                    .iter()
                    .map(|centre| format!(",{:.5}", centre + 0.2 * self.normal()))
                    .collect();
                text += &format!("s{subject:03},c{class}{values}\n");
            }
        }
        text
    }
}
