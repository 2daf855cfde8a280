use crate::steps::prelude::*;

/// Averages the probabilities of several learners that share their folds.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Vote {}

impl Step for Vote {
    const METHOD: &'static str = "the mean of several models' probabilities";
    const MANY_INPUTS: bool = true;
}

impl Ensemble for Vote {
    fn combine(&self, members: &[&[f64]]) -> Vec<f64> {
        (0..members[0].len())
            .map(|place| {
                members.iter().map(|member| member[place]).sum::<f64>() / members.len() as f64
            })
            .collect()
    }

    fn export<'g>(&self, members: &[Tensor<'g>]) -> Tensor<'g> {
        members[1..]
            .iter()
            .fold(members[0], |sum, &member| sum + member)
            / members[0].graph.number(members.len() as f64)
    }
}
