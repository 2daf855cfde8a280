//! Bytes to text.

use crate::data::{Error, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;
use std::borrow::Cow;
use std::io::{self, Read};

/// A gzip file may unpack to this many bytes, or to `MAX_EXPANSION` times its size if that is more.
const ALWAYS_UNPACKED: u64 = 64 << 20;
const MAX_EXPANSION: u64 = 100;

/// What a gzip file holds; any other file as it is.
pub fn unpacked(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(Cow::Borrowed(bytes));
    }
    let damaged = |cause| {
        Error::input(format!("the gzip file is damaged: {cause}")).hint("copy or download it again")
    };
    let (mut decoder, mut content) = (MultiGzDecoder::new(bytes), Vec::new());
    decoder
        .by_ref()
        .take(ALWAYS_UNPACKED)
        .read_to_end(&mut content)
        .map_err(damaged)?;
    // The rest is measured before any of it is kept.
    let allowed = (bytes.len() as u64 * MAX_EXPANSION).saturating_sub(ALWAYS_UNPACKED);
    let rest = io::copy(&mut decoder.take(allowed + 1), &mut io::sink()).map_err(damaged)?;
    if rest > allowed {
        return Err(Error::input(format!(
            "the gzip file unpacks to more than 64 MiB and more than {MAX_EXPANSION} times its size"
        ))
        .hint("if it is sound, unpack it yourself"));
    }
    if rest > 0 {
        content.clear();
        content.reserve_exact(rest as usize);
        MultiGzDecoder::new(bytes)
            .read_to_end(&mut content)
            .map_err(damaged)?;
    }
    Ok(Cow::Owned(content))
}

/// Text in UTF-8, UTF-16 or Windows-1252, without its byte-order mark.
pub fn text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    Ok(text_and_encoding(bytes)?.0)
}

pub fn text_and_encoding(bytes: &[u8]) -> Result<(Cow<'_, str>, &'static str)> {
    let (text, name) = match Encoding::for_bom(bytes).or_else(|| Some((unmarked_utf16(bytes)?, 0)))
    {
        Some((encoding, mark)) => {
            let name = if encoding == UTF_8 { "UTF-8" } else { "UTF-16" };
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
            let broken = || {
                Error::input(format!(
                    "the file begins as {name} text, but not all of it is"
                ))
            };
            (
                text.ok_or_else(|| broken().hint("save it again as UTF-8"))?,
                name,
            )
        }
        None => match std::str::from_utf8(bytes) {
            Ok(text) => (Cow::Borrowed(text), "UTF-8"),
            // Windows-1252 would garble the letters that came before.
            Err(error)
                if bytes[..error.valid_up_to()]
                    .iter()
                    .filter(|byte| !byte.is_ascii())
                    .count()
                    > 3 =>
            {
                let line = bytes[..error.valid_up_to()]
                    .split(|&byte| byte == b'\n')
                    .count();
                return Err(Error::input(format!(
                    "line {line} is not UTF-8, although the text before it is"
                ))
                .hint("retype its special letters, and save the file as UTF-8"));
            }
            Err(_) => (
                WINDOWS_1252.decode_without_bom_handling(bytes).0,
                "Windows-1252",
            ),
        },
    };
    if text.bytes().take(1024).any(|byte| byte == 0) {
        return Err(Error::input("the file is not text").hint("save it as UTF-8 text"));
    }
    Ok((text, name))
}

/// Digits and Latin letters leave every other byte of UTF-16 zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(256)];
    let mostly_zero =
        |side| start.chunks_exact(2).filter(|pair| pair[side] == 0).count() * 4 > start.len();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(side, _)| mostly_zero(side))
        .map(|(_, encoding)| encoding)
}
