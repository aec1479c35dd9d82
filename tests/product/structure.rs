//! The source tree is what the architecture page says it is.

use std::fs;
use std::path::{Path, PathBuf};

const ROOMS: [&str; 3] = ["tracker", "engine", "app"];

fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path())
}

fn rust_files(path: PathBuf) -> Vec<PathBuf> {
    if path.is_dir() { entries(&path).flat_map(rust_files).collect() } else { vec![path] }
}

/// Whether any product code under `folder` names `module`.
fn uses(folder: &str, module: &str) -> bool {
    let files = rust_files(source(&format!("src/{folder}"))).into_iter();
    files.filter(|file| !file.to_string_lossy().ends_with("tests.rs")).any(|file| {
        let text = fs::read_to_string(file).unwrap();
        // Only a module of tests is left out. It is the last thing in its file.
        let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        product.contains(&format!("crate::{}::", module.replace('/', "::")))
    })
}

#[test]
fn there_are_three_rooms_and_each_imports_only_those_before_it() {
    for path in entries(&source("src")) {
        assert!(ROOMS.iter().chain(&["lib.rs", "main.rs"]).any(|name| path.ends_with(name)));
    }
    for (index, room) in ROOMS.iter().enumerate() {
        assert!(!ROOMS[index + 1..].iter().any(|later| uses(room, later)), "{room}");
    }
}

#[test]
fn the_map_lists_every_folder_and_the_apps_import_only_those_above_them() {
    let page = fs::read_to_string(source("docs/architecture.md")).unwrap();
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `src/")?.split('`').next());
    let listed: Vec<&str> = rows.collect();
    for path in ROOMS.iter().flat_map(|room| entries(&source(&format!("src/{room}")))) {
        let is_listed = listed.iter().any(|row| path.ends_with(row));
        assert!(is_listed || !path.is_dir(), "{} is not in the map", path.display());
    }
    let apps: Vec<&str> = listed.into_iter().filter(|row| row.starts_with("app/")).collect();
    for (index, folder) in apps.iter().enumerate() {
        assert_eq!(apps[index + 1..].iter().find(|later| uses(folder, later)), None, "{folder}");
    }
}

/// The files beside `file` that it names after `super::`.
fn siblings_used(file: &Path) -> Vec<PathBuf> {
    let text = fs::read_to_string(file).unwrap();
    let names =
        text.lines().filter_map(|line| line.strip_prefix("use super::")?.split("::").next());
    names
        .map(|name| file.with_file_name(format!("{name}.rs")))
        .filter(|path| path.exists())
        .collect()
}

#[test]
fn no_files_of_the_commands_or_the_routes_import_each_other_in_a_circle() {
    for file in ["src/app/cli", "src/app/io/routes"].map(source).into_iter().flat_map(rust_files) {
        let mut reached = siblings_used(&file);
        while let Some(other) = reached.pop() {
            assert_ne!(other, file);
            assert!(reached.len() < 1000, "{} leads into a circle", file.display());
            reached.splice(0..0, siblings_used(&other));
        }
    }
}
