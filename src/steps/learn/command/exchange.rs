//! The files that an outside program is given, and the one that it answers in.

use crate::steps::prelude::*;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::Arc;

const ANSWER: &str = "probabilities.csv";
const OWN_COLUMNS: [&str; 2] = ["label", "weight"];
/// How far from 1 a line may sum, for answers that were rounded in print.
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
        let names =
            (0..train.values().width()).map(|column| train.column(column).into_owned().name);
        Self {
            features: names
                .map(|name| {
                    if OWN_COLUMNS.contains(&name.as_str()) {
                        name + ".feature"
                    } else {
                        name
                    }
                })
                .collect(),
            classes: train.classes().to_vec(),
            values: train.features.values.clone(),
            labels: train.labels().into(),
            weights: train.weights().into(),
            settings: json!({"params": params, "seed": seed, "classes": train.classes()}),
        }
    }

    /// Text is written as it is, since a program reads these files and no spreadsheet.
    pub fn write(&self, folder: &Path, test: &Matrix) -> io::Result<()> {
        let mut digits = zmij::Buffer::new();
        for (name, values, own) in [
            ("train.csv", &*self.values, &OWN_COLUMNS[..]),
            ("test.csv", test, &[]),
        ] {
            let mut file = csv::Writer::from_path(folder.join(name))?;
            file.write_record(
                own.iter()
                    .copied()
                    .chain(self.features.iter().map(String::as_str)),
            )?;
            for row in 0..values.height() {
                if !own.is_empty() {
                    file.write_field(&self.classes[self.labels[row] as usize])?;
                    file.write_field(digits.format(self.weights[self.labels[row] as usize]))?;
                }
                values
                    .columns()
                    .try_for_each(|column| file.write_field(digits.format(column[row])))?;
                file.write_record(None::<&[u8]>)?;
            }
            file.flush()?;
        }
        std::fs::write(folder.join("params.json"), format!("{:#}\n", self.settings))
    }

    /// Row after row, a probability for each class. An error's message goes on from the program's name.
    pub fn read_answers(&self, folder: &Path, rows: usize) -> Result<Vec<f64>> {
        let hint = format!(
            "write a header with {}, and then a line for each test row",
            text::names(&self.classes)
        );
        let malformed = |what: String| Error::step(format!("wrote a {ANSWER} {what}")).hint(&hint);
        let bytes = Some(folder.join(ANSWER))
            .filter(|path| path.is_file())
            .and_then(|path| std::fs::read(path).ok());
        let bytes = bytes.ok_or_else(|| {
            Error::step(format!("wrote no {ANSWER}"))
                .hint("write it in the folder that is the last argument")
        })?;
        let unreadable = |cause| malformed(format!("that cannot be read: {cause}"));
        let mut reader = csv::Reader::from_reader(&bytes[..]);
        let header = reader.headers().map_err(unreadable)?.clone();
        let place = |class: &String| {
            let named = |name: &str| {
                header
                    .iter()
                    .positions(|own| own == name)
                    .exactly_one()
                    .ok()
            };
            named(class)
                .or_else(|| named(&format!("p_{class}")))
                .ok_or_else(|| {
                    malformed(format!(
                        "without exactly one column `{class}`; its header has {}",
                        text::names(&header)
                    ))
                })
        };
        let (places, mut answers): (Vec<usize>, _) =
            (self.classes.iter().map(place).try_collect()?, Vec::new());
        for (record, line) in reader.records().zip(2..) {
            let record = record.map_err(unreadable)?;
            let share = |&place: &usize| {
                let share = record[place]
                    .trim()
                    .parse()
                    .ok()
                    .filter(|share: &f64| (-1e-6..=1.0 + 1e-6).contains(share));
                share.ok_or_else(|| {
                    malformed(format!(
                        "with `{:.40}` in line {line}, which is no probability",
                        &record[place]
                    ))
                })
            };
            let shares: Vec<f64> = places.iter().map(share).try_collect()?;
            let total: f64 = shares.iter().sum();
            if (total - 1.0).abs() > SLACK {
                return Err(malformed(format!(
                    "whose line {line} sums to {}, and not to 1",
                    text::number(total)
                )));
            }
            answers.extend(shares.iter().map(|share| share.clamp(0.0, 1.0)));
        }
        if answers.len() != rows * places.len() {
            let (lines, rows) = (
                text::count(answers.len() / places.len(), "answer"),
                text::count(rows, "test row"),
            );
            return Err(malformed(format!("with {lines} for {rows}")));
        }
        Ok(answers)
    }
}
