//! Installs what a command needs and the machine lacks, saying so.

use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::shell::{cargo, output_of, run, target_folder};

pub const BUILD_PACKAGES: &str =
    "cmake gcc libc6-dev make pkg-config libasound2-dev libjack-jackd2-dev";
pub const LINK_PACKAGES: &str = "g++ libclang-dev";
pub const WINDOW_PACKAGES: &str =
    "libgl1 libgl1-mesa-dri libglx-mesa0 libegl1 libx11-xcb1 libxcursor1 libxkbcommon-x11-0";
pub const TEST_PACKAGES: &str = "ardour espeak-ng ffmpeg frozen-bubble-data iproute2 jackd2 libasound2-plugins libatomic1 openbox pipewire-jack python3-venv wmctrl xdotool xvfb";
const REQUIREMENTS: &str = "tests/requirements.txt";

/// `packages` are separated by spaces. Other systems are left to their owners.
pub fn debian_packages(packages: &str) -> Result<()> {
    let Some(installed) = output_of(Command::new("dpkg-query").args([
        "-W",
        "-f",
        "${db:Status-Status} ${Package}\n",
    ])) else {
        return Ok(());
    };
    let is_missing = |package: &&str| {
        !installed.lines().any(|line| line.strip_prefix("installed ") == Some(package))
    };
    let missing: Vec<&str> = packages.split(' ').filter(is_missing).collect();
    if missing.is_empty() {
        return Ok(());
    }
    eprintln!("Installing missing Debian packages: {}", missing.join(" "));
    let is_root = output_of(Command::new("id").arg("-u")).is_some_and(|id| id.trim() == "0");
    let apt = || {
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]);
        command
    };
    run(apt().arg("update"))?;
    run(apt().args(["install", "-y", "--no-install-recommends"]).args(missing))
}

pub fn test_packages() -> Result<()> {
    debian_packages(&[BUILD_PACKAGES, LINK_PACKAGES, WINDOW_PACKAGES, TEST_PACKAGES].join(" "))
}

pub fn rust_components() -> Result<()> {
    for (command, component) in [("fmt", "rustfmt"), ("clippy", "clippy")] {
        if output_of(&mut cargo(&format!("{command} --version"))).is_none() {
            eprintln!("Installing {component}");
            run(Command::new("rustup").args(["component", "add", component]))?;
        }
    }
    Ok(())
}

/// The interpreter of a virtual environment that has the linters and the test hosts.
pub fn python_environment() -> Result<PathBuf> {
    let folder = target_folder()?.join("python");
    let (python, stamp) = (folder.join("bin/python"), folder.join("installed.txt"));
    let requirements = std::fs::read(REQUIREMENTS)?;
    if !python.exists() || std::fs::read(&stamp).ok().as_ref() != Some(&requirements) {
        eprintln!("Installing the Python packages of {REQUIREMENTS} into {}", folder.display());
        run(Command::new("python3").args(["-m", "venv", "--clear"]).arg(&folder))?;
        run(Command::new(&python).args(["-m", "pip", "install", "--quiet", "-r", REQUIREMENTS]))?;
        std::fs::write(stamp, requirements)?;
    }
    Ok(python)
}
