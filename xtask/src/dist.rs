//! `cargo xtask dist`

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::install::{copy_all, plugins_for};
use crate::launcher;
use crate::shell::{cargo, metadata, output_of, run, target_folder};

pub const MACOS_TARGETS: [&str; 2] = ["aarch64-apple-darwin", "x86_64-apple-darwin"];
const DOCUMENTS: [&str; 5] =
    ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs", "models/README.md"];
const GPL_NOTICE: &str = "\
This edition includes Ableton Link, so as a whole it is under the GNU General Public License,
version 2 or later. THIRD-PARTY-NOTICES.txt has that licence. Its source is Tactus's own at this
version, built with `--features link`, and the crates that the notices list.
";

/// What was built, and for what.
pub struct Build {
    pub os: &'static str,
    pub arch: &'static str,
    pub program: PathBuf,
    /// The folder that holds the plugins.
    pub plugins: PathBuf,
    pub has_link: bool,
}

pub fn make_archive(build: &Build) -> Result<()> {
    let edition = if build.has_link { "-link-gpl" } else { "" };
    let name = format!("tactus-{}{edition}-{}-{}", env!("CARGO_PKG_VERSION"), build.os, build.arch);
    let dist = target_folder()?.join("dist");
    let folder = dist.join(&name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    let program_name = build.program.file_name().context("the program has no name")?;
    copy_all(&build.program, &folder.join(program_name))?;
    plugins_for(build.os)
        .try_for_each(|plugin| copy_all(&build.plugins.join(plugin), &folder.join(plugin)))?;
    DOCUMENTS.iter().try_for_each(|path| copy_all(Path::new(path), &folder.join(path)))?;
    launcher::add(build.os, &folder)?;
    fs::write(folder.join("THIRD-PARTY-NOTICES.txt"), notices(build.has_link)?)?;
    if build.has_link {
        fs::write(folder.join("LICENSE-GPL-EDITION.txt"), GPL_NOTICE)?;
    }

    let archive = format!("{name}.{}", if build.os == "windows" { "zip" } else { "tar.gz" });
    _ = fs::remove_file(dist.join(&archive));
    let (packer, flags) = match build.os {
        // The tar that comes with Windows writes zip files; the one that comes with Git does not.
        "windows" if cfg!(windows) => (r"C:\Windows\System32\tar.exe", "-caf"),
        "windows" => ("zip", "-qr"),
        _ => ("tar", "-caf"),
    };
    run(Command::new(packer).args([flags, &archive, &name]).current_dir(&dist))?;
    println!("Made {}", dist.join(archive).display());
    Ok(())
}

/// Every crate in the build with its licence, then each distinct licence text once.
fn notices(has_link: bool) -> Result<String> {
    let flags = if has_link { "--locked --features link" } else { "--locked" };
    let tree = format!("tree {flags} --target all --edges normal --prefix none --format {{p}}");
    let tree = output_of(&mut cargo(&tree)).context("cargo tree failed")?;
    let built: HashSet<String> =
        tree.lines().map(|line| line.split(' ').take(2).collect::<Vec<_>>().join(" ")).collect();
    let mut notices = String::from(
        "Tactus is built from these crates. The source of each is on crates.io, unchanged.\n\n",
    );
    let mut users_by_text: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for package in metadata(flags)?["packages"].as_array().context("no packages")? {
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

/// Crates keep the licences of their fonts and C libraries as files beside those.
fn licence_texts(folder: &Path) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_licence = ["licen", "copying", "gnu-gpl", "notice", "unlicense"]
            .iter()
            .any(|start| name.starts_with(start));
        if path.is_dir() && (is_licence || ["fonts", "opus", "link"].contains(&name.as_str())) {
            texts.extend(licence_texts(&path)?);
        } else if is_licence || (folder.ends_with("fonts") && name.ends_with(".txt")) {
            texts.push(String::from_utf8_lossy(&fs::read(path)?).into_owned());
        }
    }
    Ok(texts)
}
