//! The `clearband` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    clearband::main()
}
