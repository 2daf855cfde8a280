//! The subjects as points on a plane, by PCA and by t-SNE.

use super::subject_means::SubjectMeans;
use crate::data::figure::{Chart, Colour, Figure, Mark, Plot, Scale, Series};
use crate::math::linear_algebra::pca::Pca;
use crate::math::linear_algebra::tsne;
use crate::math::random::Random;
use crate::math::statistics::descriptive::{moments, present};
use crate::steps::prelude::*;

/// The most points that are drawn, and the longest that a table's shorter side may be for PCA to
/// see every row.
const MOST_POINTS: usize = 300;
/// Any fewer lie on a plane as they are.
const FEWEST_FOR_TSNE: usize = 4;

/// Each drawn case's coordinate on the two axes of a map.
type Coordinates = [Vec<f64>; 2];

/// The first two principal components.
struct Components {
    coordinates: Coordinates,
    /// Each one's share of the variance.
    shares: [f64; 2],
}

impl Components {
    /// Projects `points`. A component that `pca` lacks is 0 throughout.
    fn new(pca: &Pca, points: &Matrix, count: usize) -> Self {
        let scores = pca.project(points);
        let coordinates = [0, 1].map(|axis| {
            if axis < scores.width() {
                scores.column(axis).to_vec()
            } else {
                vec![0.0; count]
            }
        });
        let shares = [0, 1].map(|axis| pca.shares.get(axis).copied().unwrap_or(0.0));
        Self {
            coordinates,
            shares,
        }
    }

    fn title(&self, axis: usize) -> String {
        let share = text::percent(self.shares[axis]);
        format!("PC{} ({share} of the variance)", axis + 1)
    }

    fn sheet(&self) -> Sheet {
        let caption = "The share of the variance on each component";
        let mut sheet = Sheet::new("pca", caption, &["component", "share"]);
        for (axis, &share) in self.shares.iter().enumerate() {
            let name = format!("pc{}", axis + 1);
            sheet.rows.push(vec![name.into(), share.into()]);
        }
        sheet
    }
}

/// Adds both maps of `columns`, each of which varies.
pub fn add(means: &SubjectMeans, columns: &[usize], random: &mut Random, findings: &mut Findings) {
    let all = (0..means.labels.len()).collect_vec();
    let drawn = sample(means, random);
    let points = standardized(means, columns, &drawn);
    let basis = describe_basis(drawn.len(), all.len());

    let fits_all = drawn.len() < all.len() && columns.len() <= MOST_POINTS;
    let pca = if fits_all {
        Pca::fit(&standardized(means, columns, &all), 2)
    } else {
        Pca::fit(&points, 2)
    };
    let components = Components::new(&pca, &points, drawn.len());
    let fitted = if fits_all {
        " The components are those of all subjects."
    } else {
        ""
    };
    let caption = format!("The subjects on the first two principal components. {basis}{fitted}");
    let titles = [components.title(0), components.title(1)];
    let chart = scatter(means, &drawn, &components.coordinates, titles);
    findings.figures.push(Figure::new("pca", caption, chart));

    let mut embedding = [vec![f64::NAN; drawn.len()], vec![f64::NAN; drawn.len()]];
    if drawn.len() >= FEWEST_FOR_TSNE {
        embedding = tsne::embed(&points, random);
        let caption = format!(
            "The subjects by t-SNE, with perplexity {}. Near points are alike; the sizes of \
             clusters and the gaps between them mean little. {basis}",
            text::number(tsne::perplexity(drawn.len()))
        );
        let titles = ["t-SNE 1", "t-SNE 2"].map(str::to_owned);
        let chart = scatter(means, &drawn, &embedding, titles);
        findings.figures.push(Figure::new("tsne", caption, chart));
    } else {
        let text = format!("There is no t-SNE map, which needs {FEWEST_FOR_TSNE} subjects.");
        findings.paragraphs.push(text);
    }

    let coordinates = points_sheet(means, &drawn, &components.coordinates, &embedding);
    findings.sheets.extend([components.sheet(), coordinates]);
}

/// What the captions of both maps say of the data behind them.
fn describe_basis(drawn: usize, total: usize) -> String {
    let mut basis =
        "Features are standardized, and a missing value is set to the feature's mean.".to_owned();
    if drawn < total {
        let total = text::thousands(total);
        basis += &format!(
            " It shows a random sample of {MOST_POINTS} of the {total} subject means, drawn by \
             class."
        );
    }
    basis
}

fn scatter(
    means: &SubjectMeans,
    drawn: &[usize],
    [xs, ys]: &Coordinates,
    [x_title, y_title]: [String; 2],
) -> Chart {
    let mut series = Vec::new();
    for (class, name) in means.classes.iter().enumerate() {
        let members = drawn.iter().positions(|&case| means.labels[case] == class);
        let points = members.map(|point| (xs[point], ys[point])).collect();
        series.push(Series::new(
            name,
            Colour::Class(class),
            Mark::Points(points),
        ));
    }
    Chart::Plot(Plot {
        x: Scale::new(x_title),
        y: Scale::new(y_title),
        series,
    })
}

fn points_sheet(
    means: &SubjectMeans,
    drawn: &[usize],
    pca: &Coordinates,
    tsne: &Coordinates,
) -> Sheet {
    let caption = "Where each subject lies in the PCA and t-SNE maps";
    let columns = ["subject", "label", "pc1", "pc2", "tsne1", "tsne2"];
    let mut sheet = Sheet::new("points", caption, &columns);
    sheet.file_only = true;
    for (point, &case) in drawn.iter().enumerate() {
        let label = means.classes[means.labels[case]].as_str();
        sheet.rows.push(vec![
            means.subjects[case].into(),
            label.into(),
            pca[0][point].into(),
            pca[1][point].into(),
            tsne[0][point].into(),
            tsne[1][point].into(),
        ]);
    }
    sheet
}

/// Up to `MOST_POINTS` cases in their order, with the classes in proportion and the smallest not
/// left out.
fn sample(means: &SubjectMeans, random: &mut Random) -> Vec<usize> {
    let mut cases = (0..means.labels.len()).collect_vec();
    random.shuffle(&mut cases);

    // A case's turn is the share of its class that comes before it, so each class starts at 0.
    let counts = means.counts();
    let mut taken = vec![0.0; means.classes.len()];
    let mut turns = vec![0.0; cases.len()];
    for &case in &cases {
        let class = means.labels[case];
        turns[case] = taken[class] / counts[class] as f64;
        taken[class] += 1.0;
    }
    cases.sort_by(|&a, &b| f64::total_cmp(&turns[a], &turns[b]));
    cases.truncate(MOST_POINTS);
    cases.sort_unstable();
    cases
}

/// The z-scores of `cases` among all the cases, with 0 for a missing value.
fn standardized(means: &SubjectMeans, columns: &[usize], cases: &[usize]) -> Matrix {
    let scores = columns
        .iter()
        .map(|&column| z_scores(means.values.column(column), cases));
    Matrix::from_columns(cases.len(), scores)
}

fn z_scores(values: &[f64], cases: &[usize]) -> impl Iterator<Item = f64> {
    let (mean, variance) = moments(&present(values));
    let deviation = variance.sqrt();
    cases.iter().map(move |&case| {
        if values[case].is_nan() {
            0.0
        } else {
            (values[case] - mean) / deviation
        }
    })
}
