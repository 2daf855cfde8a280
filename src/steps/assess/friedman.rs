use super::fold_scores::{ALPHA, DESCRIPTIVE, FoldScores};
use crate::data::figure::{Chart, Colour, Estimate, Figure, Rows, Scale};
use crate::math::statistics::hypothesis::{chi_squared_tail, friedman, settled};
use crate::steps::prelude::*;

/// Ranks the variants in each fold by the study's metric, and asks whether their mean ranks are further apart than
/// chance would put them.
///
/// As SciPy's `friedmanchisquare`, on scores rounded to 12 places; it also takes two variants. Rank 1 is the best, and
/// a fold in which any score is missing is left out. With one outer fold it uses the inner folds. It is descriptive,
/// because folds share training rows and it rejects too often: use `corrected_t` to claim a difference.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Friedman {}

impl Step for Friedman {
    const METHOD: &'static str = "the Friedman test";
    const READS: Reads = Reads::SCORING;
}

impl Comparison for Friedman {
    fn compare(&self, variants: &[ScoredVariant], context: &mut Context) -> Result<Findings> {
        let mut findings = Findings {
            title: "Friedman test (descriptive)".to_owned(),
            ..Findings::default()
        };
        let Some(scores) = FoldScores::gather("friedman", variants, context) else {
            return Ok(findings);
        };
        let complete = (0..scores.count())
            .filter(|&fold| scores.variants.iter().all(|own| !own[fold].is_nan()));
        let block = |fold: usize| {
            scores
                .variants
                .iter()
                .map(|own| -scores.metric.merit(settled(own[fold])))
                .collect()
        };
        let blocks: Vec<Vec<f64>> = complete.map(block).collect();
        if blocks.len() < 2 {
            let text = "The test was not run: it needs two folds in which every variant has a score; use larger folds \
                        or another `metric`";
            context.warn(Concern::Power, text);
            return Ok(findings);
        }
        let (test, ranks) = friedman(&blocks);

        // The statistic is greatest where every fold ranks the variants alike.
        let freedom = (variants.len() - 1) as f64;
        let floor = chi_squared_tail(blocks.len() as f64 * freedom, freedom);
        if floor >= ALPHA {
            let (folds, floor) = (text::count(blocks.len(), "fold"), text::number(floor));
            let text = format!(
                "With {folds} the Friedman test could not have reached significance: p is at least {floor}"
            );
            context.warn(Concern::Power, text);
        }

        findings.paragraphs = scores.describe();
        findings.paragraphs.push(DESCRIPTIVE.to_owned());
        let mut main = Sheet::new("", "Friedman's χ² over all variants", &["statistic", "p"]);
        main.rows.push(vec![test.statistic.into(), test.p.into()]);
        let mut ranking = Sheet::new(
            "ranks",
            "Mean rank over the folds; 1 is the best",
            &["variant", "mean_rank"],
        );
        let ranked = ranks
            .into_iter()
            .enumerate()
            .sorted_by(|a, b| a.1.total_cmp(&b.1))
            .collect_vec();
        ranking.rows.extend(
            ranked
                .iter()
                .map(|&(place, rank)| vec![variants[place].name.into(), rank.into()]),
        );
        let row = |&(place, value): &(usize, f64)| Estimate {
            name: variants[place].name.to_owned(),
            colour: Colour::Variant(place),
            value,
            text: format!("{value:.2}"),
            interval: None,
        };
        let count = variants.len() as f64;
        let (scale, guide) = (
            Scale::between("mean rank", 1.0, count),
            Some(("all alike".to_owned(), (count + 1.0) / 2.0)),
        );
        let chart = Chart::Rows(Rows {
            scale,
            bars: false,
            rows: ranked.iter().take(30).map(row).collect(),
            guide,
        });
        findings.figures.push(Figure::new(
            "ranks",
            "Mean rank over the folds; 1 is the best.",
            chart,
        ));
        findings.sheets = vec![main, ranking];
        Ok(findings)
    }
}
