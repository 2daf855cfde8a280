use crate::math::statistics::descriptive::extremes;
use crate::steps::prelude::*;

/// Scales each column to run from 0 to 1 on the training rows.
///
/// As scikit-learn's `MinMaxScaler`: test rows may fall outside that range, a constant column is only shifted, and
/// missing values are ignored and stay missing.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct MinMax {}

impl Step for MinMax {
    const METHOD: &'static str = "min-max scaling";
}

impl Fitted for MinMax {
    fn fit(&self, train: &Training, _: &mut Context) -> Result<Learned> {
        let scale = |(index, column)| match extremes(column) {
            (low, high) if low > high => Ok((0.0, 1.0)),
            (low, high) if high - low < 10.0 * f64::EPSILON => Ok((low, 1.0)),
            (low, high) if (high - low).is_finite() => Ok((low, high - low)),
            _ => Err(train.too_large(index)),
        };
        train
            .columns()
            .enumerate()
            .map(scale)
            .try_collect()
            .map(Learned::Scale)
    }
}
