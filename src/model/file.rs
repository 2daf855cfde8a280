//! A model's file. It has four pieces:
//!
//! 1. A line with the format, such as `foldwise model 2`.
//! 2. The pipeline as one line of JSON, with the state of each fitted step.
//! 3. The learners' models, in postcard's encoding. Their numbers are listed in a plain order,
//!    whatever order they have in memory.
//! 4. A BLAKE3 hash of all that.

use super::migration;
use super::pipeline::Pipeline;
use crate::data::{Error, Result};
use itertools::Itertools;
use serde_bytes::{ByteBuf, Bytes};
use std::path::Path;

const OPENING: &str = "foldwise model ";
pub const FORMAT: u32 = 2;

impl Pipeline {
    pub fn to_bytes(&self) -> Vec<u8> {
        let json = serde_json::to_string(self).expect("its keys are text");
        let text = format!("{OPENING}{FORMAT}\n{json}\n");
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
        let Some(format) = format_of(&bytes) else {
            return Err(Error::unreadable(path, "it is not a saved model")
                .hint("give a folder that `foldwise run` wrote"));
        };
        Error::require_known_format(path, format.into(), FORMAT)?;
        let pipeline = Self::from_bytes(&bytes, format).ok_or_else(|| {
            Error::unreadable(path, "it was damaged or changed after it was saved")
                .hint("copy it again, byte for byte, or run the study again")
        })?;
        pipeline.check()?;
        Ok(pipeline)
    }

    pub fn from_bytes(bytes: &[u8], format: u32) -> Option<Self> {
        let (content, hash) = bytes.split_last_chunk()?;
        if blake3::hash(content) != *hash {
            return None;
        }
        let (_, json, models) = content.splitn(3, |&byte| byte == b'\n').collect_tuple()?;
        let mut json = serde_json::from_slice(json).ok()?;
        let models: Vec<ByteBuf> = postcard::from_bytes(models).ok()?;
        let mut models = models.into_iter().map(ByteBuf::into_vec).collect_vec();
        migration::bring_up_to_date(format, &mut json, &mut models)?;
        let pipeline = Self {
            models,
            is_from_first_release: format == 1,
            ..serde_json::from_value(json).ok()?
        };
        pipeline.is_in_order().then_some(pipeline)
    }
}

fn format_of(bytes: &[u8]) -> Option<u32> {
    let rest = bytes.strip_prefix(OPENING.as_bytes())?;
    let line = rest.split(|&byte| byte == b'\n').next()?;
    str::from_utf8(line).ok()?.trim().parse().ok()
}
