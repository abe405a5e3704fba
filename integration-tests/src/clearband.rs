//! The `clearband` command, for the tests to run.

fn main() -> std::process::ExitCode {
    clearband::main()
}
