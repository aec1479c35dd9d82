//! Running other programs.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

pub fn cargo(arguments: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command.args(arguments.split(' '));
    command
}

pub fn run(command: &mut Command) -> Result<()> {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    eprintln!("$ {line}");
    let status = command.status().with_context(|| format!("cannot run {line}"))?;
    ensure!(status.success(), "{line} failed ({status})");
    Ok(())
}

/// What a command prints, or `None` if it fails.
pub fn output_of(command: &mut Command) -> Option<String> {
    let output = command.output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
}

pub fn metadata(options: &str) -> Result<serde_json::Value> {
    let json = output_of(&mut cargo(&format!("metadata --format-version 1 {options}")));
    Ok(serde_json::from_str(&json.context("cargo metadata failed")?)?)
}

pub fn target_folder() -> Result<PathBuf> {
    Ok(metadata("--no-deps")?["target_directory"].as_str().context("no target folder")?.into())
}

pub fn program() -> Result<PathBuf> {
    Ok(target_folder()?.join(format!("release/tactus{}", std::env::consts::EXE_SUFFIX)))
}
