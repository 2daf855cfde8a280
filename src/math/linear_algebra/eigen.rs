//! Eigenvalues and eigenvectors of a symmetric matrix: those of `nalgebra`, with a fixed order and
//! sign.

use super::vector::{divide, dominant_entry};
use nalgebra::{DMatrix, Dyn, SymmetricEigen};

/// Two or three QR steps settle an eigenvalue. The limit only makes sure that the work ends.
const MAX_STEPS_PER_VALUE: usize = 60;

#[derive(Clone)]
pub struct Eigenpair {
    pub value: f64,
    /// Of length 1.
    pub vector: Vec<f64>,
}

/// From the greatest eigenvalue down, with each vector's entry of largest size positive. `matrix`
/// has `size` rows and columns. If it is not finite, neither is the result.
pub fn symmetric(matrix: Vec<f64>, size: usize) -> Vec<Eigenpair> {
    if size == 0 {
        return Vec::new();
    }
    let matrix = DMatrix::from_vec(size, size, matrix);
    let Some(eigen) = decompose(matrix) else {
        let undefined = Eigenpair {
            value: f64::NAN,
            vector: vec![f64::NAN; size],
        };
        return vec![undefined; size];
    };
    let columns = eigen.eigenvectors.as_slice().chunks_exact(size);
    let mut pairs = Vec::with_capacity(size);
    for (&value, column) in eigen.eigenvalues.iter().zip(columns) {
        // A solver may give either sign, and a result must not depend on which.
        let mut vector = column.to_vec();
        divide(&mut vector, dominant_entry(column).signum());
        pairs.push(Eigenpair { value, vector });
    }
    pairs.sort_by(|a, b| b.value.total_cmp(&a.value));
    pairs
}

fn decompose(matrix: DMatrix<f64>) -> Option<SymmetricEigen<f64, Dyn>> {
    // `nalgebra` can panic on NaN.
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let max_steps = MAX_STEPS_PER_VALUE * matrix.nrows();
    SymmetricEigen::try_new(matrix, f64::EPSILON, max_steps)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;
    use crate::math::statistics::descriptive::dot;

    #[test]
    fn a_matrix_that_is_not_finite_has_no_eigenvalues() {
        for entry in [f64::NAN, f64::INFINITY] {
            let pairs = symmetric(vec![1.0, entry, entry, 1.0], 2);
            assert!(pairs.len() == 2 && pairs.iter().all(|pair| pair.value.is_nan()));
        }
    }

    #[test]
    fn vectors_are_orthonormal_and_only_stretched() {
        let mut random = Random::new(1, "eigen", &[]);
        for case in 0..200 {
            // Small whole numbers at low rank give repeated eigenvalues and rows of zeros.
            let size = 1 + random.below(20);
            let rank = random.below(25);
            let unit = [1.0, 1e-200, 1e200][case % 3];
            let rows: Vec<Vec<f64>> = (0..size)
                .map(|_| (0..rank).map(|_| random.below(3) as f64 - 1.0).collect())
                .collect();
            let matrix: Vec<f64> = rows
                .iter()
                .flat_map(|a| rows.iter().map(|b| unit * dot(a, b)))
                .collect();
            let pairs = symmetric(matrix.clone(), size);
            assert!(pairs.len() == size && pairs.is_sorted_by(|a, b| a.value >= b.value));
            for (index, Eigenpair { value, vector }) in pairs.iter().enumerate() {
                assert!(dominant_entry(vector) > 0.0, "case {case}");
                for (other, row) in matrix.chunks(size).enumerate() {
                    assert!(
                        (dot(row, vector) - value * vector[other]).abs() < 1e-11 * unit,
                        "case {case}"
                    );
                    assert!(
                        (dot(vector, &pairs[other].vector) - f64::from(index == other)).abs()
                            < 1e-12,
                        "case {case}"
                    );
                }
            }
        }
    }
}
