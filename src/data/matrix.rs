//! Numbers by row and column, stored a column at a time because that is how nearly every step reads
//! them.

use super::packed;
use ndarray::Array2;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    /// Shaped (column, row), in standard layout.
    values: Array2<f64>,
}

impl Matrix {
    /// From all of the first column, then all of the second, and so on.
    pub fn from_flat(rows: usize, columns: usize, values: Vec<f64>) -> Self {
        Self {
            values: Array2::from_shape_vec((columns, rows), values)
                .expect("one value for each row and column"),
        }
    }

    pub fn from_columns<C: IntoIterator<Item = f64>>(
        rows: usize,
        columns: impl IntoIterator<Item = C>,
    ) -> Self {
        let columns = columns.into_iter();
        let mut values = Vec::with_capacity(rows * columns.size_hint().0);
        let count = columns.map(|column| values.extend(column)).count();
        Self::from_flat(rows, count, values)
    }

    pub fn from_rows(columns: usize, rows: &[impl AsRef<[f64]>]) -> Self {
        Self::from_columns(
            rows.len(),
            (0..columns).map(|column| rows.iter().map(move |row| row.as_ref()[column])),
        )
    }

    pub fn height(&self) -> usize {
        self.values.ncols()
    }

    pub fn width(&self) -> usize {
        self.values.nrows()
    }

    /// Every value, column after column.
    pub fn flat(&self) -> &[f64] {
        self.values.as_slice().expect("standard layout")
    }

    pub fn column(&self, column: usize) -> &[f64] {
        &self.flat()[column * self.height()..][..self.height()]
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        self.values
            .row_mut(column)
            .into_slice()
            .expect("standard layout")
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        let (values, height) = (self.flat(), self.height());
        (0..self.width()).map(move |column| &values[column * height..][..height])
    }

    /// Every value, row after row.
    pub fn by_rows(&self) -> Vec<f64> {
        self.values.t().iter().copied().collect()
    }

    pub fn take_rows(&self, rows: &[u32]) -> Self {
        Self::from_columns(
            rows.len(),
            self.columns()
                .map(|column| rows.iter().map(|&row| column[row as usize])),
        )
    }

    /// A column for each of `axes`, which holds its dot product with each row less `means`.
    pub fn project(&self, means: &[f64], axes: &[Vec<f64>]) -> Self {
        let scores = |axis: &Vec<f64>| {
            let mut scores = vec![0.0; self.height()];
            for (column, mean, part) in itertools::izip!(self.columns(), means, axis) {
                scores
                    .iter_mut()
                    .zip(column)
                    .for_each(|(score, value)| *score += (value - mean) * part);
            }
            scores
        };
        Self::from_columns(self.height(), axes.iter().map(scores))
    }

    pub fn take_columns(&self, columns: &[usize]) -> Self {
        Self::from_columns(
            self.height(),
            columns
                .iter()
                .map(|&column| self.column(column).iter().copied()),
        )
    }
}

/// Whether no value is missing. It does not stop at the first, so that it is vectorized.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn is_complete(values: &[f64]) -> bool {
    !values.iter().fold(false, |any, value| any | value.is_nan())
}

impl Serialize for Matrix {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Stored<'a>(usize, usize, #[serde(with = "packed")] &'a [f64]);
        Stored(self.height(), self.width(), self.flat()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Matrix {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Stored(usize, usize, #[serde(with = "packed")] Vec<f64>);
        let Stored(rows, columns, values) = Stored::deserialize(deserializer)?;
        Array2::from_shape_vec((columns, rows), values)
            .map(|values| Self { values })
            .map_err(serde::de::Error::custom)
    }
}
