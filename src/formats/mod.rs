//! Bytes to columns.

mod actigraph;
mod actiware;
mod awd;
#[cfg(feature = "polars")]
mod columnar;
pub mod decode;
mod delimited;
mod device;
mod edf;
mod format;
mod grid;
mod layout;
pub mod npy;
mod numbers;
pub mod onnx;
pub mod steady;
mod times;
pub mod timestamps;
mod workbook;

pub use delimited::Frame;
pub use device::Signals;
pub use format::{Carried, Contents, Format, Request};
pub use numbers::Decimal;
pub use times::{TimeColumns, TimeUnit};
