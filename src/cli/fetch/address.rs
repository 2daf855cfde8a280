//! Which addresses may be asked for data.

use crate::data::{Error, Result};
use std::net::IpAddr;
use ureq::http::Uri;

/// HTTPS, or plain HTTP that does not leave this machine.
pub fn allowed(url: &str) -> Result<Uri> {
    match escape(url.trim().as_bytes()).parse::<Uri>() {
        Ok(address) if is_safe(&address) => Ok(address),
        _ => Err(
            Error::input(format!("`{url}` is not an HTTPS address")).hint(
                "give one that starts with `https://`, or download and unpack the archive by hand",
            ),
        ),
    }
}

/// Percent-encodes what a browser would: spaces, quotes, angle brackets and all that is not ASCII.
fn escape(address: &[u8]) -> String {
    let mut escaped = String::with_capacity(address.len());
    for &byte in address {
        if byte.is_ascii_graphic() && !b"\"<>`".contains(&byte) {
            escaped.push(char::from(byte));
        } else {
            escaped += &format!("%{byte:02X}");
        }
    }
    escaped
}

fn is_safe(address: &Uri) -> bool {
    match address.scheme_str() {
        Some("https") => address.host().is_some_and(|host| !host.is_empty()),
        Some("http") => is_loopback(address),
        _ => false,
    }
}

pub fn is_loopback(address: &Uri) -> bool {
    let host = address.host().unwrap_or("");
    // An IPv6 address stands in brackets.
    match host.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(number) => number.is_loopback(),
        Err(_) => host.eq_ignore_ascii_case("localhost"),
    }
}

/// Where a redirect's `Location` leads, if that is allowed too.
pub fn redirected(from: &Uri, location: &[u8]) -> Result<Uri> {
    let url = resolve(from, &escape(location));
    allowed(&url).map_err(|error| error.within(format!("a redirect from {from}")))
}

/// The whole address for a `location` that may be relative to `base`.
fn resolve(base: &Uri, location: &str) -> String {
    let scheme = base.scheme_str().unwrap_or("");
    let authority = base.authority().map_or("", |authority| authority.as_str());
    let path = base.path();
    let first_piece = location.split(['/', '?', '#']).next().unwrap_or("");
    let has_scheme = first_piece.contains(':');
    if has_scheme {
        location.to_owned()
    } else if location.starts_with("//") {
        format!("{scheme}:{location}")
    } else if location.starts_with('/') {
        format!("{scheme}://{authority}{}", without_dots(location))
    } else if location.starts_with('?') {
        format!("{scheme}://{authority}{path}{location}")
    } else {
        let (folder, _) = path.rsplit_once('/').unwrap_or_default();
        let target = without_dots(&format!("{folder}/{location}"));
        format!("{scheme}://{authority}{target}")
    }
}

/// Follows each `.` and `..` in a path that starts with `/` (RFC 3986, section 5.2.4), which a
/// server need not do. A query after the path stays as it is.
fn without_dots(target: &str) -> String {
    let (path, query) = target.split_at(target.find(['?', '#']).unwrap_or(target.len()));
    let mut segments = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => _ = segments.pop(),
            name => segments.push(name),
        }
    }
    if path.ends_with("/.") || path.ends_with("/..") {
        segments.push("");
    }
    format!("/{}{query}", segments.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_for_loopback_alone() {
        for url in [
            "https://example.org/a.zip",
            "http://127.0.0.1:80/a",
            "http://[::1]:80/a",
            "http://LOCALHOST/a",
        ] {
            assert!(allowed(url).is_ok(), "{url}");
        }
        let hosts = [
            "example.org",
            "192.0.2.1",
            "127.0.0.1.example.org",
            "127.0.0.1@example.org",
            "localhost.example",
        ];
        let others = [
            "ftp://example.org/a",
            "file:///a.zip",
            "example.org/a",
            "https://",
            "",
        ]
        .map(str::to_owned);
        for url in hosts
            .iter()
            .map(|host| format!("http://{host}/a.zip"))
            .chain(others)
        {
            assert!(allowed(&url).is_err(), "{url}");
        }
    }

    #[test]
    fn every_redirect_is_judged_again() {
        let secure = allowed("https://example.org/a/b?c").unwrap();
        let local = allowed("http://127.0.0.1/").unwrap();
        for (location, url) in [
            ("d.zip", "https://example.org/a/d.zip"),
            ("/d?at=1:2", "https://example.org/d?at=1:2"),
            (
                "../../d e.zip?f=../g",
                "https://example.org/d%20e.zip?f=../g",
            ),
            ("./d/..", "https://example.org/a/"),
            ("/d/../é%20", "https://example.org/%C3%A9%20"),
            ("?d", "https://example.org/a/b?d"),
            ("//example.com/d", "https://example.com/d"),
        ] {
            assert_eq!(redirected(&secure, location.as_bytes()).unwrap(), url);
        }
        assert!(redirected(&secure, b"http://example.org/d").is_err());
        assert!(redirected(&local, b"//example.org/d").is_err());
    }
}
