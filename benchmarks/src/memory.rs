//! Each process's peak memory while the largest round goes through `demo` and `verify`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::market::{Sample, clearband};
use crate::print_table;
use crate::usage::peak_mb;

const MARKETS: [(&str, &str); 1] =
    [("a million", "--requests 1000000 --layout clustered --congestion 0.7")];

pub fn run(folders: &[PathBuf]) -> Result<()> {
    for sample in Sample::given_or(folders, &MARKETS)? {
        let (folder, mut peaks_mb) = (tempfile::tempdir()?, BTreeMap::new());
        let export = folder.path().join("round.json");
        let [mut demo, mut verify] = [Command::new(clearband()?), Command::new(clearband()?)];
        demo.arg("demo").args(sample.files()).arg("--export").arg(&export);
        let demo_s = watch(&mut demo, &mut peaks_mb)?;
        let verify_s = watch(verify.arg("verify").arg(&export), &mut peaks_mb)?;
        let title = format!(
            "{}: `demo` took {demo_s:.0} s, and `verify` {verify_s:.0} s for its export of {} MB",
            sample.name,
            export.metadata()?.len() >> 20
        );
        let rows = peaks_mb.into_iter().map(|(command, mb)| [command, format!("{mb:.0}")]);
        print_table(&title, ["Command", "Peak MB"], rows.collect());
    }
    Ok(())
}

/// Runs `command` and gives its wall time. Notes its peak, and that of each service that it starts.
fn watch(command: &mut Command, peaks_mb: &mut BTreeMap<String, f64>) -> Result<f64> {
    let (mut child, began) = (command.stdout(Stdio::null()).spawn()?, Instant::now());
    loop {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{command:?} ended with {status}");
            return Ok(began.elapsed().as_secs_f64());
        }
        for pid in children(child.id()).chain([child.id()]) {
            // It may end at any moment.
            if let Some((name, now_mb)) = subcommand(pid).zip(peak_mb(pid).ok()) {
                let peak_mb = peaks_mb.entry(name).or_default();
                *peak_mb = peak_mb.max(now_mb);
            }
        }
        std::thread::sleep(Duration::from_millis(200));
    }
}

fn children(parent: u32) -> impl Iterator<Item = u32> {
    let processes = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let pids = processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    pids.filter(move |pid| {
        let status = std::fs::read_to_string(format!("/proc/{pid}/status"));
        status.is_ok_and(|status| status.contains(&format!("PPid:\t{parent}\n")))
    })
}

/// Such as `verify` or `serve audit`, if the process is a `clearband`.
fn subcommand(pid: u32) -> Option<String> {
    let line = std::fs::read_to_string(format!("/proc/{pid}/cmdline")).ok()?;
    match line.split('\0').collect::<Vec<_>>()[..] {
        [_, "serve", service, ..] => Some(format!("serve {service}")),
        [_, command @ ("demo" | "verify"), ..] => Some(command.into()),
        _ => None,
    }
}
