use crate::math::statistics::columns;
use crate::math::statistics::descriptive;
use crate::steps::prelude::*;

/// Fills in missing values with a typical value of their column in the training rows.
///
/// A column with no value in any training row is dropped, with a warning.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Impute {
    /// What stands in for a missing value.
    #[serde(default)]
    by: Typical,
}

#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Typical {
    #[default]
    Median,
    Mean,
}

impl Step for Impute {
    const METHOD: &'static str = "imputation of missing values";
}

impl Fitted for Impute {
    fn fit(&self, train: &Training, context: &mut Context) -> Result<Learned> {
        let typical = match self.by {
            Typical::Median => columns::medians(&train.values),
            Typical::Mean => train
                .columns()
                .map(|column| descriptive::moments(&descriptive::present(column)).0)
                .collect(),
        };
        for column in typical.iter().positions(|value| value.is_nan()) {
            let text = "Dropped {n:feature} from the folds in which no training row has a value";
            context.note(Concern::DroppedFeatures, text, &train.column(column).name);
        }
        let mut fills = typical.into_iter().enumerate().collect_vec();
        fills.retain(|(_, value)| !value.is_nan());
        if fills.is_empty() {
            return Err(Error::step("no feature has a value in any training row")
                .hint("see the warnings of the steps that made the features"));
        }
        Ok(Learned::Fill(fills))
    }
}
