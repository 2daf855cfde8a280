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

fn main() -> io::Result<()> {
    list_experiments()?;
    let mut found = Vec::new();
    for source in SOURCES {
        println!("cargo::rerun-if-changed={source}");
        files(Path::new(source), &mut found)?;
    }
    found.sort();
    let mut hasher = blake3::Hasher::new();
    for path in found {
        hasher.update(path.to_string_lossy().replace('\\', "/").as_bytes());
        hasher.update(blake3::hash(&fs::read(&path)?).as_bytes());
    }
    println!(
        "cargo::rustc-env=FOLDWISE_FINGERPRINT={}",
        &hasher.finalize().to_hex()[..16]
    );
    Ok(())
}
