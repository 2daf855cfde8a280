//! Delimited text as people save it, in any encoding and with any separator.

use super::decode::{self, Decoded, FALLBACK_ENCODING};
use super::grid::Grid;
use super::layout::separator;
use super::{Decimal, Frame};
use crate::data::{Concern, Result};
use itertools::Itertools;
use std::borrow::Cow;

impl<'a> Frame<'a> {
    /// `expected` are names that the caller will look for, which tell the header from the lines
    /// above it.
    pub fn read(bytes: &'a [u8], expected: &[&str], decimal: Option<Decimal>) -> Result<Self> {
        let Decoded { text, encoding } = unpack_and_decode(bytes)?;
        let is_garbled = encoding == FALLBACK_ENCODING && is_other_script(&text);
        let declared = separator::declared(&text);
        let separator = declared.unwrap_or_else(|| separator::detect(&text, expected, decimal));
        let mut grid = Grid::split(text, separator)?;
        if declared.is_some() && !grid.lines.is_empty() {
            grid.lines.remove(0);
        }

        let frame = Self::from_grid(grid, expected, Some(separator), decimal)?;
        if is_garbled {
            let remark = "Letters may be garbled, which saving as UTF-8 would mend,";
            frame.remark(Concern::Data, remark);
        }
        frame.describe_dialect(match separator::name(separator) {
            Some(name) => format!("The text was read as {encoding} with {name} between cells"),
            None => format!("The text was read as {encoding}"),
        });
        Ok(frame)
    }
}

fn unpack_and_decode(bytes: &[u8]) -> Result<Decoded<'_>> {
    match decode::unpacked(bytes)? {
        Cow::Borrowed(bytes) => decode::text_and_encoding(bytes),
        Cow::Owned(bytes) => {
            let Decoded { text, encoding } = decode::text_and_encoding(&bytes)?;
            let text = Cow::Owned(text.into_owned());
            Ok(Decoded { text, encoding })
        }
    }
}

/// Western words seldom have three accented letters in a row; those of other scripts always do.
fn is_other_script(text: &str) -> bool {
    let mut triples = text.chars().tuple_windows();
    triples.any(|(a, b, c)| !a.is_ascii() && !b.is_ascii() && !c.is_ascii())
}
