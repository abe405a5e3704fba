//! The solvers that are up, and a fair way to take turns at them.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Context;
use clearband_api::v1::solver_service_client::SolverServiceClient;
use clearband_api::v1::{DescribeSolverRequest, DescribeSolverResponse};
use clearband_api::{Authorised, endpoint};
use clearband_solver::{MAX_MESSAGE_BYTES, TokenFlag};
use tokio::sync::Notify;
use tokio::time::timeout;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Channel, Endpoint};

use crate::metrics::METRICS;

const PROBE_EVERY: Duration = Duration::from_millis(500);
/// A solver that is silent for this long is frozen or gone, and its calls are failed.
const SILENCE: Duration = Duration::from_secs(4);

type Client = SolverServiceClient<InterceptedService<Channel, Authorised>>;

#[derive(Clone, clap::Args)]
pub(super) struct PoolFlags {
    /// Solvers' URLs, separated by commas
    #[arg(long = "solver", env = "CLEARBAND_SOLVERS", value_name = "URL", value_delimiter = ',')]
    solvers: Vec<String>,
    /// A URL whose host name resolves to every solver, and is looked up again and again
    #[arg(long, env = "CLEARBAND_SOLVER_DNS", value_name = "URL")]
    solver_dns: Option<String>,
    /// The authority that signed the solvers' certificates, in PEM [default: the system's]
    #[arg(long, env = "CLEARBAND_CA_CERT", value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    #[command(flatten)]
    token: TokenFlag,
}

struct Member {
    client: Client,
    /// 0 while it is down or refused.
    capacity: u32,
    rules_versions: Vec<u32>,
    busy: u32,
    /// Breaks ties between idle solvers, so that all get work.
    slots_taken: u64,
    /// Why it is not used.
    trouble: String,
}

impl Member {
    fn serves(&self, rules_version: u32) -> bool {
        self.capacity > 0 && self.rules_versions.contains(&rules_version)
    }
}

pub(super) struct Pool {
    listed: Vec<(String, Endpoint)>,
    dns: Option<Discovery>,
    token: Authorised,
    members: Mutex<BTreeMap<String, Member>>,
    /// Tokio's mutex is first come, first served, so it is the queue for a free core. There is one
    /// for each rules version, so that a version which no solver has holds up no other.
    queues: Mutex<BTreeMap<u32, Arc<tokio::sync::Mutex<()>>>>,
    freed: Notify,
}

/// Finds solvers by the addresses of one name, which their certificates must carry.
struct Discovery {
    host: String,
    port: u16,
    tls: Option<tonic::transport::ClientTlsConfig>,
}

/// One of a solver's cores, until it is dropped.
pub(super) struct SolverSlot<'a> {
    pool: &'a Pool,
    address: String,
    client: Client,
}

impl Pool {
    pub(super) fn new(flags: &PoolFlags, allow_plaintext: bool) -> anyhow::Result<Self> {
        let ca = flags
            .ca_cert
            .as_ref()
            .map(std::fs::read_to_string)
            .transpose()
            .context("cannot read --ca-cert")?;
        ca.iter().for_each(|pem| clearband_server::report_expiry("ca_cert", pem.as_bytes()));
        let connect = |url: &String| endpoint(url, ca.as_deref(), allow_plaintext);
        let listed = flags
            .solvers
            .iter()
            .map(|url| anyhow::Ok((url.clone(), connect(url)?)))
            .collect::<Result<_, _>>()?;
        let dns = flags.solver_dns.as_ref().map(connect).transpose()?.map(|endpoint| {
            let (uri, host) = (endpoint.uri(), endpoint.uri().host().unwrap_or_default());
            let tls = (uri.scheme_str() == Some("https"))
                .then(|| clearband_api::tls(host, ca.as_deref()));
            Discovery { host: host.to_owned(), port: uri.port_u16().unwrap_or(7404), tls }
        });
        let (members, queues, freed) = Default::default();
        Ok(Self {
            listed,
            dns,
            token: Authorised::new(flags.token.get()?)?,
            members,
            queues,
            freed,
        })
    }

    fn members(&self) -> MutexGuard<'_, BTreeMap<String, Member>> {
        self.members.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the least loaded solver that has `rules_version`. The one to `avoid` is used only
    /// if no other is up.
    pub(super) async fn take_slot(
        &self,
        rules_version: u32,
        avoid: Option<&str>,
    ) -> SolverSlot<'_> {
        let queue = {
            let mut queues = self.queues.lock().unwrap_or_else(PoisonError::into_inner);
            Arc::clone(queues.entry(rules_version).or_default())
        };
        let _turn = queue.lock().await;
        loop {
            // Made before looking, so that a core which is freed in between is not missed.
            let freed = self.freed.notified();
            if let Some(slot) = self.try_take_slot(rules_version, avoid) {
                return slot;
            }
            freed.await;
        }
    }

    fn try_take_slot(&self, rules_version: u32, avoid: Option<&str>) -> Option<SolverSlot<'_>> {
        let mut members = self.members();
        let avoid = avoid.filter(|&avoid| {
            members.iter().any(|(address, member)| address != avoid && member.serves(rules_version))
        });
        let free = members.iter_mut().filter(|(address, member)| {
            member.serves(rules_version)
                && member.busy < member.capacity
                && Some(address.as_str()) != avoid
        });
        let (address, member) = free
            .min_by_key(|(_, member)| (1000 * member.busy / member.capacity, member.slots_taken))?;
        member.busy += 1;
        member.slots_taken += 1;
        Some(SolverSlot { pool: self, address: address.clone(), client: member.client.clone() })
    }

    /// What a round of `rules_version` should say if no solver can serve it.
    pub(super) fn shortage(&self, rules_version: u32) -> Option<String> {
        let members = self.members();
        if members.values().any(|member| member.serves(rules_version)) {
            return None;
        }
        let trouble = match members.values().find(|member| member.capacity > 0) {
            Some(Member { rules_versions, .. }) => {
                let newest = rules_versions.iter().max().unwrap_or(&0);
                format!("one has rules version {newest}, not {rules_version}")
            }
            None => {
                let troubles = members.values().map(|member| member.trouble.as_str());
                troubles.max().unwrap_or("none is known").to_owned()
            }
        };
        Some(format!("waiting for a solver: {trouble}"))
    }

    /// Finds and probes the solvers, for ever.
    pub(super) async fn keep_fresh(&self) {
        loop {
            let mut wanted = self.listed.clone();
            if let Some(dns) = &self.dns {
                wanted.extend(dns.resolve().await);
            }
            self.members().retain(|address, member| {
                let is_wanted = wanted.iter().any(|(wanted, _)| wanted == address);
                member.capacity *= u32::from(is_wanted);
                is_wanted || member.busy > 0
            });
            futures::future::join_all(
                wanted.into_iter().map(|(address, endpoint)| self.probe(address, endpoint)),
            )
            .await;
            METRICS
                .solver_capacity
                .set(self.members().values().map(|member| i64::from(member.capacity)).sum());
            tokio::time::sleep(PROBE_EVERY).await;
        }
    }

    async fn probe(&self, address: String, endpoint: Endpoint) {
        let join = || {
            let channel = endpoint
                .http2_keep_alive_interval(SILENCE / 4)
                .keep_alive_timeout(SILENCE)
                .connect_lazy();
            let client = SolverServiceClient::with_interceptor(channel, self.token.clone())
                .max_decoding_message_size(MAX_MESSAGE_BYTES);
            Member {
                client,
                capacity: 0,
                rules_versions: Vec::new(),
                busy: 0,
                slots_taken: 0,
                trouble: String::new(),
            }
        };
        let mut client = self.members().entry(address.clone()).or_insert_with(join).client.clone();
        let answer = timeout(SILENCE, client.describe_solver(DescribeSolverRequest {})).await;
        let (about, trouble) = match answer {
            Ok(Ok(about)) => (about.into_inner(), ""),
            Ok(Err(status)) if status.code() == tonic::Code::Unauthenticated => {
                (DescribeSolverResponse::default(), "one refuses the solver token")
            }
            Ok(Err(_)) | Err(_) => (DescribeSolverResponse::default(), "none can be reached"),
        };
        let DescribeSolverResponse { rules_version, mut rules_versions, capacity } = about;
        rules_versions.push(rules_version);
        if let Some(member) = self.members().get_mut(&address) {
            if (member.capacity, member.trouble.as_str()) != (capacity, trouble) {
                tracing::info!(solver = address, capacity, trouble, "a solver's state changed");
            }
            (member.capacity, member.rules_versions) = (capacity, rules_versions);
            trouble.clone_into(&mut member.trouble);
        }
        self.freed.notify_waiters();
    }
}

impl Discovery {
    async fn resolve(&self) -> Vec<(String, Endpoint)> {
        let found =
            tokio::net::lookup_host((self.host.as_str(), self.port)).await.into_iter().flatten();
        let solver = |address| {
            let url = format!("{}://{address}", if self.tls.is_some() { "https" } else { "http" });
            let endpoint = Endpoint::from_shared(url.clone()).ok()?.connect_timeout(SILENCE);
            Some((
                url,
                if let Some(tls) = &self.tls {
                    endpoint.tls_config(tls.clone()).ok()?
                } else {
                    endpoint
                },
            ))
        };
        found.filter_map(solver).collect()
    }
}

impl SolverSlot<'_> {
    pub(super) fn address(&self) -> &str {
        &self.address
    }

    pub(super) fn client(&self) -> Client {
        self.client.clone()
    }

    /// Keeps work away from this solver until a probe finds it well.
    pub(super) fn mark_down(&self) {
        self.pool.members().entry(self.address.clone()).and_modify(|member| member.capacity = 0);
    }
}

impl Drop for SolverSlot<'_> {
    fn drop(&mut self) {
        self.pool.members().entry(self.address.clone()).and_modify(|member| member.busy -= 1);
        self.pool.freed.notify_waiters();
    }
}
