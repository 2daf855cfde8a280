//! Filters, spectra and measures of a series in time.

pub mod alarm;
pub mod entropy;
pub mod filter;
pub mod fourier;
pub mod fractal;
pub mod ica;
pub mod peaks;
pub mod series;
pub mod welch;
