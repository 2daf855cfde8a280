//! Figures of the features that best separate the classes.

use super::subject_means::SubjectMeans;
use crate::data::figure::{Chart, Colour, Figure, Group, Heatmap, Scale};
use crate::math::statistics::descriptive::{moments, sum_pairs};
use crate::steps::prelude::*;

const MOST_DISTRIBUTIONS: usize = 6;

/// A panel for each of the first few columns of `strongest`.
pub fn distributions(table: &Table, means: &SubjectMeans, strongest: &[usize]) -> Figure {
    let mut panels = Vec::new();
    for &column in strongest.iter().take(MOST_DISTRIBUTIONS) {
        let name = table.columns[column].name.clone();
        panels.push((name, distribution(means, column)));
    }
    let caption = format!(
        "Subject means by class, for the {} with the least p.",
        text::count(panels.len(), "feature")
    );
    Figure::of_panels("distributions", caption, panels)
}

/// One column's values in each class, in the table's units.
fn distribution(means: &SubjectMeans, column: usize) -> Chart {
    let unit = means.units[column];
    let mut groups = Vec::new();
    for (class, values) in means.by_class(column).into_iter().enumerate() {
        groups.push(Group {
            name: means.classes[class].clone(),
            colour: Colour::Class(class),
            values: values.iter().map(|value| value * unit).collect(),
        });
    }
    Chart::Distributions {
        scale: Scale::default(),
        groups,
    }
}

pub fn correlations(table: &Table, means: &SubjectMeans, strongest: &[usize]) -> Figure {
    let size = strongest.len();
    let mut values = vec![1.0; size * size];
    for [a, b] in (0..size).array_combinations() {
        let r = pearson(
            means.values.column(strongest[a]),
            means.values.column(strongest[b]),
        );
        values[a * size + b] = r;
        values[b * size + a] = r;
    }
    let names = strongest
        .iter()
        .map(|&column| table.columns[column].name.clone())
        .collect_vec();
    let map = Heatmap {
        down: (String::new(), names.clone()),
        across: (String::new(), names),
        values,
        texts: Vec::new(),
        range: (-1.0, 1.0),
    };
    let caption = format!(
        "Pearson's correlation over subjects, between the {size} features with the least p."
    );
    Figure::new("correlations", caption, Chart::Heatmap(map))
}

/// Over the cases that have both values.
fn pearson(a: &[f64], b: &[f64]) -> f64 {
    let (a, b): (Vec<f64>, Vec<f64>) = a
        .iter()
        .zip(b)
        .filter(|(a, b)| !a.is_nan() && !b.is_nan())
        .unzip();
    let (mean_a, variance_a) = moments(&a);
    let (mean_b, variance_b) = moments(&b);
    let covariance = sum_pairs(&a, &b, |a, b| (a - mean_a) * (b - mean_b)) / a.len() as f64;
    (covariance / (variance_a * variance_b).sqrt()).clamp(-1.0, 1.0)
}
