//! Bytes to text.

use crate::data::{Error, Result};
use std::borrow::Cow;

pub fn text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let text =
        std::str::from_utf8(bytes).map_err(|_| Error::input("the file is not UTF-8 text").hint("save it as UTF-8"))?;
    Ok(Cow::Borrowed(text.trim_start_matches('\u{feff}')))
}
