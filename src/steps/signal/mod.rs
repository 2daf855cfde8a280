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
    Transform: difference::Difference,
    Transform: drop_missing::DropMissing,
    Transform: window::Window,
}

/// For a result that would be infinite, which no sample may be.
fn too_large(row: &Row, channel: &Channel) -> Error {
    Error::input(format!(
        "the values of `{}` in {} are too large to compute with",
        channel.name, row.id
    ))
    .hint("if a huge number stands for a missing sample, leave that cell empty instead")
}

/// Gives the pieces of one recording their ids. Those that are only trained on count last, so they change no other id.
fn number(pieces: &mut [crate::data::Recording]) {
    let (scored, others): (Vec<_>, Vec<_>) = pieces
        .iter_mut()
        .map(|piece| &mut piece.row)
        .partition(|row| !row.train_only);
    scored
        .into_iter()
        .chain(others)
        .zip(1..)
        .for_each(|(row, number)| row.id = format!("{}#{number}", row.recording));
}
