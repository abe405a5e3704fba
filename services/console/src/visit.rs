//! One request as a page sees it: who is asking, what they sent, and a client with their key.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{StatusCode, Uri};
use clearband_api::convert::Named;
use clearband_api::status::is_transient;
use clearband_api::{Client, v1};
use clearband_market::Market;
use clearband_market::propagation::Relief;
use tonic::Status;

use crate::address::{RoundRef, with_query};
use crate::catalogue::fetch_market;
use crate::failure::Failure;
use crate::form::Form;
use crate::limits::Pace;
use crate::session::{Holder, Session};
use crate::state::Console;
use crate::view::{Clock, Pager};

/// Rows in one page of a list.
pub(crate) const PAGE_SIZE: u32 = 50;
/// The parameter that holds a list's page token.
const AFTER: &str = "after";

pub(crate) struct Visit {
    pub(crate) console: Arc<Console>,
    pub(crate) session: Session,
    /// It calls with the visitor's key, if there is one.
    pub(crate) client: Client,
    /// The visitor as a bidder, unless it is none or the registry is away.
    pub(crate) bidder: Option<v1::Bidder>,
    pub(crate) clock: Clock,
    /// What was posted, or else the query.
    pub(crate) form: Form,
    /// The path and the query.
    pub(crate) here: String,
    /// Those of the route's path.
    pub(crate) parameters: HashMap<String, String>,
}

impl Visit {
    pub(crate) fn new(console: Arc<Console>, session: Session, clock: Clock, uri: &Uri) -> Self {
        Self {
            client: console.client.clone(),
            form: Form::new(&session, clock).with_query(uri.query().unwrap_or_default()),
            here: uri.path_and_query().map_or("/", |here| here.as_str()).to_owned(),
            console,
            session,
            clock,
            bidder: None,
            parameters: HashMap::new(),
        }
    }

    /// Gives the client the session's key, and fails if that has been revoked. Bidding goes on while
    /// the registry is away, since every other call checks the key too.
    pub(crate) async fn identify(&mut self, pace: Pace) -> Result<(), Failure> {
        self.client = self.client.within(pace.patience());
        let Some(holder) = &self.session.holder else { return Ok(()) };
        self.client = self.client.with_key(&holder.key).map_err(|_| Status::unauthenticated(""))?;
        let mut registry = self.brief_client().registry();
        let found = if holder.role == v1::Role::Bidder {
            let own = registry.get_bidder(v1::GetBidderRequest::default()).await;
            own.map(|answer| answer.into_inner().bidder)
        } else {
            registry.get_caller(v1::GetCallerRequest {}).await.map(|_| None)
        };
        match found {
            Ok(bidder) => self.bidder = bidder,
            Err(status) if is_transient(&status) => {}
            Err(status) => return Err(status.into()),
        }
        Ok(())
    }

    /// For a call that the page can do without.
    pub(crate) fn brief_client(&self) -> Client {
        self.client.within(Duration::from_secs(2))
    }

    /// Whether there is mail. While the registry is away, a page takes it that there is none.
    pub(crate) async fn mail(&self) -> v1::DescribeMailResponse {
        let found = self.brief_client().people().describe_mail(v1::DescribeMailRequest {}).await;
        found.map(tonic::Response::into_inner).unwrap_or_default()
    }

    /// The visitor as a person, unless it is none or the registry is away.
    pub(crate) async fn person(&self) -> Option<v1::Person> {
        self.session.holder.as_ref()?.person.as_ref()?;
        self.brief_client()
            .people()
            .get_own_person(v1::GetOwnPersonRequest {})
            .await
            .ok()?
            .into_inner()
            .person
    }

    pub(crate) fn role(&self) -> v1::Role {
        self.session.holder.as_ref().map_or(v1::Role::Unspecified, |holder| holder.role)
    }

    pub(crate) fn is_bidder(&self) -> bool {
        self.role() == v1::Role::Bidder
    }

    pub(crate) fn is_regulator(&self) -> bool {
        self.role() == v1::Role::Regulator
    }

    pub(crate) fn is_overseer(&self) -> bool {
        matches!(self.role(), v1::Role::Regulator | v1::Role::Auditor)
    }

    pub(crate) fn is_applicant(&self) -> bool {
        self.bidder.as_ref().is_some_and(|bidder| bidder.state() == v1::BidderState::Pending)
    }

    /// Whoever is signed in, on a page that is no use to anyone else.
    pub(crate) fn holder(&self) -> Result<&Holder, Failure> {
        self.session.holder.as_ref().ok_or_else(|| Status::unauthenticated("").into())
    }

    /// Spares a visitor a form that a service would refuse. It guards nothing.
    pub(crate) fn expect(&self, role: v1::Role) -> Result<&Holder, Failure> {
        let text = format!("This page is for the {} role.", v1::Role::name(role.into()));
        let holder = Some(self.holder()?).filter(|holder| holder.role == role);
        holder.ok_or_else(|| Failure::plain(StatusCode::FORBIDDEN, text))
    }

    pub(crate) fn path(&self) -> &str {
        self.here.split('?').next().unwrap_or_default()
    }

    pub(crate) fn parameter(&self, name: &str) -> Result<&str, Failure> {
        self.parameters.get(name).map(String::as_str).ok_or_else(Failure::not_found)
    }

    /// The round in the path.
    pub(crate) fn round_ref(&self) -> Result<RoundRef, Failure> {
        let number = self.parameter("round")?.parse().ok().filter(|&number| number > 0);
        Ok(RoundRef::new(self.parameter("market")?, number.ok_or_else(Failure::not_found)?))
    }

    /// The round in the path, as it now is.
    pub(crate) async fn round(&self) -> Result<v1::Round, Failure> {
        let RoundRef { market, round } = self.round_ref()?;
        let found = self.client.markets().get_round(v1::GetRoundRequest { market, round }).await?;
        Ok(found.into_inner().round.unwrap_or_default())
    }

    /// The market in the path.
    pub(crate) async fn market(&self) -> Result<v1::Market, Failure> {
        Ok(self.market_named(self.parameter("market")?).await?)
    }

    pub(crate) async fn market_named(&self, name: &str) -> Result<v1::Market, Status> {
        fetch_market(&self.client, name).await
    }

    /// The settings that `market` has now.
    pub(crate) async fn terms_of_market(&self, market: &v1::Market) -> Result<Arc<Market>, Status> {
        self.console.catalogue.terms_of_market(&self.client, market).await
    }

    /// The settings that `round` froze, or that it would if it opened now, with its window.
    pub(crate) async fn terms_of_round(&self, round: &v1::Round) -> Result<Arc<Market>, Status> {
        self.console.catalogue.terms_of_round(&self.client, round).await
    }

    /// The settings with this `digest`, which `market` has had, with no window.
    pub(crate) async fn terms_by_digest(
        &self,
        market: &str,
        digest: &str,
    ) -> Result<Arc<Market>, Status> {
        self.console.catalogue.terms_by_digest(&self.client, market, digest).await
    }

    /// The terrain of `terms`, which are those of this `round`, or with 0 those of their market.
    pub(crate) async fn relief(
        &self,
        terms: &Market,
        round: u32,
    ) -> Result<Option<Arc<Relief>>, Status> {
        self.console.catalogue.relief(&self.client, terms, round).await
    }

    /// The leases of a published round, as many as a map takes.
    pub(crate) async fn leases(&self, which: &RoundRef) -> Result<Arc<Vec<v1::Lease>>, Status> {
        self.console.catalogue.leases(&self.client, which).await
    }

    /// `path` with `text` as its `parameter`, encrypted, since the text is part of an open bid.
    pub(crate) fn sealed_link(&self, path: &str, parameter: &'static str, text: &str) -> String {
        with_query(path, [(parameter, self.console.vault.seal(parameter, text).as_str())])
    }

    /// What such a link carried.
    pub(crate) fn unsealed(&self, parameter: &'static str) -> Result<Option<String>, Failure> {
        match self.form.get(parameter) {
            "" => Ok(None),
            sealed => self
                .console
                .vault
                .unseal(parameter, sealed)
                .map(Some)
                .ok_or_else(Failure::not_found),
        }
    }

    /// Which page of its list is wanted.
    pub(crate) fn page_token(&self) -> Result<String, Failure> {
        Ok(self.unsealed(AFTER)?.unwrap_or_default())
    }

    /// The links to the first page of that list, and to the one that `next_token` asks for.
    pub(crate) fn pager(&self, next_token: &str) -> Pager {
        let question = || self.form.pairs().filter(|(name, _)| *name != AFTER);
        // A token can hold the id of an open request.
        let sealed = self.console.vault.seal(AFTER, next_token);
        let next = with_query(self.path(), question().chain([(AFTER, sealed.as_str())]));
        Pager {
            first: self.form.has(AFTER).then(|| with_query(self.path(), question())),
            next: (!next_token.is_empty()).then_some(next),
        }
    }

    /// Runs long work off the threads that serve pages, when a core is free for it.
    pub(crate) async fn compute<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Status> {
        let _core = self.console.limits.cores.acquire().await;
        clearband_server::compute(work).await
    }
}
