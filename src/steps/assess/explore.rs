use super::maps;
use super::subject_means::SubjectMeans;
use crate::data::figure::{Chart, Colour, Estimate, Figure, Group, Heatmap, Rows, Scale};
use crate::math::statistics::descriptive::{moments, present, sum_pairs, variance};
use crate::math::statistics::groups::{cohens_d, kruskal_wallis, mann_whitney, welch};
use crate::math::statistics::multiplicity::{bonferroni, false_discovery_rate};
use crate::math::statistics::normality::{MOST_VALUES, shapiro_wilk};
use crate::steps::prelude::*;
use rayon::prelude::*;

const MOST_DISTRIBUTIONS: usize = 6;
const MOST_CORRELATED: usize = 30;

/// Describes the classes, and tests each feature for a difference between them. It sees all subjects, so what it finds
/// must not guide the choice of features.
///
/// Rows are first averaged for each subject and label, leaving out missing values. The tests are two-sided, as SciPy's
/// defaults. A feature that does not vary is not tested, and does not count in the corrections.
///
/// - `shapiro_p`: Shapiro-Wilk, on the means of all classes together.
/// - `t_p`: Welch's t-test. Missing with more than two classes.
/// - `mann_whitney_p`: exact where a class has at most 8 subjects and no values are tied; otherwise normal, corrected
///   for ties and continuity. With more than two classes, Kruskal-Wallis.
/// - `cohens_d`: the positive class's mean less the other's, over the pooled standard deviation. Missing with more than
///   two classes.
/// - `p_bonferroni` and `p_fdr` (Benjamini-Hochberg): `mann_whitney_p`, adjusted for the number of features.
///
/// The figures show the class balance, the distributions of the 6 features with the least `mann_whitney_p`, the
/// correlations of the first 30, and the standardized features by PCA and by exact t-SNE. Those two maps draw a sample
/// of 300 subjects where there are more; if the features number over 300 too, PCA is fitted on that sample.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Explore {}

impl Step for Explore {
    const METHOD: &'static str = "descriptive tests of each feature on subject means";
    const READS: Reads = Reads::ALL;
}

/// One feature's results.
#[derive(Clone, Copy)]
struct Tests {
    varies: bool,
    shapiro: f64,
    welch: f64,
    ranks: f64,
    effect: f64,
}

impl Tests {
    const NONE: Self = Self {
        varies: false,
        shapiro: f64::NAN,
        welch: f64::NAN,
        ranks: f64::NAN,
        effect: f64::NAN,
    };

    fn of(means: &SubjectMeans, column: usize, positive: Option<usize>) -> Self {
        let values = present(means.values.column(column));
        if values.is_empty() || variance(&values) == 0.0 {
            return Self::NONE;
        }
        let (groups, common) = (
            means.by_class(column),
            Self {
                varies: true,
                shapiro: shapiro_wilk(&values),
                ..Self::NONE
            },
        );
        match positive.map(|class| (&groups[class], &groups[1 - class])) {
            Some((a, b)) => Self {
                welch: welch(a, b),
                ranks: mann_whitney(a, b),
                effect: cohens_d(a, b),
                ..common
            },
            None => Self {
                ranks: kruskal_wallis(&groups),
                ..common
            },
        }
    }
}

impl Exploration for Explore {
    fn explore(&self, table: &Table, context: &mut Context) -> Result<Findings> {
        let means = SubjectMeans::of(table, context)?;
        let positive = positive(table, &means, context)?;
        let tests: Vec<Tests> = (0..table.columns.len())
            .into_par_iter()
            .map(|column| Tests::of(&means, column, positive))
            .collect();
        let mut findings = Findings {
            title: "Exploring the features".to_owned(),
            ..Findings::default()
        };
        findings.paragraphs.push(
            "This analysis saw all subjects, including those that the models are tested on. It describes the data and \
             must not guide feature selection: a feature picked from it would make the test scores too high."
                .to_owned(),
        );
        findings.paragraphs.extend(means.overlap());
        tabulate(table, &means, &tests, positive, &mut findings);
        balance(&means, &mut findings);

        let varying = (0..tests.len())
            .filter(|&column| tests[column].varies)
            .collect_vec();
        // `min` and `max` put what is missing last.
        let weakness = |column: usize| {
            (
                tests[column].ranks.min(2.0),
                -tests[column].effect.abs().max(0.0),
            )
        };
        let order = |&a: &usize, &b: &usize| {
            weakness(a)
                .partial_cmp(&weakness(b))
                .expect("neither is missing")
        };
        let strongest = varying
            .iter()
            .copied()
            .sorted_by(order)
            .take(MOST_CORRELATED)
            .collect_vec();
        if !strongest.is_empty() {
            findings
                .figures
                .push(distributions(table, &means, &strongest));
        }
        if strongest.len() > 1 {
            findings
                .figures
                .push(correlations(table, &means, &strongest));
            maps::add(&means, &varying, &mut context.random(), &mut findings);
        } else {
            findings
                .paragraphs
                .push("Correlations, PCA and t-SNE need two features that vary.".to_owned());
        }
        Ok(findings)
    }
}

/// Of two classes, the one that the scores would call positive.
fn positive(table: &Table, means: &SubjectMeans, context: &Context) -> Result<Option<usize>> {
    let [first, _] = &means.classes[..] else {
        return Ok(None);
    };
    let labels = table
        .rows
        .iter()
        .filter(|row| !row.label.is_empty())
        .map(|row| u32::from(row.label != *first));
    let classes = Classes {
        names: means.classes.as_slice().into(),
        labels: labels.collect(),
        weights: [1.0; 2].into(),
    };
    classes.positive(context.settings.positive.as_deref())
}

/// Adds the main sheet, and the paragraphs that sum it up.
fn tabulate(
    table: &Table,
    means: &SubjectMeans,
    tests: &[Tests],
    positive: Option<usize>,
    findings: &mut Findings,
) {
    let p = tests.iter().map(|test| test.ranks).collect_vec();
    let (family, discovery) = (bonferroni(&p), false_discovery_rate(&p));
    let columns = [
        "feature",
        "shapiro_p",
        "t_p",
        "mann_whitney_p",
        "cohens_d",
        "p_bonferroni",
        "p_fdr",
    ];
    let mut sheet = Sheet::new("", "Tests of each feature, on subject means", &columns);
    for (column, test, &family, &discovery) in
        itertools::izip!(&table.columns, tests, &family, &discovery)
    {
        let numbers = [
            test.shapiro,
            test.welch,
            test.ranks,
            test.effect,
            family,
            discovery,
        ]
        .map(Cell::from);
        sheet.rows.push(
            [column.name.as_str().into()]
                .into_iter()
                .chain(numbers)
                .collect(),
        );
    }
    findings.sheets.push(sheet);

    let (test, reading) =
        match positive.map(|class| (&means.classes[class], &means.classes[1 - class])) {
            Some((a, b)) => (
                "Mann-Whitney",
                format!("Cohen's d is over 0 where `{a}` is higher than `{b}`."),
            ),
            None => (
                "Kruskal-Wallis",
                "It is in `mann_whitney_p`; `t_p` and `cohens_d` need two classes.".to_owned(),
            ),
        };
    let under = |p: &[f64]| text::thousands(p.iter().filter(|&&p| p < 0.05).count());
    findings.paragraphs.push(format!(
        "The {test} test gives p < 0.05 for {} of {}: for {} after Bonferroni's correction, and for {} at a false \
         discovery rate of 5%. {reading}",
        under(&p),
        text::count(p.iter().filter(|p| !p.is_nan()).count(), "feature"),
        under(&family),
        under(&discovery),
    ));
    let mut mention = |what: &str, holds: &dyn Fn(usize) -> bool| {
        let names = (0..p.len())
            .filter(|&column| holds(column))
            .map(|column| &table.columns[column].name)
            .collect_vec();
        if !names.is_empty() {
            findings
                .paragraphs
                .push(format!("{what}: {}.", text::names(names)));
        }
    };
    mention(
        "Not tested, for being constant or having values in fewer than two classes",
        &|column| p[column].is_nan(),
    );
    mention("Tested without the subjects that lack them", &|column| {
        !p[column].is_nan()
            && means
                .values
                .column(column)
                .iter()
                .any(|value| value.is_nan())
    });
    if means.labels.len() > MOST_VALUES {
        let most = text::thousands(MOST_VALUES);
        findings.paragraphs.push(format!(
            "With more than {most} subjects, `shapiro_p` is only a rough value."
        ));
    }
}

fn balance(means: &SubjectMeans, findings: &mut Findings) {
    let mut sheet = Sheet::new(
        "balance",
        "The size of each class",
        &["class", "subjects", "share", "rows"],
    );
    let mut rows = Vec::new();
    for (class, (name, count)) in means.classes.iter().zip(means.counts()).enumerate() {
        let share = count as f64 / means.labels.len() as f64;
        sheet.rows.push(vec![
            name.as_str().into(),
            count.into(),
            share.into(),
            means.rows[class].into(),
        ]);
        let text = format!("{} ({})", text::thousands(count), text::percent(share));
        rows.push(Estimate {
            name: name.clone(),
            colour: Colour::Class(class),
            value: count as f64,
            text,
            interval: None,
        });
    }
    findings.sheets.push(sheet);
    let chart = Chart::Rows(Rows {
        scale: Scale::new("Subjects"),
        bars: true,
        rows,
        guide: None,
    });
    findings
        .figures
        .push(Figure::new("balance", "The subjects in each class.", chart));
}

fn distributions(table: &Table, means: &SubjectMeans, strongest: &[usize]) -> Figure {
    let panel = |&column: &usize| {
        let group = |(class, values): (usize, Vec<f64>)| Group {
            name: means.classes[class].clone(),
            colour: Colour::Class(class),
            values: values
                .iter()
                .map(|value| value * means.units[column])
                .collect(),
        };
        let groups = means
            .by_class(column)
            .into_iter()
            .enumerate()
            .map(group)
            .collect();
        (
            table.columns[column].name.clone(),
            Chart::Distributions {
                scale: Scale::default(),
                groups,
            },
        )
    };
    let panels = strongest
        .iter()
        .take(MOST_DISTRIBUTIONS)
        .map(panel)
        .collect_vec();
    let caption = format!(
        "Subject means by class, for the {} with the least p.",
        text::count(panels.len(), "feature")
    );
    Figure::of_panels("distributions", caption, panels)
}

fn correlations(table: &Table, means: &SubjectMeans, strongest: &[usize]) -> Figure {
    let size = strongest.len();
    let mut values = vec![1.0; size * size];
    for [a, b] in (0..size).array_combinations() {
        let r = pearson(
            means.values.column(strongest[a]),
            means.values.column(strongest[b]),
        );
        (values[a * size + b], values[b * size + a]) = (r, r);
    }
    let side = (
        String::new(),
        strongest
            .iter()
            .map(|&column| table.columns[column].name.clone())
            .collect_vec(),
    );
    let map = Heatmap {
        down: side.clone(),
        across: side,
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
    let ((mean_a, variance_a), (mean_b, variance_b)) = (moments(&a), moments(&b));
    let covariance = sum_pairs(&a, &b, |a, b| (a - mean_a) * (b - mean_b)) / a.len() as f64;
    (covariance / (variance_a * variance_b).sqrt()).clamp(-1.0, 1.0)
}
