//! Bundles the Audio Unit, which is the CLAP's own binary with another property list.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::install::copy_all;
use crate::shell::run;

pub const BUNDLE: &str = "tactus.component";

/// `bundled` already holds the CLAP. Only macOS has Audio Units.
pub fn bundle(bundled: &Path) -> Result<()> {
    if !cfg!(target_os = "macos") {
        return Ok(());
    }
    let (component, binary) = (bundled.join(BUNDLE), "Contents/MacOS/tactus");
    copy_all(&bundled.join("tactus.clap").join(binary), &component.join(binary))?;
    fs::write(component.join("Contents/Info.plist"), property_list()?)?;
    run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(component))
}

fn property_list() -> Result<String> {
    let [major, minor, patch] = [
        env!("CARGO_PKG_VERSION_MAJOR"),
        env!("CARGO_PKG_VERSION_MINOR"),
        env!("CARGO_PKG_VERSION_PATCH"),
    ];
    // Hosts scan a component again when this number changes.
    let number = u32::from_be_bytes([0, major.parse()?, minor.parse()?, patch.parse()?]);
    Ok(include_str!("../../assets/AudioUnit.plist")
        .replace("VERSION_NUMBER", &number.to_string())
        .replace("VERSION", env!("CARGO_PKG_VERSION")))
}
