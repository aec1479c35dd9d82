//! Has the linker fold identical functions, which makes the plugin smaller.

use std::path::Path;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let variable = |name| std::env::var(name).unwrap_or_default();
    let rustc = Command::new(variable("RUSTC")).args(["--print", "target-libdir"]).output();
    let libraries = String::from_utf8(rustc.map(|output| output.stdout).unwrap_or_default());
    // GNU ld cannot. Only Rust's own builds come with LLD, and they use it on this target alone.
    let has_lld = Path::new(libraries.unwrap_or_default().trim()).join("../bin/gcc-ld").exists();
    let is_default_linker = variable("RUSTC_LINKER").is_empty()
        && !variable("CARGO_ENCODED_RUSTFLAGS").contains("link");
    if has_lld && is_default_linker && variable("TARGET") == "x86_64-unknown-linux-gnu" {
        println!("cargo::rustc-link-arg=-Wl,--icf=all");
    }
}
