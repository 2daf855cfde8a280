use super::{Classifier, Learner};
use crate::math::learners::logistic::Regression;
use crate::steps::prelude::*;

/// Logistic regression with an L2 penalty, multinomial for more than two classes.
///
/// As scikit-learn's `LogisticRegression` run to convergence: it minimizes `c` times the weighted
/// sum of the rows' log losses plus half the sum of the squared coefficients. Intercepts are not
/// penalized. The penalty depends on the columns' units, so `standardize` usually comes first.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct Logistic {
    /// The inverse of the penalty's strength.
    #[schemars(extend("exclusiveMinimum" = 0))]
    c: f64,
}

impl Default for Logistic {
    fn default() -> Self {
        Self { c: 1.0 }
    }
}

impl Step for Logistic {
    const METHOD: &'static str = "logistic regression";
}

impl Learner for Logistic {
    type Model = Regression;

    fn fit(&self, train: &Dataset, context: &mut Context) -> Result<Regression> {
        train.require_moderate()?;
        let weights = train
            .labels()
            .iter()
            .map(|&label| train.weights()[label as usize])
            .collect_vec();
        let (model, converged) = Regression::fit(
            train.values(),
            train.labels(),
            &weights,
            train.classes().len(),
            self.c,
        );
        if !converged {
            context.warn(
                Concern::Adjusted,
                "Some logistic fits stopped before they converged; lower `c`",
            );
        }
        Ok(model)
    }
}

impl Classifier for Regression {
    fn accepts(&self, width: usize, classes: usize) -> bool {
        let planes = if classes == 2 { 1 } else { classes };
        self.planes.len() == planes && self.planes.iter().all(|plane| plane.weights.len() == width)
    }

    fn predict(&self, rows: &Matrix) -> Result<Vec<f64>> {
        Ok(self.probabilities(rows))
    }

    fn export<'g>(&self, rows: Tensor<'g>, _: usize) -> Option<Tensor<'g>> {
        let mut scores = super::export::planes(rows, &self.planes);
        if self.planes.len() == 1 {
            // Of two classes, the first scores 0.
            scores = scores * rows.graph.row([0.0, 1.0]);
        }
        Some(scores.softmax())
    }
}
