//! Delimited text as people save it, in any encoding and with any separator.

use super::decode::{self, Decoded};
use super::frame::TextLayout;
use super::grid::Grid;
use super::layout::{margins, separator};
use super::{Dialect, Frame, corrected};
use crate::data::{Concern, Error, Result};
use std::borrow::Cow;

impl<'a> Frame<'a> {
    /// `expected` are names that the caller will look for, which tell the header from the lines
    /// above it.
    pub fn read(bytes: &'a [u8], expected: &[&str], dialect: &Dialect) -> Result<Self> {
        let code_page = dialect.code_page().map_err(Error::input)?;
        let Decoded {
            text,
            encoding,
            is_doubtful,
        } = decode::text_and_encoding(bytes, code_page)?;
        let declared = separator::declared(&text);
        let skipped = dialect
            .skip_lines
            .unwrap_or_else(|| margins::long_banner(&text));
        let mut text = margins::without_first_lines(text, skipped);
        let mut had_semicolons = false;
        if declared.is_none()
            && let Some(opened) = margins::without_closing_semicolons(&text)
        {
            text = Cow::Owned(opened);
            had_semicolons = true;
        }

        let separator =
            declared.unwrap_or_else(|| separator::detect(&text, expected, dialect.decimal));
        let text_layout = TextLayout {
            separator: Some(separator),
            decimal: dialect.decimal,
            starts_with_quote: text.starts_with('"'),
            hidden_lines: if dialect.skip_lines.is_none() {
                skipped
            } else {
                0
            },
        };
        let mut grid = Grid::split(text, separator)?;
        if declared.is_some() && skipped == 0 && !grid.lines.is_empty() {
            grid.lines.remove(0);
        }
        let frame = Self::from_grid(grid, expected, dialect, text_layout)?;

        if had_semicolons {
            frame.guess(corrected::CLOSING_SEMICOLONS);
        }
        if is_doubtful {
            let opening = match encoding {
                decode::WESTERN => "The text may be in another code page, but was read as",
                _ => corrected::CODE_PAGE,
            };
            let sentence = format!(
                "{opening} {encoding}, which `encoding` overrules if letters look garbled,"
            );
            frame.remark(Concern::Data, sentence);
        }
        frame.describe_dialect(match separator::name(separator) {
            Some(name) => format!("The text was read as {encoding} with {name} between cells"),
            None => format!("The text was read as {encoding}"),
        });
        Ok(frame)
    }
}
