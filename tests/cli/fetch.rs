//! `--fetch`, against a server that each test starts on loopback.

use crate::support::*;
use sha2::{Digest, Sha256};
use std::io::{BufRead, BufReader, Cursor, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use zip::write::{SimpleFileOptions, ZipWriter};

/// A study whose data is published on a server of its own.
struct Published {
    sandbox: Sandbox,
    origin: String,
    requests: Arc<AtomicUsize>,
}

impl Published {
    fn new(archive: Vec<u8>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (origin, requests) = (
            format!("http://{}", listener.local_addr().unwrap()),
            Arc::new(AtomicUsize::new(0)),
        );
        let (counter, own) = (requests.clone(), origin.clone());
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                counter.fetch_add(1, Ordering::SeqCst);
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
                let (status, body, missing) = match request[0].split(' ').nth(1).unwrap() {
                    "/data.zip" => ("200 OK".to_owned(), &archive[..], 0),
                    "/cut.zip" => ("200 OK".to_owned(), &archive[..100], archive.len() - 100),
                    "/old.zip" => (
                        format!("301 Moved\r\nLocation: {own}/moved.zip"),
                        &[][..],
                        0,
                    ),
                    "/moved.zip" => ("302 Found\r\nLocation: data.zip".to_owned(), &[][..], 0),
                    "/my%20files/old%20data.zip" => (
                        "302 Found\r\nLocation: ../new/./då ta.zip".to_owned(),
                        &[][..],
                        0,
                    ),
                    "/new/d%C3%A5%20ta.zip" => ("200 OK".to_owned(), &archive[..], 0),
                    "/loop.zip" => ("302 Found\r\nLocation: /loop.zip".to_owned(), &[][..], 0),
                    _ => ("404 Not Found".to_owned(), &[][..], 0),
                };
                let head = format!(
                    "HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n",
                    body.len() + missing
                );
                _ = stream.write_all(&[head.as_bytes(), body].concat());
            }
        });
        Self {
            sandbox: Sandbox::new(),
            origin,
            requests,
        }
    }

    fn run(&self, name: &str, sha256: &str, options: &[&str]) -> Ran {
        let download = format!("{{url: '{}/{name}', sha256: {sha256}}}", self.origin);
        let load = format!("{{use: recordings, folder: data/set, rate: 1, download: {download}}}");
        self.sandbox.write(
            "study.yaml",
            format!("steps:\n  load: {load}\n  features: {{use: statistics}}\n"),
        );
        Ran::of(
            self.sandbox
                .command(&["run", "study.yaml", "--out", "out"])
                .args(options),
        )
    }

    #[track_caller]
    fn refuses(&self, name: &str, sha256: &str, phrase: &str) {
        self.run(name, sha256, &["--fetch"]).exits(2, &[phrase]);
        assert_eq!(
            self.sandbox.path("data").read_dir().unwrap().count(),
            0,
            "something was left behind"
        );
    }

    fn requests(&self) -> usize {
        self.requests.load(Ordering::SeqCst)
    }

    fn data(&self) -> Vec<String> {
        self.sandbox.files("data").into_keys().collect()
    }
}

const FILES: [&str; 4] = ["ill/1.csv", "ill/2.csv", "scores.csv", "well/3.csv"];

/// `FILES` below `top`, and then `others`. A name that ends in `link` is one.
fn archive(top: &str, others: &[&str]) -> Vec<u8> {
    let (mut writer, options) = (
        ZipWriter::new(Cursor::new(Vec::new())),
        SimpleFileOptions::default(),
    );
    for name in FILES
        .iter()
        .map(|name| format!("{top}{name}"))
        .chain(others.iter().map(|name| name.to_string()))
    {
        if name.ends_with("link") {
            writer.add_symlink(name, "scores.csv", options).unwrap();
        } else {
            writer.start_file(name, options).unwrap();
            writer.write_all(b"x\n1\n4\n2\n8\n").unwrap();
        }
    }
    writer.finish().unwrap().into_inner()
}

/// The archive with a 32-bit field of its first entry in the central directory changed.
fn forged(offset: usize, value: u32) -> Vec<u8> {
    let mut bytes = archive("", &[]);
    let at = bytes
        .windows(4)
        .position(|signature| signature == b"PK\x01\x02")
        .unwrap()
        + offset;
    bytes[at..at + 4].copy_from_slice(&value.to_le_bytes());
    bytes
}

fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

#[test]
fn data_is_found_under_any_top_folder_and_fetched_once() {
    for top in ["", "data/", "release/v1/"] {
        let bytes = archive(top, &["__MACOSX/other/ill/1.csv"]);
        let published = Published::new(bytes.clone());
        published
            .sandbox
            .write("data/.set.foldwise-fetch/ill/1.csv", "left by a killed run");
        published
            .run("data.zip", "null", &["--fetch"])
            .exits(0, &[&sha256(&bytes), "4 files"]);
        assert_eq!(published.data(), FILES.map(|name| format!("set/{name}")));
        published.run("data.zip", "null", &["--fetch"]).succeeds();
        assert_eq!(published.requests(), 1);
    }
}

#[test]
fn redirects_are_followed_and_an_empty_folder_is_filled() {
    let bytes = archive("data/", &[]);
    let published = Published::new(bytes.clone());
    std::fs::create_dir_all(published.sandbox.path("data/set")).unwrap();
    published
        .run("old.zip", &sha256(&bytes).to_uppercase(), &["--fetch"])
        .succeeds();
    assert_eq!((published.requests(), published.data().len()), (3, 4));
}

#[test]
fn nothing_is_asked_for_without_the_option() {
    let published = Published::new(archive("", &[]));
    published
        .run("data.zip", "null", &[])
        .exits(2, &["missing or empty", "--fetch"]);
    assert_eq!(published.requests(), 0);
}

#[test]
fn a_failed_download_leaves_nothing() {
    let published = Published::new(archive("", &[]));
    published.refuses("absent.zip", "null", "404");
    published.refuses("cut.zip", "null", "broke off");
    published.refuses("loop.zip", "null", "redirects more than 10 times");
    published.refuses("data.zip", &sha256(b"another"), &sha256(&archive("", &[])));
}

#[test]
fn a_harmful_or_unfit_archive_leaves_nothing() {
    let (checksum, size) = (16, 24);
    for (bytes, phrase) in [
        (
            archive("", &["../escaped.csv"]),
            "points outside its folder",
        ),
        (
            archive("", &["ill\\..\\..\\escaped.csv"]),
            "points outside its folder",
        ),
        (archive("", &["link"]), "is a link"),
        (forged(size, 3 << 30), "more than the limit of 1.00 GiB"),
        (forged(size, 3), "`ill/1.csv`"),
        (forged(checksum, 7), "`ill/1.csv`"),
        (archive("train/", &["test/ill/9.csv"]), "matches both"),
        (b"<html>Sign in</html>".to_vec(), "not a whole zip archive"),
    ] {
        Published::new(bytes).refuses("data.zip", "null", phrase);
    }
    let published = Published::new(archive("", &[]));
    published
        .run(
            "data.zip",
            "null",
            &["--fetch", "--set", "load.files=*.edf"],
        )
        .exits(2, &["it holds", "ill/1.csv"]);
}

#[test]
fn an_address_may_have_spaces_and_a_redirect_may_lead_up() {
    let published = Published::new(archive("", &[]));
    published
        .run("my files/old data.zip", "null", &["--fetch"])
        .succeeds();
    assert_eq!((published.requests(), published.data().len()), (2, 4));
}

/// A port on loopback that hangs up on every caller, and the number of callers so far.
fn counting_port() -> (u16, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    std::thread::spawn(move || {
        for _stream in listener.incoming() {
            counter.fetch_add(1, Ordering::SeqCst);
        }
    });
    (port, calls)
}

#[test]
#[cfg(target_os = "linux")]
fn a_socks_proxy_is_never_bypassed_without_leave() {
    let (server, server_calls) = counting_port();
    let (proxy, proxy_calls) = counting_port();
    let sandbox = Sandbox::new();
    // `127.1` is 127.0.0.1 to the system, but foldwise takes it for any other host.
    let download = format!("{{url: 'https://127.1:{server}/data.zip'}}");
    let load = format!("{{use: recordings, folder: data, rate: 1, download: {download}}}");
    sandbox.write(
        "study.yaml",
        format!("steps:\n  load: {load}\n  features: {{use: statistics}}"),
    );
    let fetch = |variables: &[(&str, &str)]| {
        let mut command = sandbox.command(&["run", "study.yaml", "--fetch"]);
        command.env_clear().envs(variables.iter().copied());
        command.env(
            "ALL_PROXY",
            format!("socks5h://me:secret@127.0.0.1:{proxy}"),
        );
        Ran::of(&mut command).exits(2, &["cannot download"]).stderr
    };
    let calls = || [&server_calls, &proxy_calls].map(|calls| calls.load(Ordering::SeqCst));

    let refusal = fetch(&[("NO_PROXY", "localhost")]);
    assert!(
        refusal.contains("SOCKS") && !refusal.contains("secret"),
        "{refusal}"
    );
    assert_eq!(calls(), [0, 0]);
    fetch(&[("NO_PROXY", "localhost,127.1")]);
    assert_eq!(calls(), [1, 0]);
    fetch(&[("HTTPS_PROXY", &format!("http://127.0.0.1:{proxy}"))]);
    assert_eq!(calls(), [1, 1]);
}
