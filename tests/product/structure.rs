//! The source tree is what the architecture page says it is.

use std::fs;
use std::path::{Path, PathBuf};

/// Files that any folder may use, since they use none.
const SHARED_FILES: [&str; 4] = ["error", "terminal", "threads", "units"];

fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn rust_files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn the_table_lists_every_folder_and_each_imports_only_those_above_it() {
    let page = fs::read_to_string(source("docs/architecture.md")).unwrap();
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `src/")?.split('`').next());
    let (inner, listed): (Vec<&str>, Vec<&str>) = rows.partition(|row| row.contains('/'));
    for (parent, rows) in [("src", &listed), ("src/tracker", &inner)] {
        for path in fs::read_dir(source(parent)).unwrap().map(|entry| entry.unwrap().path()) {
            let is_listed = rows.iter().any(|row| path.ends_with(row));
            assert!(is_listed || !path.is_dir(), "{} is not in the table", path.display());
        }
    }
    for (index, folder) in listed.iter().enumerate() {
        for file in rust_files(source(&format!("src/{folder}"))) {
            let text = fs::read_to_string(&file).unwrap();
            let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for path in product.split("crate::").skip(1).filter(|_| !file.ends_with("tests.rs")) {
                let used = path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
                let is_above =
                    listed[..=index].iter().any(|row| row.trim_end_matches(".rs") == used);
                let is_exported = used.starts_with(char::is_uppercase);
                assert!(
                    is_above || is_exported || SHARED_FILES.contains(&used),
                    "{} uses {used}",
                    file.display()
                );
            }
        }
    }
}
