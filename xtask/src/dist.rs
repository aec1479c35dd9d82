//! `cargo xtask dist`

use std::collections::{BTreeMap, HashSet};
use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::install::{PLUGINS, copy_all};
use crate::shell::{cargo, metadata, output_of, program, run, target_folder};

const DOCUMENTS: [&str; 5] =
    ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs", "models/README.md"];

pub fn make_archive(bundled: &Path) -> Result<()> {
    let name = format!("tactus-{}-{OS}-{ARCH}", env!("CARGO_PKG_VERSION"));
    let dist = target_folder()?.join("dist");
    let folder = dist.join(&name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    let program = program()?;
    copy_all(&program, &folder.join(program.file_name().context("the program has no name")?))?;
    PLUGINS.iter().try_for_each(|plugin| copy_all(&bundled.join(plugin), &folder.join(plugin)))?;
    DOCUMENTS.iter().try_for_each(|path| copy_all(Path::new(path), &folder.join(path)))?;
    fs::write(folder.join("THIRD-PARTY-NOTICES.txt"), notices()?)?;

    let archive = format!("{name}.{}", if OS == "windows" { "zip" } else { "tar.gz" });
    // The tar that comes with Windows writes zip files; the one that comes with Git does not.
    let tar = if OS == "windows" { r"C:\Windows\System32\tar.exe" } else { "tar" };
    run(Command::new(tar).args(["-caf", &archive, &name]).current_dir(&dist))?;
    println!("Made {}", dist.join(archive).display());
    Ok(())
}

/// Every crate in the build with its licence, then each distinct licence text once.
fn notices() -> Result<String> {
    let tree = output_of(&mut cargo("tree --locked --edges normal --prefix none --format {p}"))
        .context("cargo tree failed")?;
    let built: HashSet<String> =
        tree.lines().map(|line| line.split(' ').take(2).collect::<Vec<_>>().join(" ")).collect();
    let mut notices = String::from(
        "Tactus is built from these crates. The source of each is on crates.io, unchanged.\n\n",
    );
    let mut users_by_text: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for package in metadata("--locked")?["packages"].as_array().context("no packages")? {
        let field = |name: &str| package[name].as_str().unwrap_or_default();
        let name = format!("{} v{}", field("name"), field("version"));
        if built.contains(&name) && !package["source"].is_null() {
            notices += &format!("{name}: {} {}\n", field("license"), field("repository"));
            for text in
                licence_texts(Path::new(field("manifest_path")).parent().context("no folder")?)?
            {
                users_by_text.entry(text).or_default().push(name.clone());
            }
        }
    }
    for (text, users) in users_by_text {
        notices += &format!("\n\n======== {}\n\n{text}", users.join(", "));
    }
    Ok(notices)
}

/// Crates keep the licences of their fonts as text files beside them.
fn licence_texts(folder: &Path) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_licence =
            ["licen", "copying", "notice", "unlicense"].iter().any(|start| name.starts_with(start));
        if path.is_dir() && (is_licence || name == "fonts") {
            texts.extend(licence_texts(&path)?);
        } else if is_licence || (folder.ends_with("fonts") && name.ends_with(".txt")) {
            texts.push(String::from_utf8_lossy(&fs::read(path)?).into_owned());
        }
    }
    Ok(texts)
}
