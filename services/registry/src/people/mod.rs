//! `PeopleService`: the handlers.

mod members;
mod sign_in;

use std::net::IpAddr;
use std::num::NonZeroU32;

use clearband_api::convert::Named;
use clearband_api::status::{over_limit, wrong_state};
use clearband_api::v1;
use clearband_api::v1::people_service_server::PeopleService;
use clearband_server::{Reply, reply, split, subscriber_of};
use clearband_store::Db;
use clearband_store::people::Person;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use tonic::{Request, Status};

pub(crate) use self::members::add;
pub use self::members::invite_first_regulator;

/// For one network address. A console is one, and limits each of its own visitors further.
const LINKS_A_MINUTE: NonZeroU32 = NonZeroU32::new(120).expect("not zero");
/// With more counters than this, those that have run down are dropped.
const COUNTERS_KEPT: usize = 10_000;

pub(crate) struct People {
    db: Db,
    mail: v1::DescribeMailResponse,
    askers: DefaultKeyedRateLimiter<Option<IpAddr>>,
}

impl People {
    pub(crate) fn new(db: Db, mail: v1::DescribeMailResponse) -> Self {
        Self { db, mail, askers: RateLimiter::keyed(Quota::per_minute(LINKS_A_MINUTE)) }
    }

    fn count_asker(&self, asker: Option<IpAddr>) -> Result<(), Status> {
        if self.askers.len() > COUNTERS_KEPT {
            self.askers.retain_recent();
        }
        let refusal = |_| {
            over_limit(format!("over the limit of {LINKS_A_MINUTE} links a minute for one caller"))
        };
        self.askers.check_key(&asker).map_err(refusal)
    }
}

pub(crate) fn check_mail(mail: v1::DescribeMailResponse) -> Result<(), Status> {
    let refusal = "this platform has no mail server, so keys are the only way in";
    mail.has_mail.then_some(()).ok_or_else(|| wrong_state("NO_MAIL", refusal))
}

/// As a caller of this `family` sees them.
fn wire(person: Person, family: &str) -> v1::Person {
    v1::Person {
        shares_bids: person.bidder.is_some() && person.family == family,
        id: person.id,
        role: v1::Role::value(person.role),
        bidder: person.bidder.unwrap_or_default(),
        name: person.name,
        email: person.email,
        invited_by: person.invited_by,
        confirmed_at: person.confirmed_at.map(Into::into),
        muted: person.muted,
        follows: person.follows,
    }
}

#[tonic::async_trait]
impl PeopleService for People {
    async fn describe_mail(
        &self,
        _: Request<v1::DescribeMailRequest>,
    ) -> Reply<v1::DescribeMailResponse> {
        reply(self.mail)
    }

    async fn send_link(
        &self,
        request: Request<v1::SendLinkRequest>,
    ) -> Reply<v1::SendLinkResponse> {
        check_mail(self.mail)?;
        self.count_asker(subscriber_of(&request))?;
        sign_in::send_link(&self.db, &request.get_ref().email).await?;
        reply(v1::SendLinkResponse {})
    }

    async fn spend_link(
        &self,
        request: Request<v1::SpendLinkRequest>,
    ) -> Reply<v1::SpendLinkResponse> {
        reply(sign_in::spend_link(&self.db, request.into_inner()).await?)
    }

    async fn invite_person(
        &self,
        request: Request<v1::InvitePersonRequest>,
    ) -> Reply<v1::InvitePersonResponse> {
        check_mail(self.mail)?;
        let (caller, request) = split(request)?;
        let person = members::invite(&self.db, &caller, request).await?;
        reply(v1::InvitePersonResponse { person: Some(wire(person, &caller.key.family)) })
    }

    async fn remove_person(
        &self,
        request: Request<v1::RemovePersonRequest>,
    ) -> Reply<v1::RemovePersonResponse> {
        let (caller, request) = split(request)?;
        let person = members::remove(&self.db, &caller, &request.id).await?;
        reply(v1::RemovePersonResponse { person: Some(wire(person, &caller.key.family)) })
    }

    async fn list_people(
        &self,
        request: Request<v1::ListPeopleRequest>,
    ) -> Reply<v1::ListPeopleResponse> {
        let (caller, request) = split(request)?;
        reply(members::list(&self.db, &caller, request).await?)
    }

    async fn get_own_person(
        &self,
        request: Request<v1::GetOwnPersonRequest>,
    ) -> Reply<v1::GetOwnPersonResponse> {
        let (caller, _) = split(request)?;
        let Some(id) = caller.person.clone() else { return reply(Default::default()) };
        let own = v1::ListPeopleRequest { id, ..Default::default() };
        reply(v1::GetOwnPersonResponse {
            person: members::list(&self.db, &caller, own).await?.people.pop(),
        })
    }

    async fn set_mail(&self, request: Request<v1::SetMailRequest>) -> Reply<v1::SetMailResponse> {
        let (caller, request) = split(request)?;
        let person = members::set_mail(&self.db, &caller, request).await?;
        reply(v1::SetMailResponse { person: Some(wire(person, &caller.key.family)) })
    }
}
