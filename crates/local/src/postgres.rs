//! A private Postgres cluster from the system's binaries. It listens only on a socket in a folder
//! that nobody else can enter.

use std::fs::{File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use nix::unistd::{Uid, User};
use tempfile::TempDir;
use tokio::process::{Child, Command};

const START_TIME: Duration = Duration::from_secs(60);
const INSTALL_ADVICE: &str = "Postgres is not installed: install it (on Debian or Ubuntu, `apt install postgresql`), or set DATABASE_URL";

/// Runs Postgres until it ends by itself or standard input closes.
const SUPERVISE: &str = r#"
exec 8<&0
"$@" </dev/null & server=$!
(read -r _ <&8; kill -INT "$server") 2>/dev/null & watcher=$!
wait "$server"
kill "$watcher" 2>/dev/null
"#;

/// The path of one of Postgres's programs. Debian keeps them off the `PATH`.
pub fn postgres_binary(name: &str) -> Result<PathBuf> {
    binaries(None).map(|folder| folder.join(name))
}

/// The folder of the `major` version if that is installed, and otherwise the newest.
fn binaries(major: Option<u32>) -> Result<PathBuf> {
    let versioned = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let mut versioned: Vec<(u32, _)> = versioned
        .filter_map(|entry| {
            Some((entry.file_name().to_str()?.parse().ok()?, entry.path().join("bin")))
        })
        .collect();
    versioned.sort_by_key(|&(version, _)| std::cmp::Reverse((Some(version) == major, version)));
    let on_path = std::env::var_os("PATH")
        .map(|path| std::env::split_paths(&path).collect::<Vec<_>>())
        .unwrap_or_default();
    let mut folders = versioned.into_iter().map(|(_, folder)| folder).chain(on_path);
    folders
        .find(|folder| folder.join("initdb").is_file() && folder.join("postgres").is_file())
        .context(INSTALL_ADVICE)
}

/// A running cluster.
pub struct Postgres {
    /// Holds the cluster in `data`, and its log.
    home: PathBuf,
    sockets: TempDir,
    /// Postgres refuses to run as root, so root runs it as this user.
    user: Option<User>,
    server: Option<Child>,
}

impl Postgres {
    /// Starts the cluster in `home`, which is made if it is not there.
    pub async fn start(home: &Path) -> Result<Self> {
        let programs = binaries(None)?;
        let user = match Uid::effective().is_root() {
            true => Some(
                User::from_name("postgres")?
                    .or(User::from_name("nobody")?)
                    .context("as root, Postgres needs a postgres user")?,
            ),
            false => None,
        };
        std::fs::create_dir_all(home)
            .with_context(|| format!("cannot create {}", home.display()))?;
        // A socket's path is limited to about a hundred bytes, so it cannot be in `home`.
        let sockets = tempfile::Builder::new().prefix("clearband-socket-").tempdir_in("/tmp")?;
        for folder in [home, sockets.path()] {
            std::fs::set_permissions(folder, Permissions::from_mode(0o700))?;
            std::os::unix::fs::chown(folder, user.as_ref().map(|user| user.uid.as_raw()), None)?;
        }
        let mut postgres = Self { home: home.canonicalize()?, sockets, user, server: None };
        if !home.join("data").exists() {
            // Made under another name, so that an interrupted start leaves no half-made cluster.
            let _ = std::fs::remove_dir_all(home.join("new"));
            let mut initdb = postgres.command(r#"exec "$@""#, &programs.join("initdb"), "new")?;
            let flags = [
                "--username=clearband",
                "--auth=trust",
                "--encoding=UTF8",
                "--locale=C",
                "--no-sync",
            ];
            ensure!(
                initdb.args(flags).spawn()?.wait().await?.success(),
                "initdb failed: {}",
                postgres.log_tail()
            );
            std::fs::rename(home.join("new"), home.join("data"))?;
        }
        postgres.resume().await?;
        Ok(postgres)
    }

    /// The URL for a role: `clearband` owns everything.
    pub fn url(&self, role: &str) -> String {
        format!(
            "postgres://{role}@localhost/postgres?host={}&port=5432",
            self.sockets.path().display()
        )
    }

    /// The id of the server's process.
    pub fn pid(&self) -> Option<i32> {
        self.lock_file().lines().next()?.parse().ok()
    }

    /// Starts the server, at first or after it has died, and waits until it takes connections.
    pub async fn resume(&mut self) -> Result<()> {
        self.halt().await;
        let major = std::fs::read_to_string(self.home.join("data/PG_VERSION"))?.trim().parse().ok();
        let mut command = self.command(SUPERVISE, &binaries(major)?.join("postgres"), "data")?;
        command.args([
            "-c",
            "listen_addresses=",
            "-p",
            "5432",
            "-c",
            "log_min_error_statement=panic",
            "-c",
            "log_error_verbosity=terse",
            "-k",
        ]);
        let (stale_lock, deadline) = (self.lock_file(), tokio::time::Instant::now() + START_TIME);
        let mut server = command.arg(self.sockets.path()).stdin(Stdio::piped()).spawn()?;
        loop {
            let lock = self.lock_file();
            if lock != stale_lock
                && lock.lines().nth(7).is_some_and(|status| status.trim() == "ready")
            {
                self.server = Some(server);
                return Ok(());
            }
            if server.try_wait()?.is_some() || tokio::time::Instant::now() > deadline {
                bail!("Postgres did not start: {}", self.log_tail());
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }

    /// Stops the server cleanly, and waits for it.
    pub async fn halt(&mut self) {
        if let Some(mut server) = self.server.take() {
            let _ = server.wait().await;
        }
    }

    /// A shell that runs `script` with `program -D cluster` as its arguments.
    ///
    /// Postgres's own user may be barred from a folder above `home`, such as /root. So it is given
    /// `home` as an open descriptor, and reaches the cluster through that.
    fn command(&self, script: &str, program: &Path, cluster: &str) -> Result<Command> {
        let log = File::options().create(true).append(true).open(self.home.join("log"))?;
        let is_by_descriptor = self.user.is_some() && cfg!(target_os = "linux");
        let home = if is_by_descriptor { Path::new("/proc/self/fd/9") } else { &self.home };
        let mut command = Command::new("sh");
        command
            .arg("-c")
            .arg(format!("exec 9<&1 >&2\n{script}"))
            .arg("sh")
            .arg(program)
            .arg("-D")
            .arg(home.join(cluster));
        command
            .current_dir("/")
            .stdin(Stdio::null())
            .stdout(File::open(&self.home)?)
            .stderr(log)
            .process_group(0);
        if let Some(user) = &self.user {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        Ok(command)
    }

    fn lock_file(&self) -> String {
        std::fs::read_to_string(self.home.join("data/postmaster.pid")).unwrap_or_default()
    }

    fn log_tail(&self) -> String {
        crate::process::tail(&self.home.join("log"))
    }
}
