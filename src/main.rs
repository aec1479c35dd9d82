//! The `tactus` program.

fn main() -> std::process::ExitCode {
    tactus::internal::main()
}
