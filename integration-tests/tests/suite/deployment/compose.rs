//! `deploy/compose.yaml`, running, and the ways to harm it.

use std::process::Command;

use clearband_api::Endpoints;

use crate::support::*;

/// Where the second orchestrator is published.
const SPARE_PORT: u16 = 7412;

pub struct Compose {
    folder: Folder,
    project: String,
    /// The image that Clearband's containers are next made from.
    pub image: String,
}

/// A setting that `scripts/test-deploy` gives.
pub fn given(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set: run scripts/test-deploy"))
}

pub fn docker(arguments: &str) -> String {
    Ran::of(Command::new("docker").args(arguments.split_whitespace())).ok().trim().into()
}

impl Compose {
    /// A copy of `deploy/` with secrets of its own.
    pub fn new(image: String) -> Self {
        let folder = Folder::new();
        for file in ["compose.yaml", "make-secrets", "audit-role.sql", "collector.yaml"] {
            std::fs::copy(in_repository("deploy").join(file), folder.join(file)).unwrap();
        }
        Ran::of(&mut folder.program("./make-secrets")).ok();
        Self { folder, project: format!("clearband-test-{}", std::process::id()), image }
    }

    fn command(&self, arguments: &str) -> Command {
        let line = format!("{} {arguments}", given("COMPOSE"));
        let mut command = self.folder.program("sh");
        command.args(["-c", &line]);
        command.env("COMPOSE_PROJECT_NAME", &self.project).env("CLEARBAND_IMAGE", &self.image);
        command
    }

    pub fn run(&self, arguments: &str) -> String {
        tokio::task::block_in_place(|| Ran::of(&mut self.command(arguments)).ok().trim().into())
    }

    pub fn containers(&self, service: &str) -> Vec<String> {
        self.run(&format!("ps --quiet {service}")).lines().map(str::to_owned).collect()
    }

    pub fn secret(&self, name: &str) -> std::path::PathBuf {
        self.folder.join("secrets").join(name)
    }

    /// Clients of the first orchestrator and of the spare.
    pub fn clients(&self, key: &str) -> [Client; 2] {
        [7402, SPARE_PORT].map(|orchestrator| {
            let url = |port: u16| format!("https://127.0.0.1:{port}");
            let endpoints = Endpoints {
                registry: url(7401),
                orchestrator: url(orchestrator),
                audit: url(7403),
                ca_pem: Some(self.folder.read("secrets/ca.pem")),
                allow_plaintext: false,
            };
            Client::new(&endpoints).unwrap().with_key(key).unwrap()
        })
    }

    pub fn start_spare_orchestrator(&self) -> String {
        self.run(&format!("run --detach --publish 127.0.0.1:{SPARE_PORT}:7402 orchestrator"))
    }

    /// Every packet to or from `container` vanishes, and none of its sockets is closed.
    pub fn cut_off(&self, container: &str) {
        Self::set_policy(container, "DROP");
    }

    pub fn rejoin(&self, container: &str) {
        Self::set_policy(container, "ACCEPT");
    }

    fn set_policy(container: &str, policy: &str) {
        let mut command = Command::new("docker");
        command.args(["run", "--rm", "--cap-add=NET_ADMIN"]);
        command.args([format!("--network=container:{container}"), given("POSTGRES_IMAGE")]);
        let script = format!("iptables -P INPUT {policy} && iptables -P OUTPUT {policy}");
        Ran::of(command.args(["sh", "-c", &script])).ok();
    }

    pub fn sql(&self, postgres: &str, sql: &str) -> String {
        let mut command = Command::new("docker");
        command.args(["exec", postgres, "psql", "--username=clearband", "-At", "--command", sql]);
        Ran::of(&mut command).ok().trim().into()
    }

    /// Starts a standby that every commit then waits for.
    pub async fn start_standby(&self, primary: &str) -> String {
        let own_data = "-e PGDATA=/var/lib/postgresql/standby";
        let standby = self.run(&format!("run --detach {own_data} -e PRIMARY=postgres postgres"));
        let is = async |state: &str| {
            let found = || self.sql(primary, "SELECT state, sync_state FROM pg_stat_replication");
            eventually(state, async || (found() == state).then_some(())).await;
        };
        is("streaming|async").await;
        self.sql(primary, "ALTER SYSTEM SET synchronous_standby_names = '*'");
        self.sql(primary, "SELECT pg_reload_conf()");
        is("streaming|sync").await;
        standby
    }

    /// Promotes `standby`, and gives it the name that the services know.
    pub fn promote(&self, standby: &str) {
        assert_eq!(self.sql(standby, "SELECT pg_promote()"), "t");
        let network = format!("{}_default", self.project);
        docker(&format!("network disconnect {network} {standby}"));
        docker(&format!("network connect --alias postgres {network} {standby}"));
    }

    fn all_containers(&self) -> String {
        let ours = format!("label=com.docker.compose.project={}", self.project);
        docker(&format!("ps --all --quiet --filter {ours}"))
    }
}

impl Drop for Compose {
    fn drop(&mut self) {
        let containers = self.all_containers();
        for container in containers.lines().filter(|_| std::thread::panicking()) {
            let log = Ran::of(Command::new("docker").args(["logs", container])).stderr();
            let trouble = log.lines().rev().filter(|line| !line.contains("\"INFO\""));
            trouble.take(6).for_each(|line| eprintln!("{container} {line}"));
        }
        let _ = Command::new("docker").args(["rm", "--force"]).args(containers.lines()).output();
        let _ = self.command("down --volumes").output();
    }
}
