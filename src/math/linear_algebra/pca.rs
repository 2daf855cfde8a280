//! Principal components, as scikit-learn's `PCA`.

use super::eigen;
use super::vector::add_scaled;
use crate::data::Matrix;
use crate::math::statistics::descriptive::{dot, moments};

/// A component with less than this share of the variance is rounding, and its direction means nothing.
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
    /// The first `components` axes, or as many as the rows vary along. No value is missing and no variance overflows.
    /// The time grows with the longer side of `values`, times the square of the shorter.
    pub fn fit(values: &Matrix, components: usize) -> Self {
        let means: Vec<f64> = values.columns().map(|column| moments(column).0).collect();
        let columns = values
            .columns()
            .zip(&means)
            .map(|(column, mean)| column.iter().map(move |value| value - mean));
        let centred = Matrix::from_columns(values.height(), columns);
        // X Xᵀ has the eigenvalues of Xᵀ X, and Xᵀ turns its eigenvectors into the axes.
        let is_wide = centred.width() > centred.height();
        let size = centred.width().min(centred.height());
        let products = if is_wide {
            row_products(&centred)
        } else {
            column_products(&centred)
        };
        let total: f64 = products.iter().step_by(size + 1).sum();
        let axis = |(value, vector): (f64, Vec<f64>)| {
            let mut axis = if is_wide {
                centred
                    .columns()
                    .map(|column| dot(column, &vector))
                    .collect()
            } else {
                vector
            };
            let largest = axis.iter().fold(
                0.0,
                |most: f64, &part| if part.abs() > most.abs() { part } else { most },
            );
            let length = dot(&axis, &axis).sqrt().copysign(largest);
            axis.iter_mut().for_each(|part| *part /= length);
            (axis, value / total)
        };
        let pairs = eigen::symmetric(products, size)
            .into_iter()
            .take(components);
        let (axes, shares) = pairs
            .filter(|(value, _)| *value > LEAST_SHARE * total)
            .map(axis)
            .unzip();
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

/// X Xᵀ: the dot product of every two rows.
pub fn row_products(values: &Matrix) -> Vec<f64> {
    let size = values.height();
    let mut products = vec![0.0; size * size];
    for column in values.columns() {
        (0..size)
            .for_each(|row| add_scaled(&mut products[row * size..][..=row], column[row], column));
    }
    mirrored(products, size)
}

/// Xᵀ X: the dot product of every two columns.
fn column_products(values: &Matrix) -> Vec<f64> {
    let size = values.width();
    let mut products = vec![0.0; size * size];
    for (place, column) in values.columns().enumerate() {
        let row = &mut products[place * size..][..=place];
        row.iter_mut()
            .zip(values.columns())
            .for_each(|(product, other)| *product = dot(column, other));
    }
    mirrored(products, size)
}

/// A symmetric matrix, from its lower triangle.
fn mirrored(mut matrix: Vec<f64>, size: usize) -> Vec<f64> {
    for row in 0..size {
        (0..row).for_each(|column| matrix[column * size + row] = matrix[row * size + column]);
    }
    matrix
}
