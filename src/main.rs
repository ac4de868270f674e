//! The `tioco` command.

fn main() -> std::process::ExitCode {
    tioco::cli::main()
}
