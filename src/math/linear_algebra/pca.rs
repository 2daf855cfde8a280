//! Principal components, as scikit-learn's `PCA`.

use super::eigen;
use super::vector::{add_scaled, divide, dominant_entry};
use crate::data::Matrix;
use crate::math::statistics::descriptive::{dot, moments};

/// A component with less than this share of the variance is rounding, and its direction means
/// nothing.
const LEAST_SHARE: f64 = 1e-13;

pub struct Pca {
    /// One for each column.
    pub means: Vec<f64>,
    /// Unit vectors, from the most variance down. The entry of largest size in each is positive.
    pub axes: Vec<Vec<f64>>,
    /// Each axis's share of the total variance.
    pub shares: Vec<f64>,
}

impl Pca {
    /// The first `components` axes, or as many as the rows vary along. No value is missing and no
    /// variance overflows. The time grows with the longer side of `values`, times the square of the
    /// shorter.
    pub fn fit(values: &Matrix, components: usize) -> Self {
        let means: Vec<f64> = values.columns().map(|column| moments(column).0).collect();
        let centred = centre(values, &means);
        // X Xᵀ has the eigenvalues of Xᵀ X, and Xᵀ turns its eigenvectors into the axes. So the
        // smaller of the two is decomposed.
        let is_wide = centred.width() > centred.height();
        let size = centred.width().min(centred.height());
        let products = if is_wide {
            row_products(&centred)
        } else {
            column_products(&centred)
        };
        let total: f64 = products.iter().step_by(size + 1).sum();

        let leading = eigen::symmetric(products, size)
            .into_iter()
            .take(components)
            .filter(|pair| pair.value > LEAST_SHARE * total);
        let mut axes = Vec::new();
        let mut shares = Vec::new();
        for pair in leading {
            let mut axis = pair.vector;
            if is_wide {
                axis = centred.columns().map(|column| dot(column, &axis)).collect();
            }
            normalize(&mut axis);
            axes.push(axis);
            shares.push(pair.value / total);
        }
        Self {
            means,
            axes,
            shares,
        }
    }

    /// A column for each axis.
    pub fn project(&self, values: &Matrix) -> Matrix {
        values.project(&self.means, &self.axes)
    }
}

fn centre(values: &Matrix, means: &[f64]) -> Matrix {
    let columns = values
        .columns()
        .zip(means)
        .map(|(column, mean)| column.iter().map(move |value| value - mean));
    Matrix::from_columns(values.height(), columns)
}

/// Scales `axis` to length 1, with its entry of largest size positive.
fn normalize(axis: &mut [f64]) {
    let length = dot(axis, axis).sqrt();
    let signed_length = length.copysign(dominant_entry(axis));
    divide(axis, signed_length);
}

/// X Xᵀ: the dot product of every two rows.
pub fn row_products(values: &Matrix) -> Vec<f64> {
    let size = values.height();
    let mut products = vec![0.0; size * size];
    for column in values.columns() {
        for (row, &value) in column.iter().enumerate() {
            add_scaled(&mut products[row * size..][..=row], value, column);
        }
    }
    mirror_lower_triangle(&mut products, size);
    products
}

/// Xᵀ X: the dot product of every two columns.
fn column_products(values: &Matrix) -> Vec<f64> {
    let size = values.width();
    let mut products = vec![0.0; size * size];
    for (index, column) in values.columns().enumerate() {
        let row = &mut products[index * size..][..=index];
        for (product, other) in row.iter_mut().zip(values.columns()) {
            *product = dot(column, other);
        }
    }
    mirror_lower_triangle(&mut products, size);
    products
}

fn mirror_lower_triangle(matrix: &mut [f64], size: usize) {
    for row in 0..size {
        for column in 0..row {
            matrix[column * size + row] = matrix[row * size + column];
        }
    }
}
