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
    Transform: log1p::Log1p,
    Transform: drop_missing::DropMissing,
    Transform: window::Window,
}

/// For a result that would be infinite, which no sample may be.
fn too_large(row: &Row, channel: &Channel) -> Error {
    Error::input(format!("the values of `{}` in {} are too large to compute with", channel.name, row.id))
        .hint("if a huge number stands for a missing sample, leave that cell empty instead")
}

/// Gives the pieces of one recording their ids.
fn number(pieces: &mut [crate::data::Recording]) {
    pieces.iter_mut().zip(1..).for_each(|(piece, number)| piece.row.id = format!("{}#{number}", piece.row.recording));
}
