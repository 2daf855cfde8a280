//! Eigenvalues and eigenvectors of a symmetric matrix, by Householder's reduction and implicit QR
//! steps with Wilkinson's shift (Golub and Van Loan, Matrix Computations, section 8.3).

use super::vector::add_scaled;
use crate::math::statistics::descriptive::dot;

/// Two or three QR steps settle an eigenvalue. The limit only ends the work on a matrix that is not
/// finite.
const MOST_STEPS: usize = 60;

pub struct Eigenpair {
    pub value: f64,
    pub vector: Vec<f64>,
}

/// Each eigenvalue with its unit eigenvector, from the greatest down. `matrix` has `size` rows and
/// columns.
pub fn symmetric(mut matrix: Vec<f64>, size: usize) -> Vec<Eigenpair> {
    if size == 0 {
        return Vec::new();
    }
    // With entries of at most 1, no square overflows and one absolute tolerance serves.
    let scale = matrix
        .iter()
        .fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    matrix.iter_mut().for_each(|value| *value /= scale);
    let mut form = Tridiagonal::of(matrix, size);
    for last in (1..size).rev() {
        for _ in 0..MOST_STEPS {
            match (0..last)
                .rev()
                .take_while(|&index| form.beside[index].abs() > f64::EPSILON)
                .last()
            {
                Some(first) => form.step(first, last),
                None => break,
            }
        }
    }
    let vectors = form.basis.chunks_exact(size).map(<[f64]>::to_vec);
    let mut pairs: Vec<_> = form
        .diagonal
        .iter()
        .map(|value| value * scale)
        .zip(vectors)
        .map(|(value, vector)| Eigenpair { value, vector })
        .collect();
    pairs.sort_by(|a, b| b.value.total_cmp(&a.value));
    pairs
}

/// B A Bᵀ, for a symmetric A and an orthogonal B.
struct Tridiagonal {
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    /// B, row after row.
    basis: Vec<f64>,
}

impl Tridiagonal {
    fn of(mut matrix: Vec<f64>, size: usize) -> Self {
        let mut basis = vec![0.0; size * size];
        basis
            .iter_mut()
            .step_by(size + 1)
            .for_each(|value| *value = 1.0);
        let mut beside = Vec::with_capacity(size);
        let mut work = Vec::with_capacity(size);
        for next in 1..size {
            let (above, below) = matrix.split_at_mut(next * size);
            let normal = &mut above[(next - 1) * size + next..];
            let length = dot(normal, normal).sqrt().copysign(normal[0]);
            if length.abs() <= f64::EPSILON {
                beside.push(0.0);
                continue;
            }
            beside.push(-length);
            // The reflection is I − v vᵀ, where v has length √2.
            normal[0] += length;
            let norm = (length * normal[0]).sqrt();
            normal.iter_mut().for_each(|value| *value /= norm);

            work.clear();
            work.extend(
                below
                    .chunks_exact(size)
                    .map(|row| dot(&row[next..], normal)),
            );
            let along = dot(&work, normal) / 2.0;
            add_scaled(&mut work, -along, normal);
            for (index, row) in below.chunks_exact_mut(size).enumerate() {
                add_scaled(&mut row[next..], -normal[index], &work);
                add_scaled(&mut row[next..], -work[index], normal);
            }

            work.clear();
            work.resize(size, 0.0);
            let rows = &mut basis[next * size..];
            rows.chunks_exact(size)
                .zip(&*normal)
                .for_each(|(row, &part)| add_scaled(&mut work, part, row));
            rows.chunks_exact_mut(size)
                .zip(&*normal)
                .for_each(|(row, &part)| add_scaled(row, -part, &work));
        }
        Self {
            diagonal: matrix.into_iter().step_by(size + 1).collect(),
            beside,
            basis,
        }
    }

    /// One QR step on the rows from `first` to `last`, between which nothing beside the diagonal is
    /// 0.
    fn step(&mut self, first: usize, last: usize) {
        let Self {
            diagonal,
            beside,
            basis,
        } = self;
        let size = diagonal.len();
        let half = (diagonal[last - 1] - diagonal[last]) / 2.0;
        let corner = beside[last - 1];
        let shift =
            diagonal[last] - corner * corner / (half + libm::hypot(half, corner).copysign(half));
        let mut lead = diagonal[first] - shift;
        let mut bulge = beside[first];
        for at in first..last {
            let length = libm::hypot(lead, bulge);
            let (cos, sin) = if length == 0.0 {
                (1.0, 0.0)
            } else {
                (lead / length, bulge / length)
            };
            if at > first {
                beside[at - 1] = length;
            }
            let upper = diagonal[at];
            let between = beside[at];
            let lower = diagonal[at + 1];
            let moved = sin * (sin * (lower - upper) + 2.0 * cos * between);
            (diagonal[at], diagonal[at + 1]) = (upper + moved, lower - moved);
            beside[at] = cos * sin * (lower - upper) + (cos * cos - sin * sin) * between;
            lead = beside[at];
            if at + 1 < last {
                bulge = sin * beside[at + 1];
                beside[at + 1] *= cos;
            }
            let (upper, lower) = basis[at * size..][..2 * size].split_at_mut(size);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                (*upper, *lower) = (cos * *upper + sin * *lower, cos * *lower - sin * *upper);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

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
