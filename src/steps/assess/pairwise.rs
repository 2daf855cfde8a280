//! The table of a test that takes the variants two at a time, with its correction for the number of
//! pairs.

use super::fold_scores::FoldScores;
use crate::math::statistics::descriptive;
use crate::math::statistics::hypothesis::{Test, settled};
use crate::math::statistics::multiplicity;
use crate::steps::prelude::*;

/// The pairs grow with the square of the variants.
const MOST_VARIANTS: usize = 1000;

#[derive(Clone, Copy, Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Correction {
    #[default]
    Holm,
    Bonferroni,
    Fdr,
    None,
}

impl Correction {
    pub fn adjust(self, p: &[f64]) -> Vec<f64> {
        match self {
            Self::Holm => multiplicity::holm(p),
            Self::Bonferroni => multiplicity::bonferroni(p),
            Self::Fdr => multiplicity::false_discovery_rate(p),
            Self::None => p.to_vec(),
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Holm => "Holm's correction",
            Self::Bonferroni => "Bonferroni's correction",
            Self::Fdr => "Benjamini and Hochberg's correction",
            Self::None => "no correction",
        }
    }

    /// Runs `test` on the differences of every pair of variants, over the folds in which both have
    /// a score.
    pub fn test_pairs<'a>(
        self,
        variants: &[ScoredVariant<'a>],
        scores: &FoldScores,
        context: &mut Context,
        test: impl Fn(&[f64]) -> Test,
    ) -> Result<Vec<Pair<'a>>> {
        if variants.len() > MOST_VARIANTS {
            let count = text::count(variants.len(), "variant");
            let most = text::thousands(MOST_VARIANTS);
            let message = format!("{count} are too many to test in pairs");
            let hint = format!("compare {most} at most, or use `friedman`");
            return Err(Error::input(message).hint(hint));
        }
        let mut pairs = Vec::new();
        for (index, (a, ours)) in variants.iter().zip(&scores.variants).enumerate() {
            for (b, theirs) in variants.iter().zip(&scores.variants).skip(index + 1) {
                let differences = differences(ours, theirs);
                let folds = differences.len();
                let difference = settled(descriptive::mean(&differences));
                let test = if folds < 2 {
                    Test {
                        statistic: f64::NAN,
                        p: f64::NAN,
                    }
                } else {
                    test(&differences)
                };
                pairs.push(Pair {
                    a: a.name,
                    b: b.name,
                    folds,
                    difference,
                    test,
                    p_adjusted: f64::NAN,
                });
            }
        }
        let adjusted = self.adjust(&pairs.iter().map(|pair| pair.test.p).collect_vec());
        for (pair, p) in pairs.iter_mut().zip(adjusted) {
            pair.p_adjusted = p;
        }
        for pair in pairs.iter().filter(|pair| pair.folds < 2) {
            let text =
                "Could not test {n:pair} for want of two folds in which both variants have a score";
            context.note(
                Concern::Power,
                text,
                format!("`{}` with `{}`", pair.a, pair.b),
            );
        }
        Ok(pairs)
    }

    pub fn sheet(self, pairs: &[Pair]) -> Sheet {
        let caption = format!(
            "Each pair of variants: the mean of a − b over the folds, and p with {}",
            self.title()
        );
        let mut sheet = Sheet::new(
            "",
            caption,
            &["a", "b", "difference", "statistic", "p", "p_adjusted"],
        );
        for pair in pairs {
            let statistic = if pair.test.statistic.is_finite() {
                pair.test.statistic
            } else {
                f64::NAN
            };
            sheet.rows.push(vec![
                pair.a.into(),
                pair.b.into(),
                pair.difference.into(),
                statistic.into(),
                pair.test.p.into(),
                pair.p_adjusted.into(),
            ]);
        }
        sheet
    }
}

/// a − b in each fold where both have a score.
fn differences(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter()
        .zip(b)
        .map(|(a, b)| settled(a - b))
        .filter(|difference| !difference.is_nan())
        .collect()
}

pub struct Pair<'a> {
    pub a: &'a str,
    pub b: &'a str,
    /// The number of folds in which both have a score.
    pub folds: usize,
    /// The mean of a − b.
    pub difference: f64,
    /// Missing with fewer than two folds.
    pub test: Test,
    pub p_adjusted: f64,
}
