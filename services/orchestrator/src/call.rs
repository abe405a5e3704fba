//! One change to the register or the accounts: its transaction, its idempotency key and its log.

use clearband_api::convert::given;
use clearband_api::status::{invalid, refusal};
use clearband_market::check_name;
use clearband_record::Digest;
use clearband_register::RegisteredLease;
use clearband_store::actions::{self, Deed};
use clearband_store::keys::Caller;
use clearband_store::letters::{self, Audience, LeaseNews, Letter};
use clearband_store::{Error, Tx, calls, commit};
use prost::Message;
use tokio::sync::MutexGuard;
use tonic::{Code, Status};

use crate::Shared;

/// Carries out a call's `$work`, unless its idempotency key shows that it has been. `$work` takes
/// the [`Call`] and the call's message, and gives the answer.
macro_rules! once {
    ($shared:expr, $request:expr, $work:path) => {{
        let (caller, request) = clearband_server::split($request)?;
        let begun = $crate::call::Call::begin($shared, caller, &request.idempotency_key, &request);
        clearband_server::reply(match begun.await? {
            $crate::call::Begun::Answered(answer) => answer,
            $crate::call::Begun::New(mut call) => {
                let answer = $work(&mut call, request).await?;
                call.finish(answer).await?
            }
        })
    }};
}
pub(crate) use once;

/// A change that is under way. Dropping it undoes it.
pub(crate) struct Call<'a> {
    pub(crate) shared: &'a Shared,
    pub(crate) caller: Caller,
    pub(crate) tx: Tx,
    /// Set this, and nothing is stored.
    pub(crate) validate_only: bool,
    idempotency_key: Option<String>,
    _turn: MutexGuard<'a, ()>,
}

pub(crate) enum Begun<'a, A> {
    New(Box<Call<'a>>),
    /// The same call was made before.
    Answered(A),
}

impl<'a> Call<'a> {
    pub(crate) async fn begin<Q: Message, A: Message + Default>(
        shared: &'a Shared,
        caller: Caller,
        idempotency_key: &str,
        request: &Q,
    ) -> Result<Begun<'a, A>, Status> {
        let idempotency_key = given(idempotency_key).map(str::to_owned);
        idempotency_key
            .iter()
            .try_for_each(|key| check_name("idempotency_key", key))
            .map_err(invalid)?;
        let _turn = shared.changing.lock().await;
        let mut tx = shared.db.begin().await?;
        if let Some(key) = &idempotency_key {
            let method = std::any::type_name::<Q>().rsplit("::").next().unwrap_or_default();
            let asked = Digest::of_bytes(method, &request.encode_to_vec());
            match calls::claim(&mut tx, [&owner(&caller), key], asked).await? {
                Some(earlier) if earlier.request == asked => {
                    return Ok(Begun::Answered(
                        A::decode(&*earlier.answer).map_err(|_| Error::Damaged("answer"))?,
                    ));
                }
                Some(_) => {
                    let message = "this idempotency key was used for a different call";
                    return Err(refusal(Code::AlreadyExists, "IDEMPOTENCY_KEY_USED", message));
                }
                None => {}
            }
        }
        Ok(Begun::New(Box::new(Self {
            shared,
            caller,
            tx,
            validate_only: false,
            idempotency_key,
            _turn,
        })))
    }

    /// Adds to the regulator's log. The lock of any `market` must be held.
    pub(crate) async fn log(
        &mut self,
        action: &str,
        market: &str,
        subject: &str,
        reason: &str,
    ) -> Result<(), Error> {
        actions::log(
            &mut self.tx,
            Deed { actor: &self.caller.actor, action, market, subject, reason },
        )
        .await
    }

    /// Tells each of the `audiences` the `news` of `lease`.
    pub(crate) async fn tell(
        &mut self,
        audiences: &[Audience<'_>],
        lease: &RegisteredLease,
        news: LeaseNews,
        reason: &str,
    ) -> Result<(), Error> {
        let (reference, name) = (lease.reference.to_string(), lease.grant.id.clone());
        let letter = Letter::Lease { reference, name, news, reason: reason.to_owned() };
        for &audience in audiences {
            letters::queue(&mut self.tx, audience, &letter).await?;
        }
        Ok(())
    }

    /// Commits, with the `answer` that a repeat of the call will get.
    pub(crate) async fn finish<A: Message>(mut self: Box<Self>, answer: A) -> Result<A, Status> {
        if self.validate_only {
            return Ok(answer);
        }
        if let Some(key) = &self.idempotency_key {
            calls::answer(&mut self.tx, [&owner(&self.caller), key], &answer.encode_to_vec())
                .await?;
        }
        commit(self.tx).await?;
        Ok(answer)
    }
}

/// Whose idempotency keys a call's is among. They outlast the rotation of an API key.
fn owner(caller: &Caller) -> String {
    caller
        .key
        .bidder
        .as_ref()
        .map_or_else(|| "regulator".to_owned(), |bidder| format!("bidder {bidder}"))
}
