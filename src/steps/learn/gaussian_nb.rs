use super::{Classifier, GridPredictions, Learner};
use crate::math::statistics::columns::{Spread, between_and_within, by_class};
use crate::steps::prelude::*;

/// Gaussian naive Bayes: within each class, every column is taken to be normal and independent of the others.
///
/// As scikit-learn's `GaussianNB`. Class weights set the priors. A column that is constant on the training rows plays
/// no part; if all are, the probabilities are the priors.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct GaussianNb {
    /// This share of the largest variance of any column is added to every variance.
    #[serde(default = "default_smoothing")]
    #[schemars(range(min = 0))]
    var_smoothing: f64,
}

fn default_smoothing() -> f64 {
    1e-9
}

impl Step for GaussianNb {
    const METHOD: &'static str = "Gaussian naive Bayes";
}

impl Learner for GaussianNb {
    type Model = Gaussians;

    fn fit(&self, train: &Dataset, _: &mut Context) -> Result<Gaussians> {
        Ok(Summary::of(train)?.smoothed(self.var_smoothing))
    }

    fn predict_grid(
        grid: &[&Self],
        train: &Dataset,
        test: &Matrix,
        _: &mut Context,
    ) -> Result<GridPredictions> {
        let summary = Summary::of(train)?;
        let answers: Result<Vec<_>> = grid
            .iter()
            .map(|step| summary.smoothed(step.var_smoothing).predict(test))
            .collect();
        answers.map(GridPredictions::from)
    }
}

/// What the model needs of the training rows, whatever the smoothing.
struct Summary {
    priors: Vec<f64>,
    /// Column after column, one for each class.
    spreads: Vec<Spread>,
    /// The columns that vary, each with its variance over all rows.
    varying: Vec<(usize, f64)>,
    largest_variance: f64,
}

impl Summary {
    fn of(train: &Dataset) -> Result<Self> {
        let priors = train.target.classes().shares();
        let spreads = by_class(train.values(), train.labels(), priors.len());
        let (mut varying, mut largest_variance) =
            (Vec::with_capacity(train.values().width()), 0.0f64);
        for (column, (between, within)) in spreads
            .chunks_exact(priors.len())
            .map(between_and_within)
            .enumerate()
        {
            let variance = (between + within) / train.len() as f64;
            if !variance.is_finite() {
                return Err(train.too_large(column));
            } else if variance > 0.0 {
                varying.push((column, variance));
                largest_variance = largest_variance.max(variance);
            }
        }
        Ok(Self {
            priors,
            spreads,
            varying,
            largest_variance,
        })
    }

    fn smoothed(&self, smoothing: f64) -> Gaussians {
        let added = smoothing * self.largest_variance;
        let class = |(class, &prior): (usize, &f64)| {
            let gaussian = |&(column, overall): &(usize, f64)| {
                let spread = &self.spreads[column * self.priors.len() + class];
                // With no smoothing, a class that is constant in a column gets a very narrow Gaussian rather than none.
                let variance = (spread.squares / spread.count + added)
                    .max(overall * f64::EPSILON * f64::EPSILON);
                Gaussian {
                    column,
                    mean: spread.mean,
                    precision: 1.0 / variance.clamp(1e-300, 1e300),
                }
            };
            let gaussians = self.varying.iter().map(gaussian).collect_vec();
            let peak = 0.5
                * log_of_product(
                    gaussians
                        .iter()
                        .map(|gaussian| gaussian.precision)
                        .chain([prior * prior]),
                );
            Class {
                prior,
                peak,
                gaussians,
            }
        };
        Gaussians {
            classes: self.priors.iter().enumerate().map(class).collect(),
        }
    }
}

/// One logarithm for any number of positive factors: their binary exponents are summed apart, so nothing overflows.
fn log_of_product(factors: impl Iterator<Item = f64>) -> f64 {
    let split = |value: f64| {
        let bits = value.to_bits();
        (
            f64::from_bits(bits & ((1 << 52) - 1) | 1f64.to_bits()),
            (bits >> 52) as i64 - 1023,
        )
    };
    let (product, exponent) =
        factors
            .map(split)
            .fold((1.0, 0), |(product, exponent), (fraction, power)| {
                let (product, carry) = if product > 1e300 {
                    split(product)
                } else {
                    (product, 0)
                };
                (product * fraction, exponent + power + carry)
            });
    libm::log(product) + exponent as f64 * std::f64::consts::LN_2
}

#[derive(Deserialize, Serialize)]
pub struct Gaussians {
    classes: Vec<Class>,
}

#[derive(Deserialize, Serialize)]
struct Class {
    prior: f64,
    /// The logarithm of the prior times the density at the mean, less a term that all classes share.
    peak: f64,
    gaussians: Vec<Gaussian>,
}

#[derive(Deserialize, Serialize)]
struct Gaussian {
    column: usize,
    mean: f64,
    /// One over the variance.
    precision: f64,
}

impl Classifier for Gaussians {
    fn export<'g>(&self, rows: Tensor<'g>, _: usize) -> Option<Tensor<'g>> {
        let graph = rows.graph;
        let score = |Class {
                         peak, gaussians, ..
                     }: &Class| {
            if gaussians.is_empty() {
                return rows.nan_if_incomplete() + graph.number(*peak);
            }
            let gaps = rows.columns(gaussians.iter().map(|gaussian| gaussian.column))
                - graph.row(gaussians.iter().map(|gaussian| gaussian.mean));
            graph.number(*peak)
                - (gaps
                    * gaps
                    * graph.row(gaussians.iter().map(|gaussian| 0.5 * gaussian.precision)))
                .row_sums()
        };
        Some(
            graph
                .side_by_side(&self.classes.iter().map(score).collect_vec())
                .softmax(),
        )
    }
    fn predict(&self, rows: &Matrix) -> Result<Vec<f64>> {
        let (values, height, classes) = (rows.flat(), rows.height(), self.classes.len());
        let mut answers = vec![0.0; height * classes];
        let mut distances = vec![0.0; height];
        for (index, class) in self.classes.iter().enumerate() {
            distances.fill(0.0);
            for &Gaussian {
                column,
                mean,
                precision,
            } in &class.gaussians
            {
                for (distance, value) in distances
                    .iter_mut()
                    .zip(&values[column * height..][..height])
                {
                    *distance += (value - mean) * (value - mean) * precision;
                }
            }
            for (answer, distance) in answers.chunks_exact_mut(classes).zip(&distances) {
                answer[index] = class.peak - 0.5 * distance;
            }
        }
        for answer in answers.chunks_exact_mut(classes) {
            let best = answer.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            for (value, class) in answer.iter_mut().zip(&self.classes) {
                *value = match *value - best {
                    0.0 => 1.0,
                    // So far from every class that all the distances overflowed.
                    gap if gap.is_nan() => class.prior,
                    gap => libm::exp(gap),
                };
            }
            let total: f64 = answer.iter().sum();
            answer.iter_mut().for_each(|value| *value /= total);
        }
        Ok(answers)
    }
}

#[cfg(test)]
mod tests {
    use super::log_of_product;
    use crate::math::random::Random;

    #[test]
    fn the_log_of_a_product_is_the_sum_of_the_logs() {
        let mut random = Random::new(0, "product", &[]);
        for count in [0, 1, 30, 20_000] {
            let logs: Vec<f64> = (0..count)
                .map(|_| 1300.0 * random.uniform() - 600.0)
                .collect();
            let (ours, plain) = (
                log_of_product(logs.iter().map(|&log| libm::exp(log))),
                logs.iter().sum::<f64>(),
            );
            assert!(
                (ours - plain).abs() <= 1e-12 * plain.abs(),
                "{ours} against {plain}"
            );
        }
    }
}
