//! Runs `clearband` in a folder of its own.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use clearband_formats::{MarketFile, Notes, ReadOptions, Source, read_round};
use clearband_market::Round;
use serde_json::Value;
use tempfile::TempDir;

/// The debug build, unless `UNDER_TEST` in the environment gives the full path of another.
pub fn under_test() -> String {
    std::env::var("UNDER_TEST").unwrap_or(env!("CARGO_BIN_EXE_clearband-under-test").into())
}

pub struct Folder(TempDir);

pub struct Ran(pub Output);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::Builder::new().prefix("clearband-test-").tempdir().unwrap())
    }

    /// With a copy of the files in one of the repository's folders.
    pub fn copy_of(source: &str) -> Self {
        let folder = Self::new();
        for entry in std::fs::read_dir(super::in_repository(source)).unwrap().flatten() {
            std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
        folder
    }

    /// With the market.toml and requests.csv that `clearband generate` writes.
    pub fn generated(flags: &str) -> Self {
        let folder = Self::new();
        folder.run(&format!("generate {flags}")).ok();
        folder
    }

    /// With the radio market that `clearband init --radio` writes, and its terrain.
    pub fn island() -> Self {
        let folder = Self::new();
        folder.run("init --radio").ok();
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.join(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.join(name), content).unwrap();
    }

    pub fn edit(&self, name: &str, change: impl FnOnce(String) -> String) {
        let before = self.read(name);
        let after = change(before.clone());
        assert_ne!(after, before, "the edit of {name} changed nothing");
        self.write(name, after);
    }

    /// A program that runs here, and sees none of the developer's own settings.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        for (name, _) in std::env::vars() {
            if ["CLEARBAND_", "DATABASE_URL", "OTEL_"].iter().any(|ours| name.starts_with(ours)) {
                command.env_remove(name);
            }
        }
        command.current_dir(self.path()).env("HOME", self.path());
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(under_test());
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        Ran::of(&mut self.command(arguments))
    }

    pub fn solve(&self, flags: &str) -> Value {
        self.run(&format!("solve market.toml requests.csv --json {flags}")).json()
    }

    pub fn round(&self) -> Round {
        let file = MarketFile::open(&self.join("market.toml"), &mut Notes::new()).unwrap();
        let requests = Source::open(&self.join("requests.csv")).unwrap();
        read_round(file, &requests, &ReadOptions::default(), &mut Notes::new()).unwrap()
    }
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        Self(command.output().unwrap())
    }

    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into_owned()
    }

    /// Standard output, of a command that must have succeeded.
    #[track_caller]
    pub fn ok(&self) -> String {
        assert!(self.0.status.success(), "{}: {}", self.0.status, self.stderr());
        String::from_utf8(self.0.stdout.clone()).unwrap()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Standard error, of a command that must have failed without a panic.
    #[track_caller]
    pub fn failure(&self) -> String {
        assert_eq!(self.0.status.code(), Some(1), "{}", self.stderr());
        self.stderr()
    }
}

/// Each winner's channel and price, from an outcome's JSON.
pub fn awards(outcome: &Value) -> BTreeMap<String, (String, String)> {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let winners = outcome["results"].as_array().unwrap().iter().filter(|r| r["won"] == true);
    winners.map(|r| (text(&r["id"]), (text(&r["channel"]), text(&r["price"])))).collect()
}
