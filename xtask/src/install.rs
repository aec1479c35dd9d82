//! `cargo xtask install`

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub const PLUGINS: [&str; 2] = ["tactus.clap", "tactus.vst3"];

pub fn copy_plugins(bundled: &Path) -> Result<()> {
    let from_variable = |name| {
        std::env::var_os(name).map(PathBuf::from).with_context(|| format!("{name} is not set"))
    };
    let (base, folders) = match std::env::consts::OS {
        "windows" => (from_variable("LOCALAPPDATA")?.join("Programs/Common"), ["CLAP", "VST3"]),
        "macos" => (from_variable("HOME")?.join("Library/Audio/Plug-Ins"), ["CLAP", "VST3"]),
        _ => (from_variable("HOME")?, [".clap", ".vst3"]),
    };
    for (plugin, folder) in PLUGINS.into_iter().zip(folders) {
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
