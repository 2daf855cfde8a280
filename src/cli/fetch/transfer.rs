//! Downloads one file.

use super::{address, terminal};
use crate::data::{Error, Result};
use indicatif::{HumanBytes, ProgressBar, ProgressFinish, ProgressStyle};
use sha2::{Digest, Sha256};
use std::fmt::Display;
use std::io::{Read, Write};
use std::time::Duration;
use ureq::http::{Response, Uri};
use ureq::{Agent, Body, Proxy};

const MAX_REDIRECTS: usize = 10;
const MAX_DOWNLOAD: u64 = 64 << 30;
const MAX_SILENCE: Duration = Duration::from_secs(60);

/// Gives the SHA-256 of what was written.
pub fn download(address: Uri, file: &mut impl Write, quiet: bool) -> Result<String> {
    if !quiet {
        terminal::say(&format!("downloading {address}"));
    }
    let body = follow(&address)?.into_body();
    let length = body.content_length();
    let bar = if quiet {
        ProgressBar::hidden()
    } else {
        bar(length)
    };
    let (mut reader, mut hasher, mut buffer, mut received) =
        (body.into_reader(), Sha256::new(), vec![0; 1 << 16], 0);
    loop {
        if length.unwrap_or(received) > MAX_DOWNLOAD {
            return Err(failed(
                &address,
                format!(
                    "it is larger than the limit of {}",
                    HumanBytes(MAX_DOWNLOAD)
                ),
            ));
        }
        let broken = |cause| {
            failed(
                &address,
                format!("it broke off after {}: {cause}", HumanBytes(received)),
            )
        };
        let count = reader.read(&mut buffer).map_err(broken)?;
        if count == 0 {
            return Ok(hasher
                .finalize()
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect());
        }
        hasher.update(&buffer[..count]);
        file.write_all(&buffer[..count]).map_err(|cause| {
            Error::step(format!("cannot save {address}: {cause}")).hint("free some space")
        })?;
        received += count as u64;
        bar.set_position(received);
    }
}

/// It draws nothing unless standard error is a terminal.
fn bar(length: Option<u64>) -> ProgressBar {
    let amount = if length.is_some() {
        "[{bar:24}] {bytes}/{total_bytes}"
    } else {
        "{bytes}"
    };
    let style = ProgressStyle::with_template(&format!("{{elapsed:>4}} {amount} {{bytes_per_sec}}"))
        .expect("a valid template");
    ProgressBar::new(length.unwrap_or(0))
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear)
}

/// Redirects are followed here, so that each address is judged before it is asked.
fn follow(first: &Uri) -> Result<Response<Body>> {
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but the data is public and its build is short"
    )]
    let provider = rustls::crypto::ring::default_provider();
    _ = provider.install_default();
    let mut address = first.clone();
    for _ in 0..=MAX_REDIRECTS {
        let settings = Agent::config_builder()
            .max_redirects(0)
            .http_status_as_error(false)
            .proxy(Proxy::try_from_env().filter(|_| !address::is_loopback(&address)))
            .user_agent(concat!("foldwise/", env!("CARGO_PKG_VERSION")))
            .timeout_connect(Some(MAX_SILENCE))
            .timeout_per_read(Some(MAX_SILENCE));
        let response = settings
            .build()
            .new_agent()
            .get(&address)
            .call()
            .map_err(|cause| failed(&address, cause))?;
        let location = response
            .headers()
            .get("location")
            .and_then(|location| location.to_str().ok());
        match (response.status(), location) {
            (status, _) if status == 200 => return Ok(response),
            (status, Some(location)) if status.is_redirection() => {
                address = address::redirected(&address, location)?
            }
            (status, _) => return Err(failed(&address, format!("the server answered {status}"))),
        }
    }
    Err(failed(
        first,
        format!("it redirects more than {MAX_REDIRECTS} times"),
    ))
}

fn failed(address: &Uri, cause: impl Display) -> Error {
    Error::input(format!("cannot download {address}: {cause}"))
        .hint("check `download.url` and try again, or download and unpack the archive by hand")
}
