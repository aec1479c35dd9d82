//! `cargo xtask install`

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::audio_unit;

pub fn plugins_for(os: &str) -> impl Iterator<Item = &'static str> {
    ["tactus.clap", "tactus.vst3"].into_iter().chain((os == "macos").then_some(audio_unit::BUNDLE))
}

pub fn copy_plugins(bundled: &Path) -> Result<()> {
    let from_variable = |name| {
        std::env::var_os(name).map(PathBuf::from).with_context(|| format!("{name} is not set"))
    };
    let os = std::env::consts::OS;
    let (base, folders): (_, &[&str]) = match os {
        "windows" => (from_variable("LOCALAPPDATA")?.join("Programs/Common"), &["CLAP", "VST3"]),
        "macos" => {
            (from_variable("HOME")?.join("Library/Audio/Plug-Ins"), &["CLAP", "VST3", "Components"])
        }
        _ => (from_variable("HOME")?, &[".clap", ".vst3"]),
    };
    for (plugin, folder) in plugins_for(os).zip(folders) {
        let destination = base.join(folder).join(plugin);
        copy_all(&bundled.join(plugin), &destination)?;
        println!("Installed {}", destination.display());
    }
    Ok(())
}

/// Copies a file or a folder. Files are replaced by renaming, since a running host has them mapped.
pub fn copy_all(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        return fs::read_dir(from)?.try_for_each(|entry| {
            let name = entry?.file_name();
            copy_all(&from.join(&name), &to.join(&name))
        });
    }
    let partial = to.with_extension("partial");
    (fs::create_dir_all(to.parent().unwrap_or(to)))
        .and_then(|()| fs::copy(from, &partial))
        .and_then(|_| fs::rename(&partial, to))
        .with_context(|| format!("cannot copy {} to {}", from.display(), to.display()))
}
