//! `cargo xtask windows` and `cargo xtask check-macos`, on Debian 12.
//!
//! These need no `rustup target add`: Debian's own compiler comes with the standard library's
//! source, and builds that for the other system.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::dist::{self, Build, MACOS_TARGETS};
use crate::setup::{self, BUILD_PACKAGES, TEST_PACKAGES, WINDOW_PACKAGES, debian_packages};
use crate::shell::{cargo, run, target_folder};

const WINDOWS: &str = "x86_64-pc-windows-gnu";
const WINDOWS_GCC: &str = "x86_64-w64-mingw32-gcc";
const COMPILER_LIBRARY: &str = "libstd-rust-web-1.96";
/// Only unpacked, since they conflict with other Rust packages.
const COMPILER_PACKAGES: [&str; 3] = ["rustc-web", "libstd-rust-web-dev", "rust-web-src"];
const WINDOWS_PACKAGES: &str = "gcc-mingw-w64-x86-64 wine wine64 xauth zip";
/// Those that need no ffmpeg, no ALSA and no `/proc`.
const TESTS_UNDER_WINE: &str = "clap_plugin:: commands:: controls:: hindsight:: promises:: \
    real_hosts:: render:: --skip inputs_with_one_stem --skip a_file_name_stays_text \
    --skip an_interrupted";

struct Toolchain {
    folder: PathBuf,
}

impl Toolchain {
    fn get() -> Result<Self> {
        debian_packages(COMPILER_LIBRARY)?;
        let toolchain = Self { folder: target_folder()?.join("cross") };
        let (folder, wrapper) = (&toolchain.folder, toolchain.rustc());
        if !wrapper.exists() {
            fs::create_dir_all(folder)?;
            run(Command::new("apt-get")
                .arg("download")
                .args(COMPILER_PACKAGES)
                .current_dir(folder))?;
            let unpack = "for deb in *.deb; do dpkg -x $deb . && rm $deb; done";
            run(Command::new("sh").args(["-ec", unpack]).current_dir(folder))?;
            let script = "#!/bin/sh\nroot=$(dirname \"$0\")/usr\nexec \"$root/bin/rustc\" --sysroot \"$root\" \"$@\"\n";
            fs::write(&wrapper, script)?;
            run(Command::new("chmod").arg("+x").arg(&wrapper))?;
        }
        Ok(toolchain)
    }

    fn rustc(&self) -> PathBuf {
        self.folder.join("rustc")
    }

    /// `command` is a cargo command with its flags, and `rest` comes after the target's.
    fn cargo(&self, command: &str, target: &str, rest: &str) -> Command {
        let flags = format!("--release --locked -Zbuild-std=std,panic_unwind --target {target}");
        let mut cargo = cargo(format!("{command} {flags} {rest}").trim_end());
        cargo.env("RUSTC", self.rustc()).env("RUSTC_BOOTSTRAP", "1");
        cargo.env("CARGO_TARGET_DIR", self.folder.join("target"));
        cargo
    }

    /// The objects that start and end every Windows program, which `build-std` leaves out.
    fn build_start_files(&self) -> Result<()> {
        let rustlib = self.folder.join("usr/lib/rustlib");
        let folder = rustlib.join(WINDOWS).join("lib");
        fs::create_dir_all(&folder)?;
        for name in ["rsbegin", "rsend"]
            .into_iter()
            .filter(|name| !folder.join(format!("{name}.o")).exists())
        {
            run(Command::new(self.rustc())
                .env("RUSTC_BOOTSTRAP", "1")
                .args(["--emit=obj", "--target", WINDOWS, "--out-dir"])
                .arg(&folder)
                .arg(rustlib.join(format!("src/rust/library/rtstartup/{name}.rs"))))?;
        }
        Ok(())
    }
}

pub fn windows() -> Result<()> {
    debian_packages(&[WINDOWS_PACKAGES, BUILD_PACKAGES, WINDOW_PACKAGES, TEST_PACKAGES].join(" "))?;
    let toolchain = Toolchain::get()?;
    toolchain.build_start_files()?;
    // With the tests, whose features would otherwise have every crate built a second time.
    run(&mut toolchain.cargo("build", WINDOWS, "--lib --bins --test product"))?;
    let target = toolchain.folder.join("target");
    let arguments = ["--release", "--target", WINDOWS].map(String::from);
    nice_plug_xtask::bundle(&target, "tactus", &arguments, false)?;
    let (program, plugins) =
        (target.join(WINDOWS).join("release/tactus.exe"), target.join("bundled"));
    dist::make_archive(&Build {
        os: "windows",
        arch: "x86_64",
        program: program.clone(),
        plugins: plugins.clone(),
        has_link: false,
    })?;

    let libraries = toolchain.folder.join("wine-libraries");
    make_random_library(&libraries)?;
    let wine = [
        ("WINEPREFIX", toolchain.folder.join("wine")),
        ("WINEPATH", libraries),
        ("WINEDEBUG", "-all".into()),
    ];
    // The VST3 makes a hidden window, even with its view closed.
    run(toolchain
        .cargo("test", WINDOWS, &format!("--test product -- {TESTS_UNDER_WINE}"))
        .env("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER", "xvfb-run --auto-servernum wine")
        .env("TACTUS_BUNDLES", plugins)
        .envs(wine.clone()))?;
    run(Command::new(setup::python_environment()?)
        .args(["-m", "pytest", "-q", "tests/hosts/under_wine.py"])
        .env("TACTUS_WINDOWS_PROGRAM", program)
        .envs(wine))
}

/// Wine 8 lacks the library from which Rust takes random numbers. This one is for the tests only.
fn make_random_library(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    run(Command::new(WINDOWS_GCC)
        .args(["-shared", "xtask/wine/bcryptprimitives.c", "-ladvapi32", "-o"])
        .arg(folder.join("bcryptprimitives.dll")))
}

/// Type-checks only. Build scripts that would compile C or assembly for macOS get a compiler that
/// writes empty objects, or are skipped.
pub fn check_macos() -> Result<()> {
    let toolchain = Toolchain::get()?;
    let no_compiler = std::env::current_dir()?.join("xtask/macos/no-compiler.sh");
    MACOS_TARGETS.iter().try_for_each(|target| {
        run(toolchain
            .cargo("check", target, "")
            .env(format!("CC_{}", target.replace('-', "_")), &no_compiler)
            .env(format!("CXX_{}", target.replace('-', "_")), &no_compiler)
            .env(format!("AR_{}", target.replace('-', "_")), "ar")
            .env("SDKROOT", "/")
            .env("CMAKE", "true"))
    })
}
