//! The `whelk` program.

fn main() -> std::process::ExitCode {
    whelk::main()
}
