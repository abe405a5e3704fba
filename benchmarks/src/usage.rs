//! What the kernel says that processes have used.

use std::process::Command;

use anyhow::{Context, Result};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use crate::market::output;

/// This process's CPU time so far.
pub fn cpu_s() -> f64 {
    cpu_s_of(UsageWho::RUSAGE_SELF)
}

/// What `command` prints, and the CPU time that it takes.
pub fn timed(command: &mut Command) -> Result<(String, f64)> {
    let before = cpu_s_of(UsageWho::RUSAGE_CHILDREN);
    let printed = output(command)?;
    Ok((printed, cpu_s_of(UsageWho::RUSAGE_CHILDREN) - before))
}

fn cpu_s_of(who: UsageWho) -> f64 {
    let usage = getrusage(who).expect("a process may read its own usage");
    (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
}

/// A live process's peak memory. Not from `getrusage`, whose peak starts at that of the parent.
pub fn peak_mb(pid: u32) -> Result<f64> {
    status_mb(pid, "VmHWM:")
}

/// The memory that a live process has taken and not given back. Its program is not counted.
pub fn held_mb(pid: u32) -> Result<f64> {
    status_mb(pid, "RssAnon:")
}

fn status_mb(pid: u32, label: &str) -> Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status"))
        .context("the benchmarks need Linux")?;
    let size = status.lines().find_map(|line| line.strip_prefix(label)?.strip_suffix("kB"));
    Ok(size.context("the kernel reports no memory")?.trim().parse::<f64>()? / 1024.0)
}
