//! Arithmetic on the entries of a vector.

/// Adds `factor` times `values` to `sums`, as far as the shorter of the two goes.
#[inline(always)]
pub fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

#[inline(always)]
pub fn divide(values: &mut [f64], divisor: f64) {
    for value in values {
        *value /= divisor;
    }
}

/// The entry of largest size, and the first of several. Its sign can settle that of an axis.
pub fn dominant_entry(values: &[f64]) -> f64 {
    let mut dominant = 0.0f64;
    for &value in values {
        if value.abs() > dominant.abs() {
            dominant = value;
        }
    }
    dominant
}
