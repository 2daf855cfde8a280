//! Bytes to text.

use crate::data::{Error, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;
use std::borrow::Cow;
use std::io::{self, Read};

const GZIP_SIGNATURE: [u8; 2] = [0x1f, 0x8b];
/// A gzip file may unpack to this many bytes, or to `MAX_EXPANSION` times its size if that is more.
const ALWAYS_UNPACKED: u64 = 64 << 20;
const MAX_EXPANSION: u64 = 100;

/// The encoding of text that is neither UTF-8 nor UTF-16.
pub const FALLBACK_ENCODING: &str = "Windows-1252";

pub struct Decoded<'a> {
    pub text: Cow<'a, str>,
    /// The encoding's name, as the user is told it.
    pub encoding: &'static str,
}

/// What a gzip file holds; any other file as it is.
pub fn unpacked(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    if !bytes.starts_with(&GZIP_SIGNATURE) {
        return Ok(Cow::Borrowed(bytes));
    }
    let mut decoder = MultiGzDecoder::new(bytes);
    let mut content = Vec::new();
    let mut start = decoder.by_ref().take(ALWAYS_UNPACKED);
    start.read_to_end(&mut content).map_err(damaged_gzip)?;

    // The rest is measured before any of it is kept.
    let allowed = (bytes.len() as u64 * MAX_EXPANSION).saturating_sub(ALWAYS_UNPACKED);
    let rest = io::copy(&mut decoder.take(allowed + 1), &mut io::sink()).map_err(damaged_gzip)?;
    if rest > allowed {
        let message = format!(
            "the gzip file unpacks to more than 64 MiB and more than {MAX_EXPANSION} times its size"
        );
        return Err(Error::input(message).hint("if it is sound, unpack it yourself"));
    }
    if rest > 0 {
        content.clear();
        content.reserve_exact(rest as usize);
        let mut decoder = MultiGzDecoder::new(bytes);
        decoder.read_to_end(&mut content).map_err(damaged_gzip)?;
    }
    Ok(Cow::Owned(content))
}

fn damaged_gzip(cause: io::Error) -> Error {
    Error::input(format!("the gzip file is damaged: {cause}")).hint("copy or download it again")
}

/// Text in UTF-8, UTF-16 or Windows-1252, without its byte-order mark.
pub fn text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    Ok(text_and_encoding(bytes)?.text)
}

pub fn text_and_encoding(bytes: &[u8]) -> Result<Decoded<'_>> {
    let decoded = if let Some((encoding, mark_length)) = Encoding::for_bom(bytes) {
        decode_as(encoding, &bytes[mark_length..])?
    } else if let Some(encoding) = unmarked_utf16(bytes) {
        decode_as(encoding, bytes)?
    } else {
        utf8_or_fallback(bytes)?
    };
    if decoded.text.bytes().take(1024).any(|byte| byte == 0) {
        return Err(Error::input("the file is not text").hint("save it as UTF-8 text"));
    }
    Ok(decoded)
}

fn decode_as<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Decoded<'a>> {
    let name = if encoding == UTF_8 { "UTF-8" } else { "UTF-16" };
    let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(bytes) else {
        let message = format!("the file begins as {name} text, but not all of it is");
        return Err(Error::input(message).hint("save it again as UTF-8"));
    };
    Ok(Decoded {
        text,
        encoding: name,
    })
}

fn utf8_or_fallback(bytes: &[u8]) -> Result<Decoded<'_>> {
    let valid = match str::from_utf8(bytes) {
        Ok(text) => {
            return Ok(Decoded {
                text: Cow::Borrowed(text),
                encoding: "UTF-8",
            });
        }
        Err(error) => &bytes[..error.valid_up_to()],
    };
    // Windows-1252 would garble the special letters that are valid UTF-8.
    let special_bytes = valid.iter().filter(|byte| !byte.is_ascii()).count();
    if special_bytes > 3 {
        let line = valid.split(|&byte| byte == b'\n').count();
        let message = format!("line {line} is not UTF-8, although the text before it is");
        let hint = "retype its special letters, and save the file as UTF-8";
        return Err(Error::input(message).hint(hint));
    }
    let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
    Ok(Decoded {
        text,
        encoding: FALLBACK_ENCODING,
    })
}

/// Digits and Latin letters leave every other byte of UTF-16 zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(256)];
    for (high_byte, encoding) in [(1, UTF_16LE), (0, UTF_16BE)] {
        let pairs = start.chunks_exact(2);
        let zeros = pairs.filter(|pair| pair[high_byte] == 0).count();
        if zeros * 4 > start.len() {
            return Some(encoding);
        }
    }
    None
}

/// Turns the carriage returns of a text that has no other line ends into line feeds.
pub fn with_line_feeds(text: Cow<str>) -> Cow<str> {
    if text.contains('\n') {
        text
    } else {
        Cow::Owned(text.replace('\r', "\n"))
    }
}
