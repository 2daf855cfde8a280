//! Bytes to columns.

pub mod decode;
mod delimited;
mod grid;
mod layout;
pub mod npy;
mod numbers;
mod times;
pub mod timestamps;

pub use delimited::Frame;
pub use numbers::Decimal;
pub use times::{TimeColumns, TimeUnit};
