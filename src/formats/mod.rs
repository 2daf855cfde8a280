//! Bytes to columns.
//!
//! A loader fills in a `Request` and opens a file's bytes with it. The file's `Format` picks the
//! reader, which gives one of two things:
//!
//! - `Signals`, from a format that carries its own clock and channels (EDF, AWD).
//! - A `Frame` of named columns, from any other. Delimited text is decoded (`decode`), its
//!   separator and header are found (`layout`), and it is cut into cells (`grid`). The loader then
//!   asks for a column as text, as numbers (`numbers`) or as times (`times`).
//!
//! `npy` reads NumPy's arrays and `onnx` writes models; neither goes through a `Request`.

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
mod frame;
mod grid;
mod layout;
pub mod npy;
mod numbers;
pub mod onnx;
mod request;
pub mod steady;
mod times;
pub mod timestamps;
mod typed;
mod workbook;

pub use device::Signals;
pub use format::Format;
pub use frame::Frame;
pub use numbers::Decimal;
pub use request::{Carried, Contents, Request};
pub use times::{TimeColumns, TimeUnit};

use crate::data::{Concern, Note};

/// A note whose `sentence` will be ended by the files that it holds for, as in `in 3 files`.
fn file_note(concern: Concern, sentence: &str, file: &str) -> Note {
    Note {
        concern,
        text: format!("{sentence} in {{n:file}}"),
        item: file.into(),
    }
}
