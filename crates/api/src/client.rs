//! A client of the three services that people and their programs call.

use std::time::Duration;

use clearband_market::Settings;
use prost::Message;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Uri};
use tonic::{Request, Status};

use crate::v1::account_service_client::AccountServiceClient;
use crate::v1::audit_service_client::AuditServiceClient;
use crate::v1::bidding_service_client::BiddingServiceClient;
use crate::v1::market_service_client::MarketServiceClient;
use crate::v1::people_service_client::PeopleServiceClient;
use crate::v1::register_service_client::RegisterServiceClient;
use crate::v1::registry_service_client::RegistryServiceClient;
use crate::{MESSAGE_BUDGET_BYTES, v1};

const CONNECT_TIME: Duration = Duration::from_secs(5);

/// A call to a service that has been cut off fails after these two, and can be sent again.
const PING_AFTER: Duration = Duration::from_secs(5);
const SILENCE: Duration = Duration::from_secs(12);

/// Where the services are. Released programs list all its fields, so it can never gain one.
#[derive(Debug, Clone, Default)]
pub struct Endpoints {
    /// The registry's URL.
    pub registry: String,
    /// The orchestrator's URL.
    pub orchestrator: String,
    /// The audit service's URL.
    pub audit: String,
    /// The PEM of the authority to trust, in place of the system's.
    pub ca_pem: Option<String>,
    /// Allows `http://` beyond this machine.
    pub allow_plaintext: bool,
}

/// An endpoint or a key that cannot be used.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum ConnectError {
    #[error("{0:?} is not a URL such as https://host:7402")]
    Url(String),
    #[error("{0} would send keys and bids unencrypted; use https, or give --allow-plaintext")]
    Plaintext(String),
    #[error("cannot set up TLS")]
    Tls(#[from] tonic::transport::Error),
    #[error("the key holds characters that no key has")]
    Key,
}

/// The settings of a connection to `url`. Plaintext is refused beyond loopback unless allowed.
pub fn endpoint(
    url: &str,
    ca_pem: Option<&str>,
    allow_plaintext: bool,
) -> Result<Endpoint, ConnectError> {
    let uri: Uri = url.parse().map_err(|_| ConnectError::Url(url.into()))?;
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    let is_loopback =
        host == "localhost" || host.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback());
    let endpoint = Endpoint::from(uri.clone()).connect_timeout(CONNECT_TIME);
    match uri.scheme_str() {
        Some("https") => Ok(endpoint.tls_config(tls(host, ca_pem))?),
        Some("http") if is_loopback || allow_plaintext => Ok(endpoint),
        Some("http") => Err(ConnectError::Plaintext(url.into())),
        _ => Err(ConnectError::Url(url.into())),
    }
}

/// TLS to a server whose certificate names `host`, signed by `ca_pem` or else by the system's roots.
pub fn tls(host: &str, ca_pem: Option<&str>) -> ClientTlsConfig {
    // A frozen server's kernel still accepts connections, and keep-alives start only after this.
    let tls = ClientTlsConfig::new().domain_name(host).timeout(CONNECT_TIME);
    match ca_pem {
        Some(pem) => tls.ca_certificate(Certificate::from_pem(pem)),
        None => tls.with_native_roots(),
    }
}

/// Adds a bearer key to every call, and perhaps a deadline.
#[derive(Clone, Default)]
pub struct Authorised {
    bearer: Option<AsciiMetadataValue>,
    patience: Option<Duration>,
}

impl Authorised {
    /// Calls will carry `key`.
    pub fn new(key: &str) -> Result<Self, ConnectError> {
        let mut value: AsciiMetadataValue =
            format!("Bearer {}", key.trim()).parse().map_err(|_| ConnectError::Key)?;
        value.set_sensitive(true);
        Ok(Self { bearer: Some(value), patience: None })
    }
}

impl Interceptor for Authorised {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(value) = &self.bearer {
            request.metadata_mut().insert("authorization", value.clone());
        }
        if let Some(patience) = self.patience {
            request.set_timeout(patience);
        }
        Ok(request)
    }
}

type Link = InterceptedService<Channel, Authorised>;

/// Connects on first use, and again after a failure. Clones share the connections.
#[derive(Clone)]
pub struct Client {
    registry: Channel,
    orchestrator: Channel,
    audit: Channel,
    key: Authorised,
}

impl Client {
    /// A client with no key. It must be made within a Tokio runtime.
    pub fn new(endpoints: &Endpoints) -> Result<Self, ConnectError> {
        let channel = |url: &str| {
            let endpoint = endpoint(url, endpoints.ca_pem.as_deref(), endpoints.allow_plaintext)?;
            Ok::<_, ConnectError>(
                endpoint
                    .http2_keep_alive_interval(PING_AFTER)
                    .keep_alive_timeout(SILENCE)
                    .connect_lazy(),
            )
        };
        let (registry, orchestrator) =
            (channel(&endpoints.registry)?, channel(&endpoints.orchestrator)?);
        Ok(Self {
            registry,
            orchestrator,
            audit: channel(&endpoints.audit)?,
            key: Authorised::default(),
        })
    }

    /// The same connections, calling with `key`.
    pub fn with_key(&self, key: &str) -> Result<Self, ConnectError> {
        let key = Authorised { patience: self.key.patience, ..Authorised::new(key)? };
        Ok(Self { key, ..self.clone() })
    }

    /// The same client, giving up on any call whose answer has not begun within `patience`.
    #[must_use]
    pub fn within(&self, patience: Duration) -> Self {
        Self { key: Authorised { patience: Some(patience), ..self.key.clone() }, ..self.clone() }
    }

    /// Bidders and keys.
    pub fn registry(&self) -> RegistryServiceClient<Link> {
        RegistryServiceClient::with_interceptor(self.registry.clone(), self.key.clone())
    }

    /// Markets and rounds.
    pub fn markets(&self) -> MarketServiceClient<Link> {
        MarketServiceClient::with_interceptor(self.orchestrator.clone(), self.key.clone())
    }

    /// A bidder's own requests and results.
    pub fn bidding(&self) -> BiddingServiceClient<Link> {
        BiddingServiceClient::with_interceptor(self.orchestrator.clone(), self.key.clone())
    }

    /// People and their mail.
    pub fn people(&self) -> PeopleServiceClient<Link> {
        PeopleServiceClient::with_interceptor(self.registry.clone(), self.key.clone())
    }

    /// The register of leases.
    pub fn register(&self) -> RegisterServiceClient<Link> {
        RegisterServiceClient::with_interceptor(self.orchestrator.clone(), self.key.clone())
    }

    /// Invoices, credit notes and payments.
    pub fn accounts(&self) -> AccountServiceClient<Link> {
        AccountServiceClient::with_interceptor(self.orchestrator.clone(), self.key.clone())
    }

    /// The record.
    pub fn audit(&self) -> AuditServiceClient<Link> {
        AuditServiceClient::with_interceptor(self.audit.clone(), self.key.clone())
    }

    /// The full settings of a round, or with `round` 0 of its market.
    pub async fn settings(&self, market: &str, round: u32) -> Result<Settings, Status> {
        self.whole_settings(v1::StreamSettingsRequest {
            market: market.into(),
            round,
            ..Default::default()
        })
        .await
    }

    /// The full settings with this `digest`, which `market` has had.
    pub async fn settings_by_digest(&self, market: &str, digest: &str) -> Result<Settings, Status> {
        self.whole_settings(v1::StreamSettingsRequest {
            market: market.into(),
            round: 0,
            digest: digest.into(),
        })
        .await
    }

    async fn whole_settings(&self, request: v1::StreamSettingsRequest) -> Result<Settings, Status> {
        let mut parts = self.markets().stream_settings(request).await?.into_inner();
        let mut whole = v1::Settings::default();
        while let Some(response) = parts.message().await? {
            let part = response.part.unwrap_or_default().encode_to_vec();
            whole.merge(part.as_slice()).map_err(|error| Status::internal(error.to_string()))?;
        }
        Settings::try_from(whole).map_err(crate::status::invalid)
    }

    /// Sends `whole` as a stream of messages of a safe size, and fills in its total.
    pub async fn upload(
        &self,
        mut whole: v1::UploadRequestsRequest,
    ) -> Result<v1::UploadRequestsResponse, Status> {
        let requests = std::mem::take(&mut whole.requests);
        whole.total = requests.len() as u32;
        let parts = chunks(requests)
            .into_iter()
            .map(|requests| v1::UploadRequestsRequest { requests, ..Default::default() });
        let messages: Vec<_> = std::iter::once(whole).chain(parts).collect();
        Ok(self
            .bidding()
            .upload_requests(tonic::codegen::tokio_stream::iter(messages))
            .await?
            .into_inner())
    }

    /// The bytes of a round's export file.
    pub async fn export(
        &self,
        market: &str,
        round: u32,
        pseudonyms: bool,
    ) -> Result<Vec<u8>, Status> {
        let request = v1::ExportRoundRequest { market: market.into(), round, pseudonyms };
        let (mut chunks, mut file) =
            (self.audit().export_round(request).await?.into_inner(), Vec::new());
        while let Some(response) = chunks.message().await? {
            file.extend(response.chunk);
        }
        Ok(file)
    }
}

/// Splits `items` into runs that each fit the message budget, or hold a single item.
pub(crate) fn chunks<T: Message>(items: Vec<T>) -> Vec<Vec<T>> {
    let (mut runs, mut bytes) = (Vec::<Vec<T>>::new(), 0);
    for item in items {
        let size = item.encoded_len() + 8;
        bytes += size;
        match runs.last_mut().filter(|_| bytes <= MESSAGE_BUDGET_BYTES) {
            Some(run) => run.push(item),
            None => {
                runs.push(vec![item]);
                bytes = size;
            }
        }
    }
    runs
}

/// Fetches every page of a list, or as many as hold `$most` items. Unlike a call of [`all_pages`],
/// this may be awaited in a task that moves between threads.
#[macro_export]
macro_rules! list {
    ($service:expr, $method:ident, $items:ident, $most:expr, $request:expr) => {{
        let (most, mut request, mut items): (usize, _, _) = ($most, $request, Vec::new());
        request.page_size = u32::try_from(most).unwrap_or(u32::MAX);
        loop {
            let page = match $service.$method(request.clone()).await {
                Ok(page) => page.into_inner(),
                Err(status) => break Err(status),
            };
            items.extend(page.$items);
            request.page_token = page.next_page_token;
            if request.page_token.is_empty() || items.len() >= most {
                items.truncate(most);
                break Ok(items);
            }
        }
    }};
}

/// Calls `page` with each token in turn, until the last page or until there are `most` items.
pub async fn all_pages<T>(
    most: usize,
    mut page: impl AsyncFnMut(String) -> Result<(Vec<T>, String), Status>,
) -> Result<Vec<T>, Status> {
    let (mut items, mut token) = page(String::new()).await?;
    while !token.is_empty() && items.len() < most {
        let (more, next) = page(token).await?;
        items.extend(more);
        token = next;
    }
    items.truncate(most);
    Ok(items)
}
