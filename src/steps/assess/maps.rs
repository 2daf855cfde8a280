//! The subjects as points on a plane, by PCA and by t-SNE.

use super::subject_means::SubjectMeans;
use crate::data::figure::{Chart, Colour, Figure, Mark, Plot, Scale, Series};
use crate::math::linear_algebra::pca::Pca;
use crate::math::linear_algebra::tsne;
use crate::math::random::Random;
use crate::math::statistics::descriptive::{moments, present};
use crate::steps::prelude::*;

/// The most points that are drawn, and the longest that a table's shorter side may be for PCA to see every row.
const MOST_POINTS: usize = 300;
/// Any fewer lie on a plane as they are.
const FEWEST_FOR_TSNE: usize = 4;

/// Adds both maps of `columns`, each of which varies.
pub fn add(means: &SubjectMeans, columns: &[usize], random: &mut Random, findings: &mut Findings) {
    let all = (0..means.labels.len()).collect_vec();
    let drawn = sample(means, random);
    let points = standardized(means, columns, &drawn);
    let fits_all = drawn.len() < all.len() && columns.len() <= MOST_POINTS;
    let pca = if fits_all {
        Pca::fit(&standardized(means, columns, &all), 2)
    } else {
        Pca::fit(&points, 2)
    };
    let scores = pca.project(&points);
    let component = |axis| {
        if axis < scores.width() {
            scores.column(axis).to_vec()
        } else {
            vec![0.0; drawn.len()]
        }
    };
    let shares = [0, 1].map(|axis| pca.shares.get(axis).copied().unwrap_or(0.0));
    let components = [0, 1].map(component);

    let mut basis =
        "Features are standardized, and a missing value is set to the feature's mean.".to_owned();
    if drawn.len() < all.len() {
        let total = text::thousands(all.len());
        basis += &format!(
            " It shows a random sample of {MOST_POINTS} of the {total} subject means, drawn by class."
        );
    }
    let scatter = |[xs, ys]: &[Vec<f64>; 2], [x, y]: [String; 2]| {
        let series = |(class, name): (usize, &String)| {
            let own = (0..drawn.len()).filter(|&point| means.labels[drawn[point]] == class);
            Series::new(
                name,
                Colour::Class(class),
                Mark::Points(own.map(|point| (xs[point], ys[point])).collect()),
            )
        };
        let series = means.classes.iter().enumerate().map(series).collect();
        Chart::Plot(Plot {
            x: Scale::new(x),
            y: Scale::new(y),
            series,
        })
    };
    let titles = [0, 1].map(|axis| {
        format!(
            "PC{} ({} of the variance)",
            axis + 1,
            text::percent(shares[axis])
        )
    });
    let fitted = if fits_all {
        " The components are those of all subjects."
    } else {
        ""
    };
    let caption = format!("The subjects on the first two principal components. {basis}{fitted}");
    findings
        .figures
        .push(Figure::new("pca", caption, scatter(&components, titles)));

    let mut map = [(); 2].map(|()| vec![f64::NAN; drawn.len()]);
    if drawn.len() >= FEWEST_FOR_TSNE {
        map = tsne::embed(&points, random);
        let caption = format!(
            "The subjects by t-SNE, with perplexity {}. Near points are alike; the sizes of clusters and the gaps \
             between them mean little. {basis}",
            text::number(tsne::perplexity(drawn.len()))
        );
        findings.figures.push(Figure::new(
            "tsne",
            caption,
            scatter(&map, ["t-SNE 1", "t-SNE 2"].map(str::to_owned)),
        ));
    } else {
        findings.paragraphs.push(format!(
            "There is no t-SNE map, which needs {FEWEST_FOR_TSNE} subjects."
        ));
    }

    let mut variance = Sheet::new(
        "pca",
        "The share of the variance on each component",
        &["component", "share"],
    );
    variance
        .rows
        .extend([0, 1].map(|axis| vec![format!("pc{}", axis + 1).into(), shares[axis].into()]));
    let names = ["subject", "label", "pc1", "pc2", "tsne1", "tsne2"];
    let mut places = Sheet {
        file_only: true,
        ..Sheet::new(
            "points",
            "Where each subject lies in the PCA and t-SNE maps",
            &names,
        )
    };
    for (point, &case) in drawn.iter().enumerate() {
        let who = [means.subjects[case], &means.classes[means.labels[case]]].map(Cell::from);
        places.rows.push(
            who.into_iter()
                .chain(components.iter().chain(&map).map(|axis| axis[point].into()))
                .collect(),
        );
    }
    findings.sheets.extend([variance, places]);
}

/// Up to `MOST_POINTS` cases in their order, with the classes in proportion and the smallest not left out.
fn sample(means: &SubjectMeans, random: &mut Random) -> Vec<usize> {
    let mut cases = (0..means.labels.len()).collect_vec();
    random.shuffle(&mut cases);
    let (counts, mut taken) = (means.counts(), vec![0.0; means.classes.len()]);
    let turn = |case: usize| {
        let class = means.labels[case];
        taken[class] += 1.0;
        ((taken[class] - 1.0) / counts[class] as f64, case)
    };
    let turns = cases
        .into_iter()
        .map(turn)
        .sorted_by(|a, b| a.0.total_cmp(&b.0));
    turns
        .take(MOST_POINTS)
        .map(|(_, case)| case)
        .sorted()
        .collect()
}

/// The z-scores of `cases` among all the cases, with 0 for a missing value.
fn standardized(means: &SubjectMeans, columns: &[usize], cases: &[usize]) -> Matrix {
    let scores = |&column: &usize| {
        let values = means.values.column(column);
        let (mean, variance) = moments(&present(values));
        let deviation = variance.sqrt();
        cases.iter().map(move |&case| {
            if values[case].is_nan() {
                0.0
            } else {
                (values[case] - mean) / deviation
            }
        })
    };
    Matrix::from_columns(cases.len(), columns.iter().map(scores))
}
