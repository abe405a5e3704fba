//! One service as a child process.

use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, anyhow};
use clearband_server::Addresses;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, ChildStdin, Command};

/// A running `clearband serve`.
pub struct Process {
    /// Where it listens.
    pub addresses: Addresses,
    /// The file that holds its log.
    pub log: PathBuf,
    launch: Launch,
    child: Child,
    /// The child stops when this closes.
    lifeline: Option<ChildStdin>,
}

/// How to start a service. Settings go by environment, where other users cannot see them.
#[derive(Clone)]
pub(crate) struct Launch {
    pub(crate) program: PathBuf,
    pub(crate) service: &'static str,
    pub(crate) environment: Vec<(String, OsString)>,
}

impl Launch {
    pub(crate) fn with(mut self, name: &str, value: impl Into<OsString>) -> Self {
        self.environment.push((name.to_owned(), value.into()));
        self
    }

    /// Starts the service, and waits until it has bound its ports.
    pub(crate) async fn start(self, log: PathBuf) -> Result<Process> {
        let mut command = Command::new(&self.program);
        command
            .args(["serve", self.service, "--stop-with-stdin"])
            .envs(self.environment.iter().cloned());
        // In a group of its own, so that Ctrl-C reaches only us and we stop things in order.
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::options().create(true).append(true).open(&log)?)
            .process_group(0);
        let mut child =
            command.spawn().with_context(|| format!("cannot run {}", self.program.display()))?;
        let mut line = String::new();
        BufReader::new(child.stdout.take().context("no pipe from the child")?)
            .read_line(&mut line)
            .await?;
        let addresses = serde_json::from_str(&line)
            .map_err(|_| anyhow!("the {} did not start: {}", self.service, tail(&log)))?;
        Ok(Process { addresses, log, launch: self, lifeline: child.stdin.take(), child })
    }
}

impl Process {
    /// The URL of its gRPC port, or for the console that of its pages.
    pub fn url(&self) -> String {
        let scheme = if self.addresses.grpc.is_some() { "https" } else { "http" };
        format!("{scheme}://{}", self.address())
    }

    fn address(&self) -> String {
        self.addresses.grpc.or(self.addresses.web).map(|at| at.to_string()).unwrap_or_default()
    }

    /// Its process id, while it runs.
    pub fn pid(&self) -> Option<i32> {
        self.child.id().map(|id| id as i32)
    }

    /// Ends, with what it last logged, if the process does.
    pub async fn ended(&mut self) -> anyhow::Error {
        let status = self
            .child
            .wait()
            .await
            .map_or_else(|error| error.to_string(), |status| status.to_string());
        anyhow!("the {} stopped ({status}): {}", self.launch.service, tail(&self.log))
    }

    /// Asks it to drain, and waits until it has.
    pub async fn stop(&mut self) {
        self.lifeline = None;
        let _ = self.child.wait().await;
    }

    /// Kills it at once, as a crash would.
    pub async fn kill(&mut self) {
        let _ = self.child.kill().await;
    }

    /// Sets or removes one of its variables, from the next restart on.
    pub fn set(&mut self, name: &str, value: Option<&str>) {
        self.launch.environment.retain(|(other, _)| other != name);
        self.launch.environment.extend(value.map(|value| (name.to_owned(), value.into())));
    }

    /// Starts it again on the same port, after it has stopped or been killed.
    pub async fn restart(&mut self) -> Result<()> {
        let launch = self.launch.clone().with("CLEARBAND_LISTEN", self.address());
        *self = launch.start(self.log.clone()).await?;
        Ok(())
    }
}

/// The last lines of a log.
pub(crate) fn tail(log: &Path) -> String {
    let text = std::fs::read_to_string(log).unwrap_or_default();
    let lines: Vec<_> = text.lines().collect();
    lines[lines.len().saturating_sub(5)..].join("\n")
}
