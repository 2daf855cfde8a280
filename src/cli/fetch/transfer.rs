//! Downloads one file.

use super::{address, terminal};
use crate::data::{Error, Result};
use indicatif::{HumanBytes, ProgressBar, ProgressFinish, ProgressStyle};
use sha2::{Digest, Sha256};
use std::fmt::Display;
use std::io::{Read, Write};
use std::time::Duration;
use ureq::http::{Response, Uri};
use ureq::{Agent, Body, Proxy, ProxyProtocol};

const MAX_REDIRECTS: usize = 10;
const MAX_DOWNLOAD: u64 = 64 << 30;
const MAX_SILENCE: Duration = Duration::from_secs(60);

/// Gives the SHA-256 of what was written.
pub fn download(address: Uri, file: &mut impl Write, quiet: bool) -> Result<String> {
    if !quiet {
        terminal::say(&format!("downloading {address}"));
    }
    let body = follow_redirects(&address)?.into_body();
    let length = body.content_length();
    let bar = if quiet {
        ProgressBar::hidden()
    } else {
        progress_bar(length)
    };
    let mut reader = body.into_reader();
    let mut hasher = Sha256::new();
    let mut buffer = vec![0; 1 << 16];
    let mut received = 0;
    loop {
        if length.unwrap_or(received) > MAX_DOWNLOAD {
            let cause = format!(
                "it is larger than the limit of {}",
                HumanBytes(MAX_DOWNLOAD)
            );
            return Err(failed(&address, cause));
        }
        let chunk = match reader.read(&mut buffer) {
            Ok(0) => break,
            Ok(count) => &buffer[..count],
            Err(cause) => {
                let cause = format!("it broke off after {}: {cause}", HumanBytes(received));
                return Err(failed(&address, cause));
            }
        };
        hasher.update(chunk);
        file.write_all(chunk).map_err(|cause| {
            Error::step(format!("cannot save {address}: {cause}")).hint("free some space")
        })?;
        received += chunk.len() as u64;
        bar.set_position(received);
    }
    let digest = hasher.finalize();
    Ok(digest.iter().map(|byte| format!("{byte:02x}")).collect())
}

/// It draws nothing unless standard error is a terminal.
fn progress_bar(length: Option<u64>) -> ProgressBar {
    let amount = if length.is_some() {
        "[{bar:24}] {bytes}/{total_bytes}"
    } else {
        "{bytes}"
    };
    let template = format!("{{elapsed:>4}} {amount} {{bytes_per_sec}}");
    let style = ProgressStyle::with_template(&template).expect("a valid template");
    ProgressBar::new(length.unwrap_or(0))
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear)
}

/// Redirects are followed here, so that each address is judged before it is asked.
fn follow_redirects(first: &Uri) -> Result<Response<Body>> {
    install_tls_provider();
    let mut address = first.clone();
    for _ in 0..=MAX_REDIRECTS {
        let response = get(&address)?;
        let status = response.status();
        if status == 200 {
            return Ok(response);
        }
        if status.is_redirection()
            && let Some(location) = response.headers().get("location")
        {
            address = address::redirected(&address, location.as_bytes())?;
        } else {
            return Err(failed(&address, format!("the server answered {status}")));
        }
    }
    let cause = format!("it redirects more than {MAX_REDIRECTS} times");
    Err(failed(first, cause))
}

fn install_tls_provider() {
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but the data is public and its build is \
                  short"
    )]
    let provider = rustls::crypto::ring::default_provider();
    // This fails only if one is installed already.
    _ = provider.install_default();
}

/// One request, whatever the status of its response.
fn get(address: &Uri) -> Result<Response<Body>> {
    let agent = Agent::config_builder()
        .max_redirects(0)
        .http_status_as_error(false)
        .proxy(proxy_for(address)?)
        .user_agent(concat!("foldwise/", env!("CARGO_PKG_VERSION")))
        .timeout_connect(Some(MAX_SILENCE))
        .timeout_per_read(Some(MAX_SILENCE))
        .build()
        .new_agent();
    let response = agent.get(address).call();
    response.map_err(|cause| failed(address, cause))
}

/// The proxy that the environment names for this address, if any.
fn proxy_for(address: &Uri) -> Result<Option<Proxy>> {
    let Some(proxy) = Proxy::try_from_env() else {
        return Ok(None);
    };
    // Through a proxy, plain HTTP to this machine would leave it.
    if address::is_loopback(address) || proxy.is_no_proxy(address) {
        return Ok(None);
    }
    if speaks_http(&proxy) {
        return Ok(Some(proxy));
    }
    // `ureq` is built without SOCKS, and would connect directly. It reads `ALL_PROXY` first, so a
    // proxy that it can use may be named as well.
    for variable in ["HTTPS_PROXY", "https_proxy"] {
        if let Ok(written) = std::env::var(variable)
            && let Ok(other) = Proxy::new(&written)
            && speaks_http(&other)
        {
            return Ok(Some(other));
        }
    }
    // The proxy's whole address may hold a password.
    let message = format!(
        "cannot download {address}: the proxy {}:{} is a SOCKS proxy, which foldwise cannot use",
        proxy.host(),
        proxy.port()
    );
    Err(Error::input(message).hint(
        "name an HTTP proxy in HTTPS_PROXY, add the host to NO_PROXY to go without one, or \
         download and unpack the archive by hand",
    ))
}

fn speaks_http(proxy: &Proxy) -> bool {
    matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https)
}

fn failed(address: &Uri, cause: impl Display) -> Error {
    Error::input(format!("cannot download {address}: {cause}"))
        .hint("check `download.url` and try again, or download and unpack the archive by hand")
}
