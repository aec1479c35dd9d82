//! The project's commands: `cargo xtask <command>`.

mod dist;
mod install;
mod setup;
mod shell;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use shell::{cargo, run, target_folder};

const HELP: &str = "\
cargo xtask demo                      build everything, track the bundled piece, and play it live
cargo xtask test [--long]             run every check; --long adds four hours of audio
cargo xtask bundle tactus --release   build the CLAP and VST3 plugins
cargo xtask install                   build them, and copy them to your plugin folders
cargo xtask dist                      make an archive of the plugins, the program and the licences";

fn main() {
    if let Err(error) = run_command() {
        eprintln!("xtask: {error:#}");
        std::process::exit(1);
    }
}

fn run_command() -> Result<()> {
    let own_folder = std::env::var_os("CARGO_MANIFEST_DIR").context("run this as `cargo xtask`")?;
    std::env::set_current_dir(PathBuf::from(own_folder).join(".."))?;
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["demo"] => demo(),
        ["test"] => test(false),
        ["test", "--long"] => test(true),
        ["install"] => install::copy_plugins(&bundle()?),
        ["dist"] => dist::make_archive(&bundle()?),
        ["bundle" | "bundle-universal", ..] => {
            setup::debian_packages(setup::BUILD_PACKAGES)?;
            nice_plug_xtask::main_with_args("cargo xtask", arguments)
        }
        [] | ["help" | "--help" | "-h"] => {
            println!("{HELP}");
            Ok(())
        }
        _ => bail!("unknown command; these are known:\n{HELP}"),
    }
}

/// Builds the plugins and the program, and returns the folder that holds the plugins.
fn bundle() -> Result<PathBuf> {
    setup::debian_packages(setup::BUILD_PACKAGES)?;
    run(&mut cargo("build --release --locked"))?;
    let target = target_folder()?;
    nice_plug_xtask::bundle(&target, "tactus", &["--release".into()], false)?;
    Ok(target.join("bundled"))
}

fn demo() -> Result<()> {
    if std::env::var_os("DISPLAY").is_some() {
        setup::debian_packages(setup::WINDOW_PACKAGES)?;
    }
    bundle()?;
    run(std::process::Command::new(shell::program()?).args(["analyze", "assets/demo.ogg"]))?;
    run(std::process::Command::new(shell::program()?).args(["live", "--demo"]))
}

fn test(is_long: bool) -> Result<()> {
    setup::debian_packages(
        &[setup::BUILD_PACKAGES, setup::WINDOW_PACKAGES, setup::TEST_PACKAGES].join(" "),
    )?;
    setup::rust_components()?;
    let python = setup::python_environment()?;
    let python = |arguments: &str| {
        let mut command = std::process::Command::new(&python);
        command.arg("-m").args(arguments.split(' '));
        command
    };
    run(&mut cargo("fmt --all --check"))?;
    for check in ["ruff format --check", "ruff check", "mypy"] {
        run(&mut python(check))?;
    }
    // All in the release profile: the tests need its speed, and one build of the dependencies serves.
    run(&mut cargo("clippy --release --locked --all-targets --all-features -- -D warnings"))?;
    run(&mut cargo("clippy --release --locked --no-default-features -- -D warnings"))?;
    run(&mut cargo("clippy --locked --package xtask --examples -- -D warnings"))?;
    run(&mut cargo("test --release --locked --features link --lib link"))?;
    bundle()?;
    run(cargo("test --release --locked")
        .args(is_long.then_some(["--", "--include-ignored"]).into_iter().flatten()))?;
    run(python("pytest -q").env("TACTUS_TARGET", target_folder()?))
}
