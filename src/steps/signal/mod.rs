//! Steps that change one recording at a time.

mod filtering;

use crate::data::{Channel, Error, Row};

register! {
    Transform: trim::Trim,
    Transform: fill_missing::FillMissing,
    Transform: winsorize::Winsorize,
    Transform: zscore::Zscore,
    Transform: resample::Resample,
    Transform: butterworth::Butterworth,
    Transform: notch::Notch,
    Transform: ica::Ica,
}

/// For a result that would be infinite, which no sample may be.
fn too_large(row: &Row, channel: &Channel) -> Error {
    Error::input(format!("the values of `{}` in {} are too large to compute with", channel.name, row.id))
        .hint("if a huge number stands for a missing sample, leave that cell empty instead")
}
