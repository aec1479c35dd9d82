//! Gives the Windows program its icon and its name.

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=assets/icon.ico");
    #[cfg(feature = "app")]
    if std::env::var_os("CARGO_CFG_WINDOWS").is_some() {
        let mut resources = winresource::WindowsResource::new();
        resources.set_icon("assets/icon.ico").set("FileDescription", "Tactus");
        resources.set("ProductName", "Tactus").compile_for("tactus")?;
    }
    Ok(())
}
