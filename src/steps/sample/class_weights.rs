use crate::steps::prelude::*;

/// Weights the training rows so that every class counts the same to the learner.
///
/// A row weighs n / (classes × the rows of its class), as scikit-learn's `class_weight="balanced"`. Rows are counted as
/// they arrive, so after a sampler that has balanced the classes every weight is 1.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct ClassWeights {}

impl Step for ClassWeights {
    const METHOD: &'static str = "balanced class weights";
}

impl Fitted for ClassWeights {
    fn fit(&self, train: &Training, _: &mut Context) -> Result<Learned> {
        let weight =
            |count: usize| train.len() as f64 / (train.classes().len() * count.max(1)) as f64;
        Ok(Learned::Weights(
            train.counts().into_iter().map(weight).collect(),
        ))
    }
}
