//! What makes the program in an archive something to double-click: an icon, and on Linux and macOS
//! what the desktop needs to know of it.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::install::copy_all;
use crate::shell::run;

/// 256 pixels square.
const ICON_PNG: &[u8] = include_bytes!("../../assets/icon.png");

/// `folder` already holds the program.
pub fn add(os: &str, folder: &Path) -> Result<()> {
    match os {
        // Its icon is inside it.
        "windows" => Ok(()),
        "macos" => add_app(folder),
        _ => {
            fs::write(folder.join("tactus.png"), ICON_PNG)?;
            copy_all(Path::new("assets/tactus.desktop"), &folder.join("tactus.desktop"))
        }
    }
}

fn add_app(folder: &Path) -> Result<()> {
    let (app, version) = (folder.join("Tactus.app"), env!("CARGO_PKG_VERSION"));
    copy_all(&folder.join("tactus"), &app.join("Contents/MacOS/tactus"))?;
    fs::create_dir_all(app.join("Contents/Resources"))?;
    fs::write(app.join("Contents/Resources/Tactus.icns"), icns())?;
    fs::write(
        app.join("Contents/Info.plist"),
        include_str!("../../assets/Info.plist").replace("VERSION", version),
    )?;
    // Without at least this much of a signature, macOS forgets the microphone's permission.
    run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(app))
}

/// `ic08` is a PNG of 256 pixels. Each length includes its own header.
fn icns() -> Vec<u8> {
    let length = |header_bytes: u32| (ICON_PNG.len() as u32 + header_bytes).to_be_bytes();
    [&b"icns"[..], &length(16), b"ic08", &length(8), ICON_PNG].concat()
}
