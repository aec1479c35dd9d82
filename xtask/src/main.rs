//! The project's commands: `cargo xtask <command>`.

mod audio_unit;
mod cross;
mod dist;
mod install;
mod launcher;
mod setup;
mod shell;

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, bail};
use shell::{cargo, run, target_folder};

const HELP: &str = "\
cargo xtask demo                      build everything, track the bundled piece, and play it live
cargo xtask test [--long]             run every check; --long adds four hours of audio
cargo xtask test --quick              rustfmt, the unit tests and the quicker product tests
cargo xtask hosts                     drive the VST3 in Ardour, with its window
cargo xtask bundle tactus --release   build the CLAP and VST3 plugins
cargo xtask install                   build them, with the Audio Unit on macOS, and copy them to
                                      your plugin folders
cargo xtask dist [--link]             make an archive of the plugins, the program and the licences;
                                      --link makes the GPL edition, with Ableton Link
cargo xtask windows                   on Debian, make the Windows archive and test it under Wine
cargo xtask check-macos               on Debian, type-check the code for macOS";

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
        ["test", "--quick"] => quick_test(),
        ["test", "--long"] => test(true),
        ["hosts"] => hosts(),
        ["install"] => install::copy_plugins(&bundle()?),
        ["dist"] => make_archive(false),
        ["dist", "--link"] => make_archive(true),
        ["windows"] => cross::windows(),
        ["check-macos"] => cross::check_macos(),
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
    let bundled = target.join("bundled");
    audio_unit::bundle(&bundled)?;
    Ok(bundled)
}

/// For this system. On macOS that is for both of its processors.
fn make_archive(has_link: bool) -> Result<()> {
    setup::debian_packages(setup::BUILD_PACKAGES)?;
    if has_link {
        setup::debian_packages(setup::LINK_PACKAGES)?;
    }
    // Cargo optimises across crates only when the plugin is built without the Rust library.
    let builds = ["build --release", "rustc --profile small --lib --crate-type cdylib"]
        .map(|build| format!("{build} --locked{}", if has_link { " --features link" } else { "" }));
    let (target, is_universal) = (target_folder()?, cfg!(target_os = "macos"));
    let (mut program, mut arch) = (shell::program()?, std::env::consts::ARCH);
    if is_universal {
        let triples = dist::MACOS_TARGETS;
        run(Command::new("rustup").args(["target", "add"]).args(triples))?;
        for (build, triple) in builds.iter().flat_map(|build| triples.map(|triple| (build, triple)))
        {
            run(cargo(build).args(["--target", triple]).env("MACOSX_DEPLOYMENT_TARGET", "14.2"))?;
        }
        (program, arch) = (target.join("tactus"), "universal");
        let halves = triples.map(|triple| target.join(triple).join("release/tactus"));
        run(Command::new("lipo").args(halves).args(["-create", "-output"]).arg(&program))?;
    } else {
        builds.iter().try_for_each(|build| run(&mut cargo(build)))?;
    }
    let profile = ["--profile", "small"].map(String::from);
    nice_plug_xtask::bundle(&target, "tactus", &profile, is_universal)?;
    let (os, plugins) = (std::env::consts::OS, target.join("bundled"));
    audio_unit::bundle(&plugins)?;
    dist::make_archive(&dist::Build { os, arch, program, plugins, has_link })
}

fn demo() -> Result<()> {
    if std::env::var_os("DISPLAY").is_some() {
        setup::debian_packages(setup::WINDOW_PACKAGES)?;
    }
    bundle()?;
    run(Command::new(shell::program()?).args(["analyze", "assets/demo.ogg"]))?;
    run(Command::new(shell::program()?).args(["live", "--demo"]))
}

/// Those that touch most of the product in little time. The rest track many minutes of audio, or wait
/// for the wall clock.
const QUICK_TESTS: &str =
    "clap_plugin:: commands:: learned:: library:: promises:: render:: stage:: structure::";

/// For use between commits. It installs nothing, so the whole `test` must have run once.
fn quick_test() -> Result<()> {
    run(&mut cargo("fmt --all --check"))?;
    bundle()?;
    run(&mut cargo("test --release --locked --lib -- --skip routes::tests"))?;
    run(&mut cargo(&format!("test --release --locked --test product -- {QUICK_TESTS}")))
}

fn hosts() -> Result<()> {
    setup::test_packages()?;
    bundle()?;
    run(Command::new(setup::python_environment()?)
        .args(["-m", "pytest", "-q", "tests/hosts/in_ardour.py"])
        .env("TACTUS_TARGET", target_folder()?))
}

fn test(is_long: bool) -> Result<()> {
    setup::test_packages()?;
    setup::rust_components()?;
    let python = setup::python_environment()?;
    let python = |arguments: &str| {
        let mut command = Command::new(&python);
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
