//! Bytes to columns.

pub mod decode;
mod delimited;
pub mod timestamps;

pub use delimited::Frame;
pub mod npy;
