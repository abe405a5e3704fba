//! Who is behind a call to a service that people use, and whether they call too often.

use std::num::NonZeroU32;

use clearband_api::status::{denied, over_limit};
use clearband_store::keys::Caller;
use governor::{DefaultDirectRateLimiter, DefaultKeyedRateLimiter, Quota, RateLimiter};
use http::HeaderMap;
use tonic::Status;

use super::Gate;
use crate::{Access, Callers};

const APPLICATIONS_PER_MINUTE: NonZeroU32 = NonZeroU32::new(120).expect("not zero");

/// How many calls a second a gate admits.
#[derive(Debug, Clone, Copy, clap::Args)]
pub struct Rates {
    /// The most calls a second that one key may make, with all issued or rotated from it
    #[arg(long, env = "CLEARBAND_CALLS_PER_SECOND", value_name = "N", default_value = "20000")]
    calls_per_second: NonZeroU32,
    /// The most reads of public markets a second, by all callers who have no key
    #[arg(
        long,
        env = "CLEARBAND_PUBLIC_CALLS_PER_SECOND",
        value_name = "N",
        default_value = "200"
    )]
    public_calls_per_second: NonZeroU32,
}

pub(super) struct Keyholders {
    pub(super) callers: Callers,
    rates: Rates,
    per_key: DefaultKeyedRateLimiter<String>,
    applicants: DefaultDirectRateLimiter,
    public: DefaultDirectRateLimiter,
}

impl Keyholders {
    pub(super) fn new(callers: Callers, rates: Rates) -> Self {
        Self {
            callers,
            rates,
            per_key: RateLimiter::keyed(Quota::per_second(rates.calls_per_second)),
            applicants: RateLimiter::direct(Quota::per_minute(APPLICATIONS_PER_MINUTE)),
            public: RateLimiter::direct(Quota::per_second(rates.public_calls_per_second)),
        }
    }

    /// The caller, or `None` if `rule` lets it call with no key.
    pub(super) async fn identify(
        &self,
        rule: Access,
        headers: &HeaderMap,
    ) -> Result<Option<Caller>, Status> {
        let over =
            |most: NonZeroU32, what: &str| over_limit(format!("over the limit of {most} {what}"));
        match rule {
            Access::Orchestrator => return Err(Status::unimplemented("this is not a solver")),
            Access::Applicants => {
                let refusal = |_| over(APPLICATIONS_PER_MINUTE, "applications a minute");
                return self.applicants.check().map(|()| None).map_err(refusal);
            }
            Access::Readers if !headers.contains_key(http::header::AUTHORIZATION) => {
                let refusal =
                    |_| over(self.rates.public_calls_per_second, "calls a second with no key");
                return self.public.check().map(|()| None).map_err(refusal);
            }
            _ => {}
        }
        let caller = self.callers.find(Gate::credential(headers)?).await?;
        if self.per_key.check_key(&caller.key.family).is_err() {
            return Err(over(self.rates.calls_per_second, "calls a second for one key"));
        }
        if matches!(rule, Access::Keys(roles) if !roles.contains(&caller.key.role)) {
            return Err(denied(format!("this call is not open to the {} role", caller.key.role)));
        }
        Ok(Some(caller))
    }
}
