//! Starts and stops the services together.

use std::ffi::OsString;
use std::net::TcpListener;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clearband_api::{Client, Endpoints, endpoint, v1};
use clearband_store::{AUDIT_ROLE, Db};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::process::{Launch, tail};
use crate::{Postgres, Process, Secrets};

const READY_TIME: Duration = Duration::from_secs(60);

/// What to start.
#[derive(Clone)]
pub struct Options {
    /// The `clearband` binary.
    pub program: PathBuf,
    /// An existing folder for keys, logs and any private Postgres.
    pub folder: PathBuf,
    /// The database to use in place of a private one.
    pub database_url: Option<String>,
    /// How many solver processes.
    pub solvers: usize,
    /// How many orchestrator replicas.
    pub orchestrators: usize,
    /// Start the web console too.
    pub console: bool,
    /// Where letters go, which needs the console.
    pub mail: Option<Mail>,
    /// Use the usual ports where they are free.
    pub usual_ports: bool,
    /// More variables for every service.
    pub environment: Vec<(String, OsString)>,
}

/// Where letters go.
#[derive(Clone)]
pub enum Mail {
    /// To the SMTP server with this URL.
    Server(String),
    /// Into this folder.
    Folder(PathBuf),
}

/// A running platform. Every hop between services has TLS, and every port is on loopback.
#[expect(missing_docs, reason = "the names say it")]
pub struct Platform {
    pub secrets: Secrets,
    pub database_url: String,
    pub registry: Process,
    pub orchestrators: Vec<Process>,
    pub audit: Process,
    pub solvers: Vec<Process>,
    pub console: Option<Process>,
    pub postgres: Option<Postgres>,
}

impl Options {
    /// One orchestrator and two solvers, on free ports and a private Postgres.
    pub fn new(program: impl Into<PathBuf>, folder: impl Into<PathBuf>) -> Self {
        let (program, folder) = (program.into(), folder.into());
        Self {
            program,
            folder,
            database_url: None,
            solvers: 2,
            orchestrators: 1,
            console: false,
            mail: None,
            usual_ports: false,
            environment: Vec::new(),
        }
    }

    fn address(&self, usual_port: u16) -> String {
        let is_free = self.usual_ports && TcpListener::bind(("127.0.0.1", usual_port)).is_ok();
        format!("127.0.0.1:{}", if is_free { usual_port } else { 0 })
    }

    async fn launch(
        &self,
        service: &'static str,
        number: usize,
        secrets: &Secrets,
        more: &[(&str, OsString)],
    ) -> Result<Process> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let mut launch = Launch { program: self.program.clone(), service, environment: Vec::new() }
            .with("CLEARBAND_LISTEN", "127.0.0.1:0")
            .with("CLEARBAND_OPS_LISTEN", "127.0.0.1:0")
            .with("CLEARBAND_TLS_CERT", &secrets.tls_cert)
            .with("CLEARBAND_TLS_KEY", &secrets.tls_key)
            .with("CLEARBAND_THREADS", (cores / self.solvers.max(1)).max(1).to_string());
        launch
            .environment
            .extend(more.iter().map(|(name, value)| ((*name).to_owned(), value.clone())));
        launch.environment.extend(self.environment.iter().cloned());
        launch.start(self.folder.join(format!("{service}-{number}.log"))).await
    }
}

impl Platform {
    /// Starts everything, and waits until it is ready.
    pub async fn start(options: &Options) -> Result<Self> {
        let secrets = Secrets::prepare(&options.folder)?;
        let (postgres, [database_url, audit_url]) = match &options.database_url {
            Some(url) => (None, [url.clone(), url.clone()]),
            None => {
                let postgres = Postgres::start(&options.folder.join("postgres")).await?;
                let urls = ["clearband", AUDIT_ROLE].map(|role| postgres.url(role));
                (Some(postgres), urls)
            }
        };
        Db::new(&database_url, 3)?.migrate(|| ()).await.context("cannot prepare the database")?;

        let token = ("CLEARBAND_SOLVER_TOKEN", OsString::from(&secrets.solver_token));
        let at = |url: &str, port: u16| {
            [("DATABASE_URL", url.into()), ("CLEARBAND_LISTEN", options.address(port).into())]
        };
        let mut solvers = Vec::new();
        for number in 1..=options.solvers {
            solvers.push(
                options.launch("solver", number, &secrets, std::slice::from_ref(&token)).await?,
            );
        }
        let mut orchestrators = Vec::new();
        for number in 1..=options.orchestrators {
            let mut more =
                vec![token.clone(), ("CLEARBAND_CA_CERT", secrets.ca_cert.clone().into())];
            more.push(("CLEARBAND_SIGNING_KEY_FILE", secrets.signing_key.clone().into()));
            more.extend((!solvers.is_empty()).then(|| {
                (
                    "CLEARBAND_SOLVERS",
                    solvers.iter().map(Process::url).collect::<Vec<_>>().join(",").into(),
                )
            }));
            more.extend(at(&database_url, 7402));
            orchestrators.push(options.launch("orchestrator", number, &secrets, &more).await?);
        }
        let without_mail = [("CLEARBAND_SMTP_URL", OsString::new())];
        let settings = [&at(&database_url, 7401)[..], &without_mail].concat();
        let registry = options.launch("registry", 1, &secrets, &settings).await?;
        let web = [
            ("CLEARBAND_WEB_LISTEN", options.address(7400).into()),
            ("CLEARBAND_WEB_PLAINTEXT", "true".into()),
        ];
        let audit =
            options.launch("audit", 1, &secrets, &[at(&audit_url, 7403), web].concat()).await?;

        let mut platform = Self {
            secrets,
            database_url,
            registry,
            orchestrators,
            audit,
            solvers,
            console: None,
            postgres,
        };
        if options.console {
            platform.console = Some(platform.start_console(options, 1).await?);
        }
        if let Some(mail) = &options.mail {
            platform.start_mail(mail).await?;
        }
        for process in platform.orchestrators.iter().chain([&platform.registry, &platform.audit]) {
            platform.wait_until_ready(process).await?;
        }
        Ok(platform)
    }

    /// Letters link to the console, whose port is known only once it runs, so the registry starts anew.
    async fn start_mail(&mut self, mail: &Mail) -> Result<()> {
        let console = self.console.as_ref().context("mail needs the console")?.url();
        let (name, value) = match mail {
            Mail::Server(url) => ("CLEARBAND_SMTP_URL", url.clone()),
            Mail::Folder(folder) => ("CLEARBAND_MAIL_FOLDER", folder.display().to_string()),
        };
        self.registry.kill().await;
        self.registry.set(name, Some(&value));
        let public = std::env::var("CLEARBAND_CONSOLE_URL").ok().filter(|url| !url.is_empty());
        self.registry.set("CLEARBAND_CONSOLE_URL", Some(&public.unwrap_or(console)));
        self.registry.restart().await
    }

    /// Starts a replica of the console, in plain HTTP so that a browser needs no certificate.
    pub async fn start_console(&self, options: &Options, number: usize) -> Result<Process> {
        let Endpoints { registry, orchestrator, audit, .. } = self.endpoints(0)?;
        let settings = [
            ("CLEARBAND_LISTEN", options.address(7405).into()),
            ("CLEARBAND_WEB_PLAINTEXT", "true".into()),
            ("CLEARBAND_REGISTRY", registry.into()),
            ("CLEARBAND_ORCHESTRATOR", orchestrator.into()),
            ("CLEARBAND_AUDIT", audit.into()),
            ("CLEARBAND_CA_CERT", self.secrets.ca_cert.clone().into()),
            ("CLEARBAND_SESSION_SECRET", self.secrets.session_secret.clone().into()),
        ];
        options.launch("console", number, &self.secrets, &settings).await
    }

    /// Waits until a service's health check says that it is serving.
    pub async fn wait_until_ready(&self, process: &Process) -> Result<()> {
        let ca = std::fs::read_to_string(&self.secrets.ca_cert)?;
        let mut health =
            HealthClient::new(endpoint(&process.url(), Some(&ca), false)?.connect_lazy());
        let deadline = tokio::time::Instant::now() + READY_TIME;
        while !health
            .check(HealthCheckRequest::default())
            .await
            .is_ok_and(|health| health.get_ref().status() == ServingStatus::Serving)
        {
            if tokio::time::Instant::now() > deadline {
                bail!("a service did not become ready: {}", tail(&process.log));
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        Ok(())
    }

    /// Where the services are, by way of one of the orchestrator's replicas.
    pub fn endpoints(&self, replica: usize) -> Result<Endpoints> {
        Ok(Endpoints {
            registry: self.registry.url(),
            orchestrator: self.orchestrators[replica].url(),
            audit: self.audit.url(),
            ca_pem: Some(std::fs::read_to_string(&self.secrets.ca_cert)?),
            allow_plaintext: false,
        })
    }

    /// A client with no key.
    pub fn client(&self) -> Result<Client> {
        Ok(Client::new(&self.endpoints(0)?)?)
    }

    /// Issues a regulator's key through the database.
    pub async fn bootstrap(&self, label: &str) -> Result<v1::Key> {
        Ok(clearband_registry::bootstrap(&Db::new(&self.database_url, 1)?, label).await?)
    }

    /// Every service.
    pub fn processes(&mut self) -> impl Iterator<Item = &mut Process> {
        self.orchestrators
            .iter_mut()
            .chain(&mut self.solvers)
            .chain([&mut self.registry, &mut self.audit])
            .chain(&mut self.console)
    }

    /// Ends, with the reason, if any service does.
    pub async fn failure(&mut self) -> anyhow::Error {
        futures::future::select_all(self.processes().map(|process| Box::pin(process.ended())))
            .await
            .0
    }

    /// Stops the services and then Postgres, and waits for them all.
    pub async fn stop(&mut self) {
        futures::future::join_all(self.processes().map(Process::stop)).await;
        if let Some(postgres) = &mut self.postgres {
            postgres.halt().await;
        }
    }
}
