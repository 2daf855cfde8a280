//! Fingerprints the program's source. The fingerprint is part of every cache key, so a changed
//! program never reads what another one computed. Also lists the shipped studies, for
//! `foldwise init`.

use std::path::{Path, PathBuf};
use std::{fs, io};

const SOURCES: [&str; 3] = ["src", "Cargo.toml", "Cargo.lock"];

fn files(path: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    if path.is_dir() {
        for entry in fs::read_dir(path)? {
            files(&entry?.path(), found)?;
        }
    } else if path.is_file() {
        found.push(path.to_owned());
    }
    Ok(())
}

fn list_experiments() -> io::Result<()> {
    println!("cargo::rerun-if-changed=experiments");
    let (mut found, mut list) = (Vec::new(), String::new());
    files(Path::new("experiments"), &mut found)?;
    found.sort();
    for path in found.iter().filter(|path| {
        path.extension()
            .is_some_and(|kind| kind == "yaml" || kind == "py")
    }) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        list += &format!("({name:?}, {:?}),", fs::read_to_string(path)?);
    }
    fs::write(
        Path::new(&std::env::var_os("OUT_DIR").unwrap_or_default()).join("experiments.rs"),
        format!("[{list}]"),
    )
}

/// The file as it is committed. Git on Windows may end its lines with CRLF.
fn read_with_line_feeds(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for byte in fs::read(path)? {
        if byte == b'\n' && bytes.last() == Some(&b'\r') {
            bytes.pop();
        }
        bytes.push(byte);
    }
    Ok(bytes)
}

/// Of the checkout at `root`.
pub fn fingerprint(root: &Path) -> io::Result<String> {
    let mut found = Vec::new();
    for source in SOURCES {
        files(&root.join(source), &mut found)?;
    }
    found.sort();
    let mut hasher = blake3::Hasher::new();
    for path in found {
        let name = path.strip_prefix(root).unwrap_or(&path);
        hasher.update(name.to_string_lossy().replace('\\', "/").as_bytes());
        hasher.update(blake3::hash(&read_with_line_feeds(&path)?).as_bytes());
    }
    Ok(hasher.finalize().to_hex()[..16].to_owned())
}

fn main() -> io::Result<()> {
    list_experiments()?;
    for source in SOURCES {
        println!("cargo::rerun-if-changed={source}");
    }
    let fingerprint = fingerprint(Path::new("."))?;
    println!("cargo::rustc-env=FOLDWISE_FINGERPRINT={fingerprint}");
    Ok(())
}
