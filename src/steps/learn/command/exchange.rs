//! The files that an outside program is given, and the one that it writes.

use crate::steps::prelude::*;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::Arc;

const PROBABILITIES_FILE: &str = "probabilities.csv";
const OWN_COLUMNS: [&str; 2] = ["label", "weight"];
/// How far from 1 a line may sum, for probabilities that were rounded in print.
const SLACK: f64 = 0.01;

pub struct Task {
    features: Vec<String>,
    classes: Vec<String>,
    values: Arc<Matrix>,
    labels: Arc<[u32]>,
    weights: Arc<[f64]>,
    settings: Value,
}

impl Task {
    pub fn new(train: &Dataset, params: &BTreeMap<String, Value>, seed: u64) -> Self {
        let mut features = Vec::new();
        for column in 0..train.values().width() {
            let mut name = train.column(column).into_owned().name;
            if OWN_COLUMNS.contains(&name.as_str()) {
                name.push_str(".feature");
            }
            features.push(name);
        }
        Self {
            features,
            classes: train.classes().to_vec(),
            values: train.features.values.clone(),
            labels: train.labels().into(),
            weights: train.weights().into(),
            settings: json!({"params": params, "seed": seed, "classes": train.classes()}),
        }
    }

    /// Text is written as it is, since a program reads these files and no spreadsheet.
    pub fn write(&self, folder: &Path, test: &Matrix) -> io::Result<()> {
        self.write_table(&folder.join("train.csv"), &self.values, Some(&self.labels))?;
        self.write_table(&folder.join("test.csv"), test, None)?;
        std::fs::write(folder.join("params.json"), format!("{:#}\n", self.settings))
    }

    /// With `labels`, each line starts with the row's label and weight.
    fn write_table(&self, path: &Path, values: &Matrix, labels: Option<&[u32]>) -> io::Result<()> {
        let mut digits = zmij::Buffer::new();
        let mut file = csv::Writer::from_path(path)?;
        let mut header = Vec::new();
        if labels.is_some() {
            header.extend(OWN_COLUMNS);
        }
        header.extend(self.features.iter().map(String::as_str));
        file.write_record(header)?;
        for row in 0..values.height() {
            if let Some(labels) = labels {
                let class = labels[row] as usize;
                file.write_field(&self.classes[class])?;
                file.write_field(digits.format(self.weights[class]))?;
            }
            for column in values.columns() {
                file.write_field(digits.format(column[row]))?;
            }
            // An empty record ends the line.
            file.write_record(None::<&[u8]>)?;
        }
        file.flush()
    }

    /// Row after row, a probability for each class. An error's message goes on from the program's
    /// name.
    pub fn read_probabilities(&self, folder: &Path, rows: usize) -> Result<Vec<f64>> {
        let Some(bytes) = read_regular_file(&folder.join(PROBABILITIES_FILE)) else {
            return Err(Error::step(format!("wrote no {PROBABILITIES_FILE}"))
                .hint("write it in the folder that is the last argument"));
        };
        let mut reader = csv::Reader::from_reader(&bytes[..]);
        let header = reader.headers().map_err(|cause| self.unreadable(cause))?;
        let columns = self.class_columns(header)?;
        let mut probabilities = Vec::new();
        for (record, line) in reader.records().zip(2..) {
            let record = record.map_err(|cause| self.unreadable(cause))?;
            let shares = self.parse_line(&record, &columns, line)?;
            probabilities.extend(shares.iter().map(|share| share.clamp(0.0, 1.0)));
        }
        if probabilities.len() != rows * columns.len() {
            let lines = text::count(probabilities.len() / columns.len(), "answer");
            let rows = text::count(rows, "test row");
            return Err(self.malformed(format!("with {lines} for {rows}")));
        }
        Ok(probabilities)
    }

    /// The column of each class, which is named after it with or without `p_` in front.
    fn class_columns(&self, header: &csv::StringRecord) -> Result<Vec<usize>> {
        let mut columns = Vec::with_capacity(self.classes.len());
        for class in &self.classes {
            let column =
                only_column(header, class).or_else(|| only_column(header, &format!("p_{class}")));
            let Some(column) = column else {
                let names = text::names(header);
                return Err(self.malformed(format!(
                    "without exactly one column `{class}`; its header has {names}"
                )));
            };
            columns.push(column);
        }
        Ok(columns)
    }

    fn parse_line(
        &self,
        record: &csv::StringRecord,
        columns: &[usize],
        line: usize,
    ) -> Result<Vec<f64>> {
        let mut shares = Vec::with_capacity(columns.len());
        for &column in columns {
            let field = &record[column];
            let Some(share) = parse_probability(field) else {
                return Err(self.malformed(format!(
                    "with `{field:.40}` in line {line}, which is no probability"
                )));
            };
            shares.push(share);
        }
        let total: f64 = shares.iter().sum();
        if (total - 1.0).abs() > SLACK {
            let total = text::number(total);
            return Err(self.malformed(format!("whose line {line} sums to {total}, and not to 1")));
        }
        Ok(shares)
    }

    fn unreadable(&self, cause: csv::Error) -> Error {
        self.malformed(format!("that cannot be read: {cause}"))
    }

    fn malformed(&self, fault: String) -> Error {
        let classes = text::names(&self.classes);
        Error::step(format!("wrote a {PROBABILITIES_FILE} {fault}")).hint(format!(
            "write a header with {classes}, and then a line for each test row"
        ))
    }
}

/// None unless `path` is a regular file, since reading a pipe might never end.
fn read_regular_file(path: &Path) -> Option<Vec<u8>> {
    if !path.is_file() {
        return None;
    }
    std::fs::read(path).ok()
}

fn only_column(header: &csv::StringRecord, name: &str) -> Option<usize> {
    header
        .iter()
        .positions(|column| column == name)
        .exactly_one()
        .ok()
}

/// Rounding may have put it a little outside 0 to 1.
fn parse_probability(field: &str) -> Option<f64> {
    let share: f64 = field.trim().parse().ok()?;
    (-1e-6..=1.0 + 1e-6).contains(&share).then_some(share)
}
