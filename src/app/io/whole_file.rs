//! Writes a file whole or not at all, and never over an input.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, ensure};

use crate::app::terminal::printable;
use crate::app::threads::locked;

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn refuse_to_overwrite<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> anyhow::Result<()> {
    let Ok(real_output) = output.canonicalize() else { return Ok(()) };
    let is_input = inputs
        .into_iter()
        .any(|input| input.canonicalize().is_ok_and(|input| input == real_output));
    ensure!(
        !is_input,
        "{} is an input, and is not overwritten; choose another name",
        printable(output)
    );
    Ok(())
}

/// For a command, whose process is its own: Ctrl-C then leaves no half-written file behind.
pub fn clean_up_on_interrupt() {
    _ = ctrlc::set_handler(|| {
        // The lock is held to the end, so that no other thread starts a file.
        let unfinished = locked(&UNFINISHED);
        unfinished.iter().for_each(|path| _ = std::fs::remove_file(path));
        std::process::exit(130);
    });
}

/// `fill` writes a hidden file beside `path`, which takes its place once it is complete.
pub fn write<T>(
    path: &Path,
    fill: impl FnOnce(&mut File) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let cannot_write = || format!("cannot write {}", printable(path));
    ensure!(!path.exists() || path.is_file(), "{}: it is not an ordinary file", cannot_write());
    let mut unfinished = locked(&UNFINISHED);
    let mut partial = tempfile::Builder::new()
        .prefix(".tactus-")
        .suffix(".partial")
        .make_in(path.parent().unwrap_or(Path::new("")), |path| File::create_new(path))
        .with_context(cannot_write)?;
    unfinished.push(partial.path().to_owned());
    drop(unfinished);
    let value = fill(partial.as_file_mut())?;
    partial.persist(path).with_context(cannot_write)?;
    Ok(value)
}

pub fn write_bytes(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    write(path, |file| {
        std::io::Write::write_all(file, bytes)
            .with_context(|| format!("cannot write {}", printable(path)))
    })
}
