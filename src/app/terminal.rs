//! Printing for people and for programs.

use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::ensure;
use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum TextOrJson {
    /// For reading
    Summary,
    Json,
}

/// Whatever was reading the output, such as `head`, has had enough.
#[derive(Debug, thiserror::Error)]
#[error("standard output was closed")]
pub struct ReaderLeft;

pub fn print(bytes: impl AsRef<[u8]>) -> anyhow::Result<()> {
    use std::io::Write;
    let mut output = std::io::stdout().lock();
    output.write_all(bytes.as_ref()).and_then(|()| output.flush()).map_err(|error| {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => ReaderLeft.into(),
            _ => anyhow::Error::new(error).context("standard output"),
        }
    })
}

/// A path for a terminal or a line of text, where a control character could pass for output.
pub fn printable(path: &std::path::Path) -> String {
    let escape = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    path.to_string_lossy().chars().map(escape).collect()
}

/// Rounds a figure for JSON, which would otherwise show every digit.
pub fn rounded(value: impl Into<f64>, decimals: i32) -> f64 {
    (value.into() * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}

/// Asks at a terminal before any of `paths` is replaced. A script is not asked.
pub fn ask_before_replacing<'a>(
    paths: impl IntoIterator<Item = &'a PathBuf>,
) -> anyhow::Result<()> {
    let existing: Vec<_> = paths.into_iter().filter(|path| path.is_file()).collect();
    let is_at_terminal = std::io::stdin().is_terminal() && std::io::stderr().is_terminal();
    let name = match existing[..] {
        _ if !is_at_terminal => return Ok(()),
        [] => return Ok(()),
        [path] => printable(path),
        [path, ..] => format!("{} and {} more", printable(path), existing.len() - 1),
    };
    eprint!("tactus: replace {name}? [y/N] ");
    let mut answer = String::new();
    std::io::stdin().read_line(&mut answer)?;
    ensure!(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"), "nothing was written");
    Ok(())
}
