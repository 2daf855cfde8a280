//! A model's file: a line with the format's version, the pipeline as one line of JSON, the learners' models in
//! postcard's encoding, and a BLAKE3 hash of all that.
//!
//! Every version stays readable. A change to any type in it needs a new version, with a migration from the old one.

use super::Pipeline;
use crate::data::{Error, Result};
use itertools::Itertools;
use serde_bytes::{ByteBuf, Bytes};
use std::path::Path;

const OPENING: &str = "foldwise model ";
pub const FORMAT: u32 = 1;

pub fn check_format(path: &Path, format: u32) -> Result<()> {
    if format <= FORMAT {
        return Ok(());
    }
    Err(Error::input(format!(
        "{} has format {format}, and this program reads up to {FORMAT}",
        path.display()
    ))
    .hint("install a newer foldwise"))
}

impl Pipeline {
    pub fn to_bytes(&self) -> Vec<u8> {
        let text = format!(
            "{OPENING}{FORMAT}\n{}\n",
            serde_json::to_string(self).expect("its keys are text")
        );
        let models = self
            .models
            .iter()
            .map(|model| Bytes::new(model))
            .collect_vec();
        let mut bytes =
            postcard::to_extend(&models, text.into_bytes()).expect("a list has a known length");
        bytes.extend(blake3::hash(&bytes).as_bytes());
        bytes
    }

    pub(super) fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| Error::unreadable(path, cause))?;
        let version = || {
            let line = bytes
                .strip_prefix(OPENING.as_bytes())?
                .split(|&byte| byte == b'\n')
                .next()?;
            str::from_utf8(line).ok()?.trim().parse().ok()
        };
        let foreign = || {
            Error::unreadable(path, "it is not a saved model")
                .hint("give a folder that `foldwise run` wrote")
        };
        check_format(path, version().ok_or_else(foreign)?)?;
        let read = || {
            let (content, _) = bytes
                .split_last_chunk()
                .filter(|(content, hash)| blake3::hash(content) == **hash)?;
            let (_, text, models) = content.splitn(3, |&byte| byte == b'\n').collect_tuple()?;
            let models = postcard::from_bytes::<Vec<ByteBuf>>(models)
                .ok()?
                .into_iter()
                .map(ByteBuf::into_vec)
                .collect();
            Some(Self {
                models,
                ..serde_json::from_slice(text).ok()?
            })
        };
        read().ok_or_else(|| {
            Error::unreadable(path, "it was damaged or changed after it was saved")
                .hint("copy it again, byte for byte, or run the study again")
        })
    }
}
