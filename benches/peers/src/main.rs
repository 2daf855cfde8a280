//! Reads a benchmark table, fits one of linfa's or smartcore's learners on its training rows, and
//! prints the test accuracy. Usage: foldwise-peers LEARNER TABLE

use linfa::prelude::*;
use ndarray::{Array1, Array2};
use smartcore::ensemble::random_forest_classifier::{
    RandomForestClassifier, RandomForestClassifierParameters,
};
use smartcore::linalg::basic::matrix::DenseMatrix;
use smartcore::naive_bayes::gaussian::GaussianNB;
use smartcore::tree::decision_tree_classifier::DecisionTreeClassifier;
use std::error::Error;

#[derive(Default)]
struct Side {
    rows: Vec<Vec<f64>>,
    labels: Vec<usize>,
}

impl Side {
    fn array(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.rows.len(), self.rows[0].len()), |(row, column)| {
            self.rows[row][column]
        })
    }

    fn matrix(&self) -> Result<DenseMatrix<f64>, Box<dyn Error>> {
        Ok(DenseMatrix::from_2d_vec(&self.rows)?)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, learner, path] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give a learner and a table".into());
    };
    let (mut train, mut test) = (Side::default(), Side::default());
    for line in std::fs::read_to_string(path)?.lines().skip(1) {
        let mut cells = line.split(',');
        let side = if cells.next() == Some("train") {
            &mut train
        } else {
            &mut test
        };
        side.labels.push(cells.next().ok_or("no label")?.parse()?);
        side.rows
            .push(cells.map(str::parse).collect::<Result<_, _>>()?);
    }
    let dataset = || Dataset::new(train.array(), Array1::from(train.labels.clone()));
    let predicted: Vec<usize> = match learner.as_str() {
        "linfa-tree" => linfa_trees::DecisionTree::params()
            .fit(&dataset())?
            .predict(&test.array())
            .to_vec(),
        "linfa-bayes" => linfa_bayes::GaussianNb::params()
            .fit(&dataset())?
            .predict(&test.array())
            .to_vec(),
        "smartcore-tree" => {
            DecisionTreeClassifier::fit(&train.matrix()?, &train.labels, Default::default())?
                .predict(&test.matrix()?)?
        }
        "smartcore-bayes" => GaussianNB::fit(&train.matrix()?, &train.labels, Default::default())?
            .predict(&test.matrix()?)?,
        "smartcore-forest" => {
            let parameters = RandomForestClassifierParameters::default().with_n_trees(100);
            RandomForestClassifier::fit(&train.matrix()?, &train.labels, parameters)?
                .predict(&test.matrix()?)?
        }
        _ => return Err("no such learner".into()),
    };
    let right = predicted
        .iter()
        .zip(&test.labels)
        .filter(|(a, b)| a == b)
        .count();
    println!("{}", right as f64 / predicted.len() as f64);
    Ok(())
}
