//! What the targets in `fuzz/` call. No input may make these panic, hang or use up the memory.

use crate::data::Row;
use crate::experiment::Source as ExperimentSource;
use crate::model::Pipeline;
use crate::plan::Plan;
use crate::steps::load::{InputFile, Source};
use crate::steps::{self, Action, Context, Settings};
use std::path::Path;

/// The ways in which the bytes are read as a recording.
const RECORDINGS: [&str; 7] = [
    r#"{"folder": ""}"#,
    r#"{"folder": "", "rate": 4, "missing": ["-9", "x"], "label": "column2"}"#,
    r#"{"folder": "", "time": "column1", "time_zone": "Europe/Oslo", "unit": "uV"}"#,
    r#"{"folder": "", "time": "time", "channels": ["activity"]}"#,
    r#"{"folder": "", "time": "column1", "rate": 256, "measure": "column2"}"#,
    r#"{"folder": "", "time": "column2", "subject": "column1", "every": "1h", "by": "sum"}"#,
    r#"{"folder": "", "time": ["column3", "column4"], "skip_lines": 3}"#,
];
const TABLES: [&str; 2] = [
    r#"{"file": "t.csv"}"#,
    r#"{"file": "t.csv", "label": "column2", "categorical": ["column1"], "missing": ["-9"]}"#,
];

/// An experiment file.
pub fn experiment(bytes: &[u8]) {
    let Ok(text) = crate::formats::decode::text(bytes) else {
        return;
    };
    // A base would be read from the disk.
    if text.contains("extends") {
        return;
    }
    let source = ExperimentSource {
        name: "study.yaml".to_owned(),
        text: text.into_owned(),
        folder: "nowhere".into(),
    };
    let _ = Plan::parse(source, &[]);
}

/// A recording in any format, NumPy's too.
pub fn recordings(bytes: &[u8]) {
    for settings in RECORDINGS {
        load("recordings", settings, bytes);
    }
    load("epochs", r#"{"folder": "", "rate": 4}"#, bytes);
}

/// A table of features in any format.
pub fn table(bytes: &[u8]) {
    for settings in TABLES {
        load("table", settings, bytes);
    }
}

/// A saved model, whose hash is made to fit.
pub fn model(bytes: &[u8]) {
    let Some((content, _)) = bytes.split_last_chunk::<{ blake3::OUT_LEN }>() else {
        return;
    };
    let forged = [content, blake3::hash(content).as_bytes()].concat();
    let format = if content.starts_with(b"foldwise model 1") {
        1
    } else {
        2
    };
    if let Some(pipeline) = Pipeline::from_bytes(&forged, format) {
        let _ = pipeline.check();
    }
}

fn load(kind: &'static str, settings: &str, bytes: &[u8]) {
    let parameters = serde_json::from_str(settings).expect("the settings are JSON");
    let build = steps::find(kind).expect("it is a loader").build;
    let built = build(&parameters).ok().expect("the settings are valid");
    let has_label_column = kind == "table" || parameters.contains_key("label");
    let source = Source {
        row: Row {
            label: if has_label_column { "" } else { "a" }.to_owned(),
            ..Row::default()
        },
        files: vec![InputFile::alone(Path::new("t.csv"))],
        ..Source::default()
    };
    let settings = Settings::default();
    let mut context = Context::new(kind, &settings);
    let contents = [bytes.to_vec()];
    match built.action {
        Action::Loader(loader) => drop(loader.read(&source, &contents, &mut context)),
        Action::TableLoader(loader) => drop(loader.read(&[source], &contents, &mut context)),
        _ => unreachable!("it is a loader"),
    }
}
